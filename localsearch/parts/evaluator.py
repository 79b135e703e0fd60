"""The `evaluate` argument of a local search: a function that is boxed, cached and counted."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from localsearch.parts.points import Array, Point, Points

Result = TypeVar("Result")


class AllowanceSpent(Exception):
    """A search asked for a new point after its last allowed evaluation."""


@cache
def _multipliers(count: int) -> Array:
    return np.random.default_rng(0).integers(0, 2**62, count) * 2 + 1


def fingerprints(X: Array) -> list[int]:
    """A 64-bit key for each row. Rows that agree to about 1e-12 are the same point."""
    # A prime scale keeps halves and quarters from sharing their low bits.
    cells = X * 1_000_000_000_039.0
    return (np.rint(cells, out=cells).astype(np.int64) @ _multipliers(X.shape[1])).tolist()


def fingerprint(x: Array) -> int:
    return fingerprints(x[None])[0]


def are_among(X: Array, others: Array) -> Array:
    """Whether each row is the same point as one of the others."""
    known = set(fingerprints(others))
    return np.array([key in known for key in fingerprints(X)], bool)


def snap(X: Array, levels: Array) -> Array:
    """Move unit-box coordinates with `levels` > 0 to the centre of one of that many equal cells."""
    if not levels.any():
        return X
    cells = np.maximum(levels, 1)
    return np.where(levels > 0, (np.minimum(np.floor(X * cells), cells - 1) + 0.5) / cells, X)


@dataclass(eq=False)
class Evaluator:
    """Calls `function(x)`, which returns the objectives, inequalities and equalities in a row.

    A point is first clipped to the bounds, so read where it landed from the returned `Point`.
    A known point costs nothing. A new one past `limit` raises `AllowanceSpent`.

    `jacobian(x)` and `hessian(x)` are exact derivatives of all the values, where they exist.
    `levels` marks the discrete coordinates of a unit box, as in `snap`.
    """

    function: Callable[[Array], ArrayLike]
    objectives: int
    inequalities: int = 0
    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    jacobian: Callable[[Array], Array] | None = None
    hessian: Callable[[Array], Array] | None = None
    tolerance: float = 1e-4
    levels: Array | None = None
    limit: float = np.inf
    evaluated: list[Point] = field(default_factory=list, init=False)
    _known: dict[int, tuple[Points, int]] = field(default_factory=dict, init=False, repr=False)

    @property
    def calls(self) -> int:
        return len(self.evaluated)

    def remember(self, points: Points) -> None:
        """Take in points that are already paid for."""
        for row, key in enumerate(self._keys(points.X)):
            self._known[key] = points, row

    def __call__(self, x: ArrayLike) -> Point:
        return self.several(np.array(x, float, ndmin=2))[0]

    def several(self, X: ArrayLike) -> list[Point]:
        """Rows that do not depend on each other's results. A run evaluates them side by side."""
        X = np.clip(np.array(X, float), self.lower, self.upper) if np.size(X) else np.empty((0, 1))
        if not (is_finite := np.isfinite(X).all(axis=1)).all():
            raise ValueError(
                f"a local search asked for a point that is not finite: {X[is_finite.argmin()]}"
            )
        if self.levels is not None and len(X):
            X = snap(X, self.levels)
        keys = self._keys(X)
        new = {key: keys.index(key) for key in keys if key not in self._known}
        affordable = list(new)[: int(max(min(self.limit - self.calls, len(new)), 0))]
        if affordable:
            results = self._results(X[[new[key] for key in affordable]])
            for key, result in zip(affordable, results, strict=True):
                self._known[key] = result, 0
                self.evaluated.append(result[0])
        if len(affordable) < len(new):
            raise AllowanceSpent
        return [points[row] for points, row in map(self._known.__getitem__, keys)]

    def once(self, name: Hashable, work: Callable[[], Result]) -> Result:
        """The result of costly `work`. A run that starts the search over does not repeat it."""
        return work()

    def _results(self, X: Array) -> Iterator[Points]:
        """One row for each of these new points."""
        counts = self.objectives, self.inequalities
        for x in X:
            values = np.array(self.function(x.copy()), float).reshape(1, -1)
            yield Points.from_values(x[None], values, *counts, self.tolerance)

    @staticmethod
    def _keys(X: Array) -> list[int]:
        # A caller's own coordinates may be too large for a fingerprint; arcsinh keeps them apart.
        return fingerprints(np.arcsinh(X))
