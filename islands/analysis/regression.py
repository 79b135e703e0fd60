"""A Gaussian process over the whole box, for estimates and for what drives an output.

The kernel is Matérn 5/2 with a length for each variable. A *nugget* stands for whatever differs
from one design to the next in a way that no smooth function follows.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from localsearch.parts.linear_algebra import lapack, one_thread
from localsearch.parts.points import Array

ITERATIONS = 40
# Logarithms, on standardised values in the unit box.
AMPLITUDES, NUGGETS, LENGTHS = (-5.0, 7.0), (-14.0, 1.0), (-3.5, 5.0)
SINGLE_AMPLITUDES, FIRST_SINGLE = (-10.0, 5.0), (-1.0, -1.2)  # the first amplitude and length
LENGTH_PRIOR = 0.1  # pulls the log lengths towards a usual one


def spread_rows(X: Array, most: int) -> Array:
    """Distinct rows, each the farthest from those before, so any first part is well spread."""
    chosen: list[int] = []
    distances = np.full(len(X), np.inf)
    while len(chosen) < most and distances.max(initial=0) > 1e-12:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, ((X - X[chosen[-1]]) ** 2).sum(axis=1))
    return np.array(chosen, int)


@dataclass(frozen=True)
class Hyperparameters:
    """What is learned of a function, in its own units.

    Attributes:
        singles: If given, the amplitudes and lengths of further terms in one variable each. A
            function that is partly a sum of such terms is then learned from far fewer designs.
    """

    amplitude: float
    nugget: float
    lengths: Array
    singles: tuple[Array, Array] | None = None

    @classmethod
    def fit(cls, X: Array, y: Array, noise: Array, with_singles: bool = False) -> Self:
        """By the marginal likelihood. `noise` is the known variance of each value."""
        from scipy.optimize import minimize

        spread, count = float(y.std()) or 1.0, X.shape[1]
        usual = np.log(max(count, 1) ** 0.5)
        first = np.r_[1.0, -4.0, np.full(count, usual)]
        bounds = [AMPLITUDES, NUGGETS, *[LENGTHS] * count]
        if with_singles:
            first = np.r_[first, np.repeat(FIRST_SINGLE, count)]
            bounds += [SINGLE_AMPLITUDES] * count + [LENGTHS] * count
        given = X, (y - y.mean()) / spread, noise / spread**2, usual
        options = {"maxfun": ITERATIONS * (1 + with_singles), "ftol": 1e-5}
        with one_thread():
            found = minimize(misfit, first, given, "L-BFGS-B", True, bounds=bounds, options=options)
        amplitude, nugget = np.exp(found.x[:2]) * spread**2
        lengths, *more = np.exp(found.x[2:]).reshape(1 + 2 * with_singles, count)
        return cls(amplitude, nugget, lengths, (more[0] * spread**2, more[1]) if more else None)

    def shrunk(self, factor: float) -> Self:
        """For coordinates that are this many times smaller."""
        singles = self.singles and (self.singles[0], self.singles[1] / factor)
        return replace(self, lengths=self.lengths / factor, singles=singles)

    @property
    def variance(self) -> float:
        return self.amplitude + (self.singles[0].sum() if self.singles else 0)

    def covariances(self, A: Array, B: Array) -> Array:
        K = self.amplitude * _matern(_reaches(A / self.lengths, B / self.lengths))
        for column, (amplitude, length) in enumerate(zip(*self.singles or (), strict=True)):
            values, places = np.unique(A[:, column], return_inverse=True)
            K += (amplitude * _matern(_single_reaches(values, B[:, column], length)))[places]
        return K


def _single_reaches(a: Array, b: Array, length: float) -> Array:
    return np.abs(a[:, None] - b) * (5**0.5 / length)


def squared_distances(A: Array, B: Array) -> Array:
    """Between the rows of two matrices, or of two stacks of them."""
    squares = (A**2).sum(axis=-1)[..., None] + (B**2).sum(axis=-1)[..., None, :]
    return np.maximum(squares - 2 * A @ B.swapaxes(-1, -2), 0)


def _reaches(A: Array, B: Array) -> Array:
    return np.sqrt(5 * squared_distances(A, B))


def _matern(reaches: Array) -> Array:
    return (1 + reaches + reaches**2 / 3) * np.exp(-reaches)


def _inverse(K: Array) -> tuple[Array, float]:
    """With the logarithm of the determinant."""
    for jitter in (1e-10, 1e-7, 1e-4, 1.0):
        factor, failed = lapack().dpotrf(K + jitter * np.diag(K.diagonal()), lower=1)
        if not failed:
            break
    half = lapack().dpotri(factor, lower=1)[0]
    return half + np.tril(half, -1).T, 2 * np.log(factor.diagonal()).sum()


def misfit(logs: Array, X: Array, y: Array, noise: Array, usual: float) -> tuple[float, Array]:
    """Twice the negative log posterior, and its gradient (Rasmussen and Williams 2006, Eq. 5.9)."""
    amplitude, nugget = np.exp(logs[:2])
    log_lengths, singles = logs[2 : 2 + X.shape[1]], np.exp(logs[2 + X.shape[1] :]).reshape(2, -1)
    Z = X / np.exp(log_lengths)
    reaches = _reaches(Z, Z)
    smooth = amplitude * _matern(reaches)
    terms, stretches = [], []  # of single variables, and their slopes in the log lengths
    for column, (height, length) in zip(X.T, singles.T, strict=False):
        r = _single_reaches(column, column, length)
        terms.append(height * _matern(r))
        stretches.append(height / 3 * r**2 * (1 + r) * np.exp(-r))
    inverse, log_determinant = _inverse(sum(terms, smooth) + np.diag(nugget + noise))
    alpha = inverse @ y
    W = inverse - np.outer(alpha, alpha)
    V = W * (amplitude * 5 / 3 * (1 + reaches) * np.exp(-reaches))
    by_length = 2 * (V.sum(axis=1) @ Z**2 - (Z * (V @ Z)).sum(axis=0))
    by_single = [np.vdot(W, slope) for slope in terms + stretches]
    pull = log_lengths - usual
    cost = y @ alpha + log_determinant + LENGTH_PRIOR * pull @ pull
    by_length += 2 * LENGTH_PRIOR * pull
    return cost, np.r_[(W * smooth).sum(), nugget * W.trace(), by_length, by_single]


def without_noise(y: Array, noise: Array, alpha: Array, precision: Array) -> tuple[Array, Array]:
    """The true values and their variances. `precision` is the inverse's diagonal."""
    return y - noise * alpha, np.maximum(noise - noise**2 * precision, 0)


