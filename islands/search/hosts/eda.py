"""An estimation-of-distribution algorithm that tells apart two roles of a variable.

The points that lag least behind the front agree on the variables that bring a design nearer to
it, and differ in those that move a design along it. A child draws the former around those points'
mean, which averages out ripples, and takes the latter from a leading point of the front.
"""

from dataclasses import dataclass

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.leaders import Leaders
from localsearch.parts.points import Array, Points

LATEST = 256  # of the run's points are ranked
ELITE = 12
NARROWING = 0.8  # of the elite's spread, in drawing around its mean
LEAST_SPREAD = 0.01
STEP = 0.1  # a usual move of a variable that comes from a leader
DISAGREEMENT = 0.3, 0.9  # of the largest spread, at which a variable counts as moving along
MARGIN = 0.1  # of the front's extent, between its best values and the origin of the rays
CROSS_TERMS = 4  # most objectives for which the front's shape has them


def lags(Z: Array) -> Array:
    """How far each row lies beyond a smooth surface through the better half, along its own ray.

    `Z` has the objectives on the front's scale. Unlike a rank by dominance, this still orders
    points when nearly all are nondominated.
    """
    Z = np.clip(Z + MARGIN, 1e-3, 1e100)
    lengths = np.log(np.linalg.norm(Z, axis=1))
    U = Z[:, :-1] / Z.sum(axis=1, keepdims=True)
    first, second = np.triu_indices(U.shape[1])
    products = U[:, first] * U[:, second] if Z.shape[1] <= CROSS_TERMS else U**2
    terms, weights = np.column_stack([np.ones(len(Z)), U, products]), np.ones(len(Z))
    for _ in range(3):
        weighted = terms.T * weights
        shape = np.linalg.solve(weighted @ terms + 1e-9 * np.eye(len(weighted)), weighted @ lengths)
        excess = lengths - terms @ shape
        weights = np.where(excess < np.median(excess), 1, 0.04)
    return excess


@dataclass(frozen=True)
class _Elite:
    X: Array
    mean: Array
    spread: Array


class EstimationOfDistribution(Host):
    """Its population is the whole run's front."""

    uses_memory = True

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        super().__init__(context, population=population)
        self._leaders = Leaders(self.rng)

    def adopt(self, points: Points) -> None:
        front = self.context.memory.front
        front.add(points.take(points.feasible))
        self.population = front.points

    def breed(self, count: int) -> Children:
        rng, front, elite = self.rng, self.context.memory.front, self._elite()
        leaders = front.points.X[self._leaders.several(front, count)]
        noise = rng.normal(size=leaders.shape)
        drawn = elite.mean + NARROWING * elite.spread * noise
        # The options of a choice have no mean.
        members = elite.X[rng.integers(len(elite.X), size=count)]
        drawn = np.where(self.context.categorical, members, drawn)
        moved = leaders + STEP * rng.lognormal(0, 0.7, (count, 1)) * noise
        is_along = elite.spread > rng.uniform(*DISAGREEMENT, (count, 1)) * elite.spread.max()
        return Children.untagged(np.clip(np.where(is_along, moved, drawn), 0, 1))

    def _elite(self) -> _Elite:
        memory = self.context.memory
        points = memory.latest(LATEST).successful() or memory.front.points
        order = np.lexsort((lags(memory.front.scale(points.F)), points.violation))
        X = points.X[order[: np.clip(len(points) // 5, 3, ELITE)]]
        # The weights of CMA-ES's recombination.
        weights = np.log((len(X) + 0.5) / np.arange(1, len(X) + 1))
        weights /= weights.sum()
        mean = weights @ X
        return _Elite(X, mean, np.sqrt(weights @ (X - mean) ** 2) + LEAST_SPREAD)
