"""How a run stands: its front, how that still grows, and what each island has done."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.history import History
from islands.indicators import Scale
from islands.pareto import front_rows
from localsearch.points import Array

RECENT = 0.1  # of the history, over which growth is measured
START = "start"  # stands for an island, for the designs that a run begins with


@dataclass(frozen=True)
class IslandShare:
    """An island's evaluations, and the points of the front that came from them."""

    name: str
    evaluations: int
    share: float  # of all evaluations
    points: int
    contribution: float  # of the front's points


class RunningFront:
    """The front of a history's first rows. Asked for more rows, it looks only at the new ones."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._seen = 0
        self._rows = np.empty(0, int)

    def after(self, count: int) -> Array:
        if count < self._seen:
            return front_rows(self._history, np.arange(count))
        if count > self._seen:
            among = np.concatenate([self._rows, np.arange(self._seen, count)])
            self._rows, self._seen = front_rows(self._history, among), count
        return self._rows


class Tracker:
    """Gives the standings of a growing history, each building on the one before."""

    def __init__(self, history: History, quick: bool = False) -> None:
        self.history = history
        self.quick = quick
        self.now, self.earlier = RunningFront(history), RunningFront(history)

    def standing(self, islands: list[str]) -> "Standing":
        return Standing(self, len(self.history), islands)


class Standing:
    """The history's first `count` rows. Everything is worked out when it is first asked for."""

    def __init__(self, tracker: Tracker, count: int, islands: list[str]) -> None:
        self._tracker, self._history, self._islands = tracker, tracker.history, islands
        self.count = count
        self.recent = int(count * RECENT)

    @cached_property
    def rows(self) -> Array:
        return self._tracker.now.after(self.count)

    @cached_property
    def hypervolumes(self) -> tuple[float, float]:
        """Of the front, and of the front before the recent rows, both on the former's scale."""
        earlier = self._tracker.earlier.after(self.count - self.recent)
        return scaled_hypervolumes(self._history, self.rows, earlier, self._tracker.quick)

    @property
    def gain(self) -> float:
        """The part of the hypervolume that the recent rows added."""
        now, earlier = self.hypervolumes
        return max(0.0, 1 - earlier / now) if now else 0.0

    @property
    def best(self) -> float | None:
        """The best feasible value, if there is one objective and no parameter."""
        schema = self._history._schema
        if len(schema.objectives) > 1 or schema.space.parameter or not len(self.rows):
            return None
        return float(self._history._stored()[1][self.rows[0], 0])

    @cached_property
    def least_violation(self) -> float:
        values = self._history._stored(slice(self.count))[1]
        return float(self._history._schema.outcomes(values).violation.min(initial=np.inf))

    @cached_property
    def islands(self) -> list[IslandShare]:
        codes, labels = self._history._codes, self._history._labels[: self.count, 0]
        made, found = (np.bincount(c, minlength=len(codes)) for c in (labels, labels[self.rows]))
        counts = dict.fromkeys(self._islands, (0, 0))
        counts |= {name: (int(made[c]), int(found[c])) for name, c in codes.items() if made[c]}
        if START in counts:
            counts[START] = counts.pop(START)  # last
        return [
            IslandShare(name, n, n / max(self.count, 1), points, points / max(len(self.rows), 1))
            for name, (n, points) in counts.items()
        ]


def by_slice(history: History, rows: Array) -> list[Array]:
    """`rows` split by the parameter's value, empty parts included. One part without a parameter."""
    space = history._schema.space
    if not space.parameter:
        return [rows]
    slices = history._stored()[0][rows, -1]
    return [rows[slices == index] for index in range(space.slices)]


def minimised(history: History, rows: Array) -> Array:
    return history._schema.outcomes(history._stored()[1][rows]).F


def scaled_hypervolumes(
    history: History, front: Array, other: Array, quick: bool = False
) -> tuple[float, float]:
    """Of two sets of rows, on the scale of the first. The mean over a parameter's values."""
    volumes = []
    for own, others in zip(by_slice(history, front), by_slice(history, other), strict=True):
        fronts = minimised(history, own), minimised(history, others)
        volumes.append(Scale.of(fronts[0]).hypervolumes(fronts, quick) if len(own) else [0.0, 0.0])
    first, second = np.mean(volumes, axis=0).tolist()
    return first, second
