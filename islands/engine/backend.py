"""What the coordinator needs of the place where islands and tasks run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from islands.engine.messages import Evaluated, Event, Work
from islands.search.archive.exchange import Visit
from islands.search.messages import Request


@dataclass(frozen=True, slots=True)
class Pacing:
    """What there is time for. The defaults are for a backend on which thinking takes none."""

    silence: float = math.inf  # seconds after which an island's turns go to the others
    steps_in_tasks: bool = False  # workers, and not islands, take the steps of local searches
    model_allowance: float = math.inf  # evaluations so far that models had the time to choose
    thinking_seconds: float = math.inf  # for each task, if an island is to keep the workers fed


class Backend(Protocol):
    """No method blocks but `wait` and `stop`. Answers come back as events."""

    # The task whose function is running in this thread, so that a signal has to raise to be heard.
    task_in_call: int | None

    @property
    def workers(self) -> int: ...

    def resize(self, workers: int) -> None:
        """Tasks that are under way go on."""

    def now(self) -> float: ...

    def span(self, report: Evaluated, since: float) -> tuple[float, float]:
        """When an evaluation began and ended, given when the driver heard that it began."""

    def task_size(self, modelled: int = 0) -> int:
        """Evaluations to put in a task. `modelled` counts those of each front, if it has models."""

    def slots(self) -> int:
        """Tasks that may be submitted at once. Any beyond one a worker wait in a queue."""

    def tasks_wanted(self) -> int:
        """Running or ready. Any beyond one a worker hide the time that islands take."""

    def pacing(self) -> Pacing: ...

    def start_island(self, island: int, build: Callable[..., Any]) -> None:
        """Start the island as a `Resident`, replacing any earlier one."""

    def start_archive(self, build: Callable[[], Any]) -> None: ...

    def renew_island(self, island: int, build: Callable[..., Any]) -> None:
        """Build it anew in its process, before its next request."""

    def renew_archive(self, build: Callable[[], Any]) -> None: ...

    def ask(self, island: int, request: Request, visit: Visit | None) -> None:
        """Ends in a `Reply` or an `ActorDied`. The visit's migrants go on to the island."""

    def submit(self, task: int, work: Work, island: int) -> None:
        """Ends in a `TaskEnded`, after any `Reported`."""

    def cancel(self, task: int) -> list[Event]:
        """End one task soon. Returns its last events, or leaves them to `wait`."""

    def wait(self) -> list[Event]:
        """The next events, or none if a fraction of a second passes without."""

    def stop(self) -> list[Event]:
        """End every task now, but for jobs in a queue. Returns their last events."""

    def remarks(self) -> list[str]:
        """Advice for the user about the run that has just ended."""
