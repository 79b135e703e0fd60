"""Distances between designs."""

import numpy as np

from localsearch.parts.points import Array


def spread_rows(X: Array, most: int) -> Array:
    """Distinct rows, each the farthest from those before, so any first part is well spread."""
    chosen: list[int] = []
    distances = np.full(len(X), np.inf)
    while len(chosen) < most and distances.max(initial=0) > 1e-12:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, ((X - X[chosen[-1]]) ** 2).sum(axis=1))
    return np.array(chosen, int)


def squared_distances(A: Array, B: Array) -> Array:
    """Between the rows of two matrices, or of two stacks of them."""
    squares = (A**2).sum(axis=-1)[..., None] + (B**2).sum(axis=-1)[..., None, :]
    return np.maximum(squares - 2 * A @ B.swapaxes(-1, -2), 0)
