"""Finding the front in a run's history."""

import moocore
import numpy as np

from islands.history import History
from localsearch.points import Array


def front_rows(history: History, among: Array | None = None) -> Array:
    """Rows of the feasible nondominated evaluations, by parameter value and then by objective."""
    rows = np.arange(len(history)) if among is None else among
    X, values = history._stored(slice(None) if among is None else among)
    schema = history._schema
    points = schema.outcomes(values)
    slices, found = schema.space.slice_of(X), [np.empty(0, int)]
    for index in np.unique(slices[points.feasible]):
        inside = np.flatnonzero(points.feasible & (slices == index))
        F = points.F[inside]
        if F.shape[1] == 1:
            best = F[:, 0] == F.min()
        else:
            best = moocore.is_nondominated(F, keep_weakly=True)
        found.append(rows[inside[best][np.lexsort(F[best].T[::-1])]])
    return np.concatenate(found)
