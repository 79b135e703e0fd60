"""CSV files as people save them.

A file does not say its separator, code page or header row. The names that it must hold settle all
three: the reading under which most of them appear in one row is the right one.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from islands.analysis.export import as_cell
from islands.tables.user_files import decode, is_legacy, plain_line_ends, read_bytes

DESIGNS = 1_000_000
CSV_BYTES = 128 * 2**20
HEADER_WITHIN = 50  # rows that are not empty

_SEPARATORS = ",;\t| "
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 850, 852, 866, 437)]
CODE_PAGES += ["mac_roman", "iso8859_2", "iso8859_15", "koi8_r", "cp874"]
CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "euc_jp"]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))

Row = tuple[int, list[str]]  # its line in the file, and its cells


class NumberCell(str):
    """A workbook's number, whose point is a decimal point in every country."""

    unit = ""  # what its format shows beside it: 0.035 shown as 3.5% is "3.5" with the unit "%"


class DoubtfulCell(str):
    """A workbook's cell whose value cannot be known. Its text is all that can be said of it."""

    why = ""


@dataclass(frozen=True)
class Sheet:
    header: list[str] | None  # None if no row holds any of the names
    rows: list[Row]
    separator: str | None  # None in a file of one column
    is_legacy: bool


def loosely(name: str) -> str:
    """A name without what spreadsheets and typists vary: case, padding, a guarding apostrophe."""
    name = unicodedata.normalize("NFKC", name).translate(_INVISIBLE).strip().removeprefix("'")
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def split_unit(label: str) -> tuple[str, str]:
    """A heading without its last brackets, and what they hold, as in `k [W/(m K)]`."""
    label, depth = label.strip(), 0
    for place in reversed(range(len(label))) if label.endswith((")", "]")) else ():
        depth += (label[place] in ")]") - (label[place] in "([")
        if not depth:
            return label[:place], label[place + 1 : -1].strip()
    return label, ""


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text[1:] if text.startswith("'") and as_cell(text[1:]) == text else text


def _as_we_show(label: str) -> str:
    """The name in a heading of our workbooks, so that `T [K]` comes before a column `t`."""
    return unguarded(split_unit(label)[0]).strip() if label.endswith("]") else label


def _without_unit(label: str) -> str:
    """Also without the # that NumPy puts before a header."""
    return loosely(split_unit(label)[0].removeprefix("#"))


def find_columns(labels: Sequence[str], names: Collection[str]) -> dict[str, list[int]]:
    """For each name that has a column, all the places that match it equally well."""
    found: dict[str, list[int]] = {}

    def exactly(label: str) -> str:
        return label if label in names else unguarded(label).strip()

    ways = (exactly, str), (_as_we_show, str.strip), (loosely, loosely), (_without_unit, loosely)
    for of_label, of_name in ways:
        taken = {place for places in found.values() for place in places}
        free: dict[str, list[int]] = {}
        for place, label in enumerate(labels):
            if place not in taken:
                free.setdefault(of_label(label), []).append(place)
        if not free:
            break
        for name in names:
            if name not in found and of_name(name) in free:
                found[name] = free[of_name(name)]
    return found


def read_sheet(path: Path, names: Collection[str], words: Collection[str]) -> Sheet:
    """The table under the row that holds `names`. `words` are other text that it may hold."""
    data = read_bytes(path, CSV_BYTES)
    text = decode(data)
    is_binary = text[:4096].rstrip("\0").count("\0") > 8
    if is_binary or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a binary file: save it as CSV or .xlsx")
    if was_legacy := is_legacy(text):
        text = _in_best_code_page(data, text, [*names, *words])
    text = plain_line_ends(text).rstrip("\x1a\0")
    _refuse_too_many(path, text)
    separators = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        text, separators = text[declared.end() - 1 :], declared[1]
    separator, line, header = _layout(text, separators, names)
    try:
        rows = [row for row in _rows(text, separator or "\0") if row[0] > line]
    except csv.Error as error:
        raise ValueError(f"{path}, {error}") from None
    if header:
        rows = [row for row in rows if row[1] != header and not _is_comment(row[1], len(header))]
        for line, cells in rows:
            if "".join(cells[len(header) :]).strip():
                advice = "quote cells that hold the separator, such as numbers with a decimal comma"
                counts = f"{len(cells)} cells under a header of {len(header)}"
                raise ValueError(f"{path}, line {line} has {counts}: {advice}")
    return Sheet(header, rows, separator, was_legacy)


def _refuse_too_many(path: Path, text: str) -> None:
    """Before any row is parsed. Empty rows, which a spreadsheet may add, do not count."""
    most = DESIGNS + 2 * HEADER_WITHIN
    if text.count("\n") > most:
        filled = islice(re.finditer(r"\w.*", text), most, None)
        if next(filled, None):
            raise ValueError(f"{path} has more than {DESIGNS:,} rows, which is the limit")


def _in_best_code_page(data: bytes, text: str, words: list[str]) -> str:
    """In the code page that spells most of the words, if one does. Other text does not matter."""
    telling = {loosely(word) for word in words if not word.isascii()}
    if not telling:
        return text
    lines = b"\n".join({line for line in data.splitlines()[:10_000] if not line.isascii()})

    found = {}
    for page in ["utf-8", *CODE_PAGES]:  # a file may be in UTF-8 but for a stray byte
        sample = loosely(lines.decode(page, "replace"))
        found[page] = {word for word in telling if word in sample}
    best = max(found, key=lambda page: len(found[page]))
    is_tied = any(
        len(rival) == len(found[best]) and rival != found[best] for rival in found.values()
    )
    return text if best == "utf-8" or is_tied else data.decode(best, "replace")


def _rows(text: str, separator: str) -> Iterator[Row]:
    source = io.StringIO(text + "\n\0")  # the last line is a row of its own unless a quote is open
    # A leading space may be part of an option, so it goes only where it would hide a quote.
    is_padded = separator == " " or re.search(f'(?:\n|{re.escape(separator)}) +"(?!")', text)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=bool(is_padded))
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\n\0"):
                raise csv.Error("a quote is never closed")
            if "".join(cells).strip(" \t\u00a0\0"):
                yield line, cells[:-1] if separator == " " and not cells[-1] else cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line}: {error}") from None


def _first_rows(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(csv.Error):  # under a wrong separator, quotes fall in the wrong places
        rows.extend(islice(_rows(text[: 2**22], separator), HEADER_WITHIN))
    return rows


def _layout(
    text: str, separators: str, names: Collection[str]
) -> tuple[str | None, int, list[str] | None]:
    """The separator, the header's line and the header."""
    samples = {separator: _first_rows(text, separator) for separator in separators}
    best, most = None, (0, False)
    for separator, rows in samples.items():
        for (line, cells), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
            if separator == " " and cells[0] == "#" and len(cells) == len(below) + 1:
                cells = cells[1:]  # NumPy's mark of a header
            # A title may mention the names too, but the row below it has another width.
            merit = len(find_columns(cells, names)), len(below) == len(cells) or len(cells) == 1
            if merit[0] and merit > most and (separator != " " or merit[1]):
                best, most = (separator if len(cells) > 1 else None, line, cells), merit
    if best:
        return best
    for separator in sorted(separators, key=lambda mark: mark in ", "):  # these occur in numbers
        if samples[separator] and all(len(cells) > 1 for _, cells in samples[separator][-2:]):
            return separator, 0, None
    return None, 0, None


def _is_comment(cells: list[str], width: int) -> bool:
    return width > 1 and cells[0].startswith("#") and not "".join(cells[1:]).strip()
