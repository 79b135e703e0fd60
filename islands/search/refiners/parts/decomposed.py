"""What MOEA/D+LS and MOEA/D+LS-II share (Zapotecas 2013, ch. 6 and 7).

Any other host's population is assigned to weights for each search, and it adopts the trials.
"""

from typing import ClassVar

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.decomposition import Decomposition, Pbi
from islands.search.hosts.parts.weights import closest_weights, spread_weights
from islands.search.refiners.parts.rounds import Descent, Rounds
from localsearch.parts.points import Array, Points
from localsearch.simplex.vertices import sampled

REPLACEMENTS = 15  # R_ls, of the thesis's 100 members or more


class DecomposedRounds(Rounds):
    host_defaults = {"scalarising": "pbi"}
    locality: ClassVar[float]  # δ: the chance that a trial competes only in its neighbourhood

    def __init__(
        self, host: Host, context: Context, search_budget: int | None, normalise: bool
    ) -> None:
        super().__init__(host, context, search_budget)
        self._normalise = normalise
        # The thesis's cap would let one trial take over the whole of a small population.
        self._replacements = int(np.clip(round(REPLACEMENTS * host.size / 100), 1, REPLACEMENTS))
        self._weights = spread_weights(host.size, context.objectives)

    def subproblems(self) -> Decomposition:
        host, front = self.host, self.context.memory.front.points
        if own := host.subproblems():
            return own
        return Decomposition.assigned(self._weights, host.population, front, self._normalise)

    def descent(
        self, view: Decomposition, slot: int, goals: list[Pbi], weight: Array, sample: bool
    ) -> Descent:
        """A simplex headed by a member: its neighbours, or samples among them (6.1.2.2)."""
        count = self.context.variables
        neighbours, corners = view.around(slot, count), None
        if sample and len(neighbours):
            neighbours, corners = self.context.no_points(), sampled(neighbours.X, count)
        return Descent(view.members[slot], neighbours, goals, view.ideal, corners, weight)

    def take(self, trials: Points, descent: Descent) -> None:
        """Capped replacement, in random order (6.1.2.5 and 7.1.2.6)."""
        if not (view := self.host.subproblems()) or descent.weight is None:
            return super().take(trials, descent)
        near = closest_weights(view.weights, descent.weight, view.neighbourhood)
        for row in range(len(trials)):
            slots = near if self.rng.random() < self.locality else np.arange(self.host.size)
            order = self.rng.permutation(slots)[None]
            self.host.replace(trials.take(slice(row, row + 1)), order, self._replacements)
