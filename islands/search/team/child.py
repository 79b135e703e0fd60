"""The hosts' own crossover and mutation, with a leader as the first parent."""

from abc import ABC, abstractmethod

import numpy as np

from islands.search.hosts.eps_myde import EpsMyde
from islands.search.hosts.parts.genetic import GeneticAlgorithm
from islands.search.hosts.parts.variation import distinct_rows
from islands.search.refiners.parts.base import Search, at_point
from islands.search.team.base import FromLeaders, are_copies
from localsearch.parts.evaluator import fingerprint
from localsearch.parts.points import Array, Points

DRAWS = 8  # for a child that differs from its parent
MATES = 12  # of the front's newest or nearest points. Until it has so many, the population serves


class _Breeding(FromLeaders, ABC):
    is_one_step = True

    def plan(self) -> Search | None:
        parent = self.leader()
        for _ in range(DRAWS):
            (child,) = self.vary(parent)
            if fingerprint(child) != fingerprint(parent.X[0]):
                return at_point(child, parent[0], self.context.no_points())
        return None

    @abstractmethod
    def vary(self, parent: Points) -> Array:
        """One child of one parent, as a row."""


class LeadChild(_Breeding):
    """SBX with one of the front's newest points, so that two recent gains can meet."""

    host: GeneticAlgorithm

    def vary(self, parent: Points) -> Array:
        front = self.context.memory.front.points
        mates = front.X[-MATES:] if len(front) >= MATES else self.host.population.X
        return self.host.mate(parent, self.rng.choice(mates, 1))


class LeadTrial(_Breeding):
    """ε-MyDE's child, where the leader is also the first donor."""

    host: EpsMyde

    def vary(self, parent: Points) -> Array:
        members = self.host.population.X
        second, third = members[distinct_rows(self.rng, len(members), 1, 2)[0]]
        donors = np.array([[parent.X[0], second, third]])
        return self.host.mutate(self.host.cross(parent.X, donors))


class LeadBetween(_Breeding):
    """ε-MyDE's crossover alone, towards a mate. It fills gaps, and averages two points' errors.

    Departure: the leader is the first and the third donor, where the thesis has three that differ.
    """

    host: EpsMyde

    def vary(self, parent: Points) -> Array:
        mate = self.rng.choice(self._mates(parent))
        return self.host.cross(parent.X, np.array([[parent.X[0], mate, parent.X[0]]]))

    def _mates(self, parent: Points) -> Array:
        """Half of the time the front's nearest points, and otherwise any member."""
        front = self.context.memory.front
        others = front.points.take(~are_copies(front.points.X, parent.X[0]))
        if len(others) < MATES or self.rng.random() < 0.5:
            return self.host.population.X
        distances = np.linalg.norm((others.F - parent.F) / front.scale.span, axis=1)
        return others.X[np.argsort(distances)[:MATES]]


class LeadMutant(_Breeding):
    """ε-MyDE's mutation alone. It draws a variable from its whole range, so can leave a basin."""

    host: EpsMyde

    def vary(self, parent: Points) -> Array:
        return self.host.mutate(parent.X)
