"""Sending the user's problem to workers, on nodes that may not have the user's files."""

import pickle
import random
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

import cloudpickle
import numpy as np

from islands.engine.enclosure import enclosed
from islands.engine.on_ray.copying import Copier
from islands.engine.on_ray.module_values import restore_values, values_of
from islands.engine.on_ray.modules import Modules, Outline
from islands.engine.on_ray.surroundings import Surroundings
from islands.problem.definition import Problem

_OURS = {"islands", "localsearch", "problems", "__main__"}


@dataclass(frozen=True)
class SerialisedProblem:
    """A problem pickled with the user's own modules copied, or named, in order of preference."""

    forms: list[bytes]
    surroundings: Surroundings
    outlines: dict[str, Outline]
    values: dict[str, dict[str, bytes]]  # of each module's globals
    has_generators: bool

    @contextmanager
    def opened(self) -> Iterator[tuple[Problem, Any]]:
        """The problem and any guest, with this worker's process made like the script's."""
        with self.surroundings.entered(), ExitStack() as stack:
            for form in self.forms:
                stack.enter_context(Modules(self.outlines, partial(restore_values, self.values)))
                try:
                    problem, guest = pickle.loads(form)
                    break
                except Exception:
                    if form is self.forms[-1]:
                        raise
                    stack.close()  # the next form needs less of this node
            # A module that was just imported may have seeded them, alike in every worker.
            random.seed()
            np.random.seed()
            with self.surroundings.strictness():
                problem = enclosed(problem, can_be_interrupted=False)
            yield problem, guest


def pack(problem: Problem, guest: Any = None) -> SerialisedProblem:
    """For workers, or with the settings of a `guest` for its island.

    Copies come first: they carry globals that the user's script set, and need no files.
    """
    users = {module.__name__: module for module in _users_modules()}
    unimportable = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    always = {name: sys.modules[name] for name in unimportable if name in sys.modules}
    forms, obstacle, has_generators = [], "", False
    for copied in (users, {}) if users else ({},):
        copier = Copier(always | copied)
        try:
            with _by_value(copied, always):
                forms.append(copier.copy((problem, guest)))
            has_generators = has_generators or bool(copier.generators)
        except Exception as error:
            obstacle = f"{_culprit(copier.visited, always | copied)}{error}"
    if not forms and guest:
        raise TypeError(
            f"{guest.label} cannot be sent to its island: {obstacle}. Open files and connections "
            'in its constructor, or use backend="inline"'
        )
    if not forms:
        raise TypeError(
            f"the problem cannot be sent to workers: {obstacle}. Open files, connections and "
            "pools inside the function, or in a helper under functools.cache. Or use "
            'backend="inline"'
        )
    outlines = {name: Outline.of(module) for name, module in (always | users).items()}
    values = {name: values_of(module) for name, module in users.items()}
    forms = list(dict.fromkeys(forms))
    return SerialisedProblem(forms, Surroundings.here(), outlines, values, has_generators)


@contextmanager
def _by_value(copied: Mapping[str, ModuleType], always: Mapping[str, ModuleType]) -> Iterator[None]:
    def dumps(value: Any, *_: Any, **__: Any) -> bytes:
        return Copier({**always, **copied}).copy(value)

    with ExitStack() as stack:
        for module in copied.values():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        # A pygmo problem calls cloudpickle itself for the user's object inside it.
        stack.enter_context(patch.object(cloudpickle, "dumps", dumps))
        yield


def _culprit(visited: list[Any], modules: Mapping[str, ModuleType]) -> str:
    """Names the global at which pickling stopped, if it was one."""
    names = {
        id(value): name if home == "__main__" else f"{home}.{name}"
        for home, module in modules.items()
        for name, value in vars(module).items()
        if not isinstance(value, Problem)
    }
    for value in reversed(visited):
        if id(value) in names:
            try:
                Copier(modules).copy(value)
            except Exception:
                return f"it uses `{names[id(value)]}`, of the type {type(value).__name__}: "
    return ""


def _users_modules() -> list[ModuleType]:
    """Loaded Python files that are neither installed packages nor the standard library."""
    paths = sysconfig.get_paths()
    installed = (paths["stdlib"], paths["platstdlib"], *site.getsitepackages())
    installed += (site.getusersitepackages(),)
    registered = cloudpickle.list_registry_pickle_by_value()
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name
        and name not in registered
        and not _is_ours(module)
        and (file := vars(module).get("__file__") or "").endswith(".py")
        and not file.startswith(installed)
        and "site-packages" not in file
        and not _holds_installed_packages(_root(name, file))
    ]


def _root(name: str, file: str) -> Path:
    """The folder on the path from which a module was imported."""
    folders = Path(file).absolute().parents
    return folders[min(name.count(".") + file.endswith("__init__.py"), len(folders) - 1)]


@cache
def _holds_installed_packages(folder: Path) -> bool:
    """As after `pip install --target`. A worker must not replace the NumPy that it is using."""
    return any(folder.glob("numpy-*.dist-info")) or any(folder.glob("ray-*.dist-info"))


def _is_ours(module: ModuleType) -> bool:
    package = sys.modules.get(module.__name__.partition(".")[0], module)
    # A user's own problems.py is a plain file, where ours is a package.
    return package.__name__ in _OURS and (
        hasattr(package, "__path__") or package.__name__ == "__main__"
    )
