"""Which islands found the leading designs, and from whose designs those seem to have come.

A run does not record a design's parents. The nearest design that was known before it stands in.
"""

from dataclasses import dataclass

import numpy as np

from islands.analysis.distances import squared_distances
from islands.analysis.sweeps import coordinates
from islands.basics.formatting import counted
from islands.record.facts import Record
from islands.record.history import CONFIRM, START, HistoryTable
from islands.views.report.common import numbered
from islands.views.report.convergence import Course
from localsearch.parts.points import Array

MOST_TRACED = 300
BLOCK = 2000  # rows at a time, which bounds the memory


@dataclass(frozen=True)
class Sources:
    caption: str
    finders: list[str]
    givers: list[str]
    counts: Array  # by finder and giver


def sources(record: Record, course: Course) -> Sources | None:
    if not record.arrivals or not course.credited:
        return None
    history, leading = record.history, course.credited[-1]
    owners = history.island
    made = leading[~np.isin(owners[leading], [START, CONFIRM])]
    traced = made[np.linspace(0, len(made) - 1, min(len(made), MOST_TRACED)).round().astype(int)]
    nearest = _nearest_earlier(history, traced)
    traced, nearest = traced[nearest >= 0], nearest[nearest >= 0]
    if not len(traced):
        return None
    finders, by_finder = numbered(owners[traced], sorted(set(owners[traced])))
    givers, by_giver = numbered(owners[nearest], finders)
    counts = np.zeros((len(finders), len(givers)), int)
    np.add.at(counts, (by_finder, by_giver), 1)

    foreign = int(((by_finder != by_giver) & (owners[nearest] != START)).sum())
    what = counted(len(traced), "improvement" if course.counts_improvements else "front design")
    if len(traced) < len(made):
        what += f" (a sample of {len(made):,})"
    caption = (
        f"Of {what} that islands found, {foreign:,} lay nearest to another island's design. "
        "A run does not record parents, so the nearest earlier result stands in for them. "
        "Islands can also meet by chance: to measure the gain, overlay a run without migrants."
    )
    return Sources(caption, finders, givers, counts)


def _nearest_earlier(history: HistoryTable, rows: Array) -> Array:
    """For each row, the nearest result that was in before its evaluation began, or -1."""
    space = history.schema.space
    X = coordinates(space, history.designs[rows])
    nearest, least = np.full(len(rows), -1), np.full(len(rows), np.inf)
    results = np.flatnonzero(history.island != CONFIRM)
    results = np.setdiff1d(results, list(history.failures))
    for first in range(0, len(results), BLOCK):
        block = results[first : first + BLOCK]
        distances = squared_distances(X, coordinates(space, history.designs[block]))
        is_later = (block >= rows[:, None]) | (
            history.finished[block] > history.started[rows, None]
        )
        distances[is_later] = np.inf
        is_nearer = distances.min(axis=1) < least
        nearest[is_nearer] = block[distances.argmin(axis=1)[is_nearer]]
        least = np.minimum(least, distances.min(axis=1))
    return nearest
