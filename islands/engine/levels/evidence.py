"""What a run's results say so far of the truth, and of how each cheaper level relates to it."""

from collections import Counter

import numpy as np

from islands.analysis.levels import Pairs, Twins, are_broken
from islands.analysis.pareto import front_rows
from islands.problem.region import ObjectiveTransform
from islands.record.history import GIVEN, HistoryTable
from islands.search.archive.front import Front
from islands.search.levels.calibration import ENOUGH, Calibration, places_of
from islands.search.levels.stopping import Rung
from localsearch.parts.points import Array, Points

OFTEN, MOSTLY = 0.2, 0.7  # of the latest finished designs
FAITHFUL = 0.99  # a value that is so correlated with the truth cannot mislead


class Evidence:
    """It is as of the last `catch_up`.

    Attributes:
        fronts: Of the last level, for each value of a parameter.
    """

    def __init__(self, history: HistoryTable, transform: ObjectiveTransform) -> None:
        self.history, self.transform, self.twins = history, transform, Twins(history)
        no_points = self.outcomes(history.values[:0])
        self.fronts = [Front(no_points) for _ in range(max(history.schema.space.slices, 1))]
        self._calibrations: dict[int, Calibration] = {}
        self._rungs: dict[int, Rung] = {}
        self.screening: Counter[int] = Counter()  # by level, the results that have any value
        self.given: Counter[int] = Counter()  # those of them that the user gave
        self._seen = 0
        self.catch_up()

    def catch_up(self) -> None:
        history = self.history
        if self._seen == len(history):
            return
        self.twins.catch_up()
        rows, self._seen = np.arange(self._seen, len(history)), len(history)
        is_true = history.levels[rows] == history.last
        cheap = rows[~is_true & np.isfinite(history.readings[rows]).any(axis=1)]
        self.screening.update(history.levels[cheap].tolist())
        self.given.update(history.levels[cheap[history.has_operator(GIVEN, cheap)]].tolist())
        if is_true.any() or any(self.twins.keys[row] in self.twins.finished for row in rows):
            self._calibrations, self._rungs = {}, {}
        rows = rows[is_true & ~history.is_outside(rows)]
        for index in set(history.slices(rows).tolist()):
            own = rows[history.slices(rows) == index]
            self.fronts[index].add(self.outcomes(history.values[own]))

    def outcomes(self, values: Array) -> Points:
        return self.transform.points(np.empty((len(values), 0)), values)

    def places(self, rows: Array) -> Array:
        return places_of(self.history.schema.space, self.history.designs[rows])

    def _whole(self, pairs: Pairs) -> tuple[Array, Array, Array]:
        rows, cheap = pairs
        truth = self.history.values[rows]
        is_whole = np.isfinite(truth).all(axis=1)
        return self.places(rows[is_whole]), cheap[is_whole], truth[is_whole]

    def calibration(self, level: int) -> Calibration:
        if level not in self._calibrations:
            self._calibrations[level] = Calibration(*self._whole(self.twins.pairs(level)))
        return self._calibrations[level]

    def rung(self, level: int) -> Rung:
        if level not in self._rungs:
            history, (rows, cheap) = self.history, self.twins.pairs(level)
            leads = np.isin(rows, front_rows(history, rows))
            F, slices = self.outcomes(cheap).F, history.slices(rows)
            leaders = [F[leads & (slices == index)] for index in range(len(self.fronts))]
            self._rungs[level] = Rung(self.calibration(level), leaders)
        return self._rungs[level]

    def predicted(self, rows: Array, calibrations: dict[int, Calibration] | None = None) -> Array:
        """The truth of rows at cheaper levels, by these calibrations or else by the latest."""
        values, levels = self.history.readings[rows], self.history.levels[rows]
        for level in set(levels.tolist()):
            own = levels == level
            model = self.calibration(level) if calibrations is None else calibrations.get(level)
            if model:
                values[own] = model(self.places(rows[own]), values[own])
        return values

    def misleads(self, level: int, needed: float, count: int) -> bool:
        """Whether it says too little about the latest of the first `count` finished designs.

        The truth is predicted twice, with and without the level's values. They must remove the
        `needed` part of the error, in each objective and in each constraint that binds.
        """
        history, pairs = self.history, self.twins.pairs(level, count)
        rows = pairs.rows
        if len(rows) < ENOUGH:
            return False
        if history.schema.outcomes(history.values[rows[-ENOUGH:]]).failed.mean() > MOSTLY:
            return True
        places, cheap, truth = self._whole(pairs)
        if len(truth) < ENOUGH:
            return False
        matters = are_broken(history.schema, truth[-2 * ENOUGH :]).mean(axis=0) > OFTEN
        matters[: len(history.schema.objectives)] = True
        without = Calibration(places, np.zeros_like(truth), truth).doubt
        is_idle = Calibration(places, cheap, truth).doubt > (1 - needed) * without
        return bool((is_idle & matters & _differ(cheap[-2 * ENOUGH :], truth[-2 * ENOUGH :])).any())


def _differ(cheap: Array, truth: Array) -> Array:
    """For each value, whether the truth varies in a way that the cheap level does not follow."""
    covariance = ((cheap - cheap.mean(axis=0)) * (truth - truth.mean(axis=0))).mean(axis=0)
    follows = covariance > FAITHFUL * cheap.std(axis=0) * truth.std(axis=0)
    return (np.ptp(truth, axis=0) > 0) & ~follows
