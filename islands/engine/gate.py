"""The gate that keeps any design from being evaluated twice."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from islands.space import Space
from localsearch.evaluator import fingerprints
from localsearch.points import Array

UNDER_WAY = -1
RECENT = 4096
WALK = 40


class Gate:
    """Knows every design that is recorded or under way, by its fingerprint."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space = space
        self._rng = rng
        self._size = space.size
        self._rows: dict[int, int] = {}
        self._unvisited: Iterator[tuple[int, ...]] | None = None
        # Sent along with searches, which cannot ask the gate without waiting.
        self.recent = np.zeros(RECENT, np.int64)

    @property
    def exhausted(self) -> bool:
        return len(self._rows) >= self._size

    def keys(self, X: Array) -> list[int]:
        return fingerprints(self._space.to_unit(X))

    def row_of(self, key: int) -> int | None:
        """The design's row in the history, UNDER_WAY, or None if it is new."""
        return self._rows.get(key)

    def claim(self, keys: list[int]) -> None:
        self._claim({key: UNDER_WAY for key in keys if key not in self._rows})

    def _claim(self, new: dict[int, int]) -> None:
        places = np.arange(len(self._rows), len(self._rows) + len(new)) % RECENT
        self.recent[places] = np.fromiter(new, np.int64, len(new))
        self._rows.update(new)

    def settle(self, keys: list[int], first_row: int) -> None:
        self._rows.update(zip(keys, range(first_row, first_row + len(keys)), strict=True))

    def admit(self, unit: Array) -> Array:
        """Claim proposals and return them in stored form, each repeat moved to a free place nearby.

        Only when a finite space runs out are fewer returned.
        """
        X = self._space.from_unit(unit)
        keys = self.keys(X)
        fresh = dict.fromkeys(keys, UNDER_WAY)
        if len(fresh) == len(keys) and self._rows.keys().isdisjoint(keys):
            self._claim(fresh)
            return X
        fresh = {}
        for row, key in enumerate(keys):
            if len(self._rows) + row >= self._size:
                break
            if key in self._rows or key in fresh:
                for design in self._alternatives(X[row]):
                    (key,) = self.keys(design[None])
                    if key not in self._rows and key not in fresh:
                        X[row] = design
                        break
            fresh[key] = UNDER_WAY
        self._claim(fresh)
        return X[: len(fresh)]

    def _alternatives(self, numbers: Array) -> Iterator[Array]:
        """A random walk from a design, then designs from anywhere."""
        space, rng = self._space, self._rng
        unit = space.to_unit(numbers[None])
        movable = np.flatnonzero(space.levels[: len(space.names)] != 1)
        for _ in range(WALK if len(movable) else 0):
            axis = movable[rng.integers(len(movable))]
            step = rng.normal(0, 0.05)
            if space.categorical[axis]:
                step = rng.random() - unit[0, axis]
            elif space.levels[axis]:
                step = np.copysign(max(abs(step), 1 / space.levels[axis]), step)
            unit[0, axis] = 1 - abs(1 - abs(unit[0, axis] + step) % 2)
            yield space.from_unit(unit)[0]
        while len(self._rows) < 0.9 * self._size - RECENT:
            yield space.from_unit(rng.random((1, space.width)))[0]
        if self._unvisited is None:
            self._unvisited = product(*(range(count) for count in space.levels))
        for cell in self._unvisited:
            yield space.low + cell