class Regression:
    def __init__(self, hyperparameters: Hyperparameters, X: Array, y: Array, noise: Array) -> None:
        self._hyperparameters, self._y, self._noise = hyperparameters, y, noise
        self._X, self._mean = X, y.mean()
        with one_thread():
            K = self._covariances(X) + np.diag(hyperparameters.nugget + noise)
            self._inverse, _ = _inverse(K)
        self._alpha = self._inverse @ (y - self._mean)

    def _covariances(self, X: Array) -> Array:
        return self._hyperparameters.covariances(X, self._X)

    def predict(self, X: Array) -> Array:
        return self._mean + self._covariances(X) @ self._alpha

    def _predict(self, X: Array) -> tuple[Array, Array, Array]:
        """At new designs: the share of each known one, the true values and their variances."""
        K = self._covariances(X)
        shares = K @ self._inverse
        doubt = np.maximum(self._hyperparameters.variance - (shares * K).sum(axis=1), 0)
        return shares, self._mean + K @ self._alpha, doubt + self._hyperparameters.nugget

    def variances(self, X: Array) -> Array:
        """Of the true values at new designs."""
        return self._predict(X)[2]

    def denoised(self) -> tuple[Array, Array]:
        """The true values at the known designs, and their variances."""
        return without_noise(self._y, self._noise, self._alpha, self._inverse.diagonal())

    def denoised_new(self, X: Array, y: Array, noise: Array) -> tuple[Array, Array]:
        """The same for further designs, each from its own draw and the known ones alone."""
        _, expected, doubt = self._predict(X)
        precision = 1 / (doubt + noise)
        return without_noise(y, noise, precision * (y - expected), precision)

    def left_out(self) -> Array:
        """What the other points alone predict at each known one (ibid., Eq. 5.12)."""
        return self._y - self._alpha / self._inverse.diagonal()
