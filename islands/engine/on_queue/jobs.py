"""Seeing each job through: submitting it once, finding it again, and noticing its end.

A result is a file in the job's folder. The queue's listing only tells whether one may still come.
"""

import os
import pickle
import re
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import cloudpickle
import numpy as np

from islands.engine.messages import Evaluated
from islands.engine.on_queue.folder import JOBS, Attempt, JobFolder, Pulse, Receipt
from islands.engine.on_queue.queue import COMMAND_SECONDS, Queue, QueueError, complaint, never
from islands.engine.on_queue.systems import LASTING_REFUSAL, TIMED_OUT, Listing
from islands.engine.recorder import Recorder
from islands.problem.definition import Problem
from islands.record.facts import Job
from islands.record.folders import Folders
from islands.record.history import WITHDRAWN, Entry, Failure
from islands.search.levels.stopping import StoppingRule

TRIES = 3  # jobs of one design that may end without a result
LEAST_GRACE = 10.0  # seconds for which a listing, or a shared disk, may lag
SILENT_POLLS = 20  # after which the id of a job that had begun may be another job's
LOST_ID_SECONDS = 6 * 3600.0  # of waiting for unknown jobs, one of which may be ours
REFUSED_SECONDS = 12 * 3600.0  # for which a queue may take none of our jobs
MOST_FAILED_CANCELS = 3  # in one poll
NOT_RUNNABLE = 126, 127  # a shell's statuses
_NAME = re.compile(r"islands-\d+-[0-9a-f]{8}")


class Ending(NamedTuple):
    job: Job
    worker: str
    report: Evaluated


