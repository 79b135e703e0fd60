"""A table of designs, checked against a problem and turned into their stored form."""

import math
import reprlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from numbers import Real as Number
from typing import Any

import numpy as np

from islands.analysis.export import DETAILS
from islands.basics.wording import abridged, listing, suggestion
from islands.problem import accepted
from islands.problem.allowed import OUTSIDE
from islands.problem.grids import Steps
from islands.problem.returns import Outputs
from islands.problem.schema import Schema
from islands.problem.variables import (
    Choice,
    Constant,
    Integer,
    Permutation,
    Real,
    Variable,
)
from islands.record.history import Failure
from islands.tables.numerals import read_number
from islands.tables.options import Options, listed
from islands.tables.spreadsheet import DESIGNS, NumberCell, find_columns, loosely
from islands.tables.units import header_units
from islands.tables.user_files import is_legacy
from islands.tables.vector_cells import spread_columns
from localsearch.parts.points import Array

_NOTHING = {"", "-", "–", "—", "?", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "\\n"}
_NOTHING |= {"inf", "+inf", "-inf", "infinity", "-infinity", "pending"}
NOT_A_NUMBER = "which is not a number"
_NO, _YES = {"no", "n", "false", "0", "0.0", "ok"}, {"yes", "y", "x", "true", "1", "1.0"}
_FAULTS = "error", "invalid", "timeout", "crashed", "failed"
_FAILURE_COLUMNS = "status", "cause", "failed"
_OURS = *DETAILS, "failed", "repeats", "id"
_ROUNDING = 1e-14  # spreadsheets keep 15 digits, which can put a design just past its bound
# Widths of a variable's range beyond it. A value further out is a slip of a unit or a decimal mark,
# unless a run recorded it: then it is only too far to tell from its neighbours.
_SLIP, _OUT_OF_REACH = 5, 1e6


@dataclass
class Table:
    """Cells by the name of their column. A cell is a value, or text that stands for one."""

    source: str
    columns: dict[str, Any]
    rows: Sequence[int]  # what a message calls each row
    row_word: str = "row"
    decimal: dict[str, str | None] = field(default_factory=dict)  # by column, in a file
    others: dict[str, Any] = field(default_factory=dict)  # cells under labels that match nothing
    units: dict[str, str] = field(default_factory=dict)  # the problem's, or else the header's
    is_ours: bool = False  # it comes from a run, so all its other columns are outputs
    passed_over: list[int] = field(default_factory=list)  # rows of a file that hold no design

    def where(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.rows[row]}"

    def keep(self, places: Sequence[int]) -> None:
        self.columns = {name: [it[at] for at in places] for name, it in self.columns.items()}
        self.others = {label: [it[at] for at in places] for label, it in self.others.items()}
        self.rows = [self.rows[at] for at in places]

    def other(self, name: str) -> str | None:
        """The label of a column of ours, such as "id". It ends in _ if the problem has the name."""
        labels = [label for label in self.others if loosely(label) == name]
        return max(labels, key=lambda label: len(label.strip()), default=None)


def column_names(schema: Schema) -> list[str]:
    """All that a table may have a column for: variables, the parameter, the level, then outputs."""
    results = *schema.outputs, *schema.stated, *schema.further
    return list(dict.fromkeys([*axes(schema), *schema.further_arguments, *results]))


def axes(schema: Schema) -> dict[str, Variable]:
    """The variables, and the parameter as a choice among its values."""
    parameter = schema.space.parameter
    return schema.space.variables | (
        {parameter.name: Choice(parameter.values)} if parameter else {}
    )


