"""Results as the search sees them, and the repeats that a noisy problem needs."""

from collections import Counter
from typing import Any

import numpy as np

from islands.analysis import choosing
from islands.analysis.noise import Estimates
from islands.analysis.pareto import by_slice, front_rows, minimised
from islands.engine.levels.ladder import Ladder
from islands.problem.allowed import Check
from islands.problem.region import BEYOND, ObjectiveTransform
from islands.record.history import CONFIRM, GIVEN, INCOMPLETE, PENDING, UNTRIED, HistoryTable, Rows
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array, Points

STALE = 0.03  # of the history may arrive before its estimates are renewed
FIRST_REPEAT = 8  # results before it
# The share of the calls that go to repeats, before and after this much of the budget.
EARLY_SHARE, LATE, LATE_SHARE = 0.08, 0.75, 0.6
REPEATS_EACH, MOST_LEADERS = 6, 40
MOST_REORDERED = 2000  # given results. Of more, islands keep the latest, so their order counts.


class ResultsView:
    def __init__(
        self,
        history: HistoryTable,
        transform: ObjectiveTransform,
        check: Check,
        ladder: Ladder | None = None,
    ) -> None:
        self._history, self._transform, self._check = history, transform, check
        self._ladder = ladder

    def news_among(self, rows: Array) -> Array:
        """Those of these new rows that islands hear of."""
        if self._history.costs:
            rows = rows[[self._history.is_tried(row) for row in rows.tolist()]]
        return self._ladder.news_among(rows) if self._ladder else rows

    def known_rows(self) -> Array:
        """The rows for an island to begin with. One that has no result yet has not failed.

        Given results come in an order of their own, so that the user's cannot steer the search.
        """
        history = self._history
        rows = np.setdiff1d(np.arange(len(history)), history.rows_with(*UNTRIED))
        rows = self._ladder.most_telling(rows) if self._ladder else rows
        is_given = history.operator[rows] == GIVEN
        if len(given := rows[is_given]) <= MOST_REORDERED:
            keys = fingerprints(history.schema.space.to_unit(history.designs[given]))
            rows[is_given] = given[np.lexsort((*history.readings[given].T, keys))]
        return rows

    def points(self, rows: Rows) -> Points:
        unit = self._history.schema.space.to_unit(self._history.designs[rows])
        points = self._points(unit, rows)
        # A measurement just past a bound may be a parent, and hosts know only the box.
        if self._history.has_measurements:
            np.clip(points.X, 0, 1, out=points.X, where=~self._history.is_outside(rows)[:, None])
        return points

    def outcomes(self, rows: Rows) -> Points:
        """`points` without the designs."""
        return self._points(None, rows)

    def _points(self, unit: Array | None, rows: Rows) -> Points:
        values = self._values(rows)
        if self._ladder:
            values = self._ladder.calibrated(np.arange(len(self._history))[rows], values)
        X = np.empty((len(values), 0)) if unit is None else unit
        points = self._transform.points(X, values)
        if self._history.has_measurements and points.failed.any():
            ids = np.arange(len(self._history))[rows]
            if (is_begun := np.isin(ids, self._history.rows_with(INCOMPLETE))).any():
                points.put(is_begun, self._transform.incomplete(X[is_begun], values[is_begun]))
        if self._history.outside:
            points.violation[self._history.is_outside(rows) & ~points.failed] = BEYOND
        return points

    def _values(self, rows: Rows) -> Array:
        return self._history.values[rows]

    def repeat(self, budget: int, is_all_else_done: bool) -> list[Array]:
        """A design to evaluate again now, if one is due."""
        return []

    def expect_repeat(self, X: Array) -> None:
        """An earlier session ordered this one, and its result is still to come."""


class DenoisedView(ResultsView):
    """Shows estimates, with a margin on each inequality, so that no island chases a lucky draw."""

    def __init__(self, history: HistoryTable, *rest: Any) -> None:
        super().__init__(history, *rest)
        self._estimates = Estimates(history, len(history), quick=True)
        self._leaders = self._leading_rows()
        self._repeats = int((history.operator == CONFIRM).sum())
        waiting = history.designs[history.rows_with(PENDING)]
        self._ordered = Counter(self._keys(waiting))  # since the estimates were made

    def _current(self) -> Estimates:
        count = len(self._history)
        if count - len(self._estimates) > max(STALE * count, 3):
            self._ordered -= Counter(self._keys(self._history.designs[len(self._estimates) :]))
            self._estimates = Estimates(self._history, count, quick=True)
            self._leaders = self._leading_rows()
        return self._estimates

    def expect_repeat(self, X: Array) -> None:
        self._ordered.update(self._keys(X))
        self._repeats += 1

    def _keys(self, X: Array) -> list[int]:
        return fingerprints(self._history.schema.space.to_unit(X))

    def _values(self, rows: Rows) -> Array:
        estimates, rows = self._current(), np.arange(len(self._history))[rows]
        values, errors = np.empty((2, len(rows), self._history.values.shape[1]))
        is_old = rows < len(estimates)
        old = rows[is_old]
        values[is_old], errors[is_old] = estimates.values[old], estimates.errors[old]
        values[~is_old], errors[~is_old] = estimates.of_later(self._history, rows[~is_old])
        return estimates.cautious(values, errors)

    def _leading_rows(self) -> Array:
        """The front of the designs that may yet prove feasible, or else the nearest to that."""
        estimates, rows = self._estimates, self._estimates.candidates
        # A design that was measured off a step, a bound or a rule is not asked for again.
        rows = rows[self._check.allows(estimates.designs[rows])]
        hopeful = estimates.cautious(estimates.values[rows], estimates.errors[rows], 1.0)
        violation = estimates.schema.outcomes(hopeful).violation
        if not (violation == 0).any():
            return rows[np.argsort(violation)[:3]]
        return front_rows(estimates, rows[violation == 0], all_contend=True)

    def repeat(self, budget: int, is_all_else_done: bool) -> list[Array]:
        estimates, count = self._current(), len(self._history)
        spent = self._history.cost.sum() if self._ladder else count
        late = max(spent - LATE * budget, 0)
        due = EARLY_SHARE * (spent - late) + LATE_SHARE * late
        if not is_all_else_done and (spent < FIRST_REPEAT or self._repeats >= due):
            return []
        if not len(self._leaders):
            self._estimates = estimates = Estimates(self._history, count, quick=True)
            self._leaders = self._leading_rows()
        fronts = [part for part in by_slice(estimates, self._leaders) if len(part)]
        if not fronts:
            return []
        affordable = budget * (1 - LATE) * LATE_SHARE / REPEATS_EACH / len(fronts)
        each = int(np.clip(affordable, 2, MOST_LEADERS))
        rows = np.concatenate(
            [it[choosing.spread(minimised(estimates, it), each)] for it in fronts]
        )
        keys = self._keys(estimates.designs[rows])
        place = int((estimates.repeats[rows] + [self._ordered[key] for key in keys]).argmin())
        self._ordered[keys[place]] += 1
        self._repeats += 1
        return [estimates.designs[rows[place]]]
