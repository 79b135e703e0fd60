"""`islands steer` and `islands stop`. A live run's driver does the work, and else the command."""

import time
from contextlib import closing
from pathlib import Path

import numpy as np

from islands import opening
from islands.basics.formatting import as_text, counted, shell_word
from islands.basics.wording import warn
from islands.cli import values
from islands.cli.running import load_again
from islands.engine.on_queue.jobs import Jobs
from islands.engine.on_queue.queue import Queue
from islands.engine.orders import Controls, carry_out, not_under_way
from islands.engine.recorder import Recorder
from islands.problem import accepted
from islands.problem.definition import Problem
from islands.record import header, journal
from islands.record.facts import ASKING, QUEUED, Record
from islands.record.history import PENDING, STOPPED, TAKEN_BACK
from islands.record.lock import has_writer
from islands.record.requests import CANCEL, DRAIN, NOW, Letter, Reply, Request, unanswered
from islands.tables import telling

REPLY_SECONDS = 10.0  # to wait for a driver, which an inline evaluation may keep busy for hours
STOP_SECONDS = 60.0


def steer(
    run_dir: str,
    workers: str | None,
    budget: str | None,
    add: str | None,
    withdraw: list[str] | None,
    problem: str | None,
) -> None:
    def whole(name: str, text: str) -> int:
        return accepted.whole_number(f"--{name}", values.read_flag(name, text, values.number), 0)

    numbers = [whole("withdraw", it) for entry in withdraw or () for it in values.split(entry)]
    if (workers, budget, add, numbers) == (None, None, None, []):
        raise ValueError("say what to change: --workers, --budget, --add or --withdraw")
    table = None if add is None else Path(add).expanduser()
    if table and not table.is_file():
        raise ValueError(f"--add needs a table of designs, and {table} is no file")
    folder, record = _run_in(run_dir)
    given = {"workers": workers, "budget": budget}
    counts = [None if text is None else whole(name, text) for name, text in given.items()]
    request = Request(len(record.sessions), counts[0], counts[1], numbers)
    reply = _deliver(Letter.post(folder, request, table), folder, REPLY_SECONDS, problem)
    _print(reply)


def stop(run_dir: str, drain: bool, cancel: bool) -> None:
    if drain and cancel:
        raise ValueError("give only one of --drain and --cancel")
    folder, record = _run_in(run_dir)
    request = Request(len(record.sessions), stop=DRAIN if drain else CANCEL if cancel else NOW)
    was_live, deadline = record.stop_reason == "running", time.monotonic() + STOP_SECONDS
    reply = _deliver(Letter.post(folder, request), folder, REPLY_SECONDS if drain else STOP_SECONDS)
    while reply and not drain and has_writer(folder) and time.monotonic() < deadline:
        time.sleep(0.1)
    if reply and not has_writer(folder):
        reply.done.insert(0, "The run has stopped." if was_live else "The run has no driver.")
        if jobs := len(journal.read(folder).jobs):
            hint = f"islands stop {shell_word(run_dir)} --cancel"
            reply.done.append(f"It still has {counted(jobs, 'job')}. To end those:\n  {hint}")
    elif reply and not drain:
        reply.done.append("The run is stopping.")
    _print(reply)


def _run_in(run_dir: str) -> tuple[Path, Record]:
    record = journal.read(Path(run_dir).expanduser())
    if not record.sessions:
        raise ValueError(f"the run in {run_dir} has not begun")
    return Path(str(record.run_dir)), record


def _print(reply: Reply | None) -> None:
    if reply is None:
        return print("The run is busy. It has the request, and will carry it out when it can.")
    if reply.done:
        print(as_text(["\n".join(reply.done)]))
    if reply.refused:
        raise ValueError("\n".join(reply.refused))


def _deliver(letter: Letter, folder: Path, seconds: float, spec: str | None = None) -> Reply | None:
    """None if the request is left with a driver that has not answered."""
    deadline = time.monotonic() + seconds
    while not (reply := letter.reply() or _answer_without_driver(letter, folder, spec)):
        if time.monotonic() > deadline:
            return None
        time.sleep(0.05)
    letter.discard()
    return reply


def _answer_without_driver(letter: Letter, folder: Path, spec: str | None) -> Reply | None:
    if has_writer(folder):
        return None
    try:
        record = journal.read(folder)
        problem = _problem_of(record, spec) if letter.table else None
        try:
            writer = journal.Journal(folder, problem.schema if problem else record.schema, True)
        except RuntimeError:  # a driver has just begun, and will find the request
            return None
        with closing(writer):
            run, replies = _Idle(writer, problem), {}
            for it in unanswered(folder):  # so that no older one overrules it later
                if problem or not it.table:
                    replies[it.folder] = run.carry_out(it)
                    it.answer(replies[it.folder])
        writer.check()
    except BaseException:
        letter.discard()
        raise
    return replies.get(letter.folder)


def _problem_of(record: Record, spec: str | None) -> Problem:
    """New designs must meet its rules, and be rounded as its program will get them."""
    problem = load_again(record.sessions[-1], record.run_dir, spec)[0]
    if different := header.differences(header.encode(record.schema), problem.schema, False):
        raise journal.OtherProblem(Path(str(record.run_dir)), different, "it takes no designs")
    return problem


class _Idle:
    """A run between two sessions."""

    def __init__(self, writer: journal.Journal, problem: Problem | None) -> None:
        record = self._record = writer.record
        self._problem, self._is_asked = problem, record.sessions[-1].backend == ASKING
        total = record.budget or accepted.BUDGET
        self._recorder = Recorder(record, writer, total, np.random.default_rng())
        self._reserve()
        self._jobs: Jobs | None = None
        if queued := [it for it in record.sessions if it.backend == QUEUED]:
            queue = Queue(**queued[-1].options["queue"])
            self._jobs = Jobs(queue, self._recorder, lambda what, why: warn(f"{what}: {why}"))

    def _reserve(self) -> None:
        record = self._record
        self._recorder.budget.reserved = (
            record.cost_of_jobs + self._is_asked * record.cost_of_pending
        )

    def carry_out(self, letter: Letter) -> Reply:
        reply = carry_out(letter, self._recorder, Controls(self._withdraw, self._add))
        if self._jobs:
            for number in list(self._record.jobs) if letter.request.stop == CANCEL else ():
                self._jobs.settle(number, STOPPED)
            self._jobs.close()
        return reply

    def _withdraw(self, number: int) -> None:
        record = self._record
        is_out = record.history.status_at(number) == PENDING
        if self._jobs and number in record.jobs:
            if is_out:
                raise ValueError(f"{number} is both a job and a design that was handed out")
            self._jobs.settle(number, TAKEN_BACK)
        elif is_out or self._is_asked:
            for fact in telling.withdrawal(record, telling.checked_id(record, number)):
                self._recorder.write(fact)
        else:
            raise not_under_way(number)
        self._reserve()

    def _add(self, table: Path) -> str:
        assert self._problem
        opening.owed(self._recorder)
        return opening.add_designs(self._problem, self._recorder, table)[1]
