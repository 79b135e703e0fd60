"""Cells that hold a whole vector, as a column for each element."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islands.problem.schema import Schema
from islands.problem.vectors import elements
from islands.tables.options import listed


def spread_columns(
    source: str, labels: list[str], cells: Sequence[Any], schema: Schema
) -> tuple[list[str], list[Any]]:
    """The labels and the columns, with each vector's own replaced by those of its elements."""
    names, columns = [], []
    for label, column in zip(labels, cells, strict=True):
        if (size := schema.vectors.get(name := label.strip())) and f"{name}[0]" not in labels:
            rows = [_split(source, name, size, cell) for cell in column]
            names += elements(name, size)
            columns += [[row[place] for row in rows] for place in range(size)]
        else:
            names.append(label)
            columns.append(column)
    return names, columns


def spread_values(source: str, given: Mapping[Any, Any], schema: Schema) -> dict[Any, Any]:
    """The same for a mapping, which has one vector under a name, or one for each design."""
    spread = {}
    for name, value in given.items():
        if name not in schema.vectors or f"{name}[0]" in given:
            spread[name] = value
            continue
        parts = listed(value)
        is_column = any(np.ndim(part) for part in parts)
        labels, columns = spread_columns(source, [name], [parts if is_column else [value]], schema)
        spread |= {n: it if is_column else it[0] for n, it in zip(labels, columns, strict=True)}
    return spread


def _split(source: str, name: str, size: int, cell: Any) -> list[Any]:
    is_text = isinstance(cell, str)
    if (
        cell is None
        or (is_text and not cell.strip())
        or (isinstance(cell, float) and np.isnan(cell))
    ):
        return [""] * size
    parts = [str(it) for it in listed(cell) if it != ""] if is_text else listed(cell)
    if len(parts) != size:
        raise ValueError(f"{source} has {reprlib.repr(cell)} for {name}, which needs {size} values")
    return parts
