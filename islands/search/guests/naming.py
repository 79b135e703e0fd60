"""Telling a guest from what is none, where it is found, and what it is called."""

import inspect
import os
import re
import reprlib
from typing import Any

from islands.problem.files import from_file
from islands.search import methods
from islands.search.guests.libraries import adapter_for

LONGEST_NAME = 60
# The history gives these a meaning of their own, as islands or operators.
RESERVED = "confirm", "damaged", "default", "design", "given", "initial", "start", "transfer"
NOT_STORED = (
    "the run's island {} was given as a Python object, which a run does not store. Name the "
    "algorithms again: as `algorithms` in Python, or as in --algorithms default,file.py:name"
)
_IN_FILE = re.compile(r"(.+\.py)(?::([^:+/\\]*)((?:\+[^:+/\\]*)*))?", re.IGNORECASE)


def split_file(text: str) -> tuple[str, str, list[str]] | None:
    """The parts of "file.py:name+search", if the text names a file."""
    if not (found := _IN_FILE.fullmatch(text)):
        return None
    file, member, searches = found.groups("")
    if not member.strip():
        raise ValueError(f"say which algorithm of {file} is meant, as in {file}:Swarm")
    return file, member.strip(), [name.strip().lower() for name in searches.split("+")[1:]]


def located(algorithm: Any) -> tuple[Any, list[str]]:
    """The guest, or its file's whole path and its name there; and the searches joined to that."""
    if isinstance(algorithm, str) and (parts := split_file(algorithm.strip())):
        return f"{os.path.abspath(os.path.expanduser(parts[0]))}:{parts[1]}", parts[2]
    default_name(algorithm)  # which refuses what is no algorithm
    return algorithm, []


def loaded(algorithm: Any) -> Any:
    if not isinstance(algorithm, str):
        return algorithm
    file, _, member = algorithm.rpartition(":")
    if isinstance(found := from_file(file, member), str):
        raise TypeError(f"{member} in {file} is text, and not an algorithm")
    return found


def default_name(algorithm: Any) -> str:
    """Raises `TypeError` for what cannot be an island's algorithm."""
    if isinstance(algorithm, str):
        return algorithm.rpartition(":")[2]
    if adapted := adapter_for(algorithm):
        return adapted[1]
    lacking = [name for name in ("ask", "tell") if not callable(getattr(algorithm, name, None))]
    if inspect.isclass(algorithm) and lacking:
        raise TypeError(f"the class {algorithm.__name__} needs the method `{lacking[0]}`")
    if inspect.isclass(algorithm):
        name = algorithm.__name__
        return f"{name} (guest)" if name in (*RESERVED, *methods.REFINERS) else name
    if not lacking:
        raise TypeError(
            f"give the class {type(algorithm).__name__} itself, and not an instance, as the run "
            f"builds its own. Options go in islands.Island({type(algorithm).__name__}, ...)"
        )
    raise TypeError(
        "an algorithm must be a name, an islands.Island, a class with `ask` and `tell`, an "
        f"algorithm of pymoo or pygmo, or a sampler of Optuna, not {reprlib.repr(algorithm)}"
    )


def checked(name: Any) -> str:
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name.strip()) <= LONGEST_NAME):
        raise ValueError(
            f"an island's name must be a line of 1 to {LONGEST_NAME} characters, "
            f"not {reprlib.repr(name)}"
        )
    if name.strip() in (*RESERVED, *methods.REFINERS):
        raise ValueError(f"{name!r} means something else in a run's history: choose another name")
    return name.strip()
