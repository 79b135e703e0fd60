"""A program's expression outputs, worked out again from what it wrote at the time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from islands.basics.formatting import counted
from islands.problem.definition import Described, Problem
from islands.problem.returns import Outputs
from islands.record.history import Entry, HistoryTable
from islands.tables.intake import NO_VALUES
from localsearch.parts.points import Array


def expression_outputs(problem: Problem) -> list[str]:
    return problem.function.expressions() if isinstance(problem.function, Described) else []


def rework(problem: Problem, X: Array, values: Array, outputs: list[Outputs]) -> list[int]:
    """In place, and wherever what an expression needs was kept. Returns the rows that changed."""
    schema, changed = problem.schema, []
    arguments = map(schema.space.arguments, X)
    stored = (
        kept | {name: it for name, it in zip(schema.outputs, found, strict=True) if it == it}
        for kept, found in zip(outputs, values.tolist(), strict=True)
    )
    for row, derived in enumerate(problem.function.derive(zip(arguments, stored, strict=True))):
        before = values[row].copy(), dict(outputs[row])
        for name, value in derived.items():
            outputs[row].pop(name, None)
            if name not in schema.outputs and (isinstance(value, str) or math.isfinite(value)):
                outputs[row][name] = value
        for place, name in enumerate(schema.outputs):
            margin = schema.margins.get(name)
            if (value := derived.get(margin.output if margin else name)) is not None:
                number = math.nan if isinstance(value, str) else value
                values[row, place] = margin.of(number) if margin else number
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
    X, values = history.designs[rows], history.values[rows]
    outputs = [history.outputs_at(row) for row in rows.tolist()]
    for place in rework(problem, X, values, outputs):
        has_failed = problem.schema.outcomes(values[[place]]).failed[0]
        yield replace(
            history.entry_at(int(rows[place])),
            values=values[[place]],
            failures={0: NO_VALUES} if has_failed else {},
            outputs=[outputs[place]],
        )
