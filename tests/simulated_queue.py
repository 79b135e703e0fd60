"""A queue on a simulated clock, with every fault that we know of. Only its commands and its nodes
are simulated: the driver, the journal and the jobs' folders are the real ones."""

import os
import pickle
import time
from dataclasses import dataclass, field

import numpy as np

from islands.engine.on_queue import backend, jobs
from islands.engine.on_queue.folder import PRINTED, STATUS, WARNED, JobFolder
from islands.engine.on_queue.queue import Queue, QueueError
from islands.engine.worker import evaluate
from islands.record.journal import Journal

POLL, HOUR = 300.0, 3600.0


class Killed(BaseException):
    """Nothing that the driver does after this has any effect."""


@dataclass
class SimulatedJob:
    folder: JobFolder | None  # None for somebody else's
    listed: float  # from when
    due: float  # its start, and then its end
    run: object = None
    is_answered: bool = False  # its id has reached its folder


@dataclass
class World:
    rng: np.random.Generator
    hazard: float = 0.0
    kills: float = 0.0  # the chance at each step of the driver
    most: int = 99  # of our jobs that it takes
    now: float = field(default_factory=time.time)
    down_until: float = 0.0
    jobs: dict[str, SimulatedJob] = field(default_factory=dict)
    accepted: list[tuple[str, tuple]] = field(default_factory=list)  # name and design
    cancelled: list[SimulatedJob] = field(default_factory=list)
    doubled: list[SimulatedJob] = field(default_factory=list)  # submitted again while they lived
    mishaps: int = 0  # of our jobs
    listings: int = 0
    is_dead: bool = False

    def install(self, monkeypatch):
        write, stop = Journal._write, backend.QueueBackend.stop  # noqa: SLF001

        def mortal_write(journal, data):
            if not self.is_dead:
                self.may_kill()
                write(journal, data)
                self.may_kill()

        monkeypatch.setattr(Journal, "_write", mortal_write)
        monkeypatch.setattr(
            backend.QueueBackend, "stop", lambda it: [] if self.is_dead else stop(it)
        )
        monkeypatch.setattr(backend, "WAIT_SECONDS", POLL)
        monkeypatch.setattr(os, "fsync", lambda descriptor: None)
        for module in backend, jobs:
            monkeypatch.setattr(module, "time", self)
        monkeypatch.setattr(Queue, "is_sending", lambda queue, folder: False)
        monkeypatch.setattr(Queue, "send", lambda queue, folder, _: self.send(folder))
        monkeypatch.setattr(Queue, "listing", lambda queue, *_: self.listing(queue))
        monkeypatch.setattr(Queue, "end", lambda queue, home, id: self.cancel(id))

    def time(self):
        return self.now

    def happens(self, times=1.0):
        return self.rng.random() < times * self.hazard

    def may_kill(self, times=1):
        if self.rng.random() < times * self.kills:
            self.is_dead = True
            raise Killed

    def free_id(self):
        """The lowest, so that each is soon used again."""
        return next(str(id) for id in range(1, 999) if str(id) not in self.jobs)

    def send(self, folder):
        self.may_kill(3)
        ours = sum(job.folder is not None for job in self.jobs.values())
        is_taken, id = self.now >= self.down_until and ours < self.most, self.free_id()
        if is_taken:
            self.doubled += self.twins(folder)
            lag = self.rng.uniform(0, POLL / 2)
            self.jobs[id] = SimulatedJob(folder, self.now + lag, self.later())
            self.accepted.append((folder.path.name, tuple(folder.order()["design"])))
            self.may_kill(3)
        is_answered = is_taken and not self.happens()
        (folder.path / PRINTED).write_text(f"{id}\n" if is_answered else "")
        (folder.path / WARNED).write_text("" if is_answered else "try again later")
        (folder.path / STATUS).write_text("0" if is_answered else "1")
        if is_answered:
            self.jobs[id].is_answered = True
        self.may_kill(3)

    def twins(self, folder):
        return [it for it in self.jobs.values() if it.folder and it.folder.path == folder.path]

    def listing(self, queue):
        self.may_kill()
        self.listings += 1
        if self.now < self.down_until:
            raise QueueError("down")
        shown = {id: job for id, job in self.jobs.items() if job.listed <= self.now}
        names = {id: job.folder.path.name if job.folder else "other" for id, job in shown.items()}
        return names if queue.dialect.lists_names else dict.fromkeys(names, "")

    def cancel(self, id):
        self.cancelled.append(self.jobs.pop(id))

    def later(self):
        return self.now + self.rng.lognormal(np.log(POLL), 1)

    def sleep(self, seconds):
        self.now += seconds
        assert self.listings < 5000, "the run is stuck"
        if seconds and self.happens(0.2):
            self.down_until = self.now + HOUR
        for id, job in list(self.jobs.items()) if seconds else ():
            if not self.goes_on(job):
                del self.jobs[id]
        if seconds and self.happens(2):
            self.jobs[self.free_id()] = SimulatedJob(
                None, 0, self.now + self.rng.uniform(0, 3 * HOUR)
            )

    def goes_on(self, job):
        folder = job.folder
        if folder is None:
            return self.now < job.due
        if self.happens(0.5):  # cancelled, out of time or lost with its node; or else requeued
            self.mishaps += 1
            job.run, job.due = None, self.later()
            return self.rng.random() < 0.5
        if not job.run and self.now < job.due:
            return True
        if not (order := folder.order()) or folder.has_result():
            return False
        if not job.run:
            if any(twin.run for twin in self.twins(folder)):
                return False
            pulse = folder.pulse()
            job.run, job.due = folder.begin_run(pulse.runs + 1 if pulse else 1), self.later()
        os.utime(job.run, (self.now, self.now))
        if self.now < job.due:
            return True
        problem = pickle.loads(folder.problem.read_bytes())
        folder.write_result(evaluate(problem, 0, np.array([order["design"]])))
        return False
