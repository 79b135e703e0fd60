"""`islands evaluate --scatter`: how a design bears its tolerances."""

from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from islands.analysis.export import free_name, with_units
from islands.analysis.scatter import with_values
from islands.basics.formatting import Block, Table, as_text, counted, number
from islands.cli.errors import FAILED
from islands.cli.running import say
from islands.engine.messages import Evaluated
from islands.problem.definition import Problem
from islands.problem.schema import Schema
from islands.tables.batches import write_table
from localsearch.parts.points import Array

USUAL_COUNT, MOST = 30, 100_000


def try_copies(
    problem: Problem,
    X: Array,
    columns: Mapping[str, Array],
    run: Callable[[Problem, Array, int], Evaluated],
    target: Path | None,
) -> int:
    """Evaluate a copy of X for each row of `columns`. If that is cut short, those done count."""
    copies = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    say(f"Evaluating {len(copies):,} copies of the design, one after another.")
    reports: list[Evaluated] = []
    try:
        for place, values in enumerate(copies):
            reports.append(run(*with_values(problem, X, values), place))
    finally:
        if reports:
            table = _table(problem.schema, columns, reports)
            print(as_text(_account(problem.schema, table, reports)))
            if target:
                _write(problem.schema, table, reports, target)
    return FAILED if all(report.failures for report in reports) else 0


def named_outputs(schema: Schema, values: Array, outputs: dict[str, Any]) -> dict[str, Any]:
    """One result, where a limited output stands for its margin."""
    pairs = zip(schema.outputs, values.tolist(), strict=True)
    return {n: it for n, it in pairs if n not in schema.margins or not outputs} | outputs


def _table(
    schema: Schema, columns: Mapping[str, Array], reports: list[Evaluated]
) -> dict[str, Array]:
    """The scattered variables, and the outputs that are numbers."""
    table = {name: column[: len(reports)] for name, column in columns.items()}
    for row, report in enumerate(reports):
        named = named_outputs(schema, report.values[0], (report.outputs or [{}])[0])
        for name, value in () if report.failures else named.items():
            if not isinstance(value, str):
                table.setdefault(name, np.full(len(reports), np.nan))[row] = value
    return table


def _account(schema: Schema, table: dict[str, Array], reports: list[Evaluated]) -> list[Block]:
    rows, count = [], len(reports)
    for name, column in table.items():
        if len(known := column[np.isfinite(column)]):
            deviation = known.std(ddof=1) if len(known) > 1 else None
            rows.append([name, *map(number, (known.mean(), deviation, known.min(), known.max()))])
    outcomes = schema.outcomes(np.concatenate([report.values for report in reports]))
    feasible = int(outcomes.feasible.sum())
    lines = [f"{feasible:,} of {count:,} are feasible ({feasible / count:.0%})."]
    is_broken = np.c_[outcomes.G > 0, np.abs(outcomes.H) > schema.tolerances]
    for name, broken in zip(schema.outputs[schema.counts[0] :], is_broken.sum(axis=0), strict=True):
        lines += [f"The constraint {name} is broken in {broken:,}."] * bool(broken)
    causes = Counter(report.failures[0].cause for report in reports if report.failures)
    for cause, times in causes.most_common(3):
        lines.append(f"{counted(times, 'evaluation')} failed: {cause}")
    lines += ["The spread includes the problem's noise."] * schema.noisy
    lines.append("Each variable lay evenly within ± its tolerance. Nothing is added to the run.")
    return [Table(["", "mean", "std. deviation", "least", "most"], rows), "\n".join(lines)]


def _write(schema: Schema, table: dict[str, Array], reports: list[Evaluated], path: Path) -> None:
    feasible = schema.outcomes(np.concatenate([report.values for report in reports])).feasible
    causes = [report.failures[0].cause if report.failures else None for report in reports]
    verdicts = {"feasible": feasible, "failed": np.array(causes, object)}
    named = {free_name(name, table): column for name, column in verdicts.items()}
    write_table(with_units(table, schema) | named, path)
    say(f"Wrote each evaluation to {path}.")
