"""Results as finite numbers, for libraries that know no failures, or no constraints either."""

import numpy as np

from localsearch.parts.points import Array, Points

# Above any real objective, and yet safe to square or to multiply over ten objectives. A ceiling
# that followed the results would falsify the values that an algorithm remembers.
CEILING = 1e30


def finite(points: Points, columns: Array) -> Array:
    """The columns, with the ceiling in the rows that failed."""
    return np.where(points.failed[:, None], CEILING, columns)


def penalised(points: Points, ceiling: float = CEILING) -> Array:
    """Objectives that put the feasible first, then the rest by violation, and failures last."""
    excess = np.log1p(np.minimum(points.violation, CEILING))
    return np.where(points.feasible[:, None], points.F, ceiling * (1 + excess[:, None]))


def inequalities(points: Points) -> Array:
    """Each inequality, and one more for how far the equalities lie outside their tolerance."""
    if not points.H.shape[1]:
        return points.G
    rest = points.violation - np.maximum(points.G, 0).sum(axis=1)
    return np.column_stack([points.G, rest])
