"""Which option of a choice, or which items of a permutation, a cell names."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from numbers import Real as Number
from typing import Any

import numpy as np

from islands.analysis.notation import option_cells, with_type
from islands.basics.wording import listing
from islands.problem.identity import Label, identity
from islands.problem.variables import (
    labels_of,
    short_label,
)
from islands.tables.numerals import read_number
from islands.tables.spreadsheet import NumberCell, loosely
from islands.tables.user_files import is_legacy


def _spellings(option: Any) -> set[str]:
    """The text that an option has in a CSV file and in a journal."""
    return {str(option), str(short_label(option))} | ({""} if option is None else set())


def listed(cell: Any) -> list[Any]:
    """From a list, or from text such as `[2, 0, 1]` or `cut, weld, paint`."""
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, Iterable) else []
    with suppress(ValueError, RecursionError):
        if isinstance(items := json.loads(cell), list):
            return items
    text = cell.strip().strip("[]()")
    return [
        part.strip(" '\"")
        for part in re.split(r"[,;]" if re.search("[,;]", text) else r"\s+", text)
    ]


class Options:
    """Finds an option from itself, its text, its number, or its text in another case."""

    def __init__(self, options: tuple[Any, ...], is_file: bool) -> None:
        self._given = options
        self._is_file = is_file  # where the text "1" may as well be the number 1
        # Among names alone, one that is spelt exactly needs no index of all their spellings.
        are_names = all(type(it) is str and not it.startswith('"') for it in options)
        self._names = {name: place for place, name in enumerate(options)} if are_names else {}

    @cached_property
    def _options(self) -> list[Any]:
        return labels_of(self._given)

    @cached_property
    def _places(self) -> dict[tuple[str, Any], set[int]]:
        places: dict[tuple[str, Any], set[int]] = {}
        written = option_cells(self._options)
        for place, option in enumerate(self._given):
            keys: list[tuple[str, Any]] = [("same", repr(option)), ("written", str(written[place]))]
            if isinstance(label := self._options[place], Label):
                keys.append(("identity", label.identity))
            for text in _spellings(option) | {str(label), with_type(label)}:
                keys += [("text", text), ("loose", loosely(text))]
            if isinstance(option, Number):
                keys.append(("number", f"{float(option):.15g}"))
            elif (number := read_number(str(option), ".")) is not None:
                keys.append(("number", f"{number:.15g}"))
            for key in keys:
                places.setdefault(key, set()).add(place)
        return places

    def index(self, cell: Any, decimal: str | None) -> int:
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if type(cell) is str and cell in self._names:
            return self._names[cell]
        text = str(cell)
        keys = [] if self._is_file else [("same", repr(cell))]
        if isinstance(short_label(cell), Label):
            # An object of another run is known by what it is. Its name may be another's by now.
            if places := self._places.get(("identity", identity(cell))):
                return self._only(places & self._places.get(keys[0], set()) or places)
            if isinstance(cell, Label):
                raise ValueError(f"which is none of {listing(map(repr, self._options))}")
        keys += [("written", text)]
        keys += [("text", text), ("text", text.removeprefix("'")), ("text", text.strip())]
        places = next((self._places[key] for key in keys if key in self._places), None)
        places = places or self._places.get(("loose", loosely(text)))
        decimal = "." if isinstance(cell, NumberCell) else decimal
        if not places and (number := read_number(text, decimal)) is not None:
            places = self._places.get(("number", f"{number:.15g}"))
        if places:
            return self._only(places)
        if is_legacy(text) or "\ufffd" in text:
            raise ValueError("in an unknown code page: save the file as UTF-8")
        raise ValueError(f"which is none of {listing(map(repr, self._options))}")

    def _only(self, places: set[int]) -> int:
        if len(places) > 1:
            meant = (repr(self._options[place]) for place in sorted(places))
            raise ValueError(f"which may mean {' or '.join(meant)}")
        return min(places)
