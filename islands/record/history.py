"""Every evaluation of a run, in the order of arrival."""

import sys
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from islands.problem import accepted
from islands.problem.fidelity import LAST
from islands.problem.returns import Outputs
from islands.problem.schema import Schema
from localsearch.parts.points import Array, Points

OK = "ok"
CANCELLED = "cancelled"  # a call that was cut off, whose design is still to be evaluated
WITHDRAWN = "withdrawn"  # a design that was taken back
PENDING = "pending"  # a design that was handed out, whose result may still come
INCOMPLETE = "incomplete"  # a result whose other values may still come
DAMAGED = "damaged"  # a row whose record was lost, which keeps the place of its id
UNTRIED = CANCELLED, WITHDRAWN, PENDING, DAMAGED  # such a row says nothing of its design
GIVEN = "given"  # the operator of results that the user supplied, which cost no call
START = "start"  # stands for an island, for the designs that a run begins with
TOLD = "outside"  # stands for the worker of results that are told
DESIGN = "design"  # the operator of the space-filling start
INITIAL = "initial"  # the operator of the user's own designs
FINISH = "finish"  # the operator of a design that is evaluated again at the last level
COMPARE = "compare"  # and at a cheaper one, to see how far that can be trusted
CONFIRM = "confirm"  # the island and the operator of a noisy design's repeats

Rows = slice | Array
ALL = slice(None)


def label_of(islands: list[str], island: int, operator: str) -> str:
    """What a result is recorded under. One that belongs to no island has a negative number."""
    if island >= 0:
        return islands[island]
    return CONFIRM if operator == CONFIRM else START


class Failure(NamedTuple):
    """Why an evaluation has no result."""

    status: str
    text: str  # the cause on one line, with any details below it

    @property
    def cause(self) -> str:
        return self.text.partition("\n")[0]

    @property
    def is_fault(self) -> bool:
        return self.status not in UNTRIED and self.status != INCOMPLETE


STOPPED = Failure(CANCELLED, "the run was stopped")
TAKEN_BACK = Failure(WITHDRAWN, "it was taken back")


@dataclass(frozen=True, slots=True)
class Entry:
    """Evaluations that arrived together, as the journal stores them."""

    X: Array
    values: Array
    failures: dict[int, Failure]  # by row
    island: str
    operator: str
    worker: str
    started: float
    finished: float
    # By row, what it takes of the budget, where that is not one call.
    costs: dict[int, float] = field(default_factory=dict, kw_only=True)
    # By row, the index of its level, where that is not the last.
    levels: dict[int, int] = field(default_factory=dict, kw_only=True)
    # By level, what the function yielded on the way to this one result.
    passed: dict[int, list[float]] = field(default_factory=dict, kw_only=True)
    job: int | None = field(default=None, kw_only=True)  # the number of the `Job` that it ends
    outputs: list[Outputs] | None = None
    row: int | None = None  # the row that this one result fills, if it was handed out earlier
    # By row, the bound or rule that keeps a result off the front.
    outside: dict[int, str] = field(default_factory=dict)

    def part(self, rows: list[int]) -> "Entry":
        by_row: dict[str, Any] = {}
        for name in "failures", "outside", "costs", "levels":
            whole = getattr(self, name)
            by_row[name] = {new: whole[old] for new, old in enumerate(rows) if old in whole}
        outputs = self.outputs and [self.outputs[row] for row in rows]
        return replace(self, X=self.X[rows], values=self.values[rows], outputs=outputs, **by_row)

    def at_level(self, level: int, last: int) -> "Entry":
        """`last` is the index of the problem's last level."""
        if level in (LAST, last):
            return self
        return replace(self, levels=dict.fromkeys(range(len(self.X)), level))

    def priced(self) -> "Entry":
        """With no cost for the rows that were cancelled or withdrawn."""
        free = [row for row, it in self.failures.items() if it.status in (CANCELLED, WITHDRAWN)]
        return replace(self, costs=dict.fromkeys(free, 0.0)) if free else self


