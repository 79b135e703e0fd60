"""Following tasks on Ray: their reports, their timeouts, and what is left when one dies."""

import pickle
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, NodeDiedError, OutOfMemoryError, RayError, RayTaskError

from islands.engine.interrupts import Interrupts
from islands.engine.messages import Evaluated, Event, Report, Reported, Started, TaskEnded, Work
from islands.engine.on_ray import remote
from islands.engine.on_ray.cluster import Cluster
from islands.engine.on_ray.devices import Devices
from islands.engine.on_ray.memory import BYSTANDER, LARGEST, is_largest
from islands.engine.on_ray.pace import Pace
from islands.engine.on_ray.salvage import Salvage, salvaged
from islands.engine.on_ray.shipping import SerialisedProblem
from islands.engine.on_ray.spool import Account
from islands.problem.schema import Schema
from islands.record.history import CANCELLED, STOPPED, Failure

HEAD_START_SECONDS = 1.5
GRACE_SECONDS = 2.0  # for cancelled tasks to die
FALSE_STARTS = 20  # tasks in a row that die before any evaluation, after which the run stops
TERMINATED = Failure("lost", "its process was told to end, by SIGTERM")


@dataclass(slots=True)
class _Flight:
    task: int
    in_island: bool = False
    device: Any = None  # the actor that runs it, if it needs a device
    sent: float = field(default_factory=time.monotonic)
    heard: int = 0  # reports so far
    deadline: float | None = None
    verdict: Failure | None = None  # why we cancelled it
    may_be_lost: bool = False  # with a node, so that no file need tell of it


