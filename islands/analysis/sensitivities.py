"""What drives an output: each variable's importance and its effect, by a model of the evaluations.

Importance is the total Sobol index: the variance that is left when all other variables are held,
as a part of the whole variance. `sweeps` says over which designs that is taken.

A run's evaluations crowd near its front, where a model is easy to get right. So the model learns
from a well-spread few, and each error counts for the part of the box that its design stands for.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from islands.analysis.distances import spread_rows
from islands.analysis.sweeps import Sweep, Sweeps, Unsweepable, coordinates, nearest
from islands.record.history import UNTRIED, HistoryTable
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array
from localsearch.parts.regression.learning import learned_plainly
from localsearch.parts.regression.posterior import Regression

# These bound the time, whatever the run's length.
MOST_OUTPUTS = 10
CANDIDATES = 5000
MODELLED = 300
LEARNED_FROM = 140

FEWEST, FEWEST_A_VARIABLE = 20, 4
FOLDS = 5
STRETCHES = 1, 6
MOST_SINGLES = 12  # coordinates that get terms of their own
GOOD_ENOUGH = 0.1  # of the standard deviation, to need no second fit
POOR = 0.25  # of the output's standard deviation; past it, Ishigami's variables change places
DOUBT_OF_SINGLES = 0.15  # such a model fits sooner, so it must be surer of what it has not seen
USELESS = 0.6  # with this uncertainty, a variable that does nothing may seem to have 36%
DECADES = 100
SAMPLING_ERRORS = 2  # standard errors, by which the range of an importance is widened


@dataclass(frozen=True)
class Effect:
    variable: str
    importance: float
    likely: tuple[float, float]  # the range that the model's uncertainty leaves it
    settings: Array | None  # stored numbers; a permutation has no curve
    curve: Array | None  # the output at each setting, averaged over the other variables


@dataclass(frozen=True)
class Sensitivities:
    """Of one output. `effects` has the most important first, and is empty if `withheld`."""

    output: str
    withheld: str | None = None  # why
    error: float | None = None  # cross-validated, as a part of the output's standard deviation
    designs: int = 0
    log: bool = False  # all figures are of the output's logarithm, and curves are geometric means
    effects: list[Effect] = field(default_factory=list)
    is_rough: bool = False  # only the importances' ranges can be trusted


def sensitivities(history: HistoryTable, outputs: Mapping[str, Array]) -> list[Sensitivities]:
    """For the first MOST_OUTPUTS of these columns, which have NaN where a row has no value."""
    names = list(outputs)[:MOST_OUTPUTS]
    rows = np.setdiff1d(
        np.arange(len(history)), [*history.rows_with(*UNTRIED), *history.cheap_rows()]
    )
    if len(rows) > CANDIDATES:  # the early ones are the most varied
        later = np.linspace(CANDIDATES // 2, len(rows) - 1, CANDIDATES // 2).astype(int)
        rows = rows[np.r_[: CANDIDATES // 2, later]]
    if len(rows) < FEWEST:
        return [Sensitivities(name, f"A model needs at least {FEWEST} results.") for name in names]
    try:
        sweeps = Sweeps.of(history.schema)
    except Unsweepable as reason:
        return [Sensitivities(name, str(reason)) for name in names]
    X = coordinates(history.schema.space, history.designs[rows])
    with one_thread():
        spreads: dict[bytes, Array] = {}  # most outputs have values in the same rows
        found = []
        for name in names:
            y = outputs[name][rows]
            known = np.flatnonzero(np.isfinite(y))
            if (key := known.tobytes()) not in spreads:
                spreads[key] = known[spread_rows(X[known], MODELLED)]
            found.append(_of_output(name, X[spreads[key]], y[spreads[key]], sweeps))
    return found


def spans_decades(values: Array) -> bool:
    """Whether a linear scale would squeeze most of these values against its lower end."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0:
        return False
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    # Values that merely come close to 0 have most of their decades below the middle.
    return bool(high > DECADES * low and high / middle > max(10, np.sqrt(middle / low)))


def _of_output(name: str, X: Array, y: Array, sweeps: Sweeps) -> Sensitivities:
    needed = max(FEWEST, FEWEST_A_VARIABLE * len(sweeps.each))
    if len(y) < needed:
        return Sensitivities(
            name, f"A model needs {needed} different designs that have this output."
        )
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        return Sensitivities(name, "It has the same value in every design.")

    scales = [False] if y.min() <= 0 else [True, False] if spans_decades(y) else [False, True]
    attempts = []
    kernels = [False, True] if X.shape[1] <= MOST_SINGLES else [False]
    for with_singles, log in product(kernels, scales):
        attempts.append(_Model(X, y, log, with_singles, sweeps.probes))
        if attempts[-1].is_sound:
            break
    model = min(attempts, key=lambda attempt: (not attempt.is_sound, attempt.uncertainty))
    facts = model.error, len(y), model.log
    if not model.error <= USELESS:
        return Sensitivities(name, "The model predicts it too poorly.", *facts)
    if not model.uncertainty <= USELESS:
        return Sensitivities(
            name, "The evaluations leave too much of the ranges unexplored.", *facts
        )
    effects = [model.effect(sweep) for sweep in sweeps.each]
    effects.sort(key=lambda effect: -effect.importance)
    return Sensitivities(name, None, *facts, effects, not model.is_sound)


