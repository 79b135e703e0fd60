"""The account of a run that is printed at its end, and of a selection from its front."""

import math
import os
import re
from collections import Counter

import numpy as np

from islands.analysis import choosing, export
from islands.analysis.noise import Estimates, judged
from islands.analysis.pareto import by_slice, minimised
from islands.analysis.standing import Standing, Tracker
from islands.basics.formatting import Block, Table, counted, duration, number, printable, shell_word
from islands.basics.wording import listing
from islands.problem.definition import FOLDER
from islands.problem.schema import Schema
from islands.record.facts import ASKING, Record
from islands.record.folders import KEPT
from islands.record.history import INCOMPLETE, Failure, HistoryTable
from localsearch.parts.points import Array

MOST_ROWS = 20
MOST_VARIABLES = 8
MOST_CAUSES = 5
CAUSES_IN_FULL = 3
MOST_DETAILS = 24  # lines
MOST_OUTPUTS = 6

STOPS = {
    "budget": "The budget is spent.",
    "exhausted": "Every design that exists has been evaluated, so there is no more to find.",
    "none_found": "No new design was found, though some may be left.",
    "converged": "The front has stopped improving, for as long as `patience` allows.",
    "open": "The run is open: ask for more designs, or tell their results.",
    "time_limit": "The time limit was reached.",
    "callback": "The callback stopped the run.",
    "interrupted": "The run was interrupted. All that had finished is kept.",
    "terminated": "The run was told to end (SIGTERM). All that had finished is kept.",
    "stopped": "The run was stopped by `islands stop`. All that had finished is kept.",
    "queued": "The queue is filled. Its jobs go on, and resuming takes in their results.",
    "jobs_lost": "Jobs kept ending without a result. Check the queue's time limit and its setup.",
    "failures": "Evaluations failed too often. Mend the cause below, or narrow the bounds.",
    "journal": "The journal could not be written, so it lacks the last results. "
    "Make room on its disk before you resume.",
    "islands_lost": "No island is left. The notes say why; mend them, or try other algorithms.",
    "error": "An error ended the run. All that had finished is kept.",
    "killed": "The run ended without warning: it was killed, or its machine went down.",
    "running": "The run is still going.",
}


def title_of(schema: Schema) -> str:
    """A problem is named after its function, which says nothing if that is a lambda."""
    return listing(list(schema.objectives), 4) if schema.name == "<lambda>" else schema.name


def with_unit(schema: Schema, name: str) -> str:
    return f"{name} [{schema.units[name]}]" if schema.units.get(name) else name


def objective_titles(schema: Schema) -> list[str]:
    return [f"{with_unit(schema, name)} ({sense})" for name, sense in schema.objectives.items()]


def of_run(record: Record, tracker: Tracker | None = None) -> list[Block]:
    islands = record.sessions[-1].islands if record.sessions else []
    standing = (tracker or Tracker(record.history, quick=True)).standing(islands)
    blocks = [_heading(record), *_front(record, standing)]
    if standing.count:
        shares = [
            [i.name, f"{i.evaluations:,}", f"{i.share:.0%}", f"{i.points:,}"]
            for i in standing.islands
        ]
        blocks.append(Table(["island", "evaluations", "share", "on the front"], shares))
    if record.failures:
        causes = failures_by_cause(record.history)
        rows = [[f"{count:,}", status, cause] for count, status, cause in causes[:MOST_CAUSES]]
        if others := sum(count for count, _, _ in causes[MOST_CAUSES:]):
            rows.append([f"{others:,}", "", "other causes"])
        blocks.append(Table(["failures", "status", "cause"], rows, "><"))
        blocks += _causes_in_full(record.history, causes[:CAUSES_IN_FULL])
    blocks += _kept_folders(record)
    blocks += [f"Note: {note}" for note in record.notes[:MOST_ROWS]]
    if len(record.notes) > MOST_ROWS:
        blocks.append(f"There are {len(record.notes) - MOST_ROWS:,} more in the result's `notes`.")
    return blocks + ([advice] if (advice := how_to_resume(record)) else [])


