"""How alike designs are, where a problem lists its candidates or describes a choice's options."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from islands.problem.space import Space
from islands.problem.variables import Choice, Integer
from localsearch.parts.features import features
from localsearch.parts.points import Array

MOST_DESCRIPTORS, FEWEST_DESCRIPTORS = 16, 3  # coordinates for one set of them
COORDINATES = 40  # in all, to which several sets are cut down
FEW_OPTIONS = 16  # up to which a choice keeps its own coordinates beside a list's descriptors
AT_ONCE = 2000  # designs of a list that are rated in one go
ROUNDS, LEADERS, NEIGHBOURS = 3, 8, 60  # of the search in a longer list


class Likeness:
    """Gives points of the unit box the coordinates in which a model of the whole box sees them."""

    def __init__(self, space: Space) -> None:
        self._space, self.candidates = space, space.candidates
        self._described = {
            space.places[name].start: variable
            for name, variable in space.variables.items()
            if isinstance(variable, Choice) and variable.descriptors
        }
        self._of_list = self.candidates and self.candidates.descriptors
        self.has_descriptors = bool(self._described or self._of_list)
        self._is_plain = np.ones(space.width, bool)
        self._is_plain[[*self._described, *self._names()]] = False
        # Without the descriptors, the variables say nothing of which designs are alike.
        self.tells_all = not (self._is_plain & (space.levels != 1))[: space.chosen].any()
        plain = np.where(space.categorical, space.levels, 1)[self._is_plain].sum()
        share = (COORDINATES - plain) // max(len(self._described) + bool(self._of_list), 1)
        self._each = int(np.clip(share, FEWEST_DESCRIPTORS, MOST_DESCRIPTORS))

    @staticmethod
    def applies_to(space: Space) -> bool:
        variables = space.variables.values()
        return bool(space.candidates or any(getattr(it, "descriptors", None) for it in variables))

    def _names(self) -> Iterator[int]:
        """Columns that only say which candidate it is, where descriptors say what it is like."""
        space = self._space
        for name, variable in space.variables.items() if self._of_list else ():
            if self.candidates and isinstance(variable, Choice | Integer):
                column, listed = space.places[name].start, self.candidates.unit
                has_many = space.categorical[column] and space.levels[column] > FEW_OPTIONS
                if has_many or len(np.unique(listed[:, column])) == len(listed):
                    yield column

    @property
    def width(self) -> int:
        return self(np.full((1, self._space.width), 0.5)).shape[1]

    def __call__(self, unit: Array, rows: Array | None = None) -> Array:
        """`rows` are the points' places among the candidates, if the caller knows them."""
        space, own = self._space, np.flatnonzero(self._is_plain[: unit.shape[1]])
        parts = [features(unit[:, own], space.levels[own], space.categorical[own])]
        for column, choice in self._described.items():
            assert choice.descriptors
            options = space.options_at(column, unit[:, column])
            parts.append(choice.descriptors.coordinates(self._each)[options])
        if self.candidates and self._of_list:
            rows = self.candidates.nearest(unit) if rows is None else rows
            parts.append(self._of_list.coordinates(self._each)[rows])
        return np.column_stack(parts)

    @cached_property
    def _listed(self) -> Array:
        assert self.candidates
        return self(self.candidates.unit, np.arange(len(self.candidates.unit)))

    def best_candidates(
        self, rate: Callable[[Array], Array], good: Array, rng: np.random.Generator
    ) -> Array:
        """Best first. `rate` gives points a merit, or -inf, and `good` are points to look near."""
        assert self.candidates
        return _best_of(self.candidates.unit, self._listed, rate, self(good), rng)

    def with_best_options(
        self, points: Array, rate: Callable[[Array], Array], rng: np.random.Generator
    ) -> Array:
        """`points`, best first, after trying each described choice's options in the best one."""
        for column in self._described if len(points) else ():
            count = self._space.levels[column]
            tries = points[:1].repeat(count, axis=0)
            tries[:, column] = (np.arange(count) + 0.5) / count
            best = _best_of(tries, self(tries), rate, self(points[:LEADERS]), rng)
            points = np.concatenate([best[:1], points])
        return points


def _best_of(
    points: Array,
    coordinates: Array,
    rate: Callable[[Array], Array],
    near: Array,
    rng: np.random.Generator,
) -> Array:
    """All are rated if they are few. Else a sample is, and then the neighbours of its best."""
    merits = np.full(len(points), np.nan)
    squares = np.einsum("ij,ij->i", coordinates, coordinates)
    rows = rng.permutation(len(points))[:AT_ONCE]
    near = near[rng.permutation(len(near))[:LEADERS]]
    for _ in range(ROUNDS if len(points) > AT_ONCE else 1):
        if len(points) > AT_ONCE:
            nearest = (squares - 2 * near @ coordinates.T).argpartition(NEIGHBOURS)[:, :NEIGHBOURS]
            rows = np.union1d(rows, nearest)
        if len(new := rows[np.isnan(merits[rows])]):
            merits[new] = rate(points[new])
        best = rows[np.argsort(-merits[rows], kind="stable")[:LEADERS]]
        near = coordinates[best]
    return points[best[merits[best] > -np.inf]]
