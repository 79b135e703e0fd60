"""Finding out which constraints are linear, since a problem has no way to declare it."""

import numpy as np

from islands.search.context import Context
from localsearch.parts.points import Array

SPARE = 6  # points beyond those that any plane would pass through
EXACT = 1e-9  # of a constraint's spread
MOST_VARIABLES = 200


class Linearity:
    """A constraint is linear if one plane passes through all its known values, to rounding."""

    def __init__(self, context: Context) -> None:
        self._memory, self._variables = context.memory, context.variables
        constraints = context.description.inequalities + context.description.equalities
        self._coefficients = np.full((constraints, context.variables), np.nan)
        self._next_look = context.variables + 1 + SPARE
        if context.variables > MOST_VARIABLES:
            self._next_look = np.iinfo(int).max

    def coefficients(self) -> Array:
        """A row for each constraint, inequalities first. It is NaN unless that one is linear."""
        if self._memory.added >= self._next_look:
            self._next_look = 4 * self._memory.added
            self._fit()
        return self._coefficients

    def _fit(self) -> None:
        known = self._memory.points.successful()
        if len(known) < self._variables + 1 + SPARE:
            return
        X, values = known.X - known.X.mean(axis=0), np.hstack([known.G, known.H])
        values = values - values.mean(axis=0)
        slopes, _, rank, _ = np.linalg.lstsq(X, values)
        is_linear = np.abs(X @ slopes - values).max(axis=0) <= EXACT * np.ptp(values, axis=0)
        self._coefficients = np.where(is_linear & (rank == self._variables), slopes, np.nan).T
