"""What a point promises: its expected gain in hypervolume, times its chance to be feasible."""

from collections.abc import Sequence

import numpy as np

from localsearch.bayes.surrogate import GlobalSurrogate
from localsearch.model.goal import Goal
from localsearch.parts.hypervolume import EXACT
from localsearch.parts.points import Array

DRAWS, FEWER_DRAWS = 24, 8  # the latter with many objectives, where each gain costs far more
HOPELESS = 30.0  # minus the logarithm of the gain that stands for none in any draw


class Acquisition:
    """As a logarithm. Without a `goal`, as before anything is feasible, it is the chance alone."""

    def __init__(
        self,
        objectives: Sequence[GlobalSurrogate],
        constraints: Sequence[GlobalSurrogate],
        goal: Goal | None,
        rng: np.random.Generator,
    ) -> None:
        from scipy.special import log_ndtr, ndtri

        self._objectives, self._constraints, self._goal = objectives, constraints, goal
        self._log_chance = log_ndtr
        # The same draws for every point, so that the search climbs a fixed landscape.
        self._count = DRAWS if len(objectives) <= EXACT else FEWER_DRAWS
        quantiles = ndtri((np.arange(self._count) + 0.5) / self._count)
        self._draws = [rng.permutation(quantiles) for _ in objectives]
        self._limits = [model.warp(np.zeros(1)) for model in constraints]

    def __call__(self, X: Array, floor: float = -np.inf) -> Array:
        """A promise below `floor` is not worked out to the end."""
        total = self._log_gains(X, self._goal) if self._goal else np.zeros(len(X))
        for model, limit in zip(self._constraints, self._limits, strict=True):
            if len(rows := np.flatnonzero(total > floor)):
                mean, doubt = model(X[rows])
                total[rows] += self._log_chance((limit - mean) / doubt)
        return total

    def _log_gains(self, X: Array, goal: Goal) -> Array:
        outcomes = np.empty((len(X), self._count, len(self._objectives)))
        for column, model in enumerate(self._objectives):
            mean, doubt = model(X)
            drawn = mean[:, None] + doubt[:, None] * self._draws[column]
            outcomes[:, :, column] = model.warp.inverse(drawn)
        gains = goal.gains(outcomes.reshape(-1, outcomes.shape[2]))
        gains = gains.reshape(-1, self._count).mean(axis=1)
        logs, has_none = np.log(gains + 1e-300), gains <= 0
        # These are still ranked, by how far their best draws fall short.
        logs[has_none] = -HOPELESS * (1 + np.log1p(goal.lags(outcomes[has_none].min(axis=1))))
        return logs
