"""One column of a file, brought from what it shows to what it means for the problem."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn

from islands.analysis.notation import as_spreadsheet_number, option_cells, with_type
from islands.problem.variables import Choice, Constant, Integer, Real, Variable, is_number
from islands.tables.numerals import read_number
from islands.tables.spreadsheet import DoubtfulCell, NumberCell, loosely
from islands.tables.truth import truth_in
from islands.tables.units import is_fraction, is_percent, is_same_unit, names_percent
from islands.tables.workbook import DATE

_MARGIN = 0.1  # of a range: what was really used may lie a little outside it
_WITH_UNIT = re.compile(r"(.*?\d)\s*([^\d\s.,].*)", re.DOTALL)


def options_of(variable: Variable | None) -> list[object]:
    if isinstance(variable, Constant):
        return [variable.value]
    return variable.labels if isinstance(variable, Choice) else []


def words_of(variable: Variable | None) -> set[str]:
    """The cells that name one of its options."""
    options = options_of(variable)
    return set(map(str, [*options, *option_cells(options)]))


@dataclass
class Column:
    """`variable` is None for a result. `where` names a row's cell, for a message."""

    name: str
    cells: list[str]
    variable: Variable | None
    where: Callable[[int], str]
    unit: str = ""  # the problem's, or else the first that the file states

    def __post_init__(self) -> None:
        self._words = words_of(self.variable)
        self._percents: list[int] = []  # the rows that show a percentage, which may be a fraction

    def refuse(self, row: int, why: str, unit: str = "") -> NoReturn:
        shown = f"{self.cells[row]}{unit}"[:60]
        raise ValueError(f"{self.where(row)}: {self.name} is {shown!r}, {why}")

    def refuse_doubtful(self) -> None:
        by_number: dict[str | None, list[str]] = {}
        for option in options_of(self.variable):
            by_number.setdefault(as_spreadsheet_number(option), []).append(with_type(option))
        for row, cell in enumerate(self.cells):
            if isinstance(cell, DoubtfulCell) and not (cell.why == DATE and cell in self._words):
                self.refuse(row, cell.why)
            # A workbook has one number for 1, 1.0 and 01.
            is_typed = by_number and isinstance(cell, NumberCell)
            if is_typed and len(meant := by_number.get(as_spreadsheet_number(cell), [])) > 1:
                self.refuse(row, f"which may mean {' or '.join(meant)}: write one of these")

    def translate_truth(self) -> None:
        """WAHR is True where that is an option, and "true" where a spreadsheet was given that."""
        known = set(map(loosely, self._words))
        for row, cell in enumerate(self.cells if known & {"true", "false"} else ()):
            if loosely(cell) not in known and (truth := truth_in(cell)) is not None:
                self.cells[row] = str(truth)

    def strip_units(self) -> None:
        """Take "28.4 MPa" for 28.4 where that is the column's own unit. Any other is a fault."""
        is_numeric = isinstance(self.variable, Real | Integer | None)
        is_numeric = is_numeric or any(map(is_number, options_of(self.variable)))
        for row, cell in enumerate(self.cells):
            if isinstance(cell, NumberCell):
                if cell.unit:
                    self._strip_shown(row, cell)
            elif is_numeric and not cell[-1:].isdigit() and cell not in self._words:
                self._strip_typed(row, cell)

    def _strip_shown(self, row: int, cell: NumberCell) -> None:
        shown = {loosely(f"{cell}{gap}{cell.unit}") for gap in ("", " ")}
        if options := [word for word in self._words if loosely(word) in shown]:
            self.cells[row] = options[0]  # such as "5%", of which a spreadsheet made a number
        elif cell.unit == "%" and not is_percent(self.unit):
            self._percents.append(row)
        elif re.search("[<>≤≥]", cell.unit):
            self.refuse(row, f"shown with {cell.unit}, which is not a number")
        elif not self.unit:
            self.unit = cell.unit
        elif not any(is_same_unit(cell.unit, it) for it in _readings(self.unit)):
            why = f"but it must be in {self.unit}. Units are not converted: correct the cell"
            self.refuse(row, f"{why} and its format", f" {cell.unit}")

    def _strip_typed(self, row: int, cell: str) -> None:
        if not (found := _WITH_UNIT.fullmatch(cell.strip())):
            return
        if self.unit and is_same_unit(found[2], self.unit):
            self.cells[row] = found[1]
        elif found[2] in ("%", "％"):
            self.cells[row] = found[1]
            self._percents.append(row)

    def settle_percents(self, decimal: str | None) -> None:
        """3.5% is 3.5 or 0.035, by the column's unit, its name or the values that it may have."""
        numbers = {row: self._number(row, decimal) for row in self._percents}
        if not numbers:
            return
        first = self._percents[0]
        if self.unit and not (is_fraction(self.unit) or is_percent(self.unit)):
            self.refuse(first, f"but it must be in {self.unit}", "%")
        if self.unit or names_percent(self.name):
            shifts = [-2 if is_fraction(self.unit) else 0]
        else:
            shifts = [
                shift
                for shift in (0, -2)
                if all(self._admits(float(it.scaleb(shift))) for it in numbers.values())
            ]
        if len(shifts) != 1:
            readings = (
                f"{numbers[first].normalize():f} or {numbers[first].scaleb(-2).normalize():f}"
            )
            advice = f"write the one that is meant, with no % sign or format, or give {self.name}"
            self.refuse(
                first, f"which is not a number: it may mean {readings}, so {advice} the unit %", "%"
            )
        for row, number in numbers.items():
            self.cells[row] = NumberCell(f"{number.scaleb(shifts[0]):f}")

    def _number(self, row: int, decimal: str | None) -> Decimal:
        cell = self.cells[row]
        try:
            number = float(cell) if isinstance(cell, NumberCell) else read_number(cell, decimal)
        except ValueError as error:
            self.refuse(row, str(error), "%")
        if number is None:
            self.refuse(row, "which is not a number", "%")
        return Decimal(repr(number))

    def _admits(self, number: float) -> bool:
        if isinstance(self.variable, Real | Integer):
            low, high = self.variable.low, self.variable.high
            # Never down to zero, or every fraction would fit a range that begins near it.
            margin = _MARGIN * (high - low)
            return low - min(margin, abs(low) / 2) <= number <= high + margin
        return self.variable is None or number in options_of(self.variable)


def _readings(unit: str) -> list[str]:
    """A price per kilogram is shown with its currency alone."""
    return [unit, unit.partition("/")[0]] if re.match(r"[€$£¥]/|[A-Z]{3}/", unit) else [unit]
