"""Every evaluation of a run, as users read it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from islands.record.history import OK, HistoryTable
from localsearch.parts.points import Array


@dataclass(frozen=True)
class Evaluation:
    """One call of the function, in the user's units and signs.

    `status` is "ok", "incomplete" (it was told in part),
    "error" (it raised), "invalid" (it returned NaN or the wrong shape),
    "timeout", "crashed" (its process died), "lost" (its node did), "cancelled" (the run was
    stopped) or "withdrawn" (it was taken back). The last two cost no budget.
    A design that an `Optimizer` has handed out is "pending" until it is told.
    A row whose record in the journal cannot be read is "damaged", and has no design.
    Times are seconds of the run; the inline backend's are simulated.
    """

    x: Array
    f: Array
    g: Array
    h: Array
    parameter: float | None
    feasible: bool
    status: str
    cause: str | None
    details: str | None  # such as the traceback
    island: str
    operator: str
    worker: str
    started: float
    finished: float
    outputs: dict[str, Any] = field(default_factory=dict)  # what else the function returned
    fidelity: Any = None  # its level. Only a result of the last is ever feasible
    cost: float = 1.0  # what it took of the budget


class History(Sequence[Evaluation]):
    """A sequence of `Evaluation`s. Each field is also a column: `history.F`, `history.status`."""

    def __init__(self, table: HistoryTable) -> None:
        self._table, self._schema = table, table.schema

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<History of {len(self):,} evaluations>"

    def __iter__(self) -> Iterator[Evaluation]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, row: int) -> Evaluation: ...
    @overload
    def __getitem__(self, row: slice) -> list[Evaluation]: ...
    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[index] for index in range(len(self))[row]]
        row, table = range(len(self))[row], self._table
        only = slice(row, row + 1)
        f, g, h = (part[0] for part in self._schema.split(table.readings[only]))
        status, text = table.failures.get(row, (OK, ""))
        cause, _, details = text.partition("\n")
        parameter, fidelity = table.parameter(only), self._schema.fidelity
        return Evaluation(
            x=self._schema.space.table(table.designs[only])[0],
            f=f,
            g=g,
            h=h,
            parameter=None if parameter is None else float(parameter[0]),
            feasible=bool(table.outcomes(only).feasible[0]),
            status=status,
            cause=cause or None,
            details=details or None,
            island=table.labels[table.column("island")[row]],
            operator=table.labels[table.column("operator")[row]],
            worker=table.labels[table.column("worker")[row]],
            started=float(table.started[row]),
            finished=float(table.finished[row]),
            outputs=table.outputs_at(row),
            fidelity=fidelity.levels[table.level_at(row)] if fidelity else None,
            cost=table.cost_at(row),
        )

    @property
    def X(self) -> Array:
        return self._schema.space.table(self._table.designs)

    @property
    def F(self) -> Array:
        return self._schema.split(self._table.readings)[0]

    @property
    def G(self) -> Array:
        return self._schema.split(self._table.readings)[1]

    @property
    def H(self) -> Array:
        return self._schema.split(self._table.readings)[2]

    @property
    def parameter(self) -> Array | None:
        return self._table.parameter()

    @property
    def fidelity(self) -> Array | None:
        fidelity = self._schema.fidelity
        return np.array(fidelity.levels)[self._table.levels] if fidelity else None

    @property
    def cost(self) -> Array:
        return self._table.cost

    @property
    def feasible(self) -> Array:
        return self._table.feasible

    @property
    def status(self) -> Array:
        return self._table.status

    @property
    def cause(self) -> Array:
        return self._table.causes()

    @property
    def island(self) -> Array:
        return self._table.island

    @property
    def operator(self) -> Array:
        return self._table.operator

    @property
    def worker(self) -> Array:
        return self._table.worker

    @property
    def started(self) -> Array:
        return self._table.started.copy()

    @property
    def finished(self) -> Array:
        return self._table.finished.copy()

    @property
    def outputs(self) -> dict[str, Array]:
        return self._table.outputs()


def table_of(history: History) -> HistoryTable:
    """What a `History` wraps, for the package's own use."""
    return history._table  # noqa: SLF001
