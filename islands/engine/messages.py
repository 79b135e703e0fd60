"""What workers and backends tell the coordinator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.problem.returns import Outputs
from islands.record.history import Failure
from islands.search.messages import Reply
from localsearch.parts.points import Array

NOBODY = -1  # the island of evaluations that belong to all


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
    failures: dict[int, Failure]  # by row
    seconds: float  # NaN if the worker did not live to measure it
    finished: float = np.nan  # by the worker's clock
    outputs: list[Outputs] | None = None
    is_misshapen: bool = False  # the function returned another form than the problem declares
    notes: tuple[str, ...] = ()  # on what it returned and is not kept


@dataclass(slots=True)
class SearchEnded:
    job: int
    outcome: Any = None
    wanted: Array | None = None  # it paused for this design, which may not be new
    error: str | None = None


Report = Started | Evaluated | SearchEnded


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
    failure: Failure | None = None  # of the evaluation under way
    complete: bool = True  # False if the worker may have made calls that it never reported


@dataclass(slots=True)
class Notice:
    """Something for the run's notes."""

    text: str


Event = Reply | ActorDied | Reported | TaskEnded | Notice
