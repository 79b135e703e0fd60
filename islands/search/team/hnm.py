"""Hypervolume Newton steps (Sosa 2017, ch. 4) on one leader, with its probes on all workers.

In one task, a step's probes run one after another, and the other workers have overtaken its point
before it moves. Here each probe is a task of its own, and only the line search waits for results.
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
from localsearch.hnm.search import Polished, hnm
from localsearch.parts.evaluator import AllowanceSpent, Evaluator, fingerprint
from localsearch.parts.expansion import Expansion, expand
from localsearch.parts.points import Array, Point, Points

WORTHWHILE = 0.1  # a point takes another step if the last added this part to its own hypervolume
TRIALS = 6  # of the line search
DRAWS = 4  # for a leader that has not had a step yet
ROUNDING = 1e-9  # by which a probe may move on its way to the user's units and back


class _Probes:
    """The evaluations that the derivatives at one point need."""

    def __init__(self, point: Point, earlier: Expansion | None, context: Context) -> None:
        self.point, self.earlier = point, earlier
        brief = context.brief
        counts = brief.objectives, brief.inequalities
        # A dry run on a constant function shows which points `expand` asks for.
        dry_run = Evaluator(lambda _: point.values, *counts, 0, 1, levels=brief.levels)
        if not brief.has_jacobian:
            expand(point, dry_run, earlier)
        self.unsent = [probe.x for probe in dry_run.evaluated]
        self.awaited = len(self.unsent)
        self._answers = replace(dry_run, limit=0)

    def record(self, x: Array, result: Points) -> None:
        if np.abs(result.X - x).max() < ROUNDING:
            self._answers.remember(replace(result, X=x[None]))

    def expansion(self) -> Expansion | None:
        try:
            return expand(self.point, self._answers, self.earlier)
        except AllowanceSpent:  # a probe was a repeat, so it was moved or never run
            return None


@dataclass(frozen=True, eq=False)
class _Probe:
    of: _Probes
    x: Array


class LeadHnm(FromLeaders):
    """One point moves at a time. After searches that came to nothing, it rests ever longer."""

    stand_in = "lead-child"

    def __init__(self, host: Algorithm, context: Context) -> None:
        super().__init__(host, context)
        brief = context.brief
        if brief.noisy or brief.domain or obstacle(context):
            raise Unsuitable("its probes would tell nothing, or cost too much")
        self._curvatures = Curvatures(host.size)
        self._tried: Recent[bool] = Recent()
        self._probes: _Probes | None = None
        self._is_stepping = False
        self._failures = 0  # in a row
        self._rest = 0  # turns

    def plan(self) -> Search | None:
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
            point = self.leader()[0]
            if fingerprint(point.x) not in self._tried:
                self._begin(point)
                return

    def _begin(self, point: Point) -> None:
        context = self.context
        (earlier,) = self._curvatures.nearest(point.x[None]) or (None,)
        probes = _Probes(point, earlier, context)
        if probes.awaited + TRIALS < (1 - context.progress) * context.budget:
            self._tried[fingerprint(point.x)] = True
            self._probes = probes

    def _step(self, probes: _Probes) -> Search | None:
        self._probes, point, brief = None, probes.point, self.context.brief
        expansion = probes.earlier if brief.has_jacobian else probes.expansion()
        if expansion is None and not brief.has_jacobian:
            self._give_up()
            return None
        population = self.host.population
        # Points that have overtaken it meanwhile would leave it no hypervolume to raise.
        is_ahead = (population.F <= point.f).all(axis=1)
        is_copy = are_copies(population.X, point.x)
        fixed = population.take(nondominated(population) & ~is_ahead & ~is_copy)
        options = {"iterations": 1, "known": [expansion] if expansion else []}
        self._is_stepping = True
        return Search(hnm, Points.of([point]), fixed, TRIALS * trials_of(brief), options, point)

    def tell(self, points: Points, tag: _Probe | Point) -> None:
        if isinstance(tag, _Probe):
            tag.of.record(tag.x, points)

    def finish(self, tag: _Probe | Point, outcome: Polished | None) -> None:
        if isinstance(tag, _Probe):
            tag.of.awaited -= 1
            return
        self._is_stepping = False
        if outcome is None or len(outcome.volumes) < 2:
            self._give_up()
            return
        self._failures = 0
        self.host.adopt(outcome.points)
        self._curvatures.add(outcome.expansions)
        before, after = outcome.volumes
        if after > (1 + WORTHWHILE) * before:
            self._begin(outcome.points[0])

    def _give_up(self) -> None:
        self._curvatures.clear()
        self._rest = (2**self._failures - 1) * probes_of(self.context.brief)
        self._failures += 1
