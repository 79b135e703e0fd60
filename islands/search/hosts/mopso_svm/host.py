"""The surrogate-assisted particle swarm (Santana 2008, 4.2.2 and 5.3).

Each round trains a model on what is evaluated, flies a swarm on it, and proposes the swarm's
nondominated points. It departs from the thesis in these ways:
- The start is the run's shared Latin hypercube, whose points are not centred in their cells.
- Constraints are modelled too, and the swarm prefers points that are predicted to be feasible.
- The training set is bounded, and a round proposes at least half a swarm, topped up with personal
  bests. Both keep the cost of a proposal level.
"""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from islands.problem import accepted
from islands.search.context import Context, Unsuitable
from islands.search.hosts.mopso_svm.regression import MODELS, fit_standardised
from islands.search.hosts.mopso_svm.swarm import LEADER_RULES, fly
from islands.search.hosts.parts.archived import ArchivedHost, latest
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.ranking import best_first
from localsearch.parts.evaluator import are_among, fingerprints, snap
from localsearch.parts.points import Array, Points

TRAINING = 600  # the thesis's whole budget
MOST_CONSTRAINT_MODELS = 12  # past which only the worst violation is modelled


class MopsoSvm(ArchivedHost):
    """`population` is the size of the swarm and of the start.

    Args:
        model: "svm", "rbf" or "network". All but "rbf" need scikit-learn.
        leader: Whom a particle follows: a "dominator" of it, or a "random", the "closest" or the
            "farthest" nondominated point.
        generations: Moves of the swarm in a round.
    """

    uses_memory = True
    first_phase = 0.3  # 600 of 2,028 evaluations

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        model: str = "svm",
        leader: str = "dominator",
        generations: int = 100,
    ) -> None:
        super().__init__(context, population=population)
        for what, given, known in (("model", model, [*MODELS]), ("leader", leader, LEADER_RULES)):
            if given not in known:
                raise ValueError(f"{what} must be one of {', '.join(known)}, not {given!r}")
        if model != "rbf" and find_spec("sklearn") is None:
            raise Unsuitable(
                f'its model "{model}" needs scikit-learn. Install that (it is the extra "svm" of '
                'islands), or set model="rbf"'
            )
        self.model, self.leader = model, leader
        self.generations = accepted.whole_number("generations", generations, 1, 10_000)
        self._queue = context.no_points().X
        self._predict: Callable[[Array], Array] | None = None

    def breed(self, count: int) -> Children:
        while len(self._queue) < count:
            self._queue = np.concatenate([self._queue, self._round()])
        X, self._queue = self._queue[:count], self._queue[count:]
        return Children.untagged(X)

    def adopt(self, points: Points) -> None:
        self.store(points)
        if self.context.progress < self.horizon < 1:
            # The rough-set search starts with all that was evaluated, not only former members.
            is_member = are_among(points.X, self.archive.points.X)
            self.dominated = latest(self.dominated, points.take(points.feasible & ~is_member))
        if len(self.archive):
            self.population = self.archive.points
        else:
            pool = self.population.join(points)
            self.population = pool.take(best_first(pool)[: self.size])
        self._predict = None

    def _round(self) -> Array:
        context, rng = self.context, self.rng
        self._predict = self._predict or self._train()
        start = rng.random((self.size, context.variables))
        leaders, bests = fly(self._predict, start, self.generations, self.leader, rng)
        X = snap(np.concatenate([rng.permutation(leaders), bests]), context.levels)
        rows = {key: row for row, key in reversed(list(enumerate(fingerprints(X))))}
        for known in (context.memory.points.X, context.pending, self._queue):
            for key in fingerprints(known):
                rows.pop(key, None)
        new = np.sort(np.array(list(rows.values()), int))
        fewest = (self.size + 1) // 2
        X = X[new[: max(int((new < len(leaders)).sum()), fewest)]]
        return np.concatenate([X, start[: max(fewest - len(X), 0)]])

    def _train(self) -> Callable[[Array], Array]:
        """A function from designs to rows of predicted objectives and a violation."""
        description, data = self.context.description, self._training_set()
        objectives = description.objectives
        G, H = data.G, data.H
        if G.shape[1] + H.shape[1] > MOST_CONSTRAINT_MODELS:
            G = np.hstack([G, np.abs(H) - description.tolerance]).max(axis=1, keepdims=True)
            H = H[:, :0]
        split, Y = objectives + G.shape[1], np.hstack([data.F, G, H])
        model = fit_standardised(self.model, data.X, Y, self.context.seed())
        slack = description.tolerance / np.maximum(np.abs(H).max(axis=0), 1e-300)

        def predict(X: Array) -> Array:
            values = model(snap(X, description.levels))
            if H.size:
                values[:, split:] = np.abs(values[:, split:]) - slack
            violation = np.maximum(values[:, objectives:], 0).sum(axis=1, keepdims=True)
            return np.concatenate([values[:, :objectives], violation], axis=1)

        return predict

    def _training_set(self) -> Points:
        """Its best points, and the latest of the whole run."""
        best = self.population.take(slice(TRAINING // 2))
        others = self.context.memory.points.successful()
        others = others.take(~are_among(others.X, best.X))
        return best.join(others.take(slice(len(best) - TRAINING, None)))
