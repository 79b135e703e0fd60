"""One sample in a leader's rough-set atom (Santana 2008, 6.1), at any time of the run."""

from islands.search.context import Context
from islands.search.hosts.parts.base import Algorithm
from islands.search.refiners.parts.base import Search
from islands.search.team.base import FromLeaders
from localsearch.rough_sets import rough_set_search

WALLS, NEAREST = 20, 100  # the walls of an atom are drawn from its centre's nearest points


class LeadAtom(FromLeaders):
    def __init__(self, host: Algorithm, context: Context, *, ties: str = "kept") -> None:
        super().__init__(host, context)
        self._ties = ties

    def plan(self) -> Search | None:
        centre = self.leader()
        others = self.context.memory.neighbours(centre.X[0], NEAREST + 1).take(slice(1, None))
        walls = others.take(self.rng.permutation(len(others))[:WALLS])
        options = {"ties": self._ties, "seed": self.context.seed()}
        return Search(rough_set_search, centre, walls, 1, options)