class HistoryTable:
    """The evaluations as named columns. They are views, to be read and not written or kept.

    Attributes:
        failures: By row, for the evaluations that have no result.
        outside: By row, what is wrong with a measured design that lies beyond the bounds or the
            rules. It is not feasible, whatever its values.
        costs, passed: By row, as in an `Entry`.
        prices: The cost of each level. One that is still to be timed costs as much as the last.
        last: The index of the last level.
        labels: The text that the codes of islands, operators and workers stand for.
        ceilings: The worst value of any interest in each minimised objective.
    """

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.failures: dict[int, Failure] = {}
        self.outside: dict[int, str] = {}
        self.costs: dict[int, float] = {}
        self.passed: dict[int, dict[int, list[float]]] = {}
        fidelity = schema.fidelity
        self.last = len(fidelity.levels) - 1 if fidelity else 0
        self.prices: list[float] = list(fidelity and fidelity.costs or [1] * (self.last + 1))
        self.labels: list[str] = []
        self._codes: dict[str, int] = {}
        self.ceilings: Array = np.full(len(schema.objectives), np.inf)
        self._count = 0
        self._outputs: dict[str, Array] = {}
        self.first_unkept = ""  # of the further outputs that came after the most that are kept
        self._columns: dict[str, Array] = {
            "designs": np.empty((0, schema.space.width)),
            "values": np.empty((0, len(schema.outputs))),
            **{name: np.empty(0) for name in ("started", "finished")},
            **{name: np.empty(0, np.int32) for name in ("island", "operator", "worker")},
        }
        if fidelity:
            self._columns |= {"readings": self._columns["values"], "levels": np.empty(0, int)}

    def share(self, other: "HistoryTable", count: int) -> None:
        """Stand for another table's first rows, for reading only."""
        vars(self).update(vars(other))
        self.failures = {row: failure for row, failure in other.failures.items() if row < count}
        self._count = count

    def copy(self) -> "HistoryTable":
        """A table that can grow apart from this one. Reserved room is not copied."""
        columns = [*self._columns.values(), *self._outputs.values()]
        ready = {id(column): column[: self._count].copy() for column in columns}
        return deepcopy(self, {id(self.schema): self.schema, **ready})

    def __len__(self) -> int:
        return self._count

    def reserve(self, rows: int) -> None:
        """Make room, which takes no memory until it is written to."""
        for columns in (self._columns, self._outputs):
            for name, old in columns.items():
                if rows > len(old):
                    grown = columns[name] = np.empty((rows, *old.shape[1:]), old.dtype)
                    grown[: len(old)] = old

    def append(self, entry: Entry) -> None:
        if entry.row is None:
            first, self._count = self._count, self._count + len(entry.X)
        else:
            first = entry.row
            self.failures.pop(first, None)
            self.outside.pop(first, None)
            self.costs.pop(first, None)
        rows, columns = slice(first, first + len(entry.X)), self._columns
        if self._count > len(columns["designs"]):
            self.reserve(self._count * 3 // 2 + 64)
        columns["designs"][rows], columns["values"][rows] = entry.X, entry.values
        if self.last:
            columns["readings"][rows], columns["levels"][rows] = entry.values, self.last
            for row, level in entry.levels.items():
                columns["values"][first + row], columns["levels"][first + row] = np.nan, level
            if entry.passed:
                self.passed[first] = entry.passed
        columns["started"][rows], columns["finished"][rows] = entry.started, entry.finished
        for name in ("island", "operator", "worker"):
            columns[name][rows] = self._code(getattr(entry, name))
        for row, (status, text) in entry.failures.items():
            # A simulator tends to fail with the same long traceback every time.
            self.failures[first + row] = Failure(status, sys.intern(text))
        for row, why in entry.outside.items():
            self.outside[first + row] = why
        for row, cost in entry.costs.items():
            self.costs[first + row] = cost
        for column in self._outputs.values():
            column[rows] = np.nan
        for row, outputs in enumerate(entry.outputs or (), first):
            for name, value in outputs.items():
                self._keep(row, name, value)

    def skip_to(self, count: int) -> None:
        """Have this many rows at least. Those that are added stand for rows that were lost."""
        if (lost := count - self._count) > 0:
            space = self.schema.space
            X = np.full((lost, space.width), np.nan)
            X[:, space.chosen :] = 0  # every row belongs to some value of a parameter
            values = np.full((lost, len(self.schema.outputs)), np.nan)
            failure = Failure(DAMAGED, "its record in the journal cannot be read")
            failures = dict.fromkeys(range(lost), failure)
            self.append(Entry(X, values, failures, START, DAMAGED, "", 0.0, 0.0))

    def _keep(self, row: int, name: str, value: float | str) -> None:
        if name not in self._outputs:
            if len(self._outputs) >= accepted.KEPT_OUTPUTS:
                self.first_unkept = self.first_unkept or name
                return
            self._outputs[name] = np.full(len(self._columns["designs"]), np.nan)
        if isinstance(value, str) and self._outputs[name].dtype != object:
            self._outputs[name] = self._outputs[name].astype(object)
        self._outputs[name][row] = value

    def outputs(self, rows: Rows = ALL) -> dict[str, Array]:
        """Copies of the further outputs by name. A missing one is NaN, or None among text."""
        found = {name: column[: self._count][rows].copy() for name, column in self._outputs.items()}
        for column in found.values():
            if column.dtype == object:
                column[column != column] = None
        # Where a limited output was not kept, its margin still says what it was.
        for name, margin in self.schema.margins.items():
            if margin.output not in self.schema.outputs + self.schema.space.names:
                implied = margin.output_at(self.readings[rows, self.schema.outputs.index(name)])
                kept = found.get(margin.output, implied)
                found[margin.output] = np.where(kept != kept, implied, kept)
        return found

    def outputs_at(self, row: int) -> Outputs:
        cells = {name: it.tolist()[0] for name, it in self.outputs(slice(row, row + 1)).items()}
        return {name: cell for name, cell in cells.items() if cell is not None and cell == cell}

    def rows_with(self, *statuses: str) -> Array:
        rows = [row for row, failure in self.failures.items() if failure.status in statuses]
        return np.array(sorted(rows), int)

    def entry_at(self, row: int) -> Entry:
        """An entry that would put this row back as it is."""
        island, operator, worker = (
            self.labels[self.column(name)[row]] for name in ("island", "operator", "worker")
        )
        failures = {0: self.failures[row]} if row in self.failures else {}
        outside = {0: self.outside[row]} if row in self.outside else {}
        parts = self.designs[[row]], self.readings[[row]], failures, island, operator, worker
        times = float(self.started[row]), float(self.finished[row])
        costs = {0: self.costs[row]} if row in self.costs else {}
        entry = Entry(*parts, *times, [self.outputs_at(row)], row, outside, costs=costs)
        return entry.at_level(self.level_at(row), self.last) if self.last else entry

    def level_at(self, row: int) -> int:
        return int(self.column("levels")[row]) if self.last else 0

    @property
    def has_measurements(self) -> bool:
        """Whether any design was given or told, and so need not be one that we would propose."""
        return GIVEN in self._codes or TOLD in self._codes

    def cost_at(self, row: int) -> float:
        is_given = self.labels[self.column("operator")[row]] == GIVEN
        is_free = is_given or row in self.costs or self.status_at(row) == PENDING
        return 0.0 if is_free else float(self.prices[self.level_at(row)])

    def cheap_rows(self) -> Array:
        return np.flatnonzero(self.levels < self.last)

    def has_operator(self, name: str, rows: Rows = ALL) -> Array:
        return self.column("operator")[rows] == self._codes.get(name, -1)

    def status_at(self, row: int) -> str:
        return self.failures[row].status if row in self.failures else OK

    def is_tried(self, row: int) -> bool:
        return self.status_at(row) not in UNTRIED

    def is_outside(self, rows: Rows = ALL) -> Array:
        ids = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else rows
        return np.isin(ids, list(self.outside)) if self.outside else np.zeros(len(ids), bool)

    def failed_rows(self) -> Array:
        """One that was cancelled or withdrawn, or is pending, has not failed."""
        return np.array([row for row, it in self.failures.items() if it.is_fault], int)

    def contends(self, rows: Array) -> Array:
        """Whether each row may be on the front."""
        return self.outcomes(rows).feasible

    def _code(self, label: str) -> int:
        if label not in self._codes:
            self._codes[label] = len(self.labels)
            self.labels.append(label)
        return self._codes[label]

    def column(self, name: str) -> Array:
        """As it is stored: islands, operators and workers are indices into `labels`."""
        return self._columns[name][: self._count]

    def _texts(self, name: str) -> Array:
        return np.array(self.labels, object)[self.column(name)]

    @property
    def designs(self) -> Array:
        """In their stored form."""
        return self.column("designs")

    @property
    def values(self) -> Array:
        """Objectives, inequalities and equalities, in the user's units and signs.

        They are the truth, and so NaN in a row of a cheaper level, which then proves nothing.
        """
        return self.column("values")

    @property
    def readings(self) -> Array:
        """The values at each row's own level."""
        return self.column("readings") if self.last else self.values

    @property
    def levels(self) -> Array:
        """The index of each row's level."""
        return self.column("levels") if self.last else np.zeros(len(self), int)

    @property
    def cost(self) -> Array:
        """What each row took of the budget. Given, pending and withdrawn ones took nothing."""
        cost = np.array(self.prices, float)[self.levels]
        cost[self.has_operator(GIVEN)] = 0
        cost[[*self.rows_with(PENDING), *self.costs]] = 0
        return cost

    @property
    def started(self) -> Array:
        return self.column("started")

    @property
    def finished(self) -> Array:
        return self.column("finished")

    @property
    def island(self) -> Array:
        return self._texts("island")

    @property
    def operator(self) -> Array:
        return self._texts("operator")

    @property
    def worker(self) -> Array:
        return self._texts("worker")

    @property
    def feasible(self) -> Array:
        return self.outcomes().feasible

    @property
    def status(self) -> Array:
        column = np.full(len(self), OK, object)
        for row, failure in self.failures.items():
            column[row] = failure.status
        return column

    def causes(self, otherwise: str | None = None) -> Array:
        column = np.full(len(self), otherwise, object)
        for row, failure in self.failures.items():
            column[row] = failure.cause
        return column

    def points(self, rows: Rows = ALL) -> Points:
        """As algorithms see them: in the unit box, and minimised."""
        return self._barring(self.schema.points(self.designs[rows], self.values[rows]), rows)

    def outcomes(self, rows: Rows = ALL) -> Points:
        """`points` without the designs, which can be large."""
        return self._barring(self.schema.outcomes(self.values[rows]), rows)

    def _barring(self, points: Points, rows: Rows) -> Points:
        if self.outside:
            points.violation[self.is_outside(rows)] = np.inf
        return points

    def slices(self, rows: Rows = ALL) -> Array:
        """The index of each row's parameter value; all 0 without a parameter."""
        return self.schema.space.slice_of(self.designs[:, -1:][rows])

    def parameter(self, rows: Rows = ALL) -> Array | None:
        parameter = self.schema.space.parameter
        return np.array(parameter.values)[self.slices(rows)] if parameter else None
