"""What the model-based refiners share: neighbours, learned kernels and trust regions.

A model is fitted to a bounded number of the nearest points of all islands, so its cost does not
grow with the run. Its kernel is learned across the run, a few likelihood steps at a time.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from islands.search.balances import Balances
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.memory import squared_distances
from islands.search.recent import Recent
from islands.search.refiners.parts.base import Refiner, Search
from islands.search.refiners.parts.ordering import OrderSearch
from localsearch.model.covariance import STRIDE
from localsearch.model.geometry import Geometry
from localsearch.model.goal import Goal
from localsearch.model.search import EXPECTED, MOST_POINTS, Step, model_search, warm_up
from localsearch.parts.evaluator import fingerprint
from localsearch.parts.points import Array, Point, Points

MOST_NEIGHBOURS = 3 * STRIDE  # a fit's cost grows with their square and more
SHORTLIST = 3  # times as many are fetched, to find the nearest in warped coordinates
SHRINK, GROW = 0.6, 2.0
JITTER = 0.5  # of the radius's logarithm, which also sets concurrent searches apart
CATCHING_UP = 25  # steps of learning at once, on joining a run that has results
SMALLEST = 0.02  # of the neighbours' distance: a trust region this small starts afresh


@dataclass(slots=True)
class Trust:
    """How far the model can be trusted around a point."""

    radius: float = 0.0


class ModellingRefiner(Refiner):
    adaptive = True
    evaluates_once = True

    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        usual = min(math.ceil((6 * context.variables + 20) / STRIDE) * STRIDE, MOST_NEIGHBOURS)
        # Many workers bring many results, but leave few steps in a row. Each must then go farther.
        self.count = usual + min(context.workers // STRIDE * STRIDE, usual)
        self._geometry = Geometry(context.levels, context.categorical)
        self._trusts: Recent[Trust] = Recent()
        self._searches = 0
        self._balances: Balances | None = None
        self._balanced_at = 0  # results that the run had when they were last sought
        self._orders = OrderSearch(context) if context.description.orders else None

    def trust(self, x: Array) -> Trust:
        key = fingerprint(x)
        trust = self._trusts[key] = self._trusts.get(key, Trust())
        return trust

    def neighbours(self, x: Array) -> Points:
        context, warp = self.context, self._geometry.warp
        if not warp:
            return context.memory.neighbours(x, self.count, with_failures=True)
        pool = context.memory.neighbours(x, SHORTLIST * self.count, with_failures=True)
        distances = squared_distances(warp(pool.X), warp(x), context.categorical)
        return pool.take(distances.argsort()[: self.count])

    def radius(self, trust: Trust, reach: float) -> float:
        """`reach` is the distance of the nearest quarter of the neighbours."""
        if not SMALLEST * reach < trust.radius < 2 * self.context.variables**0.5:
            trust.radius = reach
        return trust.radius

    def search_from(
        self, centre: Point, goal: Goal, within: tuple[Array, Array] | None = None
    ) -> Search | None:
        if self._orders and self._orders.has_turn():
            return self._orders.search_from(centre, goal)
        context, neighbours = self.context, self.neighbours(centre.x)
        known = neighbours.successful()
        if len(known) < 4 or self._is_shy_of(neighbours):
            return None
        warm_up()
        if balances := self._balances_near(known):
            neighbours, known = balances.as_met(neighbours), balances.as_met(known)
        # Kernels learn fast at first, and then only keep up with the changing neighbourhoods.
        self._searches += 1
        steps = int(22 / (self._searches + 7) + 0.025 + self.rng.random())
        if self._searches == 1 and context.description.done:
            steps = CATCHING_UP
        if steps:
            self._geometry.learn(centre, known, steps)
        trust, warp = self.trust(centre.x), self._geometry.warp
        ends = np.array([centre.x, known.X[len(known) // 4]])
        reach = math.dist(*(warp(ends) if warp else ends))
        options = {
            "goal": goal,
            "radius": self.radius(trust, reach) * np.exp(JITTER * self.rng.normal()),
            "settings": self._geometry.settings,
            "pending": self._pending_near(centre.x),
            "categorical": context.categorical,
            "seed": context.seed(),
            "within": within,
            "warp": warp,
            "points": MOST_POINTS,
        }
        if domain := context.description.domain:
            options["settle"] = partial(domain.settle, rng=self.rng)
        if balances:
            options["settle"] = partial(balances.settle, then=options.get("settle"))
        calls = min(context.room, MOST_POINTS) if goal.has_room_for_several else 1
        return Search(model_search, centre, neighbours, calls, options, trust, bool(domain))

    def _balances_near(self, known: Points) -> Balances | None:
        """The run's linear equalities, as long as these results bear them out."""
        context, memory = self.context, self.context.memory
        if self._balances and not self._balances.describe(known):
            self._balances = None
        is_due = not self._balances and memory.added >= self._balanced_at + len(known)
        if context.description.equalities and is_due:
            self._balanced_at, tolerance = memory.added, context.description.tolerance
            results = memory.points.successful()
            self._balances = Balances.among(results, context.levels == 0, tolerance)
        return self._balances

    def _pending_near(self, x: Array) -> Array:
        """A search counts on the nearest alone, and a large cluster has many to send along."""
        pending = self.context.pending
        if len(pending) <= 2 * EXPECTED:
            return pending
        return pending[np.argsort(((pending - x) ** 2).sum(axis=1))[:EXPECTED]]

    def _is_shy_of(self, neighbours: Points) -> bool:
        """A model sees only gain beyond the edge of a failing region, so go there less often.

        Failures that are scattered over the whole run have no edge, and count for less.
        """
        memory = self.context.memory
        if not memory.has_failures:
            return False
        excess = neighbours.failed[:24].mean() - memory.failure_rate / 2
        return bool(self.rng.random() < min(4 * (excess - 0.05), 0.85))

    def adjust_trust(self, trust: Trust | None, outcome: Step | None) -> None:
        if trust is None:  # not every step has a trust region
            return
        if outcome is None:  # nothing new within reach
            trust.radius *= GROW
            return
        if outcome.as_promised:
            trust.radius = max(trust.radius, GROW * outcome.length)
        else:
            trust.radius = SHRINK * (trust.radius * min(outcome.length, trust.radius)) ** 0.5
        self.trust(outcome.point.x).radius = trust.radius

    def leaning_weights(self, least: float, most: float) -> Array:
        """Weight 1 on a random objective, and between these two on the others."""
        weights = np.full(self.context.objectives, least * (most / least) ** self.rng.random())
        weights[self.rng.integers(len(weights))] = 1
        return weights
