"""Copies of Optuna's samplers that share neither random numbers nor a past with the original."""

import copyreg
import threading
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler

from islands.search.guests.libraries.isolation import copy_with_parts, draw_seed

LOCK = type(threading.Lock())


def fresh_copy(original: BaseSampler, rng: np.random.Generator) -> BaseSampler:
    allow_pickling(original)
    sampler, parts = copy_with_parts(original)
    for part in parts:
        _check(part)
        _reseed(part, rng)
        _forget_studies(part)
    return sampler


def allow_pickling(sampler: object) -> None:
    """The genetic samplers hold a lock. Their copies get a new one."""
    for part in (sampler, *vars(sampler).values()):
        if isinstance(part, BaseSampler) and LOCK in map(type, vars(part).values()):
            copyreg.pickle(type(part), _without_locks)


class _NewLock:
    def __reduce__(self) -> tuple[Any, ...]:
        return threading.Lock, ()


def _without_locks(sampler: Any) -> tuple[Any, ...]:
    state = {
        name: _NewLock() if type(value) is LOCK else value for name, value in vars(sampler).items()
    }
    return object.__new__, (type(sampler),), state


def _check(part: Any) -> None:
    samplers = optuna.samplers
    if isinstance(part, samplers.GridSampler | samplers.PartialFixedSampler):
        raise ValueError(
            "it names parameters, and an island sees neither their names nor their units. "
            "State those values in the problem's variables"
        )
    if isinstance(part, samplers.BruteForceSampler):
        raise ValueError("it ends its study, which an island cannot. Use RandomSampler")
    if isinstance(part, BaseSampler) and getattr(part, "_constraints_func", None):
        raise ValueError("leave out constraints_func: it is given the problem's own constraints")


def _reseed(part: Any, rng: np.random.Generator) -> None:
    """Optuna's own `reseed_rng` takes no seed."""
    if type(part).__name__ == "LazyRandomState":
        part.rng.seed(draw_seed(rng))
    elif isinstance(part, np.random.RandomState):
        part.seed(draw_seed(rng))
    elif isinstance(part, np.random.Generator):
        part.bit_generator.state = type(part.bit_generator)(draw_seed(rng)).state
    elif isinstance(part, optuna.samplers.QMCSampler):
        # Unscrambled, every island and every resumed run would go through the same points.
        vars(part).update(_seed=draw_seed(rng), _scramble=True)


def _forget_studies(part: Any) -> None:
    """A used sampler knows its study by a number, which every study in memory shares."""
    if type(part).__name__ in ("IntersectionSearchSpace", "_GroupDecomposedSearchSpace"):
        vars(part).update(vars(type(part)(vars(part)["_include_pruned"])))
    elif isinstance(part, optuna.samplers.BaseGASampler):
        vars(part)["_cached_study_id"] = None
