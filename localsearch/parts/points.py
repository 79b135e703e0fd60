"""Evaluated points. Objectives are minimised; feasible means g <= 0 and |h| within a tolerance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, slots=True, eq=False)
class Point:
    """One evaluation. A failed one has NaN values and an infinite violation."""

    x: Array
    f: Array
    g: Array
    h: Array
    violation: float

    @property
    def failed(self) -> bool:
        return self.violation == np.inf

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def values(self) -> Array:
        """Objectives, inequalities and equalities in one vector."""
        return np.concatenate([self.f, self.g, self.h])

    def dominates(self, other: "Point") -> bool:
        """Pareto dominance between feasible points; otherwise the smaller violation wins."""
        if self.violation > 0 or other.violation > 0:
            return self.violation < other.violation
        return bool((self.f <= other.f).all() and (self.f < other.f).any())


# Not frozen, which would triple the cost of making one, and a run makes dozens an evaluation.
@dataclass(slots=True, eq=False)
class Points:
    """Evaluations, one a row. An integer index gives a `Point`, and `take` a subset."""

    X: Array
    F: Array
    G: Array
    H: Array
    violation: Array

    @classmethod
    def from_values(
        cls,
        X: Array,
        values: Array,
        objectives: int,
        inequalities: int = 0,
        tolerance: float = 1e-4,
    ) -> Self:
        """Split rows of objectives, inequalities and equalities. A non-finite row has failed."""
        values = np.asarray(values, float)
        split = objectives + inequalities
        F, G, H = values[:, :objectives], values[:, objectives:split], values[:, split:]
        violation = np.maximum(G, 0).sum(axis=1) if inequalities else np.zeros(len(values))
        if H.shape[1]:
            violation += np.maximum(np.abs(H) - tolerance, 0).sum(axis=1)
        points = cls(np.ascontiguousarray(X, float), F.copy(), G.copy(), H.copy(), violation)
        if not np.isfinite(values).all():
            failed = ~np.isfinite(values).all(axis=1)
            points.F[failed] = points.G[failed] = points.H[failed] = np.nan
            violation[failed] = np.inf
        return points

    @classmethod
    def empty(
        cls, variables: int, objectives: int, inequalities: int = 0, equalities: int = 0
    ) -> Self:
        X, F, G, H = (np.empty((0, n)) for n in (variables, objectives, inequalities, equalities))
        return cls(X, F, G, H, np.empty(0))

    @classmethod
    def of(cls, points: Sequence[Point]) -> Self:
        """Stack one or more single points."""
        X, F, G, H, violation = (
            np.array([getattr(point, name) for point in points], float) for name in Point.__slots__
        )
        return cls(X, F, G, H, violation)

    @property
    def columns(self) -> tuple[Array, Array, Array, Array, Array]:
        return self.X, self.F, self.G, self.H, self.violation

    @property
    def failed(self) -> Array:
        return self.violation == np.inf

    @property
    def feasible(self) -> Array:
        return self.violation == 0

    @property
    def values(self) -> Array:
        """Objectives, inequalities and equalities side by side."""
        return np.concatenate([self.F, self.G, self.H], axis=1)

    def __len__(self) -> int:
        return len(self.violation)

    def __getitem__(self, row: int | np.integer) -> Point:
        x, f, g, h = self.X[row], self.F[row], self.G[row], self.H[row]
        return Point(x.copy(), f.copy(), g.copy(), h.copy(), float(self.violation[row]))

    def __iter__(self) -> Iterator[Point]:
        return (self[row] for row in range(len(self)))

    def take(self, rows: Array | Sequence[int] | slice) -> "Points":
        """The rows given by indices or a mask (copied), or by a slice (shared)."""
        if isinstance(rows, np.ndarray):
            # Several times quicker than indexing, on arrays this small.
            picks = rows.nonzero()[0] if rows.dtype == bool else rows
            return Points(*[column.take(picks, axis=0) for column in self.columns])
        return Points(self.X[rows], self.F[rows], self.G[rows], self.H[rows], self.violation[rows])

    def failures_at(self, X: Array) -> "Points":
        """Failed points there, with as many values as these have."""
        F, G, H = (np.full((len(X), part.shape[1]), np.nan) for part in (self.F, self.G, self.H))
        return Points(X, F, G, H, np.full(len(X), np.inf))

    def successful(self) -> "Points":
        failed = self.failed
        return self.take(~failed) if failed.any() else self

    def join(self, *others: "Points") -> "Points":
        parts = zip(self.columns, *[other.columns for other in others], strict=True)
        return Points(*map(np.concatenate, parts))

    def put(self, rows: Array | Sequence[int] | slice, source: "Points") -> None:
        """Overwrite rows in place."""
        for column, new in zip(self.columns, source.columns, strict=True):
            column[rows] = new