def labelled(source: str, labels: list[str], cells: Sequence[Any], schema: Schema) -> Table:
    """The columns of `cells` whose labels the problem knows."""
    labels, cells = spread_columns(source, labels, cells, schema)
    found = find_columns(labels, column_names(schema))
    owners: dict[int, str] = {}
    for name, places in found.items():
        if len(places) > 1:
            twins = " and ".join(f"{place + 1} ({labels[place]!r})" for place in places)
            raise ValueError(f"{source} has {name} in the columns {twins}: keep one")
        if owners.setdefault(places[0], name) != name:
            meant = f"{owners[places[0]]} or {name}"
            raise ValueError(f"{source} has a column {labels[places[0]]!r}, which may be {meant}")
    others = {it: cells[at] for at, it in enumerate(labels) if at not in owners and it.strip()}
    count = len(schema.space.names)
    if not schema.space.named and find_columns(list(others), [f"x{count + 1}"]):
        raise ValueError(f"{source} has x{count + 1}, but the problem's variables end at x{count}")
    columns = {name: cells[place] for place, name in owners.items()}
    units = header_units(source, labels, {name: at for at, name in owners.items()}, schema.units)
    rows = range(1, len(cells[0]) + 1 if cells else 1)
    return Table(source, columns, rows, others=others, units=units)


def cells_of(numbers: Array, schema: Schema) -> dict[str, Any]:
    """Stored designs as a table's columns."""
    space = schema.space
    cells = space.columns(numbers)
    if space.parameter:
        cells[space.parameter.name] = np.array(space.parameter.values)[space.slice_of(numbers)]
    return cells


def raise_faults(faults: dict[int, str]) -> None:
    if faults:
        raise ValueError(abridged(faults[row] for row in sorted(faults)))


def stored(
    table: Table, schema: Schema, optional: Collection[str] = ()
) -> tuple[Array, Array, dict[int, str]]:
    """The designs as they are given, their values, and why each row that cannot be used cannot.

    A table with results needs a column for every output but the `optional` ones.
    """
    if len(table.rows) > DESIGNS:
        raise ValueError(
            f"{table.source} has {len(table.rows):,} designs: the limit is {DESIGNS:,}"
        )
    space, faults = schema.space, dict[int, str]()
    numbers = variables_in(table, schema, faults)
    values = values_in(table, schema, faults)
    require_results(table, schema, values, optional)
    if space.parameter and space.parameter.name in table.columns:
        name = space.parameter.name
        numbers = np.column_stack([numbers, variable_in(table, name, axes(schema)[name], faults)])
    elif space.parameter:
        if has_results(table, schema, values).any():
            absence = _absence(table, [space.parameter.name])
            raise ValueError(f"{table.source} has results, but no {absence}")
        # A design without results is a start for each value's front.
        slices = np.tile(np.arange(space.slices), len(numbers))
        numbers = np.column_stack([numbers.repeat(space.slices, axis=0), slices])
        values = values.repeat(space.slices, axis=0)
    return numbers, values, faults


def variables_in(table: Table, schema: Schema, faults: dict[int, str]) -> Array:
    space = schema.space
    needed = [
        n for n, it in space.variables.items() if not it.when and not isinstance(it, Constant)
    ]
    if missing := [name for name in needed if name not in table.columns]:
        raise ValueError(f"{table.source} has no {_absence(table, missing)}")
    numbers = np.full((len(table.rows), space.chosen), np.nan)
    for name in space.conditions.parents_first:
        variable, own = space.variables[name], dict[int, str]()
        if isinstance(variable, Constant) and name not in table.columns:
            continue
        table.columns.setdefault(name, [None] * len(table.rows))
        # A parent that was measured off its steps counts as the nearest.
        exists = space.conditions.exists(name, space.nearest(numbers) if variable.when else numbers)
        numbers[exists, space.places[name]] = variable_in(table, name, variable, own)[exists]
        for row in (row for row in own if exists[row]):
            faults.setdefault(row, own[row])
    return numbers


def _absence(table: Table, missing: list[str]) -> str:
    text = f"column for {listing(missing)}{suggestion(missing[0], table.others)}"
    if any(is_legacy(label) or "\ufffd" in label for label in table.others):
        return f"{text}. Its code page is unknown: save it as UTF-8"
    others = listing(map(repr, table.others))
    return f"{text}. Its other columns are {others}" if others else text


def _column(
    table: Table, name: str, read: Callable[[Any, str | None], float], faults: dict[int, str]
) -> Array:
    decimal = table.decimal.get(name, ".")
    numbers = np.full(len(table.rows), np.nan)
    for row, cell in enumerate(table.columns[name]):
        try:
            numbers[row] = read(cell, decimal)
        except (ValueError, OverflowError) as error:
            _blame(table, name, row, str(error), faults)
    return numbers


