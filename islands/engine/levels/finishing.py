"""Choosing which screened design is evaluated at the last level next."""

from typing import NamedTuple

import numpy as np

from islands.engine.levels.evidence import Evidence
from islands.problem.allowed import Check
from islands.record.history import GIVEN
from islands.search.archive.front import Front
from localsearch.model.goal import Goal
from localsearch.parts.points import Array, Points

SHORTLIST = 500  # screened designs that stay candidates, which keeps a choice quick in a long run
LATELY, NEARLY = 0.3, 0.8  # of the history, and of the best gain


class Best(NamedTuple):
    row: int
    adds_to_front: bool
    is_stalled: bool  # one nearly as good was known before the latest screening


class Candidates:
    """The screened designs that have not been finished."""

    def __init__(self, evidence: Evidence, check: Check, only_given: bool) -> None:
        self._evidence, self._check, self._only_given = evidence, check, only_given
        self._rows, self._seen = np.empty(0, int), 0

    def best(self, lowest: int, under_way: set[int]) -> Best | None:
        """Results below the level `lowest` do not count.

        The designs with the keys `under_way` count as found, at their predicted values.
        """
        evidence, history = self._evidence, self._evidence.history
        rows = self._open_rows(lowest)
        points = evidence.outcomes(evidence.predicted(rows))
        is_out = np.array([evidence.twins.keys[row] in under_way for row in rows.tolist()], bool)
        merits = np.zeros(len(rows))
        for index, front in enumerate(evidence.fronts):
            own = history.slices(rows) == index
            merits[own] = _merits(points.take(own), is_out[own], front)
        order = np.lexsort((points.violation, -merits))
        order = order[~is_out[order]][:SHORTLIST]
        self._rows = np.sort(np.r_[rows[order], rows[is_out]])
        if not len(order):
            return None
        gain, older = merits[order[0]], order[rows[order] < (1 - LATELY) * len(history)]
        is_stalled = merits[older].max(initial=0) >= NEARLY * gain > 0
        return Best(int(rows[order[0]]), bool(gain > 0), bool(is_stalled))

    def _open_rows(self, lowest: int) -> Array:
        history, twins = self._evidence.history, self._evidence.twins
        new, self._seen = np.arange(self._seen, len(history)), len(history)
        new = new[np.isfinite(history.readings[new]).all(axis=1)]
        new = new[history.has_operator(GIVEN, new)] if self._only_given else new
        new = new[self._check.space.holds(history.designs[new])]
        # What was given may lie off a step or a rule, and is not to be evaluated there.
        rows = np.r_[self._rows, new[self._check.allows(history.designs[new])]]
        rows = rows[history.levels[rows] >= lowest]
        return rows[
            np.array([twins.keys[row] not in twins.finished for row in rows.tolist()], bool)
        ]


def _merits(points: Points, is_out: Array, front: Front) -> Array:
    """The gain of each, or else minus how far it lags. Feasible ones come before all others."""
    found = front.points.join(points.take(is_out))
    if not points.feasible.any():
        return 1 / (1 + points.violation) - 1 / (1 + found.violation.min(initial=np.inf))
    hoped_for = Front(points.take(slice(0)))
    hoped_for.add(front.points.join(points))
    goal, F = Goal(found.F[found.feasible], *hoped_for.scale), points.F[points.feasible]
    gains, merits = goal.gains(F), np.full(len(points), -np.inf)
    merits[points.feasible] = np.where(gains > 0, gains, -goal.lags(F))
    return merits
