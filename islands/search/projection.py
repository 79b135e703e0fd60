"""The nearest point of the unit box that meets some linear constraints."""

import numpy as np

from localsearch.parts.compiling import compiled_with
from localsearch.parts.points import Array

SWEEPS = 3000
SETTLED = 1e-15
OVERSHOOT = 1.7  # of each correction, once the sweeps crawl, as along a chain of constraints
PARALLEL = 1e-4  # an angle between slopes that their differences could have made up


@compiled_with()
def project(X: Array, excess: Array, slopes: Array, is_equality: Array, margin: float) -> Array:
    """Move each row to where `excess + slopes @ move` is 0, or `margin` inside an inequality.

    This is Hildreth's method (1957): it corrects one constraint at a time, and keeps each one's
    multiplier so that a correction can be taken back. Bounds are kept by clipping.
    """
    moved = X.copy()
    for row in range(len(X)):
        A, gaps, free = slopes[row].copy(), excess[row].copy(), X[row].copy()
        _set_at_right_angles(A, gaps, np.flatnonzero(is_equality))
        lengths = np.sqrt((A * A).sum(axis=1))
        multipliers = np.zeros(len(A))
        named, ends = _named_variables(A)
        for sweep in range(SWEEPS):
            largest, stride = 0.0, 1.0 if sweep <= len(A) else OVERSHOOT
            for j in range(len(A)):
                if lengths[j] == 0:
                    continue
                gap = gaps[j]
                for place in range(ends[j], ends[j + 1]):
                    i = named[place]
                    gap += A[j, i] * (moved[row, i] - X[row, i])
                step = stride * gap / lengths[j]
                if not is_equality[j]:
                    step = max(step + stride * margin, -multipliers[j])
                multipliers[j] += step
                largest = max(largest, abs(step))
                for place in range(ends[j], ends[j + 1] if step else 0):
                    i = named[place]
                    free[i] -= step * A[j, i] / lengths[j]
                    moved[row, i] = min(max(free[i], 0.0), 1.0)
            if largest < SETTLED:
                break
    return moved


@compiled_with()
def _named_variables(A: Array) -> tuple[Array, Array]:
    """The columns that are not 0, row after row, and where each row's begin. Rules name few."""
    ends = np.zeros(len(A) + 1, np.int64)
    ends[1:] = (A != 0).sum(axis=1).cumsum()
    return np.nonzero(A)[1], ends


@compiled_with()
def _set_at_right_angles(A: Array, gaps: Array, equalities: Array) -> None:
    """Restate the equalities in place. Between nearly parallel ones, the sweeps would crawl."""
    for place, j in enumerate(equalities):
        slope, gap = A[j].copy(), gaps[j]
        for k in equalities[:place]:
            share = (slope * A[k]).sum() / max((A[k] ** 2).sum(), 1e-300)
            slope, gap = slope - share * A[k], gap - share * gaps[k]
        if (slope**2).sum() > PARALLEL**2 * (A[j] ** 2).sum():
            A[j], gaps[j] = slope, gap
