"""The designs that exist and that the rules allow, for a problem that is not a plain box."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from islands.problem.rules import Rules
from islands.problem.space import Space
from islands.search.projection import project
from localsearch.parts.points import Array

ANCHORS = 1024
MARGIN = 1e-11  # of the box, by which a repair aims inside an inequality
FINE = 1e-6  # the step of a finite difference in a real variable
COARSE = 0.02  # and in one that is rounded
PROJECTIONS, QUICK_PROJECTIONS = 12, 3
TINKERINGS, NEIGHBOURS = 10, 24
BISECTIONS = 7
CELLS_AT_ONCE = 2_000_000


class Domain:
    """Works in the unit box. `anchors` are allowed points, to which others can be drawn."""

    def __init__(self, space: Space, rules: Rules) -> None:
        self.space, self.rules = space, rules
        self.anchors: Array = np.empty((0, space.width))
        self.fixed: Array = np.empty(0)  # last coordinates, which the caller does not see
        self.is_ordered = ~space.categorical & (space.levels != 1)
        self.is_ordered[space.chosen :] = False
        for order in space.orders:
            self.is_ordered[order] = False
        self._grains = np.where(space.levels, 1 / np.maximum(space.levels, 1), FINE)
        self._grains[space.coarse] = COARSE
        self._is_fine = self._grains == FINE

    def at(self, fixed: Array) -> Self:
        """The same for callers that keep to these last coordinates."""
        twin = copy.copy(self)
        twin.fixed = fixed
        return twin

    def remember(self, unit: Array) -> None:
        """Take these allowed points as anchors."""
        if self.rules:
            self.anchors = np.concatenate([self.anchors, self.whole(unit)])[-ANCHORS:]

    def allows(self, unit: Array) -> Array:
        return self.rules.allow(self.space.from_unit(unit))

    def settle(self, unit: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The points that these stand for, after a quick repair, and whether each is allowed."""
        repaired, is_allowed = self.repair(self.whole(unit), rng, quick=True)
        return self.space.to_unit(self.space.from_unit(repaired))[:, : unit.shape[1]], is_allowed

    def repair(
        self, unit: Array, rng: np.random.Generator, quick: bool = False
    ) -> tuple[Array, Array]:
        """Move the points that break a rule to allowed ones nearby. Says which are allowed now."""
        is_allowed = self.allows(unit)
        if is_allowed.all():
            return unit, is_allowed
        unit = unit.copy()

        def attempt(move: Any, *arguments: Any) -> None:
            if len(rows := np.flatnonzero(~is_allowed)):
                unit[rows] = move(unit[rows], rng, *arguments)
                is_allowed[rows] = self.allows(unit[rows])

        has_slopes = not all(it.is_flag for it in self.rules.clauses(self.space.from_unit(unit)))
        for turn in range((QUICK_PROJECTIONS if quick else PROJECTIONS) if has_slopes else 0):
            attempt(self._projected, turn)
        can_tinker = not quick and not self._is_fine[: self.space.chosen].all()
        for turn in range(TINKERINGS if can_tinker else 0):
            attempt(self._tinkered)
            if has_slopes and self._is_fine.any():
                attempt(self._projected, 2 * turn + 1)
        if len(self.anchors) and not (quick and has_slopes):
            attempt(self._drawn_to_anchors)
        return unit, is_allowed

    def exact(self, unit: Array, rng: np.random.Generator) -> Array:
        """Points that meet equalities to 14 digits, where one more step does that.

        What a rule forgives would else pass for many designs where there is only one.
        """
        if not self._has_equalities or not self._is_fine.any():
            return unit
        stepped = self._projected(unit, rng, PROJECTIONS | 1)  # no margin, and real variables only
        stepped[:, self._is_fine] = stepped[:, self._is_fine].round(14)
        return np.where(self.allows(stepped)[:, None], stepped, unit)

    @cached_property
    def _has_equalities(self) -> bool:
        centre = self.space.from_unit(np.full((1, self.space.width), 0.5))
        return any(clause.is_equality for clause in self.rules.clauses(centre))

    def whole(self, unit: Array) -> Array:
        """With the fixed coordinates."""
        return np.column_stack([unit, np.tile(self.fixed, (len(unit), 1))])

    def _snapped(self, unit: Array) -> Array:
        """On the values that exist. A variable that does not exist keeps its place."""
        numbers = self.space.from_unit(unit)
        return np.where(np.isnan(numbers), unit, self.space.to_unit(numbers))

    def _projected(self, unit: Array, rng: np.random.Generator, turn: int) -> Array:
        """One Newton step onto the rules. Every other one leaves discrete variables alone."""
        is_free = self.is_ordered
        if turn % 2 and (is_free & self._is_fine).any():
            is_free = is_free & self._is_fine
        axes, here = np.flatnonzero(is_free), self._snapped(unit)
        at_once = max(CELLS_AT_ONCE // (len(axes) * len(is_free) + 1), 1)
        for first in range(0, len(here) if len(axes) else 0, at_once):
            part = here[first : first + at_once]
            # Where the rules leave no room inside them, only the boundary will do.
            margin = MARGIN * 10**turn if turn < PROJECTIONS // 2 else 0.0
            part[:, axes] = project(part[:, axes].copy(), *self._linearised(part, axes), margin)
        if turn > 1:  # rounding the same way again would undo the step again
            is_coarse = is_free & ~self._is_fine
            here += is_coarse * self._grains * rng.uniform(-0.45, 0.45, here.shape)
        return here.clip(0, 1)

    def _linearised(self, here: Array, axes: Array) -> tuple[Array, Array, Array]:
        count, places = len(here), np.arange(len(axes))
        probes = here[:, None].repeat(len(axes), axis=1)
        probes[:, places, axes] += np.where(here[:, axes] < 0.5, 1, -1) * self._grains[axes]
        probes = self._snapped(probes.reshape(-1, here.shape[1]))
        steps = probes.reshape(count, len(axes), -1)[:, places, axes] - here[:, axes]
        clauses = self.rules.clauses(self.space.from_unit(np.concatenate([here, probes])))
        table = np.column_stack([np.nan * it.excess if it.is_flag else it.excess for it in clauses])
        with np.errstate(all="ignore"):
            rises = table[count:].reshape(count, len(axes), -1) - table[:count, None]
            slopes = np.nan_to_num(rises / steps[:, :, None], posinf=0, neginf=0)
        excess = np.nan_to_num(table[:count], posinf=0, neginf=0)
        is_equality = np.array([clause.is_equality for clause in clauses])
        return excess, np.ascontiguousarray(slopes.transpose(0, 2, 1)), is_equality

    def _tinkered(self, unit: Array, rng: np.random.Generator) -> Array:
        """The least offending of some changes to one or two discrete variables."""
        axes = np.flatnonzero(~self._is_fine[: self.space.chosen])
        tries = self._snapped(unit).repeat(NEIGHBOURS, axis=0)
        every = np.arange(len(tries))
        for rows in (every, every[::2]):
            chosen = rng.choice(axes, len(rows))
            near = tries[rows, chosen] + rng.choice([-1, 1], len(rows)) * self._grains[chosen]
            is_near = self.is_ordered[chosen] & (rng.random(len(rows)) < 0.7)
            tries[rows, chosen] = np.where(is_near, near.clip(0, 1), rng.random(len(rows)))
        offences = self.offences(tries).reshape(len(unit), NEIGHBOURS)
        return tries[np.arange(len(unit)) * NEIGHBOURS + offences.argmin(axis=1)]

    def offences(self, unit: Array) -> Array:
        """How badly each point breaks the rules, next to the others. 0 if it does not."""
        total = np.zeros(len(unit))
        for clause in self.rules.clauses(self.space.from_unit(unit)):
            sizes = np.nan_to_num(np.abs(clause.excess), nan=np.inf).clip(1e-100, 1e100)
            total += ~clause.is_met * (0.1 + sizes / (sizes + np.median(sizes)))
        return total

    def _drawn_to_anchors(self, unit: Array, rng: np.random.Generator) -> Array:
        """The farthest allowed point that bisection finds on the way from the nearest anchor."""
        anchors, chosen = self.anchors, self.space.chosen
        distances = (anchors**2).sum(axis=1) - 2 * unit @ anchors.T
        found = anchors[distances.argmin(axis=1)]
        found[:, chosen:] = unit[:, chosen:]
        origin, inside, outside = found.copy(), np.zeros(len(unit)), np.ones(len(unit))
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            # Between two options of a choice there is nothing.
            parts = np.where(self.space.categorical, middle[:, None] > 0.5, middle[:, None])
            tries = origin + parts * (unit - origin)
            is_allowed = self.allows(tries)
            found[is_allowed] = tries[is_allowed]
            inside, outside = np.where(is_allowed, [middle, outside], [inside, middle])
        return found
