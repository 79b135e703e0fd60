"""Keeping a library away from the user's objects, and from the process's global state."""

import copy
import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import default_rng


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that every library takes. To cma, 0 means the clock."""
    return int(rng.integers(1, 2**31 - 2**16))


def copy_with_parts(algorithm: Any) -> tuple[Any, list[Any]]:
    """A deep copy, and every object in it: its operators, inner samplers and generators."""
    memo: dict[int, Any] = {}
    duplicate = copy.deepcopy(algorithm, memo)
    return duplicate, list(memo.values())


class Isolation:
    """Gives a library global random states and warning filters of its own while it runs.

    cma seeds NumPy's global generator, and users' operators draw from it. pymoo's NSGA-III turns
    all warnings off, and breaks ties with an unseeded `default_rng()`, so that is seeded too.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        def seeded_rng(seed: Any = None) -> np.random.Generator:
            return default_rng(draw_seed(rng) if seed is None else seed)

        self._states: tuple[Any, Any, Any] = (
            np.random.RandomState(draw_seed(rng)).get_state(),
            random.Random(draw_seed(rng)).getstate(),
            seeded_rng,
        )

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._swap()
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        finally:
            self._swap()

    def _swap(self) -> None:
        of_numpy, of_python, make_rng = self._states
        self._states = np.random.get_state(), random.getstate(), np.random.default_rng
        np.random.set_state(of_numpy)
        random.setstate(of_python)
        np.random.default_rng = make_rng
