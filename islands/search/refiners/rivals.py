"""Improving the front's rivals: the best designs that differ much from it in one variable.

A search settles the variables that matter most first, and leaves the others wherever they then
happen to be. Later, a better value for one of those looks worse, because the rest have been tuned
to suit the old one. So each variable's range is cut into bands, and the best design of a band is
improved with that variable held inside it, much as a profile likelihood is traced.

That pays on rugged functions. Where the model's predictions mostly come true, most of its turns go
to ordinary steps of `model` instead, and those steps are also what tells the two cases apart.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.refiners.model import Model
from islands.search.refiners.parts.base import Search, at_point
from localsearch.model.goal import Goal
from localsearch.parts.compiling import compiled_with
from localsearch.parts.points import Array, Point, Points

BANDS = 3
AWAY = 0.22  # of a variable's range, at least, between a rival and the best design
LATEST = 1500  # of the run's points can be rivals
CLOSE = 0.08  # a lack, in the front's ranges, below which rivals count as equally promising
TIRING, LUCK = 0.3, 0.5  # against the logarithm of the lack
HEADWAY, REPRIEVE = 0.15, 4  # a step that makes up this part of the lack earns so many more
CONTESTS = 0.1, 0.85  # of its turns, on a smooth function and on a rugged one
GRAFTS = 0.2  # of the steps
STALE = 1.5  # times as many results, after which a band is tried with the best design again


@dataclass(frozen=True, slots=True)
class _Contest:
    """One band's rival against the best design, by a weighted sum of the objectives."""

    band: int
    axis: int
    best: Point
    rival: Point | None
    weights: Array
    lack: float

    def bounds(self) -> tuple[Array, Array]:
        """The unit box, narrowed to the part of the band that is away from the best design."""
        lower, upper = np.zeros(len(self.best.x)), np.ones(len(self.best.x))
        low, high, taken = self.band / BANDS, (self.band + 1) / BANDS, self.best.x[self.axis]
        if low + high > 2 * taken:
            low = max(low, taken + 1.05 * AWAY)
        else:
            high = min(high, taken - 1.05 * AWAY)
        lower[self.axis], upper[self.axis] = low, high
        return lower, upper


class Rivals(Model):
    """A search's tag is its contest, if it has one, and its trust region."""

    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        self._idle = np.zeros((BANDS, context.variables))  # steps without headway
        self._refreshed = np.zeros_like(self._idle)  # results that the run had by then

    def plan(self) -> Search | None:
        is_due = self.rng.random() < np.interp(self.ruggedness, (0, 1), CONTESTS)
        if is_due and self.context.memory.front.feasible and not self._orders:
            return self._challenge(self._contest())
        search = super().plan()
        return search and replace(search, tag=(None, search.tag))

    def _challenge(self, contest: _Contest) -> Search | None:
        place, results = (contest.band, contest.axis), self.context.memory.added
        self._idle[place] += 1
        if results > STALE * self._refreshed[place]:
            # Headway then means that other variables can make up for this one.
            self._refreshed[place] = results
            return self._visit(contest.best.x.clip(*contest.bounds()), replace(contest, lack=0.0))
        if contest.rival is None or self.rng.random() < GRAFTS:
            return self._visit(self._graft(contest), contest)
        goal = Goal.below(contest.rival.f, contest.weights)
        search = self.search_from(contest.rival, goal, contest.bounds())
        return search and replace(search, tag=(contest, search.tag))

    def _visit(self, x: Array, contest: _Contest) -> Search:
        return replace(at_point(x, self.context), tag=(contest, None))

    def _contest(self) -> _Contest:
        """Mostly in a band whose rival is little behind, or is catching up."""
        memory = self.context.memory
        latest, weights = memory.latest(LATEST), 1 / memory.front.scale.span
        pool = latest.take(latest.feasible).join(memory.front.points)
        sums = pool.F @ weights
        best, behind = pool[sums.argmin()], sums - sums.min()
        rows = _rivals(pool.X, behind, best.x)
        has_rival = rows >= 0
        # A band that has hardly been tried may be far better than it looks.
        worst = 2 * np.median(behind[rows[has_rival]]) if has_rival.any() else 1.0
        lacks = np.where(has_rival, np.minimum(behind[rows], worst), worst)

        costs = np.log(lacks + CLOSE) + TIRING * self._idle + self.rng.normal(0, LUCK, lacks.shape)
        centres = (np.arange(BANDS)[:, None] + 0.5) / BANDS
        costs[np.abs(centres - best.x) < 1.1 * AWAY] = np.inf
        band, axis = divmod(int(costs.argmin()), self.context.variables)
        rival = pool[rows[band, axis]] if has_rival[band, axis] else None
        return _Contest(band, axis, best, rival, weights, lacks[band, axis])

    def _graft(self, contest: _Contest) -> Array:
        """The best design, with the rival's larger differences from it, and moved into the band."""
        best, rival = contest.best.x, (contest.rival or contest.best).x
        x = np.where(np.abs(rival - best) > self.rng.uniform(0.1, 0.7, len(best)), rival, best)
        low, high = (side[contest.axis] for side in contest.bounds())
        # Where a range spans decades, much of what happens is squeezed in next to a bound.
        part = self.rng.random() ** (1 if 0 < low and high < 1 else 2.5)
        x[contest.axis] = high - part * (high - low) if high == 1 else low + part * (high - low)
        return x

    def tell(self, points: Points, tag: Any) -> None:
        super().tell(points, tag)
        if (contest := tag[0]) is None:
            return
        lacks = (points.F[points.feasible] - contest.best.f) @ contest.weights
        if (lacks < (1 - HEADWAY) * contest.lack).any():
            place = contest.band, contest.axis
            self._idle[place] = max(self._idle[place] - REPRIEVE, 0)

    def finish(self, tag: Any, outcome: Any) -> None:
        contest, trust = tag
        if contest:
            self.adjust_trust(trust, outcome)
        else:
            super().finish(trust, outcome)


@compiled_with()
def _rivals(X: Array, behind: Array, best: Array) -> Array:
    """By band and variable, the row that is least behind of those away from `best`, or -1."""
    rows = np.full((BANDS, len(best)), -1)
    least = np.full((BANDS, len(best)), np.inf)
    for row in range(len(X)):
        for axis in range(len(best)):
            band = min(int(X[row, axis] * BANDS), BANDS - 1)
            if behind[row] < least[band, axis] and abs(X[row, axis] - best[axis]) >= AWAY:
                rows[band, axis], least[band, axis] = row, behind[row]
    return rows
