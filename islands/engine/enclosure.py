"""Keeping what a function does to its process away from the run, which shares that process.

As in a plain loop, each call finds the streams, the alarm and the treatment of errors as the last
call left them. Between calls the run has its own. Every call starts in the same folder, as one that
fails midway does not step back.

A handler of SIGINT or SIGTERM ends with its call, and a standard stream that a call closes is
opened again.
"""

import copy
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from islands.basics.system.calls import alarm_left, set_alarm
from islands.engine.interrupts import REASONS
from islands.problem.definition import Problem, as_generator, awaited

_STREAMS = {"stdout": 1, "stderr": 2}


def enclosed(problem: Problem, can_be_interrupted: bool) -> Problem:
    """The problem with its functions enclosed. They start with the present settings."""
    enclosure, problem = _Enclosure(can_be_interrupted), copy.copy(problem)
    if problem.yields:
        problem.function = partial(enclosure.iterate, problem.function, problem.schema.fidelity)
        return problem
    for name in "function", "jacobian", "hessian":
        if (function := getattr(problem, name)) is not None:
            setattr(problem, name, partial(enclosure.call, function))
    return problem


class _Enclosure:
    """Holds the function's side of each setting. This runs at every call, so it mostly compares."""

    def __init__(self, can_be_interrupted: bool) -> None:
        self._passed_on: tuple[type[BaseException], ...] = (Exception, SystemExit, GeneratorExit)
        if can_be_interrupted:
            self._passed_on += (KeyboardInterrupt,)
        is_main = threading.current_thread() is threading.main_thread()
        self._handlers = {number: signal.getsignal(number) for number in REASONS if is_main}
        self._home = _current_folder()
        self._left_in: str | None = None  # the last other folder that a call ended in
        self._errors = np.geterr()
        self._strict_filters: list[Any] | None = None
        if _has_new_errors([]):
            self._strict_filters = list(warnings.filters)
        self._streams: dict[str, Any] = {}
        self._alarm = 0.0, 0.0

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._entered():
            return awaited(function(*arguments))

    def iterate(
        self, function: Callable[..., Any], fidelity: Any, *arguments: Any
    ) -> Iterator[Any]:
        """All the levels of one design are one call."""
        with self._entered():
            yield from as_generator(function(*arguments), fidelity)

    @contextmanager
    def _entered(self) -> Iterator[None]:
        errors, filters = np.geterr(), list(warnings.filters)
        streams = sys.stdout, sys.stderr
        has_alarm = alarm_left() > 0  # then it is the script's
        try:
            self._enter(errors)
            yield
        except BaseException as error:
            if isinstance(error, FileNotFoundError) and self._left_in:
                error.add_note(
                    f"An earlier call changed folder to {self._left_in}, "
                    f"but every call starts in {self._home}."
                )
            if isinstance(error, self._passed_on):
                raise
            # Such as asyncio's CancelledError, which would end a worker or the run.
            raise RuntimeError(f"the function raised {error!r}") from error
        finally:
            if not has_alarm:
                self._alarm = set_alarm(0)
            self._restore_handlers()
            self._restore_folder()
            self._restore_streams(streams)
            self._restore_errors(errors, filters)

    def _enter(self, errors: Any) -> None:
        if self._errors != errors:
            np.seterr(**self._errors)
        if self._strict_filters and self._strict_filters != warnings.filters:
            _set_filters(self._strict_filters)
        for name, stream in self._streams.items():
            setattr(sys, name, stream)
        if self._alarm[0]:
            set_alarm(*self._alarm)

    def _restore_handlers(self) -> None:
        for number, handler in self._handlers.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)

    def _restore_folder(self) -> None:
        if self._home and (folder := _current_folder()) != self._home:
            self._left_in = folder
            with suppress(OSError):
                os.chdir(self._home)

    def _restore_streams(self, streams: tuple[Any, Any]) -> None:
        self._streams = {}
        for name, ours in zip(_STREAMS, streams, strict=True):
            if (theirs := getattr(sys, name)) is not ours:
                self._streams[name] = theirs
            setattr(sys, name, ours if _is_usable(ours) else _reopened(_STREAMS[name]))

    def _restore_errors(self, errors: Any, filters: list[Any]) -> None:
        self._errors = np.geterr()
        if self._errors != errors:
            np.seterr(**errors)
        self._strict_filters = None
        if warnings.filters == filters:
            return
        # Filters that raise nothing may stay, and changing them would repeat each warning.
        if _has_new_errors(filters):
            self._strict_filters = list(warnings.filters)
            _set_filters(filters)


def _has_new_errors(filters: list[Any]) -> bool:
    return any(entry[0] == "error" and entry not in filters for entry in warnings.filters)


def _set_filters(filters: list[Any]) -> None:
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # it has been removed
        return None


def _is_usable(stream: Any) -> bool:
    try:
        return not getattr(stream, "closed", False)
    except ValueError:  # its buffer has been detached
        return False


def _reopened(descriptor: int) -> Any:
    try:
        return open(descriptor, "w", buffering=1, errors="backslashreplace", closefd=False)
    except OSError:
        return open(os.devnull, "w")
