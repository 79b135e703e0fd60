"""The designs that the report lists and draws: one table, for one run or for several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from islands.analysis import choosing
from islands.analysis.export import free_name
from islands.analysis.noise import Estimates
from islands.analysis.pareto import by_slice, minimised
from islands.basics.formatting import counted
from islands.problem.accepted import whole_number
from islands.record.facts import Record
from islands.record.history import CANCELLED, GIVEN, INITIAL, PENDING, WITHDRAWN, HistoryTable
from islands.views.report.columns import Column, listed, stacked, users_columns
from islands.views.report.common import shortened
from islands.views.report.listing import KINDS, Listing, listing
from localsearch.parts.points import Array

MOST_RUNS = 12


@dataclass(frozen=True)
class Kind:
    name: str
    label: str
    total: int
    listed: int


@dataclass(frozen=True)
class Designs:
    kind: str  # front, best, infeasible or none
    title: str
    caption: str
    columns: list[Column]
    kinds: list[Kind]
    limits: dict[str, float]  # by objective, the worst value of interest
    first: int  # the place of the design that is marked when the page opens
    first_title: str | None
    baseline: int | None  # a place too
    no_baseline: str  # why not, if one was meant


def check_overlay(records: Sequence[Record]) -> None:
    if len(records) > MOST_RUNS:
        raise ValueError(f"a report overlays at most {MOST_RUNS} runs, not {len(records)}")
    names, first = run_names(records), records[0].schema
    for name, record in zip(names[1:], records[1:], strict=True):
        units = [(first.units.get(it), record.schema.units.get(it)) for it in first.objectives]
        has_other_units = any(ours and theirs and ours != theirs for ours, theirs in units)
        if record.schema.objectives != first.objectives or has_other_units:
            raise ValueError(
                f"runs can be overlaid only if their objectives are the same, but {names[0]} has "
                f"{_objectives(records[0])} and {name} has {_objectives(record)}. "
                "Write a report for each"
            )


def _objectives(record: Record) -> str:
    units = {name: f" in {unit}" for name, unit in record.schema.units.items()}
    senses = record.schema.objectives.items()
    return ", ".join(f"{name}{units.get(name, '')} ({sense})" for name, sense in senses)


def run_names(records: Sequence[Record]) -> list[str]:
    names = [Path(record.run_dir).resolve().name if record.run_dir else "run" for record in records]
    return [
        f"{name} {place}" if names.count(name) > 1 or not record.run_dir else name
        for place, (name, record) in enumerate(zip(names, records, strict=True), 1)
    ]


def baseline_of(history: HistoryTable, given: int | None) -> int | None:
    """The given id, checked, or else that of the user's own design if there is just one."""
    if given is None:
        # Results that were told from outside are given too, but name a worker.
        is_known = (history.operator == GIVEN) & (history.worker == "")
        own = np.flatnonzero(is_known | history.has_operator(INITIAL))
        own = np.setdiff1d(own, history.cheap_rows())
        return int(own[0]) if len(own) == 1 else None
    row = whole_number("the baseline's id", given, 0)
    if row >= len(history):
        ids = f"ids 0 to {len(history) - 1}" if len(history) else "no designs yet"
        raise ValueError(f"the baseline has the id {row}, but the run has {ids}")
    if row in history.rows_with(CANCELLED, WITHDRAWN):
        raise ValueError(f"the baseline, id {row}, was {history.status_at(row)} and has no result")
    if row in history.cheap_rows():
        raise ValueError(f"the baseline, id {row}, is a result of a cheap level, and not the truth")
    return row


def designs(histories: Sequence[HistoryTable], names: list[str], baseline: int | None) -> Designs:
    """The histories are judged ones. The first run decides what the page opens with."""
    history, refusal = histories[0], ""
    if baseline in history.failures:
        fate = "is pending" if history.status_at(baseline) == PENDING else "failed"
        baseline, refusal = None, f"Id {baseline} {fate}, so it cannot be the baseline."
    if baseline is not None and isinstance(history, Estimates) and history.repeats[baseline]:
        baseline = _first_repeat(history, baseline)
    listings = [listing(history, len(histories), baseline)]
    listings += [listing(other, len(histories)) for other in histories[1:]]
    own, front = listings[0], listings[0].front
    kind, title, caption = _heading(history, own)
    first, first_title = 0, {"best": "Best design", "infeasible": "Least violating"}.get(kind)
    if kind == "front" and not history.schema.space.parameter:
        knee = front[choosing.knee(minimised(history, front))]
        first, first_title = int((own.rows == knee).argmax()), "The knee of the front"
    if len(histories) > 1:
        caption += f" That is {names[0]}, as is all after “Which run is ahead”."
        caption += " Each run has its own front."
    limits = {}
    if _is_inside(history, front).any():
        worst = history.ceilings * history.schema.signs[: len(history.ceilings)]
        pairs = zip(history.schema.objectives, worst.tolist(), strict=True)
        limits = {name: limit for name, limit in pairs if np.isfinite(limit)}
    place = None if baseline is None else int((own.rows == baseline).argmax())
    columns, kinds = _columns(histories, listings, names), _kinds(history, listings, kind)
    return Designs(kind, title, caption, columns, kinds, limits, first, first_title, place, refusal)


