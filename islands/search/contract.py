"""What an island's algorithm is, ours or a user's. docs/your-own-algorithm.md tells it to users."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from localsearch.parts.points import Array, Points


@dataclass(frozen=True, eq=False)
class SearchFacts:
    """The first argument of an algorithm's constructor."""

    variables: int
    objectives: int
    budget: int  # of the whole run
    workers: int
    rng: np.random.Generator
    levels: Array  # per variable: how many values it takes, or 0 if it is real
    categorical: Array  # per variable: whether those values have no order


@dataclass(slots=True, eq=False)
class Results(Points):
    """Evaluations, with the rows that were proposed for them. `X` has what was evaluated."""

    asked: Array

    @classmethod
    def answering(cls, asked: Array, points: Points) -> Self:
        return cls(*points.columns, asked)


class Algorithm(Protocol):
    """Works in the unit box, minimising, and never calls the function."""

    def ask(self, count: int) -> Array:
        """At most `count` rows. None of them means that it waits for results."""

    def tell(self, results: Results) -> None:
        """Each row that it proposed comes back once, in any order. One never run has failed."""

    def adopt(self, points: Points) -> None:
        """Take one or more successful points that it did not propose.

        These are the shared start, migrants, the finds of local searches, and the best and latest
        points of a run that is being resumed (up to about a thousand at once).
        """
