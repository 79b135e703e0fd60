"""Finding the front in a run's history."""

import moocore
import numpy as np

from islands.record.history import HistoryTable
from localsearch.parts.points import Array

LEAST_VIOLATING = 10


def front_rows(
    history: HistoryTable, among: Array | None = None, all_contend: bool = False
) -> Array:
    """Rows of the feasible nondominated evaluations, by parameter value and then by objective.

    They lie within the run's limits, unless none does.
    """
    rows = np.arange(len(history)) if among is None else among
    rows = rows[~history.is_outside(rows)]
    rows = rows if all_contend else rows[history.contends(rows)]
    slices, found = history.slices(rows), [np.empty(0, int)]
    for index in np.unique(slices):
        own = rows[slices == index]
        F = minimised(history, own)
        if (is_inside := (F <= history.ceilings).all(axis=1)).any():
            own, F = own[is_inside], F[is_inside]
        if F.shape[1] == 1:
            best = F[:, 0] == F.min()
        else:
            best = moocore.is_nondominated(F, keep_weakly=True)
        found.append(own[best][np.lexsort(F[best].T[::-1])])
    return np.concatenate(found)


def by_slice(history: HistoryTable, rows: Array) -> list[Array]:
    """`rows` split by the parameter's value, empty parts included. One part without a parameter."""
    space = history.schema.space
    if not space.parameter:
        return [rows]
    slices = history.slices(rows)
    return [rows[slices == index] for index in range(space.slices)]


def minimised(history: HistoryTable, rows: Array) -> Array:
    return history.outcomes(rows).F


def least_violating(history: HistoryTable, rows: Array) -> Array:
    """If none of `rows` is feasible, those that come nearest, best first."""
    violation = history.outcomes(rows).violation
    order = np.argsort(violation, kind="stable")[:LEAST_VIOLATING]
    order = order[np.isfinite(violation[order])]
    return rows[order] if len(order) and violation[order[0]] > 0 else rows[:0]
