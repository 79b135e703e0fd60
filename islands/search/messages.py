"""What an island is told, and what it proposes in return."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from islands.search.under_way import Changes
from localsearch.parts.points import Array, Points


class GuestFault(Exception):
    """A guest raised an error, hung or broke the contract. The text goes on from "as ..."."""


@dataclass(slots=True)
class Proposal:
    """Points of the unit box. Each row gets one `Answer`."""

    X: Array
    operator: str
    ticket: int  # the island's own number for it
    may_move: bool = True  # a repeat goes to a free place nearby, and is not answered as it is
    follows_up: bool = False  # its search may want more points, once these are answered


@dataclass(slots=True)
class Answer:
    """The results of some rows of a proposal."""

    ticket: int
    places: Array  # the rows of the proposal
    points: Points | None  # None if they will never be run
    is_new: bool = True  # False if they cost nothing, as repeats of known designs


@dataclass(slots=True, eq=False)
class Results(Points):
    """What a host is told: evaluations, with the rows that it proposed for them."""

    asked: Array


@dataclass(slots=True)
class Step:
    """How far a local search came: to the points that it wants next, or else to its end."""

    ticket: int
    proposal: Proposal | None = None
    outcome: Any = None
    error: str | None = None
    memos: dict[Hashable, Any] = field(default_factory=dict)  # what `Evaluator.once` worked out


@dataclass(slots=True)
class Order:
    """Work for about one task."""

    operator: int  # 0 is the island's host, and others its adaptive refiners
    size: int
    is_follow_up: bool = False  # for searches that have their answers, and not for new work


@dataclass(slots=True)
class Request:
    """The news for an island, and the work that is wanted back."""

    news: Points  # the run's evaluations since the last request; without migration, its own
    common: Array  # rows of the news that every island takes in
    steps: list[Step]  # that workers have taken for its searches
    answers: list[Answer]
    under_way: Changes
    progress: float
    orders: list[Order]
    steps_in_tasks: bool = False  # workers take the steps of its searches
    seconds: float = math.inf  # of thought for each task, past which workers would wait
    is_last: bool = False  # the run ends, so rows that are still open will have no result


@dataclass(slots=True)
class Offer:
    """What an island has for an order. An empty one means that it waits for results."""

    proposals: list[Proposal] = field(default_factory=list)
    steppers: list[Any] = field(default_factory=list)  # each `Stepper` whose step a worker takes

    def __bool__(self) -> bool:
        return bool(self.proposals or self.steppers)


@dataclass(slots=True)
class Reply:
    """An island's offers, one for each order of a request."""

    island: int
    offers: list[Offer]
    migrants: int
    notes: list[str]