class _Model:
    """A regression, judged at `probes`, which lie evenly over the designs in question."""

    def __init__(self, X: Array, y: Array, log: bool, with_singles: bool, probes: Array) -> None:
        self.log, self._with_singles = log, with_singles
        y = np.log(y) if log else y
        self._unit = float(np.abs(y).max())  # so that no square overflows
        y = y / self._unit
        self._regression = _fitted(X, y, with_singles)
        predicted = self._regression.predict(probes)
        self._mean, self._variance = predicted.mean(), max(predicted.var(), 1e-300)
        # Half the weight is even, lest a few lonely designs decide alone.
        weights = np.bincount(nearest(probes, X), minlength=len(X)) + len(probes) / len(X)
        misses = np.average((self._unseen(X, y) - y) ** 2, weights=weights)
        spread = np.average((y - np.average(y, weights=weights)) ** 2, weights=weights)
        # The designs can vary more than the box does, as when they gather at its corners.
        self.error = float(np.sqrt(misses / min(spread, self._variance + misses)))
        doubt = np.sqrt(self._regression.variances(probes).mean() / self._variance)
        self.uncertainty = max(self.error, float(doubt))
        most_doubt = DOUBT_OF_SINGLES if with_singles else POOR
        self.is_sound = bool(self.error <= POOR and doubt <= most_doubt)

    def _unseen(self, X: Array, y: Array) -> Array:
        """What is predicted for each design without it."""
        if len(y) > LEARNED_FROM:
            return self._regression.left_out()
        # A kernel can be tuned to a few designs, so each fold learns its own.
        predicted, folds = np.empty(len(y)), np.arange(len(y)) % FOLDS
        for fold in range(FOLDS):
            is_out = folds == fold
            regression = _fitted(X[~is_out], y[~is_out], self._with_singles)
            predicted[is_out] = regression.predict(X[is_out])
        return predicted

    def effect(self, sweep: Sweep) -> Effect:
        counts = sweep.counts
        values = self._regression.predict(sweep.X).reshape(counts.shape)
        left = _means((values - _means(values, counts, 1)[:, None]) ** 2, counts, 1)
        # A design that lacks the variable is not moved by it, and counts as 0.
        designs = max((counts.any(axis=1) | sweep.is_absent).sum(), 1)
        importance = min(float(left.sum() / designs / self._variance), 1.0)
        # Even of an exact model, the importance is a mean over a sample of designs.
        slack = SAMPLING_ERRORS * float(left.std() * np.sqrt(len(left)) / designs / self._variance)
        low, high = _likely_range(importance, self.uncertainty)
        likely = max(low - slack, 0.0), min(high + slack, 1.0)
        if sweep.settings is None:
            return Effect(sweep.variable, importance, likely, None, None)
        curve = (self._mean + _column_effects(values, counts)) * self._unit
        curve[~counts.any(axis=0)] = np.nan
        curve = np.exp(curve) if self.log else curve
        settings, firsts = np.unique(sweep.settings, return_index=True)
        return Effect(sweep.variable, importance, likely, settings, curve[firsts])


def _likely_range(importance: float, uncertainty: float) -> tuple[float, float]:
    """An importance is the squared sine of the angle between the output and the functions that lack
    the variable. A model that misses by `uncertainty` is turned from the output by its arcsine."""
    angle, turn = np.arcsin(np.sqrt(importance)), np.arcsin(uncertainty)
    low, high = np.sin(np.clip([angle - turn, angle + turn], 0, np.pi / 2)) ** 2
    return float(low), float(high)


def _fitted(X: Array, y: Array, with_singles: bool) -> Regression:
    """A fit that begins with long lengths can take ripples for noise, so a second begins short."""
    noise, few, fits = np.zeros(len(y)), slice(LEARNED_FROM), []
    for stretch in STRETCHES:
        kernel = learned_plainly(X[few], y[few], noise[few], with_singles, stretch)
        regression = Regression(kernel, X, y)
        fits.append((float(np.std(regression.left_out() - y)), regression))
        if fits[-1][0] < GOOD_ENOUGH * y.std():
            break
    return min(fits, key=lambda fit: fit[0])[1]


def _means(values: Array, counts: Array, axis: int) -> Array:
    return (values * counts).sum(axis=axis) / np.maximum(counts.sum(axis=axis), 1)


def _column_effects(values: Array, counts: Array) -> Array:
    """The columns' part in the best fit of a level for each row plus one for each column.

    Where rules leave gaps, plain means would credit a variable with what the others do.
    """
    effects = np.zeros(values.shape[1])
    for _ in range(1 if counts.all() else 40):
        effects = _means(values - _means(values - effects, counts, 1)[:, None], counts, 0)
    return effects