class Jobs:
    """The recorder's jobs. Whoever gets an `Ending` must record it before the next call.

    Args:
        say: Takes what the user should hear of at once: what follows, and its cause.
        must_leave: Whether to stop waiting for a command.
    """

    def __init__(
        self,
        queue: Queue,
        recorder: Recorder,
        say: Callable[[str, str], None],
        must_leave: Callable[[], bool] = never,
    ) -> None:
        assert recorder.journal
        self._queue, self._recorder, self._journal = queue, recorder, recorder.journal
        self._open, self._home = recorder.record.jobs, recorder.journal.run_dir / JOBS
        self._say, self._must_leave = say, must_leave
        self._grace = max(2 * queue.poll, LEAST_GRACE)
        self._patience = max(SILENT_POLLS * queue.poll, 3 * LEAST_GRACE)
        self._beat = float(np.clip(queue.poll / 2, 0.5, 15))
        self._problem, self._last_problem = b"", Path()
        self._listing: Listing | None = None  # the latest, unless that failed
        self._listed_names: dict[str, str] = {}  # with their ids
        self._seen: set[str] = set()  # the ids in the last good listing, and ours since
        self._owners = {it.id: it.name for it in sorted(self._open.values(), key=self._sent_at)}
        self._unsent = dict.fromkeys(n for n, it in self._open.items() if not self._sent_at(it))
        self._stopping: dict[int, bytes] = {}  # for jobs that are still to be sent
        self._may_send = True
        self._refused_since: float | None = None
        self.was_listed = False  # whether any of ours was ever seen in the queue

    def folder(self, job: Job) -> JobFolder:
        return JobFolder(self._home / job.name)

    def _sent_at(self, job: Job) -> float:
        folder = self.folder(job)
        attempt = folder.attempt()
        return attempt.time if attempt and not folder.is_copy() else 0.0

    def supply(self, problem: Problem) -> None:
        """What the jobs that are sent from now on evaluate."""
        self._problem = cloudpickle.dumps(problem)

    def add(self, job: Job, stopping: StoppingRule | None = None) -> None:
        """A job that is sent again has no `stopping`, and runs through all its levels."""
        if stopping:
            self._stopping[job.number] = pickle.dumps(stopping)
        name = f"islands-{job.number}-{secrets.token_hex(4)}"
        self._recorder.write(replace(job, name=name, id=""))
        self._unsent[job.number] = None

    def send_next(self) -> bool:
        """False if there is nothing to submit, or the queue has refused since the last poll."""
        if not (self._unsent and self._may_send):
            return False
        job = self._open[next(iter(self._unsent))]
        del self._unsent[job.number]
        if job.id or self.folder(job).is_copy():  # it was another folder's job
            self.add(job)
        elif self._journal.secure():
            self._send(job, self.folder(job))
        return True

    def _send(self, job: Job, folder: JobFolder) -> None:
        if stopping := self._stopping.pop(job.number, None):
            folder.set_stopping(stopping)
        folder.prepare(job.design, job.level, self._beat, self._queue.setup)
        if not folder.problem.exists():
            try:
                os.link(self._last_problem, folder.problem)  # as it may hold megabytes
            except OSError:
                (draft := folder.problem.with_suffix(".draft")).write_bytes(self._problem)
                self._last_problem = draft.replace(folder.problem)
        others = [] if self._queue.dialect.lists_names else sorted(self._seen)
        folder.set_attempt(Attempt(socket.gethostname(), time.time(), str(folder.path), others))
        self._queue.send(folder, self._must_leave)
        receipt = folder.receipt()
        if receipt and not receipt.status:
            self._refused_since = None
            self._identify(job, folder)
        elif not self._must_leave():
            self._may_send = False
            self._refused(receipt)

    def _refused(self, receipt: Receipt | None) -> None:
        """The job may be in the queue all the same, which the next listing will show."""
        program, now = self._queue.dialect.submit[0], time.time()
        why, is_lasting = f"{program} did not answer", False
        if receipt:
            why = complaint(program, receipt.status, receipt.warned or receipt.printed)
            is_lasting = receipt.status in NOT_RUNNABLE or bool(LASTING_REFUSAL.search(why))
        self._refused_since = self._refused_since or now
        has_worked = self.was_listed or any(self._owners)
        is_stuck = now - self._refused_since > REFUSED_SECONDS
        if (is_lasting and not has_worked) or (is_stuck and not self._has_jobs_out()):
            raise QueueError(f"the queue takes no job, so check [queue] in the study. {why}")
        self._say("The queue did not take a job, and is asked again at each poll", why)

    def _has_jobs_out(self) -> bool:
        return any(job.id for job in self._open.values())

    def _identify(self, job: Job, folder: JobFolder) -> Job:
        if found := self._id_of(folder):
            self._recorder.write(job := replace(job, id=found))
            self._owners[found] = job.name
            self._seen.add(found)
        return job

    def _id_of(self, folder: JobFolder) -> str:
        if (receipt := folder.receipt()) and not receipt.status:
            return self._queue.id_in(receipt.printed) or self._listed_id(folder)
        return self._listed_id(folder)

    def _listed_id(self, folder: JobFolder) -> str:
        return self._listed_names.get(folder.path.name, "")

    def poll(self) -> list[Ending]:
        """The listing comes first, so that a job which has left it has left its result too."""
        self._list(self._must_leave)
        self._may_send, endings = True, []
        for job in list(self._open.values()):
            try:
                if ending := self._result_of(job) or self._check(job):
                    self._unsent.pop(job.number, None)
                    endings.append(ending)
            except OSError as error:
                self._say("A job's folder cannot be used, and is tried at each poll", str(error))
        self._sweep()
        return endings

    def _list(self, must_leave: Callable[[], bool]) -> None:
        try:
            self._listing = self._queue.listing(self._home, must_leave)
            self._seen = set(self._listing)
        except QueueError as error:
            self._listing = None
            if not must_leave():
                self._say("The queue cannot be listed, so only results are looked for", str(error))
        self._listed_names = {name: it for it, name in (self._listing or {}).items() if name}

    def _result_of(self, job: Job) -> Ending | None:
        folder = self.folder(job)
        if not (report := folder.result(job.design)):
            return None
        return Ending(job if job.id else self._identify(job, folder), self._where(job), report)

    def _where(self, job: Job) -> str:
        pulse, id = self.folder(job).pulse(), self._open[job.number].id
        return " on ".join(filter(None, [f"job {id}".strip(), pulse and pulse.host]))

    def _check(self, job: Job) -> Ending | None:
        """Find out whether a job without a result is still to be waited for."""
        if job.number in self._unsent:
            return None
        folder, now = self.folder(job), time.time()
        job = job if job.id else self._identify(job, folder)
        if self._listing is None:
            return None
        is_named = self._queue.dialect.lists_names
        is_listed = bool(self._listed_id(folder)) if is_named else self._holds(job.id, job.name)
        self.was_listed |= is_listed
        pulse = None if is_named and is_listed else folder.pulse()
        if is_listed and (not pulse or self._is_fresh(pulse)):
            folder.trust()
        elif not (job.id or pulse):
            return self._check_unanswered(job, folder)
        elif folder.doubt([is_listed, *(pulse or ())], now) >= self._wait_for(is_listed, pulse):
            return self._lost(job, folder)
        return None

    def _wait_for(self, is_listed: bool, pulse: Pulse | None) -> float:
        """Seconds without a change, after which a silent job counts as dead."""
        if is_listed:
            return self._patience
        # It has said that it is ending, and Slurm and LSF go on listing a job that they requeue.
        is_certain = pulse and pulse.is_over and self._queue.dialect.lists_names
        return 2 * self._queue.poll if is_certain else self._grace

    def _holds(self, id: str, name: str) -> bool:
        """Whether an id is listed, and has not been given to a later job of ours."""
        return id in (self._listing or ()) and self._owners.get(id, name) == name

    def _is_fresh(self, pulse: Pulse) -> bool:
        return abs(time.time() - pulse.time) < self._grace

    def _check_unanswered(self, job: Job, folder: JobFolder) -> Ending | None:
        """The queue gave no id. It refused the job, or the answer was lost."""
        attempt, receipt = folder.attempt(), folder.receipt()
        is_too_soon = attempt and 0 <= time.time() - attempt.time < self._queue.poll / 2
        if is_too_soon or (not receipt and self._is_being_sent(folder)):
            return None
        is_refused = receipt is not None and receipt.status != 0
        is_plain_no = is_refused and receipt and not TIMED_OUT.search(receipt.warned)
        seconds = 0.0 if is_plain_no else self._grace
        if has_suspects := bool(attempt and self._suspects(folder, attempt)):
            seconds = self._patience if is_refused else LOST_ID_SECONDS
        if folder.doubt([has_suspects], time.time()) < seconds:
            return None
        if receipt and not is_refused:
            return self._lost(job, folder)
        # In the same folder, so that if the first job turns up after all, only one does the work.
        folder.forget_attempt()
        self._unsent[job.number] = None
        return None

    def _is_being_sent(self, folder: JobFolder) -> bool:
        if not (attempt := folder.attempt()) or time.time() - attempt.time > COMMAND_SECONDS:
            return False
        return attempt.host != socket.gethostname() or self._queue.is_sending(folder)

    def _suspects(self, folder: JobFolder, attempt: Attempt) -> list[str]:
        """Without names, any id that turned up with the attempt may be its job's."""
        if self._queue.dialect.lists_names:
            return []
        listed = set(self._listing or ()) - set(attempt.others) - set(self._owners)
        if attempt.suspects is None:
            folder.set_attempt(attempt := attempt._replace(suspects=sorted(listed)))
        return sorted(listed.intersection(attempt.suspects or ()))

    def _lost(self, job: Job, folder: JobFolder) -> Ending | None:
        """Whatever ended it, that is not held against its design."""
        details = folder.last_words()
        if not (details or folder.has_begun()):
            details = [f"It never began. It was cancelled, or its node cannot reach {self._home}."]
        folder.revoke()
        if ending := self._result_of(job):
            return ending
        lines = "".join(f"\n  {line}" for line in details)
        cause = f"job {job.id}".strip() + f" ended without a result{lines}"
        if job.tries < TRIES:
            self._say("A design is submitted again", cause)
            self.add(replace(job, tries=job.tries + 1))
            return None
        self._say(f"A design is set aside after {TRIES} tries", cause)
        return self._without_result(job, Failure(WITHDRAWN, f"after {TRIES} tries, {cause}"))

    def _without_result(self, job: Job, failure: Failure) -> Ending:
        values = np.full((1, len(self._recorder.record.schema.outputs)), np.nan)
        report = Evaluated(0, np.array([job.design]), values, {0: failure}, np.nan, level=job.level)
        return Ending(job, self._where(job), report)

    def recall(self, number: int, failure: Failure) -> Ending:
        """End a job so, unless it is cancelled too late. The next sweep tells the queue."""
        job = self._open[number]
        self.folder(job).revoke()
        self._unsent.pop(number, None)
        ending = None if failure.status == WITHDRAWN else self._result_of(job)
        return ending or self._without_result(job, failure)

    def settle(self, number: int, failure: Failure) -> None:
        """Recall a job and record that, where there is no coordinator to do it."""
        job, worker, report = self.recall(number, failure)
        record, now = self._recorder.record, time.time()
        times = np.array([report.finished - report.seconds, report.finished])
        times = np.nan_to_num(times, nan=now) - (record.sessions[0].began if record.sessions else 0)
        results = report.X, report.values, report.failures, job.island, job.operator, worker
        entry = Entry(
            *results, times[0], times[1], report.outputs, job=number, passed=report.passed
        )
        entry = entry.at_level(report.level, record.history.last).priced()
        self._recorder.write(Folders(self._journal.run_dir).file(entry, len(record.history)))

    def close(self) -> None:
        """Jobs that are still wanted stay in the queue."""
        if any(map(self._may_be_queued, self._closed())):
            self._list(never)
        self._sweep()
        with suppress(OSError):
            self._home.rmdir()

    def _closed(self) -> list[JobFolder]:
        """The folders of tries that the journal has ended, in this session or before."""
        wanted = {job.name for job in self._open.values()}
        names = set(filter(_NAME.fullmatch, JobFolder(self._home).names())) - wanted
        return [JobFolder(self._home / name) for name in sorted(names)]

    def _may_be_queued(self, folder: JobFolder) -> bool:
        return not folder.has_result() and bool(folder.attempt()) and not folder.is_copy()

    def _sweep(self) -> None:
        """Cancel the jobs that are no longer wanted, and remove their folders."""
        failures = 0
        with suppress(OSError):
            closed = self._closed()
            for folder in closed if closed and self._journal.secure() else ():
                folder.revoke()
                if self._may_be_queued(folder):
                    is_unsettled = not folder.receipt() and self._is_being_sent(folder)
                    if self._listing is None or failures >= MOST_FAILED_CANCELS or is_unsettled:
                        continue
                    try:
                        self._cancel(folder)
                    except QueueError as error:
                        failures += 1
                        self._say("A job could not be cancelled, but will do no more", str(error))
                        continue
                folder.remove()

    def _cancel(self, folder: JobFolder) -> None:
        """Never by an id that may since have been given to another job."""
        id = self._listed_id(folder)
        if not self._queue.dialect.lists_names:
            id, pulse = self._id_of(folder), folder.pulse()
            is_alive = not folder.is_in_doubt() and (not pulse or self._is_fresh(pulse))
            id = id if is_alive and self._holds(id, folder.path.name) else ""
        if id:
            self._queue.end(self._home, id)
