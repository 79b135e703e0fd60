"""A program's expression outputs, worked out again from what it wrote at the time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from islands.basics.formatting import counted
from islands.problem.definition import Described, Problem
from islands.problem.formulas import enter
from islands.problem.returns import Outputs
from islands.record.history import Entry, HistoryTable
from islands.tables.intake import NO_VALUES
from localsearch.parts.points import Array


def expression_outputs(problem: Problem) -> list[str]:
    return problem.function.expressions() if isinstance(problem.function, Described) else []


def rework(
    problem: Problem, X: Array, values: Array, outputs: list[Outputs], levels: list[int]
) -> list[int]:
    """In place, and wherever what an expression needs was kept. Returns the rows that changed."""
    schema, changed = problem.schema, []
    arguments = map(schema.arguments, X, levels)
    stored = (
        kept | {name: it for name, it in zip(schema.outputs, found, strict=True) if it == it}
        for kept, found in zip(outputs, values.tolist(), strict=True)
    )
    for row, derived in enumerate(problem.function.derive(zip(arguments, stored, strict=True))):
        before = values[row].copy(), dict(outputs[row])
        enter(schema, derived, values[row], outputs[row])
        if outputs[row] != before[1] or not np.array_equal(values[row], before[0], equal_nan=True):
            changed.append(row)
    return changed


def account(changed: int) -> str:
    return f"Expressions were worked out again for {counted(changed, 'result')}."


def corrections(problem: Problem, history: HistoryTable) -> Iterator[Entry]:
    """An entry for each of a run's own results that today's expressions make different."""
    if not expression_outputs(problem):
        return
    rows = np.setdiff1d(np.arange(len(history)), list(history.failures))
    X, values = history.designs[rows], history.readings[rows]
    outputs = [history.outputs_at(row) for row in rows.tolist()]
    for place in rework(problem, X, values, outputs, history.levels[rows].tolist()):
        has_failed = problem.schema.outcomes(values[[place]]).failed[0]
        yield replace(
            history.entry_at(int(rows[place])),
            values=values[[place]],
            failures={0: NO_VALUES} if has_failed else {},
            outputs=[outputs[place]],
        )
