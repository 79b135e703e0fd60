"""A regression that doubts itself where its residuals say so.

One smoothness for the whole box rounds off a steep end or a kink, and is sure of the result. So
each *patch*, a design and its nearest neighbours, may have a rough term of its own. The
estimate is the mean over that term's possible sizes, nought among them, each as probable as the
patch's values make it, given all the others. Its variance includes their disagreement.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.analysis.distances import squared_distances
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array
from localsearch.parts.regression.posterior import Regression, without_noise

PATCH, CORE = 24, 8  # designs in a patch, and the innermost, which share it to save time
REACH = 0.5  # of a patch's radius: the length of the rough term's exponential kernel
SIZES = np.r_[0, 4.0 ** np.arange(-1, 6)]  # its variance, over that of the patch's residuals
FIRST_ODDS = np.r_[6, 0.5 ** np.arange(len(SIZES) - 1)]
FIRST_WEIGHT, ROUNDS = 30, 30  # the patches that those odds count as, and the steps that learn more


@dataclass(frozen=True)
class Readings:
    """What each size of the rough term makes of some designs: a row a design, a column a size."""

    likelihoods: Array
    means: Array
    variances: Array

    def weights(self, odds: Array) -> Array:
        weights = odds * self.likelihoods
        return weights / weights.sum(axis=1, keepdims=True)

    def mixed(self, odds: Array) -> tuple[Array, Array]:
        weights = self.weights(odds)
        means = (weights * self.means).sum(axis=1)
        squares = self.variances + (self.means - means[:, None]) ** 2
        return means, (weights * squares).sum(axis=1)


class RoughRegression(Regression):
    def denoised(self) -> tuple[Array, Array]:
        return self._known.mixed(self._odds)

    def denoised_new(self, X: Array, y: Array, noise: Array) -> tuple[Array, Array]:
        new, known = self._kernel.places(X).joint, self._places.joint
        near = np.argsort(squared_distances(new, known), axis=1)[:, : PATCH - 1]
        shares, expected, doubt = self._predict(X)
        # The inverse of the covariances, had each design been added to them (Schur's complement).
        edge = np.c_[np.ones(len(X)), -np.take_along_axis(shares, near, axis=1)]
        scaled = edge / (doubt + noise)[:, None]
        inverses, alphas = edge[:, :, None] * scaled[:, None], scaled * (y - expected)[:, None]
        inverses[:, 1:, 1:] += self._inverse[near[:, :, None], near[:, None]]
        alphas[:, 1:] += self._alpha[near]
        places = np.concatenate([new[:, None], known[near]], axis=1)
        homes = np.c_[np.arange(len(X)), np.zeros(len(X), int)]
        return _read(places, inverses, alphas, homes, y, noise).mixed(self._odds)

    @cached_property
    def _known(self) -> Readings:
        distances = squared_distances(self._places.joint, self._places.joint)
        np.fill_diagonal(distances, -1)
        patches, homes = list[Array](), np.full((len(distances), 2), -1)
        for design, row in enumerate(distances):
            if homes[design, 0] < 0:
                patch = np.argsort(row)[:PATCH]
                free = np.flatnonzero(homes[patch[:CORE], 0] < 0)
                homes[patch[free], 0], homes[patch[free], 1] = len(patches), free
                patches.append(patch)
        near = np.array(patches)
        places = self._places.joint[near]
        inverses = self._inverse[near[:, :, None], near[:, None]]
        return _read(places, inverses, self._alpha[near], homes, self._y, self._noise)

    @cached_property
    def _odds(self) -> Array:
        """How common each size is in this function, by expectation and maximisation."""
        odds = first = FIRST_WEIGHT * FIRST_ODDS / FIRST_ODDS.sum()
        for _ in range(ROUNDS):
            odds = first + self._known.weights(odds).sum(axis=0)
        return odds


def _read(
    places: Array, inverses: Array, alphas: Array, homes: Array, y: Array, noise: Array
) -> Readings:
    """Of the designs whose patch and place `homes` gives, from its part of the inverse and alpha.

    In a basis that makes both the inverse and the rough term diagonal, any size costs only sums.
    """
    places = places - places[:, :1]
    distances = np.sqrt(squared_distances(places, places))
    lengths = REACH * distances[:, :1].max(axis=2, keepdims=True)
    rough = np.exp(-distances / np.where(lengths > 0, lengths, 1)) + 1e-6 * np.eye(places.shape[1])
    with one_thread():
        root = np.linalg.cholesky(rough)
        precisions, turn = np.linalg.eigh(root.swapaxes(1, 2) @ inverses @ root)
    basis = root @ turn
    residuals = alphas[:, None] @ basis
    usual = np.median(inverses.diagonal(axis1=1, axis2=2), axis=1)
    sizes = SIZES[:, None] / usual[:, None, None]
    growths = 1 + sizes * np.maximum(precisions[:, None], 0)
    gains = sizes / growths
    fits = (gains * residuals**2 - np.log(growths)).sum(axis=2) / 2
    patch, place = homes.T
    reaches = (inverses @ basis)[patch, place, None]
    pulls = reaches * gains[patch]
    alpha = alphas[patch, place, None] - (pulls * residuals[patch]).sum(axis=2)
    precision = inverses[patch, place, place, None] - (pulls * reaches).sum(axis=2)
    means, variances = without_noise(y[:, None], noise[:, None], alpha, precision)
    return Readings(np.exp(fits - fits.max(axis=1, keepdims=True))[patch], means, variances)
