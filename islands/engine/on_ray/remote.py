"""The code that runs in Ray's processes: tasks in workers, and the two kinds of actor.

Messages are pickled here rather than by Ray, which is quicker for small arrays and leaves them
writable.
"""

import io
import os
import pickle
import secrets
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray
from threadpoolctl import threadpool_limits

from islands.basics.system.calls import DETACHED
from islands.basics.system.forks import not_inherited
from islands.engine.messages import Report, Started, Work
from islands.engine.on_ray.mpi import mpi_variables
from islands.engine.on_ray.reaper import start_reaper
from islands.engine.on_ray.shipping import SerialisedProblem
from islands.engine.on_ray.spool import Spool, salvage
from islands.engine.resident import Resident
from islands.engine.worker import perform
from islands.problem.definition import Problem
from islands.search.messages import Step

SMALL_PROBLEM = 32_000  # bytes, which cost less to send along than Ray's count of a reference
_THREAD_POOLS = "OMP", "OPENBLAS", "MKL", "NUMEXPR"


def dumps(message: Any) -> bytes:
    return pickle.dumps(message, 4)


# Sent with every task, so in a form that Ray need not pickle: the session's own folder for the
# tasks' files; the threads that a worker may use; a key for the problem; and it, or a reference.
Setup = list[Any]


def setup_of(spool: Path, threads: int, serialised: SerialisedProblem) -> Setup:
    pickled = dumps(serialised)
    sent = pickled if len(pickled) < SMALL_PROBLEM else ray.put(pickled)
    return [str(spool), threads, secrets.token_hex(8), sent]


@dataclass(frozen=True, slots=True)
class Errand:
    task: int
    work: Work
    island: int
    oldest: int  # of the tasks that the driver has not heard to their end


@dataclass(frozen=True, slots=True)
class Bulletin:
    """Reports from a task. `seconds` is how long it took, in its last bulletin."""

    worker: str
    reports: list[Report]
    seconds: float | None = None


@dataclass(frozen=True)
class _Desk:
    problem: Problem
    guest: Any  # the settings of the island that this process hosts, if it is a guest's
    spool: Spool
    name: str


_desks: dict[str, _Desk] = {}
_reapers: list[Any] = []
_present_run = ExitStack()  # undoes what was set in this process for it


def _limit_threads(threads: int) -> None:
    """For libraries that are loaded, those still to be, and child processes."""
    os.environ.update({f"{pool}_NUM_THREADS": str(threads) for pool in _THREAD_POOLS})
    threadpool_limits(threads)


@contextmanager
def _termination_noted(spool: Spool) -> Iterator[None]:
    """A scheduler that ends or preempts a job sends SIGTERM to all of its processes."""

    def note_and_exit(number: int, frame: object) -> None:
        spool.note_termination()
        sys.exit(1)  # as Ray's handler does

    rays_handler = signal.signal(signal.SIGTERM, note_and_exit)
    try:
        with not_inherited(signal.SIGTERM, note_and_exit, signal.SIG_DFL):
            yield
    finally:
        signal.signal(signal.SIGTERM, rays_handler or signal.SIG_DFL)


def _desk(setup: Setup) -> _Desk:
    """The problem is opened once by each worker."""
    folder, threads, key, sent = setup
    if key not in _desks:
        if not _reapers:
            reaper, mark = start_reaper(**DETACHED)
            _reapers.append(reaper)
            os.environ.update(mark)
            # A program that the function starts must not wait for the driver's keyboard.
            with open(os.devnull) as nothing:
                os.dup2(nothing.fileno(), 0)
        _desks.clear()
        _present_run.close()
        _limit_threads(threads)
        _present_run.enter_context(patch.dict(os.environ, mpi_variables(threads)))
        name = f"{socket.gethostname()}:{os.getpid()}"
        serialised = pickle.loads(ray.get(sent) if isinstance(sent, ray.ObjectRef) else sent)
        # First, as the script's variables could move the temporary folder.
        spool = Spool(Path(folder), name, ray.get_runtime_context().get_node_id())
        _present_run.enter_context(_termination_noted(spool))
        problem, guest = _present_run.enter_context(serialised.opened())
        _desks[key] = _Desk(problem, guest, spool, name)
    return _desks[key]


