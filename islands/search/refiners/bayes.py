"""Bayesian optimization, for runs in which each evaluation is worth a tenth of a second's thought.

Each objective and constraint gets a model of the whole box, and so does failure. The next point is
the one with the most expected gain in hypervolume, times its chance to be feasible.

Points under way count as found, at their predictions. Under noise the models learn its size too,
and the front to beat is that of their estimates.

The island does all this thinking itself. If results on Ray come in faster than it can think, it
learns less often and searches less long.
"""

import time
from functools import partial

import numpy as np

from islands.problem.region import BEYOND
from islands.search.archive.front import Front
from islands.search.context import Context, Description, Unsuitable
from islands.search.hosts.parts.base import Host
from islands.search.partial import are_partial
from islands.search.refiners.parts.base import Refiner, Search, at_point
from localsearch.bayes.acquisition import Acquisition
from localsearch.bayes.search import most_promising
from localsearch.bayes.surrogate import GlobalSurrogate
from localsearch.model.goal import Goal
from localsearch.parts.evaluator import are_among
from localsearch.parts.features import features
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array, Points
from localsearch.parts.regression.learning import Fit, learned

FEWEST, MOST = 3, 200  # points in a model. The work grows with their cube.
MOST_COORDINATES, MOST_VALUES = 40, 24
UPDATE = 8  # steps of learning from the last settings
YOUNG = 40  # points, up to which every result is learned from, and after which every other one
AFRESH = 8  # lessons, after which a fit from the usual settings may replace one that is stuck
# How far beyond the front the reference point lies, in the front's ranges. It is drawn anew each
# time: a near one fills the front in, and a far one finds its ends and its other pieces.
MARGINS = 0.15, 3.0
CLOSEST = 1e-3  # of the box, to any point that is known or under way
CARRIED = 8  # runners-up of one search, which seed the next
LEAST_EFFORT = 0.15


def obstacle(description: Description) -> str | None:
    """What this method cannot model in the problem, if anything."""
    if description.equalities or description.orders:
        return "it models neither equalities nor permutations"
    plain = np.where(description.categorical, description.levels, 1).sum()
    if (description.likeness.width if description.likeness else plain) > MOST_COORDINATES:
        return f"it models at most {MOST_COORDINATES} variables, a choice's options included"
    if description.objectives + description.inequalities > MOST_VALUES:
        return f"it models at most {MOST_VALUES} objectives and constraints"
    return None


