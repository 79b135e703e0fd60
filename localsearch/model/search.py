"""The model-based search: one evaluation, at the best point of a local model in a trust region.

It joins GSA's use of neighbours that are already paid for (Alvarado 2017) with a surrogate of the
objectives and constraints (Zapotecas 2013, ch. 8), here a Gaussian process. The model is searched
in a few rounds, each trying candidates around the best of the round before.
"""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from localsearch.model.candidates import Region, are_open, confine, descents, reseed, wanderings
from localsearch.model.goal import Goal
from localsearch.model.input_warping import InputWarping
from localsearch.model.surrogate import Kernels, Sample, Surrogate
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array, Point, Points

MOST_POINTS = 4  # that one model chooses
ROUNDS = 3
DESCENTS = 12
WANDERINGS = 12
CLOSEST = 0.02  # of the radius, to any point that is known or under way
EXPECTED = 32  # points under way whose predicted results are counted on
NEWTON_VARIABLES = 24  # beyond which the Hessian costs more than it gives
ON_A_BOUND = 0.03  # how freely a repair moves a coordinate that rests on a bound

Settle = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, slots=True)
class Step:
    """The evaluated point, its distance from the start, and whether the model proved right."""

    point: Point
    length: float
    as_promised: bool


@dataclass(frozen=True, slots=True)
class _Choice:
    """The points that a search has chosen, best first, and the values predicted at the best."""

    X: Array
    predicted: Array
    start: Point
    goal: Goal
    length: float  # of the step to the best, in the model's coordinates

    def outcome(self, point: Point) -> Step:
        """Judge the model by the result at the best point."""
        start, length = self.start, self.length
        if not (start.feasible and point.feasible):
            return Step(point, length, point.violation < start.violation)
        promised, achieved = self.goal.merits(np.array([self.predicted[: len(point.f)], point.f]))
        return Step(point, length, bool(achieved > 0.25 * max(promised, 0)))


def model_search(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int = 1,
    *,
    points: int = 1,
    **options: Any,
) -> Step | None:
    """Evaluate the most promising new point, if there is one. The options are `propose`'s.

    With more `points`, the same model chooses runners-up too, which are evaluated beside it.
    """
    if allowance < 1:
        return None
    most = min(points, allowance)
    choice = evaluate.once("choice", partial(propose, start, neighbours, evaluate, most, **options))
    return choice.outcome(evaluate.several(choice.X)[0]) if choice else None


def propose(
    start: Point,
    neighbours: Points,
    box: Evaluator,
    most: int,
    *,
    radius: float | None = None,
    goal: Goal | None = None,
    settings: Sequence[Array] | None = None,
    pending: Array | None = None,
    categorical: Array | None = None,
    seed: int | None = None,
    settle: Settle | None = None,
    within: tuple[Array, Array] | None = None,
    warp: InputWarping | None = None,
) -> _Choice | None:
    """Choose up to `most` promising points within `radius` of the start, without calling `box`.

    `neighbours` come nearest first, and may hold failures, which are avoided. The variables
    should have similar ranges. `pending` are points that other workers are evaluating. By default
    the goal is to add hypervolume to the neighbours, the radius is their median distance, and the
    kernels' `settings` are learned from them. `settle` moves candidates to the points that they
    stand for, and says which of those may be evaluated. `within` are narrower bounds than the box.
    With a `warp` of the unit box, the radius and the settings are in its coordinates.
    """
    if warp:
        start, neighbours = warp.point(start), warp.points(neighbours)
        pending = None if pending is None else warp(pending)
        within = within and (warp(within[0]), warp(within[1]))
        settle = settle and partial(_settle_warped, settle, warp)
    known, count = neighbours.successful(), len(start.x)
    if len(known) < 2:
        return None
    categorical = np.zeros(count, bool) if categorical is None else categorical
    sample = Sample(start, known, categorical)
    if settings is None:
        (kernels := Kernels()).learn(sample, 20)
        settings = kernels.settings
    if goal is None:
        goal = Goal(known.F[known.feasible], known.F.min(axis=0), np.ptp(known.F, axis=0) + 1e-100)
    if radius is None:
        radius = np.median(np.linalg.norm(sample.where.offsets, axis=1))
    levels = np.zeros(count, np.int64) if box.levels is None else box.levels
    lower, upper = within or (box.lower, box.upper)
    bounds = lower - start.x, upper - start.x
    region = Region(start.x, *bounds, levels, categorical, float(radius))
    with one_thread():
        search = _Search(start, neighbours, sample, settings, region, goal, box.tolerance)
        search.settle = settle
        if pending is not None:
            search.expect(pending - start.x)
        reseed(secrets.randbits(32) if seed is None else seed % 2**32)
        found = search.several(min(most, MOST_POINTS) if goal.has_room_for_several else 1)
    if not found:
        return None
    X = start.x + np.array([offset for offset, _ in found])
    X = X.clip(box.lower, box.upper)
    length = float(np.linalg.norm(X[0] - start.x))
    return _Choice(warp.inverse(X) if warp else X, found[0][1], start, goal, length)


