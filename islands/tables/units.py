"""Units that a file states, held against the problem's. Nothing is converted."""

import re
import unicodedata

from islands.analysis.notation import is_units_heading, units_in
from islands.tables.spreadsheet import loosely, split_unit
from islands.tables.user_files import is_legacy

_PERCENT = re.compile(r"(?:(?:wt|vol|mol|at|mass|gew|[wvm]/[wvm])\.?-?)?%[a-z./()]*|percent|pct")
_PERCENT_IN_NAME = re.compile(r"%|(?<![a-z])(?:percent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
_FRACTION = {"-", "–", "1", "fraction", "ratio"}
_SPELLINGS = {"€": "EUR", "$": "USD", "£": "GBP", "μ": "u", "°": "deg", "ohm": "Ω"}
_SPELLINGS |= dict.fromkeys(("**", "^", "*", "·", "⋅", " "), "") | {"−": "-", "percent": "%"}
_WORDS = {"C": "degC", "F": "degF", "sec": "s", "hr": "h", "hrs": "h", "hours": "h"}
_WORDS |= {"seconds": "s", "minutes": "min", "days": "d", "degrees": "deg", "pct": "%"}
_WORDS |= {"Celsius": "degC", "degreesC": "degC"}


def is_percent(unit: str) -> bool:
    return bool(_PERCENT.fullmatch(unit.replace(" ", "").lower()))


def names_percent(name: str) -> bool:
    """Such as `yield_pct`."""
    return bool(_PERCENT_IN_NAME.search(name))


def is_fraction(unit: str) -> bool:
    return unit.strip().lower() in _FRACTION


def bare_unit(cell: str) -> str:
    """What a row of units says of a column: "" where it has only a dash."""
    unit = cell.strip().removeprefix("in ")
    unit = unit[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)", unit) else unit
    return unit if unit.strip("-–—") else ""


def agreed_unit(name: str, unit: str, stated: str, where: str, any_case: bool = False) -> str:
    """A column's `unit`, or without one that which is `stated`. They must not differ."""
    parts = [stated, *stated.split(", ")]  # as in "strength (mean, MPa)"
    if stated and unit and not any(is_same_unit(part, unit, any_case) for part in parts):
        raise ValueError(
            f"{where} gives {name} in {stated}, but it must be in {unit}. Units are not "
            f"converted: convert the numbers if they need it, and write {unit} there"
        )
    return unit or stated


def header_units(
    source: str, header: list[str], places: dict[str, int], units: dict[str, str]
) -> dict[str, str]:
    """The `agreed_unit` of each named column, by its heading and by our own column of units."""
    found = {name: units.get(name, "") for name in places}
    for name, place in places.items():
        label = header[place]
        if loosely(label) != loosely(name):  # or else the brackets are part of the name
            stated, where = bare_unit(split_unit(label)[1]), f"{source}, the heading {label!r}"
            in_capitals = label.isupper() and not name.isupper()
            found[name] = agreed_unit(name, found[name], stated, where, in_capitals)
    for label in filter(is_units_heading, header):
        for name, stated in units_in(label, places).items():
            found[name] = agreed_unit(name, found[name], stated, f"{source}, the heading {label!r}")
    return found


def is_same_unit(stated: str, unit: str, any_case: bool = False) -> bool:
    """Whether the two differ only as typists and code pages make them differ."""
    if is_legacy(stated) or re.search("[?\ufffd]", stated):  # only the plain letters are known
        letters = (re.sub(r"(?:[^\0-\x7f]|\?)+", "?", text) for text in (stated, unit))
        return len(set(letters)) == 1
    if stated == unit.encode(errors="replace").decode("cp1252", "replace"):  # as Excel opens UTF-8
        return True
    if is_fraction(stated) and is_fraction(unit):
        return True
    first, second = _plain(stated), _plain(unit)
    if "%" in (first, second):
        return is_percent(first) and is_percent(second)
    # Case is the whole difference between milli and mega.
    is_prefix_kept = any_case or _prefixes(first) == _prefixes(second)
    return first.casefold() == second.casefold() and is_prefix_kept


def _prefixes(unit: str) -> list[str]:
    return re.findall(r"\b[mM](?=[^\W\d])", unit)


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    for spelling, plain in _SPELLINGS.items():
        unit = unit.replace(spelling, plain)
    return _WORDS.get(unit, unit)
