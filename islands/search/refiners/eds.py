"""Enhanced Directed Search on an island (Laredo 2015), with a task for each step along the front.

The thesis has one spacing, in the objectives' own units. Here it is a share of the front's range,
and is halved each time that the front is covered, so a run has an even front whenever it ends.
Any of the run's best points that lies away from what is covered starts a new piece.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.search.context import Context, Unsuitable
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.variation import probability
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.eds.geometry import Boxes, Frame
from localsearch.eds.search import reach_front, step_along_front
from localsearch.eds.steps import Settings
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.scale import Scale

MOST_SOLUTIONS = 2000
MOST_SLOPES = 4_000_000  # numbers in the Jacobians that are kept
MOST_LEGS = 6  # tasks for one descent
CANDIDATES = 8  # points of the front that are looked at for a new piece, each turn
PROBE = 1e-5  # a point this near to another of its search only served for a slope


@dataclass(eq=False)
class _Task:
    target: Array  # the objectives that it expects to reach
    seen: list[Array]
    legs: int = 0  # of a descent so far; 0 for a step along the front


@dataclass(eq=False)
class _Cover:
    """The solutions at one spacing, and the steps that are left to take from them."""

    settings: Settings
    boxes: Boxes
    visited: Array  # objectives of the solutions, and of what was tried in vain
    solutions: deque[Frame]
    queue: deque[Frame]
    steps: list[tuple[Frame, Array]] = field(default_factory=list)

    def distances(self, F: Array, f: Array) -> Array:
        """From each row to f, in spacings."""
        with np.errstate(over="ignore"):
            gaps = np.clip((F - f) / self.settings.scale / self.settings.spacing, -1e9, 1e9)
        return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def _first_units(F: Array) -> Array:
    """A population's range, short of penalty values. Units that are too large cost little."""
    low, span = Scale.of(F)
    typical = np.quantile(F, 0.5, axis=0, method="lower") - low
    return np.where(typical > 0, np.minimum(span / 8, typical) * 8, span)


