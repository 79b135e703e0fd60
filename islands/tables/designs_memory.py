"""Arrays, lists, dicts and data frames as a table of designs."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from islands.basics.wording import listing
from islands.problem.returns import by_name_only
from islands.problem.schema import Schema
from islands.problem.variables import Constant, Permutation
from islands.tables.designs import Table, axes, labelled
from islands.tables.spreadsheet import find_columns
from islands.tables.vector_cells import spread_values


def table_in(given: Any, schema: Schema) -> Table:
    if _is_pair(given, schema):
        return _pair_table(given[0], given[1], schema)
    return designs_in(given, schema)


def columns_in(given: Any, source: str) -> Table:
    """A DataFrame, dicts or a dict of columns, by its own labels."""
    if hasattr(given, "iloc"):
        columns = {label: given[label].to_numpy(object, na_value=None) for label in given.columns}
    elif hasattr(given, "keys") and all(
        _is_list(it) or hasattr(it, "iloc") for it in given.values()
    ):
        columns = {label: list(column) for label, column in given.items()}
    elif _is_list(given) and all(hasattr(row, "keys") for row in given):
        labels = dict.fromkeys(label for row in given for label in row)
        columns = {label: [row.get(label) for row in given] for label in labels}
    else:
        raise TypeError(
            f"{source} must be a file's path, a DataFrame or dicts, for variables to take their "
            f"values from its columns, not {reprlib.repr(given)}"
        )
    rows = range(1, max(map(len, columns.values()), default=0) + 1)
    return Table(source, {str(label): column for label, column in columns.items()}, rows)


def _is_list(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    return isinstance(given, Sequence) and not isinstance(given, str | bytes)


def _is_value(given: Any, schema: Schema) -> bool:
    """Whether this is one cell. An option of a choice may itself be a list or a mapping."""
    if not (_is_list(given) or hasattr(given, "keys")):
        return True
    for axis in axes(schema).values() if _is_list(given) else ():
        if isinstance(axis, Permutation) and len(given) == len(axis.items):
            plain = (item.item() if isinstance(item, np.generic) else item for item in given)
            if set(map(repr, plain)) == set(map(repr, axis.items)):
                return True
    options = (it for axis in axes(schema).values() for it in getattr(axis, "options", ()))
    nested = {repr(it) for it in options if not isinstance(it, str | int | float)}
    return bool(nested) and repr(given) in nested


def _is_pair(given: Any, schema: Schema) -> bool:
    """Whether this is `(designs, results)`, and not two designs or one of two variables."""
    if not isinstance(given, tuple | list) or len(given) != 2 or _is_value(given[0], schema):
        return False
    first, second = given
    if hasattr(second, "keys"):
        names = [*schema.space.names, *schema.space.vectors]
        return not find_columns(list(map(str, second.keys())), names)
    if hasattr(first, "keys") or not _is_list(second):
        return isinstance(given, tuple)
    if any(not len(part) or not _is_value(part[0], schema) for part in given):
        return True
    could_be_pair = isinstance(given, tuple) and len(second) == len(schema.outputs)
    if could_be_pair and len(second) == len(first):
        raise ValueError(
            "initial may be two designs, or one design and its results: "
            "write [first, second] for designs, or ([design], [results])"
        )
    return could_be_pair


def _pair_table(designs: Any, results: Any, schema: Schema) -> Table:
    table = designs_in(designs, schema)
    if results is not None:
        results = [results] if _is_value(results, schema) else results
        values = _table("initial's second part", results, schema, schema.outputs)
        if len(values.rows) != len(table.rows):
            counts = f"{len(table.rows)} designs and {len(values.rows)} rows of results"
            raise ValueError(f"initial has {counts}: give a row for each, with NaN if unknown")
        if (schema.targets or schema.formulas) and list(values.columns) == schema.outputs:
            raise ValueError(f"in initial, {by_name_only(schema)}")
        table.columns = values.columns | table.columns
        table.others |= values.others
    return table


def designs_in(given: Any, schema: Schema, source: str = "initial") -> Table:
    return _table(source, given, schema, list(axes(schema)))


def _table(source: str, given: Any, schema: Schema, order: list[str]) -> Table:
    """From anything in memory. Cells without names are in the given `order`."""
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        if not any(isinstance(label, str) for label in given.columns):
            return _table(source, given.to_numpy(object), schema, order)
        parts = (given.iloc[:, place] for place in range(given.shape[1]))
        cells = [part.to_numpy(object, na_value=None) for part in parts]
        return labelled(source, list(map(str, given.columns)), cells, schema)
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    if hasattr(given, "keys"):
        return _mapping_table(source, spread_values(source, dict(given), schema), schema)
    if isinstance(given, set | bytes) or not isinstance(given, Iterable) or np.isscalar(given):
        more = ", a pair of designs and results, an earlier run" * source.startswith("initial")
        raise TypeError(
            f"{source} must be designs (an array, lists, dicts by name or a DataFrame){more} "
            f"or a file's path, not {reprlib.repr(given)}"
        )
    rows: Any = np.atleast_1d(np.asarray(given)) if hasattr(given, "__array__") else list(given)
    if len(order) == 1 and len(rows) and _is_value(rows, schema):
        rows = [[rows]]
    elif len(rows) and all(_is_value(row, schema) for row in rows):
        rows = [[cell] for cell in rows] if len(order) == 1 else [rows]
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] == len(order):
        return Table(source, dict(zip(order, rows.T, strict=True)), range(1, len(rows) + 1))
    named = [_named(f"{source}, row {i + 1}", row, schema, order) for i, row in enumerate(rows)]
    labels = list(dict.fromkeys(label for row in named for label in row)) or order
    return labelled(source, labels, [[row.get(key) for row in named] for key in labels], schema)


def _mapping_table(source: str, given: Mapping[Any, Any], schema: Schema) -> Table:
    """One design by name, or a column of values for each name."""
    singles = [[list(it) if hasattr(it, "iloc") else it] for it in given.values()]
    table = labelled(source, list(map(str, given)), singles, schema)
    cells = {name: column[0] for name, column in table.columns.items()}
    if cells and not any(_is_value(cell, schema) for cell in cells.values()):
        table.columns = {name: list(column) for name, column in cells.items()}
        if len(lengths := set(map(len, table.columns.values()))) > 1:
            raise ValueError(f"{source} has columns of different lengths: {sorted(lengths)}")
        table.rows = range(1, lengths.pop() + 1)
        for label, (cell,) in table.others.items():
            is_column = _is_list(cell) and len(cell) == len(table.rows)
            table.others[label] = list(cell) if is_column else [cell] * len(table.rows)
    return table


def _named(where: str, row: Any, schema: Schema, order: list[str]) -> dict[str, Any]:
    if hasattr(row, "keys"):
        return {str(label): cell for label, cell in spread_values(where, dict(row), schema).items()}
    if row is None:
        return {}
    varying = [name for name in order if not isinstance(schema.space.variables.get(name), Constant)]
    if _is_list(row) and len(row) == len(varying) < len(order) and not schema.space.parameter:
        order = varying
    parameter = schema.space.parameter
    least = len(order) - bool(parameter and parameter.name in order)
    if not _is_list(row) or not least <= len(row) <= len(order):
        found = f"has {len(row)} values" if _is_list(row) else f"is {reprlib.repr(row)}"
        raise ValueError(f"{where} {found}, but {len(order)} are expected: {listing(order)}")
    return dict(zip(order, row, strict=False))
