"""MOEA/D/GSA's step (Alvarado 2017, Alg. 26) from a leader, for the subproblem that it suits."""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.moead import Moead
from islands.search.refiners.gsa.refiner import tchebycheff_weights
from islands.search.refiners.parts.base import Search
from islands.search.refiners.parts.stepping import Origin, Stepping
from islands.search.team.base import FromLeaders
from localsearch.multi_gsa import tchebycheff_step
from localsearch.parts.points import Array


class LeadGsa(FromLeaders, Stepping):
    host: Moead

    def __init__(self, host: Moead, context: Context, *, directions: int = 5) -> None:
        super().__init__(host, context)
        self._directions = directions

    def plan(self) -> Search | None:
        host, start = self.host, self.leader()[0]
        nearby = self.nearby(start, self._directions)
        # With the same neighbours, a leader that is chosen again would take the same step.
        neighbours = nearby.take(self.rng.permutation(len(nearby))[: len(nearby) // 2 + 2])
        weights = tchebycheff_weights(host)
        return self.search(
            tchebycheff_step,
            Origin(start),
            neighbours,
            1,
            weights=weights[_best_aligned(1 / weights, start.f - host.ideal, host.scale)],
            ideal=host.ideal,
            directions=self._directions,
        )


def _best_aligned(rays: Array, offset: Array, scale: Array) -> int:
    """The ray that points most nearly along the offset, in scaled objectives."""
    rays = rays / scale
    return int((rays @ (offset / scale) / np.linalg.norm(rays, axis=1)).argmax())
