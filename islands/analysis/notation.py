"""How our files write options and units, so that they can be read back."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from islands.problem.identity import Label
from islands.problem.variables import is_number

UNITS = "units: "  # begins the heading of the column that states them
UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SPREADSHEET_DIGITS = 15


class Numeral(str):
    """An option's own text, such as "-1.0" or "None", which needs no guard against formulas."""


def with_type(label: Any) -> str:
    """Such as `"1"` for a text, and `1 (int)` for a number."""
    if isinstance(label, Label):
        return f"{label} (object)"
    if isinstance(label, str):
        return json.dumps(label, ensure_ascii=bool(UNWRITABLE.search(label)))
    return f"{label} ({type(label).__name__})"


def option_cells(labels: Sequence[Any]) -> list[Any]:
    """What a file holds for each option: its label, with its type where another looks the same."""
    looks = Counter(look for label in labels for look in _looks(label))
    numbers = Counter(map(as_spreadsheet_number, labels))
    cells = []
    for label in labels:
        number = as_spreadsheet_number(label)
        if any(looks[look] > 1 for look in _looks(label)) or UNWRITABLE.search(str(label)):
            cells.append(with_type(label))
        elif label is None or (is_number(label) and (number is None or numbers[number] > 1)):
            cells.append(Numeral(label))  # as a number, a workbook would keep 1.0 as 1
        else:
            cells.append(label)
    if len(set(map(str, cells))) < len(cells):  # one option's text is another's with its type
        return [with_type(label) for label in labels]
    return cells


def _looks(label: Any) -> set[str]:
    """The cells that would be taken for this option."""
    text = re.sub(r"\r+\n?", "\n", str(label)).lstrip("'").strip()
    return {text, ""} if label is None else {text}


def as_spreadsheet_number(label: Any) -> str | None:
    """The number that a spreadsheet makes of this option, if it makes one."""
    try:
        number = float(str(label))
    except ValueError:
        return None
    return f"{number:.{SPREADSHEET_DIGITS}g}" if math.isfinite(number) else None


def units_heading(units: Mapping[str, str], names: Iterable[str]) -> str | None:
    """The heading of a last, empty column. Programs find the others by their plain names."""
    parts = [f"{name} [{units[name]}]" for name in names if units.get(name)]
    return UNITS + "; ".join(parts) if parts else None


def units_in(heading: str, names: Iterable[str]) -> dict[str, str]:
    """The units that a `units_heading` gives for these names. Any other heading gives none."""
    if not is_units_heading(heading):
        return {}
    parts = "; " + heading.strip()[len(UNITS) :] + "; "
    found = {
        name: re.search(rf"; {re.escape(name)} \[(.*?)\]; ", parts, re.DOTALL) for name in names
    }
    return {name: match[1] for name, match in found.items() if match}


def is_units_heading(heading: str) -> bool:
    return heading.strip().lower().startswith(UNITS) and heading.strip().endswith("]")
