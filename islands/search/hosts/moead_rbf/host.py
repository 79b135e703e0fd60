"""MOEA/D-RBF (Zapotecas 2013, 8.2, Alg. 18).

Each cycle fits a surrogate to a training set, runs MOEA/D on it, and evaluates a few well-spread
members of the outcome. `population` is the size of that inner MOEA/D, and the training set is what
refiners see as the island's population.

Departures: a cycle ends when a batch of results is in, whichever they are, and workers that ask
before then get further members of the same outcome; the inner MOEA/D breeds a generation at once,
so that one call of the surrogate serves it; and constraints are modelled like objectives.
"""

from copy import copy

import numpy as np

from islands.problem import accepted
from islands.search.archive.front import Front
from islands.search.context import Context, Unsuitable
from islands.search.hosts.moead import Moead
from islands.search.hosts.moead_rbf.blend import RbfModel
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.decomposition import Decomposition, distinct, ideal_and_scale
from islands.search.hosts.parts.variation import latin_hypercube
from islands.search.hosts.parts.weights import closest_weights, spread_weights
from localsearch.parts.evaluator import fingerprints, snap
from localsearch.parts.points import Array, Points

MOST_VARIABLES = 100  # a fit's cost grows with their cube
LEAST_REACH = 0.01  # of the box around an archive of one point (8.3.1.4)


class MoeadRbf(Host):
    """For smooth and costly functions of n variables, where n is at most 100.

    Args:
        population: Subproblems of the search on the surrogate.
        batch: Evaluations between two fits.
        training: Points in the training set, and wanted of the start. By default 10n, at least 20.
        generations: Of the search on the surrogate. More cost time, but no evaluations. By default
            3n, at least 10.
        tuning: Generations of differential evolution on the kernels' widths, which are first all
            stretched by one factor. 0 turns both off.
        normalise: Scale the objectives by the population's range. The thesis does not, so turn it
            off if they share a scale.
    """

    couplings = {"simplex": "refiners.simplex.knee:KneeSearch"}

    def __init__(
        self,
        context: Context,
        *,
        population: int = 100,
        batch: int = 10,
        training: int | None = None,
        generations: int | None = None,
        tuning: int = 2,
        normalise: bool = True,
    ) -> None:
        super().__init__(context, population=population)
        n, k = context.variables, context.objectives
        if n > MOST_VARIABLES:
            raise Unsuitable(f"its surrogate takes at most {MOST_VARIABLES} variables, not {n}")
        self.batch = accepted.whole_number("batch", batch, 1, accepted.POPULATION)  # N_s
        training = max(10 * n, 20) if training is None else training  # N_t
        training = accepted.whole_number("training", training, 2 * n + 2, accepted.POPULATION)
        generations = max(3 * n, 10) if generations is None else generations
        self._generations = accepted.whole_number("generations", generations, 1)
        self._tuning = accepted.whole_number("tuning", tuning, 0)
        self.normalise = normalise
        self.archive = Front(context.no_points())
        self._training_weights = spread_weights(training, k)
        self._unused_moead = Moead(
            context, population=self.size, neighbours=20, scalarising="pbi", normalise=False
        )
        self._lists = selection_lists(self._unused_moead.weights, self.batch)
        self._results = context.no_points()  # of this cycle
        self._outcome: Array | None = None  # the inner MOEA/D's last population
        self._queue: list[Array] = []
        self._seen: set[int] = set()
        self._turn = 0

    @property
    def start_size(self) -> int:
        return len(self._training_weights)

    def breed(self, count: int) -> Children:
        if self._outcome is None or len(self._results) >= self.batch:
            self._train_on(self._results.successful())
            self._results, self._queue = self.context.no_points(), []
            self._seen = set(fingerprints(self.population.join(self.archive.points).X))
            self._outcome = self._search_surrogate()
        while len(self._queue) < count:
            self._queue.extend(self._choose(self._outcome))
        X, self._queue = np.array(self._queue[:count]), self._queue[count:]
        return Children.untagged(X)

    def compete(self, points: Points, tags: Array) -> None:
        if not len(self.population):
            return super().compete(points, tags)
        self.archive.add(points)
        self._results = self._results.join(points)

    def adopt(self, points: Points) -> None:
        self.archive.add(points)
        self.population = self._assigned(self._training_weights, self.population.join(points))

    def keep(self, points: Points) -> None:
        """File points in the archive, without training on them."""
        self.archive.add(points)

    def _assigned(self, weights: Array, pool: Points) -> Points:
        if len(pool := distinct(pool)) <= len(weights):
            return pool
        return Decomposition.assigned(weights, pool, self.archive.points, self.normalise).members

    def _train_on(self, results: Points) -> None:
        """8.2.5.2: a result that no weight takes overwrites the closest of the older members."""
        results = distinct(results).take(slice(-self.start_size, None))
        members = self._assigned(self._training_weights, self.population.join(results))
        _, scale = ideal_and_scale(members, self.archive.points, self.normalise)
        member_keys, result_keys = fingerprints(members.X), fingerprints(results.X)
        is_result = np.isin(member_keys, result_keys)
        for row in np.flatnonzero(~np.isin(result_keys, member_keys)):
            distances = np.linalg.norm((members.F - results.F[row]) / scale, axis=1)
            closest = np.where(is_result, np.inf, distances).argmin()
            members.put([int(closest)], results.take([int(row)]))
            is_result[closest] = True
        self.population = members

    def _search_surrogate(self) -> Array:
        """8.2.4, from the archive and points around it (8.2.6)."""
        context, description, training = self.context, self.context.description, self.population
        model = RbfModel(self.rng, training.X, training.values, context.objectives, self._tuning)
        _, scale = ideal_and_scale(training, self.archive.points, self.normalise)

        def predicted(X: Array) -> Points:
            values = model(X := snap(X, context.levels))
            values[:, : context.objectives] /= scale
            return Points.from_values(
                X, values, context.objectives, description.inequalities, description.tolerance
            )

        moead = copy(self._unused_moead)
        best = self._assigned(moead.weights, self.archive.points).X
        if self._outcome is None:
            others = latin_hypercube(self.rng, self.size, self.context.variables)  # 8.2.2
        else:
            others = self._around_archive(self.size - len(best))
        moead.adopt(predicted(np.vstack([best, others])))
        for _ in range(self._generations):
            children = moead.draw(self.size)
            moead.compete(predicted(children.X), children.tags)
        return moead.population.X

    def _around_archive(self, count: int) -> Array:
        X = self.archive.points.X
        reach = np.maximum(X.std(axis=0), LEAST_REACH)
        offsets = 2 * latin_hypercube(self.rng, count, X.shape[1]) - 1
        return np.clip(X.mean(axis=0) + reach * offsets, 0, 1)

    def _choose(self, outcome: Array) -> list[Array]:
        """8.2.5.1: the next entry of each list, less repeats. Never none."""
        X = outcome[self._lists[:, self._turn % self._lists.shape[1]]]
        self._turn += 1
        new = {key: x for key, x in zip(fingerprints(X), X, strict=True) if key not in self._seen}
        self._seen.update(new)
        # Shuffled, since the end of a cycle drops what is still queued.
        chosen = np.array(list(new.values())) if new else self._around_archive(1)
        return list(self.rng.permutation(chosen))


def selection_lists(weights: Array, count: int) -> Array:
    """For each of `count` well-spread directions, its share of the weights, nearest first."""
    directions, share = spread_weights(count, weights.shape[1]), max(len(weights) // count, 1)
    return np.array([closest_weights(weights, direction, share) for direction in directions])
