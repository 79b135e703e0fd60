"""What known values say of an output, under a kernel."""

from functools import cached_property

import numpy as np

from localsearch.parts.linear_algebra import factorised, lapack, one_thread
from localsearch.parts.points import Array
from localsearch.parts.regression.kernel import Covariances, Kernel


def without_noise(y: Array, noise: Array, alpha: Array, precision: Array) -> tuple[Array, Array]:
    """The true values and their variances. `precision` is the inverse's diagonal."""
    return y - noise * alpha, np.maximum(noise - noise**2 * precision, 0)


class Regression:
    def __init__(self, kernel: Kernel, X: Array, y: Array, noise: Array | None = None) -> None:
        """`noise` is the known variance of each value. Rows of X beyond those of `y` are under way:
        they count as known, at their predictions."""
        self._kernel, self._places, self._y = kernel, kernel.places(X), y
        self._noise = np.zeros(len(X)) if noise is None else noise
        count, self._mean = len(y), y.mean()
        with one_thread():
            K = Covariances(kernel, self._places, self._places).K
            factor = factorised(K, kernel.nugget + self._noise / (kernel.amplitude or 1))
            self._whitener = lapack().dtrtri(factor, lower=1)[0].T
        # What each point adds to those before it. One that is under way adds nothing.
        self._surprises = np.zeros(len(X))
        self._surprises[:count] = (y - self._mean) @ self._whitener[:count, :count]
        self._amplitude = kernel.amplitude or self._surprises @ self._surprises / count

    @cached_property
    def _inverse(self) -> Array:
        """Of the known values' covariances, noise included."""
        with one_thread():
            return self._whitener @ self._whitener.T / self._amplitude

    @cached_property
    def _alpha(self) -> Array:
        return self._whitener @ self._surprises / self._amplitude

    def predict(self, X: Array) -> Array:
        K = Covariances(self._kernel, self._kernel.places(X), self._places).K
        return self._mean + K @ (self._whitener @ self._surprises)

    def _smooth(self, X: Array) -> tuple[Array, Array, Array]:
        places = self._kernel.places(X)
        white = Covariances(self._kernel, places, self._places).K @ self._whitener
        left = self._kernel.variances(places) - np.einsum("ij,ij->i", white, white)
        return (
            white,
            self._mean + white @ self._surprises,
            self._amplitude * np.maximum(left, 1e-10),
        )

    def smooth(self, X: Array) -> tuple[Array, Array]:
        """Means and variances of the output without its nugget."""
        return self._smooth(X)[1:]

    def _predict(self, X: Array) -> tuple[Array, Array, Array]:
        """At new designs: the share of each known one, the true values and their variances."""
        white, means, variances = self._smooth(X)
        return white @ self._whitener.T, means, variances + self._amplitude * self._kernel.nugget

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
        """What the other points alone predict at each known one (Rasmussen and Williams 2006,
        Eq. 5.12)."""
        return self._y - self._alpha / self._inverse.diagonal()
