"""A CSV file or a workbook as a table of designs."""

import re
import reprlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from islands.analysis.export import as_cell
from islands.analysis.notation import is_units_heading
from islands.basics.wording import listing
from islands.problem.schema import Schema
from islands.problem.variables import Integer, Permutation, Real
from islands.tables.designs import Table, axes, column_names, labelled, stored
from islands.tables.file_column import Column, words_of
from islands.tables.numerals import decimal_marks
from islands.tables.spreadsheet import (
    HEADER_WITHIN,
    DoubtfulCell,
    NumberCell,
    Sheet,
    find_columns,
    read_sheet,
    split_unit,
    unguarded,
)
from islands.tables.truth import truth_in
from islands.tables.units import agreed_unit, bare_unit, is_same_unit
from islands.tables.workbook import cell_name, is_workbook, read_workbook

_ERROR = re.compile(r"#(?:[^\W\d][\w/.¡¿ ]*[!?]|[¡¿].*|[NН][/.]?[AVDBД]\.?|#+)|Err:\d+")
_Where = Callable[[int, int], str]  # names the cell in a line and a place


def read_table(path: Path, schema: Schema) -> Table:
    words = {word for axis in axes(schema).values() for word in words_of(axis)}
    words |= set(map(as_cell, words))
    names, is_book = column_names(schema), is_workbook(path)
    sheet = read_workbook(path, names) if is_book else read_sheet(path, names, words)

    def where(line: int, place: int) -> str:
        return f"{path}, cell {cell_name(line, place)}" if is_book else f"{path}, line {line}"

    header = sheet.header or _implied_header(path, sheet, schema)
    table = labelled(str(path), header, _cells(sheet, len(header)), schema)
    table.rows, table.row_word = [line for line, _ in sheet.rows], "row" if is_book else "line"
    units_line = _keep_designs(table, schema, words)
    columns = _columns(table, header, schema, where)
    stated = next((cells for line, cells in sheet.rows if line == units_line), [])
    for column, place in columns:
        column.refuse_doubtful()
        if units_line and place < len(stated):
            unit, at = bare_unit(stated[place]), where(units_line, place)
            column.unit = agreed_unit(column.name, column.unit, unit, at)
        column.translate_truth()
        column.strip_units()
    _read_marks(table, header, where)
    lists = [name for name, axis in axes(schema).items() if isinstance(axis, Permutation)]
    table.decimal = _decimals(table, sheet.separator, words, lists)
    for column, _ in columns:
        column.settle_percents(table.decimal[column.name])
    table.others = _other_columns(table, schema)
    return table


def read_columns(path: Path, names: list[str]) -> Table:
    """The table under the row that holds `names`, by its own labels and with its cells as text."""
    sheet = read_workbook(path, names) if is_workbook(path) else read_sheet(path, names, ())
    if not sheet.header:
        raise ValueError(f"{path} needs a header with the names {listing(names)}")
    columns = dict(zip(sheet.header, _cells(sheet, len(sheet.header)), strict=True))
    table = Table(str(path), columns, [line for line, _ in sheet.rows])
    table.decimal = _decimals(table, sheet.separator, set(), [])
    return table


def _cells(sheet: Sheet, width: int) -> list[list[str]]:
    return [[row[at] if at < len(row) else "" for _, row in sheet.rows] for at in range(width)]


def _keep_designs(table: Table, schema: Schema, words: set[str]) -> int | None:
    """Drop the rows that hold no design. Gives the line of the row of units, if there is one."""
    marks = [table.others[label] for label in [table.other("failed")] if label]
    ids = [table.others[label] for label in [table.other("id")] if label]
    rows = list(zip(*table.columns.values(), *marks, strict=True))
    # A row that is empty in all of our columns is a note, or what a spreadsheet left behind.
    kept = [place for place, row in enumerate(rows) if "".join(row).strip()]
    has_numbers = any(
        isinstance(axis, Real | Integer) and not axis.when for axis in axes(schema).values()
    )
    lines, units_line = table.rows, None
    if len(kept) > 1 and has_numbers:
        first = [*rows[kept[0]], *(column[kept[0]] for column in ids)]
        units_line = lines[kept.pop(0)] if _are_units(first, words) else None
    if not kept:
        raise ValueError(f"{table.source} has no designs under its header")
    table.keep(kept)
    table.passed_over = sorted(set(lines) - set(table.rows))
    return units_line


