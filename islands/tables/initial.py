"""The `initial` argument of `optimize`, in all its forms, and an account of what it gave."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.formatting import counted
from islands.basics.wording import listing, suggestion, warn
from islands.problem.allowed import Check
from islands.problem.definition import Described, Problem
from islands.problem.dependencies import CODE, changes, dependencies_of
from islands.problem.fidelity import LAST
from islands.problem.formulas import work_out
from islands.problem.leeway import is_slightly_off
from islands.problem.schema import Schema
from islands.problem.variables import Constant
from islands.record import journal
from islands.record.history import INCOMPLETE, OK, Entry, Failure, HistoryTable
from islands.results.history import History, table_of
from islands.results.result import Result, record_of
from islands.search.domain import Domain
from islands.tables import designs, earlier_run, optuna_study, reworking
from islands.tables.designs import Table, axes, cells_of, raise_faults, stored
from islands.tables.designs_file import read_table
from islands.tables.designs_memory import table_in
from islands.tables.intake import gaps, measured, on_outside
from islands.tables.levels import levels_in
from islands.tables.vector_cells import spread_values
from localsearch.parts.points import Array

NO_LIST = (
    "Left out, for being marked as pending: {}. To have designs chosen from these alone, give the "
    "table as the problem's candidates."
)


@dataclass
class Known:
    """`entry` has the designs in stored form, with NaN values for those to be evaluated.

    Attributes:
        rows: For each design, what a message calls its row of the `table`.
        listed: The results that the problem's list of candidates holds, beside these.
    """

    table: Table
    entry: Entry
    rows: list[int]
    remarks: list[str] = field(default_factory=list)
    listed: "Known | None" = None

    @property
    def is_waiting(self) -> Array:
        """Whether each design is still to be evaluated."""
        is_waiting = np.asarray(np.isnan(self.entry.values).all(axis=1))
        is_waiting[list(self.entry.failures)] = False
        return is_waiting

    def name(self, place: int) -> str:
        return f"{self.table.source}, {self.named([place])}"

    def named(self, places: Any) -> str:
        return f"{self.table.row_word} {listing(dict.fromkeys(self.rows[at] for at in places))}"

    def leave_out(self, faults: dict[int, str]) -> None:
        """For designs that the user cannot mend. `faults` say where each of them is."""
        if not faults:
            return
        first, count = faults[min(faults)], len(self.rows)
        if len(faults) == count:
            raise ValueError(f"no design fits this problem. In {first}")
        counts = f"{len(faults):,} of {count:,} designs"
        self.remarks.append(f"{counts} do not fit and are left out. In {first}")
        warn(self.remarks[-1])
        self.keep([place for place in range(count) if place not in faults])

    def keep(self, places: list[int]) -> None:
        self.entry, self.rows = self.entry.part(places), [self.rows[at] for at in places]

    def account(self, new: int | None = None) -> str:
        """`new` of the designs were not in the run yet."""
        count, failures = len(self.rows), sum(it.is_fault for it in self.entry.failures.values())
        waiting = int(self.is_waiting.sum())
        parts = [f"{count - waiting - failures:,} with results", f"{waiting:,} to evaluate"]
        parts += [f"{failures:,} known to fail"] * bool(failures)
        lines = [f"Took {counted(count, 'design')} from {self.table.source}: {', '.join(parts)}."]
        if new is not None and new < count:
            lines.append(f"{count - new:,} of them repeat a design, and were passed over.")
        return "\n".join(lines + self.remarks + on_outside(self.entry.outside, self.name))


def read_initial(
    initial: Any, problem: Problem, assume: Mapping[str, Any] | None = None, afresh: bool = False
) -> Known:
    """`assume` has values for variables that it lacks. `afresh` leaves its results behind."""
    if isinstance(initial, str | os.PathLike):
        path = Path(initial).expanduser()
        if not path.is_dir() and path.name != journal.JOURNAL:
            return _from_table(read_table(path, problem.schema), problem, assume or {}, afresh)
        initial = Result(journal.read(path))
    if optuna_study.is_study(initial):
        return _from_study(initial, problem, assume or {}, afresh)
    if isinstance(initial, History):
        return _from_run(table_of(initial), problem, assume or {}, afresh)
    if not isinstance(initial, Result):
        return _from_table(table_in(initial, problem.schema), problem, assume or {}, afresh)
    record = record_of(initial)
    known = _from_run(record.history, problem, assume or {}, afresh)
    found = changes(record.dependencies, dependencies_of(problem))
    # Python code is compared only by name, and a new problem may well have a new function.
    texts = [it for label, it in found.items() if not label.startswith(CODE) or "changed" in it]
    if texts and not afresh:
        what = "\n".join(texts)
        known.remarks.append(
            f"Its results are trusted, though the model has changed since:\n{what}\n"
            "If they no longer hold, use reevaluate (--reevaluate)."
        )
        warn(known.account())
    return known


def listed_results(problem: Problem) -> Known | None:
    """Those in the problem's list of candidates."""
    candidates = problem.schema.space.candidates
    if not (found := candidates and candidates.measured):
        return None
    columns, others = dict(found.columns), dict(found.others)
    table = Table(found.source, columns, found.rows, found.row_word, others=others)
    return _from_table(table, problem, {}, afresh=False)


