"""Loading a user's Python file, for the problem, callback or algorithm that it defines."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext
from contextvars import ContextVar
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from islands.basics.wording import suggestion, warn
from islands.problem.definition import Problem

# Called as a run begins. Whoever loads a file sets it, to hear of a run that the file would start.
before_run: ContextVar[Callable[[], None]] = ContextVar("before_run", default=lambda: None)
# Files that changed the working folder as they were run, each with the folder that it chose.
chosen_folders: dict[ModuleType, str] = {}


def from_file(file: str, name: str) -> Any:
    """Whatever a user's Python file defines under this name."""
    return member(load_file(Path(file).expanduser(), name), file, name)


def load_file(given: Path, wanted: str) -> ModuleType:
    path = given.resolve()
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {str(given)!r} (looked for {path})")
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    importlib.invalidate_caches()
    private = f"_islands_file_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
    name = path.stem if _is_free(path.stem, path) else private
    return sys.modules.get(name) or execute(name, path, wanted)


def _is_free(name: str, path: Path) -> bool:
    """Whether `import name` means this very file."""
    if not name.isidentifier() or name in sys.stdlib_module_names:
        return False
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(importlib.util.find_spec(name), "origin", None)
    return origin is not None and Path(origin).resolve() == path


def execute(name: str, path: Path, wanted: str | None = None) -> ModuleType:
    loader = SourceFileLoader(name, str(path))  # which the suffix .PY would not find by itself
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        with chdir(home := os.getcwd()):
            with nullcontext() if wanted is None else _stopping_before_a_run(module, wanted):
                spec.loader.exec_module(module)
            if os.getcwd() != home:
                chosen_folders[module] = os.getcwd()
    except BaseException:
        del sys.modules[name]
        raise
    if name != path.stem:
        # No worker can import a private name, so the module's code travels with the problem.
        cloudpickle.register_pickle_by_value(module)
    return module


class _WouldRun(BaseException):
    """Ends the loading of a file. It is no Exception, so that the file does not catch it."""


@contextmanager
def _stopping_before_a_run(module: ModuleType, wanted: str) -> Iterator[None]:
    """A script that defines a problem often goes on to optimize it, which nobody asked for."""

    def stop() -> None:
        if hasattr(module, wanted) or (not wanted and problems_in(module)):
            raise _WouldRun

    token = before_run.set(stop)
    try:
        yield
    except _WouldRun:
        warn(
            f"{module.__file__} calls islands.optimize as it is loaded, so it was read only up to "
            'there. Put that call under `if __name__ == "__main__":`.'
        )
        # A worker that imported the file would start that run too.
        cloudpickle.register_pickle_by_value(module)
    finally:
        before_run.reset(token)


def problems_in(module: ModuleType) -> dict[str, Problem]:
    return {name: value for name, value in vars(module).items() if isinstance(value, Problem)}


def member(module: ModuleType, file: str, name: str) -> Any:
    if hasattr(module, name):
        return getattr(module, name)
    hint = suggestion(name, [known for known in vars(module) if not known.startswith("_")])
    if problems := problems_in(module):
        hint += f". Its problems: {', '.join(problems)}"
    raise ValueError(f"{file} defines no {name!r}{hint}")
