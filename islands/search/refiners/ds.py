"""MOEA/D/DDS and MOEA/D/DS (Alvarado 2017, §3.2.1, Alg. 10 and 11), with Table 3.3's settings.

In every tenth generation each child is steered along minus its subproblem's weight, until the
searches have spent their share of the budget. Departures: what they find enters the population,
not just the archive; and on a host without weights each search draws its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.variation import probability
from islands.search.refiners.parts.base import Search
from islands.search.refiners.parts.stepping import NO_ROW, OnChildren, Origin
from localsearch.directed import TRIALS, ds
from localsearch.parts.points import Array, Points
from localsearch.parts.scale import Scale

STEPS = 3  # D_ls


class Ds(OnChildren):
    """Slopes come from the problem's Jacobian, or else cost one evaluation a variable each step.

    Args:
        step: The length of the first trial, in the unit box.
        search_period: Generations from one round of searches to the next.
        search_share: The most that the searches spend of the budget.
    """

    host_defaults = {"crossover_rate": 0.95, "variation": "de"}

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        step: float = 1.0,
        search_period: int = 10,
        search_share: float = 0.3,
    ) -> None:
        super().__init__(host, context, search_period, 1.0)
        self.step = accepted.positive_number("step", step)
        self._left = round(probability("search_share", search_share) * context.budget)  # T_ls
        self._leased: dict[int, int] = {}  # by origin: what its search may still spend

    def plan(self) -> Search | None:
        if not self.due or self._left <= 0:
            return None
        origin = self.due.popleft()
        if search := self._search_from(origin):
            self._left -= search.allowance
            self._leased[id(origin)] = search.allowance
        return search

    def tell(self, points: Points, tag: Origin) -> None:
        self._leased[id(tag)] -= len(points)
        super().tell(points, tag)

    def finish(self, tag: Origin, outcome: Any) -> None:
        self._left += self._leased.pop(id(tag))
        super().finish(tag, outcome)

    def _search_from(self, origin: Origin) -> Search | None:
        probes = 0 if self.context.description.has_jacobian else self.context.variables
        return self.steered(ds, origin, 1, TRIALS + probes)

    def steered(
        self, method: Callable[..., Any], origin: Origin, count: int, cost: int, **options: Any
    ) -> Search | None:
        options |= {"direction": self._direction(origin), "steps": STEPS, "step": self.step}
        neighbours = self.nearby(origin.start, count)
        return self.search(method, origin, neighbours, min(STEPS * cost, self._left), **options)

    def _direction(self, origin: Origin) -> Array:
        host = self.host
        if origin.row != NO_ROW and (view := host.subproblems()):
            return -view.weights[origin.row] * view.scale
        spans = Scale.of(host.population.F).span
        return -self.rng.dirichlet(np.ones(len(spans))) * spans
