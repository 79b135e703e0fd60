"""Equalities that prove to be linear, as balances of mass or money are.

Their tolerance may be a billionth of their terms. No Gaussian process is that exact, but a plane
fitted to the results is.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from islands.search.projection import project
from localsearch.model.search import Settle
from localsearch.parts.points import Array, Points


@dataclass(frozen=True)
class Balances:
    """In the unit box, the equalities in these `columns` of H are `slopes @ x + offsets`."""

    columns: Array
    slopes: Array
    offsets: Array
    is_real: Array  # by variable
    tolerance: float

    @classmethod
    def among(cls, known: Points, is_real: Array, tolerance: float) -> Self | None:
        """Those that a plane meets within the tolerance, at twice the points that fix it."""
        terms = np.column_stack([known.X, np.ones(len(known))])
        if len(terms) < 2 * terms.shape[1] or not is_real.any():
            return None
        planes = np.linalg.lstsq(terms, known.H, rcond=None)[0]
        columns = np.flatnonzero(np.abs(terms @ planes - known.H).max(axis=0) < tolerance / 2)
        if not len(columns):
            return None
        return cls(columns, planes[:-1, columns].T, planes[-1, columns], is_real, tolerance)

    def misses(self, X: Array) -> Array:
        return X @ self.slopes.T + self.offsets

    def describe(self, points: Points) -> bool:
        """Whether these results, too, lie on the planes."""
        errors = self.misses(points.X) - points.H[:, self.columns]
        return bool((np.abs(errors) < self.tolerance).all())

    def as_met(self, points: Points) -> Points:
        """For a model, which can then leave these equalities to `settle`."""
        H = points.H.copy()
        H[:, self.columns] = 0
        return replace(points, H=H)

    def settle(self, X: Array, then: Settle | None = None) -> tuple[Array, Array]:
        """Move points onto the planes, `then` further, and say which may be evaluated."""
        slopes = np.tile(self.slopes * self.is_real, (len(X), 1, 1))
        X = project(X, self.misses(X), slopes, np.ones(len(self.columns), bool), 0.0)
        X, is_allowed = then(X) if then else (X, np.ones(len(X), bool))
        is_met = (np.abs(self.misses(X)) < self.tolerance).all(axis=1)
        # Where the planes are out of reach, a point that is nearer to them is still a gain.
        return X, is_allowed & is_met if is_met.any() else is_allowed
