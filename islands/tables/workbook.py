"""Excel workbooks (.xlsx), read as they are shown."""

import datetime
import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from islands.tables.number_formats import doubtful, shown_number, shown_text
from islands.tables.spreadsheet import HEADER_WITHIN, Row, Sheet, find_columns
from islands.tables.workbook_layout import Area, Calculation, Layout, read_calculation, read_layout

UNPACKED_BYTES = 32 * 2**20  # some 700,000 cells, which take seconds to read
MOST_COLUMNS = 4096

# Built-in formats of East Asia and Thailand, which openpyxl takes for General.
_LOCAL_FORMATS = {67: "0%", 68: "0.00%"}
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_UNCALCULATED = (
    "a formula that was not calculated: open the file in a spreadsheet, recalculate it "
    "(in LibreOffice with Ctrl+Shift+F9, or it keeps a 0), and save it"
)
DATE = "a date or a time: give it the format General, and type the value again"


@dataclass(frozen=True)
class _Page:
    rows: list[Row]
    layout: Layout
    is_visible: bool


def is_workbook(path: Path) -> bool:
    return path.is_file() and zipfile.is_zipfile(path)


def cell_name(line: int, place: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(place + 1)}{line}"


def read_workbook(path: Path, names: Collection[str]) -> Sheet:
    """The table under the row that holds `names`, on whichever sheet has it."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(it.file_size for it in archive.infolist() if it.filename.endswith(".xml"))
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
            pages = dict(_pages(path)) if size <= UNPACKED_BYTES else None
    except Exception as error:  # whatever its XML parser makes of a damaged file
        raise ValueError(f"{path} cannot be read as .xlsx ({error}): save it as CSV") from None
    if pages is None:
        raise ValueError(
            f"{path} unpacks to {size:,} bytes, and the limit is {UNPACKED_BYTES:,}: save it as CSV"
        )
    headers = {title: _header(page, names) for title, page in pages.items() if page.rows}
    most = max((count for count, _ in headers.values()), default=0)
    best = [title for title, (count, _) in headers.items() if count == most]
    visible = [title for title in best if pages[title].is_visible]
    if not most:
        return Sheet(None, _body(path, pages[visible[0]], 0, None) if visible else [], ";", False)
    if not visible:
        raise ValueError(f"{path} has its table on the hidden sheet {best[0]}: unhide or delete it")
    if len(visible) > 1:
        raise ValueError(f"{path} has such a table on the sheets {' and '.join(visible)}: keep one")
    page, at = pages[visible[0]], headers[visible[0]][1]
    header = _headings(page, at)
    found = find_columns(header, [*names, "failed"])
    ours = {place for places in found.values() for place in places}
    rows = [row for row in _body(path, page, at + 1, ours) if row[1] != page.rows[at][1]]
    # Text that looks like a number may have either decimal mark, as under semicolons.
    return Sheet(_spread(header, page, at), rows, ";", False)


def _pages(path: Path) -> Iterator[tuple[str, _Page]]:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    reader.read()
    calculation = read_calculation(reader.archive.read(reader.parser.workbook_part_name))
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    for page in reader.wb.worksheets:
        with reader.archive.open(parts[page.title]) as source:
            layout = read_layout(source)
        rows = list(_rows(page, layout, calculation))
        yield page.title, _Page(rows, layout, page.sheet_state == "visible")


def _rows(page: Any, layout: Layout, calculation: Calculation) -> Iterator[Row]:
    page.reset_dimensions()  # some programs write wrong ones
    for line, row in enumerate(page.iter_rows(), 1):
        formulas = {
            column: layout.formulas.get((area.top, area.left))
            for area in layout.arrays
            if area.top <= line <= area.bottom
            for column in range(area.left, area.right + 1)
        }
        cells = [
            _cell(cell, layout.formulas.get((line, column)) or formulas.get(column), calculation)
            for column, cell in enumerate(row[:MOST_COLUMNS], 1)
        ]
        if "".join(cells).strip():
            yield line, cells


def _cell(cell: Any, formula: str | None, calculation: Calculation) -> str:
    value = cell.value
    if formula:
        is_missing = value is None and cell.data_type != "str"  # which is a result of ""
        if is_missing or calculation.is_stale or (calculation.is_left_to_reader and not value):
            return doubtful(formula, _UNCALCULATED)
    if value is None:
        return ""
    shown = _shown(value, cell)
    if cell.has_style and cell.font.strike:
        return doubtful(shown, "but struck through: delete it, or remove the line through it")
    return shown


def _shown(value: Any, cell: Any) -> str:
    built_in = cell.style_array.numFmtId if cell.has_style else 0
    form = _LOCAL_FORMATS.get(built_in) or (cell.number_format if built_in else "General")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return doubtful(str(value).removesuffix(" 00:00:00"), DATE)
    if isinstance(value, str):
        return shown_text(value, form)
    if isinstance(value, bool):
        return str(value)
    return doubtful(str(value), DATE) if built_in in _LOCAL_DATES else shown_number(value, form)


def _at(cells: list[str], column: int) -> str:
    return cells[column - 1] if column <= len(cells) else ""


def _put(cells: list[str], column: int, cell: str) -> None:
    cells += [""] * (column - len(cells))
    cells[column - 1] = cell


def _header(page: _Page, names: Collection[str]) -> tuple[int, int]:
    """How many of the names the best row has, and its place."""
    places = range(min(len(page.rows), HEADER_WITHIN))
    counts = [len(find_columns(_headings(page, at), names)) for at in places]
    return max(counts), counts.index(max(counts))


def _headings(page: _Page, at: int) -> list[str]:
    """A row, with the headings that are merged down into it from above."""
    (line, cells), above = page.rows[at], dict(page.rows[:at])
    cells = list(cells)
    for area in page.layout.merged:
        if area.top < line <= area.bottom:
            _put(cells, area.left, _at(above.get(area.top, []), area.left))
    return cells


def _spread(header: list[str], page: _Page, at: int) -> list[str]:
    """A heading that is merged across columns belongs to each of them that has cells of its own."""
    header, below = list(header), page.rows[at + 1 :]
    filled = {column for _, cells in below for column, cell in enumerate(cells, 1) if cell.strip()}
    for area in page.layout.merged:
        if area.top <= page.rows[at][0] <= area.bottom:
            for column in filled.intersection(range(area.left + 1, area.right + 1)):
                _put(header, column, _at(header, area.left))
    return header


def _body(path: Path, page: _Page, first: int, ours: set[int] | None) -> list[Row]:
    """The rows from `first` on. `ours` are the places that will be read, or None for all."""
    own = dict(page.rows[first:])
    lines, rows = list(own), {line: list(cells) for line, cells in own.items()}
    width = max(map(len, (cells for _, cells in page.rows)))
    for area in page.layout.merged:
        inside = lines[bisect_left(lines, area.top) : bisect_right(lines, area.bottom)]
        for line in inside:
            for column in range(area.left, min(area.right, width) + 1):
                if (line, column) != (area.top, area.left):
                    _put(own[line], column, "")  # a value may linger unseen under the first
                    _put(rows[line], column, _merged(own.get(area.top, []), area, column))
    kept = []
    for line, cells in rows.items():
        read = [place for place in range(len(own[line])) if ours is None or place in ours]
        is_filled = any(own[line][place].strip() for place in read)
        if is_filled and line in page.layout.hidden:
            raise ValueError(
                f"{path}, row {line} is hidden, so it may or may not count: "
                "unhide it or clear the filter, or else delete the row"
            )
        # With nothing of its own, a row is a note or the lower part of the design above.
        if is_filled or line not in page.layout.hidden:
            kept.append((line, cells if is_filled else own[line]))
    return kept


def _merged(top: list[str], area: Area, column: int) -> str:
    """Merged downwards, a value holds for each row. Merged across, it has no one column."""
    cell = _at(top, area.left)
    if column == area.left or not cell.strip():
        return cell
    why = f"merged across columns from {cell_name(area.top, area.left - 1)}: unmerge the cells"
    return doubtful(cell, why)