def _settle_warped(settle: Settle, warp: InputWarping, U: Array) -> tuple[Array, Array]:
    X, is_allowed = settle(warp.inverse(U))
    return warp(X), is_allowed


@cache
def warm_up() -> None:
    """Compile the search once and cache it, where many workers would each do so at once."""
    X = np.array([[0.5, 0.5], [0.25, 0.5], [0.5, 0.75], [0.75, 0.25]])
    known = Points.from_values(X, X, 2)
    model_search(known[0], known, Evaluator(lambda x: x, 2), seed=0)
    Goal(X, np.zeros(2), np.ones(2)).merits(X + 1)


class _Search:
    """Works on offsets from the start."""

    def __init__(
        self,
        start: Point,
        neighbours: Points,
        sample: Sample,
        settings: Sequence[Array],
        region: Region,
        goal: Goal,
        tolerance: float,
    ) -> None:
        self.model = Surrogate(sample, settings)
        self.region, self.goal, self.tolerance = region, goal, tolerance
        self.known = sample.where.offsets
        self.taken, self.failed = neighbours.X - start.x, neighbours.failed
        self.objectives, self.inequalities = len(start.f), len(start.g)
        self.constraint_scale = sample.spread[self.objectives :]
        self.settle: Settle | None = None

    def expect(self, pending: Array) -> None:
        """Count on what other workers are evaluating nearby, so as not to chase the same spot."""
        distances = (pending**2).sum(axis=1)
        rows = np.argsort(distances)[:EXPECTED]
        pending = pending[rows[distances[rows] < 2 * (self.known**2).sum(axis=1).max()]]
        if len(pending):
            self.count_on(pending, self.model.predict(pending))

    def count_on(self, offsets: Array, values: Array) -> None:
        expected = values[self.violations(values) == 0, : self.objectives]
        self.goal = replace(self.goal, front=np.concatenate([self.goal.front, expected]))
        self.taken = np.concatenate([self.taken, offsets])
        self.failed = np.concatenate([self.failed, np.zeros(len(offsets), bool)])

    def violations(self, values: Array) -> Array:
        if not len(self.constraint_scale):
            return np.zeros(len(values))
        excess = values[:, self.objectives :].copy()
        excess[:, self.inequalities :] = np.abs(excess[:, self.inequalities :]) - self.tolerance
        return (np.maximum(excess, 0) / self.constraint_scale).sum(axis=1)

    def several(self, count: int) -> list[tuple[Array, Array]]:
        """Offsets and their predicted values. Each is the best given those before it.

        The later ones are picked from the candidates that finding the first has tried.
        """
        if not (tried := self.explore()):
            return []
        candidates, values = tried[-1]
        found: list[tuple[Array, Array]] = []
        while len(values):
            row = self.winner(values)
            found.append((candidates[row], values[row]))
            if len(found) == count:
                break
            self.count_on(candidates[[row]], values[[row]])
            candidates, values = map(np.concatenate, zip(*tried, strict=True))
            is_open = self.are_open(candidates)
            candidates, values = candidates[is_open], values[is_open]
        return found

    def are_open(self, candidates: Array) -> Array:
        return are_open(candidates, self.taken, self.failed, CLOSEST * self.region.radius)

    def explore(self) -> list[tuple[Array, Array]]:
        """Each round's open candidates and their predicted values. The last round has the best."""
        here, region = np.zeros(len(self.region.centre)), self.region
        J = self.model.jacobian(here)
        axes, curvatures = self.curvatures(J)
        tried: list[tuple[Array, Array]] = []
        kept: list[Array] = []
        for turn in range(ROUNDS):
            if tried:
                here = tried[-1][0][self.winner(tried[-1][1])]
                kept = [here[None]]
            J = self.model.jacobian(here) if turn else J
            slopes = self.weights(J) @ J[: self.objectives]
            steps = descents(region, here, slopes, axes, curvatures, DESCENTS)
            others = wanderings(region, here, self.known, WANDERINGS)
            candidates = confine(region, np.concatenate([*kept, steps, others]))
            values = self.model.predict(candidates)
            self.repair(candidates, values, J[self.objectives :])
            if self.settle:
                settled, is_allowed = self.settle((region.centre + candidates).clip(0, 1))
                candidates = settled[is_allowed] - region.centre
                values = self.model.predict(candidates)
            if (is_open := self.are_open(candidates)).any():
                tried.append((candidates[is_open], values[is_open]))
        return tried

    def winner(self, values: Array) -> np.integer:
        if not len(self.constraint_scale):
            return self.goal.merits(values).argmax()
        violations = self.violations(values)
        rows = np.flatnonzero(violations == 0)
        if not len(rows):
            return violations.argmin()
        return rows[self.goal.merits(values[rows, : self.objectives]).argmax()]

    def weights(self, J: Array) -> Array:
        """Rows that turn the objectives into the functions to descend: the goal's sum, or each
        objective scaled to a unit slope."""
        if self.goal.weights is not None:
            return (self.goal.weights / self.goal.span)[None]
        return np.diag(1 / (np.sqrt((J[: self.objectives] ** 2).sum(axis=1)) + 1e-100))

    def curvatures(self, J: Array) -> tuple[Array, Array]:
        if J.shape[1] > NEWTON_VARIABLES:
            return np.empty((0, J.shape[1])), np.empty(0)
        weights = self.weights(J).sum(axis=0)
        curvatures, axes = np.linalg.eigh(self.model.hessian(weights / weights.max()))
        return np.ascontiguousarray(axes.T), np.abs(curvatures) / (
            np.abs(curvatures).max() + 1e-300
        )

    def repair(self, candidates: Array, values: Array, J: Array) -> None:
        """Move candidates onto the constraints that they break, by two Gauss-Newton steps."""
        region, scale, count = self.region, self.constraint_scale, self.inequalities
        for _ in range(2 if len(J) else 0):
            if not len(rows := np.flatnonzero(self.violations(values) > 0)):
                return
            X, residuals = candidates[rows], values[rows, self.objectives :] / scale
            # Aim just inside an inequality.
            residuals[:, :count] = np.maximum(residuals[:, :count] * 1.02 + 1e-4, 0)
            used = np.argsort(-np.abs(residuals).max(axis=0))[: min(X.shape[1] + 2, 20)]
            freedom = np.where((X > region.lower) & (X < region.upper), 1, ON_A_BOUND)
            freedom[:, region.levels > 0] *= ON_A_BOUND
            A = (J / scale[:, None])[used] * (residuals[:, used, None] != 0) * freedom[:, None]
            gram = A @ A.transpose(0, 2, 1)
            gram += (1e-9 * gram.max(axis=(1, 2), keepdims=True) + 1e-30) * np.eye(len(used))
            moves = (np.linalg.solve(gram, residuals[:, used, None]) * A).sum(axis=1)
            candidates[rows] = X = confine(region, X - moves * freedom)
            values[rows] = self.model.predict(X)
