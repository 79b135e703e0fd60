"""What the coordinator, the islands and the workers say to each other."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from localsearch.points import Array, Points

HOST = -1  # the ticket of a host's proposals, in place of a search's
NOBODY = -1  # the island of evaluations that belong to all
SEARCH_FAILED = "The local search {} failed: {}"


@dataclass(slots=True)
class Batch:
    """Points to evaluate: in the unit box from an island, in stored form once they have `keys`."""

    X: Array
    tags: Array
    operator: str
    ticket: int = HOST
    keys: list[int] | None = None  # the gate's fingerprints

    @property
    def size(self) -> int:
        return len(self.X)

    def part(self, rows: slice) -> "Batch":
        keys = self.keys and self.keys[rows]
        return Batch(self.X[rows], self.tags[rows], self.operator, self.ticket, keys)


@dataclass(slots=True)
class SearchJob:
    """A local search on its way to a worker."""

    search: Any  # a refiners.base.Search, which a worker that only evaluates need not import
    operator: str
    ticket: int
    size: int  # evaluations that it may still make
    fixed: Array = field(default_factory=lambda: np.empty(0))  # coordinates that it does not see
    answers: dict[int, Array] = field(default_factory=dict)  # values to replay, by fingerprint


Job = Batch | SearchJob


@dataclass(slots=True)
class Delivery:
    """Rows of the news that answer an island's own proposals or one of its searches."""

    ticket: int
    rows: Array
    tags: Array


@dataclass(slots=True)
class Request:
    """The coordinator's news for an island, and the work that it wants back."""

    news: Points  # every evaluation of the run since the last request
    common: Array  # rows of the news that every island takes in
    deliveries: list[Delivery]
    outcomes: list[tuple[int, Any]]  # of searches that have ended, by ticket
    pending: Array
    progress: float
    arms: list[int]  # one task for each: 0 is the host's turn, others an adaptive refiner's
    task_size: int
    aims_here: bool = False  # a search that can choose its point in the island is to do so


@dataclass(slots=True)
class Started:
    """A worker is about to call the function."""

    job: int
    X: Array


@dataclass(slots=True)
class Evaluated:
    job: int
    X: Array
    values: Array
    failures: dict[int, tuple[str, str]]  # row -> status and cause
    seconds: float  # NaN if the worker did not live to measure it
    finished: float = np.nan  # by the worker's clock


@dataclass(slots=True)
class SearchEnded:
    job: int
    outcome: Any = None
    wanted: Array | None = None  # it paused for this design, which may not be new
    error: str | None = None


Report = Started | Evaluated | SearchEnded


@dataclass(slots=True)
class Reply:
    """An island's answer to a request."""

    island: int
    tasks: list[list[Job]]
    migrants: int
    notes: list[str]


@dataclass(slots=True)
class ActorDied:
    """A request went unanswered because the island, or the archive before it, is gone."""

    island: int
    cause: str
    was_archive: bool = False


@dataclass(slots=True)
class Reported:
    task: int
    worker: str
    reports: list[Report]


@dataclass(slots=True)
class TaskEnded:
    task: int
    failure: tuple[str, str] | None = None  # status and cause for the evaluation under way
    complete: bool = True  # False if the worker may have made calls that it never reported


Event = Reply | ActorDied | Reported | TaskEnded
