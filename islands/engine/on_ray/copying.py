"""Pickling what scripts hold and cloudpickle cannot copy, or would copy wrongly.

In the copy, classes and decorated helpers work as before, a `functools.cache` is empty, and each
lock is new. Files that are open for reading or appending can still be used.
"""

import functools
import io
import os
import pickle
import random
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from islands.engine.on_ray.modules import globals_of, module_named

_CACHED = type(functools.cache(len))
_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_GENERATORS = np.random.BitGenerator, np.random.RandomState, random.Random
_FILES = io.TextIOWrapper, io.BufferedReader, io.BufferedWriter, io.BufferedRandom, io.FileIO
# A copy would wait for ever for a thread or a process that stayed behind. Queues hold conditions.
_BOUND_TO_THE_DRIVER = threading.Thread, threading.Condition, subprocess.Popen
_SET_BY_THE_WORKER = {"__builtins__", "__loader__", "__spec__", "__path__", "__cached__"}


class _Call:
    """Unpickles as what the function returns."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> Any:
        return self._reduced


class Copier(cloudpickle.Pickler):
    """Makes one copy. What comes from `modules` goes into their stand-ins in the worker."""

    def __init__(self, modules: Mapping[str, ModuleType], file: io.BytesIO | None = None) -> None:
        self._file = io.BytesIO() if file is None else file
        super().__init__(self._file)
        self._modules = modules
        self._definitions: list[tuple[str, str, Any]] = []
        self.generators: list[Any] = []
        self.visited: list[Any] = []
        for name, module in modules.items():
            self.globals_ref[id(vars(module))] = _Call(globals_of, name)

    def copy(self, value: Any) -> bytes:
        # The two lists fill while the value is pickled, which is before their own turn.
        self.dump(_Call(_settled, value, self._definitions, self.generators))
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is ModuleType and value in self._modules.values():
            members = {k: v for k, v in vars(value).items() if k not in _SET_BY_THE_WORKER}
            return module_named, (value.__name__,), members, None, None, _fill
        if kind in (FunctionType, _CACHED) or issubclass(kind, type):
            return self._reduce_definition(value)
        self.visited.append(value)
        if kind in _LOCKS:
            return _new_lock, (_LOCKS[kind] is threading.RLock,)
        if kind is threading.local:
            return threading.local, (), vars(value), None, None, _fill
        if issubclass(kind, _BOUND_TO_THE_DRIVER):
            raise pickle.PicklingError("it works with a thread or a process of the script")
        if kind in _FILES:
            return _reduce_file(value)
        if value is os.environ:
            return getattr, (os, "environ")
        if value is sys.stdin:
            return getattr, (sys, "stdin")
        if issubclass(kind, _GENERATORS):
            for library in random, np.random:
                if value is _shared_generator(library):
                    return _shared_generator, (library,)
            self.generators.append(value)
        return super().reducer_override(value)

    def _reduce_definition(self, value: Any) -> Any:
        home, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
        is_named = getattr(sys.modules.get(home), "__dict__", {}).get(name) is value
        if is_named and home in self._modules:
            self._definitions.append((home, name, value))
        elif is_named and home != "__main__":
            return super().reducer_override(value)
        if type(value) is _CACHED:
            members = {k: v for k, v in vars(value).items() if k != "cache_parameters"}
            arguments = value.__wrapped__, value.cache_parameters()
            return _cached, arguments, members, None, None, _fill
        if type(value) is FunctionType and value.__code__ is _DISPATCHING:
            generic: Any = value
            return _generic, (generic.__wrapped__,), dict(generic.registry), None, None, _register
        return super().reducer_override(value)


_DISPATCHING = functools.singledispatch(len).__code__  # type: ignore[attr-defined]


def reseed(generators: list[Any]) -> None:
    """Copies of a random generator would all draw the same numbers."""
    for generator in generators:
        if isinstance(generator, np.random.BitGenerator):
            generator.state = type(generator)().state
        else:
            generator.seed()


def _settled(value: Any, definitions: list[tuple[str, str, Any]], generators: list[Any]) -> Any:
    for home, name, definition in definitions:
        globals_of(home).setdefault(name, definition)
    reseed(generators)
    return value


def _shared_generator(library: Any) -> Any:
    return library.random.__self__


def _fill(holder: Any, members: dict[str, Any]) -> None:
    vars(holder).update(members)


def _new_lock(is_reentrant: bool) -> Any:
    return threading.RLock() if is_reentrant else threading.Lock()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _generic(function: Callable[..., Any]) -> Any:
    return functools.singledispatch(function)


def _register(generic: Any, cases: dict[type, Any]) -> None:
    for kind, case in cases.items():
        generic.register(kind, case)


def _reduce_file(file: Any) -> Any:
    for name in "stdin", "stdout", "stderr":
        if file is getattr(sys, name) or file is getattr(sys, f"__{name}__"):
            return getattr, (sys, name)
    if file.closed:  # as `with open(...) as file` leaves one among a module's globals
        return _closed_file, ()
    mode = getattr(file, "mode", "")
    if mode == "r":
        return NotImplemented  # cloudpickle sends its text
    if mode not in ("a", "ab", "rb") or isinstance(file.name, int) or not os.path.isfile(file.name):
        raise pickle.PicklingError('workers can share only a file opened with the mode "r" or "a"')
    file.flush()
    place = file.tell() if mode == "rb" else None
    return _reopened, (os.path.abspath(file.name), mode, getattr(file, "encoding", None), place)


def _closed_file() -> io.StringIO:
    file = io.StringIO()
    file.close()
    return file


def _reopened(path: str, mode: str, encoding: str | None, place: int | None) -> Any:
    # A worker is killed at the end of a run, so nothing may wait in a buffer.
    file = open(path, mode, {"a": 1, "ab": 0, "rb": -1}[mode], encoding)  # noqa: SIM115
    if place is not None:
        file.seek(place)
    return file
