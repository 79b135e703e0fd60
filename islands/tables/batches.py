"""A batch as a table: written for a laboratory, and read back as people save it."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from islands.analysis import export
from islands.analysis.notation import as_spreadsheet_number
from islands.problem.returns import Reading
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Real
from islands.record.facts import Record
from islands.record.history import PENDING, Entry, HistoryTable
from islands.tables import designs
from islands.tables.designs import Table, axes, number_in, stored
from islands.tables.designs_file import read_table
from islands.tables.initial import raise_faults
from islands.tables.telling import Teller, Told, checked_id
from localsearch.parts.points import Array

FAR = 0.3  # of a variable's range: a design this far off in most variables is another design
TELLING_DIGITS = 3  # a result with fewer may be another result, and not a rounded one


@dataclass
class Delivery:
    """What a table adds to a run. The lists hold the table's rows."""

    row_word: str
    entries: list[Entry] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)
    incomplete: list[int] = field(default_factory=list)
    altered: list[int] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)


def result_names(schema: Schema) -> list[str]:
    """The columns to fill in. A limited output is given as itself, and not as a margin."""
    names = (schema.margins[n].output if n in schema.margins else n for n in schema.outputs)
    return [name for name in dict.fromkeys(names) if name not in axes(schema)]


def batch_table(history: HistoryTable, rows: Array) -> dict[str, Array]:
    schema = history.schema
    table = export.design_cells(schema, history.designs[rows])
    table |= {name: np.full(len(rows), np.nan) for name in result_names(schema)}
    id_name, failed = (export.free_name(name, table) for name in ("id", "failed"))
    return export.with_units({id_name: rows, **table, failed: np.full(len(rows), np.nan)}, schema)


def write_table(table: dict[str, Array], path: Path) -> None:
    """Whole or not at all, as CSV or by its name as a workbook."""
    if path.exists() and not path.is_file():  # such as a pipe
        return export.write_csv(table, path)
    path = path.resolve()
    draft = path.with_name(f".{path.name}.draft")
    if export.names_workbook(path):
        export.write_workbook(table, draft)
    else:
        export.write_csv(table, draft)
    draft.replace(path)


def read_batch(path: Path, record: Record, replace: bool) -> Delivery:
    """Raises ValueError, with each row's fault, unless the whole table can be taken."""
    schema, history = record.schema, record.history
    table, faults = read_table(path, schema), dict[int, str]()
    ids = _ids(table, record, faults)
    raise_faults(faults)
    _restore(table, history, ids)
    numbers, values, faults = stored(table, schema)
    raise_faults(faults)
    failures, outputs = designs.failures_in(table), designs.further_outputs(table, schema)
    if not table.columns.keys() & {*result_names(schema), *schema.outputs} and not failures:
        raise ValueError(f"{path} has none of the columns {', '.join(result_names(schema))}")
    delivery, teller = Delivery(table.row_word, kept=designs.kept_labels(table)), Teller(record)
    lacks_values, seen = schema.outcomes(values).failed, dict[Any, int]()
    for place, row in enumerate(ids):
        line = table.rows[place]
        if lacks_values[place] and place not in failures:
            is_begun = np.isfinite(values[place]).any()
            (delivery.incomplete if is_begun else delivery.empty).append(line)
            continue
        try:
            if place in failures and np.isfinite(values[place]).all():
                raise ValueError("it is marked as failed, but has all its results")
            row = _match(history, numbers[place], set(seen)) if row is None else row
            X = _design(history, row, numbers[place], replace)
            first = seen.setdefault(X.tobytes() if row is None else row, place)
            if first != place and not (schema.noisy and row is None):
                if not np.array_equal(values[first], values[place], equal_nan=True):
                    other = f"{table.row_word} {table.rows[first]}"
                    raise ValueError(f"{other} has other results for the same design")
                delivery.repeated.append(line)
                continue
            found = values[place] if replace else _unrounded(history, row, values[place])
            found = np.full(len(found), np.nan) if place in failures else found
            told = Told(row, X, Reading(found[None], [outputs[place]]), failures.get(place))
            if entry := teller.entry_for(told, replace)[1]:
                delivery.entries.append(entry)
                if row is not None and not _is_rounding(X, history.designs[row]).all():
                    delivery.altered.append(line)
            else:
                delivery.repeated.append(line)
        except ValueError as error:
            faults[place] = f"{table.where(place)}: {error}"
    raise_faults(faults)
    return delivery


def _ids(table: Table, record: Record, faults: dict[int, str]) -> list[int | None]:
    ids: list[int | None] = [None] * len(table.rows)
    label = table.other("id")
    for place, cell in enumerate(table.others[label] if label else ()):
        try:
            if not math.isnan(number := number_in(cell, table.decimal.get(str(label)))):
                ids[place] = checked_id(record, number)
        except (TypeError, ValueError) as error:
            why = f"the id is {cell!r}, {error}" if str(error).startswith("which") else error
            faults[place] = f"{table.where(place)}: {why}"
    return ids


