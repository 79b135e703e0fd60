"""The head of the report: what was run, how it ended, and the run's notes."""

import time
from dataclasses import dataclass

from islands.basics.formatting import counted, duration, number
from islands.record.facts import ASKING, Record
from islands.record.history import GIVEN, HistoryTable
from islands.views.report.common import shortened
from islands.views.report.convergence import Course
from islands.views.summary import STOPS, title_of

MOST_NOTES = 50
MOMENT = "%Y-%m-%d %H:%M %Z"


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Summary:
    name: str
    problem: str
    state: str
    running: bool
    tiles: list[Tile]
    notes: list[str]
    rules: list[str]


def summary(record: Record, judged: HistoryTable, course: Course) -> Summary:
    notes = [shortened(note) for note in record.notes[:MOST_NOTES]]
    if left_out := len(record.notes) - len(notes):
        notes.append(f"{counted(left_out, 'more note')}: see `Result.notes`.")
    running = record.stop_reason == "running"
    state = STOPS.get(record.stop_reason, record.stop_reason)
    if running:
        state += f" This is how it stood at {time.strftime(MOMENT)}."
    rules = [shortened(rule, 300) for rule in record.schema.rules[:MOST_NOTES]]
    tiles = _tiles(record, judged, course)
    return Summary(title_of(record.schema), _problem(record), state, running, tiles, notes, rules)


def _problem(record: Record) -> str:
    schema = record.schema
    parts = [
        counted(len(schema.space.names), "variable"),
        counted(len(schema.objectives), "objective"),
    ]
    if constraints := len(schema.inequalities) + len(schema.equalities):
        parts.append(counted(constraints, "constraint"))
    if schema.rules:
        parts.append(counted(len(schema.rules), "rule"))
    if schema.noisy:
        parts.append("noisy")
    if fidelity := schema.fidelity:
        parts.append(f"{counted(len(fidelity.levels), 'level')} of {fidelity.name}")
    if parameter := schema.space.parameter:
        parts.append(f"{counted(len(parameter.values), 'value')} of {parameter.name}")
    if record.sessions:
        began = time.localtime(record.sessions[0].began)
        parts.append(f"begun {time.strftime(MOMENT, began)}")
    if len(record.sessions) > 1 and record.sessions[-1].backend != ASKING:
        parts.append(f"resumed {counted(len(record.sessions) - 1, 'time')}")
    return " · ".join(parts)


def _tiles(record: Record, judged: HistoryTable, course: Course) -> list[Tile]:
    history, session = record.history, record.sessions[-1] if record.sessions else None
    spent = f"of {record.budget:,}" if record.budget else "so far"
    if history.last:
        spent = f"costing {record.cost:,.1f} {spent}"
    if given := int((history.operator == GIVEN).sum()):
        spent += f", and {given:,} given"
    if record.forfeited:
        spent += f"; {record.forfeited:,} lost with a node"
    share = record.failures / max(record.evaluations, 1)
    tiles = [
        Tile("Evaluations", f"{record.evaluations:,}", spent),
        _outcome(judged, course),
        Tile("Failures", f"{record.failures:,}", f"{share:.1%} of evaluations"),
    ]
    if record.pending:
        tiles.append(Tile("Pending", f"{record.pending:,}", "handed out, with no result yet"))
    if session and session.backend != ASKING:
        workers = counted(session.workers, "worker")
        backend = f"{workers}, simulated inline" if session.backend == "inline" else workers
        tiles.append(Tile("Islands", f"{len(session.islands)}", backend))
    # The wall clock is written down only when a session stops.
    if record.seconds and record.stop_reason not in ("running", "killed"):
        tiles.append(Tile("Time", duration(record.seconds), "by the wall clock"))
    return tiles


def _outcome(history: HistoryTable, course: Course) -> Tile:
    feasible = f"of {int(history.feasible.sum()):,} feasible"
    if not len(course.front):
        return Tile("Feasible designs", "0", "")
    if course.counts_improvements:
        name, best = history.schema.outputs[0], history.values[course.front[0], 0]
        value = f"{number(best)} {history.schema.units.get(name, '')}".rstrip()
        return Tile(f"Best {name}", value, feasible)
    return Tile("On the front", f"{len(course.front):,}", feasible)
