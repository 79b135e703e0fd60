"""Keeping any design from being evaluated twice, or where it is not allowed.

A search of several steps, and a guest, need the very point that they asked for, so their repeats
are answered from the history. Our hosts and one-point searches gain more from a new design nearby,
so theirs are moved.
"""

from array import array
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from islands.engine.interrupts import has_reason_to_stop
from islands.problem.allowed import Check
from islands.problem.enumeration import Enumeration
from islands.problem.space import Space
from islands.search.domain import Domain
from islands.search.survey import wander
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

UNDER_WAY = -1
WALK = 40
SHORT_WALK = 12  # where each step needs a repair
DRAWS = 1024  # random designs that must all be taken, before a space is gone through in order
IDLE_SWEEPS = 60  # in which wandering designs must meet nothing new, before it gives up
MAY_BE_LEFT = (
    "No new design was found, but some may be left: there are too many to go through. "
    "Any that you know of can be given as `initial`."
)


class Admission(NamedTuple):
    """What became of proposed points. Rows that it does not name cannot be evaluated."""

    X: Array  # new designs, in stored form
    keys: list[int]
    rows: Array  # of the points that those stand for
    repeats: dict[int, int]  # by row, the key of a design that is recorded or under way


class DuplicateFilter:
    """Knows every design that is recorded or under way, by its fingerprint.

    Attributes:
        stop_reason: Once it has no new design: "exhausted" if it has proved that none is left,
            and else "none_found", of which `note` hears.
    """

    def __init__(
        self,
        space: Space,
        rng: np.random.Generator,
        domain: Domain | None = None,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        space = domain.space if domain else space  # which may hold some variables
        self._space, self._rng, self._note = space, rng, note
        self._ruled = domain if domain and domain.rules else None
        self.check = Check(space, domain.rules if domain else None)
        self._movable = np.flatnonzero(space.levels[: space.chosen] != 1)
        self._claimed: set[int] = set()
        self._rows: dict[int, int] = {}
        self._settled = array("q")  # the key of each row of the history
        self._indexed = 0
        self._elsewhere: Iterator[Array] | None = None
        self._spare: dict[int, Array] = {}  # allowed designs, which may be taken by now
        self.stop_reason: str | None = None

    @property
    def exhausted(self) -> bool:
        return self.stop_reason is not None

    def keys(self, X: Array) -> list[int]:
        return fingerprints(self._space.to_unit(X))

    def row_of(self, key: int) -> int | None:
        """The design's row in the history, UNDER_WAY, or None if it is new."""
        # Few runs ever ask for a row, so the index waits until one does.
        self._rows.update(zip(self._settled[self._indexed :], count(self._indexed)))
        self._indexed = len(self._settled)
        return self._rows.get(key, UNDER_WAY) if key in self._claimed else None

    def claim(self, keys: list[int]) -> None:
        self._claimed.update(keys)

    def release(self, key: int) -> None:
        """A design that was under way will have no result, so it is new again."""
        if self.row_of(key) == UNDER_WAY:
            self._claimed.remove(key)
            self.stop_reason = self._elsewhere = None

    def also(self, design: Array, row: int) -> None:
        """This design, too, has its result in that row."""
        (key,) = self.keys(design[None])
        if key not in self._claimed:
            self._claimed.add(key)
            self._rows[key] = row

    def settle(self, keys: list[int]) -> None:
        """These are the designs of the history's next rows."""
        self._settled.fromlist(keys)

    def admit(self, unit: Array, may_move: bool = True) -> Admission:
        """Claim the designs that proposed points stand for, after any repair.

        If it `may_move`, one that is taken or not allowed goes to a free place, nearby if there is
        one. Then a row is left out only once the duplicate filter is `exhausted`, or the run
        is being stopped.
        """
        unit = np.fmin(np.fmax(unit, 0), 1)  # which leaves no NaN either
        X, keys, left = self._try(unit)
        rows, repeats = np.arange(len(X)), {}
        if len(left) and may_move:
            moved, left = left, self._move(X, unit, left)
            for row, key in zip(moved.tolist(), self.keys(X[moved]), strict=True):
                keys[row] = key
        elif len(left):
            repeats = {row: keys[row] for row in left[self.check.allows(X[left])].tolist()}
        if len(left):
            rows = np.delete(rows, left)
            X, keys = X[rows], [keys[row] for row in rows.tolist()]
        if self._ruled:
            self._ruled.remember(self._space.to_unit(X))
        return Admission(X, keys, rows, repeats)

    def _move(self, X: Array, unit: Array, left: Array) -> Array:
        """Put new designs in these rows of X. Returns those for which there is none."""
        walkers, turns = unit[left], SHORT_WALK if self._ruled else WALK
        for _ in range(turns if len(self._movable) and not self.exhausted else 0):
            X[left], _, again = self._try(self._step(walkers))
            left, walkers = left[again], walkers[again]
            if not len(left):
                break
        spare = self._any_new(len(left))
        X[left[: len(spare)]] = spare
        return left[len(spare) :]

    def _try(self, unit: Array) -> tuple[Array, list[int], Array]:
        """Repair points in place. Returns their designs, keys, and the rows it could not claim."""
        X = self._designs(unit)
        is_allowed, keys = self.check.allows(X), self.keys(X)
        if is_allowed.all():
            return X, keys, self._claim_first_comers(keys)
        rows = np.flatnonzero(is_allowed)
        repeats = rows[self._claim_first_comers([keys[row] for row in rows.tolist()])]
        return X, keys, np.r_[np.flatnonzero(~is_allowed), repeats]

    def _designs(self, unit: Array) -> Array:
        if domain := self._ruled:
            unit[:] = domain.exact(domain.repair(unit, self._rng)[0], self._rng)
        return self._space.from_unit(unit)

    def _any_new(self, wanted: int) -> Array:
        """Claim new designs from anywhere."""
        found: list[Array] = []
        while len(found) < wanted and not self.exhausted and not has_reason_to_stop():
            if self._spare:
                key, design = self._spare.popitem()
                if key not in self._claimed:
                    self._claimed.add(key)
                    found.append(design)
                continue
            self._elsewhere = self._elsewhere or self._search_elsewhere()
            if (X := next(self._elsewhere, None)) is not None:
                X = X[self.check.allows(X)]
                self._spare = dict(zip(self.keys(X), X, strict=True))
        return np.reshape(found, (-1, self._space.width))

    def _search_elsewhere(self) -> Iterator[Array]:
        """Designs by chance, in order, and around the allowed ones, until none of that pays."""
        space, rng, domain = self._space, self._rng, self._ruled
        shape, claimed = (DRAWS // (8 if domain else 1), space.width), -1
        while claimed < len(self._claimed):
            yield from self._while_new((rng.random(shape) for _ in count()), most_idle=1)
            claimed = len(self._claimed)
            yield from (every_design := Enumeration(self.check, rng))
            if every_design.is_whole:
                self.stop_reason = "exhausted"
                return
            if domain and len(domain.anchors):
                walkers = domain.anchors[rng.integers(len(domain.anchors), size=shape[0])]
                yield from self._while_new(wander(domain, walkers, rng), IDLE_SWEEPS)
        self.stop_reason = "none_found"
        self._note(MAY_BE_LEFT)

    def _while_new(self, batches: Iterator[Array], most_idle: int) -> Iterator[Array]:
        """The designs of batches of points, until so many in a row have had no new one."""
        idle = 0
        while idle < most_idle:
            claimed = len(self._claimed)
            yield self._designs(next(batches))
            idle = idle + 1 if claimed == len(self._claimed) else 0

    def _claim_first_comers(self, keys: list[int]) -> Array:
        """Claim the keys, and return the places of those that were already taken."""
        if len(keys) == 1 and keys[0] not in self._claimed:  # as nearly always
            self._claimed.add(keys[0])
            return np.empty(0, int)
        places = dict(zip(keys[::-1], count(len(keys) - 1, -1)))
        for key in self._claimed.intersection(places):
            del places[key]
        self._claimed.update(places)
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