def _first_repeat(history: Estimates, row: int) -> int:
    is_same = np.isclose(history.designs, history.designs[row], 0, 0, equal_nan=True).all(axis=1)
    return int((is_same & (history.repeats > 0)).argmax())


def _is_inside(history: HistoryTable, rows: Array) -> Array:
    return np.asarray((minimised(history, rows) <= history.ceilings).all(axis=1))


def _heading(history: HistoryTable, own: Listing) -> tuple[str, str, str]:
    space, front = history.schema.space, own.front
    if not len(front) and own.totals["infeasible"]:
        caption = (
            "No design meets all the constraints. The least violating come first. "
            "The violation is the sum of the amounts by which the constraints are missed."
        )
        return "infeasible", "No feasible design", caption
    if not len(front):
        has_failed = own.totals["failed"]
        caption = "Every evaluation failed." if has_failed else "No evaluation has finished."
        return "none", "No designs", caption
    if len(history.schema.objectives) == 1 and not space.parameter:
        kind, title, caption = "best", "The best design", "The table lists the best first."
    else:
        kind, title = "front", "The family of fronts" if space.parameter else "The front"
        caption = f"{counted(own.totals['front'], 'feasible design')} that no other dominates"
        if space.parameter:
            caption += f" at the same {space.parameter.name}"
            if missing := sum(not len(part) for part in by_slice(history, front)):
                caption += f". At {missing} of its {space.slices} values, no design is feasible"
        caption += "."
    if np.isfinite(history.ceilings).any():
        caption += f" Within the run's limits: {_is_inside(history, front).sum():,}."
    if isinstance(history, Estimates):
        is_unknown = np.isnan(history.noise).all()
        caption += (
            " No design has been repeated yet, so these are single draws of unknown error."
            if is_unknown
            else " Values are estimates, ± one standard error. Repeats count as one design."
        )
    return kind, title, caption


def _kinds(history: HistoryTable, listings: list[Listing], page: str) -> list[Kind]:
    labels = {"front": "best", "dominated": "other feasible"} if page == "best" else {}
    if isinstance(history, Estimates):  # these may look better than the front, but unconfirmed
        labels["dominated"] = "other feasible"
    return [
        Kind(
            kind,
            labels.get(kind, kind),
            sum(own.totals[kind] for own in listings),
            sum(own.kinds.count(kind) for own in listings),
        )
        for kind in KINDS
    ]


def _columns(
    histories: Sequence[HistoryTable], listings: list[Listing], names: list[str]
) -> list[Column]:
    tables = [users_columns(it, own.rows) for it, own in zip(histories, listings, strict=True)]
    taken = {column.name for table in tables for column in table}
    for table, history, own, name in zip(tables, histories, listings, names, strict=True):
        ours = _our_columns(history, own)
        if len(names) > 1:
            ours.append(Column("run", "run", [name] * len(own.rows), order=names))
        table += [replace(column, name=free_name(column.name, taken)) for column in ours]
    return stacked(tables)


def _our_columns(history: HistoryTable, own: Listing) -> list[Column]:
    rows = own.rows
    columns = [
        Column("id", "id", rows.tolist(), whole=True),
        Column("kind", "kind", own.kinds, order=list(KINDS)),
        Column("island", "origin", history.island[rows].tolist()),
        Column("operator", "origin", history.operator[rows].tolist()),
    ]
    if own.totals["infeasible"]:
        columns.append(Column("violation", "violation", listed(history.outcomes(rows).violation)))
    if isinstance(history, Estimates):
        columns.append(Column("repeats", "repeats", history.repeats[rows].tolist(), whole=True))
    if own.totals["failed"]:
        causes = [shortened(cause, 160) if cause else None for cause in history.causes()[rows]]
        columns.append(Column("cause", "cause", causes))
    return columns
