"""What the hosts of Santana 2008 share, above all the sets that the rough-set search takes on."""

from typing import ClassVar

import numpy as np

from islands.problem import accepted
from islands.search.archive.epsilon import EpsilonArchive
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from localsearch.parts.points import Array, Points

LATEST = 500  # the thesis sets no limit on DS and IS, but the cost of a step must stay level


class ArchivedHost(Host):
    """Keeps an ε-archive (NS), the points that left it (DS) and the infeasible ones (IS)."""

    couplings = {"rough-sets": "refiners.rough_sets:SecondPhase"}
    first_phase: ClassVar[float]  # its share of a run that the rough-set search ends

    def __init__(
        self, context: Context, *, population: int | None = None, epsilon: object = None
    ) -> None:
        super().__init__(context, population=population)
        self.archive = EpsilonArchive(context.no_points(), _resolution(epsilon, context.objectives))
        self.dominated = self.infeasible = context.no_points()
        # The share of the run after which a second phase takes over.
        self.horizon = 1.0

    def hand_over_at(self, share: float) -> None:
        self.horizon = share

    def store(self, points: Points) -> None:
        """File successful points."""
        self.dominated = latest(self.dominated, self.archive.offer(points))
        if not (feasible := points.feasible).all():
            self.infeasible = latest(self.infeasible, points.take(~feasible))


def latest(old: Points, new: Points) -> Points:
    return old.join(new).take(slice(-LATEST, None)) if len(new) else old


def uniform_mutation(rng: np.random.Generator, X: Array, rate: float) -> Array:
    """Draw each variable anew with this chance."""
    draws = rng.random(X.shape)
    return np.where(draws < rate, draws / max(rate, 1e-300), X)


def _resolution(epsilon: object, objectives: int) -> Array | None:
    if epsilon is None:
        return None
    sides = [accepted.positive_number("epsilon", side) for side in np.array(epsilon, object).flat]
    if len(sides) not in (1, objectives):
        raise ValueError(f"epsilon has {len(sides)} values for {objectives} objectives")
    return np.broadcast_to(sides, objectives)
