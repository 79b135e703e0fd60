"""The Hypervolume Newton Method (Sosa 2017, ch. 4): Newton steps on a whole set of points.

The thesis takes two objectives and exact derivatives, and has no remedy for an indefinite Hessian
or for points that a step leaves dominated. `safeguarded=False` is that method. The default departs:

- The Hessian is made negative definite, and a step must raise the hypervolume and keep every point.
- Active bounds and inequalities are held like the equalities of §4.3.3, and each trial is led back
  to feasibility. The penalty of §4.3.2 converges linearly, and from the infeasible side.
- Any number of objectives will do, and missing derivatives are estimated (see `expansion`).
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from localsearch.hnm.newton_step import SetModel, Step, safeguarded_step
from localsearch.hnm.plain_newton import plain_iterates
from localsearch.parts.active_set import corrected
from localsearch.parts.allowance import limited
from localsearch.parts.derivatives import jacobian
from localsearch.parts.evaluator import AllowanceSpent, Evaluator
from localsearch.parts.expansion import Expansion, expand, expansion_cost, real_variables
from localsearch.parts.hypervolume_derivatives import added_volume, chosen_reference, contributing
from localsearch.parts.points import Array, Point, Points

TRIALS = 10
SUFFICIENT_RISE = 1e-4
RESTORATIONS = 5
MOST_UNKNOWNS = 5_000  # points times variables: the Newton system is dense


@dataclass(frozen=True, slots=True)
class Polished:
    points: Points
    volumes: list[float]  # what the set adds to its neighbours: at the start, then after each step
    expansions: list[Expansion]  # the latest derivatives, for `known` in a later call


def hnm(
    start: Points,
    neighbours: Points | None,
    evaluate: Evaluator,
    allowance: int,
    *,
    reference: ArrayLike | None = None,
    iterations: int = 20,
    tolerance: float = 1e-10,
    safeguarded: bool = True,
    known: Sequence[Expansion] = (),
) -> Polished:
    """Move the points of `start` to where they have the most hypervolume.

    Args:
        neighbours: Other points of the front, which stay fixed.
        reference: By default, one range beyond the worst value of each objective.
        iterations: The most Newton steps.
        tolerance: The length of the gradient at which it stops.
        safeguarded: False gives the thesis's full steps and penalty, which can lose points.
        known: Derivatives from an earlier call. Each point takes the curvature of the nearest.
    """
    if start.X.size > MOST_UNKNOWNS:
        raise ValueError(
            f"{len(start)} points of {start.X.shape[1]} variables are over {MOST_UNKNOWNS:,} "
            "unknowns: move a stretch at a time, and give the others as neighbours"
        )
    points = start.successful()
    if not len(points):
        return Polished(points, [0.0], [])
    fixed = points.F[:0] if neighbours is None else neighbours.F[neighbours.feasible]
    corner = chosen_reference(reference, np.concatenate([fixed, points.F]))
    search = _Search(points, fixed, corner, evaluate, known)
    with suppress(AllowanceSpent), limited(evaluate, allowance), np.errstate(all="ignore"):
        if safeguarded:
            search.restore()
            points, iterates = search.points, search.iterates(tolerance)
        else:
            iterates = plain_iterates(points, fixed, evaluate, corner, tolerance)
        search.record(points)
        for points in islice(iterates, iterations):
            search.record(points)
    return Polished(search.points, search.volumes or [0.0], search.expansions)


class _Search:
    def __init__(
        self,
        points: Points,
        fixed: Array,
        reference: Array,
        evaluate: Evaluator,
        known: Sequence[Expansion],
    ) -> None:
        self.points, self.fixed, self.reference, self.evaluate = points, fixed, reference, evaluate
        self.expansions = list(known)
        self.volumes: list[float] = []

    def record(self, points: Points) -> None:
        self.points = points
        self.volumes.append(added_volume(points.successful().F, self.fixed, self.reference))

    def restore(self) -> None:
        """Lead infeasible points to feasibility. Those that then add nothing go (Alg. 7)."""
        points = Points.of([self._restored(point) for point in self.points])
        points = points.take(points.feasible)
        self.points = points.take(contributing(points.F, self.fixed, self.reference))

    def _restored(self, point: Point) -> Point:
        for _ in range(RESTORATIONS):
            if point.feasible:
                break
            J = jacobian(
                point, self.evaluate, wanted=(real := real_variables(point.x, self.evaluate))
            )
            closer = point if J is None else corrected(point, J * real, self.evaluate)
            if closer.violation > 0.5 * point.violation:
                return closer
            point = closer
        return point

    def iterates(self, tolerance: float) -> Iterator[Points]:
        while len(self.points) and self._can_afford_a_step():
            is_carried_over = bool(self.expansions) and self.evaluate.hessian is None
            if moved := self._step(tolerance):
                yield moved
            elif is_carried_over:
                self.expansions = []  # the secant updates may have gone astray
            else:
                return

    def _step(self, tolerance: float) -> Points | None:
        points = self.points.take(np.arange(len(self.points)))
        found = [expand(point, self.evaluate, self._nearest(point)) for point in points]
        self.expansions = [at for at in found if at]
        if not self.expansions:
            return None
        # A point without derivatives stays where it is.
        moves = np.array([at is not None for at in found])
        fixed = np.concatenate([self.fixed, points.F[~moves]])
        model = SetModel(self.expansions, fixed, self.reference)
        step = safeguarded_step(model, self.evaluate)
        if not step.promise or max(step.stationarity, np.abs(step.moves).max()) < tolerance:
            return None
        if (moved := self._line_search(model, step)) is None:
            return None
        points.put(moves, moved)
        return points

    def _nearest(self, point: Point) -> Expansion | None:
        if not self.expansions:
            return None
        X = np.array([at.point.x for at in self.expansions])
        return self.expansions[int(((X - point.x) ** 2).sum(axis=1).argmin())]

    def _can_afford_a_step(self) -> bool:
        costs = (expansion_cost(p, self.evaluate, self._nearest(p)) + 1 for p in self.points)
        return self.evaluate.calls + sum(costs) <= self.evaluate.limit

    def _line_search(self, model: SetModel, step: Step) -> Points | None:
        X = np.array([at.point.x for at in model.expansions])
        for length in 0.5 ** np.arange(TRIALS):
            moves = length * step.moves
            reached = self.evaluate.several(X + moves)
            trial = Points.of(list(map(self._made_feasible, model.expansions, moves, reached)))
            if model.gain(trial.F) >= SUFFICIENT_RISE * length * step.promise:
                return trial
        return None

    def _made_feasible(self, at: Expansion, move: Array, reached: Point) -> Point:
        """Where the move leads, or the point itself if that fails or stays infeasible."""
        slopes = at.jacobian + at.hessians @ move
        trial = corrected(reached, slopes, self.evaluate)
        return trial if trial.feasible else at.point
