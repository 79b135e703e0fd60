"""The driver's loop. It turns proposals into evaluations, and keeps every worker fed.

Tasks belong to the driver because Ray ends a task with its owner: an island that dies must not
take hours of simulation with it.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from islands.engine.backend import Backend
from islands.engine.duplicate_filter import UNDER_WAY
from islands.engine.levels.ladder import CLOSING, Ladder
from islands.engine.levels.timing import Timing
from islands.engine.line import Origin
from islands.engine.messages import (
    ActorDied,
    Batch,
    Evaluated,
    Event,
    Notice,
    Reported,
    Started,
    TaskEnded,
    Work,
)
from islands.engine.recorder import Recorder
from islands.engine.scheduler import Scheduler
from islands.engine.task import Task
from islands.problem.fidelity import LAST
from islands.record.facts import QUEUED
from islands.record.history import (
    CANCELLED,
    CONFIRM,
    DESIGN,
    FINISH,
    STOPPED,
    TAKEN_BACK,
    WITHDRAWN,
    Entry,
    Failure,
    label_of,
)
from islands.record.under_way import Underway
from islands.search.messages import Proposal, Reply, Step
from islands.search.plan import Plan
from localsearch.parts.points import Array

MOST_LISTED = 8  # designs of one task. It has more only if they take milliseconds
MOST_REPEATS = 50  # beyond its new designs: then an island is stuck, and its repeats are moved
# For guests to take their last results: at the run's own end, and when it is told to stop.
FAREWELL_SECONDS, HURRIED_SECONDS = 90.0, 2.0


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        backend: Backend,
        start: list[Batch],
        retries: int,
        rng: np.random.Generator,
    ) -> None:
        self._recorder, self._backend, self._retries = recorder, backend, retries
        self._labels, self._budget = plan.labels, recorder.budget
        self._filter, self._schema = recorder.duplicate_filter, recorder.record.schema
        fidelity = self._schema.fidelity
        self.ladder = Ladder(recorder, plan.transform, plan.yields) if fidelity else None
        self._timing = Timing(recorder) if fidelity and not fidelity.costs else None
        self.scheduler = Scheduler(plan, recorder, backend, rng, self.ladder)
        self._ready: deque[Task] = deque()
        self._running: dict[int, Task] = {}
        # By the key of a design under way, the proposals that repeat it: origin, ticket and row.
        self._repeaters: dict[int, list[tuple[Origin, int, int]]] = {}
        self._repeats: Counter[int] = Counter()  # lately, by island, less its new designs
        self._retried: Counter[int] = Counter()
        self._numbers = count()
        self._next_design = max(len(recorder.history), recorder.record.last_job + 1)
        self._epoch = recorder.history.finished.max(initial=0.0) - backend.now()
        self._failed_in_a_row = self._given_up_in_a_row = 0
        self._is_misshapen = False
        self._has_succeeded = len(recorder.history) > len(recorder.history.failures)
        self.is_draining = False  # nothing more is begun
        self._finishing_seconds = 0.0  # by the wall clock, of the latest such evaluation
        for batch in start:
            self._queue(batch)

    def _adopt_jobs(self) -> None:
        """Go on where the last session left its queue. Under cron, each session is very short."""
        record, history = self._recorder.record, self._recorder.history
        self._epoch = -record.sessions[0].began  # as jobs also run between sessions
        for row in reversed(range(len(history))):
            if row not in history.failures or self._failed_in_a_row + 1 >= self._most_failures():
                break
            self._failed_in_a_row += history.failures[row].is_fault
        failures = Counter(self._filter.keys(history.designs[history.failed_rows()]))
        for job in list(record.jobs.values()):
            X = np.array([job.design])
            batch = Batch(X, self._filter.keys(X), job.operator, label=job.island, level=job.level)
            self._retried[batch.keys[0]] = failures[batch.keys[0]]
            self._budget.reserved += (cost := history.prices[job.level])
            if self.ladder:
                self.ladder.expect(batch)
            if job.operator == CONFIRM:
                self.scheduler.view.expect_repeat(X)
            self._begin(Task(Origin(), Work([batch], first=job.number, cost=cost), reserved=1))
        self._handle_all(self._backend.wait())  # so that new designs are chosen on all results

    def _queue(self, batch: Batch) -> None:
        """Queue designs that no island proposed."""
        self._filter.check.require(batch.X)
        if self.ladder:
            if batch.operator == DESIGN:
                batch.level = self.ladder.level_of_new()
            self.ladder.expect(batch)
        if batch.size:
            self._ready.append(Task(Origin(), Work([batch])))

    def run(self, should_stop: Callable[[], str | None]) -> str:
        """Go on until there is a reason to stop, and return it."""
        try:
            if self._recorder.record.sessions[-1].backend == QUEUED:
                self._adopt_jobs()
            else:
                self._dispatch()
            self.scheduler.shares.forgive()
            self.scheduler.start()
            reason = self.work(lambda: should_stop() or self._own_reason())
            is_finished = reason == self._own_reason()
            self._see_guests_off(FAREWELL_SECONDS if is_finished else HURRIED_SECONDS, should_stop)
            return reason
        finally:
            self._handle_all(self._backend.stop())

    def work(self, should_stop: Callable[[], str | None]) -> str:
        while True:
            if self._schema.noisy:
                self._order_repeats()
            if self.ladder:
                self._order_finishes(self.ladder)
            if reason := should_stop():
                return reason
            self._dispatch()
            room = self._backend.tasks_wanted() - len(self._running) - len(self._ready)
            if room > 0 and not (self._filter.exhausted or self.is_draining):
                left = self._budget.available - self._cost_of(self._ready)
                calls = self.ladder.new_designs(left) if self.ladder else int(left)
                self.scheduler.order(room, calls)
            self._handle_all(self._backend.wait())

    def _cost_of(self, tasks: Iterable[Task]) -> float:
        prices = self._recorder.history.prices
        batches = (batch for task in tasks for batch in task.work.batches)
        return sum(it.size * prices[it.level] for it in batches)

    def _most_failures(self) -> int:
        """In a row. Once something has worked, a long run of them may only be a bad region."""
        workers = self._backend.workers
        return max(100, 10 * workers) if self._has_succeeded else max(10, 3 * workers)

    def _own_reason(self) -> str | None:
        recorder = self._recorder
        if recorder.journal and recorder.journal.error:
            self._recorder.note(f"The journal could not be written: {recorder.journal.error}")
            return "journal"
        if recorder.record.is_spent(self._budget.total) and not self._running:
            return "budget"
        if self._failed_in_a_row >= self._most_failures() or self._is_misshapen:
            return "failures"
        if self._given_up_in_a_row >= max(3, self._backend.workers):
            return "jobs_lost"
        if self.is_draining and not self._running:
            return "stopped"
        if self._running or self._ready:
            return None
        if self.ladder and self.ladder.is_screening and self.ladder.is_out_of_time:
            return "time_limit"
        self.scheduler.retire_if_all_wait()
        if self._filter.exhausted and recorder.record.pending:
            recorder.note("The designs that were handed out to be told still have no result.")
            return "none_found"
        return self._filter.stop_reason or ("islands_lost" if self.scheduler.is_lost else None)

    def _see_guests_off(self, seconds: float, should_stop: Callable[[], str | None]) -> None:
        began = time.monotonic()
        while silent := self.scheduler.see_guests_off():
            waited = time.monotonic() - began
            if waited > seconds or (waited > HURRIED_SECONDS and should_stop()):
                for label in silent:
                    self._recorder.note(f"Island {label} had not answered when the run ended.")
                return
            self._handle_all(self._backend.wait())

    @property
    def calls_under_way(self) -> int:
        return sum(task.reserved for task in self._running.values())

    def under_way(self) -> list[Underway]:
        """Another thread may call this."""
        found = []
        for index, task in self._running.copy().items():
            first, shown = task.work.first, task.numbers[:MOST_LISTED]
            for batch in task.work.batches:
                for number in shown:
                    if 0 <= number - first < batch.size and number not in task.withdrawn:
                        x, label = batch.X[number - first].tolist(), self._label(task, batch)
                        found.append(Underway(number, x, label, task.sent, index, batch.level))
                first += batch.size
        return found

    def task_of(self, number: int) -> int | None:
        """Of a design that is under way. Another thread may call this."""
        return next((at for at, it in self._running.copy().items() if number in it.numbers), None)

    def withdraw(self, number: int) -> bool:
        """False if that design is not under way. Any others of its task are begun again."""
        if (task := self.task_of(number)) is None:
            return False
        self._running[task].withdrawn |= {number}
        self._handle_all(self._backend.cancel(task))
        return True

    def cancel_jobs(self) -> None:
        for index, task in list(self._running.items()):
            if task.work.first in self._recorder.record.jobs:
                self._handle_all(self._backend.cancel(index))

    def add(self, batch: Batch) -> None:
        """The user's own designs go ahead of all that wait."""
        self._ready.appendleft(Task(Origin(), Work([batch])))

    def _label(self, task: Task, batch: Batch) -> str:
        return batch.label or label_of(self._labels, task.origin.island, batch.operator)

    def _order_repeats(self) -> None:
        view, backend = self.scheduler.view, self._backend
        repeat = partial(view.repeat, self._budget.total, self._filter.exhausted)
        while self._budget.available >= len(self._ready) + 1 and not self.is_draining:
            if len(self._running) + len(self._ready) >= backend.tasks_wanted():
                return
            if not (designs := [X for _ in range(backend.task_size()) for X in repeat()]):
                return
            self._queue(Batch(X := np.array(designs), self._filter.keys(X), CONFIRM))

    def mind_time(self, left: float, limit: float) -> None:
        """So many seconds of the run's time limit are left."""
        if self.ladder and left < max(CLOSING * limit, 2 * self._finishing_seconds):
            self.ladder.is_out_of_time = True
            self._order_finishes(self.ladder)  # or the run would seem to have nothing left to do

    def _order_finishes(self, ladder: Ladder) -> None:
        """They go ahead of all that wait, and are chosen only when a worker is free."""
        if ladder.revise():
            self.scheduler.renew()
        while not self.is_draining:
            ahead = [it for it in self._ready if it.is_at_another_level]
            if len(self._running) + len(ahead) >= self._backend.slots():
                return
            left = self._budget.available - self._cost_of(ahead)
            if not (batch := ladder.next_batch(left, self._filter.exhausted)):
                return
            self._ready.appendleft(Task(Origin(), Work([batch])))

    def _admit(self, origin: Origin, proposals: list[Proposal], size: int | None) -> None:
        """Queue the new designs among these, and see that all other rows get their answers."""
        scheduler, batches = self.scheduler, []
        for proposal in proposals:
            ticket = proposal.ticket
            scheduler.expect(origin, proposal)
            may_move = proposal.may_move or self._repeats[origin.island] >= MOST_REPEATS
            X, keys, places, repeats = self._filter.admit(proposal.X, may_move)
            balance = self._repeats[origin.island] + len(proposal.X) - 2 * len(X)
            self._repeats[origin.island] = min(max(balance, 0), MOST_REPEATS)
            if len(X):
                level = self.ladder.level_of_new() if self.ladder else LAST
                batches.append(Batch(X, keys, proposal.operator, ticket, places, level=level))
            for place, key in repeats.items():
                self._repeaters.setdefault(key, []).append((origin, ticket, place))
                if (row := self._filter.row_of(key)) not in (None, UNDER_WAY):
                    self._answer_repeats(key, row)
            if len(places) + len(repeats) < len(proposal.X):
                void = np.setdiff1d(np.arange(len(proposal.X)), [*places, *repeats])
                scheduler.answer(origin, ticket, void, None, is_new=False)
        if batches:
            self._ready.append(Task(origin, Work(batches), size))

    def _answer_repeats(self, key: int, row: int | None) -> None:
        for origin, ticket, place in self._repeaters.pop(key):
            rows = None if row is None else np.array([row])
            self.scheduler.answer(origin, ticket, np.array([place]), rows, is_new=False)

    def _dispatch(self) -> None:
        while self._ready and self._budget.available >= 1 and not self.is_draining:
            if len(self._running) >= self._backend.slots():
                return
            self._reserve(task := self._ready.popleft())
            task.work.first = self._next_design
            self._next_design += task.reserved
            self._begin(task)

    def _begin(self, task: Task) -> None:
        number, task.since, task.sent = next(self._numbers), self._backend.now(), time.time()
        self._running[number] = task
        self.scheduler.task_began(number, task.origin, task.work)
        self._backend.submit(number, task.work, task.origin.island)

    def _reserve(self, task: Task) -> None:
        """Take the task's calls from the budget. What does not fit is left for the next worker."""
        cost, affordable = self._afford(task.work)
        room = min(task.size or self._backend.task_size(), affordable)
        if rest := task.keep(room):
            self._ready.appendleft(rest)
        task.work.cost = cost
        if self.ladder and task.work.batches:
            task.work.stopping = self.ladder.stopping_rule(task.work.batches)
        self._budget.reserved += task.reserved * cost

    def _afford(self, work: Work) -> tuple[float, int]:
        """The cost of each of its calls, and how many the budget has room for.

        The budget's last unit goes to the last level, as a cheap result would come too late.
        """
        available = self._budget.available
        if work.batches and work.batches[0].level != LAST:
            cost = self._recorder.history.prices[work.batches[0].level]
            if available >= 1 + cost:
                return cost, max(int((available - 1) / cost), 1)
            work.batches = [replace(batch, level=LAST, operator=FINISH) for batch in work.batches]
        return 1, int(available)

    def _handle_all(self, events: list[Event]) -> None:
        for event in events:
            self.handle(event)

    def handle(self, event: Event) -> None:
        match event:
            case Reported():
                task = self._running[event.task]
                task.worker = event.worker
                for report in event.reports:
                    if isinstance(report, Started):
                        task.under_way, task.since = report, self._backend.now()
                    elif isinstance(report, Evaluated):
                        self._evaluated(task, report)
                    else:
                        task.steps.append(report)
            case TaskEnded():
                self._task_ended(self._running.pop(event.task), event)
            case Reply():
                for origin, order, offer in self.scheduler.receive(event):
                    self._admit(origin, offer.proposals, order.size)
                    if offer.steppers:
                        self._ready.append(Task(origin, Work([], offer.steppers), order.size))
            case ActorDied():
                self.scheduler.revive(event)
            case Notice():
                self._recorder.note(event.text)

    def _evaluated(self, task: Task, report: Evaluated) -> None:
        recorder, calls, done = self._recorder, len(report.X), task.done[report.batch]
        batch = task.work.batches[report.batch]
        keys, places = batch.keys[done : done + calls], batch.places[done : done + calls]
        began, ended = (self._epoch + at for at in self._backend.span(report, task.since))
        if task.withdrawn:
            report = _withdrawn(report, [number - task.numbers.start for number in task.withdrawn])
        results = report.X, report.values, report.failures, self._label(task, batch)
        job = task.work.first if task.work.first in recorder.record.jobs else None
        entry = Entry(*results, batch.operator, task.worker, began, ended, report.outputs, job=job)
        entry = replace(entry, passed=report.passed) if report.passed else entry
        entry = entry.at_level(report.level, recorder.history.last).priced()
        entry.outside.update(report.outside)
        rows = np.arange(len(recorder.history), len(recorder.history) + calls)
        recorder.enter(entry, keys)
        for text in report.notes:
            recorder.note_if_few(text)
        self._budget.reserved -= calls * task.work.cost
        if self._timing:
            self._timing.take(report)
        if batch.operator == FINISH:
            self._finishing_seconds = time.time() - task.sent
        task.reserved, task.under_way = task.reserved - calls, None
        task.done[report.batch] += calls
        told = np.delete(rows, list(entry.costs)) if entry.costs else rows
        self.scheduler.announce(task.origin, told)

        # Once the function has worked, a wrong form may be its way of failing for one design.
        self._is_misshapen |= report.is_misshapen and (calls > 1 or not self._has_succeeded)
        if len(report.failures) < calls:
            self._failed_in_a_row, self._given_up_in_a_row, self._has_succeeded = 0, 0, True
        elif batch.level == LAST:  # a cheap level that always fails is left
            self._failed_in_a_row += len(told)
        unanswered = []  # a proposal hears only of the last try, and never of a withdrawn one
        for row, failure in report.failures.items():
            if self._follow_up(task, batch.part(slice(done + row, done + row + 1)), failure):
                unanswered.append(row)
        for row in range(calls) if self._repeaters else ():
            if keys[row] in self._repeaters and row not in unanswered:
                self._answer_repeats(keys[row], rows[row])
        if unanswered and len(places):
            places, rows = np.delete(places, unanswered), np.delete(rows, unanswered)
        if len(places):
            self.scheduler.answer(task.origin, batch.ticket, places, rows, is_new=True)

    def _follow_up(self, task: Task, design: Batch, failure: Failure) -> bool:
        """Try a design that has no result again, or let it go. False if its failure stands."""
        (key,) = design.keys
        if failure.status == WITHDRAWN:
            self._given_up_in_a_row += failure != TAKEN_BACK
            self._filter.release(key)
            if key in self._repeaters:
                self._answer_repeats(key, None)
            if len(design.places):
                self.scheduler.answer(task.origin, design.ticket, design.places, None, is_new=False)
            return True
        if failure.status != CANCELLED:
            if self._retried[key] >= self._retries:
                return False
            self._retried[key] += 1
        self._ready.appendleft(Task(task.origin, Work([design])))
        return True

    def _task_ended(self, task: Task, event: TaskEnded) -> None:
        self.scheduler.task_ended(event.task)
        if task.withdrawn:
            self._blame(task, STOPPED, complete=False)
        elif event.failure:
            self._blame(task, event.failure, event.complete)
        self._budget.reserved -= task.reserved * task.work.cost
        if left := task.unfinished():
            batches = [task.work.batches[index].part(slice(first, None)) for index, first in left]
            self._ready.appendleft(Task(task.origin, Work(batches), task.size))
        for stepper in task.work.steppers[len(task.steps) :]:
            task.steps.append(Step(stepper.ticket, error=event.failure and event.failure.cause))
        for step in task.steps:
            self.scheduler.stepped(task.origin, step)
        if proposals := [step.proposal for step in task.steps if step.proposal]:
            self._admit(task.origin, proposals, task.size)

    def _blame(self, task: Task, failure: Failure, complete: bool) -> None:
        """Record what a task was evaluating when it was cut off."""
        suspects = [task.under_way] if task.under_way else []
        if not complete:
            # Without the worker's own account, any of its designs may have been evaluated.
            batches = task.work.batches
            suspects = [Started(at, batches[at].X[first:]) for at, first in task.unfinished()]
        for suspect in suspects:
            values = np.full((len(suspect.X), len(self._schema.outputs)), np.nan)
            failures = dict.fromkeys(range(len(values)), failure)
            report = Evaluated(suspect.batch, suspect.X, values, failures, np.nan)
            report.level = task.work.batches[suspect.batch].level
            self._evaluated(task, report)


def _withdrawn(report: Evaluated, places: list[int]) -> Evaluated:
    """Whatever those of its rows had come to, they are taken back."""
    rows = [row for row in places if 0 <= row < len(report.X)]
    values: Array = report.values.copy()
    values[rows] = np.nan
    outputs = report.outputs and [{} if at in rows else it for at, it in enumerate(report.outputs)]
    failures = report.failures | dict.fromkeys(rows, TAKEN_BACK)
    return replace(report, values=values, failures=failures, outputs=outputs)