def _parts(problem: Problem, guest: Any) -> dict[str, Any]:
    """These may hold the user's own objects, which only the serialised problem can carry."""
    parts = {"space": problem.schema.space, "rules": problem.rules}
    return parts if guest is None else parts | {"guest": guest}


def dumps_beside(message: Any, problem: Problem, guest: Any) -> bytes:
    """With the problem's parts named, for a process that can open the problem itself."""
    names = {id(part): name for name, part in _parts(problem, guest).items()}
    file = io.BytesIO()

    class Lending(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            return names.get(id(value))

    Lending(file, 4).dump(message)
    return file.getvalue()


class _Borrowing(pickle.Unpickler):
    def __init__(self, message: bytes, setup: Setup) -> None:
        super().__init__(io.BytesIO(message))
        self._setup = setup

    def persistent_load(self, name: str) -> Any:
        desk = _desk(self._setup)
        return _parts(desk.problem, desk.guest)[name]


def _bulletins(setup: Setup, message: bytes, live: bool) -> Iterator[bytes]:
    desk, errand = _desk(setup), pickle.loads(message)
    began, reports = time.perf_counter(), []
    if errand.work.batches:
        desk.spool.begin(errand.task, errand.work.batches, errand.island, errand.oldest)
    for report in perform(desk.problem, errand.work):
        if desk.spool.is_terminated:
            sys.exit(1)  # the first exit became the function's error, or the function caught it
        if not isinstance(report, Step):
            desk.spool.write(report)
        reports.append(report)
        if live and isinstance(report, Started):
            yield dumps(Bulletin(desk.name, reports))
            reports = []
    desk.spool.end()
    yield dumps(Bulletin(desk.name, reports, time.perf_counter() - began))


# Ray's own retries would call the function again, unseen by the budget.
@ray.remote(max_retries=0, max_calls=0)
def run_task(setup: Setup, errand: bytes) -> bytes:
    """Evaluates designs or takes steps of local searches, and reports once, at its end."""
    return next(_bulletins(setup, errand, False))


@ray.remote(max_retries=0, max_calls=0)
def run_live_task(setup: Setup, errand: bytes) -> Iterator[bytes]:
    """Reports before each evaluation too."""
    yield from _bulletins(setup, errand, True)


@ray.remote
class DeviceActor:
    """Keeps the devices that Ray gave it for as long as it lives."""

    def ready(self) -> None:
        pass

    def run_live_task(self, setup: Setup, errand: bytes) -> Iterator[bytes]:
        yield from _bulletins(setup, errand, True)


salvage_there = ray.remote(num_cpus=0, max_retries=0)(salvage)


@ray.remote(num_cpus=0)
class IslandActor:
    def __init__(self, index: int, build: bytes, setup: Setup) -> None:
        self.build(index, build, setup)

    def build(self, index: int, build: bytes, setup: Setup) -> None:
        def built(problem: Any) -> Any:
            return _Borrowing(build, setup).load()(problem)

        self._resident = Resident(index, built, lambda: _desk(setup).problem)
        _limit_threads(1)

    def step(self, request: bytes, migrants: bytes | None) -> bytes:
        began = time.perf_counter()
        reply = self._resident.reply(
            pickle.loads(request), pickle.loads(migrants) if migrants else None
        )
        return dumps((reply, time.perf_counter() - began))

    def run_task(self, setup: Setup, errand: bytes) -> bytes:
        return next(_bulletins(setup, errand, False))


@ray.remote(num_cpus=0)
class ArchiveActor:
    def __init__(self, build: bytes) -> None:
        _limit_threads(1)
        self.build(build)

    def build(self, build: bytes) -> None:
        self._archive = pickle.loads(build)()

    def exchange(self, visit: bytes) -> bytes:
        return dumps(self._archive.exchange(pickle.loads(visit)))
