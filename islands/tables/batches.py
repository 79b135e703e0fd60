"""A batch as a table: written for a laboratory, and read back as people save it."""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from islands.analysis import export
from islands.analysis.notation import as_spreadsheet_number
from islands.problem.formulas import work_out
from islands.problem.returns import Outputs
from islands.problem.rules import Rules
from islands.problem.variables import Choice
from islands.record.facts import Fact, Record
from islands.record.history import DAMAGED, GIVEN, PENDING, HistoryTable
from islands.tables import designs
from islands.tables.designs import Table, axes, number_in, raise_faults, stored
from islands.tables.designs_file import read_table
from islands.tables.intake import Intake, Receipt, gaps, measured
from islands.tables.levels import levels_in
from islands.tables.telling import checked_id
from localsearch.parts.points import Array

FAR = 0.3  # of a variable's range: a design this far off in most variables is another design
ROUNDED = 0.02  # of a range: a recorded value that comes again further off than this has changed
TELLING_DIGITS = 3  # a result with fewer may be another result, and not a rounded one


@dataclass
class Delivery:
    """What a table adds to a run. The lists of numbers hold the table's rows."""

    row_word: str
    facts: list[Fact] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failed: int = 0
    unasked: int = 0
    taken: list[int] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)
    incomplete: list[int] = field(default_factory=list)
    infinite: list[int] = field(default_factory=list)
    altered: list[int] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)


def batch_table(history: HistoryTable, rows: Array) -> dict[str, Array]:
    schema = history.schema
    table = export.design_cells(schema, history.designs[rows])
    table |= export.level_cells(history, rows)
    told = dict(zip(schema.outputs, history.readings[rows].T, strict=True)) | history.outputs(rows)
    table |= {name: told.get(name, np.full(len(rows), np.nan)) for name in schema.to_measure}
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


def read_batch(path: Path, record: Record, rules: Rules, replace: bool) -> Delivery:
    """Raises ValueError, with each row's fault, unless the whole table can be taken."""
    schema, history = record.schema, record.history
    table, faults = read_table(path, schema), dict[int, str]()
    ids = _ids(table, record, faults)
    raise_faults(faults)
    _restore(table, history, ids)
    X, values, faults = stored(table, schema)
    levels = levels_in(table, schema, values, faults)
    failures, outputs = designs.failures_in(table), designs.further_outputs(table, schema)
    work_out(schema, X, values, outputs)
    raise_faults(designs.contradictions(table, values, failures) | faults)
    if not table.columns.keys() & {*schema.to_measure, *schema.outputs} and not failures:
        raise ValueError(f"{path} has none of the columns {', '.join(schema.to_measure)}")
    delivery = Delivery(table.row_word, kept=designs.kept_labels(table))
    values[list(failures)] = np.nan
    told, incomplete = [], gaps(schema, values, outputs)
    for place, lacks_values in enumerate(schema.outcomes(values).failed):
        if not lacks_values or place in failures or place in incomplete:
            told.append(place)
        else:
            is_begun = np.isfinite(values[place]).any()
            (delivery.infinite if is_begun else delivery.empty).append(table.rows[place])
    if not told:
        return delivery
    faults = _identify(table, history, told, ids, X, values, replace, levels)
    for place in told if schema.measured and not replace else ():
        _unround_measured(history, ids[place], outputs[place])
    work_out(schema, X, values, outputs)
    values[list(failures)] = np.nan
    given = dataclasses.replace(
        measured(schema, rules, X, values, failures | incomplete, outputs), levels=levels
    )
    given = given.part(told)
    receipt = Intake(record, replace).take(given, [ids[place] for place in told])
    if not table.other("id"):
        receipt.faults |= _corrections(history, given.X, receipt)
    faults = {told[at]: why for at, why in receipt.faults.items()} | faults
    raise_faults({place: f"{table.where(place)}: {why}" for place, why in faults.items()})
    taken = set(receipt.taken)
    for at, place in enumerate(told):
        line, row = table.rows[place], ids[place]
        (delivery.taken if at in taken else delivery.repeated).append(line)
        if at in taken:
            delivery.incomplete += [line] * (at in receipt.incomplete)
            delivery.failed += place in failures
            delivery.unasked += receipt.ids[at] >= len(history)
            if row is not None and not _is_rounding(X[place], history.designs[row], 2).all():
                delivery.altered.append(line)
    delivery.facts = receipt.facts
    delivery.warnings = receipt.warnings(lambda at: f"{table.row_word} {table.rows[told[at]]}")
    return delivery