def _causes_in_full(history: HistoryTable, causes: list[tuple[int, str, str]]) -> list[Block]:
    """For each cause, all that its first failure has to say."""
    blocks: list[Block] = []
    for _, _, cause in causes:
        row, failure = next(pair for pair in history.failures.items() if pair[1].cause == cause)
        first, *details = failure.text.rstrip().split("\n")
        if details or len(first) > 100:
            lines = [f"  {line}" for line in details[-MOST_DETAILS:]]
            blocks.append("\n".join([f"Id {row} failed: {first}", *lines]))
    return blocks


def _kept_folders(record: Record) -> list[Block]:
    settings = (session.options.get("keep") for session in reversed(record.sessions))
    kinds = next(filter(None, settings), None)
    if not kinds or record.run_dir is None:
        return []
    words = {"front": "the front", "failures": "failures", "all": "all evaluations"}
    whose, home = " and ".join(words[kind] for kind in kinds), os.path.join(record.run_dir, KEPT)
    text = f"The folders of {whose} are in {printable(home)}, each named by its id."
    if FOLDER in record.history.outputs(slice(0)):
        text += f"\nSome nodes cannot reach it. The column {FOLDER} says where theirs are."
    return [text]


def of_designs(history: HistoryTable, chosen: Array) -> list[Block]:
    """A table of the designs, the values first. A long one shows its two ends."""
    schema = history.schema
    heading = f"{printable(title_of(schema))}: {counted(len(chosen), 'design')}"
    if not len(chosen):
        return [heading]
    is_long, half = len(chosen) > MOST_ROWS, MOST_ROWS // 2
    places = np.r_[:half, len(chosen) - half : len(chosen)] if is_long else np.arange(len(chosen))
    table = export.columns(history, chosen[places], labelled=True)
    names = [schema.space.parameter.name] if schema.space.parameter else []
    names += [*schema.objectives, *schema.space.names[:MOST_VARIABLES]]
    shown = [("id", chosen[places]), *((name, table[name]) for name in names)]
    shown += list(export.further_outputs(history, chosen[places]).items())[:MOST_OUTPUTS]
    if (violation := history.outcomes(chosen).violation).any():
        shown.insert(1, ("violation", violation[places]))
    rows = [[number(column[row]) for _, column in shown] for row in range(len(places))]
    if is_long:
        rows.insert(half, ["..."] * len(shown))
    if len(schema.space.names) > MOST_VARIABLES:
        heading += f", with the first {MOST_VARIABLES} of {len(schema.space.names):,} variables"
    return [heading, Table([with_unit(schema, name) for name, _ in shown], rows, ">")]


def of_one(record: Record, row: int) -> list[Block]:
    """All that the run has of one design, with every digit."""
    history = record.history
    columns = export.columns(judged(history), np.array([row]), labelled=True)
    cells = {name: export.as_cell(column.tolist()[0]) for name, column in columns.items()}
    lines = [f"  {name} = {cell}" for name, cell in list(cells.items())[:-1] if cell]
    if failure := history.failures.get(row):
        state = f"{failure.status}: {failure.text}".removesuffix(": ")
    elif row in history.outside:
        state = f"kept off the front, as {history.outside[row]}"
    elif history.level_at(row) < history.last:
        state = "at a cheap level, which does not show whether it is feasible"
    else:
        state = "feasible" if history.outcomes(slice(row, row + 1)).feasible[0] else "infeasible"
    blocks: list[Block] = [f"Id {row}, from {history.island[row]}: {state}", "\n".join(lines)]
    if os.path.isdir(folder := os.path.join(record.run_dir or "", KEPT, str(row))):
        blocks.append(f"Its files are in {folder}")
    return blocks


def without_numbers(message: str) -> str:
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "0", message)


def failures_by_cause(history: HistoryTable) -> list[tuple[int, str, str]]:
    """Count, status and first message of each cause. Numbers in a message do not set it apart."""
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], str] = {}
    for (status, message), count in Counter(history.failures.values()).items():
        if Failure(status, message).is_fault:
            cause = message.partition("\n")[0]
            kind = status, without_numbers(cause)
            counts[kind] += count
            examples.setdefault(kind, cause)
    return [(count, kind[0], examples[kind]) for kind, count in counts.most_common()]


