"""What openpyxl's reader of values leaves out: formulas, merged cells and hidden rows."""

from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree.ElementTree import fromstring, iterparse

_TRUE, _FALSE = ("1", "true"), ("0", "false")


class Area(NamedTuple):
    """A block of cells, counted from 1, with both ends."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass
class Layout:
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    arrays: list[Area] = field(default_factory=list)  # each is filled by its first cell's formula
    merged: list[Area] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Calculation:
    """What a workbook says of the values that it stores for its formulas."""

    is_left_to_reader: bool  # as by libraries, which store 0 or nothing
    is_stale: bool


def read_calculation(workbook_xml: bytes) -> Calculation:
    found = fromstring(workbook_xml).find("{*}calcPr")
    said = {} if found is None else found.attrib
    is_manual = said.get("calcMode") == "manual" and said.get("calcOnSave") in _FALSE
    is_stale = is_manual or said.get("calcCompleted") in _FALSE
    return Calculation(said.get("fullCalcOnLoad") in _TRUE, is_stale)


def read_layout(sheet_xml: IO[bytes]) -> Layout:
    from openpyxl.utils import coordinate_to_tuple

    layout, line = Layout(), 0
    for _, element in iterparse(sheet_xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            layout.merged.append(_area(element.attrib["ref"]))
        elif tag == "row":
            line, column = int(float(element.get("r", line + 1))), 0
            if element.get("hidden") in _TRUE or float(element.get("ht", 1)) == 0:
                layout.hidden.add(line)
            for cell in element:
                name = cell.get("r")
                column = coordinate_to_tuple(name)[1] if name else column + 1
                if (formula := cell.find("{*}f")) is not None:
                    layout.formulas[line, column] = f"={formula.text or '…'}"
                    if formula.get("t") == "array" and ":" in formula.get("ref", ""):
                        layout.arrays.append(_area(formula.attrib["ref"]))
            element.clear()
    return layout


def _area(reference: str) -> Area:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)  # whole rows or columns lack two
    return Area(left or 1, top or 1, right or 2**14, bottom or 2**20)
