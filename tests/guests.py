"""Algorithms as users would write them."""

import numpy as np


class Climber:
    """Gaussian steps from the best point on a random weighted sum. It never waits."""

    def __init__(self, search, step=0.1):
        self.search, self.step = search, step
        self.X, self.F = np.empty((0, search.variables)), np.empty((0, search.objectives))

    def ask(self, count):
        rng, shape = self.search.rng, (count, self.search.variables)
        if not len(self.X):
            return rng.random(shape)
        best = (self.F @ rng.dirichlet([1] * self.search.objectives, count).T).argmin(axis=0)
        return np.clip(self.X[best] + self.step * rng.normal(size=shape), 0, 1)

    def tell(self, results):
        self.adopt(results)

    def adopt(self, results):
        is_good = results.violation == 0
        self.X, self.F = np.r_[self.X, results.X[is_good]], np.r_[self.F, results.F[is_good]]


class Generations(Climber):
    """Hands out a generation, and waits until all of it is back."""

    def __init__(self, search, size=6):
        super().__init__(search)
        self.size, self.left, self.out = size, np.empty((0, search.variables)), 0

    def ask(self, count):
        if not len(self.left) and not self.out:
            self.left = super().ask(self.size)
        rows, self.left = self.left[:count], self.left[count:]
        self.out += len(rows)
        return rows

    def tell(self, results):
        self.out -= len(results.asked)
        assert self.out >= 0
        super().tell(results)