class Tasks:
    def __init__(
        self,
        serialised: SerialisedProblem,
        schema: Schema,
        cluster: Cluster,
        pace: Pace,
        timeout: float | None,
        spool: Path,
        interrupts: Interrupts,
    ) -> None:
        self._schema, self._cluster, self._pace, self._timeout = schema, cluster, pace, timeout
        self._spool, self.setup = spool, remote.setup_of(spool, cluster.threads, serialised)
        self._interrupts = interrupts
        self._options: dict[str, Any] = {}
        self._false_starts = 0
        self._forgiven: set[bytes] = set()  # designs
        self._flights: dict[Any, _Flight] = {}  # by object reference or generator
        self._open: dict[int, None] = {}  # tasks that have not ended, oldest first
        self._devices = Devices(cluster)
        self._unplaced: deque[tuple[int, bytes]] = deque()  # tasks that wait for a device
        self.has_crashed = False
        self.has_begun = False

    @property
    def handles(self) -> list[Any]:
        return [*self._flights, *self._devices.starting]

    def submit(self, task: int, work: Work, island: int, actor: Any = None) -> None:
        self._open[task] = None
        errand = remote.dumps(remote.Errand(task, work, island, next(iter(self._open))))
        if self._cluster.needs_device:
            self._unplaced.append((task, errand))
            return self._place()
        if (options := self._cluster.task_options()) != self._options:
            self._options = options
            self._quiet: Any = remote.run_task.options(**options)
            self._live: Any = remote.run_live_task.options(**options)
        # A report costs a message, which only a deadline or a long task is worth.
        is_long = work.calls > 1 and not self._pace.is_quick
        if actor is not None:
            handle = actor.run_task.remote(self.setup, errand)
        elif self._timeout or task == 0 or is_long:
            handle = self._live.remote(self.setup, errand)
        else:
            handle = self._quiet.remote(self.setup, errand)
        self._flights[handle] = _Flight(task, in_island=actor is not None)

    def _place(self) -> None:
        self._devices.provide(min(len(self._open), self._cluster.workers))
        while self._unplaced and self._devices.idle:
            (task, errand), actor = self._unplaced.popleft(), self._devices.idle.pop()
            handle = actor.run_live_task.remote(self.setup, errand)
            self._flights[handle] = _Flight(task, device=actor)

    def await_first_word(self) -> None:
        """Give the first task a head start, in which nothing else competes for the processors."""
        if self.handles:
            ray.wait(self.handles, timeout=HEAD_START_SECONDS)

    def collect(self, handle: Any) -> list[Event]:
        """Read what one of `handles` that `ray.wait` found ready has to say."""
        events: list[Event] = []
        if handle not in self._devices.starting:
            events = self._read(handle)
        elif error := self._devices.welcome(handle):
            self._count_false_start(error)
        if self._unplaced:
            self._place()
        return events

    def _read(self, handle: Any) -> list[Event]:
        flight = self._flights[handle]
        try:
            is_stream = isinstance(handle, ray.ObjectRefGenerator)
            bulletin = pickle.loads(ray.get(next(handle) if is_stream else handle))
        except RayError as error:
            del self._flights[handle], self._open[flight.task]
            return self._recover(flight, error)
        events: list[Event] = [self._hear(flight, bulletin.worker, bulletin.reports)]
        if bulletin.seconds is not None:
            del self._flights[handle], self._open[flight.task]
            if flight.device is not None and not flight.verdict:
                self._devices.idle.append(flight.device)
            self._pace.work += bulletin.seconds
            events.append(TaskEnded(flight.task))
        return events

    def _hear(self, flight: _Flight, worker: str, reports: list[Report]) -> Reported:
        flight.heard += len(reports)
        for report in reports:
            self._false_starts, self.has_begun = 0, True
            if isinstance(report, Evaluated):
                self._pace.evaluated(len(report.X), report.seconds)
            is_timed = self._timeout and isinstance(report, Started)
            flight.deadline = time.monotonic() + self._timeout if is_timed else None  # type: ignore[operator]
        return Reported(flight.task, worker, reports)

    def enforce_timeout(self) -> None:
        now = time.monotonic()
        for handle, flight in self._flights.items() if self._timeout else ():
            if flight.deadline and flight.deadline < now and not handle.next_ready():
                flight.deadline = None
                flight.verdict = Failure("timeout", f"it took longer than {self._timeout:g} s")
                self._kill(handle, flight)

    def _kill(self, handle: Any, flight: _Flight) -> None:
        if flight.device is not None:
            self._devices.drop(flight.device)
        elif not flight.in_island:
            ray.cancel(handle, force=True)

    def _recover(self, flight: _Flight, error: RayError) -> list[Event]:
        if isinstance(error, RayTaskError) and not flight.verdict:
            # Errors of the user's function are data, so this one came from loading the problem.
            raise RuntimeError(f"a worker could not run the problem: {error}") from None
        if flight.device is not None:
            self._devices.drop(flight.device)
        self.has_crashed = True
        salvage = self._salvage([flight], is_final=False)
        flight.verdict = flight.verdict or self._cause(error, salvage.accounts.get(flight.task))
        flight.may_be_lost = isinstance(error, NodeDiedError) or self._lost_a_node(flight, salvage)
        events = self._last_words(flight, salvage)
        if not flight.heard:
            self._count_false_start(error)
        return events

    def _cause(self, error: RayError, account: Account | None) -> Failure:
        if self._interrupts.reason:  # the signal that stops the run may have reached workers too
            return STOPPED
        if isinstance(error, OutOfMemoryError):
            was_largest = account and is_largest(account.worker, str(error))
            return LARGEST if was_largest else self._excused(BYSTANDER, account)
        if account and account.is_terminated:
            return self._excused(TERMINATED, account)
        return Failure("crashed", "its process died")

    def _excused(self, failure: Failure, account: Account | None) -> Failure:
        """A design that was cut off from outside is sent again for free. But only once, in case
        it is the cause after all, as when the memory went to a program that it started."""
        under_way = account.reports[-1] if account and account.reports else None
        if not isinstance(under_way, Started) or under_way.X.tobytes() in self._forgiven:
            return failure
        self._forgiven.add(under_way.X.tobytes())
        return Failure(CANCELLED, failure.text)

    def _count_false_start(self, error: RayError) -> None:
        self._false_starts += 1
        if self._false_starts > FALSE_STARTS + self._cluster.workers:
            raise RuntimeError(f"workers keep dying before they evaluate anything: {error}")

    def cancel(self, task: int) -> list[Event]:
        for waiting in self._unplaced:
            if waiting[0] == task:
                self._unplaced.remove(waiting)
                del self._open[task]
                return [TaskEnded(task, STOPPED)]
        for handle, flight in self._flights.items():
            if flight.task == task and not flight.verdict:
                flight.verdict, flight.deadline = STOPPED, None
                self._kill(handle, flight)
        return []

    def cancel_all(self) -> list[Event]:
        """End every task. Those in islands end with their actors, which must be killed first."""
        flights, self._flights = self._flights, {}
        ends = {
            handle.completed() if isinstance(handle, ray.ObjectRefGenerator) else handle: flight
            for handle, flight in flights.items()
        }
        with suppress(RayError):
            for handle, flight in flights.items():
                self._kill(handle, flight)
            self._devices.drop_all()
            ended = (
                ray.wait(list(ends), num_returns=len(ends), timeout=GRACE_SECONDS)[0]
                if ends
                else []
            )
            for end in ended:
                ends[end].may_be_lost = isinstance(error_of(end), NodeDiedError)
        salvage = self._salvage(list(flights.values()), is_final=True)
        # Ray fails a task as soon as it knows that its node is gone. So one that has left no file
        # was waiting, unless it is among the few that a silent node has room for.
        doubtful = sum(map(self._cluster.room_on, salvage.silent))
        events: list[Event] = []
        for flight in flights.values():
            flight.verdict = flight.verdict or STOPPED
            if flight.in_island or flight.device is not None:
                flight.may_be_lost = self._lost_a_node(flight, salvage)
            elif flight.task not in salvage.accounts and doubtful > 0:
                flight.may_be_lost, doubtful = True, doubtful - 1
            events += self._last_words(flight, salvage)
        return events + [TaskEnded(task, STOPPED) for task, _ in self._unplaced]

    def _salvage(self, flights: list[_Flight], is_final: bool) -> Salvage:
        tasks = {flight.task for flight in flights}
        return salvaged(tasks, is_final, self._spool, self._cluster, self._schema)

    def _lost_a_node(self, flight: _Flight, salvage: Salvage) -> bool:
        """Whether any node has gone or fallen silent since the task was sent."""
        return bool(salvage.silent) or self._cluster.last_loss > flight.sent

    def _last_words(self, flight: _Flight, salvage: Salvage) -> list[Event]:
        """The reports that a dead task could not deliver, from its file."""
        events: list[Event] = []
        verdict, is_complete = flight.verdict, not (flight.heard or flight.may_be_lost)
        if account := salvage.accounts.get(flight.task):
            is_whole = len(account.reports) >= flight.heard  # a full disk cuts it short
            events.append(self._hear(flight, account.worker, account.reports[flight.heard :]))
            has_spoken = account.node in self._cluster.nodes and account.node not in salvage.silent
            is_complete = is_whole and has_spoken
        if not is_complete and flight.may_be_lost and verdict and verdict.status == "crashed":
            verdict = Failure("lost", "its node was lost")
        return [*events, TaskEnded(flight.task, verdict, is_complete)]


def error_of(reference: Any) -> RayError | None:
    """What a call has failed with so far, if anything."""
    try:
        ray.get(reference, timeout=0)
    except RayError as error:
        return None if isinstance(error, GetTimeoutError) else error
    return None
