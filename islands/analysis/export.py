"""Evaluations as a table: for a CSV file, a workbook or pandas."""

import csv
import json
import math
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from islands.analysis import notation
from islands.analysis.noise import Estimates
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Permutation
from islands.record.history import HistoryTable
from islands.record.journal import JOURNAL
from localsearch.parts.points import Array

DETAILS = "feasible", "status", "cause", "island", "operator", "worker", "started", "finished"
FORMULA_MARKS = tuple("=+-@＝＋－＠")
ROWS_AT_ONCE = 2_000


def columns(
    history: HistoryTable, rows: Array | None, no_cause: str | None = None, labelled: bool = False
) -> dict[str, Array]:
    """Variables, values and outputs of `rows` by name. Without `rows`, all that the history knows.

    With `labelled`, options that are objects give way to their labels.
    """
    schema, space = history.schema, history.schema.space
    chosen = np.arange(len(history)) if rows is None else rows
    table = space.columns(history.designs[chosen], labelled)
    if space.parameter:
        table[space.parameter.name] = np.array(space.parameter.values)[history.slices(chosen)]
    values = history.values[chosen]
    if (is_cheap := history.levels[chosen] < history.last).any():
        values[is_cheap] = history.readings[chosen[is_cheap]]
    table |= level_cells(history, chosen)
    table.update(zip(schema.outputs, values.T, strict=True))
    outputs = further_outputs(history, chosen)

    def add(name: str, column: Array) -> None:
        table[free_name(name, table.keys() | outputs.keys())] = column

    for detail in DETAILS if rows is None else ():
        add(detail, history.causes(no_cause) if detail == "cause" else getattr(history, detail))
    if schema.fidelity and rows is None:
        add("cost", history.cost)
    for name in list(outputs):
        add(name, outputs.pop(name))
    if isinstance(history, Estimates):
        for name, errors in zip(schema.outputs, history.errors[chosen].T, strict=True):
            add(f"{name} error", errors)
        add("repeats", history.repeats[chosen])
    add("id", chosen)
    return table


def design_cells(schema: Schema, numbers: Array) -> dict[str, Array]:
    """Stored designs as a file has them, with options that cannot be taken for each other."""
    space = schema.space
    table = space.columns(numbers, labelled=True)
    for name, variable in space.variables.items():
        if isinstance(variable, Choice | Permutation):
            own = numbers[:, space.places[name]]
            exists = ~np.isnan(own).any(axis=1)
            table[name][exists] = np.fromiter(_option_cells(variable, own[exists]), object)
    if space.parameter:
        table[space.parameter.name] = np.array(space.parameter.values)[space.slice_of(numbers)]
    return table


def level_cells(history: HistoryTable, rows: Array) -> dict[str, Array]:
    """The column of a fidelity, if there is one."""
    fidelity = history.schema.fidelity
    return {fidelity.name: np.array(fidelity.levels)[history.levels[rows]]} if fidelity else {}


def _option_cells(variable: Choice | Permutation, numbers: Array) -> Iterator[Any]:
    cells = notation.option_cells(variable.labels)
    if isinstance(variable, Choice):
        return (cells[place] for place in numbers[:, 0].astype(int).tolist())
    pairs = zip(cells, variable.labels, strict=True)
    # A list is written as JSON, which keeps 1.0 and None as they are.
    items = [label if isinstance(cell, notation.Numeral) else cell for cell, label in pairs]
    return ([items[place] for place in order] for order in numbers.argsort(axis=1).tolist())


def with_units(table: dict[str, Array], schema: Schema) -> dict[str, Array]:
    heading = notation.units_heading(schema.units, table)
    count = len(next(iter(table.values())))
    return table if heading is None else table | {heading: np.full(count, np.nan)}


def free_name(name: str, taken: Collection[str]) -> str:
    """For a column of ours. The user's own names come first."""
    while name in taken:
        name += "_"
    return name


def further_outputs(history: HistoryTable, rows: Array) -> dict[str, Array]:
    """The kept outputs, without those that merely repeat a variable."""
    outputs, space = history.outputs(rows), history.schema.space
    if outputs.keys() & space.variables.keys():
        for name, column in space.columns(history.designs[rows]).items():
            if name in outputs:
                pairs = zip(outputs[name].tolist(), column.tolist(), strict=True)
                if all(kept is None or kept != kept or kept == own for kept, own in pairs):
                    del outputs[name]
    return outputs


def as_text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else str(value)


def as_cell(value: Any) -> str:
    """Numbers in full, and text that no spreadsheet takes for a formula."""
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    if value is None:
        return ""
    text = as_text(value)
    if isinstance(value, int | np.number | notation.Numeral):
        return text
    is_risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(FORMULA_MARKS)
    return "'" + text if is_risky else text


def write_csv(table: dict[str, Array], target: str | os.PathLike[str] | TextIO) -> None:
    if isinstance(target, str | os.PathLike):
        path = output_path(target)
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            return write_csv(table, file)
    writer = csv.writer(target)
    writer.writerow(map(as_cell, table))
    writer.writerows(_lines(list(table.values())))


def _lines(table: list[Array]) -> Iterator[tuple[str, ...]]:
    for first in range(0, len(table[0]), ROWS_AT_ONCE):
        parts = (column[first : first + ROWS_AT_ONCE].tolist() for column in table)
        yield from zip(*(map(as_cell, part) for part in parts), strict=True)


def names_workbook(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def write_workbook(table: dict[str, Array], path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    page = book.worksheets[0]
    page.freeze_panes = "A2"
    units = notation.units_in(list(table)[-1], table)
    for place, (name, column) in enumerate(table.items(), 1):
        for line, value in enumerate([name, *column.tolist()], 1):
            _fill(page.cell(line, place), value)
        heading, shown = page.cell(1, place), name
        if name in units:  # shown beside the name, while a program still finds the name alone
            suffix = notation.UNWRITABLE.sub("", f" [{units[name]}]")
            heading.number_format = '@"' + suffix.replace('"', '"\\""') + '"'
            shown += suffix
        page.column_dimensions[heading.column_letter].width = min(max(len(shown) + 2, 14), 40)
    book.save(path)


def _fill(cell: Any, value: Any) -> None:
    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, int | float):
        if text := as_cell(value):
            cell.value, cell.data_type = text, "n"  # openpyxl would drop a float's last digit
    elif value is not None:
        cell.value = notation.UNWRITABLE.sub("\ufffd", as_text(value))
        cell.data_type = "s"  # text, even if it begins with =


def output_path(given: str | os.PathLike[str]) -> Path:
    """A path to write to, in a folder that exists, and never a run's journal."""
    path = Path(given).expanduser()
    if path.resolve().name == JOURNAL:
        raise ValueError(f"{path} is the name of a run's journal: write to another file")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder: name a file in it")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def as_frame(table: dict[str, Array]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None
    return pandas.DataFrame(table, copy=True).infer_objects()
