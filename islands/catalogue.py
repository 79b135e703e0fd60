"""Finding a problem from what a user types: a catalogue's name, `file.py:name` or a study file.

A catalogue is a module with `get(name, **options)` and `names()`, named by an entry point in the
group `islands.problems`.
"""

import copy
import inspect
import os
import reprlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from islands.basics.wording import suggestion
from islands.problem.definition import Problem
from islands.problem.files import chosen_folders, execute, load_file, member, problems_in
from islands.problem.files import from_file as from_file

GROUP = "islands.problems"


def find(name: str, /, **options: Any) -> Problem:
    """The problem of that name in the first catalogue that has it. The built-in one is first."""
    known: list[str] = []
    for catalogue, names in _catalogues():
        if name in names:
            return _as_problem(catalogue.get(name, **options))
        known += names
    raise ValueError(
        f"no problem is called {name!r}{suggestion(name, known)}. `islands list` shows them all; "
        "give your own as file.py:name."
    )


def listing() -> list[Problem]:
    """Every problem of every catalogue, with its default options."""
    found: dict[str, Problem] = {}
    for catalogue, names in _catalogues():
        for name in names:
            try:
                if name not in found:
                    found[name] = _as_problem(catalogue.get(name))
            except Exception as error:
                warnings.warn(f"the problem {name!r} is left out: {error!r}", stacklevel=2)
    return list(found.values())


def is_study(spec: str) -> bool:
    return spec.lower().endswith(".toml")


def file_of(spec: str) -> str:
    """The file that a problem is in. Empty for a built-in one."""
    return spec if is_study(spec) or is_python(spec) else spec.rpartition(":")[0]


def is_python(file: str) -> bool:
    return file.lower().endswith(".py")


def resolve(spec: str | os.PathLike[str], /, **options: Any) -> Problem:
    """The problem meant by a catalogue's name, `file.py:name`, `file.py` or `study.toml`.

    In a Python file, the name is a problem, or a function that takes the options and returns one.
    """
    spec = os.fspath(spec)
    if is_study(spec):
        from islands.external.study import read_study

        _refuse_options(spec, options)
        return read_study(Path(spec).expanduser()).problem
    file = file_of(spec)
    name = spec[len(file) + 1 :]
    if not file:
        return find(spec, **options)
    if not is_python(file):
        raise ValueError(f"in {spec!r}, expected a Python file before the colon: file.py:name")
    module = load_file(Path(file).expanduser(), name)
    found = member(module, file, name) if name else _only_problem(module, file)
    home = os.getcwd()
    with chdir(chosen_folders.get(module, home)):
        if inspect.isroutine(found) or inspect.isclass(found) or isinstance(found, partial):
            problem = _build(found, spec, options)
        else:
            _refuse_options(spec, options)
            problem = _as_problem(found)
        folder = os.getcwd()
    return problem if folder == home else _working_in(folder, problem)


def _working_in(folder: str, problem: Problem) -> Problem:
    """The functions get the folder that their file chose. Paths that the user typed do not."""
    problem = copy.copy(problem)
    for name in "function", "jacobian", "hessian":
        if (function := getattr(problem, name)) is not None:
            setattr(problem, name, partial(_call_in, folder, function))
    return problem


def _call_in(folder: str, function: Callable[..., Any], *arguments: Any) -> Any:
    with chdir(folder if os.path.isdir(folder) else "."):  # another node need not have it
        return function(*arguments)


def _catalogues() -> Iterator[tuple[Any, list[str]]]:
    entries = metadata.entry_points(group=GROUP)
    for entry in sorted(entries, key=lambda entry: (not _is_built_in(entry), entry.name)):
        try:
            catalogue = _load_built_in(entry.module) if _is_built_in(entry) else entry.load()
            names = [str(name) for name in catalogue.names()]
        except (Exception, SystemExit) as error:
            message = f"the catalogue {entry.name!r} ({entry.value}) is left out: {error!r}"
            warnings.warn(message, stacklevel=3)
        else:
            yield catalogue, names


def _is_built_in(entry: metadata.EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == "islands"


def _load_built_in(package: str) -> ModuleType:
    """By its place beside `islands`, because its name may lead to a user's own problems.py."""
    name = f"_islands_{package}"
    path = Path(__file__).parents[1] / package / "__init__.py"
    return sys.modules.get(name) or execute(name, path)


def _only_problem(module: ModuleType, file: str) -> Problem:
    problems = problems_in(module)
    if not problems:
        raise ValueError(
            f"{file} holds no islands.Problem at its top level: define one, or name a function "
            f"that returns one, as in {file}:make_problem"
        )
    first = next(iter(problems))
    if any(problem is not problems[first] for problem in problems.values()):
        raise ValueError(
            f"{file} holds several problems ({', '.join(problems)}): name one, as in {file}:{first}"
        )
    return problems[first]


def _build(factory: Any, spec: str, options: dict[str, Any]) -> Problem:
    signature = inspect.signature(factory)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise TypeError(
            f"{spec}{signature} cannot be called with {reprlib.repr(options) if options else 'no'} "
            f"options: {error}. If it is the function to optimize, wrap it in islands.Problem "
            "and name that."
        ) from None
    return _as_problem(factory(**options))


def _refuse_options(spec: str, options: dict[str, Any]) -> None:
    if options:
        raise TypeError(f"{spec} is a finished problem and takes no options: {', '.join(options)}")


def _as_problem(found: Any) -> Problem:
    if isinstance(found, Problem):
        return found
    from islands.problem.adapters import as_problem

    return as_problem(found)
