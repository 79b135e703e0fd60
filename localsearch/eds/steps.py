"""The moves of Enhanced Directed Search (Laredo 2015): predictor, corrector and first descent."""

from dataclasses import dataclass

import numpy as np

from localsearch.eds.geometry import RANK, Boxes, Frame, steer
from localsearch.eds.probes import Prober
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.subspace import unit

MOST_ITERATIONS = 50
MOST_RESCALINGS = 3
MOST_RESTORATIONS = 4
BACKTRACKING = 0.1, 0.6  # the range of ρ (Alg. 2)


@dataclass(frozen=True, eq=False)
class Settings:
    """The thesis's parameters, in the units of the variables and of the objectives over `scale`.

    Args:
        spacing: τ, the wanted distance between solutions in objective space.
        cosine: ε, of the widest angle between a corrector's step and its aim.
        min_delta: The corrector ends when δ, the squared rate of improvement, is below this.
        max_delta: If it stalls first, its point is accepted when δ is below this.
        min_step: Its line search stalls at this length.
        edge: A point whose normal has a weight below this is past the front's edge. The thesis
            tests the largest weight, which misses a surface's edges. To cover a surface to its
            rim, use 1e-9.
        radius: N. Known points this near take the place of probes.
        dead_zone: λ. An integer variable with a smaller part in a step stays.
        integers: Marks the variables that take whole numbers, besides `evaluate.levels`.
        fixed: Marks the variables to leave alone.
        scale: A unit for each objective.
    """

    spacing: float
    cosine: float = 0.8
    min_delta: float = 1e-3
    max_delta: float = 1e-1
    min_step: float = 1e-4
    edge: float = 1e-3
    radius: float = 0.01
    dead_zone: float = 0.3
    integers: Array | bool = False
    fixed: Array | bool = False
    scale: Array | float = 1.0

    def __post_init__(self) -> None:
        for name in ("spacing", "min_delta", "min_step"):
            if not 0 < getattr(self, name) < np.inf:
                raise ValueError(f"{name} must be above 0 and finite, not {getattr(self, name)}")
        for name in ("cosine", "edge", "dead_zone"):
            if not 0 <= getattr(self, name) <= 1:
                raise ValueError(f"{name} must be from 0 to 1, not {getattr(self, name)}")
        for name in ("max_delta", "radius"):
            if not getattr(self, name) >= 0:
                raise ValueError(f"{name} must be at least 0, not {getattr(self, name)}")


def moved(x: Array, u: Array, t: float, cells: Array, dead_zone: float) -> Array:
    """x + tu, with discrete variables rounded away from x (Alg. 6).

    As printed their step ignores t; here it grows with t beyond one cell. If nothing would move,
    the variable with the largest part in u does.
    """
    if not (is_discrete := cells > 0).any():
        return x + t * u
    s = u * np.maximum(t / np.where(is_discrete, cells, 1), 1)
    jumps = np.where(np.abs(s) > dead_zone, np.sign(s) * np.ceil(np.abs(s) - 1e-9), 0)
    step = np.where(is_discrete, jumps * cells, t * u)
    if not step.any():
        largest = np.abs(u).argmax()
        step[largest] = np.sign(u[largest]) * cells[largest]
    return x + step


