"""The one way into a run for results from outside: those of `initial`, `tell` and `add`.

Each measurement is recorded as it is, and once. Only the ids depend on the order of the rows.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from islands.basics.wording import abridged, listing
from islands.problem.fidelity import LAST
from islands.problem.formulas import work_out
from islands.problem.leeway import far_off
from islands.problem.returns import Outputs
from islands.problem.rules import Rules
from islands.problem.schema import Schema
from islands.record.facts import Fact, Note, Record
from islands.record.history import (
    ALL,
    DAMAGED,
    GIVEN,
    INCOMPLETE,
    PENDING,
    START,
    TOLD,
    WITHDRAWN,
    Entry,
    Failure,
    Rows,
)
from islands.tables.telling import clock
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

DISAGREEING = (
    "Repeats of a design disagree. All are recorded and each counts as it is, so the luckiest "
    "may lead the front. To pool them, declare the problem noisy, and start a new run with this "
    "one as `initial`."
)
NO_VALUES = Failure("invalid", "its values are missing or not finite")

_Key = tuple[int, int]  # a design's fingerprint, and a level
Naming = Callable[[int], str]  # what a message calls a row of the user's


def measured(
    schema: Schema,
    rules: Rules,
    X: Array,
    values: Array,
    failures: dict[int, Failure],
    outputs: list[Outputs] | None,
) -> Entry:
    """Results as the intake takes them. A row that lacks values has failed."""
    lacking = np.flatnonzero(schema.outcomes(values).failed).tolist()
    failures = {row: failures.get(row, NO_VALUES) for row in lacking}
    outside = far_off(rules, schema.space, X)
    return Entry(X, values, failures, START, GIVEN, TOLD, 0.0, 0.0, outputs, outside=outside)


def gaps(schema: Schema, values: Array, outputs: list[Outputs] | None = None) -> dict[int, Failure]:
    """By row, what the results lack that have only some of their values so far."""
    is_begun, names = np.asarray(np.isfinite(values).any(axis=1)), np.array(schema.stated)
    if outputs and schema.ingredients:
        is_begun |= [not kept.keys().isdisjoint(schema.ingredients) for kept in outputs]
    is_begun &= ~np.isinf(values).any(axis=1)
    return {
        row: Failure(INCOMPLETE, f"it lacks {listing(dict.fromkeys(names[np.isnan(values[row])]))}")
        for row in np.flatnonzero(is_begun & schema.outcomes(values).failed).tolist()
    }


def on_outside(outside: dict[int, str], name: Naming) -> list[str]:
    lines = abridged(f"{name(place)}: {outside[place]}" for place in sorted(outside))
    return [f"Kept off the front, though the search learns from them:\n{lines}"] * bool(outside)


@dataclass
class Receipt:
    """What some results change in a run. Nothing is written until `facts` are.

    Attributes:
        ids: For each result that has no fault. The other attributes hold places among them.
        taken: Those that tell the run something new.
        incomplete: Those of them whose row still lacks a value.
        disagreeing: Those whose design has another result, in a problem that is not noisy.
    """

    facts: list[Fact] = field(default_factory=list)
    ids: dict[int, int] = field(default_factory=dict)
    taken: list[int] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    outside: dict[int, str] = field(default_factory=dict)
    incomplete: list[int] = field(default_factory=list)
    disagreeing: list[int] = field(default_factory=list)

    def warnings(self, name: Naming) -> list[str]:
        found = on_outside(self.outside, name)
        if self.disagreeing:
            found.append(f"{name(self.disagreeing[0])}: {DISAGREEING}")
        return found


class _Conflict(ValueError):
    """What is told for an id differs from what the run has for it."""


@dataclass(frozen=True, slots=True)
class _Row:
    X: list[float]
    values: list[float]
    failure: Failure | None
    outputs: Outputs | None  # None until those of a stored row are needed
    outside: str | None
    level: int  # `LAST` for the last

    @property
    def has_result(self) -> bool:
        """Whole, or in part."""
        return self.failure is None or self.failure.status == INCOMPLETE

    @property
    def is_open(self) -> bool:
        return self.failure is not None and self.failure.status in (PENDING, DAMAGED)

    @property
    def is_lost(self) -> bool:
        return self.failure is not None and self.failure.status == DAMAGED


class Intake:
    """For one delivery of results.

    Args:
        replace: A result takes the place of one that the run has for its id, or its design.
        counted: Rows that stand for measurements of this delivery, to which it adds. Under noise
            an equal result is one more measurement only if it equals none of the other rows.
    """

    def __init__(
        self, record: Record, replace: bool = False, counted: set[int] | None = None
    ) -> None:
        self._record, self._history, self._schema = record, record.history, record.schema
        self._replaces, self._counted = replace, set() if counted is None else counted
        self._changed: dict[int, _Row] = {}
        self._count = len(record.history)
        self._twins: dict[_Key, list[int]] = {}  # the rows of each design at each level

    def take(self, given: Entry, ids: Sequence[int | None] | None = None) -> Receipt:
        """`given` comes from `measured`. A result without an id is known by its design."""
        ids = [None] * len(given.X) if ids is None else ids
        receipt, rows = Receipt(), _rows_of(given)
        keys = self._keys(given.X, [row.level for row in rows])
        for place, row in enumerate(ids):
            if row is not None:
                self._enter(place, row, rows[place], receipt, by_id=True)
        self._index(keys if None in ids else [])
        for place in (place for place, row in enumerate(ids) if row is None):
            twins = self._twins.setdefault(keys[place], [])
            if (row := self._row_for(rows[place], twins)) is None:
                row, self._count = self._count, self._count + 1
                twins.append(row)
            self._enter(place, row, rows[place], receipt, by_id=False)
        receipt.taken.sort()
        receipt.outside = {
            place: why
            for place in receipt.taken
            if (why := self._changed[receipt.ids[place]].outside)
        }
        for place in receipt.taken:
            changed = self._changed[receipt.ids[place]]
            receipt.incomplete += [place] * bool(changed.failure and changed.has_result)
        receipt.facts += self._entries()
        if not self._schema.noisy:
            self._index(keys)
            disputed = {key for key in set(keys) if self._is_disputed(self._twins.get(key, []))}
            receipt.disagreeing = [place for place in receipt.taken if keys[place] in disputed]
        if receipt.disagreeing and DISAGREEING not in self._record.notes:
            receipt.facts.append(Note(DISAGREEING))
        return receipt

    def _keys(self, X: Array, levels: list[int]) -> list[_Key]:
        return list(zip(fingerprints(self._schema.space.to_unit(X)), levels, strict=True))

    def _levels(self, rows: Rows) -> list[int]:
        levels = self._history.levels[rows]
        return np.where(levels == self._history.last, LAST, levels).tolist()

    def _index(self, wanted: list[_Key]) -> None:
        """Find the rows of these designs, as they are now."""
        self._twins = {key: [] for key in wanted}
        if wanted:
            designs = np.empty((self._count, self._schema.space.width))
            designs[: len(self._history)] = self._history.designs
            levels = self._levels(ALL) + [LAST] * (self._count - len(self._history))
            for row, changed in self._changed.items():
                designs[row], levels[row] = changed.X, changed.level
            for row, key in enumerate(self._keys(designs, levels)):
                is_lost = row not in self._changed and self._history.status_at(row) == DAMAGED
                if key in self._twins and not is_lost:
                    self._twins[key].append(row)

    def _at(self, row: int) -> _Row:
        if row in self._changed:
            return self._changed[row]
        history = self._history
        numbers = history.designs[row].tolist(), history.readings[row].tolist()
        (level,) = self._levels(slice(row, row + 1))
        return _Row(*numbers, history.failures.get(row), None, history.outside.get(row), level)

    def _row_for(self, new: _Row, twins: list[int]) -> int | None:
        """The row that this result repeats, fills or replaces. None if it needs its own."""
        is_noisy = self._schema.noisy
        rows = {row: self._at(row) for row in twins if not (is_noisy and row in self._counted)}
        results = [row for row, old in rows.items() if old.has_result]
        failed = [row for row, old in rows.items() if old.failure and old.failure.is_fault]
        waiting = [row for row, old in rows.items() if old.is_open]
        if not new.has_result:
            return next(iter(failed + waiting + ([] if is_noisy else results)), None)
        fitting = [row for row in results if not _differing(rows[row].values, new.values)]
        fitting += waiting
        if not is_noisy:
            # That a design was once said to fail means nothing beside its result.
            fitting += [row for row in failed if self._is_given(row)]
            if self._replaces and len(results) == 1 and results[0] not in self._counted:
                fitting += results
        return next(iter(fitting), None)

    def _is_given(self, row: int) -> bool:
        return row >= len(self._history) or self._history.entry_at(row).operator == GIVEN

    def _enter(self, place: int, row: int, new: _Row, receipt: Receipt, by_id: bool) -> None:
        is_new = row >= len(self._history) and row not in self._changed
        try:
            merged = new if is_new else self._merged(row, new, by_id)
        except _Conflict as conflict:
            receipt.faults[place] = str(conflict)
            return
        receipt.ids[place] = row
        self._counted.add(row)
        if merged:
            self._changed[row] = merged
            receipt.taken.append(place)

    def _merged(self, row: int, new: _Row, by_id: bool) -> _Row | None:
        """What the row becomes, or None if it stays as it is."""
        old = self._at(row)
        kept = self._history.outputs_at(row) if old.outputs is None else old.outputs
        outputs = kept | (new.outputs or {})
        if (fidelity := self._schema.fidelity) and old.level != new.level and not old.is_lost:
            asked, told = (fidelity.levels[it.level] for it in (old, new))
            raise _Conflict(f"id {row} is for {fidelity.name} = {asked}, not {told}")
        if old.is_open:
            return replace(new, outputs=outputs)
        if not _differing(old.X, new.X):
            new = replace(new, outside=old.outside)  # which an earlier problem may have decided
        if self._replaces and row not in self._changed:
            is_part = new.failure and new.has_result and old.has_result
            return self._filled(replace(new, outputs=outputs), old) if is_part else new
        if by_id:
            self._refuse_conflict(row, old, new)
        elif old.has_result != new.has_result:
            return new if new.has_result else None
        pairs = list(zip(old.values, new.values, strict=True))
        fills_gaps = any(math.isnan(before) and math.isfinite(now) for before, now in pairs)
        is_ingredient = not (outputs.keys() - kept.keys()).isdisjoint(self._schema.ingredients)
        if fills_gaps or is_ingredient:
            return self._filled(replace(old, outputs=outputs), new)
        return replace(old, outputs=outputs) if outputs.keys() - kept.keys() else None

    def _filled(self, row: _Row, other: _Row) -> _Row:
        """With the other's values where it has none."""
        values = np.where(np.isnan(row.values), other.values, row.values)
        outputs = [dict(row.outputs or {})]
        work_out(self._schema, np.array([row.X]), values[None], outputs)
        failure = (
            gaps(self._schema, values[None], outputs).get(0) if row.has_result else row.failure
        )
        return replace(row, values=values.tolist(), failure=failure, outputs=outputs[0])

    def _refuse_conflict(self, row: int, old: _Row, new: _Row) -> None:
        if old.failure and old.failure.status == WITHDRAWN:
            raise _Conflict(f"id {row} is already withdrawn")
        if old.has_result != new.has_result:
            state = "already has a result" if old.has_result else "is already recorded as failed"
            raise _Conflict(f"id {row} {state}")
        kept = self._history.outputs_at(row) if old.outputs is None else old.outputs
        for name in self._schema.measured:
            was, now = kept.get(name), (new.outputs or {}).get(name)
            if isinstance(was, float) and isinstance(now, float) and _differing([was], [now]):
                raise _Conflict(f"id {row} already has {name} = {was:.12g}, not {now:.12g}")
        for place in _differing(old.values, new.values):
            name, pair = self._schema.outputs[place], (old.values[place], new.values[place])
            if margin := self._schema.margins.get(name):
                name, pair = margin.output, (margin.output_at(pair[0]), margin.output_at(pair[1]))
            raise _Conflict(f"id {row} already has {name} = {pair[0]:.12g}, not {pair[1]:.12g}")
        if _differing(old.X, new.X):
            raise _Conflict(f"id {row} is already recorded with another design")

    def _is_disputed(self, twins: list[int]) -> bool:
        results = [it.values for it in map(self._at, twins) if it.has_result]
        return any(_differing(results[0], other) for other in results[1:])

    def _entries(self) -> list[Entry]:
        history, entries = self._history, []
        for row in sorted(row for row in self._changed if row < len(history)):
            old, new = history.entry_at(row), _entry_of([self._changed[row]])
            finished = clock(self._record) if history.status_at(row) == PENDING else old.finished
            new = replace(new, island=old.island, operator=old.operator, row=row)
            entries.append(replace(new, started=old.started, finished=finished))
        added = [self._changed[row] for row in range(len(history), self._count)]
        return [*entries, _entry_of(added)] if added else entries


