"""Numbers as spreadsheets write them in different countries."""

import re
from collections.abc import Iterable

# One mark before exactly three digits may be a decimal mark or a separator of thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_USUAL = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
_GROUPING = "[ '’\u00a0\u2009\u202f]"
# Full-width signs and dashes. Unicode's own folding would also turn 10² into 102.
_PLAIN = {code + 0xFEE0: code for code in range(33, 127)} | dict.fromkeys((0x2212, 0x2013), 45)
# All groups have the same separator, or else 1 672,875 could be a whole number.
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<gap>[{other}]|{_GROUPING})(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?"
    )
    for decimal, other in (".,", ",.")
}


def _bare(cell: str) -> str:
    """Without the ways of keeping a number as text, and with a plain minus in front."""
    cell = cell.strip().removeprefix("'")
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith("(") and cell.endswith(")"):  # the accounting format
        return f"-{cell[1:-1]}"
    return f"-{cell[:-1]}" if cell.endswith("-") else cell


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[str] = set()
    for cell in cells:
        has_other = ("." in cell and "." not in marks) or ("," in cell and "," not in marks)
        if has_other or not cell.isascii():
            possible = [mark for mark, form in _FORMS.items() if form.fullmatch(_bare(cell))]
            marks.update(possible if len(possible) == 1 else ())
    return marks


def read_number(cell: str, decimal: str | None) -> float | None:
    """The number in a cell, or None. `decimal` settles a cell that can be read both ways."""
    if decimal == "." and _USUAL.fullmatch(cell):
        return float(cell)
    bare = _bare(cell)
    readings = {mark: _value(bare, mark) for mark, form in _FORMS.items() if form.fullmatch(bare)}
    if found := _AMBIGUOUS.fullmatch(bare):
        if decimal is None:
            small, large = sorted(readings.values(), key=abs)
            raise ValueError(
                f"which may mean {small:g} or {large:g}, as the other numbers do not show one "
                f"decimal mark: write {bare}0 or {bare.replace(found[1], '')}"
            )
        return readings[decimal]
    return next(iter(readings.values()), None)


def _value(bare: str, decimal: str) -> float:
    digits = re.sub(rf"[^-+\deEdD{decimal}]", "", bare)
    return float(digits.replace(",", ".").lower().replace("d", "e"))