def how_to_resume(record: Record) -> str | None:
    if record.stop_reason in ("running", "exhausted") or not record.sessions:
        return None
    session = record.sessions[-1]
    if session.backend == ASKING:
        return None
    is_spent = record.is_spent(session.budget)
    budget = 2 * max(session.budget, math.ceil(record.cost)) if is_spent else session.budget
    if record.run_dir is None:
        if is_spent:
            return None
        return (
            "The run had no run_dir, so it cannot be resumed. "
            "To build on it, pass this result to a new run as initial=result."
        )
    intro = "To carry on with a larger budget:" if is_spent else "To resume:"
    if session.source:
        flag = f" --budget {budget}" if is_spent else ""
        return f"{intro}\n  islands resume {shell_word(record.run_dir)}{flag}"
    arguments = f"budget={budget}, run_dir={record.run_dir!r}, resume=True"
    return f"{intro[:-1]}, call optimize as before, with:\n  {arguments}"


def last_improvement(standing: Standing) -> str:
    return f"{counted(standing.idle, 'evaluation')} ago" if standing.idle else "just now"


def spending(record: Record) -> str:
    budget = f" of {record.budget:,}" if record.budget else ""
    if record.schema.fidelity:
        return (
            f"a cost of {record.cost:,.1f}{budget}, by {counted(record.evaluations, 'evaluation')}"
        )
    return f"{record.evaluations:,}{budget} evaluations"


def _heading(record: Record) -> str:
    line = f"{printable(title_of(record.schema))}: {spending(record)}"
    if record.schema.fidelity:
        line += f" ({len(record.history.cheap_rows()):,} at a cheaper level)"
    if record.seconds and record.stop_reason not in ("running", "killed"):
        line += f" in {duration(record.seconds)}"
    if record.failures:
        line += f", {record.failures:,} failed"
    if record.pending:
        line += f", {record.pending:,} more handed out"
    if incomplete := len(record.history.rows_with(INCOMPLETE)):
        line += f", {incomplete:,} still incomplete"
    if record.jobs:
        line += f", {len(record.jobs):,} more in the queue"
    if record.history.outside:
        line += f", {len(record.history.outside):,} known outside the bounds or rules"
    if record.forfeited:
        line += f", {record.forfeited:,} more given up with a lost node"
    return f"{line}.\n{STOPS.get(record.stop_reason, record.stop_reason)}"


def _front(record: Record, standing: Standing) -> list[Block]:
    schema, history, rows = record.schema, standing.table, standing.rows
    if not len(rows):
        return _nothing_feasible(record, standing)
    if standing.best is not None:
        line = f"Best {printable(schema.outputs[0])}: {standing.best:.10g}"
        return [f"{line}, id {rows.min()}\n{_design(history, rows.min())}", *_noise(history, rows)]
    line = f"The front has {counted(len(rows), 'design')}."
    if (minimised(history, rows) <= history.ceilings).all() and np.isfinite(history.ceilings).any():
        line = f"Within the limits, the front has {counted(len(rows), 'design')}."
    line += f" It last improved {last_improvement(standing)}."
    if record.stop_reason == "budget" and standing.idle < max(standing.recent, 1):
        line += "\nIt was still growing, so a larger budget should find better designs."
    if schema.space.parameter:
        return _family(history, rows, line)
    F, values = minimised(history, rows), history.values
    knee = rows[choosing.knee(F)]
    ranges = [
        [title, *map(number, values[[rows[f.argmin()], knee, rows[f.argmax()]], i])]
        for i, (title, f) in enumerate(zip(objective_titles(schema), F.T, strict=True))
    ]
    table = Table(["objective", "best", "knee", "worst"], ranges)
    return [
        line,
        table,
        f"The design at the knee, id {knee}:\n{_design(history, knee)}",
        *_noise(history, rows),
    ]


