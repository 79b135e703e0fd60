"""The linear algebra of Enhanced Directed Search (Laredo 2015, 3.1, 3.2 and 3.4.1).

The thesis only clips to the bounds, which never leaves the start where the Pareto set lies on one,
and it has no other constraints. Here the bounds and constraints that hold a point back are
projected out of its Jacobian.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from localsearch.parts.derivatives import min_norm_weights
from localsearch.parts.points import Array, Point
from localsearch.parts.subspace import unit

RANK = 1e-10
NEAR = 0.05  # a constraint is active if reaching it changes the objectives by this share of τ


def steer(J: Array, d: Array) -> tuple[Array, float]:
    """ν and δ that minimise |ν|²/2 - δ with Jν = δd (Eq. 3.1), in closed form.

    δ falls to 0 as the point becomes critical.
    """
    w = np.linalg.pinv(J, RANK) @ d
    if not np.linalg.norm(J @ w - d) <= 1e-6 * np.linalg.norm(d) or not w @ w > 1e-300:
        return np.zeros(J.shape[1]), 0.0
    return w / (w @ w), float(1 / (w @ w))


@dataclass(frozen=True, eq=False)
class Frame:
    """A point with its derivatives: which way the front runs there, and how to move along it."""

    point: Point
    jacobian: Array  # of all the values
    J: Array  # of the objectives in the units of τ, with 0 for variables that are held
    sides: Array  # per variable: -1 on its lower bound, 1 on its upper one, otherwise 0
    walls: Array  # unit gradients of the active inequalities
    rails: Array  # and of the equalities

    @classmethod
    def at(
        cls,
        point: Point,
        jacobian: Array,
        bounds: tuple[Array | float, Array | float],
        spacing: float,
        scale: Array | float = 1.0,
        held: Array | bool = False,
    ) -> Self:
        slopes, k = np.where(held, 0.0, jacobian), len(point.f)
        J, G, H = (slopes[:k].T / scale).T, *np.split(slopes[k:], [len(point.g)])
        gaps = -point.g * np.linalg.norm(J)
        walls = G[gaps <= NEAR * spacing * np.linalg.norm(G, axis=1)]
        sides = (point.x >= bounds[1]) * 1 - (point.x <= bounds[0])
        return cls(point, jacobian, J, sides, _unit_rows(walls), _unit_rows(H))

    @property
    def weights(self) -> Array:
        """α, the normal of the front (Eq. 3.12)."""
        return self._optimality[0]

    @property
    def is_corner(self) -> bool:
        """Whether one objective is at its best, or nearly."""
        return bool(self.weights.max() > 0.999)

    @cached_property
    def reduced(self) -> Array:
        """J, for moves along the bounds and constraints that bind."""
        return self._along(*self._optimality[1:])

    def tangents(self) -> Array:
        """The 2(k - 1) directions in which to go on along the front, one a row (Alg. 1)."""
        basis = np.linalg.qr(self.weights[:, None], "complete")[0][:, 1:].T
        return np.concatenate([basis, -basis])

    def heading(self, tangent: Array) -> Array | None:
        """The unit move along a tangent (Eq. 3.4), or None if the front does not go on there.

        What binds may have to be left. At a corner of the front the tangent says too little, so
        the move is the steepest that trades the objective at its best for the others.
        """
        trade = tangent + self.weights
        directions = [(tangent, True, False), (tangent, False, False)]
        if self.is_corner:
            directions.insert(0 if self.weights.max() > 1 - 1e-9 else 2, (trade, False, True))
        for d, along_binding, steepest in directions:
            change = self.J @ (w := self.towards(d, along_binding, steepest))
            if change @ d > (0 if steepest else 0.1) and change.min() < 1e-3 * np.abs(change).max():
                return unit(w)
        return None

    def descents(self, min_delta: float) -> Iterator[tuple[Array, float]]:
        """Unit moves that worsen no objective, each with the rate at which the objectives change.

        The first is Directed Search (2.3.1), with each objective to fall in proportion to its
        steepness. It stalls beside a front's edge, where the steepest common descent goes on.
        """
        d = unit(-np.linalg.norm(self.J, axis=1))
        if d is None:
            return
        for w in (self.towards(d, along_binding=False), -self.weights @ self.reduced):
            if (u := unit(w)) is not None:
                slope = float(np.linalg.norm(change := self.J @ u))
                if slope**2 >= min_delta and change.max() <= 1e-3 * slope:
                    yield u, slope

    def towards(self, d: Array, along_binding: bool, steepest: bool = False) -> Array:
        """A move through no wall: the shortest whose change is most like d, or the steepest."""
        pinned, touched = np.zeros(len(self.sides), bool), np.zeros(len(self.walls), bool)
        if along_binding:
            pinned, touched = self._optimality[1:]
        while True:
            J = self._along(pinned, touched)
            w = (J.T if steepest else np.linalg.pinv(J, RANK)) @ d
            w[pinned] = 0
            noise = 1e-9 * np.abs(w).max()
            leaves, crosses = self.sides * w > noise, (self.walls @ w > noise) & ~touched
            if not leaves.any() and not crosses.any():
                return w
            pinned, touched = pinned | leaves, touched | crosses

    def _along(self, pinned: Array, touched: Array) -> Array:
        J, normals = self.J * ~pinned, np.vstack([self.walls[touched], self.rails]) * ~pinned
        if len(normals):
            J = J - J @ np.linalg.pinv(normals, RANK) @ normals
            J[np.abs(J) < RANK * np.abs(self.J).max()] = 0
        return J

    @cached_property
    def _optimality(self) -> tuple[Array, Array, Array]:
        """α, and which bounds and walls have a positive KKT multiplier."""
        pinned, largest = self.sides != 0, np.abs(self.J).max()
        outward = np.diag(self.sides)[pinned]
        normals = np.vstack([outward, self.walls, self.rails, -self.rails])
        if not len(normals) or not largest:
            return min_norm_weights(self.J), pinned, np.zeros(len(self.walls), bool)
        from scipy.optimize import nnls

        k = len(self.J)
        columns = np.vstack([self.J / largest, normals]).T
        system = np.vstack([columns, np.arange(columns.shape[1]) < k])
        target = np.arange(len(system)) == len(columns)
        solution = nnls(system, target * 1.0, maxiter=100 * columns.shape[1])[0]
        binds = solution[k:] > RANK
        pinned[pinned] = binds[: len(outward)]
        return solution[:k] / solution[:k].sum(), pinned, binds[len(outward) :][: len(self.walls)]


def _unit_rows(rows: Array) -> Array:
    return np.array([row for row in map(unit, rows) if row is not None]).reshape(-1, rows.shape[1])


@dataclass(eq=False)
class Boxes:
    """The parts of objective space that hold a solution (Alg. 4), as a set in place of a tree."""

    sides: Array | float
    low: Array | float = 0.0
    _occupied: set[tuple[float, ...]] = field(default_factory=set, init=False)

    @classmethod
    def between(cls, low: ArrayLike, high: ArrayLike, spacing: float) -> Self:
        """Halve the given ranges until the widest side is at most τ (Eq. 3.20)."""
        span = np.subtract(high, low)
        if not (np.isfinite(span) & (span > 0)).all():
            raise ValueError(f"each objective needs a finite range, not {low!r} to {high!r}")
        return cls(span / 2 ** np.ceil(np.log2(span.max() / spacing)), np.asarray(low, float))

    @classmethod
    def of_diagonal(cls, spacing: float, objectives: int, scale: Array | float = 1.0) -> Self:
        """The largest boxes that a step of τ always leaves. They need no ranges."""
        return cls(scale * spacing / objectives**0.5)

    def index(self, f: Array) -> tuple[float, ...]:
        return tuple(np.floor((f - self.low) / self.sides).tolist())

    def __contains__(self, f: Array) -> bool:
        return self.index(f) in self._occupied

    def add(self, f: Array) -> None:
        self._occupied.add(self.index(f))
