"""The model-based search for a permutation: of many moves, evaluate the most promising."""

import numpy as np

from islands.search.context import Context
from islands.search.orders.model import OrderModel
from islands.search.orders.moves import KINDS, as_unit, moved, sequences
from islands.search.refiners.parts.base import Search, at_point
from localsearch.model.goal import Goal
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array, Point, Points

KNOWN = 320  # latest points, which the model is fitted to
STALE = 0.04  # of the points so far may arrive before it is fitted again
MOST_STALE = 40
MOST_VALUES = 8  # objectives and constraints that are modelled
CANDIDATES = 30, 300
MOST_MOVES = 3


class OrderSearch:
    def __init__(self, context: Context) -> None:
        self._context, self._rng, description = context, context.rng, context.description
        self._orders = description.orders
        sizes = [order.stop - order.start for order in self._orders]
        self._values = max(
            min(description.objectives + description.inequalities, MOST_VALUES),
            description.objectives,
        )
        self._models = [OrderModel(size, self._values, self._rng) for size in sizes]
        self._fitted_at = [0] * len(sizes)
        self._has_others = sum(sizes) < context.variables
        self._taken: set[int] = set()
        self._taken_at = 0

    def has_turn(self) -> bool:
        """It shares the turns with the search in the other variables."""
        return not self._has_others or self._rng.random() < 0.5

    def search_from(self, centre: Point, goal: Goal) -> Search | None:
        rng, memory = self._rng, self._context.memory
        index = int(rng.integers(len(self._orders)))
        order, model = self._orders[index], self._fitted(index)
        donors = sequences(memory.front.points.X[-100:, order])
        best = start = sequences(centre.x[None, order])[0]
        count = int(np.exp(rng.uniform(*np.log(CANDIDATES))))
        taken, chosen, highest = self._known(), None, -np.inf
        for _ in range(rng.integers(1, MOST_MOVES + 1)):
            rows = moved(rng, np.tile(best, (count, 1)), donors, rng.integers(KINDS, size=count))
            X = np.tile(centre.x, (count, 1))
            X[:, order] = as_unit(rows)
            is_open = np.array([key not in taken for key in fingerprints(X)])
            if (domain := self._context.description.domain) and domain.rules:
                is_open &= domain.allows(domain.whole(X))
            if not is_open.any():
                break
            X, rows = X[is_open], rows[is_open]
            merits = self._merits(centre, model.changes(rows, start), goal)
            if merits.max() <= highest:
                break
            highest, chosen, best = merits.max(), X[merits.argmax()], rows[merits.argmax()]
        return None if chosen is None else at_point(chosen, self._context)

    def _merits(self, centre: Point, changes: Array, goal: Goal) -> Array:
        predicted = centre.values[: self._values] + changes
        violations = np.maximum(predicted[:, len(centre.f) :], 0).sum(axis=1)
        merits = -1e6 - violations
        if (is_feasible := violations == 0).any():
            merits[is_feasible] = goal.merits(predicted[is_feasible, : len(centre.f)])
        return merits

    def _known(self) -> set[int]:
        memory = self._context.memory
        self._taken.update(fingerprints(memory.latest(memory.added - self._taken_at).X))
        self._taken.update(fingerprints(self._context.pending))
        self._taken_at = memory.added
        return self._taken

    def _fitted(self, index: int) -> OrderModel:
        memory, order = self._context.memory, self._orders[index]
        if memory.added - self._fitted_at[index] > min(STALE * memory.added, MOST_STALE):
            self._fitted_at[index] = memory.added
            known: Points = memory.latest(KNOWN).successful() or memory.front.points
            others = np.delete(known.X, order, axis=1)
            with one_thread():
                values = known.values[:, : self._values]
                self._models[index].fit(sequences(known.X[:, order]), others, values)
        return self._models[index]
