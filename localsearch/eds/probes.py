"""Jacobians from neighbours (Laredo 2015, 3.5): only the directions that they lack cost a call."""

from dataclasses import replace

import numpy as np

from localsearch.parts.allowance import limited
from localsearch.parts.derivatives import STEP, jacobian, probe_steps, shifted
from localsearch.parts.evaluator import AllowanceSpent, Evaluator
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.subspace import Subspace, choose

INDEPENDENCE = 0.3  # points along a curve are nearly collinear, and the thesis has no rule for it
NEAREST = STEP / 2  # a nearer neighbour would only give rounding noise
REMEMBERED = 4096


class Prober:
    """Evaluates within an allowance, and remembers the latest points for their slopes.

    `cells` has the distance between the values of each discrete variable, and 0 for a real one.
    Variables marked as `fixed` are never moved.
    """

    def __init__(
        self,
        evaluate: Evaluator,
        allowance: int,
        known: Points,
        radius: float,
        cells: Array,
        fixed: Array,
    ) -> None:
        self._evaluate, self._limit = evaluate, evaluate.calls + allowance
        self._radius, self._cells, self._fixed = radius, cells, fixed
        self.has_borrowed = False  # whether the latest Jacobian rests on neighbours
        self._known = list(known.take(slice(-REMEMBERED, None)))
        self._X = np.empty((2 * REMEMBERED, len(cells)))
        self._X[: len(self._known)] = known.X[-REMEMBERED:]

    def __call__(self, x: Array) -> Point:
        return self.several([x])[0]

    def several(self, places: list[Array]) -> list[Point]:
        evaluate, calls = self._evaluate, self._evaluate.calls
        if calls >= self._limit and places:
            raise AllowanceSpent
        with limited(evaluate, self._limit - calls):
            points = evaluate.several(places)
        for point in evaluate.evaluated[calls:]:
            if len(self._known) == len(self._X):
                self._known, self._X[:REMEMBERED] = self._known[REMEMBERED:], self._X[REMEMBERED:]
            self._X[len(self._known)] = point.x
            self._known.append(point)
        return points

    def jacobian(self, point: Point, borrow: bool = True) -> Array | None:
        """All values by variables (Eq. 3.24), or None if a probe fails.

        The thesis probes between the integers and across the bounds. Here a discrete variable, or
        one at a bound, has a probe along its own axis: to its next value, or inwards.
        """
        evaluate, x = self._evaluate, point.x
        self.has_borrowed = False
        if point.failed:
            return None
        if evaluate.jacobian and (exact := jacobian(point, evaluate)) is not None:
            return exact
        room = np.minimum(evaluate.upper - x, x - evaluate.lower)
        step = STEP * max(1.0, np.abs(x[self._cells == 0]).max(initial=0.0))
        is_free = (self._cells == 0) & ~self._fixed & (room >= step)
        shifts = np.where(x + self._cells <= evaluate.upper, self._cells, -self._cells)
        shifts = np.where(self._cells > 0, shifts, probe_steps(x, evaluate))
        near, lacking = self._neighbours(point, is_free, self._radius if borrow else 0.0)
        self.has_borrowed = any(np.linalg.norm(other.x - x) > 10 * step for other in near)
        places = [
            shifted(x, j, shifts[j]) for j in np.flatnonzero(~is_free & ~self._fixed).tolist()
        ]
        probes = self.several([*places, *(x + step * lacking)])  # Eq. 3.27
        if any(probe.failed for probe in probes):
            return None
        if not (near := [other for other in near + probes if (other.x != x).any()]):
            return None
        with np.errstate(all="ignore"):
            estimate = Subspace.through(point, Points.of(near)).jacobian()
        return estimate if np.abs(estimate).max() < 1e100 else None

    def _neighbours(self, point: Point, is_free: Array, radius: float) -> tuple[list[Point], Array]:
        """Known points with independent free coordinates, and rows for the directions they lack."""
        offsets = self._X[: len(self._known)] - point.x
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        rows = np.flatnonzero((distances <= radius) & (distances >= NEAREST))
        rows = rows[~offsets[rows][:, self._fixed].any(axis=1)]
        rows = rows[np.linalg.norm(offsets[rows][:, is_free], axis=1) > 0.9 * distances[rows]]
        near: list[Point] = []
        lacking = np.eye(int(is_free.sum()))
        if len(rows):
            # Chosen by their free coordinates alone, as the axis probes span the others.
            seen = Points.of([self._known[row] for row in rows])
            flat = replace(seen, X=seen.X[:, is_free], F=rows[:, None])
            centre = replace(point, x=point.x[is_free])
            chosen = choose(centre, flat, len(lacking), condition=np.inf, independence=INDEPENDENCE)
            near = [self._known[row] for row in chosen.F[:, 0]]
            basis = np.linalg.qr((chosen.X - centre.x).T, "complete")[0]  # Eq. 3.26
            lacking = basis[:, len(near) :].T
        directions = np.zeros((len(lacking), len(is_free)))
        directions[:, is_free] = lacking
        return near, directions