def _rows_of(entry: Entry) -> list[_Row]:
    outputs = entry.outputs or [{}] * len(entry.X)
    parts = zip(entry.X.tolist(), entry.values.tolist(), outputs, strict=True)
    return [
        _Row(
            x,
            values,
            entry.failures.get(at),
            kept,
            entry.outside.get(at),
            entry.levels.get(at, LAST),
        )
        for at, (x, values, kept) in enumerate(parts)
    ]


def _entry_of(rows: list[_Row]) -> Entry:
    X, values = np.array([row.X for row in rows]), np.array([row.values for row in rows])
    failures = {place: row.failure for place, row in enumerate(rows) if row.failure}
    outside = {place: row.outside for place, row in enumerate(rows) if row.outside}
    outputs = [row.outputs or {} for row in rows] if any(row.outputs for row in rows) else None
    levels = {place: row.level for place, row in enumerate(rows) if row.level != LAST}
    parts = X, values, failures, START, GIVEN, TOLD, 0.0, 0.0, outputs
    return Entry(*parts, outside=outside, levels=levels)


def _differing(old: list[float], new: list[float]) -> list[int]:
    """Where both have a number, and not the same to a little less than a spreadsheet's digits."""
    return [
        place
        for place, pair in enumerate(zip(old, new, strict=True))
        if all(map(math.isfinite, pair)) and not math.isclose(*pair, rel_tol=1e-12)
    ]
