"""The evaluations that one point's derivatives need, handed out one at a time."""

from dataclasses import replace

from islands.search.context import Brief
from islands.search.team.base import is_at
from localsearch.parts.evaluator import AllowanceSpent, Evaluator
from localsearch.parts.expansion import Expansion, expand
from localsearch.parts.points import Array, Point, Points


class Probes:
    """`earlier` is an expansion nearby, whose curvature is carried over."""

    def __init__(self, point: Point, earlier: Expansion | None, brief: Brief) -> None:
        self.point, self._earlier, self._are_needed = point, earlier, not brief.has_jacobian
        counts = brief.objectives, brief.inequalities
        # A dry run on a constant function shows which points `expand` asks for.
        dry_run = Evaluator(lambda _: point.values, *counts, 0, 1, levels=brief.levels)
        if self._are_needed:
            expand(point, dry_run, earlier)
        self.unsent = [probe.x for probe in dry_run.evaluated]
        self.awaited = len(self.unsent)
        self._answers = replace(dry_run, limit=0)

    def record(self, x: Array, result: Points) -> None:
        if is_at(result.X, x):
            self._answers.remember(replace(result, X=x[None]))

    def derivatives(self) -> list[Expansion] | None:
        """What a step from the point needs to know, or None if the probes did not give it."""
        if not self._are_needed:
            return [self._earlier] if self._earlier else []
        try:
            expansion = expand(self.point, self._answers, self._earlier)
        except AllowanceSpent:  # a probe was a repeat, so it was moved or never run
            return None
        return [expansion] if expansion else None
