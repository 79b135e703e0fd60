"""Going through the allowed designs in order: the only way to know that none is left."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from islands.problem.allowed import Check
from islands.problem.grids import Digits, Steps
from islands.problem.prospects import hopeless
from islands.problem.space import Space
from islands.problem.variables import Choice, Constant, Permutation
from localsearch.parts.points import Array

AT_ONCE, NUMBERS_HELD = 4096, 4_000_000
SMALL_SPACE = 6_000_000  # designs, which are gone through whatever the rules refuse
MOST_REFUSED = 300_000  # in a larger space, before it gives up
BATCH_COST = 100  # in designs, so that many small refusals also count
CALL_COST = 10  # likewise, of a design that a rule's function must be called for


class Enumeration:
    """Iterates once over the allowed designs in stored form, some at a time.

    A batch may be empty, so that a caller can stop while the rules refuse many.

    Attributes:
        is_whole: It has ended, and left no design out. It gives up where the rules refuse too
            many, and a real variable gets only one value, at random, in each design.
    """

    def __init__(self, check: Check, rng: np.random.Generator) -> None:
        self._check, self._space, self._rng = check, check.space, rng
        self._names = [
            name
            for name in self._space.conditions.parents_first
            if not isinstance(self._space.variables[name], Constant)
        ]
        # Each variable holds one batch while those after it are gone through.
        self._at_once = min(max(NUMBERS_HELD // self._space.width**2, 16), AT_ONCE)
        self._scales = {name: _scale(self._space, name) for name in self._names}
        self._has_sampled = False
        self.is_whole = False

    def __iter__(self) -> Iterator[Array]:
        candidates = self._space.candidates
        return self._listed(candidates.numbers) if candidates else self._combined()

    def _listed(self, numbers: Array) -> Iterator[Array]:
        space = self._space
        for rows in np.array_split(
            self._rng.permutation(len(numbers)), len(numbers) // AT_ONCE + 1
        ):
            for index in range(max(space.slices, 1)):
                designs = np.full((len(rows), space.width), float(index))
                designs[:, : space.chosen] = numbers[rows]
                yield designs[self._check.allows(designs)]
        self.is_whole = True

    def _combined(self) -> Iterator[Array]:
        space, rules = self._space, self._check.rules
        first = np.zeros((max(space.slices, 1), space.width))
        if space.parameter:
            first[:, -1] = np.arange(space.slices)
        is_small = len(first) * math.prod(it.size for it in self._scales.values()) <= SMALL_SPACE
        cost = CALL_COST if rules and rules.has_functions else 1
        refused, waiting = 0, [self._extended(first, self._names[0])]
        while waiting:
            if (designs := next(waiting[-1], None)) is None:
                waiting.pop()
                continue
            depth, count = len(waiting), len(designs)
            if depth == len(self._names):
                yield (designs := designs[self._check.allows(designs)])
            else:
                if rules:
                    designs = designs[~hopeless(space, rules, designs, set(self._names[:depth]))]
                waiting.append(self._extended(designs, self._names[depth]))
            if len(designs) < count:
                refused += max(cost * (count - len(designs)), BATCH_COST)
            if refused > MOST_REFUSED and not is_small:
                return
        self.is_whole = not self._has_sampled

    def _extended(self, begun: Array, name: str) -> Iterator[Array]:
        """The designs with each value of one more variable."""
        place, exists = self._space.places[name], self._space.conditions.exists(name, begun)
        if len(without := begun[~exists]):
            without[:, place] = np.nan
            yield without
        if not len(begun := begun[exists]):
            return
        if (rows_at := (scale := self._scales[name]).rows_at) is None:
            self._has_sampled, column = True, place.start
            drawn = self._rng.uniform(self._space.low[column], self._space.high[column], len(begun))
            grid = self._space.grids.get(column)
            begun[:, column] = grid.nearest(drawn) if grid else drawn
            yield begun
            return
        for start in range(0, scale.size, self._at_once):
            places = range(start, min(start + self._at_once, scale.size))
            values = rows_at(np.array(places)).reshape(len(places), -1)
            each = max(self._at_once // len(values), 1)
            for first in range(0, len(begun), each):
                part = begun[first : first + each]
                designs = part.repeat(len(values), axis=0)
                designs[:, place] = np.tile(values, (len(part), 1))
                yield designs


class _Scale(NamedTuple):
    """One variable's values. A real variable has no `rows_at`, and counts as one."""

    size: int = 1
    rows_at: Callable[[Array], Array] | None = None  # their stored forms, by place


def _scale(space: Space, name: str) -> _Scale:
    variable, column = space.variables[name], space.places[name].start
    assert not isinstance(variable, Constant)
    if column in space.held:
        numbers = [space.held[it] for it in range(space.width)[space.places[name]]]
        return _Scale(1, lambda places: np.array([numbers]))
    if isinstance(variable, Permutation):
        return _Scale(math.factorial(len(variable.items)), partial(_orders, len(variable.items)))
    if isinstance(variable, Choice):
        return _Scale(len(variable.options), np.asarray)
    if variable.step or variable.low == variable.high:
        steps = Steps(variable.low, variable.high, variable.step or 1)
        return _Scale(steps.count, steps.at)
    grid = space.grids[column] if column in space.coarse else None
    if isinstance(grid, Digits) and (values := grid.values) is not None:
        return _Scale(len(values), values.take)
    return _Scale()


def _orders(items: int, places: Array) -> Array:
    """A different permutation for each place: its digits say where each next item is put in."""
    positions = np.zeros((len(places), items))
    for item in range(1, items):
        places, positions[:, item] = np.divmod(places, item + 1)
        positions[:, :item] += positions[:, :item] >= positions[:, [item]]
    return positions
