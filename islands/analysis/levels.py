"""The designs that were evaluated at several levels, and how well those levels agree."""

from collections import defaultdict
from itertools import islice
from typing import NamedTuple

import moocore
import numpy as np

from islands.problem.schema import Schema
from islands.record.history import CANCELLED, OK, PENDING, HistoryTable
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

FEWEST, GOOD = 3, 10  # designs: to say anything of a level, and that count as good at least


class Pairs(NamedTuple):
    """Results of the last level, oldest first, with the same designs' values at a cheaper one."""

    rows: Array
    cheap: Array


class Twins:
    """A growing history's rows, by design and by level.

    Attributes:
        keys: The fingerprint of each row's design.
        finished: The first row at the last level of each design that has one, whatever came of it.
    """

    def __init__(self, history: HistoryTable) -> None:
        self._history = history
        self.keys: list[int] = []
        self.finished: dict[int, int] = {}
        self._cheap: dict[int, dict[int, int]] = defaultdict(dict)  # by level and key, the row
        self.catch_up()

    def catch_up(self) -> None:
        history, first = self._history, len(self.keys)
        self.keys += fingerprints(history.schema.space.to_unit(history.designs[first:]))
        for row in range(first, len(history)):
            key, level, status = self.keys[row], history.level_at(row), history.status_at(row)
            if level < history.last:
                if status == OK:
                    self._cheap[level][key] = row
            elif status not in (CANCELLED, PENDING):
                earlier = self.finished.setdefault(key, row)
                if status == OK and history.status_at(earlier) != OK:
                    self.finished[key] = row

    def row_at(self, level: int, key: int) -> int | None:
        return self._cheap[level].get(key)

    def pairs(self, level: int, count: int | None = None) -> Pairs:
        """Those that have all their values at the cheaper level. The truth may have failed.

        With a `count`, only among the first so many designs that were finished.
        """
        history, found = self._history, {}
        for key, row in islice(self.finished.items(), count):
            twin, on_the_way = self.row_at(level, key), history.passed.get(row, {})
            cheap = on_the_way.get(level) if twin is None else history.readings[twin]
            if cheap is not None and history.is_tried(row) and np.isfinite(cheap).all():
                found[row] = cheap
        shape = len(found), len(history.schema.outputs)
        return Pairs(np.array(list(found), int), np.reshape(list(found.values()), shape))


class Agreement(NamedTuple):
    """Of one value at a cheaper level with the truth, over the best designs that have both."""

    correlation: float  # of their ranks. NaN if either never varies
    bias: float  # the median of the cheap value less the true one
    misjudged: int  # designs on the wrong side of a constraint


def agreement(history: HistoryTable, pairs: Pairs) -> tuple[int, list[Agreement]]:
    """How many designs it is judged on, which are the better half, and each value's agreement."""
    from scipy.stats import spearmanr

    schema, is_whole = history.schema, np.isfinite(history.values[pairs.rows]).all(axis=1)
    truth, cheap = history.values[pairs.rows[is_whole]], pairs.cheap[is_whole]
    if len(truth) < FEWEST:
        return len(truth), []
    points = schema.outcomes(truth)
    # Designs that only the cheap level allows belong here too, so constraints do not count.
    ranks = moocore.pareto_rank(points.F) if points.F.shape[1] > 1 else points.F[:, 0]
    best = np.argsort(ranks, kind="stable")[: max(len(truth) // 2, GOOD)]
    truth, cheap = truth[best], cheap[best]
    misjudged = (are_broken(schema, truth) != are_broken(schema, cheap)).sum(axis=0)
    found = []
    for true, own, wrong in zip(truth.T, cheap.T, misjudged.tolist(), strict=True):
        correlation = spearmanr(true, own).statistic if np.ptp(true) and np.ptp(own) else np.nan
        found.append(Agreement(float(correlation), float(np.median(own - true)), wrong))
    return len(truth), found


def are_broken(schema: Schema, values: Array) -> Array:
    """Whether each value breaks its constraint. An objective never does."""
    F, G, H = schema.split(values)
    return np.hstack([np.zeros(F.shape, bool), G > 0, np.abs(H) > schema.tolerances])
