"""An earlier run as a table of designs, for a problem that may have changed since."""

from dataclasses import replace

import numpy as np

from islands.analysis import export
from islands.analysis.noise import judged
from islands.analysis.pareto import front_rows
from islands.basics.wording import listing
from islands.problem.definition import Problem
from islands.problem.leeway import far_off, limits_of
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Constant, Permutation
from islands.record.history import UNTRIED, Entry, Failure, HistoryTable
from islands.tables.designs import Table, axes, cells_of, column_names
from localsearch.parts.points import Array


def rows_to_carry(history: HistoryTable, afresh: bool, schema: Schema) -> Array:
    """A problem without a fidelity takes only the truth."""
    if afresh:
        rows = front_rows(judged(history))
        return rows if len(rows) else np.setdiff1d(np.arange(len(history)), list(history.failures))
    unsettled = [row for row, it in history.failures.items() if not _is_telling(it)]
    if not schema.fidelity:
        unsettled += history.cheap_rows().tolist()
    return np.setdiff1d(np.arange(len(history)), unsettled)


def _is_telling(failure: Failure) -> bool:
    """Whether it says something of the design, and not only of the machine."""
    return failure.status not in (*UNTRIED, "lost")


def table_of_run(history: HistoryTable, rows: Array, schema: Schema) -> Table:
    earlier, numbers = history.schema, history.designs[rows]
    columns = cells_of(numbers, earlier)
    if schema.fidelity:
        columns |= export.level_cells(history, rows)
    for name, column in earlier.space.columns(numbers, labelled=True).items():
        # Labels know what their objects were, even where the run was read from a journal.
        variable = earlier.space.variables[name]
        if isinstance(variable, Choice | Permutation) and None not in variable.labels:
            columns[name] = column
    results = dict(zip(earlier.outputs, history.readings[rows].T, strict=True))
    known = export.further_outputs(history, rows) | results | columns
    wanted = column_names(schema)
    others = {
        name: cells
        for name, cells in known.items()
        if name not in wanted and name not in earlier.sources and name not in columns
    }
    columns = {name: known[name] for name in wanted if name in known}
    return Table("the earlier run", columns, rows.tolist(), "id", others=others, is_ours=True)


def check_variables(table: Table, earlier: Schema, schema: Schema, afresh: bool) -> None:
    varying = [n for n, it in axes(schema).items() if not it.when and not isinstance(it, Constant)]
    if new := [name for name in varying if name not in table.columns]:
        raise ValueError(
            f"the earlier run has no {listing(new)}. Say what its designs had, as in "
            f"assume={{{new[0]!r}: 1.5}} or --assume {new[0]}=1.5"
        )
    dropped = [n for n in axes(earlier) if n not in (*axes(schema), *schema.further_arguments)]
    if dropped := [n for n in dropped if not isinstance(axes(earlier)[n], Constant) and not afresh]:
        raise ValueError(
            f"the earlier run also varied {listing(dropped)}, so its results are not this "
            f"problem's, whose variables are {listing(schema.space.names)}"
        )


def held_to_new_limits(entry: Entry, ids: list[int], run: HistoryTable, problem: Problem) -> Entry:
    """A design past a limit that has moved since was not measured badly, so it gets no leeway."""
    old, new, space = limits_of(run.schema), limits_of(problem.schema), problem.schema.space
    moved = [limit for limit in new if limit not in old or old[limit] != new[limit]]
    outside = far_off(problem.rules, space, entry.X, moved) if moved else dict(entry.outside)
    # What an even earlier change put outside stays there, unless it now fits.
    places = [place for place, row in enumerate(ids) if row in run.outside]
    for at, why in far_off(problem.rules, space, entry.X[places], new).items():
        outside[places[at]] = why
    return replace(entry, outside=outside)
