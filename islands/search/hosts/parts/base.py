"""What our own algorithms share, and all that a refiner may use of its host."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.decomposition import Decomposition
from islands.search.messages import Results
from islands.search.orders.reordering import Reordering
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array, Points

REDRAWS = 3  # of a point that lies among failures; the last draw stands, to keep exploring
NO_TAG = -1


@dataclass(frozen=True, slots=True)
class Children:
    """Points of the unit box. Each one's integer tag comes back with its result."""

    X: Array
    tags: Array

    @classmethod
    def untagged(cls, X: Array) -> "Children":
        return cls(X, np.full(len(X), NO_TAG))


class Host(ABC):
    """It keeps the contract of docs/your-own-algorithm.md, and never waits.

    It can be asked at any time, with any number of results outstanding. A subclass has `breed`
    and `adopt`, and takes its options as keyword-only arguments.

    Args:
        population: The number of its members. By default 0.57 √budget, from 16 to 100.
    """

    # It reads `context.memory`, which is otherwise left empty to save time.
    uses_memory: ClassVar[bool] = False
    # It handles a problem's parameter itself, as the last coordinate. Others get a copy a value.
    spans_slices: ClassVar[bool] = False
    # A tag is a row of the population, for which a search's finds may `compete` too.
    tags_are_rows: ClassVar[bool] = False
    # A repeat is evaluated at a free place nearby, as one more mutation.
    moves_repeats: ClassVar[bool] = True
    # It could not go on from the run's results alone, without the answers to its own proposals.
    needs_answers: ClassVar[bool] = False
    # By a refiner's name, the "module:class" of the form that a thesis gave it for this host.
    couplings: ClassVar[Mapping[str, str]] = {}
    # A coupling that is part of the method itself, unless the island names one of `replaced_by`.
    own_refiner: ClassVar[str | None] = None
    replaced_by: ClassVar[tuple[str, ...]] = ()

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        self.context = context
        self.rng = context.rng
        if population is None:
            population = int(np.clip(round(0.57 * context.budget**0.5), 16, 100))
        self.size = accepted.whole_number("population", population, 1, accepted.POPULATION)
        # Successful points only. Refiners read it to choose where to search.
        self.population = context.no_points()
        self._tags: dict[int, list[int]] = {}  # of the children under way, by fingerprint
        self._orders = Reordering(context) if context.description.orders else None

    @property
    def start_size(self) -> int:
        """How many points of the run's shared space-filling start it wants."""
        return self.size

    def ask(self, count: int) -> Array:
        children, memory = self.draw(count), self.context.memory
        rows = list(range(count if memory.has_failures else 0))
        for _ in range(REDRAWS):
            if not (rows := [row for row in rows if memory.looks_doomed(children.X[row])]):
                break
            again = self.draw(len(rows))
            children.X[rows], children.tags[rows] = again.X, again.tags
        X = children.X
        if self._orders and len(self.population):
            X = self._orders.vary(X, self.population)
        if children.tags.max() != NO_TAG:
            for key, tag in zip(fingerprints(X), children.tags.tolist(), strict=True):
                self._tags.setdefault(key, []).append(tag)
        return X

    def tell(self, results: Results) -> None:
        if self._orders:
            self._orders.observe(results)
        self.compete(results, self.tags_of(results.asked, forget=True))

    def tags_of(self, asked: Array, forget: bool = False) -> Array:
        """The tags of children that are under way."""
        if not self._tags:
            return np.full(len(asked), NO_TAG)
        tags = []
        for key in fingerprints(asked):
            twins = self._tags.get(key, [NO_TAG])
            tags.append(twins.pop(0) if forget else twins[0])
            if not twins:
                self._tags.pop(key, None)
        return np.array(tags)

    def draw(self, count: int) -> Children:
        """Exactly `count` children. They are random while no evaluation has succeeded."""
        if not len(self.population):
            return Children.untagged(self.rng.random((count, self.context.variables)))
        return self.breed(count)

    @abstractmethod
    def breed(self, count: int) -> Children:
        """`draw`, given a population of at least one point."""

    def compete(self, points: Points, tags: Array) -> None:
        """Take the results of its own children, failed ones included."""
        if len(successful := points.successful()):
            self.adopt(successful)

    @abstractmethod
    def adopt(self, points: Points) -> None:
        """Take one or more successful points that it did not propose: the shared start, migrants,
        the finds of local searches, or up to about a thousand of a run that is being resumed."""

    def adopt_together(self, points: Points, former: set[int]) -> None:
        """Take points that gain as a set, moved from the members with the `former` fingerprints."""
        self.adopt(points)

    def beats(self, trials: Points, targets: Points) -> Array:
        """Whether each trial could take its target's place, going by the constraints alone."""
        return trials.violation <= targets.violation

    def subproblems(self) -> Decomposition | None:
        """Its weights and their members, if it decomposes the front."""
        return None

    def replace(self, points: Points, slots: Array, limit: int) -> None:
        """Each successful point takes over up to `limit` of the subproblems in its row of
        `slots`, in that order, where it is better. A host without any just adopts them."""
        self.adopt(points)
