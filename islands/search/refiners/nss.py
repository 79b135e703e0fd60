"""The nonlinear simplex search of NSS-GA (Zapotecas 2013, 4.2.3, Alg. 11).

Every n/2 generations there is a search on each objective, and one towards the ideal point.

Departures: the searches run side by side, each within an allowance, where the thesis sets none;
and objectives are scaled by the population's range unless `normalise` is off, which also gives the
least gain of 0.001 a meaning in any units.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.decomposition import ideal_and_scale, ranked
from islands.search.hosts.parts.ranking import nondominated
from islands.search.refiners.parts.rounds import Descent, Rounds
from localsearch.parts.points import Array
from localsearch.simplex.vertices import halton, hammersley, sampled

ELITE = 0.2  # the share of the population among which a simplex is sampled
LEAST_GAIN = 1e-3


@dataclass(frozen=True, eq=False)
class Distance:
    """From the ideal point, in the objectives that `weight` marks."""

    weight: Array
    scale: Array

    def __call__(self, Y: Array) -> Array:
        return np.linalg.norm(Y * self.weight / self.scale, axis=1)


def relative_gap(F: Array, ideal: Array, scale: Array) -> Array:
    """G of Eq. 4.9. It divides by the ideal point, so the scale stands in where that is 0."""
    size = np.abs(ideal)
    return (np.abs(F - ideal) / np.where(size > 1e-12 * scale, size, scale)).sum(axis=1)


class Nss(Rounds):
    """For reaching the ends of a front.

    Args:
        search_budget: Evaluations for each search. By default 3 a member up to 300, and at least
            3(n + 1) in n variables.
        normalise: Scale the objectives by the population's range. The thesis does not, so turn it
            off if they share a scale.
    """

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        search_budget: int | None = None,
        normalise: bool = True,
    ) -> None:
        super().__init__(host, context, search_budget)
        self.period = host.size * max(context.variables // 2, 1)
        self._normalise = normalise
        count = context.objectives
        self._weights = [*np.eye(count), np.ones(count)] if count > 1 else [np.ones(1)]

    def rounds(self) -> list[Iterator[Descent]]:
        return [self._descents(weight) for weight in self._weights if not self.is_serving(weight)]

    def _descents(self, weight: Array) -> Iterator[Descent]:
        members, context = self.host.population, self.context
        ideal, scale = ideal_and_scale(members, context.memory.front.points, self._normalise)
        goal, best = Distance(weight, scale), members.take(nondominated(members))
        merit = relative_gap(best.F, ideal, scale) if weight.all() else goal(best.F - ideal)
        elite = ranked(members, goal(members.F - ideal))[: max(math.ceil(ELITE * len(members)), 2)]
        sequence = halton if self.rng.random() < 0.5 else hammersley
        corners = sampled(members.X[elite], context.variables, sequence)
        start, nothing = best[merit.argmin()], context.no_points()
        yield Descent(start, nothing, [goal], ideal, corners, weight, least_gain=LEAST_GAIN)