def _family(history: HistoryTable, rows: Array, line: str) -> list[Block]:
    schema = history.schema
    assert schema.space.parameter
    name, values = schema.space.parameter.name, schema.space.parameter.values
    parts = list(zip(values, by_slice(history, rows), strict=True))
    table = []
    for value, part in parts[:: math.ceil(len(parts) / MOST_ROWS)]:
        best = ["none"] * len(schema.objectives)
        if len(part):
            least = minimised(history, part).min(axis=0)
            best = [number(f) for f in least * schema.signs[: len(least)]]
        table.append([number(value), f"{len(part):,}", *best])
    if len(table) < len(parts):
        line += f"\nThese are {len(table)} of the {len(parts)} values of {printable(name)}."
    if bare := sum(not len(part) for _, part in parts):
        line += (
            f"\nNo feasible design was found for {counted(bare, 'value')} of {printable(name)}: "
            "the result's `least_violating` has the nearest."
        )
    return [line, Table([name, "designs", *(f"best {f}" for f in schema.objectives)], table, ">")]


def _nothing_feasible(record: Record, standing: Standing) -> list[Block]:
    if math.isinf(standing.least_violation):
        if record.history.outside:
            return ["No result lies within the bounds and the rules, so there is no front."]
        if len(record.history.cheap_rows()):
            return ["No design has a result at the last level yet, so there is no front."]
        if not record.failures:
            return ["No result has come in yet, so there is no front."]
        return ["No evaluation has succeeded, so there is no front."]
    history, schema = standing.table, record.schema
    points = history.outcomes()
    row = int(points.violation.argmin())
    excess = np.concatenate([points.G[row], np.abs(points.H[row]) - schema.tolerances])
    names, values = schema.inequalities + schema.equalities, [*points.G[row], *points.H[row]]
    needs = ["at most 0"] * len(schema.inequalities)
    needs += [f"within {tolerance:g} of 0" for tolerance in schema.tolerances]
    for place, name in enumerate(names):
        if margin := schema.margins.get(name):
            names[place], values[place] = margin.output, margin.output_at(values[place])
            side = "at least" if margin.is_floor else "at most"
            is_equality = name in schema.equalities
            needs[place] = f"{needs[place][:-2] if is_equality else side} {margin.limit + 0:g}"
    worst = np.argsort(-excess)[:MOST_ROWS]
    missed = [[names[i], number(values[i]), needs[i]] for i in worst if excess[i] > 0]
    return [
        "No feasible design was found, so the front is empty. The least violating ones are in\n"
        "the result's `least_violating`. Loosen the constraints, widen the bounds or raise the\n"
        f"budget. The nearest design, id {row}:\n{_design(history, row)}",
        Table(["missed constraint", "value", "must be"], missed, "<><"),
    ]


def _noise(history: HistoryTable, rows: Array) -> list[Block]:
    if not isinstance(history, Estimates):
        return []
    if np.isnan(history.noise).all():
        return ["No design has been repeated yet, so these are single draws of unknown error."]
    columns = history.schema.outputs, history.noise, np.median(history.errors[rows], axis=0)
    table = [[name, f"{a:.2g}", f"{b:.2g}"] for name, a, b in zip(*columns, strict=True)]
    header = ["value", "noise of one evaluation", "usual error of an estimate"]
    return ["These values are estimates.", Table(header, table[:MOST_ROWS])]


def _design(history: HistoryTable, row: int) -> str:
    """Its variables, and below them its further outputs."""
    rows, space = np.array([row]), history.schema.space
    design = space.columns(history.designs[rows], labelled=True)
    lines = _pairs(design, history.schema.units)
    if outputs := _pairs(export.further_outputs(history, rows), history.schema.units):
        lines += f"\n  giving {outputs.lstrip()}"
    return lines


def _pairs(columns: dict[str, Array], units: dict[str, str]) -> str:
    values = {name: number(column.tolist()[0]) for name, column in columns.items()}
    pairs = [
        printable(f"{name} = {text}" + (f" {units[name]}" if units.get(name) else ""), 200)
        for name, text in values.items()
        if text
    ]
    if len(pairs) > MOST_VARIABLES:
        pairs[MOST_VARIABLES - 1 :] = [f"and {len(pairs) - MOST_VARIABLES + 1:,} more"]
    return ",\n".join("  " + ", ".join(pairs[i : i + 4]) for i in range(0, len(pairs), 4))