def _restore(table: Table, history: HistoryTable, ids: list[int | None]) -> None:
    """Put the asked value where a cell is empty, or is rounded to a value that cannot be."""
    places = [place for place, row in enumerate(ids) if row is not None]
    schema, rows = history.schema, np.array([ids[place] for place in places], int)
    for name, asked in export.design_cells(schema, history.designs[rows]).items() if places else ():
        variable = axes(schema)[name]
        cells = table.columns[name] = list(table.columns.get(name, [""] * len(ids)))
        for place, value in zip(places, asked.tolist(), strict=True):
            if not cells[place].strip():
                cells[place] = value
            elif isinstance(variable, Choice) and _may_be_converted(cells[place], value, variable):
                raise ValueError(
                    f"{table.where(place)}: {name} is {cells[place]!r}, which is an option, but "
                    f"also what a spreadsheet makes of the {str(value)!r} that was asked for: "
                    "empty the cell if that was used, or else empty the id"
                )
            elif isinstance(variable, Real):
                with suppress(ValueError):
                    number = number_in(cells[place], table.decimal.get(name))
                    is_possible = variable.low <= number <= variable.high and not variable.step
                    if not is_possible and _is_rounding(np.array([number]), np.array([value]))[0]:
                        cells[place] = value


def _may_be_converted(cell: str, asked: Any, variable: Choice) -> bool:
    """Whether a cell that names another option may be the asked one, such as 1 for "01"."""
    number = as_spreadsheet_number(asked)
    is_other = cell != str(asked) and cell in map(str, variable.labels)
    return is_other and number is not None and cell == number


def _is_rounding(short: Array, long: Array, digits: int = 1) -> Array:
    """Whether each of `short` is `long`, written with fewer digits but with at least these."""
    matches = np.isclose(short, long, rtol=1e-12, atol=0, equal_nan=True)
    for place in np.flatnonzero(~matches & np.isfinite(short) & np.isfinite(long)).tolist():
        mantissa, _, exponent = f"{short[place]:.14e}".partition("e")
        shown = max(len(mantissa.lstrip("-").replace(".", "").rstrip("0")), digits)
        # The zeros of a whole number are digits too.
        unit = min(10.0 ** (int(exponent) - shown + 1), 1.0 if abs(short[place]) < 1e6 else np.inf)
        matches[place] = abs(short[place] - long[place]) <= 0.5000001 * unit
    return matches


def _alike(history: HistoryTable, design: Array) -> list[int]:
    """The rows whose designs this one could be a rounding of."""
    space, known = history.schema.space, history.designs
    distances = np.abs(space.to_unit(known) - space.to_unit(design[None])).max(axis=1)
    near = [row for row in np.argsort(distances, kind="stable")[:200] if distances[row] < FAR / 3]
    return [int(row) for row in near if _is_rounding(design, known[row]).all()]


def _match(history: HistoryTable, design: Array, taken: set[Any]) -> int | None:
    """The id of a row that came without one, if its design is out."""
    waiting = set(history.rows_with(PENDING).tolist()) - taken
    rows = [row for row in _alike(history, design) if row in waiting]
    if len(Counter(history.designs[row].tobytes() for row in rows)) > 1:
        raise ValueError(f"its design may be id {rows[0]} or id {rows[1]}: give its id")
    return next(iter(rows), None)


def _design(history: HistoryTable, row: int | None, given: Array, replace: bool) -> Array:
    """The design to record: the table's, as that is what was used."""
    if row is None:
        return given
    space, known = history.schema.space, history.designs[row]
    is_waiting = row in history.failures and history.failures[row].status == PENDING
    if np.isclose(given, known, rtol=1e-13, atol=0, equal_nan=True).all():
        return known
    if (_is_rounding(given, known) | _is_rounding(known, given)).all():
        return given if is_waiting or replace else known
    if others := _alike(history, given):
        raise ValueError(
            f"it has the id {row}, but the design of id {others[0]}: was one column sorted alone?"
        )
    gaps = np.abs(np.diff(space.to_unit(np.array([given, known])), axis=0))
    if (gaps > FAR).sum() > max(space.width / 2, 1):
        raise ValueError(
            f"its design is nothing like that of id {row}. If it was really used, clear its id"
        )
    return given


def _unrounded(history: HistoryTable, row: int | None, values: Array) -> Array:
    """Where a result was told before, with more digits, the recorded one."""
    if row is None:
        return values
    schema, known = history.schema, history.values[row]
    plain = np.array([values, known])
    for place, name in enumerate(schema.outputs):
        if margin := schema.margins.get(name):
            plain[:, place] = [float(f"{it:.13g}") for it in margin.output_at(plain[:, place])]
    return np.where(_is_rounding(plain[0], plain[1], TELLING_DIGITS), known, values)
