"""The backend of a study with a queue. Its islands run in the driver, as inline ones do."""

import math
import time
from collections.abc import Callable

import numpy as np

from islands.basics.wording import warn
from islands.engine.inline import InlineBackend
from islands.engine.messages import Evaluated, Event, Reported, TaskEnded, Work
from islands.engine.on_queue.jobs import Ending, Jobs
from islands.engine.on_queue.queue import Queue
from islands.engine.recorder import MOST_NOTES, Recorder
from islands.problem.definition import Problem
from islands.record.facts import Job
from islands.record.history import STOPPED, label_of

WAIT_SECONDS = 0.2


class QueueBackend(InlineBackend):
    """Each task is one design, and one job.

    Attributes:
        has_filled: It has taken in what had ended, and submitted all that it could.
    """

    def __init__(
        self,
        problem: Problem,
        queue: Queue,
        recorder: Recorder,
        workers: int,
        rng: np.random.Generator,
        must_leave: Callable[[], bool],
    ) -> None:
        super().__init__(problem, 0, workers, rng)
        self._recorder, self._poll = recorder, queue.poll
        self._jobs = Jobs(queue, recorder, self._say, must_leave)
        self._jobs.supply(problem)
        self._tasks: dict[int, int] = {}  # by the job's number
        self._next_poll: float | None = None
        self._said: set[str] = set()
        self.has_filled = False

    def _say(self, what: str, why: str) -> None:
        if (text := f"{what}: {why}") not in self._said and len(self._said) < MOST_NOTES:
            self._said.add(text)
            warn(text, RuntimeWarning)
            self._recorder.note_if_few(text)

    def now(self) -> float:
        return time.time()

    def span(self, report: Evaluated, since: float) -> tuple[float, float]:
        if math.isnan(report.seconds):
            return since, self.now()
        finished = min(report.finished, self.now())  # a node's clock may run ahead of ours
        return finished - report.seconds, finished

    def task_size(self, modelled: int = 0) -> int:
        return 1

    def submit(self, task: int, work: Work, island: int) -> None:
        self._tasks[work.first] = task
        record, (batch,) = self._recorder.record, work.batches
        if work.first not in record.jobs:  # or else it is an earlier session's
            label = batch.label or label_of(record.sessions[-1].islands, island, batch.operator)
            design = batch.X[0].tolist()
            job = Job(work.first, design, label, batch.operator, self.now(), level=batch.level)
            self._jobs.add(job, work.stopping)

    def cancel(self, task: int) -> list[Event]:
        number = next(number for number, it in self._tasks.items() if it == task)
        self._next_poll = -math.inf
        return self._events([self._jobs.recall(number, STOPPED)])

    def wait(self) -> list[Event]:
        if self._next_poll is None or (self.has_filled and self.now() >= self._next_poll):
            endings = self._jobs.poll()
            self._next_poll = self.now() + self._poll
            return self._events(endings)
        if self._agenda:
            return super().wait()
        if not self._jobs.send_next():
            if self.has_filled:
                time.sleep(float(np.clip(self._next_poll - self.now(), 0, WAIT_SECONDS)))
            self.has_filled = True
        return []

    def _events(self, endings: list[Ending]) -> list[Event]:
        events: list[Event] = []
        for job, worker, report in sorted(endings, key=lambda it: it.report.finished):
            task = self._tasks.pop(job.number)
            events += [Reported(task, worker, [report]), TaskEnded(task)]
        return events

    def stop(self) -> list[Event]:
        self._jobs.close()
        return []