class Walker:
    """Takes the steps. Each raises `AllowanceSpent` when the evaluations run out."""

    def __init__(
        self,
        known: Points,
        evaluate: Evaluator,
        allowance: int,
        settings: Settings,
        seed: int | None = None,
    ) -> None:
        self.settings, self.rng = settings, np.random.default_rng(seed)
        self.bounds = evaluate.lower, evaluate.upper
        levels = np.zeros(known.X.shape[1]) if evaluate.levels is None else evaluate.levels
        self.cells = np.where(levels > 0, 1 / np.maximum(levels, 1), np.array(settings.integers))
        self.fixed = (levels == 1) | np.array(settings.fixed, bool)
        self.evaluate = Prober(evaluate, allowance, known, settings.radius, self.cells, self.fixed)
        self.reached: Point | None = None  # by a descent, in case it is cut short

    def frame(self, point: Point, borrow: bool = True) -> Frame | None:
        jacobian = self.evaluate.jacobian(point, borrow)
        return None if jacobian is None else self._frame(point, jacobian, self.fixed)

    def _frame(self, point: Point, jacobian: Array, held: Array) -> Frame:
        settings = self.settings
        return Frame.at(point, jacobian, self.bounds, settings.spacing, settings.scale, held)

    def advance(self, parent: Frame, tangent: Array, covered: Boxes) -> Frame | None:
        """The next solution in this direction, unless that part is covered or past the edge."""
        predictor = self.predict(parent, tangent)
        if predictor is None or predictor.f in covered:
            return None
        length = float(np.linalg.norm(predictor.x - parent.point.x))
        child = self.correct(predictor, None if parent.is_corner else -parent.weights, length)
        # The printed test, of the largest weight, misses the edges of a surface. This one is
        # far stricter, so it wants a far smaller `edge` than the thesis's to reach the rim.
        if child is None or child.weights.min() < self.settings.edge or child.point.f in covered:
            return None
        return child

    def predict(self, parent: Frame, tangent: Array) -> Point | None:
        """A point about τ away (Alg. 1). Unlike there, a step that is far off is taken again."""
        spacing, origin = self.settings.spacing, parent.point
        if (u := parent.heading(tangent)) is None:
            return None
        t, found = spacing / float(np.linalg.norm(parent.J @ u)), None  # Eq. 3.6
        for _ in range(1 + MOST_RESCALINGS):
            trial = self._trial(parent, u, t)
            if not trial.feasible:
                t /= 2
                continue
            distance, found = float(np.linalg.norm(self._change(origin, trial))), trial
            if 0.6 * spacing <= distance <= 1.7 * spacing:
                break
            # Where the distance falls short it often grows like a root of t, so lean further.
            ratio = spacing / max(distance, 1e-9 * spacing)
            t *= min(ratio**1.5, 100) if ratio > 1 else ratio
        return found

    def correct(self, point: Point, d: Array | None, t: float) -> Frame | None:
        """Follow d in objective space to a critical point (Alg. 3), or return None.

        Without d it follows the point's own normal, as a corner has none to hand down.
        Lattice points are seldom critical. When no jump helps, the discrete variables are held.
        A stall with slopes from neighbours is tried again with probes alone.
        """
        settings, held, borrow = self.settings, self.fixed, True
        frame = self.frame(point)
        for _ in range(MOST_ITERATIONS):
            if frame is None:
                return None
            d = -frame.weights if d is None else d
            free = frame if held is self.fixed else self._frame(frame.point, frame.jacobian, held)
            nu, delta = steer(free.reduced, d)
            if delta < settings.min_delta or (u := unit(nu)) is None:
                return frame
            better, next_t = self._line_search(free, u, t, d, settings.cosine)
            if better is not None:
                frame, t = self.frame(better, borrow), next_t
            elif self._jumps(u):
                held = self.fixed | (self.cells > 0)
            elif self.evaluate.has_borrowed:
                frame = self.frame(frame.point, borrow := False)
            else:
                return frame if delta < settings.max_delta else None
        return None

    def descend(self, point: Point) -> Frame | None:
        """Reach the front, which the thesis takes as given."""
        frame, t = self.frame(point), 0.0
        for _ in range(MOST_ITERATIONS):
            if frame is None:
                return None
            self.reached = frame.point
            if frame.point.feasible:
                better, t = self._descent_step(frame, t)
                if better is None and self.evaluate.has_borrowed:
                    frame = self.frame(frame.point, borrow=False)
                    continue
                if better is None:
                    break
            elif not (better := self._restored(frame.point, frame)).dominates(frame.point):
                return None
            self.reached = better
            frame = self.frame(better)
        return frame

    def _descent_step(self, frame: Frame, t: float) -> tuple[Point | None, float]:
        """A clearly better point and the next t: by any variables, or else by the real ones."""
        settings, frames = self.settings, [frame]
        if self.cells.any():
            frames.append(self._frame(frame.point, frame.jacobian, self.fixed | (self.cells > 0)))
        for free in frames:
            for u, slope in free.descents(settings.min_delta):
                better, next_t = self._longest_descent(
                    free, u, max(t, settings.spacing / slope / 4)
                )
                if better and -self._change(frame.point, better).min() > settings.spacing / 200:
                    return better, next_t
        return None, t

    def _line_search(
        self, frame: Frame, u: Array, t: float, d: Array | None, cosine: float = 0.0
    ) -> tuple[Point | None, float]:
        """A point whose change is near d (Alg. 2), or without d a dominating one; the next t."""
        shrink, first, origin = self.rng.uniform(*BACKTRACKING), t, frame.point
        # Below one cell, a shorter step makes the same jump.
        cell = self.cells[(self.cells > 0) & (u != 0)].min() if self._jumps(u) else 0.0
        while True:
            trial = self._trial(frame, u, t)
            if d is None:
                is_good = trial.dominates(origin)
            else:
                e = unit(self._change(origin, trial)) if trial.feasible else None
                is_good = e is not None and e @ d >= cosine * np.linalg.norm(d)
            if is_good:
                return trial, 2 * t if t == first else t
            if t * shrink < self.settings.min_step or t <= cell:
                return None, t
            t *= shrink

    def _longest_descent(self, frame: Frame, u: Array, first: float) -> tuple[Point | None, float]:
        """A line search that also lengthens its step, as a trial is cheaper than a Jacobian."""
        best, t = self._line_search(frame, u, first, None)
        for _ in range(MOST_ITERATIONS if t > first else 0):
            if best is None or not (further := self._trial(frame, u, t)).dominates(best):
                return best, t / 2
            best, t = further, 2 * t
        return best, t

    def _trial(self, frame: Frame, u: Array, t: float) -> Point:
        x = moved(frame.point.x, u * ~self.fixed, t, self.cells, self.settings.dead_zone)
        return self._restored(self.evaluate(x), frame)

    def _restored(self, point: Point, frame: Frame) -> Point:
        """Newton steps to just inside the constraints, in the real variables."""
        slopes, (lower, upper) = frame.jacobian[len(point.f) :], self.bounds
        for _ in range(MOST_RESTORATIONS):
            if point.feasible or point.failed:
                break
            rows = np.concatenate([point.g > 0, np.ones(len(point.h), bool)])
            excess = np.concatenate([1.1 * point.g + 1e-12, point.h])[rows]
            A = slopes[rows] * ((self.cells == 0) & ~self.fixed)
            step = -np.linalg.pinv(A, RANK) @ excess
            leaves = ((point.x <= lower) & (step < 0)) | ((point.x >= upper) & (step > 0))
            x = point.x - np.linalg.pinv(A * ~leaves, RANK) @ excess * A.any(axis=0)
            if not np.isfinite(x).all() or not (nearer := self.evaluate(x)).dominates(point):
                break
            point = nearer
        return point

    def _jumps(self, u: Array) -> bool:
        return bool((np.abs(u[self.cells > 0]) > 1e-9).any())

    def _change(self, start: Point, end: Point) -> Array:
        with np.errstate(over="ignore"):
            return np.clip((end.f - start.f) / self.settings.scale, -1e100, 1e100)
