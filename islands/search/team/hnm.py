"""Hypervolume Newton steps (Sosa 2017, ch. 4) on one leader, with its probes on all workers.

In one task, a step's probes run one after another, and the other workers have overtaken its point
before it moves. Here each probe is a task of its own, and only the line search waits for results.

The probes are most of a step's cost. So the same derivatives then serve a fan of further steps,
each for a reference point of its own, which leads it to another part of the front.
"""

from dataclasses import dataclass, replace

import numpy as np

from islands.search.context import Context, Unsuitable
from islands.search.hosts.parts.base import Algorithm
from islands.search.hosts.parts.ranking import nondominated
from islands.search.recent import Recent
from islands.search.refiners.hnm import Curvatures, obstacle, probes_of, trials_of
from islands.search.refiners.parts.base import Search, at_point
from islands.search.team.base import FromLeaders, are_copies
from islands.search.team.probes import Probes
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


# A search's tag: a probe, the start of the leader's own step, or the derivatives of one in the fan.
Tag = _Probe | Point | Expansion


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
        self._probes: Probes | None = None
        self._fan: list[Expansion] = []  # an entry for each step to come
        self._is_stepping = False
        self._letdowns = 0  # in a row
        self._rest = 0  # turns

    def plan(self) -> Search | None:
        if self._fan:
            return self._fan_step(self._fan.pop())
        if self._is_stepping:
            return None
        if self._probes is None:
            self._choose_point()
        if (probes := self._probes) is None:
            return None
        if probes.unsent:
            x = probes.unsent.pop()
            visit = at_point(x, probes.point, self.context.no_points())
            return replace(visit, tag=_Probe(probes, x))
        return None if probes.awaited else self._step(probes)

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

    def _step(self, probes: Probes) -> Search | None:
        self._probes, point = None, probes.point
        if (known := probes.derivatives()) is None:
            self._after_step(point, None)
            return None
        population = self.host.population
        # Points that have overtaken it meanwhile would leave it no hypervolume to raise.
        is_ahead = (population.F <= point.f).all(axis=1)
        is_copy = are_copies(population.X, point.x)
        fixed = population.take(nondominated(population) & ~is_ahead & ~is_copy)
        self._is_stepping = True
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
        return Search(hnm, start, context.no_points(), allowance, options, at, has_siblings=True)

    def tell(self, points: Points, tag: Tag) -> None:
        if isinstance(tag, _Probe):
            tag.of.record(tag.x, points)

    def finish(self, tag: Tag, outcome: Polished | None) -> None:
        if isinstance(tag, _Probe):
            tag.of.awaited -= 1
            return
        moved = outcome if outcome and len(outcome.volumes) > 1 else None
        if moved:
            self.host.adopt(moved.points)
        if isinstance(tag, Point):
            self._after_step(tag, moved)

    def _after_step(self, start: Point, moved: Polished | None) -> None:
        self._is_stepping = False
        self.context.probing.discard(fingerprint(start.x))
        if moved is None:
            self._curvatures.clear()
            self._take_a_rest()
            return
        self._curvatures.add(moved.expansions)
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