def _blame(table: Table, name: str, row: int, why: str, faults: dict[int, str]) -> None:
    if row not in faults:
        cell = table.columns[name][row]
        shown = reprlib.repr(cell.item() if isinstance(cell, np.generic) else cell)
        faults[row] = f"{table.where(row)}: {name} is {shown}, {why}"


def numbers_in(table: Table, name: str, faults: dict[int, str]) -> Array:
    cells = table.columns[name]
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
        return cells.astype(float)
    return _column(table, name, number_in, faults)


def number_in(cell: Any, decimal: str | None) -> float:
    """NaN for a cell that says there is no value."""
    if isinstance(cell, NumberCell):
        return float(cell)
    if isinstance(cell, str):
        if (number := read_number(cell, decimal)) is not None:
            return number
        # A leading # marks a spreadsheet's errors, such as #N/A and #DIV/0!, in every language.
        if loosely(cell) in _NOTHING or cell.strip().startswith("#"):
            return math.nan
    elif isinstance(cell, Number | np.bool_):
        return float(cell)
    elif cell is None:
        return math.nan
    raise ValueError(NOT_A_NUMBER)


def variable_in(table: Table, name: str, variable: Variable, faults: dict[int, str]) -> Array:
    """One variable's columns of the stored form."""
    is_file = name in table.decimal
    if isinstance(variable, Choice):
        return _column(table, name, Options(variable.options, is_file).index, faults)[:, None]
    if isinstance(variable, Permutation):
        return _positions(
            table, name, Options(variable.items, is_file), len(variable.items), faults
        )
    if isinstance(variable, Constant):
        others: dict[int, str] = {}
        _column(table, name, Options((variable.value,), is_file).index, others)
        why = f"but the problem fixes it at {variable.value!r}"
        why += ". To evaluate old designs again, use reevaluate (--reevaluate)" * table.is_ours
        for row in (row for row in others if table.columns[name][row] not in (None, "")):
            _blame(table, name, row, why, faults)
        return np.empty((len(table.rows), 0))
    return _measurements(table, name, variable, faults)[:, None]


def _measurements(
    table: Table, name: str, variable: Real | Integer, faults: dict[int, str]
) -> Array:
    """Off the steps and beyond the bounds too. Only the noise of floating point is taken out."""
    numbers, low, high = numbers_in(table, name, faults), variable.low, variable.high
    reach = (_OUT_OF_REACH if table.is_ours else _SLIP) * ((high - low) or abs(high) or 1)
    is_wild = (numbers < low - reach) | (numbers > high + reach) | (variable.log & (numbers <= 0))
    checks = {
        "but a design needs a number for every variable": np.isnan(numbers),
        OUTSIDE.format(low=low, high=high): is_wild,
        "which is not a whole number": isinstance(variable, Integer) & (numbers != numbers.round()),
    }
    for why, is_wrong in checks.items():
        for row in np.flatnonzero(is_wrong).tolist():
            _blame(table, name, row, why, faults)
    if isinstance(variable, Integer):
        return numbers
    if step := variable.step:
        nearest = Steps(low, high, step).nearest(numbers)
        return np.where(np.abs(nearest - numbers) <= 1e-6 * step, nearest, numbers)
    inside = numbers.clip(low, high)
    return np.where(np.abs(inside - numbers) <= _ROUNDING * np.abs(inside), inside, numbers)


def _positions(
    table: Table, name: str, items: Options, count: int, faults: dict[int, str]
) -> Array:
    positions = np.full((len(table.rows), count), np.nan)
    for row, cell in enumerate(table.columns[name]):
        try:
            order = [items.index(item, ".") for item in listed(cell)]
            if sorted(order) != list(range(count)):
                raise ValueError(f"which does not have each of the {count} items once")
            positions[row] = np.argsort(order)
        except ValueError as error:
            _blame(table, name, row, str(error).replace("which is", "of which one is"), faults)
    return positions


