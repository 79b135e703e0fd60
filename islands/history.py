"""Every evaluation of a run, in the order of arrival."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from islands.schema import Schema
from localsearch.points import Array, Points

OK = "ok"
CANCELLED = "cancelled"
GIVEN = "given"  # the operator of results that the user supplied, which cost no call


@dataclass(frozen=True)
class Evaluation:
    """One call of the function, in the user's units and signs.

    `status` is "ok", "error" (it raised), "invalid" (it returned NaN or the wrong shape),
    "timeout", "crashed" (its process died), "lost" (its node did) or "cancelled" (the run was
    stopped). Times are seconds of the run; the inline backend's are simulated.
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


@dataclass(frozen=True, slots=True)
class Entry:
    """Evaluations that arrived together, as the journal stores them."""

    X: Array
    values: Array
    failures: dict[int, tuple[str, str]]  # row -> status, and the cause with details below it
    island: str
    operator: str
    worker: str
    started: float
    finished: float


class History(Sequence[Evaluation]):
    """A sequence of `Evaluation`s. Each field is also a column: `history.F`, `history.status`."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._count = 0
        self._designs = np.empty((0, schema.space.width))
        self._values = np.empty((0, len(schema.outputs)))
        self._times = np.empty((0, 2))
        self._labels = np.empty((0, 3), np.int32)
        self._codes: dict[str, int] = {}
        self._failures: dict[int, tuple[str, str]] = {}

    def _reserve(self, rows: int) -> None:
        """Make room, which takes no memory until it is written to."""
        for name in ("_designs", "_values", "_times", "_labels") if rows > len(self._times) else ():
            old = getattr(self, name)
            grown = np.empty((rows, old.shape[1]), old.dtype)
            grown[: len(old)] = old
            setattr(self, name, grown)

    def _append(self, entry: Entry) -> None:
        first, self._count = self._count, self._count + len(entry.X)
        if self._count > len(self._times):
            self._reserve(self._count * 3 // 2 + 64)
        rows, codes = slice(first, self._count), self._codes
        self._designs[rows], self._values[rows] = entry.X, entry.values
        self._times[rows] = entry.started, entry.finished
        labels = entry.island, entry.operator, entry.worker
        self._labels[rows] = [codes.setdefault(label, len(codes)) for label in labels]
        for row, (status, text) in entry.failures.items():
            # A simulator tends to fail with the same long traceback every time.
            self._failures[first + row] = status, sys.intern(text)

    def _stored(self, rows: slice | Array = slice(None)) -> tuple[Array, Array]:
        """Designs in their stored form, and all their values."""
        return self._designs[: self._count][rows], self._values[: self._count][rows]

    def _points(self, rows: slice | Array = slice(None)) -> Points:
        return self._schema.points(*self._stored(rows))

    def __len__(self) -> int:
        return self._count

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
        row, space = range(len(self))[row], self._schema.space
        X, values = self._stored(slice(row, row + 1))
        f, g, h = (part[0] for part in self._split(values))
        status, text = self._failures.get(row, (OK, ""))
        cause, _, details = text.partition("\n")
        names = list(self._codes)
        island, operator, worker = (names[code] for code in self._labels[row])
        started, finished = self._times[row].tolist()
        parameter = space.parameter.values[int(X[0, -1])] if space.parameter else None
        feasible = bool(self._schema.outcomes(values).feasible[0])
        outcome = status, cause or None, details or None
        origin = island, operator, worker, started, finished
        return Evaluation(space.table(X)[0], f, g, h, parameter, feasible, *outcome, *origin)

    def _split(self, values: Array) -> list[Array]:
        ends = np.cumsum([len(self._schema.objectives), len(self._schema.inequalities)])
        return [part.copy() for part in np.split(values, ends, axis=1)]

    def _label(self, column: int) -> Array:
        return np.array(list(self._codes), object)[self._labels[: self._count, column]]

    def _failure(self, part: int, otherwise: str | None) -> Array:
        column = np.full(len(self), otherwise, object)
        for row, failure in self._failures.items():
            column[row] = failure[part].partition("\n")[0]
        return column

    @property
    def X(self) -> Array:
        return self._schema.space.table(self._stored()[0])

    @property
    def F(self) -> Array:
        return self._split(self._stored()[1])[0]

    @property
    def G(self) -> Array:
        return self._split(self._stored()[1])[1]

    @property
    def H(self) -> Array:
        return self._split(self._stored()[1])[2]

    @property
    def parameter(self) -> Array | None:
        space = self._schema.space
        slices = space.slice_of(self._stored()[0])
        return np.array(space.parameter.values)[slices] if space.parameter else None

    @property
    def feasible(self) -> Array:
        return self._schema.outcomes(self._stored()[1]).feasible

    @property
    def status(self) -> Array:
        return self._failure(0, OK)

    @property
    def cause(self) -> Array:
        return self._failure(1, None)

    @property
    def island(self) -> Array:
        return self._label(0)

    @property
    def operator(self) -> Array:
        return self._label(1)

    @property
    def worker(self) -> Array:
        return self._label(2)

    @property
    def started(self) -> Array:
        return self._times[: self._count, 0].copy()

    @property
    def finished(self) -> Array:
        return self._times[: self._count, 1].copy()