def _are_units(cells: Sequence[str], words: set[str]) -> bool:
    """Whether a row under the header holds nothing of a design: "mm", "kg/m3", "[1]", "-"."""
    is_like_number = any(
        isinstance(cell, DoubtfulCell) or re.match(r"\s*[-+]?[.,]?\d(?!/)", cell) for cell in cells
    )
    return not is_like_number and not words.intersection(filter(None, map(str.strip, cells)))


def _cell_in(table: Table, where: _Where, place: int, row: int) -> str:
    return where(table.rows[row], place)


def _columns(
    table: Table, header: list[str], schema: Schema, where: _Where
) -> list[tuple[Column, int]]:
    """The problem's columns, each with its place. They change the table's own cells."""
    columns, variables = [], axes(schema)
    for name, (place,) in find_columns(header, column_names(schema)).items():
        at = partial(_cell_in, table, where, place)
        unit = table.units[name]
        columns.append((Column(name, table.columns[name], variables.get(name), at, unit), place))
    return columns


def _read_marks(table: Table, header: list[str], where: _Where) -> None:
    """The columns that say which design a row is, and whether it failed."""
    for name in ("id", "failed", "status"):
        if label := table.other(name):
            at = partial(_cell_in, table, where, header.index(label))
            column = Column(name, table.others[label], None, at)
            column.refuse_doubtful()
            for row, cell in enumerate(column.cells):
                if _ERROR.fullmatch(cell.strip()):
                    column.refuse(row, "a spreadsheet's error: correct the cell, or empty it")
                if name == "failed" and (truth := truth_in(cell)) is not None:
                    column.cells[row] = str(truth)


def _other_columns(table: Table, schema: Schema) -> dict[str, list[str]]:
    """They are only kept, so a number in an unknown unit stays the text that it shows."""

    def kept(cell: str, unit: str) -> str:
        if not isinstance(cell, NumberCell):
            return cell if isinstance(cell, DoubtfulCell) else unguarded(cell)
        is_unsettled = cell.unit and not (
            is_same_unit(cell.unit, unit) if unit else cell.unit != "%"
        )
        return f"{cell} {cell.unit}" if is_unsettled else cell

    return {
        label: [kept(cell, schema.units.get(label) or split_unit(label)[1]) for cell in cells]
        for label, cells in table.others.items()
        if not is_units_heading(label) or "".join(cells).strip()
    }


def _decimals(
    table: Table, separator: str | None, words: set[str], lists: list[str]
) -> dict[str, str | None]:
    """Each column's decimal mark: the one that it shows, or else the one that the file does."""
    cells = {
        name: {cell for cell in column if not isinstance(cell, NumberCell)} - words
        for name, column in table.columns.items()
        if name not in lists
    }
    own = {name: decimal_marks(column) for name, column in cells.items()}
    has_commas = any("," in cell for column in cells.values() for cell in column)
    # Semicolons come from the countries where a point separates thousands.
    usual = set() if separator == ";" or has_commas else {"."}
    common = set().union(*own.values()) or usual
    own |= {label: decimal_marks(column) for label, column in table.others.items()}
    shown = {name: marks or common for name, marks in (dict.fromkeys(lists, usual) | own).items()}
    return {name: min(marks) if len(marks) == 1 else None for name, marks in shown.items()}


def _implied_header(path: Path, sheet: Sheet, schema: Schema) -> list[str]:
    """A file of nothing but the variables, in their order, needs no header."""
    names = list(axes(schema))
    if not sheet.rows:
        raise ValueError(f"{path} is empty")
    first = sheet.rows[0][1]
    if all(len(cells) == len(names) for _, cells in sheet.rows):
        trial = Table("", {name: [cell] for name, cell in zip(names, first, strict=True)}, [1])
        if not stored(trial, schema)[2] or decimal_marks(first):
            return names
    advice = " Its code page is unknown: save it as UTF-8." if sheet.is_legacy else ""
    raise ValueError(
        f"{path} needs a header with the names {listing(names)} in its first {HEADER_WITHIN} "
        f"rows, but it begins with {reprlib.repr(first)}.{advice}"
    )
