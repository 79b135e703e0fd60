"""The backend of ask and tell, whose workers are outside: it hands designs out, and is told."""

import numpy as np

from islands.engine.inline import InlineBackend
from islands.engine.messages import Batch, Evaluated, Event, Reported, TaskEnded, Work
from islands.problem.definition import Problem
from islands.problem.fidelity import LAST
from islands.record.history import Entry


class Handout(InlineBackend):
    """Each task is one design, and lasts until `finish`.

    Attributes:
        handed: The tasks since `want`, each with its island and its design.
    """

    def __init__(self, problem: Problem, workers: int, rng: np.random.Generator) -> None:
        super().__init__(problem, 0, workers, rng)
        self.handed: list[tuple[int, int, Batch]] = []
        self._wanted = self._out = self._idle_turns = 0

    def want(self, count: int) -> None:
        self.handed, self._wanted, self._idle_turns = [], count, 0

    @property
    def is_done(self) -> bool:
        """It has the designs, or the islands have no more for now."""
        return len(self.handed) >= self._wanted or self._idle_turns > 2

    def task_size(self, modelled: int = 0) -> int:
        return 1

    def slots(self) -> int:
        return self._out + self._wanted - len(self.handed)

    def tasks_wanted(self) -> int:
        # One at a time, so that each design is chosen knowing those before it.
        return min(self._out + 1, self.slots())

    def submit(self, task: int, work: Work, island: int) -> None:
        self.handed.append((task, island, work.batches[0]))
        self._out, self._idle_turns = self._out + 1, 0

    def finish(self, task: int, told: Entry) -> list[Event]:
        self._out -= 1
        report = Evaluated(0, told.X, told.values, told.failures, 0.0, outside=told.outside)
        report.level = told.levels.get(0, LAST)
        return [Reported(task, told.worker, [report]), TaskEnded(task)]

    def wait(self) -> list[Event]:
        self._idle_turns = 0 if self._agenda else self._idle_turns + 1
        return super().wait()
