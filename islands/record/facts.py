"""All that is known of a run: in memory while it goes on, and as read back from its journal."""

import math
import os
from collections import Counter
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from islands.problem.fidelity import LAST
from islands.problem.region import ceilings
from islands.problem.returns import TOO_MANY
from islands.problem.schema import Schema
from islands.record.history import DAMAGED, GIVEN, PENDING, Entry, HistoryTable

ASKING = "ask"  # the backend of a session whose results are told
QUEUED = "queue"  # the backend of a session whose evaluations are jobs


@dataclass(frozen=True)
class Session:
    """One call of `optimize` on a run, or the settings of an `Optimizer`."""

    began: float  # seconds since the epoch
    budget: int
    workers: int
    backend: str
    islands: list[str]
    epsilon: list[float] | None
    options: dict[str, Any]  # what else `islands resume` needs to carry on as before
    source: dict[str, Any] | None  # how the command line found the problem
    dependencies: dict[str, str] = field(default_factory=dict)  # of the results, by label


@dataclass(frozen=True, slots=True)
class Arrival:
    """Migrants reached an island when the history had `row` rows."""

    island: str
    row: int
    migrants: int


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Forfeit:
    """Budget that an earlier release gave up, for calls that a lost node may have made unseen."""

    calls: int


@dataclass(frozen=True)
class Job:
    """A design in a queue. It replaces any earlier record of its number, and an `Entry` ends it."""

    number: int
    design: list[float]  # in stored form
    island: str
    operator: str
    since: float  # seconds since the epoch
    name: str = ""  # of its folder, and in the queue. Each try has its own
    id: str = ""  # the queue's, once that is known
    tries: int = 1
    level: int = LAST


@dataclass(frozen=True)
class Steer:
    """The user's changes to the latest session."""

    budget: int | None = None
    workers: int | None = None
    added: list[list[float]] = field(default_factory=list)  # designs to evaluate, in stored form


@dataclass(frozen=True)
class Prices:
    """What each level costs, as timed so far. It holds for earlier results too."""

    costs: list[float]


@dataclass(frozen=True)
class Stop:
    reason: str
    seconds: float  # by the wall clock, of this session


Fact = Session | Entry | Arrival | Note | Forfeit | Job | Steer | Prices | Stop


@dataclass(eq=False)
class Record:
    schema: Schema
    sessions: list[Session] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    jobs: dict[int, Job] = field(default_factory=dict)  # those that have not ended, by number
    last_job: int = -1  # the highest number so far
    added: list[tuple[int, list[float]]] = field(default_factory=list)  # after so many rows
    evaluations: int = 0  # calls of the function, but for those cancelled or withdrawn
    failures: int = 0
    pending: int = 0  # designs that are handed out
    forfeited: int = 0
    seconds: float = 0.0  # by the wall clock, of the sessions that stopped
    stop_reason: str = "running"
    run_dir: str | None = None

    def __post_init__(self) -> None:
        self.history = HistoryTable(self.schema)
        self._cheap: Counter[int] = Counter()  # those of the `evaluations`, by level
        self.full_run_dir = self.run_dir and os.path.realpath(self.run_dir)

    def copy(self) -> "Record":
        """One that can grow apart from this one, without its notes and arrivals."""
        twin = copy(self)
        vars(twin).update(history=self.history.copy(), jobs=dict(self.jobs), arrivals=[], notes=[])
        vars(twin).update(_cheap=self._cheap.copy())
        return twin

    def add(self, fact: Fact) -> None:
        match fact:
            case Entry():
                self._enter(fact)
                if name := self.history.first_unkept:
                    self.add(Note(TOO_MANY.format(f"{name}, and any new name after it")))
            case Arrival():
                self.arrivals.append(fact)
            case Session():
                self.sessions.append(fact)
                self.history.ceilings = ceilings(fact.options.get("limits"), self.schema)
                self.stop_reason = "running"
            case Note() if fact.text not in self.notes:
                self.notes.append(fact.text)
            case Forfeit():
                self.forfeited += fact.calls
            case Job():
                self.jobs[fact.number], self.last_job = fact, max(self.last_job, fact.number)
            case Steer():
                self._steer(fact)
            case Prices():
                self.history.prices = fact.costs
            case Stop():
                self.stop_reason = fact.reason
                self.seconds += fact.seconds
        if self.sessions and self.sessions[-1].backend == ASKING:
            self.stop_reason = "budget" if self.is_spent(self.budget or math.inf) else "open"

    @property
    def cost(self) -> float:
        """Of all calls, in evaluations of the last level."""
        return self.cost_at(self.history.prices)

    def cost_at(self, prices: list[float]) -> float:
        if not self._cheap:
            return self.evaluations
        cheap = sum(count * prices[level] for level, count in self._cheap.items())
        return round(self.evaluations - self._cheap.total() + cheap, 9)

    @property
    def spent(self) -> float:
        return self.cost + self.forfeited

    def is_spent(self, budget: float) -> bool:
        """Whether what is left of it cannot pay for the last level, which alone is of any use."""
        return budget - self.spent < 1

    @property
    def cost_of_pending(self) -> float:
        history = self.history
        if not (self.schema.fidelity and self.pending):
            return self.pending
        return sum(history.prices[level] for level in history.levels[history.rows_with(PENDING)])

    @property
    def cost_of_jobs(self) -> float:
        return sum(self.history.prices[job.level] for job in self.jobs.values())

    def _enter(self, entry: Entry) -> None:
        if entry.row is not None:
            self.history.skip_to(entry.row + 1)  # a damaged journal may lack that row
            if self.history.status_at(entry.row) != DAMAGED:
                self._count(self.history.entry_at(entry.row), -1)
        self._count(entry, 1)
        self.history.append(entry)
        if entry.job is not None:
            self.jobs.pop(entry.job, None)

    def _count(self, entry: Entry, sign: int) -> None:
        handed_out = sum(failure.status == PENDING for failure in entry.failures.values())
        self.pending += sign * handed_out
        if entry.operator != GIVEN:
            free = sum(not cost for cost in entry.costs.values())
            self.evaluations += sign * (len(entry.X) - handed_out - free)
            for row, level in entry.levels.items():
                is_out = row in entry.failures and entry.failures[row].status == PENDING
                self._cheap[level] += sign * (row not in entry.costs and not is_out)
            self.failures += sign * sum(failure.is_fault for failure in entry.failures.values())

    def _steer(self, steer: Steer) -> None:
        self.added += [(len(self.history), design) for design in steer.added]
        if not self.sessions:  # a damaged journal may lack it
            return
        session = self.sessions[-1]
        if steer.workers:
            options = session.options | {"workers": steer.workers}
            session = replace(session, workers=steer.workers, options=options)
        if steer.budget:
            asked = {"budget": steer.budget} if session.backend == ASKING else {}
            session = replace(session, budget=steer.budget, options=session.options | asked)
        self.sessions[-1] = session

    @property
    def budget(self) -> int | None:
        """The latest session's. One of asking and telling need not have any."""
        if not self.sessions:
            return None
        session = self.sessions[-1]
        return session.options.get("budget") if session.backend == ASKING else session.budget

    @property
    def dependencies(self) -> dict[str, str]:
        """What the latest results depend on. Empty if the run does not say."""
        return next((it.dependencies for it in reversed(self.sessions) if it.dependencies), {})
