"""Islands and the archive as Ray actors; evaluations and local searches as Ray tasks."""

import pickle
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from islands.basics.wording import warn
from islands.engine.backend import Pacing
from islands.engine.interrupts import Interrupts
from islands.engine.messages import NOBODY, ActorDied, Evaluated, Event, Notice, Work
from islands.engine.on_ray import remote
from islands.engine.on_ray.address import await_head, chosen_address
from islands.engine.on_ray.cluster import Cluster, on_node
from islands.engine.on_ray.pace import Pace
from islands.engine.on_ray.session import ray_session
from islands.engine.on_ray.shipping import pack
from islands.engine.on_ray.tasks import Tasks, error_of
from islands.engine.options import CLUSTER_VARIABLE, Options
from islands.problem.definition import Problem
from islands.search.archive.exchange import Visit
from islands.search.messages import Request
from islands.search.settings import Island

WAIT_SECONDS = 0.1
LOOK_SECONDS = 1.0  # between looks at why the run might be waiting
OVERDUE_SECONDS = 15.0  # by when a first worker has started, even on a busy machine
STARTING_SECONDS = 60.0  # that a guest's process may take to load its libraries
BATCHED = (
    "The function is quick and the run is long, so designs were sent in batches. That saves time "
    "and costs some evaluations. The inline backend chooses each design on fresher results."
)
RESEEDED = (
    "The problem holds a random generator. Each worker seeded its copy afresh, so that they did "
    "not all draw the same numbers. Draw before the run whatever they must agree on."
)


@dataclass(frozen=True, slots=True)
class _Question:
    island: int
    migrants: Any  # the archive's answer, which the island waits for
    asked: float
    calls: int  # the most that a guest could get for it, with tell and adopt


