"""Choosing among an algorithm's own moves by how well each has done lately."""

import numpy as np


class Bandit:
    """An option's chance follows its recent mean reward, plus `floor`."""

    def __init__(self, rng: np.random.Generator, options: int, floor: float, rate: float) -> None:
        self._rng, self._floor, self._rate = rng, floor, rate
        self._means = np.full(options, 0.25)

    def choose(self) -> int:
        return int(
            ((self._means + self._floor) / self._rng.exponential(size=len(self._means))).argmax()
        )

    def reward(self, option: int, amount: float) -> None:
        self._means[option] += self._rate * (amount - self._means[option])
