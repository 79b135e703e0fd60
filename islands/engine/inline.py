"""The inline backend: the same islands in this process, on a simulated clock."""

import heapq
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from islands.engine.backend import Pacing
from islands.engine.enclosure import enclosed
from islands.engine.interrupts import is_told_to_stop
from islands.engine.messages import (
    Evaluated,
    Event,
    Report,
    Reported,
    Started,
    TaskEnded,
    Work,
)
from islands.engine.resident import Resident
from islands.engine.worker import perform
from islands.problem.definition import Problem
from islands.record.history import CANCELLED, STOPPED, Failure
from islands.search.archive.exchange import Visit
from islands.search.messages import Request

# Larger tasks save work, but their points are proposed on older news. A long run can bear that:
BUDGETS, UNDER_WAY = (0, 50_000, 100_000), (0, 100, 500)
# So can a well-filled front, where one model serves several points.
RIPENING = 1000  # evaluations for each further point in a task
RIPE_TASK, RIPE_UNDER_WAY = 4, 32
UNHURRIED = Pacing()


@dataclass(slots=True)
class Running:
    task: int
    worker: int
    reports: Generator[Report, None, None]
    cost: float  # of each of its calls


class InlineBackend:
    """An evaluation takes about one simulated second times its cost, and messages take none.

    The function is called when that time is up, so no result is ever held back. Studies of scale
    and of faults override `duration`, `answer` and `advance`.
    """

    def __init__(self, problem: Problem, budget: int, workers: int, rng: np.random.Generator):
        self.task_in_call: int | None = None
        self.workers = self._hired = workers
        self.problem = enclosed(problem, can_be_interrupted=True)
        self.rng = rng
        self.clock = 0.0
        self.islands: dict[int, Resident] = {}
        self.archive: Any = None
        # A vectorised function takes all of a very long run's points under way in one call.
        self._is_one_call = problem.vectorized and budget > BUDGETS[1]
        self._most_under_way = float(np.interp(budget, BUDGETS, UNDER_WAY))
        self._agenda: list[tuple[float, int, Callable[[], list[Event]]]] = []
        self._order = count()
        self._idle = list(range(workers, 0, -1))
        self._running: dict[int, Running] = {}

    def resize(self, workers: int) -> None:
        self._idle[:0] = range(workers, self._hired, -1)
        self.workers, self._hired = workers, max(self._hired, workers)

    def now(self) -> float:
        return self.clock

    def span(self, report: Evaluated, since: float) -> tuple[float, float]:
        return since, self.clock

    def task_size(self, modelled: int = 0) -> int:
        by_models = min(modelled // RIPENING, RIPE_TASK, RIPE_UNDER_WAY // self.workers)
        by_budget = self._most_under_way / (1 if self._is_one_call else self.workers)
        return max(int(by_budget), by_models, 1)

    def slots(self) -> int:
        return self.workers

    def tasks_wanted(self) -> int:
        return 1 if self._is_one_call else self.workers

    def pacing(self) -> Pacing:
        return UNHURRIED

    def duration(self, points: int) -> float:
        return points * self.rng.uniform(0.75, 1.25)

    def after(self, delay: float, action: Callable[[], list[Event]]) -> None:
        heapq.heappush(self._agenda, (self.clock + delay, next(self._order), action))

    def start_island(self, island: int, build: Callable[..., Any]) -> None:
        self.islands[island] = Resident(island, build, lambda: self.problem)

    def start_archive(self, build: Callable[[], Any]) -> None:
        self.archive = build()

    def renew_island(self, island: int, build: Callable[..., Any]) -> None:
        self.start_island(island, build)

    def renew_archive(self, build: Callable[[], Any]) -> None:
        self.start_archive(build)

    def ask(self, island: int, request: Request, visit: Visit | None) -> None:
        self.after(0, partial(self.answer, island, request, visit))

    def answer(self, island: int, request: Request, visit: Visit | None) -> list[Event]:
        migrants = self.archive.exchange(visit) if visit else None
        return [self.islands[island].reply(request, migrants)]

    def submit(self, task: int, work: Work, island: int) -> None:
        running = Running(task, self._idle.pop(), perform(self.problem, work), work.cost)
        self._running[task] = running
        self.after(0, partial(self.advance, running))

    def advance(self, running: Running) -> list[Event]:
        """Run a task up to the start of its next evaluation."""
        if running.task not in self._running:  # it has been cancelled
            return []
        reports: list[Report] = []
        events: list[Event] = [Reported(running.task, f"inline-{running.worker}", reports)]
        try:
            self.task_in_call = running.task
            for report in running.reports:
                reports.append(report)
                if isinstance(report, Started):
                    seconds = self.duration(len(report.X)) * running.cost
                    self.after(seconds, partial(self.advance, running))
                    return events
        except KeyboardInterrupt:
            if is_told_to_stop():
                events.append(self.end(running, Failure(CANCELLED, "the run was interrupted")))
            else:  # its design is about to be withdrawn
                self.after(0, partial(self.cancel, running.task))
        else:
            events.append(self.end(running))
        finally:
            self.task_in_call = None
        return events

    def end(self, running: Running, failure: Failure | None = None) -> TaskEnded:
        self._idle.append(self._running.pop(running.task).worker)
        return TaskEnded(running.task, failure)

    def cancel(self, task: int) -> list[Event]:
        if running := self._running.get(task):
            running.reports.close()
        return [self.end(running, STOPPED)] if running else []

    def wait(self) -> list[Event]:
        if not self._agenda:
            return []
        self.clock, _, action = heapq.heappop(self._agenda)
        return action()

    def stop(self) -> list[Event]:
        return [self.end(running) for running in list(self._running.values())]

    def remarks(self) -> list[str]:
        return []
