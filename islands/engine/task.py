"""What the coordinator knows of one message to a worker, from its queueing to its end."""

from collections import defaultdict
from dataclasses import dataclass, field

from islands.engine.line import Origin
from islands.engine.messages import Started, Work
from islands.record.history import COMPARE, FINISH
from islands.search.messages import Step


@dataclass(eq=False)
class Task:
    origin: Origin
    work: Work
    size: int | None = None  # the most calls for one worker, if not the backend's usual number
    reserved: int = 0  # calls that it may still make
    worker: str = ""
    under_way: Started | None = None
    since: float = 0.0
    done: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # calls of each batch
    steps: list[Step] = field(default_factory=list)
    sent: float = 0.0  # seconds since the epoch
    withdrawn: frozenset[int] = frozenset()

    @property
    def numbers(self) -> range:
        """Of its designs that have no result yet."""
        end = self.work.first + self.work.calls
        return range(end - self.reserved, end)

    @property
    def is_at_another_level(self) -> bool:
        """Whether its design has been evaluated before, at another level of fidelity."""
        return any(batch.operator in (FINISH, COMPARE) for batch in self.work.batches)

    def keep(self, room: int) -> "Task | None":
        """Reserve so many of its calls at most. Returns a task with the others, if any."""
        calls, batches, rest = self.work.calls, [], []
        self.reserved = min(calls, room)
        if calls <= room:
            return None
        for batch in self.work.batches:
            if room > 0:
                batches.append(batch.part(slice(room)))
            if batch.size > room:
                rest.append(batch.part(slice(max(room, 0), None)))
            room -= batch.size
        self.work = Work(batches)
        return Task(self.origin, Work(rest), self.size)

    def unfinished(self) -> list[tuple[int, int]]:
        """Its batches that have rows without a result, each with the first of those."""
        batches = enumerate(self.work.batches)
        return [(index, self.done[index]) for index, it in batches if self.done[index] < it.size]
