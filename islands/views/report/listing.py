"""Which of a run's evaluations the page lists, when there are too many to list them all."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from islands.analysis import choosing
from islands.analysis.noise import Estimates
from islands.analysis.pareto import by_slice, front_rows, minimised
from islands.analysis.pools import Pools
from islands.record.history import INCOMPLETE, PENDING, UNTRIED, HistoryTable
from localsearch.parts.points import Array

MOST_ON_FRONT = 2000
MOST_OF_A_KIND = 1500
MOST_CELLS = 160_000  # of 20 characters, over all the runs of a page
RUNNERS_UP = 100
KINDS = "front", "dominated", "infeasible", "failed", "pending"


@dataclass(frozen=True)
class Listing:
    front: Array  # as a result has it, within the run's limits
    totals: dict[str, int]  # by kind
    rows: Array  # by kind, and the best first where there is such an order
    kinds: list[str]  # of each of those rows


def listing(history: HistoryTable, runs: int = 1, baseline: int | None = None) -> Listing:
    front, groups = front_rows(history), _by_kind(history)
    caps = {kind: MOST_ON_FRONT if kind == "front" else MOST_OF_A_KIND for kind in KINDS}
    caps = {kind: min(cap, len(groups[kind])) for kind, cap in caps.items()}
    room = MOST_CELLS / runs / _cells_a_row(history)
    # The front is served first, but leaves the others their half.
    others = sum(caps.values()) - caps["front"]
    caps["front"] = int(min(caps["front"], max(room - others, room / 2, 4)))
    part = min((room - caps["front"]) / max(others, 1), 1)

    points, chosen = history.outcomes(), {}
    for kind, rows in groups.items():
        most = max(int(caps[kind] * part), 4)
        if kind == "front":
            own = _of_front(history, rows, front, caps[kind])
        elif kind == "infeasible":
            own = _best_and_sample(rows, points.violation[rows], most)
        elif kind == "dominated" and points.F.shape[1] == 1:
            own = _best_and_sample(rows, points.F[rows, 0], most)
        else:
            own = _sample(rows, most)
        if baseline is not None and baseline in rows and baseline not in own:
            own = np.append(own, baseline)
        chosen[kind] = own
    kinds = [kind for kind, rows in chosen.items() for _ in rows]
    totals = {kind: len(rows) for kind, rows in groups.items()}
    return Listing(front, totals, np.concatenate(list(chosen.values())), kinds)


def thinned(history: HistoryTable, front: Array, most: int) -> Array:
    """About `most` well-spread rows of a front, with its knee. A family's fronts share them.

    Of designs that tie in every objective, a thinned front has one.
    """
    if len(front) <= most:
        return front
    parts = [part for part in by_slice(history, front) if len(part)]
    kept = []
    for part in parts:
        F = minimised(history, part)
        places = choosing.spread(F, max(most // len(parts) - 1, 1))
        kept.append(part[np.union1d(places, [choosing.knee(F)])])
    return np.concatenate(kept)


def _by_kind(history: HistoryTable) -> dict[str, Array]:
    """The front here ignores the run's limits, so that a reader can widen them."""
    unlimited = copy(history)
    unlimited.ceilings = np.full(len(history.ceilings), np.inf)
    front, points = front_rows(unlimited), history.outcomes()
    is_other = np.ones(len(history), bool)
    if isinstance(history, Estimates):  # repeats have one estimate, under their first id
        pools = Pools.of(history, len(history))
        is_other = pools.pool_of < 0
        is_other[pools.rows] = True
    failed, pending = np.sort(history.failed_rows()), history.rows_with(PENDING, INCOMPLETE)
    is_other[
        np.concatenate([front, failed, pending, history.rows_with(*UNTRIED), history.cheap_rows()])
    ] = False
    dominated, infeasible = (np.flatnonzero(is_other & (points.feasible == it)) for it in (1, 0))
    return dict(zip(KINDS, (front, dominated, infeasible, failed, pending), strict=True))


def _cells_a_row(history: HistoryTable) -> float:
    schema = history.schema
    cells = len(schema.outputs) * (1 + schema.noisy) + 2.0
    cells += max(schema.space.width, len(schema.space.names))
    for values in history.outputs().values():
        is_text = values.dtype == object
        cells += 1 + is_text * max((len(str(it)) for it in values[: is_text * 200]), default=0) / 20
    return cells


def _of_front(history: HistoryTable, whole: Array, inside: Array, most: int) -> Array:
    if len(whole) <= most:
        return whole
    outside = whole[~np.isin(whole, inside)]
    kept = thinned(history, inside, most - min(len(outside), most // 4))
    kept = np.concatenate([kept, thinned(history, outside, max(most - len(kept), 1))])
    return whole[np.isin(whole, kept)]


def _sample(rows: Array, most: int) -> Array:
    """At random, as a stride could keep step with the islands' turns."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def _best_and_sample(rows: Array, scores: Array, most: int) -> Array:
    """In the order of `scores`. Of those that tie, one counts among the best."""
    places = np.arange(len(rows))
    if len(rows) > most:
        best = np.unique(scores, return_index=True)[1][: min(RUNNERS_UP, most // 2)]
        places = np.union1d(best, _sample(places, most - len(best)))
    return rows[places[np.argsort(scores[places], kind="stable")]]
