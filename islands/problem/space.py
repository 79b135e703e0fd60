"""A problem's variables, and the three forms that a design takes.

- The *argument* is what the user's function gets: an array, or a dict of typed values.
- The *numbers* are what is stored: reals and integers as they are, a choice as its index, and a
  permutation as the position of each item. A variable that does not exist is NaN, and a constant
  has no number. A parameter adds one at the end, the index of its value.
- The *unit* form is what algorithms see: each number scaled to [0, 1], a discrete one to the
  centre of its cell, and one that does not exist to the middle.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from islands.problem import accepted
from islands.problem.candidates import Candidates
from islands.problem.conditions import Conditions
from islands.problem.grids import DEFAULT_FORM, Digits, Steps
from islands.problem.variables import (
    Choice,
    Constant,
    Integer,
    Parameter,
    Permutation,
    Real,
    Variable,
)
from islands.problem.vectors import Sizes, elements
from localsearch.parts.points import Array

Forms = Mapping[str, Sequence[str]]  # by variable, the formats in which the function writes it
Held = dict[int, float]  # stored numbers, by column


class _Axis(NamedTuple):
    """One number. On its own scale, the unit interval runs from `origin` over `span`."""

    low: float
    high: float
    origin: float
    span: float
    levels: int = 0
    log: bool = False
    categorical: bool = False

    @classmethod
    def of_cells(cls, low: float, high: float, levels: int, step: float = 1) -> Self:
        return cls(low, high, low - step / 2, levels * step, levels)


class Space:
    """The arrays have an entry for each number.

    Attributes:
        places: Each variable's columns.
        levels: How many equal cells a number's unit interval has, or 0 if it has none.
        categorical: Whether those cells have no order.
        orders: The columns of each permutation.
        grids: By column, the values that a number is rounded to.
        vectors: The size of each variable that the function gets as an array.
        candidates: The only designs that may be proposed. A stored run does not know them.
        held: The numbers that every proposed design has, unless their variable does not exist.
    """

    candidates: Candidates | None = None

    def __init__(
        self,
        variables: Mapping[str, Variable],
        named: bool,
        parameter: Parameter | None = None,
        forms: Forms | None = None,
        vectors: Sizes | None = None,
    ) -> None:
        self.vectors = dict(vectors or {})
        self.variables = dict(variables)
        self.held: Held = {}
        self.names = list(variables)
        self.named = named
        self.parameter = parameter
        self.places: dict[str, slice] = {}
        self.grids: dict[int, Steps | Digits] = {}
        self._by_value: dict[int, Array] = {}  # a numeric choice's options, least first
        axes: list[_Axis] = []
        for name, variable in variables.items():
            first = len(axes)
            try:
                axes += self._axes(variable, first, (forms or {}).get(name))
            except ValueError as error:
                raise ValueError(f"variable {name}: {error}") from None
            self.places[name] = slice(first, len(axes))
        if not axes:
            raise ValueError("every variable is a constant: give one a range, such as (0, 1)")
        self.chosen = accepted.whole_number(
            "the number of variables and items of permutations", len(axes), 1, accepted.VARIABLES
        )
        if parameter:
            axes.append(_Axis.of_cells(0, len(parameter.values) - 1, len(parameter.values)))
        self.low, self.high, self._origin, self._span = np.array([a[:4] for a in axes], float).T
        self.levels = np.array([axis.levels for axis in axes], np.int64)
        self.categorical = np.array([axis.categorical for axis in axes])
        self.orders = [self.places[n] for n, v in variables.items() if isinstance(v, Permutation)]
        self.conditions = Conditions(variables, self.places)
        self._discrete = np.flatnonzero(self.levels)
        self._steps = self._span[self._discrete] / self.levels[self._discrete]
        self._log = np.flatnonzero([axis.log for axis in axes])

    def _axes(self, variable: Variable, column: int, forms: Sequence[str] | None) -> list[_Axis]:
        if isinstance(variable, Constant):
            return []
        if isinstance(variable, Permutation):
            count = len(variable.items)
            return [_Axis.of_cells(0, count - 1, count)] * count
        if isinstance(variable, Choice):
            count = len(variable.options)
            if variable.ordered and variable.is_numeric:
                self._by_value[column] = np.argsort(np.array(variable.options, float))
            return [_Axis.of_cells(0, count - 1, count)._replace(categorical=not variable.ordered)]
        low, high = variable.low, variable.high
        if low == high:
            return [_Axis.of_cells(low, high, 1)]
        if variable.step:
            steps = Steps(low, high, variable.step)
            high = float(steps.nearest(np.array([high]))[0])
            if variable.log or isinstance(variable, Real):
                self.grids[column] = steps
            if not variable.log:
                return [_Axis.of_cells(low, high, steps.count, variable.step)]
            # The end values get a whole cell each, as they do on a linear scale.
            ends = np.log([max(low - variable.step / 2, low / 2), high + variable.step / 2])
            return [_Axis(low, high, ends[0], ends[1] - ends[0], log=True)]
        if forms:
            self.grids[column] = Digits.within(low, high, forms)
        if variable.log:
            return [_Axis(low, high, np.log(low), np.log(high) - np.log(low), log=True)]
        return [_Axis(low, high, low, high - low)]

    @property
    def width(self) -> int:
        """Numbers in a design, the parameter's index included."""
        return len(self.low)

    @property
    def slices(self) -> int:
        """Values of the parameter; 0 without one."""
        return len(self.parameter.values) if self.parameter else 0

    @property
    def coarse(self) -> list[int]:
        """The columns that have no equal cells, and yet few enough values to meet twice."""
        return [
            column
            for column, grid in self.grids.items()
            if not self.levels[column]
            and (isinstance(grid, Steps) or set(grid.forms) != {DEFAULT_FORM})
        ]

    @property
    def is_box(self) -> bool:
        """Whether every combination of cells and real values is a design of its own."""
        return not (self.orders or self.conditions or self.coarse or self.candidates)

    def holding(self, held: Held) -> Self:
        """The part of this space that has these numbers. Its unit box is the same."""
        part = copy.copy(self)
        part.held = held
        if listed := self.candidates:
            if not (rows := part.holds(listed.numbers)).any():
                raise ValueError("no candidate has these values")
            part.candidates = Candidates(listed.numbers[rows], listed.unit[rows])
        return part

    def holds(self, numbers: Array) -> Array:
        """Whether each design has the held numbers."""
        own = numbers[:, list(self.held)]
        return ((own == list(self.held.values())) | np.isnan(own)).all(axis=1)

    def to_unit(self, numbers: Array) -> Array:
        unit = numbers.astype(float)
        for column, options in self._by_value.items():
            exists = ~np.isnan(unit[:, column])
            unit[exists, column] = options.argsort()[unit[exists, column].astype(int)]
        if len(self._log):
            unit[:, self._log] = np.log(unit[:, self._log])
        unit -= self._origin
        unit /= self._span
        if len(self._log):
            # A logarithm's rounding can put a bound outside the box. A measurement may be there.
            inside = unit.clip(0, 1)
            unit = np.where(np.abs(unit - inside) < 1e-12, inside, unit)
        unit[np.isnan(unit)] = 0.5
        return unit

    def from_unit(self, unit: Array) -> Array:
        """The designs that points stand for."""
        numbers = self.unlisted(unit)
        if self.candidates:
            rows = self.candidates.nearest(self.to_unit(numbers))
            numbers[:, : self.chosen] = self.candidates.numbers[rows]
        return numbers

    def options_at(self, column: int, coordinates: Array) -> Array:
        """The index of a choice's option at each of its unit coordinates."""
        count = self.levels[column]
        cells = np.clip(coordinates * count, 0, count - 1).astype(int)
        return self._by_value[column][cells] if column in self._by_value else cells

    def unlisted(self, unit: Array) -> Array:
        """As `from_unit`, whether or not the designs are among the candidates."""
        numbers = unit * self._span
        numbers += self._origin
        if len(self._log):
            numbers[:, self._log] = np.exp(numbers[:, self._log])
        if len(self._discrete):
            cells = np.floor(unit[:, self._discrete] * self.levels[self._discrete])
            numbers[:, self._discrete] = self.low[self._discrete] + cells * self._steps
        np.minimum(np.maximum(numbers, self.low, out=numbers), self.high, out=numbers)
        for column, options in self._by_value.items():
            numbers[:, column] = options[numbers[:, column].astype(int)]
        for order in self.orders:
            numbers[:, order] = unit[:, order].argsort(axis=1, kind="stable").argsort(axis=1)
        return self.rounded(numbers)

    def rounded(self, numbers: Array) -> Array:
        """In place: each number on its grid, and NaN for the variables that do not exist."""
        for column, grid in self.grids.items():
            numbers[:, column] = grid.nearest(numbers[:, column])
        for column, number in self.held.items():
            numbers[:, column] = number
        self.conditions.blank(numbers)
        return numbers

    def nearest(self, numbers: Array) -> Array:
        """Measured designs, with or without a parameter, moved within the bounds and onto steps."""
        numbers = numbers.clip(self.low[: numbers.shape[1]], self.high[: numbers.shape[1]])
        for name, variable in self.variables.items():
            if isinstance(variable, Real | Integer) and variable.step:
                steps, place = Steps(variable.low, variable.high, variable.step), self.places[name]
                numbers[:, place] = steps.nearest(numbers[:, place])
        return numbers

    def as_written(self, numbers: Array) -> Array:
        """With the digits that a program would get. What is out of bounds stays there."""
        numbers = numbers.copy()
        for column, grid in self.grids.items():
            if isinstance(grid, Digits):
                own = numbers[:, column]
                is_inside = (own >= self.low[column]) & (own <= self.high[column])
                own[is_inside] = grid.nearest(own[is_inside])
        return numbers

    def stretch(self, numbers: Array) -> tuple[Array, Array]:
        """First and second derivatives of one design's numbers by its unit coordinates."""
        first, second = self._span.copy(), np.zeros(self.width)
        first[self._log] *= np.nan_to_num(numbers[self._log])
        second[self._log] = first[self._log] * self._span[self._log]
        return first, second

    def design(self, numbers: Array) -> dict[str, Any]:
        """One design by name, in the user's types, without the variables that do not exist."""
        stored, design = numbers.tolist(), {}
        for name, variable in self.variables.items():
            own = stored[self.places[name]]
            if not own or not math.isnan(own[0]):
                design[name] = _typed(variable, own)
        return self._packed(design)

    def _packed(self, by_element: dict[str, Any]) -> dict[str, Any]:
        """With each vector's values, or columns, in one array."""
        if not self.vectors:
            return by_element
        owners = {it: name for name, size in self.vectors.items() for it in elements(name, size)}
        packed: dict[str, Any] = {}
        for name, value in by_element.items():
            if name in owners:
                packed.setdefault(owners[name], []).append(value)
            else:
                packed[name] = value
        return packed | {name: np.array(packed[name]).T for name in self.vectors if name in packed}

    def columns(self, numbers: Array, labelled: bool = False) -> dict[str, Array]:
        """Designs by variable. One that does not exist is NaN among floats, and else None.

        With `labelled`, options and items that are objects give way to their labels.
        """
        columns = {}
        for name, variable in self.variables.items():
            own = numbers[:, self.places[name]]
            if isinstance(variable, Real):
                columns[name] = own[:, 0].copy()
            elif isinstance(variable, Integer) and not (variable.when or np.isnan(own).any()):
                columns[name] = own[:, 0].astype(np.int64)
            else:
                exists = ~np.isnan(own).any(axis=1)
                values = (_typed(variable, row, labelled) for row in own[exists].tolist())
                if labelled:  # in a table, an empty cell is for a variable that does not exist
                    values = ("None" if value is None else value for value in values)
                columns[name] = np.full(len(own), None, object)
                columns[name][exists] = np.fromiter(values, object)
        return columns

    def table(self, numbers: Array) -> Array:
        """Designs a row: floats, or objects where named variables have other types."""
        if not self.named and self.orders:
            orders = self.columns(numbers)[self.names[0]].tolist()
            items = np.array([order or [None] * self.chosen for order in orders])
            return items.reshape(len(numbers), self.chosen)
        if not self.named or all(isinstance(v, Real) for v in self.variables.values()):
            return numbers[:, : self.chosen].copy()
        columns = self.columns(numbers)
        for name in self.conditions.needs:
            if columns[name].dtype == float:
                columns[name] = np.where(np.isnan(columns[name]), np.array(None), columns[name])
        return np.column_stack([column.astype(object) for column in columns.values()])

    def slice_of(self, numbers: Array) -> Array:
        """The index of each design's parameter value; all 0 without a parameter."""
        return numbers[:, -1].astype(int) if self.parameter else np.zeros(len(numbers), int)

    def argument(self, numbers: Array) -> Any:
        """One design, as the user's function gets it."""
        if self.named:
            return self.design(numbers)
        if self.orders:
            return self.design(numbers)[self.names[0]]
        return numbers[: self.chosen].copy()

    def arguments(self, numbers: Array) -> tuple[Any, ...]:
        """The design, and the parameter's value if there is one."""
        design = self.argument(numbers)
        return (design, self.parameter.values[int(numbers[-1])]) if self.parameter else (design,)

    def vectorized_arguments(self, numbers: Array) -> tuple[Any, ...]:
        """What a vectorized function gets: a row a design, or a column a name."""
        designs: Any = self.columns(numbers) if self.named else self.table(numbers)
        for name, variable in self.variables.items() if self.named else ():
            is_uniform = isinstance(variable, Constant | Permutation) and not variable.when
            if is_uniform and (column := np.array(designs[name].tolist())).dtype.kind in "biuf":
                designs[name] = column
        designs = self._packed(designs)
        if self.parameter:
            return designs, np.array(self.parameter.values)[self.slice_of(numbers)]
        return (designs,)


def _typed(variable: Variable, numbers: list[float], labelled: bool = False) -> Any:
    if isinstance(variable, Real):
        return numbers[0]
    if isinstance(variable, Integer):
        return int(numbers[0])
    if isinstance(variable, Choice):
        return (variable.labels if labelled else variable.options)[int(numbers[0])]
    if isinstance(variable, Permutation):
        items = variable.labels if labelled else variable.items
        return [items[item] for item in np.argsort(numbers).tolist()]
    return variable.value