class RayBackend:
    task_in_call: int | None = None

    def __init__(
        self,
        problem: Problem,
        options: Options,
        cluster: Cluster,
        pace: Pace,
        tasks: Tasks,
        began: float,
        notes: list[str],
        guests: dict[int, tuple[Island, remote.Setup]],
    ) -> None:
        self._problem, self._options = problem, options
        self._cluster, self._pace, self._tasks = cluster, pace, tasks
        self._began, self._guests = began, guests
        self._connected = self._looked = self.now()
        self._islands: dict[int, Any] = {}
        self._archive: Any = None
        self._questions: dict[Any, _Question] = {}
        self._unread: list[Event] = [Notice(text) for text in notes]
        self._said: set[str] = set()

    @classmethod
    @contextmanager
    def connect(
        cls,
        problem: Problem,
        options: Options,
        calls: float,
        spool: Path | None,
        interrupts: Interrupts,
        guests: dict[int, Island],
    ) -> Iterator["RayBackend"]:
        """For a run of so many `calls`. Its tasks' files go under `spool`, and are left there."""
        began, serialised = time.time(), pack(problem)
        with_guests = {index: pack(problem, guest) for index, guest in guests.items()}
        address = chosen_address(options.address, ray.is_initialized())
        cpus = (options.resources or {}).get("CPU", 1) * (options.workers or 1)
        reach = partial(await_head, seconds=options.time_limit, interrupts=interrupts)
        with ray_session(address, cpus, reach) as is_private, _spool_folder(spool) as folder:
            cluster = Cluster(options.workers, options.resources, is_private)
            # A cluster may still grow, so there the tasks wait.
            if cluster.is_private and not cluster.capacity:
                has = {k: v for k, v in ray.cluster_resources().items() if "node:" not in k}
                raise ValueError(f"an evaluation needs {options.resources}, but Ray found {has}")
            pace = Pace(cluster, calls, options.time_limit)
            tasks = Tasks(
                serialised, problem.schema, cluster, pace, options.timeout, folder, interrupts
            )
            notes = [RESEEDED] if serialised.has_generators else []
            if address and not options.address and not is_private:
                notes.append(f"The run joined the cluster that {CLUSTER_VARIABLE} names.")
            setups = {
                i: (guests[i], remote.setup_of(folder, 1, it)) for i, it in with_guests.items()
            }
            yield cls(problem, options, cluster, pace, tasks, began, notes, setups)

    @property
    def workers(self) -> int:
        return self._cluster.workers

    def resize(self, workers: int) -> None:
        self._cluster.resize(workers)

    def now(self) -> float:
        return time.time()

    def span(self, report: Evaluated, since: float) -> tuple[float, float]:
        if not report.seconds >= 0:
            return since, self.now()
        # Another node's clock may run ahead of ours.
        finished = min(report.finished, self.now())
        return finished - report.seconds, finished

    def task_size(self, modelled: int = 0) -> int:
        size = 1 if self._options.timeout else self._pace.task_size()
        if size > 1:
            self._say(BATCHED)
        return size

    def slots(self) -> int:
        return self.workers + (self._pace.queued() if self._cluster.holds_tasks_back else 0)

    def tasks_wanted(self) -> int:
        return self.slots() + self._pace.lookahead()

    def pacing(self) -> Pacing:
        pace, is_crowded = self._pace, self._cluster.crowding > 1
        # Each worker would first load a search's code, stalling all that share its core. And the
        # message would hold a quick function up. But slow derivatives are work for a worker.
        if pace.is_quick:
            steps_in_tasks = not (is_crowded or pace.is_short)
        else:
            steps_in_tasks = not is_crowded or self._problem.jacobian is not None
        silence = pace.silence(self._options.budget / self.workers)
        return Pacing(silence, steps_in_tasks, pace.model_allowance(), pace.thinking_seconds())

    def start_island(self, island: int, build: Callable[..., Any]) -> None:
        if island in self._islands:
            ray.kill(self._islands[island])
            self._cluster.refresh()
        place = self._cluster.place_of_island(island, is_again=island in self._islands)
        self._islands[island] = self._start(remote.IslandActor, place, *self._kit(island, build))

    def _kit(self, island: int, build: Callable[..., Any]) -> tuple[int, bytes, remote.Setup]:
        guest, setup = self._guests.get(island, (None, self._tasks.setup))
        return island, remote.dumps_beside(build, self._problem, guest), setup

    def renew_island(self, island: int, build: Callable[..., Any]) -> None:
        self._islands[island].build.remote(*self._kit(island, build))

    def renew_archive(self, build: Callable[[], Any]) -> None:
        self._archive.build.remote(remote.dumps(build))

    def start_archive(self, build: Callable[[], Any]) -> None:
        place = on_node(self._cluster.home, soft=self._archive is not None)
        self._archive = self._start(remote.ArchiveActor, place, remote.dumps(build))

    def _start(self, actor_class: Any, place: Any, *arguments: Any) -> Any:
        if self._archive is None and not self._islands:
            self._tasks.await_first_word()
        return actor_class.options(scheduling_strategy=place).remote(*arguments)

    def ask(self, island: int, request: Request, visit: Visit | None) -> None:
        calls = len(request.orders) + len(request.answers) + 3
        migrants = visit and self._archive.exchange.remote(remote.dumps(visit))
        answer = self._islands[island].step.remote(remote.dumps(request), migrants)
        self._questions[answer] = _Question(island, migrants, self.now(), calls)

    def submit(self, task: int, work: Work, island: int) -> None:
        # An actor's call is cheaper than a task, but cannot be killed or given resources alone.
        needs_task = self._options.timeout or self._options.resources or self._tasks.has_crashed
        is_ours = island != NOBODY and island not in self._guests  # a guest may hang
        in_actor = self._pace.is_cheap and is_ours and work.batches and not needs_task
        self._tasks.submit(task, work, island, self._islands[island] if in_actor else None)

    def cancel(self, task: int) -> list[Event]:
        return self._tasks.cancel(task)

    def wait(self) -> list[Event]:
        self._cluster.refresh_if_due()
        self._tasks.enforce_timeout()
        if self.now() - self._looked > LOOK_SECONDS:
            self._explain_waiting()
            self._end_frozen_guests()
        handles = [*self._questions, *self._tasks.handles]
        # Each call looks at every handle, so a driver that is behind makes only one.
        ready = ray.wait(handles, num_returns=len(handles) or 1, timeout=0)[0]
        ready = ready or ray.wait(handles, timeout=WAIT_SECONDS)[0]
        for handle in ready:
            is_answer = handle in self._questions
            self._unread += [self._answer(handle)] if is_answer else self._tasks.collect(handle)
        events, self._unread = self._unread, []
        return events

    def _explain_waiting(self) -> None:
        cluster, self._looked = self._cluster, self.now()
        is_overdue = not self._tasks.has_begun and self._looked - self._connected > OVERDUE_SECONDS
        # On a private Ray, only our own tasks hold anything, while their workers start.
        if shortage := cluster.shortage(of_free=is_overdue and not cluster.is_private):
            self._say(f"The run waits for the cluster: {shortage}.", is_urgent=True)
        elif cluster.is_too_small and cluster.is_private:
            self._say(f"The machine has room for {cluster.capacity} of the {self.workers} workers.")

    def _end_frozen_guests(self) -> None:
        """An island reports a hanging guest itself, unless that holds the interpreter's lock."""
        for handle, question in list(self._questions.items()):
            if question.island in self._guests and self._tasks.has_begun:
                allowed = question.calls * self._guests[question.island][0].seconds_a_call
                if (waited := self.now() - question.asked) > allowed + STARTING_SECONDS:
                    ray.kill(self._islands[question.island])
                    del self._questions[handle]
                    cause = f"its process had not answered for {waited:.0f} s"
                    self._unread.append(ActorDied(question.island, cause, is_guests_fault=True))

    def _say(self, text: str, is_urgent: bool = False) -> None:
        if text not in self._said:
            self._said.add(text)
            self._unread.append(Notice(text))
            if is_urgent:
                warn(text, RuntimeWarning)

    def _answer(self, handle: Any) -> Event:
        question = self._questions.pop(handle)
        try:
            reply, seconds = pickle.loads(ray.get(handle))
        except RayError as error:
            was_archive = question.migrants is not None and bool(error_of(question.migrants))
            is_ours = isinstance(error, RayTaskError) and not was_archive
            cause = str(error) if is_ours else "its process ended"
            return ActorDied(question.island, cause, was_archive)
        self._pace.answered(self.now() - question.asked)
        self._pace.work += seconds
        return reply

    def stop(self) -> list[Event]:
        with suppress(RayError):
            for actor in filter(None, [*self._islands.values(), self._archive]):
                ray.kill(actor)
        # Results that were read just before an error must still be recorded.
        return self._unread + self._tasks.cancel_all()

    def remarks(self) -> list[str]:
        spent, work = self.now() - self._began, self._pace.work
        options = self._options
        needs_ray = (
            options.timeout or options.resources or options.address or self._tasks.has_crashed
        )
        if work > 0.5 * spent or needs_ray or not self._pace.evaluations:
            return []
        return [
            f"The work itself took {work:.1f} s of {spent:.1f} s, so the inline backend would "
            "have been faster for a function this cheap."
        ]


@contextmanager
def _spool_folder(parent: Path | None) -> Iterator[Path]:
    if parent is None:
        with tempfile.TemporaryDirectory(prefix="islands-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    else:
        (session := parent / secrets.token_hex(8)).mkdir(parents=True)
        yield session