def read_design(given: Any, schema: Schema, otherwise: Array | None = None) -> Array:
    """One design in stored form. A mapping may leave out what it shares with `otherwise`."""
    table = table_in([given], schema)
    if table.others:
        label = next(iter(table.others))
        raise ValueError(f"{label!r} is no variable{suggestion(label, schema.space.names)}")
    table.source = "the design"
    if otherwise is not None:
        table.columns = cells_of(otherwise[None], schema) | table.columns
    numbers, _, faults = stored(table, schema)
    if faults or len(numbers) != 1:
        raise ValueError(faults[0] if faults else "give one design, with the parameter's value")
    return numbers[0]


def changed_design(changes: Mapping[str, Any], problem: Problem, start: Array | None) -> Array:
    """`start` with these values, rounded as its program will get them."""
    return problem.schema.space.as_written(read_design(changes, problem.schema, start)[None])[0]


def allowed(design: Array, problem: Problem) -> Array:
    Check(problem.schema.space, problem.rules).require(design[None])
    return design


def _prepare(table: Table, problem: Problem, assume: Mapping[str, Any], afresh: bool) -> None:
    variables, function = axes(problem.schema), problem.function
    for name, value in spread_values("assume", assume, problem.schema).items():
        if name not in (*variables, *problem.schema.further_arguments):
            hint = suggestion(str(name), variables)
            raise ValueError(f"assume names {name!r}, which is no variable{hint}")
        if name in table.columns:
            raise ValueError(f"assume names {name}, but {table.source} has its own values of it")
        table.columns[name] = [value] * len(table.rows)
    if afresh:
        table.columns = {name: it for name, it in table.columns.items() if name in variables}
        table.others = {}
    # A constant's old value matters only to results that are kept, and that depend on it.
    for name in (name for name, it in variables.items() if isinstance(it, Constant)):
        if afresh or (isinstance(function, Described) and not function.receives(name)):
            table.columns.pop(name, None)


def _from_table(table: Table, problem: Problem, assume: Mapping[str, Any], afresh: bool) -> Known:
    pending = _drop_pending(table, problem.schema)
    _prepare(table, problem, assume, afresh)
    failures = designs.failures_in(table)
    known, faults = _read(table, problem, failures)
    if pending and not problem.schema.space.candidates:
        known.remarks.append(NO_LIST.format(counted(pending, "row")))
        warn(f"{table.source}: {known.remarks[-1]}")
    raise_faults(designs.contradictions(table, known.entry.values, known.entry.failures) | faults)
    if table.passed_over:
        rows = f"{table.row_word} {listing(table.passed_over)}"
        known.remarks.append(f"Left out, for holding no design: {rows}.")
    if partial := _blank_partial(known, problem):
        known.remarks.append(f"To be evaluated, as a result is missing: {known.named(partial)}.")
    has_results = not known.is_waiting.all()
    _settle(known, problem, were_measured=afresh or has_results or bool(partial))
    kept = designs.kept_labels(table) if has_results else []
    if kept:
        text = f"Columns that the search does not use, kept as outputs: {listing(kept)}."
        known.remarks.append(text)
    if unused := [label for label in table.others if label not in kept]:
        known.remarks.append(f"Columns left out: {listing(unused)}.")
    return known


def _drop_pending(table: Table, schema: Schema) -> int:
    """Such rows list what could be tried, and are no request to try it all. Counts them."""
    pending = set(designs.marked_pending(table, schema))
    if len(pending) == len(table.rows) > 0:
        raise ValueError(f"all rows of {table.source} are pending: give it as the candidates")
    if pending:
        table.keep([place for place in range(len(table.rows)) if place not in pending])
    return len(pending)


def _from_run(
    history: HistoryTable, problem: Problem, assume: Mapping[str, Any], afresh: bool
) -> Known:
    rows = earlier_run.rows_to_carry(history, afresh, problem.schema)
    table = earlier_run.table_of_run(history, rows, problem.schema)
    _prepare(table, problem, assume, afresh)
    earlier_run.check_variables(table, history.schema, problem.schema, afresh)
    failures = {
        at: history.failures[row]
        for at, row in enumerate(rows.tolist())
        if history.status_at(row) not in (OK, INCOMPLETE)
    }
    known = _those_that_fit(table, problem, failures)
    known.entry = earlier_run.held_to_new_limits(known.entry, known.rows, history, problem)
    return known


def _from_study(study: Any, problem: Problem, assume: Mapping[str, Any], afresh: bool) -> Known:
    table, failures = optuna_study.table_of_study(study, problem.schema, afresh)
    _prepare(table, problem, assume, afresh)
    return _those_that_fit(table, problem, failures)


