"""All that is known of a run: in memory while it goes on, and as read back from its journal."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

from islands.problem.region import ceilings
from islands.problem.returns import TOO_MANY
from islands.problem.schema import Schema
from islands.record.history import DAMAGED, GIVEN, PENDING, Entry, HistoryTable

ASKING = "ask"  # the backend of a session whose results are told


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
class Stop:
    reason: str
    seconds: float  # by the wall clock, of this session


Fact = Session | Entry | Arrival | Note | Forfeit | Stop


@dataclass(eq=False)
class Record:
    schema: Schema
    sessions: list[Session] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    evaluations: int = 0  # calls of the function
    failures: int = 0
    pending: int = 0  # designs that are handed out
    forfeited: int = 0
    seconds: float = 0.0  # by the wall clock, of the sessions that stopped
    stop_reason: str = "running"
    run_dir: str | None = None

    def __post_init__(self) -> None:
        self.history = HistoryTable(self.schema)
        self.full_run_dir = self.run_dir and os.path.realpath(self.run_dir)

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
            case Stop():
                self.stop_reason = fact.reason
                self.seconds += fact.seconds
        if self.sessions and self.sessions[-1].backend == ASKING:
            self.stop_reason = "budget" if self.evaluations >= (self.budget or math.inf) else "open"

    def _enter(self, entry: Entry) -> None:
        handed_out = sum(failure.status == PENDING for failure in entry.failures.values())
        earlier = None
        if entry.row is not None:
            self.history.skip_to(entry.row + 1)  # a damaged journal may lack that row
            earlier = self.history.status_at(entry.row)
        self.pending += handed_out - (earlier == PENDING)
        if entry.operator != GIVEN and earlier in (None, PENDING, DAMAGED):
            self.evaluations += len(entry.X) - handed_out
            self.failures += sum(failure.is_fault for failure in entry.failures.values())
        self.history.append(entry)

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
