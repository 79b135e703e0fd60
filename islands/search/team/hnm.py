"""Hypervolume Newton steps (Sosa 2017, ch. 4) on one leader, with its probes on all workers.

In one task, a step's probes run one after another, and the other workers have overtaken its point
before it moves. Here each evaluation is a task of its own, and the island works out the steps, as
each worker would first have to load the method's code. Only the user's jacobian needs a worker.

The probes are most of a step's cost. So the same derivatives also serve a fan of further steps,
each for a reference point of its own, which leads it to another part of the front. The fan takes
the turns in which the leader waits for results.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from islands.basics.tracebacks import describe
from islands.search.context import Context, Unsuitable
from islands.search.hosts.parts.base import Algorithm
from islands.search.hosts.parts.ranking import nondominated
from islands.search.messages import SEARCH_FAILED
from islands.search.recent import Recent
from islands.search.refiners.hnm import Curvatures, obstacle, probes_of, trials_of
from islands.search.refiners.parts.base import Search, at_point
from islands.search.team.base import FromLeaders, are_copies
from islands.search.team.probes import Probes
from islands.search.team.stepwise import Stepwise
from localsearch.hnm.search import Polished, hnm
from localsearch.parts.evaluator import fingerprint
from localsearch.parts.expansion import Expansion
from localsearch.parts.points import Array, Point, Points

WORTHWHILE = 0.1  # a point takes another step if the last added this part to its own hypervolume
TRIALS = 6  # of the line search
DRAWS = 4  # for a leader that has not had a step yet
FAN, FAN_TRIALS = 6, 2  # steps, and trials of each
REACH = 0.01, 10.0  # times the front's range: how far off a reference of the fan may lie
SHORT = 0.02  # of the box's width. Such a step is near an optimum, where breeding costs less
LONGEST_REST = 8  # times the probes of a step


@dataclass(frozen=True, eq=False)
class _Probe:
    of: Probes
    x: Array


# A search's tag: a probe, the step that a trial is for, or the start of a step in a worker.
Tag = _Probe | Stepwise | Point


class LeadHnm(FromLeaders):
    """One point moves at a time. After steps that were short or failed, it rests ever longer."""

    stand_in = "lead-child"

    def __init__(self, host: Algorithm, context: Context) -> None:
        super().__init__(host, context)
        brief = context.brief
        if brief.noisy or brief.domain or obstacle(context):
            raise Unsuitable("its probes would tell nothing, or cost too much")
        self._curvatures = Curvatures(host.size)
        self._tried: Recent[bool] = Recent()
        self._asked: Recent[bool] = Recent()
        self._probes: Probes | None = None
        self._trials: deque[Search] = deque()  # that steps under way wait for
        self._fan: list[Expansion] = []  # an entry for each step to come
        self._is_stepping = False
        self._letdowns = 0  # in a row
        self._rest = 0  # turns

    def plan(self) -> Search | None:
        return self._next_trial() or self._next_probe() or self._next_of_fan() or self._next_step()

    def _next_trial(self) -> Search | None:
        return self._trials.popleft() if self._trials else None

    def _next_probe(self) -> Search | None:
        if self._probes is None and not self._is_stepping:
            self._choose_point()
        if (probes := self._probes) is None or not probes.unsent:
            return None
        x = probes.unsent.pop()
        return self._visit(x, probes.point, _Probe(probes, x))

    def _next_of_fan(self) -> Search | None:
        while self._fan and not self._trials:
            step = self._fan_step(self._fan.pop())
            self._advance(Stepwise(step, self.context, self._asked))
        return self._next_trial()

    def _next_step(self) -> Search | None:
        if (probes := self._probes) is None or probes.awaited:
            return None
        self._probes = None
        if (known := probes.derivatives()) is None:
            self._after_step(probes.point, None)
            return None
        self._is_stepping = True
        step = self._own_step(probes.point, known)
        if self.context.brief.has_jacobian:  # which only a worker can call
            return step
        self._fan = known * FAN
        self._advance(Stepwise(step, self.context, self._asked))
        return self._next_trial()

    def _visit(self, x: Array, start: Point, tag: Tag) -> Search:
        return replace(at_point(x, start, self.context.no_points()), tag=tag)

    def _choose_point(self) -> None:
        self._rest = max(self._rest - 1, 0)
        if self._rest or not self.context.memory.front.feasible:
            return
        for _ in range(DRAWS):
            if self._begin(self.leader()[0]):
                return

    def _begin(self, point: Point) -> bool:
        context, key = self.context, fingerprint(point.x)
        if key in self._tried or key in context.probing:
            return False
        (earlier,) = self._curvatures.nearest(point.x[None]) or (None,)
        probes = Probes(point, earlier, context.brief)
        if probes.awaited + TRIALS >= (1 - context.progress) * context.budget:
            return False
        self._tried[key] = True
        context.probing.add(key)
        self._probes = probes
        return True

    def _own_step(self, point: Point, known: list[Expansion]) -> Search:
        population = self.host.population
        # Points that have overtaken it meanwhile would leave it no hypervolume to raise.
        is_ahead = (population.F <= point.f).all(axis=1)
        is_copy = are_copies(population.X, point.x)
        fixed = population.take(nondominated(population) & ~is_ahead & ~is_copy)
        allowance = TRIALS * trials_of(self.context.brief)
        options = {"iterations": 1, "known": known}
        return Search(hnm, Points.of([point]), fixed, allowance, options, point)

    def _fan_step(self, at: Expansion) -> Search:
        context = self.context
        low, high = np.log10(REACH)
        distances = 10 ** self.rng.uniform(low, high, context.objectives)
        reference = at.point.f + distances * context.memory.front.scale.span
        allowance = FAN_TRIALS * trials_of(context.brief)
        options = {"iterations": 1, "known": [at], "reference": reference}
        start = Points.of([at.point])
        return Search(hnm, start, context.no_points(), allowance, options)

    def _advance(self, step: Stepwise) -> None:
        """Queue the step's next trial, or conclude it. A step of the fan has no leader."""
        leader, x = step.search.tag, None
        try:
            x = step.advance()
        except Exception as error:
            self.context.notes.append(SEARCH_FAILED.format("lead-hnm", describe(error)))
        if x is None:
            self._conclude(leader, step.outcome)
        elif leader is None:
            self._trials.append(self._visit(x, step.start, step))
        else:  # its next probes wait for this trial
            self._trials.appendleft(self._visit(x, step.start, step))

    def tell(self, points: Points, tag: Tag) -> None:
        if isinstance(tag, _Probe):
            tag.of.record(tag.x, points)

    def finish(self, tag: Tag, outcome: Polished | None) -> None:
        if isinstance(tag, _Probe):
            tag.of.awaited -= 1
        elif isinstance(tag, Stepwise):
            self._advance(tag)
        else:
            self._conclude(tag, outcome)

    def _conclude(self, leader: Point | None, outcome: Polished | None) -> None:
        moved = outcome if outcome and len(outcome.volumes) > 1 else None
        if moved:
            self.host.adopt(moved.points)
        if leader is not None:
            self._after_step(leader, moved)

    def _after_step(self, start: Point, moved: Polished | None) -> None:
        self._is_stepping = False
        self.context.probing.discard(fingerprint(start.x))
        if moved is None:
            self._curvatures.clear()
            self._take_a_rest()
            return
        self._curvatures.add(moved.expansions)
        if self.context.brief.has_jacobian:
            self._fan = moved.expansions * FAN
        end, (before, after) = moved.points[0], moved.volumes
        if np.linalg.norm(end.x - start.x) < SHORT:
            self._take_a_rest()
            return
        self._letdowns = 0
        if after > (1 + WORTHWHILE) * before:
            self._begin(end)

    def _take_a_rest(self) -> None:
        self._rest = min(2**self._letdowns - 1, LONGEST_REST) * probes_of(self.context.brief)
        self._letdowns += 1
