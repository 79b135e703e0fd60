"""Predicting the truth from a cheap level's values, as in co-kriging (Kennedy and O'Hagan 2000).

The truth is the cheap value, times a factor, plus a smooth function of the design. Few designs have
both values. So the kernel is not learned, but is whichever of a few best predicts each pair from
the others. A worker uses this too, so it needs nothing but NumPy.
"""

from itertools import product

import numpy as np

from islands.problem.space import Space
from localsearch.parts.features import features
from localsearch.parts.points import Array

# Pairs: to have any doubt, to judge a level by, and the latest that are kept.
FEWEST, ENOUGH, MOST = 3, 6, 60
LENGTHS = 1.0, 4.0  # times the usual distance between two designs
ROUGHNESS = 1e-3, 0.1, 10.0  # of the differences, against their smooth part
FREE = 100.0  # the variance of a term that the pairs alone decide


class Calibration:
    """Without pairs, it takes the cheap level at its word.

    Attributes:
        doubt: For each value, the usual error in predicting a late pair from all the others.
            Infinite while there are too few.
    """

    def __init__(self, X: Array, cheap: Array, truth: Array) -> None:
        self._X, cheap, truth = X[-MOST:], cheap[-MOST:], truth[-MOST:]
        self.doubt = np.full(cheap.shape[1], np.inf)
        self._offsets = np.median(truth - cheap, axis=0) if len(X) else np.zeros(cheap.shape[1])
        self._slopes, self._weights = np.zeros(cheap.shape[1]), np.zeros(cheap.shape)
        self._choices, self._usual = np.zeros(cheap.shape[1], int), 1.0
        if len(X) < FEWEST:
            return
        distances = _distances(self._X, self._X)
        self._usual = float(np.median(distances[np.triu_indices(len(cheap), 1)])) or 1.0
        kernels = self._kernels(distances)
        for column in range(cheap.shape[1]):
            self._fit(column, kernels, cheap[:, column], truth[:, column])

    def _kernels(self, distances: Array) -> list[Array]:
        """Matérn 3/2."""
        reaches = [distances / (length * self._usual) for length in LENGTHS]
        return [(1 + reach) * np.exp(-reach) for reach in reaches]

    def _fit(self, column: int, kernels: list[Array], cheap: Array, truth: Array) -> None:
        gaps, centre = truth - cheap - self._offsets[column], cheap.mean()
        spread = cheap.std() or 1.0
        scaled, least = (cheap - centre) / spread, np.inf
        for choice, roughness, slope in product(range(len(kernels)), ROUGHNESS, (0.0, FREE)):
            K = kernels[choice] + FREE + slope * np.outer(scaled, scaled)
            inverse = np.linalg.inv(K + roughness * np.eye(len(K)))
            weights = inverse @ gaps
            misses = weights / inverse.diagonal()
            # The later half are nearer to the designs that are still to come.
            if (error := np.abs(misses[-max(len(misses) // 2, ENOUGH) :]).mean()) < least:
                least, self._choices[column], self._weights[:, column] = error, choice, weights
                self._slopes[column] = slope * scaled @ weights / spread
        level = FREE * self._weights[:, column].sum()
        self._offsets[column] += level - self._slopes[column] * centre
        self.doubt[column] = least

    def __call__(self, X: Array, cheap: Array) -> Array:
        predicted = cheap * (1 + self._slopes) + self._offsets
        for choice, kernel in enumerate(self._kernels(_distances(X, self._X))):
            predicted += kernel @ (self._weights * (self._choices == choice))
        return predicted


def places_of(space: Space, designs: Array) -> Array:
    """Stored designs in the coordinates that a calibration takes."""
    return features(space.to_unit(designs), space.levels, space.categorical)


def _distances(A: Array, B: Array) -> Array:
    squares = (A**2).sum(axis=1)[:, None] + (B**2).sum(axis=1) - 2 * A @ B.T
    return np.sqrt(np.maximum(squares, 0))