def values_in(table: Table, schema: Schema, faults: dict[int, str]) -> Array:
    values = np.full((len(table.rows), len(schema.outputs)), np.nan)
    for place, name in enumerate(schema.outputs):
        if source := schema.source_among(name, table.columns):
            numbers = numbers_in(table, source, faults)
            values[:, place] = numbers if source == name else schema.sources[name].of(numbers)
    for name in table.columns.keys() & schema.ingredients:
        numbers_in(table, name, faults)
    if not table.columns.keys() - axes(schema).keys():  # a margin of a variable is no result
        return np.full(values.shape, np.nan)
    return values


def has_results(table: Table, schema: Schema, values: Array) -> Array:
    """Whether each row has any of its `values`, or anything that they are worked out from."""
    parts = [numbers_in(table, name, {}) for name in schema.ingredients if name in table.columns]
    return np.asarray(np.isfinite(np.column_stack([values, *parts])).any(axis=1))


def require_results(
    table: Table, schema: Schema, values: Array, optional: Collection[str] = ()
) -> None:
    """Refuse a table that has results, but not a single one of some output."""
    missing = [name for name in schema.ingredients if name not in table.columns]
    for name, output, column in zip(schema.outputs, schema.stated, values.T, strict=True):
        if not (table.columns.keys() & {name, output} or np.isfinite(column).any()):
            missing += [output] * (output not in (*optional, *schema.formulas, *missing))
    worked = (numbers_in(table, name, {}) for name in schema.formulas if name in table.columns)
    if missing and (has_results(table, schema, values).any() or np.isfinite([*worked]).any()):
        raise ValueError(
            f"{table.source} has results, but no {_absence(table, missing)}. "
            "Add what is missing, or give the designs without results to have them evaluated"
        )


def further_outputs(table: Table, schema: Schema) -> list[Outputs]:
    """For each row, the limited outputs and the cells of columns that mean nothing to us."""
    limited = set(schema.to_measure) - set(schema.outputs)
    columns = {name: cells for name, cells in table.columns.items() if name in limited}
    columns |= {label: table.others[label] for label in kept_labels(table)}
    outputs: list[Outputs] = [{} for _ in table.rows]
    for name, cells in columns.items():
        for kept, cell in zip(outputs, cells, strict=False):
            try:
                if not math.isnan(number := number_in(cell, table.decimal.get(name, "."))):
                    kept[name.strip()] = number
            except (ValueError, OverflowError):
                if isinstance(cell, str):
                    kept[name.strip()] = cell[: accepted.KEPT_TEXT]
    return outputs


def kept_labels(table: Table, most: int | None = accepted.KEPT_OUTPUTS) -> list[str]:
    """Those of the other columns, but for the ones that our own tables add."""
    if table.is_ours:
        return list(table.others)
    ours = {table.other(name) for name in _OURS}
    errors = {f"{name} error" for name in table.columns}
    labels = [label for label in table.others if label not in ours and label not in errors]
    return labels[:most]


def marked_pending(table: Table, schema: Schema) -> list[int]:
    """The rows that have the word "pending" in place of all their results."""
    results = [cells for name, cells in table.columns.items() if name not in axes(schema)]
    return [
        row
        for row, cells in enumerate(zip(*results, strict=True))
        if all(isinstance(cell, str) and loosely(cell) == "pending" for cell in cells)
    ]


def failures_in(table: Table) -> dict[int, Failure]:
    """The rows that a `status` column, as in an export, or a `failed` column marks as failed."""

    def cells(name: str) -> list[str]:
        column = table.others[label] if (label := table.other(name)) else [None] * len(table.rows)
        return ["" if cell is None or cell != cell else str(cell).strip() for cell in column]

    found = {}
    for row, (status, cause, mark) in enumerate(zip(*map(cells, _FAILURE_COLUMNS), strict=True)):
        if status.lower() in _FAULTS:
            found[row] = Failure(status.lower().replace("failed", "error"), cause or "it failed")
        elif loosely(mark) not in _NOTHING | _NO:
            found[row] = Failure("error", "it failed" if loosely(mark) in _YES else mark)
    return found


def contradictions(table: Table, values: Array, failures: dict[int, Failure]) -> dict[int, str]:
    return {
        row: f"{table.where(row)}: it is marked as failed, but has all its results"
        for row in failures
        if np.isfinite(values[row]).all()
    }
