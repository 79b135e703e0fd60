"""Estimates of a noisy problem's true values.

Repeats of a design are pooled, and say how large the noise is. A regression over the designs then
lets each borrow from its neighbours, as far as the function proves smooth there. That also shrinks
a lucky draw, which would otherwise stand on the front.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import moocore
import numpy as np

from islands.analysis.distances import spread_rows
from islands.analysis.pools import Pools, Scatter, coordinates, is_given
from islands.analysis.roughness import RoughRegression
from islands.record.history import HistoryTable
from localsearch.parts.points import Array, Points
from localsearch.parts.regression.kernel import Kernel
from localsearch.parts.regression.learning import learned_plainly
from localsearch.parts.regression.posterior import Regression

MODELLED = 450  # designs: the background, those that were repeated, then the latest
FIRST, SPREAD, EARLY = 30, 40, 2000  # the background: the first designs, and varied early ones
LEARNED_FROM = 220  # of those, for the kernel
FEWEST = 8
MOST_VALUES = 24  # objectives and constraints that get a regression; the rest are only pooled
RELEARNING = 1.5  # growth of the history between two fits of the kernels
BEST_LOOKING, MOST_BEST_LOOKING = 150, 2000  # further candidates; more only for a larger front
CONFIRMED = 0.6  # of the noise: an estimate this good is as good as three repeats
UNUSUAL = 2  # times the median error
# Standard errors by which a confirmed design must meet an inequality. Neighbours' errors go
# together, so one miss would spoil much of a front.
SURE = 2.3


class Estimates(HistoryTable):
    """The history's first rows, with estimates in place of the values that were drawn.

    Attributes:
        errors: Their standard errors. NaN until some design has been repeated.
        repeats: How often each row's design was evaluated.
        noise: The standard deviation of one evaluation of each value, over all repeats.
        candidates: The first rows of the designs that may be on the front.
    """

    def __init__(self, history: HistoryTable, count: int, quick: bool = False) -> None:
        """`quick` takes the function as equally smooth everywhere. That is enough to steer by."""
        self.share(history, count)
        pools = Pools.of(history, count)
        self._scatter, self._models = Scatter(history, pools), dict[int, Regression]()
        means, variances = pools.means.copy(), pools.variances(pools.noise)
        modelled = _modelled(history, pools, MODELLED)
        # These are picked for their draws, so a model that learned from them would be too hopeful.
        others = np.setdiff1d(self._best_looking(pools, np.sqrt(variances)), modelled)
        chosen = np.union1d(modelled, others)
        variances[chosen] = self._scatter.of_pools(chosen)
        scatter = variances * pools.counts[:, None]
        X, others_X = (coordinates(history, pools.rows[it]) for it in (modelled, others))
        kind = Regression if quick else RoughRegression
        for column, kernel in _kernels_of(history, _basis(history, pools)).items():
            mean, variance = means[:, column], variances[:, column]
            model = self._models[column] = kind(kernel, X, mean[modelled], variance[modelled])
            mean[modelled], variance[modelled] = model.denoised()
            given = others_X, mean[others], variance[others]
            mean[others], variance[others] = model.denoised_new(*given)
        is_pooled = pools.pool_of >= 0
        own = pools.pool_of[is_pooled]
        self._values = history.values[:count].copy()
        self._values[is_pooled] = means[own]
        self.errors = np.full(self._values.shape, np.nan)
        self.errors[is_pooled] = np.sqrt(variances[own])
        self.repeats = np.zeros(count, int)
        self.repeats[is_pooled] = pools.counts[own]
        self.noise = np.sqrt(pools.noise)
        chosen = chosen[~self.is_outside(pools.rows[chosen])]
        self.candidates = pools.rows[chosen]
        is_exact = _are_exact(variances[chosen], scatter[chosen])
        self._contends = self._trusted(is_exact | (pools.counts[chosen] >= 3))

    @property
    def values(self) -> Array:
        return self._values

    def contends(self, rows: Array) -> Array:
        return self._contends[rows]

    def cautious(self, values: Array, errors: Array, margin: float = SURE) -> Array:
        """With each inequality worse by `margin` standard errors."""
        objectives, inequalities, _ = self.schema.counts
        columns = slice(objectives, objectives + inequalities)
        values = values.copy()
        values[:, columns] += margin * np.nan_to_num(errors[:, columns])
        return values

    def _at_worst(self, values: Array, errors: Array) -> Points:
        """With the objectives worse by that margin too."""
        values, count = self.cautious(values, errors), len(self.schema.objectives)
        values[:, :count] += SURE * np.nan_to_num(errors[:, :count]) * self.schema.signs[:count]
        return self.schema.outcomes(values)

    def _best_looking(self, pools: Pools, errors: Array) -> Array:
        """The pools nearest to the front of their slice, both as they were drawn and at worst."""
        if len(pools.rows) <= MODELLED:
            return np.arange(len(pools.rows))
        slices, is_inside, found = self.slices(pools.rows), ~self.is_outside(pools.rows), []
        indices = np.unique(slices)
        fewest = BEST_LOOKING // len(indices) + 3
        for points in self.schema.outcomes(pools.means), self._at_worst(pools.means, errors):
            for index in indices:
                own = np.flatnonzero((slices == index) & is_inside & points.feasible)
                ranks = moocore.pareto_rank(points.F[own]) if len(own) else own
                count = np.clip((ranks == 0).sum(), fewest, MOST_BEST_LOOKING)
                found.append(own[np.argsort(ranks, kind="stable")[:count]])
        return np.concatenate(found)

    def _trusted(self, is_confirmed: Array) -> Array:
        """The surely feasible designs, or else the feasible ones.

        One that is not confirmed must hold its own against those that are, even at its worst.
        """
        rows, contends = self.candidates, np.zeros(len(self), bool)
        seen, worst = self.outcomes(rows), self._at_worst(self.values[rows], self.errors[rows])
        slices = self.slices(rows)
        for index in np.unique(slices).tolist():
            is_sure = worst.feasible & (slices == index)
            own = np.flatnonzero(is_sure if is_sure.any() else seen.feasible & (slices == index))
            if (is_sure & is_confirmed).any():
                F = np.where(is_confirmed[own, None], seen.F[own], worst.F[own])
                own = own[is_confirmed[own] | (moocore.pareto_rank(F) == 0)]
            contends[rows[own]] = True
        return contends

    def of_later(self, history: HistoryTable, rows: Array) -> tuple[Array, Array]:
        """Estimates and their errors for rows that came since, each from its own draw alone."""
        values, X = history.values[rows], coordinates(history, rows)
        variances = self._scatter.at(rows, values)
        for column, model in self._models.items():
            given = values[:, column], variances[:, column]
            values[:, column], variances[:, column] = model.denoised_new(X, *given)
        return values, np.sqrt(variances)


def _are_exact(variances: Array, scatter: Array) -> Array:
    """An estimate that is far less sure than the others leans on its own draw, lucky or not."""
    shares = np.sqrt(variances / np.where(scatter == 0, 1, scatter))
    usual = np.median(shares, axis=0) if len(shares) else 0
    return (shares <= np.minimum(CONFIRMED, UNUSUAL * usual)).all(axis=1)


def _modelled(history: HistoryTable, pools: Pools, most: int) -> Array:
    """The latest designs all hug the same limits, so by themselves they would show a
    constraint as flat. A background from the whole run shows its slope."""
    varied = spread_rows(coordinates(history, pools.rows[:EARLY]), SPREAD)
    background = np.union1d(varied, np.arange(len(pools.rows))[:FIRST])
    ranked = np.argsort(pools.counts > 1, kind="stable")
    others = np.sort(ranked[~np.isin(ranked, background)][len(background) - MODELLED :])
    count = min(most - len(background), len(others))
    return np.union1d(background, others[np.linspace(0, len(others) - 1, count).astype(int)])


_learned: WeakKeyDictionary[HistoryTable, tuple[tuple[int, int], dict[int, Kernel]]]
_learned = WeakKeyDictionary()


def _basis(history: HistoryTable, pools: Pools) -> int:
    """How many rows the kernels are learned from. It is fixed, so that a stored run gives the same.

    It takes in some repeat, and all given results, whose order means nothing.
    """
    count = len(pools.pool_of)
    basis = int(RELEARNING ** np.floor(np.log(max(count, 1)) / np.log(RELEARNING)))
    if (pools.pool_of[:basis] >= 0).sum() == (pools.rows < basis).sum():
        return count if (pools.counts > 1).any() else basis
    return max(basis, int(np.flatnonzero(is_given(history)[:count]).max(initial=-1)) + 1)


def _kernels_of(history: HistoryTable, basis: int) -> dict[int, Kernel]:
    """By column."""
    key = basis, int(np.isfinite(history.values[:basis]).sum())  # pending rows may have been filled
    if history not in _learned or _learned[history][0] != key:
        pools, learned = Pools.of(history, basis), {}
        chosen = _modelled(history, pools, LEARNED_FROM)
        X, means = coordinates(history, pools.rows[chosen]), pools.means[chosen]
        variances = Scatter(history, pools).of_pools(chosen)
        for column in np.flatnonzero(pools.noise > 0)[: MOST_VALUES * (len(chosen) >= FEWEST)]:
            kernel = learned_plainly(X, means[:, column], variances[:, column])
            noise = np.median(variances[:, column] * pools.counts[chosen])
            learned[column] = _without_chance(kernel, noise, (pools.counts - 1).sum(), len(chosen))
        _learned[history] = key, learned
    return _learned[history][1]


def _without_chance(kernel: Kernel, noise: float, repeats: int, designs: int) -> Kernel:
    """The nugget is the designs' scatter less that of the repeats, and both are samples. One
    within two standard errors of nought is mostly chance, and would blur every estimate."""
    chance = 2 * noise * np.sqrt(2 / repeats + 2 / designs)
    nugget = kernel.nugget * (kernel.amplitude or 1)
    return replace(kernel, nugget=kernel.nugget / (1 + (chance / nugget) ** 2))


def judged(history: HistoryTable, count: int | None = None) -> HistoryTable:
    """The table to find a front in: the history itself, or a noisy one's estimates."""
    if not history.schema.noisy or isinstance(history, Estimates):
        return history
    return Estimates(history, len(history) if count is None else count)
