"""Telling a guest from what is none, and what it is called."""

import inspect
import re
import reprlib
from typing import Any

from islands.search import methods
from islands.search.guests.libraries import adapter_for

LONGEST_NAME = 60
# The history gives these a meaning of their own, as islands or operators.
RESERVED = "confirm", "damaged", "default", "design", "given", "initial", "start", "transfer"
_IN_FILE = re.compile(r"(.+\.py)(?::([^:+/\\]*)((?:\+[^:+/\\]*)*))?", re.IGNORECASE)


def split_file(text: str) -> tuple[str, str, list[str]] | None:
    """The parts of "file.py:name+search", if the text names a file."""
    if not (found := _IN_FILE.fullmatch(text)):
        return None
    file, member, searches = found.groups("")
    if not member.strip():
        raise ValueError(f"say which algorithm of {file} is meant, as in {file}:Swarm")
    return file, member.strip(), [name.strip().lower() for name in searches.split("+")[1:]]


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
