"""A model of how a permutation sets a problem's values.

Each value is a sum of terms: for two items that are neighbours, either way round (tours) or in a
given direction (set-up times); for an item's position (assignments); and for one item being
before another (schedules). The terms are fitted by ridge regression, in its form as a Gaussian
process, and the likelihood decides how much of each family a value has.
"""

import numpy as np

from localsearch.parts.compiling import compiled_with
from localsearch.parts.linear_algebra import factorised, log_determinant, solved
from localsearch.parts.points import Array

NEIGHBOURS, SUCCESSORS, POSITIONS, PRECEDENCE, OTHERS, NOISE = range(6)
FIRST_GUESS = np.array([0.3, 0.1, 0.1, 0.3, 0.3, 0.003])
LEAST, MOST = 1e-5, 30.0
MOST_FOR_PRECEDENCE = 64  # items, as it has a term for every pair
FIRST_TRIALS, TRIALS = 16, 2  # of other weights, at each fit


class OrderModel:
    def __init__(self, items: int, values: int, rng: np.random.Generator) -> None:
        self._items, self._rng = items, rng
        self._weights = np.tile(FIRST_GUESS, (values, 1))
        self._pairs = np.triu_indices(items if items <= MOST_FOR_PRECEDENCE else 0, 1)
        self._trials = FIRST_TRIALS
        self._edges = np.zeros((items, items, values))
        self._places = np.zeros((items, items, values))
        self._precedence = np.zeros((len(self._pairs[0]), values))

    def fit(self, rows: Array, others: Array, values: Array) -> None:
        """`rows` are sequences, and `others` the same designs' other coordinates."""
        kernels = self._kernels(rows, others)
        spreads = values.std(axis=0) + 1e-100
        targets = (values - values.mean(axis=0)) / spreads
        alphas = np.column_stack([self._solve(i, kernels, y) for i, y in enumerate(targets.T)])
        self._trials = max(self._trials // 2, TRIALS)
        self._tabulate(rows, alphas * spreads)

    def changes(self, rows: Array, start: Array) -> Array:
        """By how much each sequence's values differ from those of `start`."""
        rows = np.vstack([start, rows])
        sums = self._edges[rows, np.roll(rows, -1, axis=1)].sum(axis=1)
        sums += self._places[rows, np.arange(self._items)].sum(axis=1)
        sums += self._signs(rows) @ self._precedence
        return sums[1:] - sums[0]

    def _signs(self, rows: Array) -> Array:
        positions = rows.argsort(axis=1).astype(np.int16)
        return np.sign(positions[:, self._pairs[0]] - positions[:, self._pairs[1]]).astype("f4")

    def _kernels(self, rows: Array, others: Array) -> Array:
        items, signs = self._items, self._signs(rows)
        positions = rows.argsort(axis=1)
        after, before = (np.take_along_axis(np.roll(rows, by, 1), positions, 1) for by in (-1, 1))
        forward, backward, apart = _counts(*(a.astype("i2") for a in (after, before, positions)))
        squares = (others**2).sum(axis=1)
        distances = squares[:, None] + squares - 2 * others @ others.T
        kernels = np.empty((NOISE, len(rows), len(rows)))
        kernels[NEIGHBOURS], kernels[SUCCESSORS] = (forward + backward) / items, forward / items
        kernels[POSITIONS] = (items * (items - 1) - 2 * apart) / items**2
        kernels[PRECEDENCE] = signs @ signs.T / max(signs.shape[1], 1)
        kernels[OTHERS] = np.exp(-2 * distances / max(others.shape[1], 1))
        return kernels

    def _solve(self, value: int, kernels: Array, targets: Array) -> Array:
        """The coefficients under the likeliest of the present weights and a few changes of them."""
        least, alpha = np.inf, np.zeros(len(targets))
        for trial in range(1 + self._trials):
            weights = self._weights[value].copy()
            if trial:
                part = self._rng.integers(len(weights))
                weights[part] = np.clip(weights[part] * 20 ** self._rng.normal(), LEAST, MOST)
            K = np.tensordot(weights[:NOISE], kernels, 1)
            factor = factorised(K.T, weights[NOISE], jitter=0.0)
            found = solved(factor, targets)
            cost = len(K) * np.log(found @ targets + 1e-100) + log_determinant(factor)
            if cost < least:
                least, alpha, self._weights[value] = cost, found, weights
        return alpha

    def _tabulate(self, rows: Array, alphas: Array) -> None:
        """Turn the coefficients of the known points into those of the terms."""
        items, weights = self._items, self._weights.T
        edges, places = np.zeros((2, items, items, alphas.shape[1]))
        np.add.at(edges, (rows, np.roll(rows, -1, axis=1)), alphas[:, None])
        np.add.at(places, (rows, np.arange(items)), alphas[:, None])
        either_way = edges + edges.transpose(1, 0, 2)
        self._edges = (weights[NEIGHBOURS] * either_way + weights[SUCCESSORS] * edges) / items
        gaps = np.abs(np.arange(items)[:, None] - np.arange(items))
        self._places = -2 * weights[POSITIONS] * (gaps @ places) / items**2
        signs = self._signs(rows)
        self._precedence = weights[PRECEDENCE] * (signs.T @ alphas) / max(signs.shape[1], 1)


@compiled_with()
def _counts(after: Array, before: Array, positions: Array) -> Array:
    """For each two orders: the steps that they share forwards and backwards, and how far their
    items lie apart in all."""
    counts = np.empty((3, len(after), len(after)))
    for a in range(len(after)):
        for b in range(a + 1):
            forward = backward = apart = 0
            for item in range(after.shape[1]):
                forward += after[a, item] == after[b, item]
                backward += after[a, item] == before[b, item]
                apart += abs(positions[a, item] - positions[b, item])
            counts[0, a, b] = counts[0, b, a] = forward
            counts[1, a, b] = counts[1, b, a] = backward
            counts[2, a, b] = counts[2, b, a] = apart
    return counts
