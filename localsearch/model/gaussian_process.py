"""A Gaussian process around one point, whose kernel is learned a step at a time during a run.

The marginal likelihood decides how much a function has of each part of `covariance`, of plain
noise, and of noise that grows with the distance from the centre. All lengths are relative to the
neighbourhood, so what was learned at one place and scale carries over to the next.
"""

import numpy as np

from localsearch.model.covariance import (
    AXES,
    OTHER_OPTION,
    RIPPLES,
    Covariance,
    compiled,
    covariances,
    sensitivities,
)
from localsearch.parts.linear_algebra import factorised, lower_inverse, solved
from localsearch.parts.points import Array

NOISE, FAR_NOISE, LENGTH, RIPPLE_LENGTH, SCALARS = range(5, 10)
# The five parts' weights, then the four scalars above.
FIRST_GUESS = np.log([1.0, 0.3, 0.1, 0.3, 0.03, 1e-3, 1e-3, 1.0, 1.0])
LOWEST = np.log([1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-8, 0.2, 0.05])
HIGHEST = np.log([1e2, 1e2, 1e2, 1e2, 1e1, 1e1, 1e0, 10.0, 10.0])
LEARNING_RATE = 0.25
RELEVANCE_PRIOR = 0.3  # pulls the variables' log relevances together


class Neighbourhood:
    """Where the known points lie, as offsets from the centre."""

    def __init__(self, offsets: Array, categorical: Array) -> None:
        self.offsets, self.categorical = offsets, categorical
        self.columns = np.ascontiguousarray(offsets.T)
        self.squares = offsets**2
        if categorical.any():
            self.squares[:, categorical] = (self.squares[:, categorical] > 1e-18) * OTHER_OPTION**2
        mean = np.full(len(offsets), 1 / len(offsets))
        self.second, self.fourth = mean @ self.squares + 1e-24, mean @ self.squares**2 + 1e-48


class Process:
    """Fitted to standardised `targets`, a column each."""

    def __init__(self, settings: Array, where: Neighbourhood, targets: Array) -> None:
        self.where, self.targets = where, targets
        values = np.exp(settings)
        scales = _scales(values, where.squares, where.second, where.fourth)
        self.noise, self.far_noise = values[NOISE], scales[4]
        self.covariance = Covariance(where.columns, where.categorical, *scales[:4])
        self.covariance.polynomial[where.categorical] = 0
        K = covariances(self.covariance, where.offsets, True)
        # Its covariances are good to only about 1e-13.
        self.factor = factorised(K, self.noise + self.far_noise, jitter=1e-12)
        self.alpha = solved(self.factor, targets)

    def _variances(self) -> Array:
        return np.maximum((self.alpha * self.targets).mean(axis=0), 1e-12)

    def likelihood(self) -> float:
        """The log marginal likelihood of a value, but for a constant, with each target's variance
        at its best estimate."""
        return float(-np.log(self._variances()).mean() / 2 - np.log(self.factor.diagonal()).mean())

    def likelihood_slope(self) -> Array:
        """The gradient of all the points' likelihood by the settings (Rasmussen and Williams 2006,
        Eq. 5.9)."""
        c, where, (count, columns) = self.covariance, self.where, self.targets.shape
        W = (self.alpha / (self._variances() * columns)) @ self.alpha.T
        W -= lower_inverse(self.factor)
        diagonal = W.ravel()[:: count + 1]
        diagonal /= 2
        by_weight, (planes, axes, smooth), by_ripple = sensitivities(c, where.offsets, W)
        noises = self.noise * diagonal.sum(), self.far_noise @ diagonal
        # Raising one relevance lowers the others, as the neighbourhood's size is held at 1.
        polynomial = _balanced(planes, where.second * c.polynomial)
        polynomial += _balanced(axes, where.fourth * c.polynomial**2)
        lengths = -smooth.sum(), by_ripple
        smooth = _balanced(smooth, where.second * c.smooth)
        return np.concatenate([by_weight, noises, lengths, polynomial, smooth])


@compiled
def _scales(
    values: Array, squares: Array, second: Array, fourth: Array
) -> tuple[Array, Array, Array, float, Array]:
    """The fields of a `Covariance` on this neighbourhood's scale, and each point's far noise."""
    count = len(second)
    polynomial, smooth, weights = np.empty(count), np.empty(count), values[:NOISE].copy()
    polynomial_size = smooth_size = axes_size = size = 0.0
    for i in range(count):
        polynomial[i], smooth[i] = values[SCALARS + i] ** 2, values[SCALARS + count + i] ** 2
        polynomial_size += second[i] * polynomial[i]
        smooth_size += second[i] * smooth[i]
        size += second[i]
    for i in range(count):
        polynomial[i] /= polynomial_size
        smooth[i] *= 5 / 4 / (values[LENGTH] ** 2 * smooth_size)
        axes_size += fourth[i] * polynomial[i] ** 2
    weights[AXES] /= axes_size
    weights[RIPPLES] /= count
    far_noise = np.empty(len(squares))
    for row in range(len(squares)):
        distance = 0.0
        for i in range(count):
            distance += squares[row, i] * polynomial[i]
        far_noise[row] = values[FAR_NOISE] * min(distance, 10.0) ** 3
    ripple = 1 / (values[RIPPLE_LENGTH] * np.sqrt(size / count))
    return weights, polynomial, smooth, ripple, far_noise


def _balanced(slopes: Array, sizes: Array) -> Array:
    return slopes - slopes.sum() * sizes / (sizes.sum() + 1e-300)


class Kernel:
    """Its `settings` are logarithms: of the scalars, then of each variable's relevance to the
    polynomial parts, then of its relevance to the smooth part."""

    def __init__(self, variables: int) -> None:
        self.settings = np.concatenate([FIRST_GUESS, np.zeros(2 * variables)])
        self.likelihood = 0.0  # of the latest points, before it learned from them
        self._steps = 0
        self._momentum = np.zeros_like(self.settings)
        self._power = np.zeros_like(self.settings)

    def learn(self, where: Neighbourhood, targets: Array) -> None:
        """One step up the likelihood of these points, by Adam (Kingma and Ba 2015)."""
        process = Process(self.settings, where, targets)
        self.likelihood, slope = process.likelihood(), process.likelihood_slope()
        slope[SCALARS:] -= RELEVANCE_PRIOR * self.settings[SCALARS:]
        if not np.isfinite(slope).all():
            return
        self._steps += 1
        self._momentum += 0.5 * (slope - self._momentum)
        self._power += max(0.1, 1 / self._steps) * (slope**2 - self._power)
        settings = self.settings + LEARNING_RATE * self._momentum / (np.sqrt(self._power) + 0.05)
        settings[:SCALARS] = np.clip(settings[:SCALARS], LOWEST, HIGHEST)
        relevances = settings[SCALARS:].reshape(2, -1)
        relevances -= relevances.mean(axis=1, keepdims=True)
        self.settings = settings
