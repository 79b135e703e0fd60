"""The designs under way, of which an island is sent only the changes."""

from dataclasses import dataclass, field

import numpy as np

from localsearch.parts.points import Array


@dataclass(slots=True)
class Changes:
    """The tasks that began and ended since an island's last request."""

    began: dict[int, Array] = field(default_factory=dict)  # each task's points of the unit box
    ended: list[int] = field(default_factory=list)

    def end(self, task: int) -> None:
        if self.began.pop(task, None) is None:
            self.ended.append(task)


class UnderWay:
    """An island's own copy. `X` has the points, oldest first."""

    def __init__(self, variables: int) -> None:
        self.X: Array = np.empty((0, variables))
        self._tasks: Array = np.empty(0, int)

    def apply(self, changes: Changes) -> None:
        if changes.ended:
            goes_on = ~np.isin(self._tasks, changes.ended)
            self.X, self._tasks = self.X[goes_on], self._tasks[goes_on]
        if began := changes.began:
            self.X = np.concatenate([self.X, *began.values()])
            tasks = np.repeat(list(began), [len(X) for X in began.values()])
            self._tasks = np.concatenate([self._tasks, tasks])