def _those_that_fit(table: Table, problem: Problem, failures: dict[int, Failure]) -> Known:
    """A run or a study cannot be edited, so designs that cannot be stored are left out."""
    known, faults = _read(table, problem, failures)
    for place in designs.contradictions(table, known.entry.values, known.entry.failures):
        del known.entry.failures[place]  # what it lacked is no longer wanted
    _blank_partial(known, problem)
    if not known.is_waiting.all():
        for place in np.flatnonzero(known.is_waiting).tolist():
            faults.setdefault(place, f"{known.name(place)}: a result is missing")
    known.leave_out(faults)
    _settle(known, problem, were_measured=True)
    return known


def _read(
    table: Table, problem: Problem, failures: dict[int, Failure]
) -> tuple[Known, dict[int, str]]:
    """All the table's designs, and what is wrong with those that cannot be used."""
    schema, derived = problem.schema, reworking.expression_outputs(problem)
    X, values, faults = stored(table, schema, optional=derived)
    levels = levels_in(table, schema, values[: len(table.rows)], faults)
    each = len(X) // max(len(table.rows), 1)  # designs a row: one for each parameter value
    faults = {row * each + at: text for row, text in faults.items() for at in range(each)}
    outputs = None
    if each == 1 and (
        table.others or schema.sources or derived or schema.formulas or schema.further
    ):
        outputs = designs.further_outputs(table, schema)
        work_out(schema, X, values, outputs)
    entry = Entry(X, values, failures if each == 1 else {}, "", "", "", 0.0, 0.0, outputs)
    entry = replace(entry, levels=levels if each == 1 else {})
    known = Known(table, entry, np.repeat(table.rows, each).tolist())
    if outputs and derived:
        has_results = np.asarray(np.isfinite(values).any(axis=1))
        rows = [
            row
            for row, kept in enumerate(outputs)
            if (has_results[row] or (kept and table.is_ours))
            if row not in faults and row not in failures
        ]
        found = values[rows]
        rest = [outputs[row] for row in rows], [levels.get(row, LAST) for row in rows]
        if changed := reworking.rework(problem, X[rows], found, *rest):
            known.remarks.append(reworking.account(len(changed)))
        values[rows] = found
        designs.require_results(table, schema, values)
    return known, faults


def _blank_partial(known: Known, problem: Problem) -> list[int]:
    """Drop results that lack values, where a function can give them all. Returns their places."""
    schema, values, failures = problem.schema, known.entry.values, known.entry.failures
    lacks_values = schema.outcomes(values).failed
    lacks_values[list(failures)] = True
    found = gaps(schema, values, known.entry.outputs) if problem.function is None else {}
    if incomplete := {place: it for place, it in found.items() if place not in failures}:
        lacks_values[list(incomplete)] = False
        failures |= incomplete
        known.remarks.append(f"To be completed, as a result is missing: {known.named(incomplete)}.")
    partial = np.flatnonzero(lacks_values & np.isfinite(values).any(axis=1)).tolist()
    values[lacks_values] = np.nan
    return [place for place in partial if place not in failures]


def _settle(known: Known, problem: Problem, were_measured: bool) -> None:
    """Leave measured designs as they are, and see that the others may be evaluated."""
    space, rules, entry = problem.schema.space, problem.rules, known.entry
    is_waiting, check = known.is_waiting, Check(space, rules)
    entry.X[is_waiting] = space.as_written(entry.X[is_waiting])
    found = measured(problem.schema, rules, entry.X, entry.values, entry.failures, entry.outputs)
    is_near = is_slightly_off(rules, space, entry.X, found.outside)
    if len(rows := np.flatnonzero(is_near & ~is_waiting)):
        text = f"Slightly off a bound, step or rule, and recorded as it is: {known.named(rows)}."
        known.remarks.append(text)
    if were_measured and len(rows := np.flatnonzero(is_near & is_waiting)):
        unit = space.to_unit(entry.X[rows]).clip(0, 1)
        repaired, is_allowed = Domain(space, rules).repair(unit, np.random.default_rng(0))
        entry.X[rows[is_allowed]] = space.from_unit(repaired[is_allowed])
        known.remarks.append(f"To be evaluated at the nearest allowed design: {known.named(rows)}.")
    outside = {place: why for place, why in found.outside.items() if not is_waiting[place]}
    known.entry = replace(found, failures=entry.failures, outside=outside, levels=entry.levels)
    if cheap := [place for place in entry.levels if is_waiting[place]]:
        known.remarks.append(f"To be evaluated at the last level: {known.named(cheap)}.")
    rows = np.flatnonzero(is_waiting)
    whys = zip(rows.tolist(), check.faults(entry.X[rows]), strict=True)
    faults = {place: f"{known.name(place)}: {why}" for place, why in whys if why}
    if were_measured:
        known.leave_out(faults)
    else:
        raise_faults(faults)
