"""A refiner pairs a local search with an island's algorithm, its host."""

from collections.abc import Mapping
from typing import Any, ClassVar

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.stepper import Search
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Points


def at_point(x: Array, context: Context) -> Search:
    """A search that evaluates `x`, and no more."""
    nothing = context.no_points()
    return Search(_visit, nothing, nothing, 1, {"x": x}, stays=True)


def _visit(
    start: Points, neighbours: Points, evaluate: Evaluator, allowance: int, x: Array
) -> None:
    evaluate(x)


class Refiner:
    """Decides when and from where to search. A subclass takes options as keyword-only arguments.

    Its constructor raises `Unsuitable` for a host or a problem that it cannot serve, or adds to
    `context.notes` if it merely stands aside. It uses its host through `Host` alone, unless it
    is one of that host's `couplings`.
    """

    # True: the run gives it turns by what it gains. False: it keeps its thesis's own schedule.
    adaptive: ClassVar[bool] = False
    # Each search wants its points all at once, and a new one nearby does as well as a repeat.
    evaluates_once: ClassVar[bool] = False
    # Options for the host, where the user sets none. Those that the host lacks are left out.
    host_defaults: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, host: Host, context: Context) -> None:
        self.host = host
        self.context = context
        self.rng = context.rng

    @classmethod
    def variant(cls, context: Context) -> type["Refiner"]:
        """The class that serves this problem, where one name covers several."""
        return cls

    def plan(self) -> Search | None:
        """A search to run now, or None to let the host propose a point.

        It is called once for each proposal that the island needs, if the host has a population.
        """
        return None

    def has_made(self, X: Array) -> Array | None:
        """Which of the host's latest proposals are its work, if it takes part in making them."""
        return None

    def observe(self, points: Points, tags: Array) -> None:
        """See the results of the host's proposals, failed ones too, just before the host does."""

    def tell(self, points: Points, tag: Any) -> None:
        """Take new evaluations of the search with this tag as they arrive, failed ones too."""
        if len(successful := points.successful()):
            self.host.adopt(successful)

    def finish(self, tag: Any, outcome: Any) -> None:
        """The search has ended. `outcome` is what it returned, or None if it was cut short."""
