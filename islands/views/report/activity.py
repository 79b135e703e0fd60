"""What each island and operator spent and found, and the migrants that each island took in."""

from dataclasses import dataclass

import numpy as np

from islands.record.facts import Record
from islands.views.report.common import calls_so_far, is_paid, numbered
from islands.views.report.convergence import Course
from localsearch.parts.points import Array

MOST_BINS = 40
LEAST_BIN = 20  # evaluations, below which a share is mostly noise


@dataclass(frozen=True)
class Group:
    """An island, or one operator of an island."""

    name: str
    spent: Array  # evaluations in each bin
    credited: Array  # its contribution at each checkpoint
    failures: int


@dataclass(frozen=True)
class Migrants:
    island: str
    arrivals: int
    received: Array  # so far, at each edge of the bins


@dataclass(frozen=True)
class Activity:
    edges: Array  # of the bins, in evaluations
    checkpoints: Array
    counts_improvements: bool
    islands: list[Group]
    operators: list[Group]
    migration: list[Migrants]


def activity(record: Record, course: Course) -> Activity | None:
    history = record.history
    calls, failed, paid = calls_so_far(history), history.failed_rows(), is_paid(history)
    if not calls[-1]:
        return None
    count = int(np.clip(calls[-1] // LEAST_BIN, 1, MOST_BINS))
    edges = np.linspace(0, calls[-1], count + 1).round().astype(int)
    bins = np.searchsorted(edges, calls[1:][paid]) - 1

    def groups(names: list[str], codes: Array) -> list[Group]:
        size = len(names)
        spent = np.bincount(codes[paid] * count + bins, history.cost[paid], size * count)
        spent = (
            spent.reshape(size, -1).round(2)
            if history.last
            else spent.reshape(size, -1).astype(int)
        )
        credited = np.array([np.bincount(codes[rows], minlength=size) for rows in course.credited])
        failures = np.bincount(codes[failed], minlength=size).tolist()
        return [Group(*parts) for parts in zip(names, spent, credited.T, failures, strict=True)]

    planned = [island for session in record.sessions for island in session.islands]
    islands, island_codes = numbered(history.island, planned)
    origins = list(zip(history.island, history.operator, strict=True))
    in_order = sorted(set(origins), key=lambda pair: (islands.index(pair[0]), pair[1]))
    operators = [f"{island}: {operator}" for island, operator in in_order]
    return Activity(
        edges,
        course.evaluations,
        course.counts_improvements,
        groups(islands, island_codes),
        groups(operators, numbered(origins, in_order)[1]),
        _migration(record, calls, edges),
    )


def _migration(record: Record, calls: Array, edges: Array) -> list[Migrants]:
    islands, codes = numbered(arrival.island for arrival in record.arrivals)
    # A damaged journal can have lost rows that an arrival counted.
    rows = np.array([min(arrival.row, len(calls) - 1) for arrival in record.arrivals], int)
    sizes = np.array([arrival.migrants for arrival in record.arrivals])
    places, migration = np.searchsorted(edges, calls[rows]), []
    for code, island in enumerate(islands):
        own = codes == code
        received = np.bincount(places[own], sizes[own], len(edges)).cumsum().astype(int)
        migration.append(Migrants(island, int(own.sum()), received))
    return migration
