"""The driver's loop: it keeps every worker fed, and is the one gate that all calls pass.

Tasks belong to the driver because Ray ends a task with its owner: an island that dies must not
take hours of simulation with it.
"""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from islands.engine.backend import Backend
from islands.engine.fleet import Fleet, Order, Origin
from islands.engine.gate import UNDER_WAY
from islands.engine.ledger import Ledger
from islands.engine.messages import (
    ActorDied,
    Evaluated,
    Event,
    Notice,
    Reported,
    SearchEnded,
    Started,
    TaskEnded,
)
from islands.record.facts import Forfeit
from islands.record.history import CANCELLED, CONFIRM, PENDING, Entry, Failure, label_of
from islands.search.messages import SEARCH_FAILED, Batch, Job, Reply, SearchJob
from islands.search.plan import Plan
from localsearch.parts.points import Array

FORESEEN = 16  # of a batch's designs are made known to the searches of other workers
MOST_NOTES = 100  # as a function may return something under a new name at every call


@dataclass(eq=False)
class Task:
    origin: Origin
    jobs: list[Job]
    order: Order | None = None
    lease: int = 0  # calls that it may still make
    worker: str = ""
    under_way: Started | None = None
    since: float = 0.0
    done: Counter[int] = field(default_factory=Counter)  # calls of each job
    ended: set[int] = field(default_factory=set)  # searches that have reported their end


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        ledger: Ledger,
        backend: Backend,
        start: list[Batch],
        retries: int,
        rng: np.random.Generator,
    ) -> None:
        self._ledger, self._backend, self._retries = ledger, backend, retries
        self._labels = plan.labels
        self._gate, self._schema = ledger.gate, ledger.record.schema
        self._fleet = Fleet(plan, ledger, backend, rng)
        self._ready = deque(Task(Origin(), [batch]) for batch in start)
        self._running: dict[int, Task] = {}
        self._pending: dict[tuple[int, int], Array] = {}  # designs under way, by task and job
        self._paused: dict[int, list[Task]] = {}  # searches that wait for a design's result
        self._retried: Counter[int] = Counter()
        self._numbers = count()
        self._epoch = ledger.history.finished.max(initial=0.0) - backend.now()
        self._failed_in_a_row = 0
        self._is_misshapen = False
        self._handed_out = ledger.history.designs[ledger.history.rows_with(PENDING)]
        self._has_succeeded = len(ledger.history) > len(ledger.history.failures)

    def run(self, should_stop: Callable[[], str | None]) -> str:
        """Go on until there is a reason to stop, and return it."""
        try:
            self._dispatch()
            self._fleet.start()
            while True:
                self._order_repeats()
                if reason := should_stop() or self._own_reason():
                    return reason
                self._dispatch()
                room = self._backend.tasks_wanted() - len(self._running)
                if room > len(self._ready) and not self._gate.exhausted:
                    calls = self._ledger.available - sum(job.size for job in self._ready_jobs())
                    self._fleet.order(room - len(self._ready), calls, self._pending_points)
                if not self._is_exhausted():
                    for event in self._backend.wait():
                        self._handle(event)
        finally:
            for event in self._backend.stop():
                self._handle(event)

    def _own_reason(self) -> str | None:
        ledger, workers = self._ledger, self._backend.workers
        if ledger.journal and ledger.journal.error:
            self._ledger.note(f"The journal could not be written: {ledger.journal.error}")
            return "journal"
        if ledger.spent >= ledger.budget and not self._running:
            return "budget"
        # Once something has worked, a long run of failures may only be a bad region.
        most = max(100, 10 * workers) if self._has_succeeded else max(10, 3 * workers)
        if self._failed_in_a_row >= most or self._is_misshapen:
            return "failures"
        if self._is_exhausted():
            return "exhausted"
        return "islands_lost" if self._fleet.is_lost and not self._running else None

    def _order_repeats(self) -> None:
        ledger, gate = self._ledger, self._gate
        while self._schema.noisy and ledger.available > len(self._ready):
            if len(self._running) + len(self._ready) >= self._backend.tasks_wanted():
                return
            designs = []
            for _ in range(self._backend.task_size()):
                if (X := self._fleet.sight.repeat(ledger.budget, gate.exhausted)) is None:
                    break
                designs.append(X)
            if not designs:
                return
            X = np.concatenate(designs)
            again = Batch(X, np.full(len(X), -1), CONFIRM, keys=gate.keys(X))
            self._ready.append(Task(Origin(), [again]))

    def _ready_jobs(self) -> list[Job]:
        return [job for task in self._ready for job in task.jobs]

    def _is_exhausted(self) -> bool:
        return self._gate.exhausted and not self._running and not self._ready

    def _pending_points(self) -> Array:
        designs = np.concatenate([self._handed_out, *self._pending.values()])
        return self._schema.space.to_unit(designs)

    def _dispatch(self) -> None:
        backend, ledger = self._backend, self._ledger
        while self._ready and ledger.available > 0 and len(self._running) < backend.slots():
            task = self._ready.popleft()
            self._lease(task)
            if not task.jobs:
                self._retire(task)
                continue
            number = next(self._numbers)
            self._running[number], task.since = task, backend.now()
            for index, job in enumerate(task.jobs):
                if isinstance(job, Batch):
                    self._pending[number, index] = job.X[:FORESEEN]
            backend.submit(number, task.jobs, task.origin.island, self._gate.recent)

    def _lease(self, task: Task) -> None:
        """Take the task's calls from the budget, putting back what does not fit."""
        jobs, task.jobs = task.jobs, []
        rest: list[Job] = []
        for job in jobs:
            if isinstance(job, Batch) and job.keys is None:
                job.X, job.keys = self._gate.admit(job.X)
                job.tags = job.tags[: job.size]
            room = self._ledger.available - task.lease
            if isinstance(job, Batch):
                room = min(room, self._backend.task_size()) if task.order is None else room
                if job.size > room:
                    rest.append(job.part(slice(room, None)))
                    job = job.part(slice(room))
                if not job.size:
                    continue
            elif not room:
                rest.append(job)
                continue
            elif job.size > room and not job.answers:
                job = replace(job, size=room, search=replace(job.search, allowance=room))
            else:
                job.size = min(job.size, room)
            task.jobs.append(job)
            task.lease += job.size
        self._ledger.leased += task.lease
        if rest:
            self._ready.appendleft(Task(task.origin, rest))

    def _handle(self, event: Event) -> None:
        match event:
            case Reported():
                task = self._running[event.task]
                task.worker = event.worker
                for report in event.reports:
                    if isinstance(report, Started):
                        self._started(event.task, task, report)
                    elif isinstance(report, Evaluated):
                        self._evaluated(task, report)
                    else:
                        self._search_ended(task, report)
            case TaskEnded():
                self._task_ended(self._running.pop(event.task), event)
            case Reply():
                answers = self._fleet.receive(event)
                self._ready.extend(Task(origin, jobs, order) for origin, order, jobs in answers)
            case ActorDied():
                self._fleet.revive(event)
            case Notice():
                self._ledger.note(event.text)

    def _started(self, number: int, task: Task, report: Started) -> None:
        task.under_way, task.since = report, self._backend.now()
        if isinstance(task.jobs[report.job], SearchJob):
            self._gate.claim(self._gate.keys(report.X))
            self._pending[number, report.job] = report.X

    def _evaluated(self, task: Task, report: Evaluated) -> None:
        job, calls, first = task.jobs[report.job], len(report.X), len(self._ledger.history)
        began, ended = self._backend.span(report, task.since)
        source = label_of(self._labels, task.origin.island, job.operator), job.operator, task.worker
        times = began + self._epoch, ended + self._epoch
        if isinstance(job, Batch):
            assert job.keys
            rows = slice(task.done[report.job], task.done[report.job] + calls)
            tags, keys = job.tags[rows], job.keys[rows]
        else:
            tags, keys = np.full(1, -1), self._gate.keys(report.X)
            job.answers[keys[0]] = report.values[0]
        entry = Entry(report.X, report.values, report.failures, *source, *times, report.outputs)
        self._ledger.enter(entry, keys)
        for text in report.notes if len(self._ledger.record.notes) < MOST_NOTES else ():
            self._ledger.note(text)
        self._ledger.leased -= calls
        task.lease, task.under_way = task.lease - calls, None
        task.done[report.job] += calls
        self._fleet.announce(task.origin, job.ticket, np.arange(first, first + calls), tags)

        # Once the function has worked, a wrong form may be its way of failing for one design.
        self._is_misshapen |= report.is_misshapen and (calls > 1 or not self._has_succeeded)
        if len(report.failures) < calls:
            self._failed_in_a_row, self._has_succeeded = 0, True
        else:
            self._failed_in_a_row += calls
        for row, (status, _) in report.failures.items():
            if status != CANCELLED and self._retried[keys[row]] < self._retries:
                self._retried[keys[row]] += 1
                again = Batch(report.X[[row]], tags[[row]], job.operator, job.ticket, [keys[row]])
                self._ready.appendleft(Task(task.origin, [again]))
        for key in self._paused.keys() & keys if self._paused else ():
            for paused in self._paused.pop(key):
                self._resume(paused, key)

    def _search_ended(self, task: Task, report: SearchEnded) -> None:
        job = task.jobs[report.job]
        assert isinstance(job, SearchJob)
        task.ended.add(report.job)
        if report.wanted is None:
            self._fleet.conclude(task.origin, job.ticket, report.outcome)
            if report.error:
                self._ledger.note(SEARCH_FAILED.format(job.operator, report.error))
            return
        (key,) = self._gate.keys(report.wanted)
        paused, row = Task(task.origin, [job]), self._gate.row_of(key)
        if row is None:
            self._gate.claim([key])
            wanted = Batch(report.wanted, np.full(1, -1), job.operator, job.ticket, [key])
            self._ready.appendleft(Task(task.origin, [wanted]))
        if row is None or row == UNDER_WAY:
            self._paused.setdefault(key, []).append(paused)
        else:
            self._resume(paused, key)

    def _resume(self, paused: Task, key: int) -> None:
        """Run a paused search again, now with the answer that it waited for."""
        (job,), row = paused.jobs, self._gate.row_of(key)
        assert isinstance(job, SearchJob) and row is not None
        job.answers[key] = self._ledger.history.values[row].copy()
        job.size = max(job.search.allowance - len(job.answers), 0)
        self._ready.appendleft(paused)

    def _task_ended(self, task: Task, event: TaskEnded) -> None:
        if event.failure:
            self._blame(task, event.failure, event.complete)
        left: list[Job] = []
        for index, job in enumerate(task.jobs):
            self._pending.pop((event.task, index), None)
            if isinstance(job, Batch) and task.done[index] < job.size:
                left.append(job.part(slice(task.done[index], None)))
            elif isinstance(job, SearchJob) and index not in task.ended:
                self._fleet.conclude(task.origin, job.ticket, None)
        if left:
            self._ready.appendleft(Task(task.origin, left))
        self._retire(task)

    def _blame(self, task: Task, failure: Failure, complete: bool) -> None:
        """Record what a task was evaluating when it was cut off."""
        suspects = [task.under_way] if task.under_way else []
        if not complete:
            # Without the worker's own account, any of its points may have been evaluated.
            suspects = [s for s in suspects if isinstance(task.jobs[s.job], SearchJob)]
            for index, job in enumerate(task.jobs):
                if isinstance(job, Batch) and task.done[index] < job.size:
                    suspects.append(Started(index, job.X[task.done[index] :]))
        for suspect in suspects:
            values = np.full((len(suspect.X), len(self._schema.outputs)), np.nan)
            failures = dict.fromkeys(range(len(values)), failure)
            self._evaluated(task, Evaluated(suspect.job, suspect.X, values, failures, np.nan))
        if not complete and task.lease:
            self._ledger.write(Forfeit(min(task.lease, self._backend.task_size())))

    def _retire(self, task: Task) -> None:
        self._ledger.leased -= task.lease
        if task.order:
            self._fleet.shares.release(task.order.arm, task.order.size)
