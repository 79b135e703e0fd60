"""What every algorithm is: ask, tell, and taking in points from elsewhere."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from islands.problem import limits
from islands.search.context import Context
from localsearch.parts.points import Array, Points

# (children, the first parent of each) -> mutated children
Mutation = Callable[[Array, Points], Array]


@dataclass(frozen=True, slots=True)
class Proposals:
    """Points to evaluate, in the unit box. Each one's integer tag comes back with its result."""

    X: Array
    tags: Array

    @classmethod
    def untagged(cls, X: Array) -> "Proposals":
        return cls(X, np.full(len(X), -1))


class Algorithm(ABC):
    """Works in the unit box, minimising, and never calls the function.

    It can be asked at any time, with any number of results outstanding. Results come late, out of
    order, twice or never, and a point may have been moved to a free or a whole-numbered place.
    A subclass takes its options as keyword-only arguments.
    """

    # It reads `context.memory`, which is otherwise left empty to save time.
    uses_memory: ClassVar[bool] = False
    # It handles a problem's parameter itself, as the last coordinate. Others get a copy a value.
    spans_slices: ClassVar[bool] = False
    # A refiner that is part of the method itself, as `(operator name, "module:class")`. It is left
    # out when the island names a refiner of that operator name, or one in `replaced_by`.
    own_refiner: ClassVar[tuple[str, str] | None] = None
    replaced_by: ClassVar[tuple[str, ...]] = ()
    # Set by algorithms that mutate after crossover, so that a refiner can wrap it.
    mutation: Mutation | None = None

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        self.context = context
        self.rng = context.rng
        if population is None:
            own_budget = context.budget / context.brief.team
            population = int(np.clip(round(0.57 * own_budget**0.5), 16, 100))
        self.size = limits.whole_number("population", population, 1, limits.POPULATION)
        # Successful points only. Refiners read it to choose where to search.
        self.population = context.no_points()

    @property
    def start_size(self) -> int:
        """How many points of the run's shared space-filling start it wants."""
        return self.size

    def ask(self, count: int) -> Proposals:
        """Exactly `count` points. They are random while no evaluation has succeeded."""
        if not len(self.population):
            return Proposals.untagged(self.rng.random((count, self.context.variables)))
        return self.propose(count)

    @abstractmethod
    def propose(self, count: int) -> Proposals:
        """`ask`, given a population of at least one point."""

    def tell(self, points: Points, tags: Array) -> None:
        """Take the results of its own proposals, failed ones included. Random ones have tag -1."""
        if len(successful := points.successful()):
            self.adopt(successful)

    @abstractmethod
    def adopt(self, points: Points) -> None:
        """Take one or more successful points that it did not propose.

        These are the shared start, migrants, the finds of local searches, and the best and latest
        points of a run that is being resumed (up to about a thousand at once).
        """
