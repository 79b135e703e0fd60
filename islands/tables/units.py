"""Units that a file states, held against the problem's. Nothing is converted."""

import re
import unicodedata

from islands.tables.user_files import is_legacy

_PERCENT = re.compile(r"(?:(?:wt|vol|mol|at|mass|gew|[wvm]/[wvm])\.?-?)?%[a-z./()]*|percent|pct")
_PERCENT_IN_NAME = re.compile(r"%|(?<![a-z])(?:percent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
_FRACTION = {"-", "–", "1", "fraction", "ratio"}
_SPELLINGS = {"€": "EUR", "$": "USD", "£": "GBP", "μ": "u", "°": "deg", "ohm": "Ω"}
_SPELLINGS |= dict.fromkeys(("**", "^", "*", "·", "⋅", " "), "") | {"−": "-", "percent": "%"}
_WORDS = {"C": "degC", "F": "degF", "sec": "s", "hr": "h", "hrs": "h", "hours": "h"}
_WORDS |= {"seconds": "s", "minutes": "min", "days": "d", "degrees": "deg", "pct": "%"}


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


def is_same_unit(stated: str, unit: str, any_case: bool = False) -> bool:
    """Whether the two differ only as typists and code pages make them differ."""
    if is_legacy(stated):  # in an unknown code page, so only the plain letters can be compared
        letters = (re.sub(r"[^\0-\x7f]+", "?", text) for text in (stated, unit))
        return len(set(letters)) == 1
    if stated == unit.encode(errors="replace").decode("cp1252", "replace"):  # as Excel opens UTF-8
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
