"""A refiner pairs a local search with an island's algorithm, its host."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from islands.search.context import Context
from islands.search.hosts.parts.base import Algorithm
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point, Points


@dataclass(frozen=True, slots=True)
class Search:
    """One task: `method(start, neighbours, evaluate, allowance, **options)`, run in a worker.

    `evaluate` is a `localsearch.Evaluator` on the unit box that knows the start and the
    neighbours. The allowance is cut where the budget is short. The method may be run again from
    its beginning, with earlier answers replayed, so it must leave its arguments unchanged and
    take any randomness from a seed among its options. `tag` stays on the island.

    A search of one evaluation may also give `aim`, so that the island can choose the point
    itself. It takes the same arguments, with the room in the task for an allowance, and evaluates
    nothing. It returns None, or an object with the points `X` and a method `outcome(first result)`.
    """

    method: Callable[..., Any]
    start: Point | Points
    neighbours: Points
    allowance: int
    options: Mapping[str, Any] = field(default_factory=dict)
    tag: Any = None
    aim: Callable[..., Any] | None = None


@dataclass(frozen=True)
class _Visit:
    """One evaluation, in both forms that a `Search` takes."""

    X: Array

    def search(self, start: Point, neighbours: Points, evaluate: Evaluator, allowance: int) -> None:
        evaluate(self.X[0])

    def aim(self, start: Point, neighbours: Points, box: Evaluator, most: int) -> "_Visit":
        return self

    def outcome(self, point: Point) -> None:
        return None


def at_point(x: Array, start: Point, no_points: Points) -> Search:
    """A search that evaluates `x`, and no more."""
    visit = _Visit(x[None])
    return Search(visit.search, start, no_points, 1, aim=visit.aim)


class Refiner:
    """Decides when and from where to search. A subclass takes options as keyword-only arguments.

    Its constructor raises `Unsuitable` for a host or a problem that it cannot serve, or adds to
    `context.notes` if it merely stands aside. Two deterministic searches with the same start
    would evaluate the same points, so it must not have both under way at once.
    """

    # True: the run gives it turns by what it gains. False: it keeps its thesis's own schedule.
    adaptive: ClassVar[bool] = False
    # Each of its searches has an `aim`, so none waits for a result to choose its next point.
    is_one_step: ClassVar[bool] = False
    # Another refiner of its island, which takes the turns for which it has no search.
    stand_in: ClassVar[str | None] = None
    # Options for the host, where the user sets none. Those that the host lacks are left out.
    host_defaults: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, host: Algorithm, context: Context) -> None:
        self.host = host
        self.context = context
        self.rng = context.rng

    @classmethod
    def variant(cls, host: type[Algorithm], context: Context) -> type["Refiner"]:
        """The class that serves this host, where one name covers several."""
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
        """Take evaluations of the search with this tag as they arrive, failed ones too."""
        if len(successful := points.successful()):
            self.host.adopt(successful)

    def finish(self, tag: Any, outcome: Any) -> None:
        """The search has ended. `outcome` is what it returned, or None if it was cut short."""
