"""The one check that a design passes on its way to a function, a program or a sheet."""

from collections.abc import Iterator, Sequence

import numpy as np

from islands.problem.rules import Rules
from islands.problem.space import Space
from islands.problem.variables import Choice, Integer, Permutation, Real
from localsearch.parts.points import Array

ABSENT = "though its condition is not met"
OUTSIDE = "which is outside its bounds, {low} to {high}"
OFF_STEP = "which is not on its steps of {step:g} from {low}"
UNWRITABLE = "which has more digits than its format writes"
NO_ORDER = "does not have each of its items once"
UNLISTED = "the design is not among the candidates"
NOT_HELD = "which is not the value that the batch shares"


class Check:
    """Holds stored designs to the bounds, steps, conditions, permutations, candidates and rules.

    It forgives no rounding: it is for what we propose, and not for what was measured.
    """

    def __init__(self, space: Space, rules: Rules | None = None) -> None:
        self.space, self.rules = space, rules
        self._owners = [space.parameter.name if space.parameter else ""] * space.width
        self._high = space.high.copy()
        strides = np.ones(space.width)  # between whole numbers, and 0 for a real variable
        for name, variable in space.variables.items():
            place = space.places[name]
            self._owners[place] = [name] * (place.stop - place.start)
            if isinstance(variable, Real | Integer):
                self._high[place] = variable.high  # the space ends at the last step
                strides[place] = variable.step if isinstance(variable, Integer) else 0
        self._whole = np.flatnonzero(strides)
        self._strides = strides[self._whole]

    def allows(self, numbers: Array) -> Array:
        """Whether each design may be evaluated."""
        is_allowed = self._is_listed(numbers)
        for _, is_right, _ in self._tests(numbers):
            if not is_right.all():
                is_allowed &= is_right.all(axis=1)
        if self.rules:  # which may be functions, and must get only designs that exist
            is_allowed[is_allowed] = self.rules.allow(numbers[is_allowed])
        return is_allowed

    def faults(self, numbers: Array) -> list[str | None]:
        """For each design, the first thing that is wrong with it, or None."""
        found: list[str | None] = [None] * len(numbers)
        for columns, is_right, why in self._tests(numbers):
            for row in np.flatnonzero(~is_right.all(axis=1)).tolist():
                column = columns[is_right[row].argmin()]
                found[row] = found[row] or self._fault(column, numbers[row, column].item(), why)
        for row in np.flatnonzero(~self._is_listed(numbers)).tolist():
            found[row] = found[row] or UNLISTED
        if self.rules:
            rows = [row for row, fault in enumerate(found) if fault is None]
            for row, rule in zip(rows, self.rules.first_broken(numbers[rows]), strict=True):
                found[row] = rule and f"the design breaks the rule {rule!r}"
        return found

    def require(self, numbers: Array) -> None:
        """Raise `ValueError` with the first fault, if a design has one."""
        if not (is_allowed := self.allows(numbers)).all():
            fault = self.faults(numbers[~is_allowed][:1])[0]
            raise ValueError(fault or "a rule gave two answers for the same design")

    def fault_of(self, name: str, design: Array) -> str | None:
        """What is wrong with one variable's value, whatever the others are."""
        for columns, is_right, why in self._tests(design[None]):
            for column in np.asarray(columns)[np.flatnonzero(~is_right[0])].tolist():
                if self._owners[column] == name and why != ABSENT:
                    return self._fault(column, design[column].item(), why)
        return None

    def _is_listed(self, numbers: Array) -> Array:
        if not (candidates := self.space.candidates):
            return np.ones(len(numbers), bool)
        return np.array(candidates.rows_of(self.space.to_unit(numbers))) >= 0

    def _tests(self, numbers: Array) -> Iterator[tuple[Array | Sequence[int], Array, str]]:
        """Some columns, whether each design is right in each of them, and what is wrong if not."""
        space, every = self.space, range(self.space.width)
        is_inside = (numbers >= space.low) & (numbers <= self._high)
        if space.conditions:
            exists = np.ones(numbers.shape, bool)
            for name in space.conditions.needs:
                exists[:, space.places[name]] = space.conditions.exists(name, numbers)[:, None]
            yield every, is_inside | ~exists, OUTSIDE
        else:
            yield every, is_inside, OUTSIDE
        if len(self._whole) or space.grids:
            inside = np.where(is_inside, numbers, space.low)
            offsets = inside[:, self._whole] - space.low[self._whole]
            is_whole = inside[:, self._whole] % 1 == 0
            yield self._whole, is_whole & (offsets % self._strides == 0), OFF_STEP
            for column, grid in space.grids.items():
                is_on = (grid.nearest(inside[:, column]) == inside[:, column])[:, None]
                yield every[column:], is_on | ~is_inside[:, [column]], OFF_STEP
        for order in space.orders:
            is_once = np.sort(numbers[:, order], axis=1) == np.arange(order.stop - order.start)
            yield every[order], is_once | ~is_inside[:, order], NO_ORDER
        if space.held:
            yield list(space.held), space.holds(numbers)[:, None], NOT_HELD
        if space.conditions:  # last, as a fault in a parent is the cause of one here
            yield every, exists | np.isnan(numbers), ABSENT

    def _fault(self, column: int, value: float, why: str) -> str:
        name = self._owners[column]
        variable = self.space.variables.get(name)
        if np.isnan(value):
            return f"{name} has no value"
        if why == ABSENT:
            return f"{name} has a value, {ABSENT}"
        if isinstance(variable, Permutation):
            return f"{name} {NO_ORDER}"
        if not isinstance(variable, Real | Integer):
            return (
                f"{name} is none of its {'options' if isinstance(variable, Choice) else 'values'}"
            )
        why = UNWRITABLE if why == OFF_STEP and not variable.step else why
        shown = repr(value).removesuffix(".0")
        return f"{name} is {shown}, {why.format_map(vars(variable))}"
