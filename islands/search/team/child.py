"""The host's own crossover and mutation, with a leader as the first parent."""

from islands.search.hosts.eps_myde import EpsMyde
from islands.search.hosts.parts.genetic import GeneticAlgorithm
from islands.search.refiners.parts.base import Search, at_point
from islands.search.team.base import FromLeaders
from localsearch.parts.evaluator import fingerprint

DRAWS = 8  # for a child that differs from its parent


class LeadChild(FromLeaders):
    host: GeneticAlgorithm | EpsMyde
    is_one_step = True

    def plan(self) -> Search | None:
        parent = self.leader()
        for _ in range(DRAWS):
            child = self.host.child_of(parent)
            if fingerprint(child) != fingerprint(parent.X[0]):
                return at_point(child, parent[0], self.context.no_points())
        return None
