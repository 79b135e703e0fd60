"""Reading and changing the settings of pygmo's algorithms, which have few getters or setters."""

import copy
import copyreg
import re
import sys
from typing import Any

import numpy as np
import pygmo

from islands.search.guests.libraries.isolation import draw_seed

COMPILED = [kind for kind in vars(pygmo.core).values() if hasattr(kind, "get_log")]


def wrapped(algorithm: Any) -> Any:
    """A copy, as a `pygmo.algorithm`."""
    if isinstance(algorithm, pygmo.algorithm):
        return copy.deepcopy(algorithm)
    return pygmo.algorithm(algorithm)


def inner(algorithm: Any) -> Any:
    """What a `pygmo.algorithm` wraps. It is no copy."""
    found = (algorithm.extract(kind) for kind in (object, *COMPILED))
    return next((each for each in found if each is not None), algorithm)


def allow_pickling() -> None:
    """Let a bare algorithm travel inside a `pygmo.algorithm`."""
    for kind in COMPILED:
        copyreg.pickle(kind, lambda bare: (inner, (wrapped(bare),)))


def name_of(algorithm: Any) -> str:
    return type(inner(algorithm)).__name__


def has_memory(algorithm: Any) -> bool:
    """Whether it was made with `memory=True`, to go on where its last `evolve` ended."""
    return bool(re.search(r"Memory( parameter)?: true", algorithm.get_extra_info()))


def with_generations(algorithm: Any, generations: int) -> Any:
    """A copy with another `gen`, or an unchanged one if that cannot be done for certain.

    Only the pickled state holds every setting. Where `gen` lies in it is found by comparing two
    that differ in it, and checked against what the algorithm says of itself.
    """
    kind = type(inner(algorithm))
    one, two = (pygmo.algorithm(kind(count)).__getstate__()[0] for count in (1, 2))
    at = next(index for index, (a, b) in enumerate(zip(one, two, strict=False)) if a != b)
    state, *rest = algorithm.__getstate__()
    if int.from_bytes(state[at : at + 4], sys.byteorder) != _first_setting(algorithm):
        return wrapped(algorithm)
    count = min(generations, 2**31).to_bytes(4, sys.byteorder)
    changed = pygmo.algorithm.__new__(pygmo.algorithm)
    changed.__setstate__((state[:at] + count + state[at + 4 :], *rest))
    return changed


def prepare(algorithm: Any, rng: np.random.Generator) -> None:
    """Seed it and those within it, and have them evaluate by generations where they can."""
    if algorithm.has_set_seed():
        algorithm.set_seed(draw_seed(rng))
    if algorithm.has_set_verbosity():
        algorithm.set_verbosity(0)
    core = inner(algorithm)
    if hasattr(core, "set_random_sr_seed"):
        core.set_random_sr_seed(draw_seed(rng))
    if hasattr(core, "set_bfe"):
        core.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    if hasattr(core, "inner_algorithm"):
        prepare(core.inner_algorithm, rng)


def _first_setting(algorithm: Any) -> int | None:
    found = re.search(r"\d+", algorithm.get_extra_info())
    return int(found[0]) if found else None
