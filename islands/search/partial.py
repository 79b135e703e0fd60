"""Stand-ins for the values that are yet to come, or that an infeasible design lacks."""

import numpy as np

from localsearch.parts.points import Array, Points


def are_partial(points: Points) -> Array:
    return np.isnan(points.values).any(axis=1) & ~points.failed


def completed(points: Points, donors: Points | None = None) -> Points:
    """With each missing value taken from the nearest point that has it, or 0 if none does.

    Such points are ranked by their violation, so a stand-in only has to keep models smooth.
    """
    if not (is_partial := are_partial(points)).any():
        return points
    donors = points.join(donors) if donors else points
    values, known = points.values, donors.values
    rows = np.flatnonzero(is_partial)
    distances = (donors.X**2).sum(axis=1) - 2 * points.X[rows] @ donors.X.T
    for column in np.flatnonzero(np.isnan(values[rows]).any(axis=0)).tolist():
        has_it, lacks_it = ~np.isnan(known[:, column]), np.isnan(values[rows, column])
        nearest = np.where(has_it, distances[lacks_it], np.inf).argmin(axis=1)
        values[rows[lacks_it], column] = np.nan_to_num(known[nearest, column])
    ends = np.cumsum([points.F.shape[1], points.G.shape[1]])
    F, G, H = (part.copy() for part in np.split(values, ends, axis=1))
    return Points(points.X, F, G, H, points.violation)
