"""How every host varies a permutation. Its own operators would blend positions, and lose both
parents' runs of neighbours."""

import numpy as np

from islands.search.bandit import Bandit
from islands.search.context import Context
from islands.search.orders.moves import KINDS, as_unit, moved, sequences
from islands.search.recent import Recent
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array, Points


class Reordering:
    """A child takes its order from the member that it most resembles, with one move.

    The kind of move follows how often each kind has lately led to the front.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._rng = context, context.rng
        self._kinds = Bandit(self._rng, KINDS, floor=0.01, rate=0.03)
        self._tried: Recent[int] = Recent()
        self._is_other = np.ones(context.variables, bool)
        for order in context.description.orders:
            self._is_other[order] = False

    def vary(self, children: Array, population: Points) -> Array:
        rng, orders, members = self._rng, self._context.description.orders, population.X
        parents = members[((members**2).sum(axis=1) - 2 * children @ members.T).argmin(axis=1)]
        # With other variables, a third of the children change only those, and a third an order.
        draws = rng.random(len(children)) if self._is_other.any() else np.zeros(len(children))
        varied = np.where(self._is_other & (draws > 1 / 3)[:, None], children, parents)
        picks = np.where(draws < 2 / 3, rng.integers(len(orders), size=len(children)), -1)
        kinds = np.array([self._kinds.choose() for _ in children])
        for index, order in enumerate(orders):
            if (rows := picks == index).any():
                own, donors = sequences(parents[rows, order]), sequences(members[:, order])
                varied[rows, order] = as_unit(moved(rng, own, donors, kinds[rows]))
        for key, kind in zip(self._keys(varied[picks >= 0]), kinds[picks >= 0], strict=True):
            self._tried[key] = int(kind)
        return varied

    def observe(self, children: Points) -> None:
        """After the island's memory has taken them in."""
        keys = self._keys(children.X)
        if any(key in self._tried for key in keys):
            leading = set(self._keys(self._context.memory.front.points.X))
            for key in keys:
                if key in self._tried:
                    self._kinds.reward(self._tried.pop(key), float(key in leading))

    def _keys(self, X: Array) -> list[int]:
        return fingerprints(X[:, ~self._is_other])
