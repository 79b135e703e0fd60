"""Nelder-Mead search on a scalarised front (Zapotecas 2013, 5.1 and 6.1.2.4).

As in the thesis, the simplex never shrinks and trials are clipped to the bounds. The thesis has no
constraints: here the smaller violation comes first, and a failed point last. Its expansion is
misprinted, so Nelder and Mead's own is used.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np

from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point, Points
from localsearch.simplex.vertices import axis_steps

# Rows of objectives less the ideal point -> a value for each row, to be minimised.
Goal = Callable[[Array], Array]

REFLECTION, EXPANSION, CONTRACTION = 1.0, 2.0, 0.5
FARTHEST = 1e150  # where an unbounded descent ends, short of overflow


class Move(Enum):
    IMPROVED = auto()  # a trial beat the best vertex
    ACCEPTED = auto()  # a trial replaced the worst vertex
    REJECTED = auto()


def total(Y: Array) -> Array:
    return Y.sum(axis=1)


def nelder_mead(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    goals: Sequence[Goal] = (total,),
    ideal: Array | None = None,
    corners: Array | None = None,
    moves: int | None = None,
    patience: int | None = None,
    least_gain: float = 0.0,
    seed: int = 0,
) -> Points:
    """Move a simplex downhill, and return its vertices, best first.

    The n + 1 vertices are `start`, then `neighbours`, then `corners`, and steps along the axes for
    any that are still missing.

    Args:
        goals: Each maps rows of objectives to values to minimise, by default to their sums. The
            first move follows the first goal, and each later one a random one of the others.
        ideal: Taken from the objectives before a goal sees them, and lowered by feasible trials.
        corners: Rows of variables, which the search evaluates.
        moves: The most moves to make.
        patience: Stop after so many moves in a row without a new best vertex. Default: n + 1.
        least_gain: Stop when 2(n + 1) moves gain less than this (Alg. 11).
    """
    size, rng = len(start.x) + 1, np.random.default_rng(seed)
    simplex = Simplex(Points.of([start]).join(neighbours.take(slice(size - 1))), evaluate, ideal)
    simplex.allow(allowance)
    if corners is not None:
        simplex.extend(corners[: size - len(simplex.vertices)])
    simplex.extend(axis_steps(simplex.vertices.X, evaluate))

    goal, stalled = goals[0], 0
    milestone = simplex.sorted(goal)[0]
    # Known points cost nothing, so the allowance alone might never end the search.
    for made in range(1, 1 + (2 * allowance if moves is None else moves)):
        if simplex.is_spent or stalled >= (patience or size):
            break
        if made > 1 and len(goals) > 1:
            goal = goals[int(rng.integers(1, len(goals)))]
        move = simplex.move(goal)
        if move is Move.REJECTED and len(goals) == 1:
            break  # the next move would be the same
        stalled = 0 if move is Move.IMPROVED else stalled + 1
        if least_gain and made % (2 * size) == 0:
            best = simplex.sorted(goal)[0]
            if not simplex.beats(best, milestone, goal, least_gain):
                break
            milestone = best
    return simplex.sorted(goal)


class Simplex:
    """Vertices, and the move that replaces the worst. Values are never stored, as goals change."""

    def __init__(self, vertices: Points, evaluate: Evaluator, ideal: Array | None = None) -> None:
        self.vertices = vertices
        self._evaluate = evaluate
        self._ideal = ideal
        self._last_call = evaluate.limit

    def allow(self, calls: int) -> None:
        self._last_call = min(self._evaluate.limit, self._evaluate.calls + calls)

    @property
    def is_spent(self) -> bool:
        return self._evaluate.calls >= self._last_call

    def extend(self, X: Array) -> None:
        """Add these vertices, as far as the allowance goes."""
        if points := self._trials(X):
            self.vertices = self.vertices.join(Points.of(points))

    def sorted(self, goal: Goal) -> Points:
        vertices = self.vertices
        return vertices.take(np.lexsort((self._values(vertices.F, goal), vertices.violation)))

    def beats(self, point: Point, rival: Point, goal: Goal, margin: float = 0.0) -> bool:
        if point.violation != rival.violation:
            return point.violation < rival.violation
        value, rival_value = self._values(np.array([point.f, rival.f]), goal)
        return bool(value + margin < rival_value)

    def move(self, goal: Goal) -> Move:
        """One move, of one or two evaluations."""
        vertices = self.vertices = self.sorted(goal)
        new = self._successor(vertices, goal)
        if new is None:
            return Move.REJECTED
        vertices.put([-1], Points.of([new]))
        return Move.IMPROVED if self.beats(new, vertices[0], goal) else Move.ACCEPTED

    def _successor(self, vertices: Points, goal: Goal) -> Point | None:
        best, runner_up, worst = vertices[0], vertices[-2], vertices[-1]
        centroid = vertices.X[:-1].mean(axis=0)
        direction = centroid - worst.x
        reflected = self._trial(centroid + REFLECTION * direction)
        if reflected is None:
            return None
        if self.beats(reflected, best, goal):
            expanded = self._trial(centroid + REFLECTION * EXPANSION * direction)
            return expanded if expanded and self.beats(expanded, reflected, goal) else reflected
        if self.beats(reflected, runner_up, goal):
            return reflected
        if self.beats(reflected, worst, goal):
            outside = self._trial(centroid + REFLECTION * CONTRACTION * direction)
            return outside if outside and not self.beats(reflected, outside, goal) else None
        inside = self._trial(centroid - CONTRACTION * direction)
        return inside if inside and self.beats(inside, worst, goal) else None

    def _trial(self, x: Array) -> Point | None:
        return next(iter(self._trials(x[None])), None)

    def _trials(self, X: Array) -> list[Point]:
        X = X[np.abs(X).max(axis=1) <= FARTHEST]
        affordable = int(max(min(self._last_call - self._evaluate.calls, len(X)), 0))
        points = self._evaluate.several(X[:affordable])  # clipped to the bounds, Eq. 5.4
        for point in points:
            if self._ideal is not None and point.feasible:
                self._ideal = np.minimum(self._ideal, point.f)
        return points

    def _values(self, F: Array, goal: Goal) -> Array:
        """NaN for a failed point, which then beats nothing."""
        return goal(F if self._ideal is None else F - self._ideal)