class Eds(Refiner):
    """Spreads a host's points along the front. Choices stay as they are.

    Args:
        spacing: The finest distance between solutions, as a share of the front's range.
        cosine: Of the widest angle between a corrector's step and its target.
        radius: Known points this near, in the unit box, take the place of probes.
    """

    adaptive = True

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        spacing: float = 0.001,
        cosine: float = 0.8,
        radius: float = 0.01,
    ) -> None:
        super().__init__(host, context)
        description = context.description
        fixed = description.categorical | (description.levels == 1)
        if context.objectives < 2:
            raise Unsuitable("Enhanced Directed Search follows a front, and one objective has none")
        if fixed.all():
            raise Unsuitable("Enhanced Directed Search needs a real or an integer variable")
        self.finest = max(
            accepted.positive_number("spacing", probability("spacing", spacing)), 1e-9
        )
        doublings = max(int(np.log2(0.1 * context.objectives / self.finest)), 0)
        # A corrector that stalls, as at a kink, is judged by dominance in place of δ.
        self._first = Settings(
            self.finest * 2**doublings,
            cosine=probability("cosine", cosine),
            radius=probability("radius", radius),
            max_delta=np.inf,
            fixed=fixed,
        )
        slopes = context.variables * (
            context.objectives + description.inequalities + description.equalities
        )
        self._capacity = int(np.clip(MOST_SLOPES // slopes, 10, MOST_SOLUTIONS))
        self._allowance = 4 * (6 + (0 if description.has_jacobian else int((~fixed).sum())))
        self._cover: _Cover | None = None
        self._tasks: list[_Task] = []
        self._descents: deque[tuple[Point, int]] = deque()  # to go on with, and their legs so far
        self._pause = 0

    def plan(self) -> Search | None:
        if self._pause:
            self._pause -= 1
            return None
        if self._cover is None:
            scale = _first_units(self.host.population.F)
            self._cover = self._lay_out(replace(self._first, scale=scale), [])
        if self._descents:
            return self._descent(self._cover, *self._descents.popleft())
        if search := self._next_step(self._cover) or self._new_piece(self._cover):
            return search
        if all(task.legs for task in self._tasks) and (self._cover.solutions or not self._tasks):
            self._covered(self._cover)
        return None

    def _covered(self, cover: _Cover) -> None:
        """Go over the front again, at half the spacing and in units of its range as now known."""
        settings = cover.settings
        solutions = [s for s in cover.solutions if not self._is_outdone(cover, s.point.f)]
        if solutions:
            span = np.ptp([s.point.f for s in solutions], axis=0)
            settings = replace(settings, scale=np.maximum(span, settings.scale / 4))
        if solutions and 2 * len(solutions) <= self._capacity and settings.spacing > self.finest:
            self._cover = self._lay_out(replace(settings, spacing=settings.spacing / 2), solutions)
            if len(solutions) <= self.context.objectives:
                return  # the steps were too long to cover anything
        else:
            cover.solutions = deque(solutions, self._capacity)
        self._look_elsewhere()

    def _look_elsewhere(self) -> None:
        """Leave a generation to the host."""
        self._pause = self.host.size

    def _lay_out(self, settings: Settings, solutions: list[Frame]) -> _Cover:
        settings, objectives = (
            replace(settings, min_delta=settings.spacing / 100),
            self.context.objectives,
        )
        boxes = Boxes.of_diagonal(settings.spacing, objectives, settings.scale)
        visited = np.array([s.point.f for s in solutions]).reshape(-1, objectives)
        for f in visited:
            boxes.add(f)
        kept, queue = deque(solutions, self._capacity), deque(solutions, self._capacity)
        return _Cover(settings, boxes, visited, kept, queue)

    def _next_step(self, cover: _Cover) -> Search | None:
        settings = cover.settings
        while cover.steps or cover.queue:
            if not cover.steps:
                old = cover.queue.popleft()
                if not self._is_outdone(cover, old.point.f):
                    units = settings.spacing, settings.scale
                    frame = Frame.at(old.point, old.jacobian, (0, 1), *units, settings.fixed)
                    cover.steps = [(frame, tangent) for tangent in frame.tangents()]
                continue
            parent, tangent = cover.steps.pop()
            target = parent.point.f + settings.spacing * settings.scale * tangent
            if self._is_open(cover, target, 0.6):
                near = Boxes(cover.boxes.sides)
                for f in cover.visited[cover.distances(cover.visited, target) < 3]:
                    if f in cover.boxes:
                        near.add(f)
                options = {"parent": parent, "tangent": tangent, "covered": near}
                return self._search(cover, step_along_front, parent.point, target, 0, options)
        return None

    def _new_piece(self, cover: _Cover) -> Search | None:
        if sum(task.legs > 0 for task in self._tasks) > self.context.workers // 4:
            return None
        front = self.context.memory.front.points
        for row in self.rng.permutation(len(front))[:CANDIDATES]:
            if self._is_open(cover, front.F[row], 1.5):
                return self._descent(cover, front[row], 0)
        return None

    def _descent(self, cover: _Cover, start: Point, legs: int) -> Search:
        return self._search(cover, reach_front, start, start.f, legs + 1, {})

    def _search(
        self, cover: _Cover, method: Any, start: Point, target: Array, legs: int, options: dict
    ) -> Search:
        self._tasks.append(task := _Task(target, [start.x], legs))
        neighbours = self.context.memory.neighbours(start.x, min(2 * len(start.x) + 4, 200))
        options |= {"settings": cover.settings, "seed": self.context.seed()}
        return Search(method, start, neighbours, self._allowance, options, task)

    def _is_open(self, cover: _Cover, f: Array, spacings: float) -> bool:
        F = np.vstack([cover.visited, *(task.target for task in self._tasks)])
        return bool((cover.distances(F, f) > spacings).all())

    def _is_outdone(self, cover: _Cover, f: Array) -> bool:
        """Whether a point of the run dominates f by a margin, as on a local front."""
        front = self.context.memory.front.points
        better = front.F[(front.F <= f).all(axis=1) & front.feasible]
        return bool((cover.distances(better, f) > 0.5).any())

    def tell(self, points: Points, tag: _Task) -> None:
        # Probes would crowd a population with copies of one point.
        rows = []
        for row, x in enumerate(points.X):
            if np.abs(np.array(tag.seen) - x).max(axis=1).min() > PROBE:
                tag.seen.append(x.copy())
                rows.append(row)
        if rows:
            super().tell(points.take(rows), tag)

    def finish(self, tag: _Task, outcome: Frame | Point | None) -> None:
        cover = self._cover
        assert cover is not None
        self._tasks.remove(tag)
        if isinstance(outcome, Point) and tag.legs < MOST_LEGS:
            self._descents.append((outcome, tag.legs))
        reached = [tag.target] if tag.legs or outcome is None else []
        if isinstance(outcome, Frame) and outcome.point.feasible:
            reached.append(f := outcome.point.f)
            if f not in cover.boxes:
                cover.boxes.add(f)
                cover.solutions.append(outcome)
                cover.queue.append(outcome)
        cover.visited = np.vstack([cover.visited, *reached])[-4 * MOST_SOLUTIONS :]
        self._widen(cover)

    def _widen(self, cover: _Cover) -> None:
        """Go back to long steps on a front that has proved much wider than the units in use."""
        solutions, scale = list(cover.solutions), cover.settings.scale
        # A long list is sampled, to keep the cost level.
        F = [s.point.f for s in solutions[:: -1 - len(solutions) // 50]]
        if F and ((span := np.ptp(F, axis=0)) / 2 > scale).any():
            settings = replace(self._first, scale=np.maximum(span, scale))
            self._cover = self._lay_out(settings, solutions)


class Alone(Eds):
    """The island `eds`: it has every turn that it can use, and restarts when a piece is covered."""

    adaptive = False
    _restarts: tuple[Array, ...] = ()

    def _look_elsewhere(self) -> None:
        """Also descend from a known point far from the best ones and from earlier restarts."""
        super()._look_elsewhere()
        known = self.context.memory.points.successful()
        if len(known) and not self._tasks:
            known = known.take(self.rng.permutation(len(known))[:200])
            avoided = np.vstack([self.host.population.X[:50], *self._restarts])
            gaps = np.array([((known.X - x) ** 2).sum(axis=1) for x in avoided]).min(axis=0)
            start = known[gaps.argmax()]
            self._restarts = *self._restarts[-50:], start.x
            self._descents.append((start, 0))
