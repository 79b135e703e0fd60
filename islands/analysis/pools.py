"""The repeats of each design taken together, and what they say of the noise."""

from dataclasses import dataclass

import numpy as np

from islands.record.history import ALL, GIVEN, HistoryTable, Rows
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.features import features
from localsearch.parts.points import Array

PRIOR_REPEATS = 10  # the weight of the noise that is expected there, against a design's own spread
# The logarithm of the variance may change by so much over the range of one trait.
RISES = np.array([-12, -9, -7, -5, -3.5, -2, -1, 1, 2, 3.5, 5, 7, 9, 12])
PEAKS, WIDTH = (0.25, 0.5, 0.75), 0.25  # of humps, over that range
HUMPS = 0.3  # their part of the odds
EVEN_ODDS = 3  # on noise that is the same everywhere, against all trends together
MOST_REPEATED, MOST_TRENDS = 300, 30  # designs to learn from, and trends that are kept


@dataclass(frozen=True)
class Pools:
    """The distinct designs among some rows, oldest first. Each is known by its first row.

    Results that were given together are equally old, so the order of their rows has no effect.
    """

    rows: Array
    pool_of: Array  # for each row of the history, or -1
    counts: Array
    means: Array
    squares: Array  # the sum of the squared distances from the mean

    @classmethod
    def of(cls, history: HistoryTable, count: int) -> "Pools":
        values = history.values[:count]
        whole = np.flatnonzero(np.isfinite(values).all(axis=1))
        keys = np.array(fingerprints(history.schema.space.to_unit(history.designs[whole])), int)
        _, firsts, pools, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        ages = np.cumsum(~is_given(history)[:count])[whole[firsts]]
        order = np.argsort(ages, kind="stable")
        rows, pools, counts = whole[firsts[order]], np.argsort(order)[pools], counts[order]
        # Measured from the first draw, a value that never varies has no spread at all.
        offsets = values[whole] - values[rows][pools]
        shifts, squares = np.zeros((2, len(counts), values.shape[1]))
        np.add.at(shifts, pools, offsets / counts[pools, None])
        np.add.at(squares, pools, (offsets - shifts[pools]) ** 2)
        pool_of = np.full(count, -1)
        pool_of[whole] = pools
        return cls(rows, pool_of, counts, values[rows] + shifts, squares)

    @property
    def noise(self) -> Array:
        """The mean variance of one evaluation of each value; NaN until there is a repeat."""
        return self.squares.sum(axis=0) / ((self.counts - 1).sum() or np.nan)

    def variances(self, expected: Array, chosen: Rows = ALL) -> Array:
        """Of the means, from the noise that is expected at each design and its own spread."""
        counts = self.counts[chosen, None]
        squares = PRIOR_REPEATS * expected + self.squares[chosen]
        return squares / (PRIOR_REPEATS + counts - 1) / counts


class Scatter:
    """The variance of one evaluation, which may differ from place to place.

    It may be even, or its logarithm may have a slope or a hump along one *trait*: a variable, the
    value itself, or the value's logarithm, as with noise of so many percent. Each such trend counts
    as much as it is probable, given the repeats.
    """

    def __init__(self, history: HistoryTable, pools: Pools) -> None:
        self._history, self._pools = history, pools
        self._even = pools.noise
        known = np.flatnonzero(pools.counts > 1)[-MOST_REPEATED:]
        X, freedom = coordinates(history, pools.rows[known]), pools.counts[known] - 1
        self._trends = {
            column: _Trends(_traits(X, pools.means[known, column]), squares, freedom)
            for column, squares in enumerate(pools.squares[known].T)
            if squares.any() and len(known) > 1
        }

    def at(self, rows: Array, values: Array) -> Array:
        """For rows of the history that have about these values."""
        X, noise = coordinates(self._history, rows), np.tile(self._even, (len(rows), 1))
        for column, trends in self._trends.items():
            noise[:, column] = trends.at(_traits(X, values[:, column]))
        return noise

    def of_pools(self, chosen: Array) -> Array:
        """The variances of their means."""
        pools = self._pools
        expected = self.at(pools.rows[chosen], pools.means[chosen])
        return pools.variances(expected, chosen)


class _Trends:
    def __init__(self, traits: Array, squares: Array, freedom: Array) -> None:
        self._low, self._spans = traits.min(axis=0), np.ptp(traits, axis=0)
        self._spans[self._spans == 0] = np.inf
        # The value is as likely a cause as all the variables together.
        variables = traits.shape[1] - 2
        by_trait = np.r_[0.25, 0.25, np.full(variables, 0.5 / variables)]
        by_profile = np.outer([1 - HUMPS] + [HUMPS / len(PEAKS)] * len(PEAKS), by_trait).ravel()
        # The first trend is the even one.
        odds = np.r_[EVEN_ODDS, np.repeat(by_profile / len(RISES), len(RISES))]
        columns = np.r_[0, np.repeat(np.arange(len(by_profile)), len(RISES))]
        rises = np.r_[0, np.tile(RISES, len(by_profile))]
        logs = self._profiles(traits)[:, columns] * rises
        levels = squares @ np.exp(-logs) / freedom.sum()
        fits = -(freedom @ logs + freedom.sum() * np.log(levels)) / 2
        weights = odds * np.exp(fits - fits.max())
        kept = np.argsort(-weights)[:MOST_TRENDS]
        self._columns, self._rises = columns[kept], rises[kept]
        self._levels = levels[kept] * weights[kept] / weights[kept].sum()

    def _profiles(self, traits: Array) -> Array:
        """No trend is followed beyond the designs that were repeated."""
        slopes = np.clip((traits - self._low) / self._spans, 0, 1)
        return np.hstack([slopes, *(np.exp(-(((slopes - at) / WIDTH) ** 2)) for at in PEAKS)])

    def at(self, traits: Array) -> Array:
        return np.exp(self._profiles(traits)[:, self._columns] * self._rises) @ self._levels


def _traits(X: Array, values: Array) -> Array:
    return np.c_[values, np.log(np.abs(values) + 1e-300), X]


def is_given(history: HistoryTable) -> Array:
    code = history.labels.index(GIVEN) if GIVEN in history.labels else -1
    return history.column("operator") == code


def coordinates(history: HistoryTable, rows: Array) -> Array:
    space = history.schema.space
    return features(space.to_unit(history.designs[rows]), space.levels, space.categorical)
