"""A table as a problem's list of candidates."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.formatting import counted
from islands.basics.wording import listing, suggestion
from islands.problem import accepted
from islands.problem.allowed import Check
from islands.problem.candidates import Candidates, Measured
from islands.problem.descriptors import Descriptors
from islands.problem.rules import Rules
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Integer, Real, Variable
from islands.tables import designs
from islands.tables.designs import Table, number_in, raise_faults
from islands.tables.designs_file import read_columns, read_table
from islands.tables.designs_memory import columns_in, designs_in
from islands.tables.spreadsheet import find_columns, loosely, unguarded
from islands.tables.user_files import is_legacy
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

SOURCE = "candidates"
_SUMMARIES = "total", "totals", "sum", "mean", "average"


def with_listed_values(variables: Any, given: Any) -> Any:
    """The variables, where each that has only a name gets the values in its column."""
    if isinstance(variables, list | tuple) and all(isinstance(it, str) for it in variables):
        variables = dict.fromkeys(variables)
    if not isinstance(variables, Mapping):
        return variables
    if not (names := [name for name, variable in variables.items() if variable is None]):
        return variables
    if isinstance(given, str | os.PathLike):
        table = read_columns(Path(given).expanduser(), list(variables))
    else:
        table = columns_in(given, SOURCE)
    labels = list(table.columns)
    places = find_columns(labels, names)
    if missing := [name for name in names if name not in places]:
        hint = suggestion(missing[0], labels)
        raise ValueError(f"{table.source} has no column for {listing(missing)}{hint}")
    return {**variables, **{it: _variable_in(table, labels[places[it][0]]) for it in names}}


def _variable_in(table: Table, label: str) -> Variable:
    cells = [it.item() if isinstance(it, np.generic) else it for it in table.columns[label]]
    _refuse_too_many(table)
    is_file = label in table.decimal
    if is_file:
        cells = [unguarded(it).strip() if type(it) is str else it for it in cells]
    cells = [it for it in cells if it is not None and it != "" and it == it]
    cells = list({repr(cell): cell for cell in cells}.values())
    if not cells:
        raise ValueError(f"{table.source} has no values under {label}")
    numbers = [_number(cell, table.decimal.get(label), is_file) for cell in cells]
    words = [cell for cell, number in zip(cells, numbers, strict=True) if math.isnan(number)]
    if 0 < len(words) < len(cells) / 2 and not _is_code(words[0]):
        raise ValueError(
            f"{table.source} has mostly numbers under {label}, but also {words[0]!r}: "
            "correct that, or state the variable's range or options"
        )
    if is_file and (unsure := next(filter(is_legacy, words), None)):
        shown = unsure.encode(errors="replace").decode()
        raise ValueError(f"{table.source} has {shown!r} in an unknown code page: save it as UTF-8")
    if is_file and len(words) > 2 and loosely(words[-1]).rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"{table.source} ends with a row {words[-1]!r}: delete it, or if it is a candidate, "
            f"state the options of {label}"
        )
    if words:
        return Choice([str(cell) if is_file else cell for cell in cells], ordered=False)
    low, high = min(numbers), max(numbers)
    if all(it.is_integer() for it in numbers) and not any(isinstance(it, float) for it in cells):
        if high - low > accepted.INTEGER_VALUES:
            return Choice(sorted(set(map(int, numbers))))
        return Integer(int(low), int(high))
    return Real(low, high)


def _is_code(cell: Any) -> bool:
    """Such as 007, which as a number would lose its zeros."""
    return isinstance(cell, str) and bool(re.fullmatch(r"0\d+|\d{16,}", cell))


def _number(cell: Any, decimal: str | None, is_file: bool) -> float:
    if isinstance(cell, bool) or _is_code(cell) or (isinstance(cell, str) and not is_file):
        return math.nan
    try:
        return number_in(cell, decimal)
    except ValueError as error:
        if str(error) != designs.NOT_A_NUMBER:
            raise ValueError(f"candidates has {cell!r}, {error}") from None
        return math.nan


def _refuse_too_many(table: Table) -> None:
    if len(table.rows) > accepted.CANDIDATES:
        limit = f"the limit is {accepted.CANDIDATES:,}"
        raise ValueError(f"{table.source} has {len(table.rows):,} candidates: {limit}")


def read_candidates(given: Any, schema: Schema, rules: Rules) -> tuple[Candidates, str]:
    """The list, and an account of it. The schema's space must not have one yet."""
    space = schema.space
    if isinstance(given, str | os.PathLike):
        table = read_table(Path(given).expanduser(), schema)
    else:
        table = designs_in(given, schema, SOURCE)
    _refuse_too_many(table)
    if not len(table.rows):
        raise ValueError(f"{table.source} has no rows")
    faults: dict[int, str] = {}
    as_given = designs.variables_in(table, schema, faults)
    has_result = designs.has_results(table, schema, designs.values_in(table, schema, faults))
    has_result[list(designs.failures_in(table))] = True
    raise_faults(faults)
    X = np.column_stack([as_given, np.zeros((len(as_given), space.width - space.chosen))])
    X = space.as_written(X)
    whys = Check(space).faults(X)
    # What was really used for a measurement may be off, and is then no candidate.
    unmeasured = np.flatnonzero(~has_result).tolist()
    raise_faults({at: f"{table.where(at)}: {whys[at]}" for at in unmeasured if whys[at]})
    rows = np.flatnonzero([why is None for why in whys])
    unit = space.to_unit(X)[:, : space.chosen]
    distinct = rows[np.sort(np.unique(fingerprints(unit[rows]), return_index=True)[1])]
    allowed = distinct[_allowed(X[distinct], schema, rules)]
    if not len(allowed):
        raise ValueError(f"none of the {len(X):,} rows of {table.source} meets the rules")
    describing = _describing(table, allowed)
    descriptors = Descriptors(np.column_stack(list(describing.values()))) if describing else None
    unused = [label for label in designs.kept_labels(table) if label not in describing]
    measured = _measured(table, schema, as_given, np.flatnonzero(has_result), describing)
    lines = [f"Designs are taken from a list of {counted(len(allowed), 'candidate')}."]
    lines += [f"They are described by {listing(describing)}."] * bool(describing)
    if unused:
        lines.append(f"Not used, as they lack a number or never vary: {listing(unused)}.")
    if repeats := len(rows) - len(distinct):
        lines.append(f"Left out, for repeating another's variables: {counted(repeats, 'row')}.")
    if broken := len(distinct) - len(allowed):
        lines.append(f"Left out, for breaking a rule: {counted(broken, 'row')}.")
    listed = Candidates(X[allowed, : space.chosen], unit[allowed], descriptors, measured)
    return listed, "\n".join(lines)


