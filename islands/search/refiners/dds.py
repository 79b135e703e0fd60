"""MOEA/D/DDS (Alvarado 2017, §3.2.1): `ds`, with neighbours in place of gradients."""

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.refiners.ds import Ds
from islands.search.refiners.parts.base import Search
from islands.search.refiners.parts.stepping import Origin, direction_count
from localsearch.directed import TRIALS, dds


class Dds(Ds):
    """Slopes come from points that are already evaluated.

    Args:
        directions: The number of neighbours that give slopes. There is at least one for each
            objective.
        step: The length of the first trial, in the unit box.
        search_period: Generations from one round of searches to the next.
        search_share: The most that the searches spend of the budget.
    """

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        directions: int = 7,
        step: float = 1.0,
        search_period: int = 10,
        search_share: float = 0.3,
    ) -> None:
        super().__init__(
            host, context, step=step, search_period=search_period, search_share=search_share
        )
        self.directions = max(direction_count(directions), context.objectives)

    def _search_from(self, origin: Origin) -> Search | None:
        return self.steered(dds, origin, self.directions, TRIALS, directions=self.directions)
