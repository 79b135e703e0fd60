"""What the coordinator gives to workers, and what they and the backends tell it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islands.problem.fidelity import LAST
from islands.problem.returns import Outputs
from islands.record.history import Failure
from islands.search.levels.stopping import StoppingRule
from islands.search.messages import Reply, Step
from localsearch.parts.points import Array

NOBODY = -1  # the island of evaluations that belong to all


@dataclass(slots=True)
class Batch:
    """Designs to evaluate, in stored form, with their keys from the duplicate filter."""

    X: Array
    keys: list[int]
    operator: str
    # Of the island's proposal that they come from, if any.
    ticket: int = 0
    places: Array = field(default_factory=lambda: np.empty(0, int))
    label: str = ""  # the island that proposed them, if that was in an earlier session
    level: int = LAST

    @property
    def size(self) -> int:
        return len(self.X)

    def part(self, rows: slice) -> "Batch":
        X, keys, places = self.X[rows], self.keys[rows], self.places[rows]
        return Batch(X, keys, self.operator, self.ticket, places, self.label, self.level)


@dataclass(slots=True)
class Work:
    """What a task does: it evaluates designs, or else takes steps of local searches."""

    batches: list[Batch] = field(default_factory=list)
    steppers: list[Any] = field(default_factory=list)
    first: int = 0  # the number of its first design, by which a user knows it while it is under way
    cost: float = 1  # of each call, at most
    stopping: StoppingRule | None = None  # for a function that yields

    @property
    def calls(self) -> int:
        return sum(batch.size for batch in self.batches)


@dataclass(slots=True)
class Started:
    """A worker is about to call the function."""

    batch: int
    X: Array


@dataclass(slots=True)
class Evaluated:
    batch: int
    X: Array
    values: Array
    failures: dict[int, Failure]  # by row
    seconds: float  # NaN if the worker did not live to measure it
    finished: float = np.nan  # by the worker's clock
    outputs: list[Outputs] | None = None
    is_misshapen: bool = False  # the function returned another form than the problem declares
    notes: tuple[str, ...] = ()  # on what it returned and is not kept
    outside: dict[int, str] = field(default_factory=dict)  # as in an `Entry`, of told designs
    level: int = LAST
    # Of a function that yields: the values at earlier levels, and the seconds up to each level.
    passed: dict[int, list[float]] = field(default_factory=dict)
    laps: list[float] = field(default_factory=list)


Report = Started | Evaluated | Step


@dataclass(slots=True)
class ActorDied:
    """A request went unanswered because the island, or the archive before it, is gone."""

    island: int
    cause: str
    was_archive: bool = False
    is_guests_fault: bool = False  # so that starting it again would not help


@dataclass(slots=True)
class Reported:
    task: int
    worker: str
    reports: list[Report]


@dataclass(slots=True)
class TaskEnded:
    task: int
    failure: Failure | None = None  # of the evaluation under way
    complete: bool = True  # False if the worker may have made calls that it never reported


@dataclass(slots=True)
class Notice:
    """Something for the run's notes."""

    text: str


Event = Reply | ActorDied | Reported | TaskEnded | Notice
