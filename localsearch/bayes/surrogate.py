"""The model of one output: a regression, on the scale that explains its values best."""

from dataclasses import replace

import numpy as np

from localsearch.parts.points import Array
from localsearch.parts.regression.learning import Fit, warp_of
from localsearch.parts.regression.posterior import Regression


class GlobalSurrogate:
    """Predicts on the scale of its `warp`. `pending` points count as known, as predicted."""

    def __init__(self, X: Array, y: Array, fit: Fit, pending: Array) -> None:
        self.warp = warp_of(y, fit.settings)
        self._kernel, self._X, self._y = fit.kernel, X, self.warp(y)
        self._regression = Regression(fit.kernel, np.concatenate([X, pending]), self._y)

    def take_as_exact(self, points: Array) -> None:
        """Have no doubt at these points, which take the place of the pending ones.

        Under noise, doubt never ends. But a design cannot beat itself, however unsure its value is
        (cf. the reinterpolation of Forrester, Keane and Bressloff 2006).
        """
        kernel = replace(self._kernel, nugget=0.0)
        noise = np.r_[np.full(len(self._X), self._kernel.nugget), np.zeros(len(points))]
        self._regression = Regression(kernel, np.concatenate([self._X, points]), self._y, noise)

    def __call__(self, X: Array) -> tuple[Array, Array]:
        """Means and standard deviations."""
        means, variances = self._regression.smooth(X)
        return means, np.sqrt(variances) + 1e-100
