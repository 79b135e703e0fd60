"""What a script has set in its process, to be set again in each worker.

That is its folder, `sys.path`, `sys.argv`, the start method of `multiprocessing`, `np.seterr`, its
warning filters and log files, and the environment variables that it set, but for a worker's own.
"""

import io
import logging
import multiprocessing
import os
import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn, Self
from unittest.mock import patch

import numpy as np
import psutil

from islands.basics.system.signals import process_group, statuses_kept, unblocked

# These describe a worker's own place and share of the machine.
_WORKERS_OWN_STARTS = "RAY_", "ISLANDS_WORKER"
_WORKERS_OWN_ENDS = "_VISIBLE_DEVICES", "_NUM_THREADS"


@dataclass(frozen=True)
class _Log:
    name: str
    level: int
    propagates: bool
    files: list[tuple[str, str | None, int, bytes]]  # path, encoding, level, pickled formatter


@dataclass(frozen=True)
class Surroundings:
    folder: str | None
    variables: dict[str, str]
    path: list[str]
    arguments: list[str]
    start_method: str | None
    recursion_limit: int
    numpy_errors: Any
    warning_filters: list[bytes]
    logs: list[_Log]
    group: int  # of the driver's process

    @classmethod
    def here(cls) -> Self:
        folder = None
        with suppress(OSError):
            folder = os.getcwd()
        return cls(
            folder,
            _variables_set_by_the_script(),
            list(sys.path),
            list(sys.argv),
            multiprocessing.get_start_method(allow_none=True),
            sys.getrecursionlimit(),
            np.geterr(),
            [_pickled(entry) for entry in warnings.filters],
            _logs(),
            process_group(),
        )

    @contextmanager
    def entered(self) -> Iterator[None]:
        """For as long as a worker serves this run."""
        with ExitStack() as stack:
            if self.folder:
                with suppress(OSError):  # another node need not have it
                    stack.enter_context(chdir(self.folder))
            stack.enter_context(patch.dict(os.environ, self.variables))
            path = list(dict.fromkeys([*self._usable_path(), *sys.path]))
            stack.enter_context(patch.multiple(sys, path=path, argv=self.arguments))
            stack.enter_context(patch.object(sys, "stdin", _NoInput()))
            # The programs that the function starts would inherit what Ray does to signals.
            stack.enter_context(statuses_kept())
            if process_group() != self.group:  # or a Ctrl-C for the driver would fail the call
                stack.enter_context(unblocked())
            multiprocessing.set_start_method(self.start_method, force=True)
            sys.setrecursionlimit(max(self.recursion_limit, sys.getrecursionlimit()))
            for log in self.logs:
                _open_log(log, stack)
            yield

    def _usable_path(self) -> list[str]:
        """Without the driver's installed packages, as a node has its own."""
        return [entry for entry in self.path if entry in sys.path or "-packages" not in str(entry)]

    @contextmanager
    def strictness(self) -> Iterator[None]:
        """The script's treatment of warnings and of floating-point errors."""
        with warnings.catch_warnings(), np.errstate(**self.numpy_errors):
            warnings.resetwarnings()
            filters = filter(None, map(_unpickled, self.warning_filters))
            warnings.filters.extend(filters)  # type: ignore[attr-defined]
            yield


class _NoInput(io.TextIOBase):
    """Reading would wait for ever for a keyboard that the worker does not have."""

    def read(self, size: int | None = -1) -> NoReturn:
        raise OSError(
            "the function reads standard input, which a Ray worker does not have: read it before "
            'the run, or use backend="inline"'
        )

    def readline(self, size: int | None = -1) -> NoReturn:  # type: ignore[override]
        self.read()


def _variables_set_by_the_script() -> dict[str, str]:
    """The rest describe the driver's machine, and may hold secrets that a cluster need not see."""
    at_start: dict[str, str] = {}
    with suppress(psutil.Error):
        at_start = psutil.Process().environ()
    return {
        name: value
        for name, value in os.environ.items()
        if at_start
        and at_start.get(name) != value
        and not name.startswith(_WORKERS_OWN_STARTS)
        and not name.endswith(_WORKERS_OWN_ENDS)
    }


def _logs() -> list[_Log]:
    loggers = {"": logging.root, **logging.root.manager.loggerDict}
    logs = []
    for name, logger in loggers.items():
        if isinstance(logger, logging.Logger) and name.partition(".")[0] != "ray":
            files = [
                (handler.baseFilename, handler.encoding, handler.level, _pickled(handler.formatter))
                for handler in logger.handlers
                if isinstance(handler, logging.FileHandler)
            ]
            if files or logger.level:
                logs.append(_Log(name, logger.level, logger.propagate, files))
    return logs


def _open_log(log: _Log, stack: ExitStack) -> None:
    logger = logging.getLogger(log.name)
    logger.setLevel(log.level)
    logger.propagate = log.propagates
    for path, encoding, level, formatter in log.files:
        with suppress(OSError):  # another node need not have its folder
            handler = logging.FileHandler(path, encoding=encoding)
            handler.setLevel(level)
            handler.setFormatter(_unpickled(formatter))
            logger.addHandler(handler)
            stack.callback(handler.close)
            stack.callback(logger.removeHandler, handler)


def _pickled(value: Any) -> bytes:
    """For what a run can do without, such as a filter for a warning that workers do not know."""
    try:
        return pickle.dumps(value)
    except Exception:
        return pickle.dumps(None)


def _unpickled(pickled: bytes) -> Any:
    try:
        return pickle.loads(pickled)
    except Exception:
        return None