def _identify(
    table: Table,
    history: HistoryTable,
    places: list[int],
    ids: list[int | None],
    X: Array,
    values: Array,
    replace: bool,
    levels: dict[int, int],
) -> dict[int, str]:
    """In place: find the ids that are missing, and undo a spreadsheet's rounding of known rows."""
    faults, firsts = {}, dict[int, int]()
    waiting = set(history.rows_with(PENDING).tolist()) - {ids[place] for place in places}
    for place in places:
        try:
            if ids[place] is None and waiting:
                level = levels.get(place, history.last)
                alike = {row for row in waiting if history.level_at(row) == level}
                ids[place] = _match(history, X[place], alike)
            if (row := ids[place]) is None:
                continue
            waiting.discard(row)
            X[place] = _design(history, row, X[place], replace)
            values[place] = values[place] if replace else _unrounded(history, row, values[place])
            first = firsts.setdefault(row, place)
            both = np.column_stack([X[[first, place]], values[[first, place]]])
            if not np.array_equal(both[0], both[1], equal_nan=True):
                other = f"{table.row_word} {table.rows[first]}"
                raise ValueError(f"{other} has other results for the same id")
        except ValueError as error:
            faults[place] = str(error)
    return faults


def _corrections(history: HistoryTable, X: Array, receipt: Receipt) -> dict[int, str]:
    """Without ids, another result for a design that was asked for may as well be a correction."""
    is_asked = history.operator != GIVEN
    is_asked[[*history.failures, *(row for row in receipt.ids.values() if row < len(history))]] = 0
    return {
        place: f"id {row} already has other results for this design"
        for place in (receipt.disagreeing if is_asked.any() else ())
        for row in _alike(history, X[place])
        if is_asked[row]
    }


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
    """Put the asked value where a cell is empty."""
    places = [at for at, row in enumerate(ids) if row is not None]
    places = [at for at in places if history.status_at(ids[at] or 0) != DAMAGED]
    schema, rows = history.schema, np.array([ids[place] for place in places], int)
    known = export.design_cells(schema, history.designs[rows]) | export.level_cells(history, rows)
    for name, asked in known.items() if places else ():
        variable = axes(schema).get(name)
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


def _match(history: HistoryTable, design: Array, waiting: set[int]) -> int | None:
    """The id of a row that came without one, if its design is out."""
    rows = [row for row in _alike(history, design) if row in waiting]
    if len(Counter(history.designs[row].tobytes() for row in rows)) > 1:
        raise ValueError(f"its design may be id {rows[0]} or id {rows[1]}: give its id")
    return next(iter(rows), None)


def _design(history: HistoryTable, row: int, given: Array, replace: bool) -> Array:
    """The design to record: the table's, as that is what was used."""
    if history.status_at(row) == DAMAGED:
        return given
    space, known = history.schema.space, history.designs[row]
    is_waiting = history.status_at(row) == PENDING
    if np.isclose(given, known, rtol=1e-13, atol=0, equal_nan=True).all():
        return known
    distances = np.abs(np.diff(space.to_unit(np.array([given, known])), axis=0))
    if (_is_rounding(given, known) | _is_rounding(known, given)).all():
        return given if is_waiting or replace or distances.max() > ROUNDED else known
    if others := _alike(history, given):
        raise ValueError(
            f"it has the id {row}, but the design of id {others[0]}: was one column sorted alone?"
        )
    if (distances > FAR).sum() > max(space.width / 2, 1):
        raise ValueError(
            f"its design is nothing like that of id {row}. If it was really used, clear its id"
        )
    return given


def _unround_measured(history: HistoryTable, row: int | None, outputs: Outputs) -> None:
    """As `_unrounded`, for what the values are worked out from."""
    kept = {} if row is None else history.outputs_at(row)
    for name in history.schema.measured:
        new, old = outputs.get(name), kept.get(name)
        if isinstance(new, float) and isinstance(old, float):
            is_same = _is_rounding(np.array([new]), np.array([old]), TELLING_DIGITS)[0]
            outputs[name] = old if is_same else new


def _unrounded(history: HistoryTable, row: int, values: Array) -> Array:
    """Where a result was told before, with more digits, the recorded one."""
    schema, known = history.schema, history.readings[row]
    plain = np.array([values, known])
    for place, name in enumerate(schema.outputs):
        if margin := schema.margins.get(name):
            plain[:, place] = [float(f"{it:.13g}") for it in margin.output_at(plain[:, place])]
    return np.where(_is_rounding(plain[0], plain[1], TELLING_DIGITS), known, values)
