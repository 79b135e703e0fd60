"""Designs as the page's columns, in the user's names, types, signs and units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from islands.analysis import export
from islands.analysis.noise import Estimates
from islands.analysis.notation import option_cells
from islands.basics.formatting import number
from islands.problem import accepted
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Constant, Integer, Real, Variable, is_number
from islands.record.history import HistoryTable
from islands.views.report.common import option_names
from localsearch.parts.points import Array


@dataclass(frozen=True)
class Column:
    """`role` is objective, parameter, variable, constant, constraint or output for the user's own,
    and id, run, kind, violation, repeats, origin or cause for ours."""

    name: str
    role: str
    values: list[Any]  # None where a design has none
    options: list[str] | None = None  # if set, the values are indices into it
    errors: list[float | None] | None = None
    unit: str = ""
    whole: bool = False
    log: bool = False
    sense: str | None = None
    needs: list[str] = field(default_factory=list)  # what the constraints ask of it, in words
    allowed: tuple[float, float] = (-math.inf, math.inf)
    order: list[str] = field(default_factory=list)  # of the options, before they are numbered
    heading: str = ""  # its name and its options as a CSV file has them
    cells: list[str] | None = None


@dataclass(frozen=True)
class Need:
    """What one constraint asks of the output that it limits."""

    output: str
    words: str
    low: float
    high: float


def need_of(schema: Schema, constraint: str) -> Need:
    margin = schema.margins.get(constraint)
    output, limit = (margin.output, margin.limit) if margin else (constraint, 0.0)
    if constraint in schema.equalities:
        slack = float(schema.tolerances[schema.equalities.index(constraint)])
        return Need(output, f"within {slack:g} of {limit + 0:.12g}", limit - slack, limit + slack)
    if margin and margin.is_floor:
        return Need(output, f"at least {limit + 0:.12g}", limit, math.inf)
    return Need(output, f"at most {limit + 0:.12g}", -math.inf, limit)


def outputs_of(history: HistoryTable, rows: Array) -> dict[str, Array]:
    """The objectives, the constrained outputs as themselves, and then the kept outputs."""
    schema, kept = history.schema, export.further_outputs(history, rows)
    found: dict[str, Array] = {}
    for name, values in zip(schema.outputs, history.values[rows].T, strict=True):
        if margin := schema.margins.get(name):
            name, drawn = margin.output, kept.pop(margin.output, None)
            if name in schema.space.variables or name in schema.outputs:
                continue
            # The kept value has the digits that a margin loses, but is no estimate.
            is_exact = drawn is not None and drawn.dtype != object
            is_exact &= not isinstance(history, Estimates)
            values = drawn if is_exact else margin.output_at(values)
        found.setdefault(name, values)
    parameter = [schema.space.parameter.name] if schema.space.parameter else []
    for name, values in kept.items():
        found[export.free_name(name, [*found, *schema.space.names, *parameter])] = values
    return found


def users_columns(history: HistoryTable, rows: Array) -> list[Column]:
    schema, space = history.schema, history.schema.space
    outputs = {name: listed(values) for name, values in outputs_of(history, rows).items()}
    columns = []
    if space.parameter:
        settings = [space.parameter.values[index] for index in history.slices(rows)]
        columns.append(Column(space.parameter.name, "parameter", settings))
    for name, sense in schema.objectives.items():
        columns.append(Column(name, "objective", outputs.pop(name), sense=sense))
    for name, values in space.columns(history.designs[rows], labelled=True).items():
        stored = history.designs[rows, space.places[name]]
        columns.append(_variable(name, space.variables[name], listed(values), stored))
    columns += [Column(name, "output", values) for name, values in outputs.items()]

    by_name = {it.name: replace(it, unit=schema.units.get(it.name, "")) for it in columns}
    for place, name in enumerate(schema.outputs):
        need = None if name in schema.objectives else need_of(schema, name)
        column = by_name[need.output if need else name]
        if isinstance(history, Estimates) and column.errors is None:
            column = replace(column, errors=listed(history.errors[rows, place]))
        if need:
            role = "constraint" if column.role == "output" else column.role
            allowed = max(column.allowed[0], need.low), min(column.allowed[1], need.high)
            column = replace(column, role=role, needs=[*column.needs, need.words], allowed=allowed)
        by_name[column.name] = column
    return list(by_name.values())


def _variable(name: str, variable: Variable, values: list[Any], stored: Array) -> Column:
    if isinstance(variable, Real | Integer):
        whole = isinstance(variable, Integer)
        return Column(name, "variable", values, whole=whole, log=variable.log)
    if isinstance(variable, Choice) and not all(map(is_number, option_cells(variable.labels))):
        names = option_names(variable)
        texts = [None if it is None else names[int(it)] for it in listed(stored[:, 0])]
        if len(names) > accepted.CHOICES:  # of a long list, only those that were tried
            names = sorted(set(filter(None, texts)))
        return Column(name, "variable", texts, order=names)
    return Column(name, "constant" if isinstance(variable, Constant) else "variable", values)


def listed(values: Array) -> list[Any]:
    cells = values.tolist()
    return [None if isinstance(it, float) and not math.isfinite(it) else it for it in cells]


def stacked(tables: Sequence[list[Column]]) -> list[Column]:
    """The runs' rows below each other, with text as numbered options. Columns match by name."""
    columns = []
    by_name = [{column.name: column for column in table} for table in tables]
    for name in dict.fromkeys(name for table in by_name for name in table):
        parts = [table[name] for table in by_name if name in table]
        values: list[Any] = []
        errors: list[float | None] = []
        for table, named in zip(tables, by_name, strict=True):
            blank, own = [None] * len(table[0].values), named.get(name)
            values += own.values if own else blank
            errors += (own and own.errors) or blank
        first = next((part for part in parts if part.role != "constant"), parts[0])
        has_errors = any(part.errors for part in parts)
        column = replace(first, values=values, errors=errors if has_errors else None)
        columns.append(_encoded(replace(column, whole=all(part.whole for part in parts))))
    return columns


def _encoded(column: Column) -> Column:
    order, column = column.order, replace(column, heading=export.as_cell(column.name), order=[])
    if not order and all(value is None or is_number(value) for value in column.values):
        return column
    texts = [None if value is None else export.as_text(value) for value in column.values]
    options = list(dict.fromkeys([*order, *(text for text in texts if text is not None)]))
    places = {text: place for place, text in enumerate(options)}
    cells = [export.as_cell(option) for option in options]
    values = [None if text is None else places[text] for text in texts]
    return replace(column, values=values, options=options, cells=cells * (cells != options) or None)


def setting_text(variable: Variable, stored: float) -> str:
    if isinstance(variable, Choice):
        return option_names(variable)[int(stored)]
    return number(int(stored) if isinstance(variable, Integer) else stored)
