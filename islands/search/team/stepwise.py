"""A local search that runs in its island, and leaves the workers only its evaluations."""

from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.recent import Recent
from islands.search.refiners.parts.base import Search
from islands.search.team.base import is_at
from localsearch.parts.evaluator import Evaluator, fingerprint
from localsearch.parts.points import Array, Point


class _Unknown(Exception):
    def __init__(self, x: Array) -> None:
        self.x = x


class Stepwise:
    """Each turn runs the search from its beginning, up to the first point with no result yet.

    Results come from the island's memory, so a point that any island has evaluated is free. The
    user's derivatives are not at hand here. `asked` has the fingerprints of the points that this
    search and others have asked for, since two from one start may reach the same point.
    """

    def __init__(self, search: Search, context: Context, asked: Recent[bool]) -> None:
        self.search, self._context, self._asked = search, context, asked
        self.start = search.start if isinstance(search.start, Point) else search.start[0]
        self.outcome: Any = None

    def advance(self) -> Array | None:
        """The point to evaluate before the next turn, or None once `outcome` is set."""
        search, brief = self.search, self._context.brief
        counts = brief.objectives, brief.inequalities
        evaluate = Evaluator(
            self._values, *counts, 0, 1, tolerance=brief.tolerance, levels=brief.levels
        )
        try:
            self.outcome = search.method(
                search.start, search.neighbours, evaluate, search.allowance, **search.options
            )
        except _Unknown as unknown:
            self._asked[fingerprint(unknown.x)] = True
            return unknown.x
        return None

    def _values(self, x: Array) -> Array:
        nearest = self._context.memory.neighbours(x, 1, with_failures=True)[0]
        if is_at(nearest.x, x):
            return nearest.values
        if fingerprint(x) in self._asked:
            # It is under way for another search, or the gate moved it. That counts as a failure.
            return np.full_like(nearest.values, np.nan)
        raise _Unknown(x)
