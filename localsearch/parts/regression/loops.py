"""The kernel's inner loops, compiled."""

import numpy as np

from localsearch.parts.compiling import compiled_with
from localsearch.parts.points import Array

LEVEL, LEVEL_BY_TERMS = 4.0, 0.04  # the variance of the unknown mean

compiled = compiled_with(fastmath=True)


@compiled_with(fastmath=True, inline="always")
def matern(reach: float | Array, decay: float | Array) -> float | Array:
    """Of order 5/2. `reach` is √5 times the distance in lengths, and `decay` is exp(-reach)."""
    return (1 + reach + reach * reach / 3) * decay


@compiled
def reaches(products: Array, first: Array, second: Array) -> Array:
    """From the products of two sets of points, and the squared norms of each."""
    found = np.empty_like(products)
    for i in range(len(first)):
        for j in range(len(second)):
            found[i, j] = np.sqrt(5 * max(first[i] + second[j] - 2 * products[i, j], 0.0))
    return found


@compiled
def total(reaches: Array, decays: Array, products: Array, squares: Array, terms: Array) -> Array:
    K, level = np.empty_like(reaches), LEVEL + LEVEL_BY_TERMS * (terms[0] + terms[1] + terms[2])
    for i in range(K.shape[0]):
        for j in range(K.shape[1]):
            r, p = reaches[i, j], products[i, j]
            polynomial = level + terms[0] * p + terms[1] * squares[i, j] + terms[2] * p * p
            K[i, j] = matern(r, decays[i, j]) + polynomial
    return K
