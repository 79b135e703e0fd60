"""The region of interest, and a problem's values as the search sees them within it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from islands.problem import accepted
from islands.problem.schema import Schema, partial_points
from localsearch.parts.points import Array, Points

# The violation of a design that was measured beyond the bounds or the rules, or only in part.
# Models learn from it, but it is no parent and no start, and may lie outside the unit box.
BEYOND = 1e300


def by_objective(what: str, given: Any, names: list[str]) -> Array:
    """A number an objective, from a list or a mapping by name. NaN where none is given."""
    if isinstance(given, Mapping):
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"{what} names {unknown[0]!r}, but the objectives are {names}")
        given = [given.get(name) for name in names]
    given = [given] if np.ndim(given) == 0 else list(given)
    if len(given) != len(names):
        raise ValueError(f"{what} has {len(given)} values for the objectives {names}")
    checked = (np.nan if v is None else accepted.finite_number(f"each of {what}", v) for v in given)
    return np.fromiter(checked, float)


def ceilings(given: Any, schema: Schema) -> Array:
    """The worst value of interest for each minimised objective. Infinite where any will do."""
    worst = by_objective("limits", {} if given is None else given, list(schema.objectives))
    return np.nan_to_num(worst * schema.signs[: len(worst)], nan=np.inf)


@dataclass(frozen=True, eq=False)
class ObjectiveTransform:
    """Turns a function's values into those that the search works on.

    Objectives are minimised, each limit is one more inequality, and equalities are scaled to
    share one tolerance. The map is linear: `values[..., sources] * factors - offsets`.
    """

    objectives: int
    inequalities: int
    equalities: int
    tolerance: float
    sources: Array
    factors: Array
    offsets: Array

    @classmethod
    def of(cls, schema: Schema, worst: Any = None) -> Self:
        objectives, inequalities, equalities = schema.counts
        bounds, split = ceilings(worst, schema), objectives + inequalities
        limited = np.flatnonzero(np.isfinite(bounds))
        sources = np.r_[:split, limited, split : split + equalities]
        tolerance = float(np.min(schema.tolerance))
        factors = schema.signs[sources]
        factors[len(sources) - equalities :] = tolerance / schema.tolerances
        offsets = np.r_[np.zeros(split), bounds[limited], np.zeros(equalities)]
        counts = objectives, inequalities + len(limited), equalities
        return cls(*counts, tolerance, sources, factors, offsets)

    def values(self, values: Array) -> Array:
        return values.take(self.sources, axis=-1) * self.factors - self.offsets

    def derivatives(self, derivatives: Array) -> Array:
        """Of any order, with the values along the first axis."""
        return (derivatives[self.sources].T * self.factors).T

    def incomplete(self, X: Array, values: Array) -> Points:
        """Of results whose other values are yet to come."""
        ends = self.objectives, self.objectives + self.inequalities
        F, G, H = np.split(self.values(values), ends, axis=1)
        return Points(X, F, G, H, np.full(len(X), BEYOND))

    def points(self, X: Array, values: Array) -> Points:
        counts = self.objectives, self.inequalities
        points = partial_points(X, self.values(values), *counts, self.tolerance)
        if len(self.sources) > values.shape[1]:
            # A call that failed is not excused by being outside the limits.
            is_own = self.sources >= self.objectives
            is_own[: self.objectives] = True
            own = self.inequalities - (len(self.sources) - values.shape[1])
            plain = partial_points(
                X, self.values(values)[:, is_own], counts[0], own, self.tolerance
            )
            points.violation[plain.failed] = np.inf
        return points
