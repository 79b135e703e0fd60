"""How a run stands: its front, how that still grows, and what each island has done."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.analysis.headway import last_improved, lasting_hypervolume
from islands.analysis.noise import judged
from islands.analysis.pareto import by_slice, front_rows, minimised
from islands.indicators import scaled_volumes
from islands.record.facts import Record
from islands.record.history import START, HistoryTable
from localsearch.parts.points import Array
from localsearch.parts.scale import Scale

RECENT = 0.1  # of the history, over which growth is measured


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

    def __init__(self, history: HistoryTable) -> None:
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

    def __init__(self, history: HistoryTable, quick: bool = False) -> None:
        self.history = history
        self.quick = quick
        self.now, self.earlier = RunningFront(history), RunningFront(history)

    def standing(self, islands: list[str]) -> "Standing":
        return Standing(self, len(self.history), islands)


class Standing:
    """The history's first `count` rows. Everything is worked out when it is first asked for."""

    def __init__(self, tracker: Tracker, count: int, islands: list[str]) -> None:
        self._tracker, self._islands = tracker, islands
        self.count = count
        self.recent = int(count * RECENT)

    @cached_property
    def table(self) -> HistoryTable:
        """The history, or the estimates of a noisy one."""
        return judged(self._tracker.history, self.count)

    def _front(self, running: RunningFront, count: int) -> Array:
        if self.table.schema.noisy:  # new results revise the old ones
            return front_rows(self.table, np.arange(count))
        return running.after(count)

    @cached_property
    def rows(self) -> Array:
        return self._front(self._tracker.now, self.count)

    @cached_property
    def hypervolume(self) -> float:
        return lasting_hypervolume(self.table, self.rows, self.count)

    @cached_property
    def gain(self) -> float:
        """The part of the hypervolume, on the front's own scale, that the recent rows added."""
        earlier = self._front(self._tracker.earlier, self.count - self.recent)
        now, before = scaled_hypervolumes(self.table, self.rows, earlier, self._tracker.quick)
        return max(0.0, 1 - before / now) if now else 0.0

    @cached_property
    def idle(self) -> int:
        """The latest rows, which all together have added next to nothing."""
        return self.count - last_improved(self.table, self.rows, self.count)

    @cached_property
    def bests(self) -> dict[str, float]:
        """Each objective's best value on the front, in the user's signs."""
        if not len(self.rows):
            return {}
        schema, least = self.table.schema, minimised(self.table, self.rows).min(axis=0)
        values = least * schema.signs[: len(least)]
        return dict(zip(schema.objectives, values.tolist(), strict=True))

    @property
    def best(self) -> float | None:
        """The best feasible value, if there is one objective and no parameter."""
        schema = self.table.schema
        if len(schema.objectives) > 1 or schema.space.parameter:
            return None
        return self.bests.get(schema.outputs[0])

    @cached_property
    def least_violation(self) -> float:
        return float(self.table.outcomes(slice(self.count)).violation.min(initial=np.inf))

    @cached_property
    def islands(self) -> list[IslandShare]:
        names, codes = self.table.labels, self.table.column("island")[: self.count]
        free = [row for row, cost in self.table.costs.items() if row < self.count and not cost]
        paid = np.delete(codes, free) if free else codes
        made, found = (np.bincount(c, minlength=len(names)) for c in (paid, codes[self.rows]))
        counts = dict.fromkeys(self._islands, (0, 0))
        counts |= {name: (int(made[c]), int(found[c])) for c, name in enumerate(names) if made[c]}
        if START in counts:
            counts[START] = counts.pop(START)  # last
        return [
            IslandShare(name, n, n / max(len(paid), 1), points, points / max(len(self.rows), 1))
            for name, (n, points) in counts.items()
        ]


@dataclass(frozen=True)
class Moment:
    """A run that is going on, with its seconds so far and those to go, if they are known."""

    record: Record
    standing: Standing
    elapsed: float
    time_left: float | None


def scaled_hypervolumes(
    history: HistoryTable, front: Array, other: Array, quick: bool = False
) -> tuple[float, float]:
    """Of two sets of rows, on the scale of the first. The mean over a parameter's values."""
    volumes = []
    for own, others in zip(by_slice(history, front), by_slice(history, other), strict=True):
        fronts = minimised(history, own), minimised(history, others)
        volumes.append(
            scaled_volumes(Scale.of(fronts[0]), fronts, quick) if len(own) else [0.0, 0.0]
        )
    first, second = np.mean(volumes, axis=0).tolist()
    return first, second