class Bayes(Refiner):
    adaptive = True
    evaluates_once = True
    host_defaults = {"population": 5}  # which is also the size of the start

    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        if reason := obstacle(context.description):
            raise Unsuitable(reason)
        self._fits: dict[int, Fit] = {}  # by column of the values, and then for failure
        self._lessons = self._learned_at = 0
        self._runners_up = np.empty((0, context.variables))
        self._effort = 1.0  # the part of the usual learning and searching that there is time for

    def plan(self) -> Search | None:
        context, tried = self.context, self._sample()
        known = tried.successful()
        if (is_whole := ~are_partial(known)).sum() < FEWEST:
            return None
        # A design whose result is not whole yet is still under way.
        under_way = np.concatenate([known.X[~is_whole], context.pending])
        began, pending = time.perf_counter(), self._features(under_way[-MOST:])
        with one_thread():
            objectives, constraints = self._models(tried, known, pending)
            front = self._front(objectives + constraints, known)
            goal = self._goal(front, objectives + constraints, pending)
            for model in objectives if context.description.noisy else ():
                model.take_as_exact(np.concatenate([self._features(front.points.X), pending]))
            acquisition = Acquisition(objectives, constraints, goal, self.rng)
            taken = np.concatenate([context.memory.points.X, context.pending])
            found = self._most_promising(acquisition, front, taken)
        spare = context.seconds / max(time.perf_counter() - began, 1e-6)
        self._effort = float(np.clip(self._effort * max(spare**0.5, 0.5), LEAST_EFFORT, 1))
        self._runners_up = found[:CARRIED]
        return at_point(found[0], context) if len(found) else None

    def _most_promising(self, acquisition: Acquisition, front: Front, taken: Array) -> Array:
        context, likeness = self.context, self.context.description.likeness
        seeds = np.concatenate([front.points.X[-MOST:], self._runners_up])
        rate = partial(self._rated, acquisition, taken)
        if likeness and likeness.candidates and not context.description.parameter_values:
            return likeness.best_candidates(rate, seeds, self.rng)
        found = most_promising(
            lambda X, *floor: acquisition(self._features(X), *floor),
            seeds,
            lambda X: _apart(self._settled(X), taken),
            self.rng,
            self._effort,
        )
        return likeness.with_best_options(found, rate, self.rng) if likeness else found

    def _rated(self, acquisition: Acquisition, taken: Array, X: Array) -> Array:
        """Each point's promise, or -inf if it is taken or not allowed."""
        is_open, merits = np.ones(len(X), bool), np.full(len(X), -np.inf)
        if domain := self.context.description.domain:
            X, is_open = domain.settle(X, self.rng)
        if (is_open := is_open & ~are_among(X, taken)).any():
            merits[is_open] = acquisition(self._features(X[is_open]))
        return merits

    def _sample(self) -> Points:
        """All points, or in a long run part of the front and the latest others."""
        memory = self.context.memory
        if len(memory) <= MOST:
            return memory.with_gaps(MOST)
        front, latest = memory.front.points, memory.with_gaps(MOST)
        best = front.take(self.rng.permutation(len(front))[: MOST // 2])
        return best.join(
            latest.take(~are_among(latest.X, best.X)).take(slice(len(best) - MOST, None))
        )

    def _models(
        self, tried: Points, known: Points, pending: Array
    ) -> tuple[list[GlobalSurrogate], list[GlobalSurrogate]]:
        """Of the objectives, and of the constraints."""
        context, X = self.context, self._features(known.X)
        data = [(X[~np.isnan(y)], y[~np.isnan(y)]) for y in known.values.T]
        if len(known) < len(tried):
            data.append((self._features(tried.X), np.where(tried.failed, 1.0, -1.0)))
        has_news, self._learned_at = context.memory.added > self._learned_at, context.memory.added
        self._lessons += has_news
        models = []
        for column, (X, y) in enumerate(data):
            # A constraint that has never varied says nothing about where to go.
            if column < context.objectives or np.ptp(y):
                if column not in self._fits or (has_news and self._has_time_to_learn()):
                    self._learn(column, X, y)
                models.append(GlobalSurrogate(X, y, self._fits[column], pending))
        return models[: context.objectives], models[context.objectives :]

    def _has_time_to_learn(self) -> bool:
        return self._effort == 1 or self.rng.random() < self._effort

    def _learn(self, column: int, X: Array, y: Array) -> None:
        turn, fits = self._lessons + column, []  # the columns take turns, to level the work
        learn = partial(learned, X, y, noisy=self.context.description.noisy)
        if column in self._fits and (len(X) < YOUNG or turn % 2 == 0):
            fits.append(learn(self._fits[column].settings, UPDATE))
        if column not in self._fits or turn % AFRESH == 0:
            fits.append(learn())
        if fits:
            self._fits[column] = min(fits, key=lambda fit: fit.misfit)

    def _front(self, models: list[GlobalSurrogate], known: Points) -> Front:
        """With noise it is that of the models' values, as a lucky draw would be hard to beat."""
        context = self.context
        if not context.description.noisy:
            return context.memory.front
        values, counts = _expected(models, self._features(known.X)), context.objectives
        points = Points.from_values(known.X, values, counts, len(models) - counts)
        front = Front(points.take(slice(0)))
        front.add(points.take(known.violation != BEYOND))
        return front

    def _goal(self, front: Front, models: list[GlobalSurrogate], pending: Array) -> Goal | None:
        """Points that are under way count as found, at their predictions."""
        if not front.feasible:
            return None
        F, G = np.split(_expected(models, pending), [self.context.objectives], axis=1)
        found = np.concatenate([front.points.F, F[(G <= 0).all(axis=1)]])
        return Goal(found, *front.scale, 1 + np.exp(self.rng.uniform(*np.log(MARGINS))))

    def _features(self, X: Array) -> Array:
        if likeness := self.context.description.likeness:
            return likeness(X)
        return features(X, self.context.levels, self.context.categorical)

    def _settled(self, X: Array) -> Array:
        """The designs that these points stand for, as far as the rules allow them."""
        description = self.context.description
        if description.domain:
            X, is_allowed = description.domain.settle(X, self.rng)
            return X[is_allowed]
        levels = np.maximum(description.levels, 1)
        centres = (np.minimum(np.floor(X * levels), levels - 1) + 0.5) / levels
        return np.where(description.levels > 0, centres, X)


def _expected(models: list[GlobalSurrogate], X: Array) -> Array:
    return np.column_stack([model.warp.inverse(model(X)[0]) for model in models])


def _apart(X: Array, taken: Array) -> Array:
    squares = (X**2).sum(axis=1)[:, None] + (taken**2).sum(axis=1) - 2 * X @ taken.T
    return X[squares.min(axis=1) > CLOSEST**2]
