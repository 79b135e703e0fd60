"""One evaluation as a job, outside any run: for `islands check` and `islands evaluate`."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from islands.engine.interrupts import Interrupts
from islands.engine.on_queue.jobs import Ending, Jobs
from islands.engine.on_queue.queue import Queue, QueueError
from islands.engine.recorder import Recorder
from islands.problem.definition import Problem
from islands.record.facts import Job
from islands.record.history import STOPPED
from islands.record.journal import Journal
from localsearch.parts.points import Array

LONGEST_POLL = 5.0  # seconds, as somebody is waiting


def as_job(problem: Problem, X: Array, queue: Queue, parent: Path) -> tuple[Ending, bool]:
    """How the job ended, and whether it was seen in the queue. Nodes must reach `parent`.

    Raises:
        QueueError: At the first thing that a run would wait out or try again.
    """
    queue, troubles = replace(queue, poll=min(queue.poll, LONGEST_POLL)), list[str]()
    with (
        tempfile.TemporaryDirectory("", "islands-job-", parent, ignore_cleanup_errors=True) as home,
        Interrupts() as interrupts,
        closing(Journal(Path(home), problem.schema, False)) as journal,
    ):
        recorder = Recorder(journal.record, journal, 1, np.random.default_rng(0))
        with closing(Jobs(queue, recorder, lambda _, cause: troubles.append(cause))) as jobs:
            jobs.supply(problem)
            jobs.add(Job(0, X.tolist(), "", "", time.time()))
            try:
                ending = _wait(jobs, queue.poll, lambda: bool(troubles or interrupts.reason))
            finally:
                jobs.settle(0, STOPPED)
    if ending:
        return ending, jobs.was_listed
    raise KeyboardInterrupt if interrupts.reason else QueueError(troubles[0])


def _wait(jobs: Jobs, poll: float, has_to_end: Callable[[], bool]) -> Ending | None:
    due = 0.0
    while not has_to_end():
        if time.monotonic() >= due:
            if endings := jobs.poll():
                return endings[0]
            due = 0.0 if not has_to_end() and jobs.send_next() else time.monotonic() + poll
        time.sleep(0.05)
    return None
