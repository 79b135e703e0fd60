"""The gate that keeps any design from being evaluated twice, or against a rule."""

from array import array
from collections.abc import Iterator
from itertools import count, islice, product

import numpy as np

from islands.problem.allowed import Check
from islands.problem.space import Space
from islands.search.domain import Domain
from islands.search.survey import every_design
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

UNDER_WAY = -1
RECENT = 4096
WALK = 40
SHORT_WALK = 12  # where each step needs a repair
DRAWS = 1024  # random designs that must all be taken, before a domain is gone through in order
MOST_LISTED = 5_000_000


class Gate:
    """Knows every design that is recorded or under way, by its fingerprint."""

    def __init__(
        self, space: Space, rng: np.random.Generator, domain: Domain | None = None
    ) -> None:
        self.check = Check(space, domain.rules if domain else None)
        self._domain = domain
        self._space = space
        self._rng = rng
        self._size = space.size
        self._movable = np.flatnonzero(space.levels[: space.chosen] != 1)
        self._claimed: set[int] = set()
        self._rows: dict[int, int] = {}
        self._settled = array("q")  # the key of each row of the history
        self._indexed = 0
        self._unvisited: Iterator[tuple[int, ...]] | None = None
        self._listing = domain and every_design(space)
        self._listed = 0
        self._spare: dict[int, Array] = {}  # allowed designs that were new when they were found
        self._has_run_out = False
        # Sent along with searches, which cannot ask the gate without waiting.
        self.recent = np.zeros(RECENT, np.int64)

    @property
    def exhausted(self) -> bool:
        return self._has_run_out or (not self._domain and len(self._claimed) >= self._size)

    def keys(self, X: Array) -> list[int]:
        return fingerprints(self._space.to_unit(X))

    def row_of(self, key: int) -> int | None:
        """The design's row in the history, UNDER_WAY, or None if it is new."""
        # Few runs ever ask for a row, so the index waits until one does.
        self._rows.update(zip(self._settled[self._indexed :], count(self._indexed)))
        self._indexed = len(self._settled)
        return self._rows.get(key, UNDER_WAY) if key in self._claimed else None

    def claim(self, keys: list[int]) -> None:
        self._claim([key for key in dict.fromkeys(keys) if key not in self._claimed])

    def _claim(self, new: list[int]) -> None:
        places = np.arange(len(self._claimed), len(self._claimed) + len(new)) % RECENT
        self.recent[places] = np.fromiter(new, np.int64, len(new))
        self._claimed.update(new)

    def settle(self, keys: list[int]) -> None:
        """These are the designs of the history's next rows."""
        self._settled.fromlist(keys)

    def admit(self, unit: Array) -> tuple[Array, list[int]]:
        """Claim proposals, and return their stored forms and keys.

        A repeat is moved to a free place nearby. Only when a finite space runs out are fewer
        returned.
        """
        if self._domain:
            return self._admit_within(self._domain, unit)
        if self._size < len(self._claimed) + len(unit):
            unit = unit[: max(int(self._size) - len(self._claimed), 0)]
        X = self._space.from_unit(unit)
        keys = self.keys(X)
        repeats = self._claim_first_comers(keys)
        walkers = unit[repeats]
        for turn in count():
            if not len(repeats):
                break
            if turn < WALK and len(self._movable):
                X[repeats] = self._space.from_unit(self._step(walkers))
            else:
                X[repeats] = self._from_anywhere(len(repeats))
            tried = self.keys(X[repeats])
            for row, key in zip(repeats.tolist(), tried, strict=True):
                keys[row] = key
            again = self._claim_first_comers(tried)
            repeats, walkers = repeats[again], walkers[again]
        return X, keys

    def _admit_within(self, domain: Domain, unit: Array) -> tuple[Array, list[int]]:
        """As `admit`, where repairs, conditions and rounding lead many points to one design."""
        space, unit = self._space, unit.copy()
        X, rows = np.empty(unit.shape), np.arange(len(unit))
        for _ in range(SHORT_WALK if domain.rules else WALK):
            if not len(rows):
                break
            unit[rows], is_allowed = domain.repair(unit[rows], self._rng)
            X[rows] = space.from_unit(unit[rows])
            allowed = rows[is_allowed]
            rows = np.r_[
                rows[~is_allowed], allowed[self._claim_first_comers(self.keys(X[allowed]))]
            ]
            if len(self._movable):
                unit[rows] = self._step(unit[rows])
        spare = self._any_new(domain, len(rows))
        X[rows[: len(spare)]] = spare
        X = np.delete(X, rows[len(spare) :], axis=0)
        domain.remember(space.to_unit(X))
        return X, self.keys(X)

    def _any_new(self, domain: Domain, wanted: int) -> Array:
        """Claim new designs from anywhere. Fewer than wanted means that none is left."""
        found: list[Array] = []
        sources = self._sources(domain)
        while len(found) < wanted and not self._has_run_out:
            if self._spare:
                key, design = self._spare.popitem()
                if key not in self._claimed:
                    self._claim([key])
                    found.append(design)
            elif (X := next(sources, None)) is None:
                self._has_run_out = True
            else:
                X = X[domain.rules.allow(X)]
                self._spare = dict(zip(self.keys(X), X, strict=True))
        return np.reshape(found, (-1, self._space.width))

    def _sources(self, domain: Domain) -> Iterator[Array]:
        claimed = -1
        # Once chance has failed and the listing has begun, only that is worth going on with.
        while claimed < len(self._claimed) and not self._listed:
            claimed = len(self._claimed)
            drawn = self._rng.random((DRAWS // (8 if domain.rules else 1), self._space.width))
            yield self._space.from_unit(domain.repair(drawn, self._rng)[0])
        for X in self._listing or ():
            self._listed += len(X)
            yield X
            if self._listed > MOST_LISTED:
                return

    def _claim_first_comers(self, keys: list[int]) -> Array:
        """Claim the keys, and return the places of those that were already taken."""
        places = dict(zip(keys[::-1], count(len(keys) - 1, -1)))
        for key in self._claimed.intersection(places):
            del places[key]
        self._claim(list(places))
        is_repeat = np.ones(len(keys), bool)
        is_repeat[np.fromiter(places.values(), int, len(places))] = False
        return is_repeat.nonzero()[0]

    def _step(self, unit: Array) -> Array:
        """Move each row in one variable, in place."""
        space, rng, rows = self._space, self._rng, np.arange(len(unit))
        axes = self._movable[rng.integers(len(self._movable), size=len(unit))]
        steps = rng.normal(0, 0.05, len(unit))
        if space.levels.any():
            cells = 1 / np.where(space.levels, space.levels, np.inf)
            steps = np.copysign(np.maximum(np.abs(steps), cells[axes]), steps)
            steps = np.where(
                space.categorical[axes], rng.random(len(unit)) - unit[rows, axes], steps
            )
        unit[rows, axes] = 1 - np.abs(1 - np.abs(unit[rows, axes] + steps) % 2)
        return unit

    def _from_anywhere(self, rows: int) -> Array:
        """Random designs, or the space's own in turn once most of them are taken."""
        space = self._space
        if len(self._claimed) < 0.9 * self._size - RECENT:
            return space.from_unit(self._rng.random((rows, space.width)))
        self._unvisited = self._unvisited or product(*map(range, space.levels))
        return space.low + np.array(list(islice(self._unvisited, rows)))
