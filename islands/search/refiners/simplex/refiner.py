"""MOEA/D+LS (Zapotecas 2013, 6.1, Alg. 15).

While under half of the population is nondominated, each generation is followed by simplex searches
from random nondominated members.

Departure: a trial competes around the weight of its search's start, not around that of its own
move, which only the search knows. After the first move that is one of the five closest weights.
"""

from collections.abc import Iterator

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.ranking import nondominated
from islands.search.hosts.parts.weights import closest_weights
from islands.search.refiners.parts.decomposed import DecomposedRounds
from islands.search.refiners.parts.rounds import Descent

TRIGGER = 0.5
SAMPLING = 0.3  # P_s
DIRECTIONS = 5  # A_r


class Simplex(DecomposedRounds):
    """A MOEA/D host scalarises by PBI with it, unless the user says otherwise.

    Args:
        search_budget: Evaluations for the searches after one generation. By default 3 a member up
            to 300, and at least 3(n + 1) in n variables.
        normalise: Scale the objectives by the population's range. The thesis does not, so turn it
            off if they share a scale.
    """

    locality = 0.9

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        search_budget: int | None = None,
        normalise: bool = True,
    ) -> None:
        super().__init__(host, context, search_budget, normalise)

    def rounds(self) -> list[Iterator[Descent]]:
        return [self._descents()] if nondominated(self.host.population).mean() < TRIGGER else []

    def _descents(self) -> Iterator[Descent]:
        while True:
            view = self.subproblems()
            slot = int(self.rng.choice(np.flatnonzero(nondominated(view.members))))
            weight = view.weights[slot]
            # The first move heads for the neighbourhood's edge, the later ones stay close.
            edge = closest_weights(view.weights, weight, view.neighbourhood)[-1]
            close = closest_weights(view.weights, weight, DIRECTIONS)
            goals = [view.goal(view.weights[other]) for other in (edge, *close)]
            yield self.descent(view, slot, goals, weight, self.rng.random() < SAMPLING)