def _allowed(X: Array, schema: Schema, rules: Rules) -> Array:
    """Whether the rules allow each design, at any value of a parameter."""
    is_allowed = rules.allow(X)
    for index in range(1, schema.space.slices):
        X[:, -1] = index
        is_allowed[~is_allowed] = rules.allow(X[~is_allowed])
    return is_allowed


def _describing(table: Table, rows: Array) -> dict[str, Array]:
    """The other columns that have a number in each of these rows, and not always the same."""
    found = {}
    for label in designs.kept_labels(table, most=None):
        # What pandas calls the row numbers that it wrote itself.
        if not label.startswith("Unnamed: "):
            numbers = _numbers(table.others[label], table.decimal.get(label, "."))[rows]
            if np.isfinite(numbers).all() and np.ptp(numbers):
                found[label.strip()] = numbers
    return found


def _numbers(cells: Any, decimal: str | None) -> Array:
    try:
        if decimal == "." and (numbers := np.array(cells, float)).ndim == 1:
            return numbers
    except (TypeError, ValueError):
        pass
    try:
        return np.array([number_in(cell, decimal) for cell in cells])
    except (ValueError, OverflowError):
        return np.full(len(cells), np.nan)


def _measured(
    table: Table, schema: Schema, X: Array, rows: Array, describing: Mapping[str, Array]
) -> Measured | None:
    if not len(rows):
        return None

    def plain(name: str, cell: Any) -> Any:
        try:
            return number_in(cell, table.decimal.get(name, "."))
        except (ValueError, OverflowError):
            return str(cell)

    def part(columns: Mapping[str, Any]) -> dict[str, list[Any]]:
        return {name: [plain(name, it[row]) for row in rows] for name, it in columns.items()}

    columns = part(table.columns)
    columns |= {name: it.tolist() for name, it in schema.space.columns(X[rows]).items()}
    others = part(
        {label: it for label, it in table.others.items() if label.strip() not in describing}
    )
    return Measured(table.source, table.row_word, [table.rows[it] for it in rows], columns, others)
