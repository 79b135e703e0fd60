"""The level of fidelity of each result in a table. A cheap one must never pass for the truth."""

import numpy as np

from islands.problem.schema import Schema
from islands.record.history import FINISH
from islands.tables.designs import Table
from islands.tables.options import Options
from localsearch.parts.points import Array


def levels_in(
    table: Table, schema: Schema, values: Array, faults: dict[int, str]
) -> dict[int, int]:
    """As in an `Entry`. `values` has the rows' results, and `faults` gets those that are wrong."""
    has_results, fidelity = np.asarray(np.isfinite(values).any(axis=1)), schema.fidelity
    if fidelity is None:
        operators = table.others[label] if (label := table.other("operator")) else ()
        if has_results.any() and table.other("cost") and FINISH in list(operators):
            raise ValueError(
                f"{table.source} is the history of a run with a fidelity, which this problem "
                "lacks, so its cheap results would pass for the truth: give the run's folder"
            )
        return {}
    name, levels = fidelity.name, {}
    if name not in table.columns:
        if has_results.any():
            first = fidelity.levels[0]
            raise ValueError(
                f"{table.source} does not say at which {name} its results were got. Add such a "
                f"column, or say it as in assume={{{name!r}: {first!r}}} or --assume {name}={first}"
            )
        return {}
    options, decimal = Options(fidelity.levels, name in table.decimal), table.decimal.get(name, ".")
    for row, cell in enumerate(table.columns[name]):
        try:
            level = int(options.index(cell, decimal))
        except ValueError as error:
            if has_results[row] or cell not in (None, ""):
                faults.setdefault(row, f"{table.where(row)}: {name} is {cell!r}, {error}")
        else:
            if level < len(fidelity.levels) - 1:
                levels[row] = level
    return levels
