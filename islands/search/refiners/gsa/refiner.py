"""Gradient Subspace Approximation beside a host: MOEA/D/GSA and DE/GSA (Alvarado 2017).

The name also covers Lara's step, which serves hosts with several objectives and no weights.
"""

from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.hosts.moead import Moead
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.weights import TCHEBYCHEFF
from islands.search.recent import Recent
from islands.search.refiners.gsa.participation import LEAST, Participation, relative_gain
from islands.search.refiners.ig_nsga2 import LaraGsa
from islands.search.refiners.parts.base import Refiner, Search
from islands.search.refiners.parts.stepping import Origin, Stepping, direction_count
from localsearch.gsa.search import first_step, gsa_step, penalised, wanted
from localsearch.multi_gsa import tchebycheff_step
from localsearch.parts.evaluator import fingerprint
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.subspace import CANDIDATES

RESET = 0.1  # β of Alg. 22, which has no value there: how often a stored step is dropped
ITERATION = 8  # evaluations at most, for probes, trials and repairs together


class Gsa(Refiner):
    @classmethod
    def variant(cls, context: Context) -> type[Refiner]:
        return SingleObjectiveGsa if context.objectives == 1 else LaraGsa


def tchebycheff_weights(host: Moead, row: int) -> Array:
    """The weights of this subproblem, for objectives in their own units."""
    weights = np.maximum(host.weights[row], 1e-6)
    if host.penalty != TCHEBYCHEFF:
        weights = 1 / weights  # these have their optimum on the same ray as PBI
    return weights / host.scale


class MoeadGsa(Stepping):
    """Alg. 26 and 27. The share starts at the cap of Table 4.10, which the algorithms ignore.

    From 10 to 20% of the subproblems, by recent gain, take a descent step in place of breeding.

    Args:
        directions: The number of neighbours that give slopes.
    """

    host: Moead
    host_defaults = {"crossover_rate": 0.95}

    @classmethod
    def variant(cls, context: Context) -> type[Refiner]:
        return SingleObjectiveGsa if context.objectives == 1 else cls

    def __init__(self, host: Moead, context: Context, *, directions: int = 5) -> None:
        super().__init__(host, context)
        self.directions = direction_count(directions)
        self.participation = Participation(host.size, self.rng, share=0.2, most=0.2)

    def plan(self) -> Search | None:
        if (row := self.participation.next_member()) is None:
            return None
        host = self.host
        return self.search(
            tchebycheff_step,
            Origin(host.population[row], row),
            host.population.take(host.neighbourhoods[row]),
            1,
            weights=tchebycheff_weights(host, row),
            ideal=host.ideal,
            directions=self.directions,
        )

    def observe(self, points: Points, tags: Array) -> None:
        own = tags >= 0
        if own.any():
            self.participation.record(self._gains(points.take(own), tags[own]), searched=False)

    def tell(self, points: Points, tag: Origin) -> None:
        self.participation.record(self._gains(points, np.full(len(points), tag.row)), searched=True)
        super().tell(points, tag)

    def _gains(self, new: Points, rows: Array) -> Array:
        """Eq. 4.108, with its sign put right. Where violations differ, they decide."""
        old, weights = self.host.population.take(rows), self.host.weights[rows]
        before, after = (self.host.scores(side.F, weights).diagonal() for side in (old, new))
        repaired = np.maximum(old.violation - new.violation, 0) / np.maximum(old.violation, 1e-300)
        return np.where(new.violation == old.violation, relative_gain(before, after), repaired)


class SingleObjectiveGsa(Stepping):
    """Alg. 20 to 24. A child of a host without targets is scored against a random member.

    Departure: after an iteration that failed, a member's next one samples its neighbours as the
    standalone search does. The same neighbours would only mislead it again.

    From 10 to 90% of the members, by recent gain, take an iteration with a line search.

    Args:
        directions: The number of neighbours that give slopes. By default five, and one for each
            constraint.
    """

    def __init__(self, host: Host, context: Context, *, directions: int | None = None) -> None:
        super().__init__(host, context)
        self.directions = None if directions is None else direction_count(directions)
        self.participation = Participation(host.size, self.rng, share=0.5, most=1 - LEAST)
        # By design: its next step, and whether that needs probes.
        self._steps: Recent[tuple[float, bool]] = Recent(4 * host.size)

    def plan(self) -> Search | None:
        row = self.participation.next_member()
        if row is None or row >= len(self.host.population):
            return None
        start = self.host.population[row]
        count = min(self.directions or wanted(start, 0.0, 1.0), len(start.x))
        step, resample = self._steps.get(fingerprint(start.x), (None, False))
        options: dict[str, Any] = {"directions": count, "resample": resample}
        options["seed"] = self.context.seed()
        if step is None or resample or self.rng.random() < RESET:
            options["length"] = self._first_length(start, count)
        else:
            options["step"] = step
        allowance = ITERATION + (max(2 * count - ITERATION, count) if resample else 0)
        neighbours = self.nearby(start, count)
        return self.search(gsa_step, Origin(start, row), neighbours, allowance, **options)

    def _first_length(self, start: Point, count: int) -> float:
        """From the population: by the member's own trials, each step would shorten the next."""
        population = self.host.population
        order = np.argsort(((population.X - start.x) ** 2).sum(axis=1))
        return first_step(start, population.take(order[: CANDIDATES * count + 1]))

    def observe(self, points: Points, tags: Array) -> None:
        population = self.host.population
        if not len(population):
            return
        rows = tags
        if not self.host.tags_are_rows:
            rows = self.rng.integers(len(population), size=len(points))
        gains = self._gains(points, population.take(rows))[rows >= 0]
        self.participation.record(gains, searched=False)

    def finish(self, tag: Origin, outcome: Any) -> None:
        super().finish(tag, outcome)
        end: Point = outcome.point if outcome else tag.start
        gains = self._gains(Points.of([end]), Points.of([tag.start]))
        self.participation.record(gains, searched=True)
        if outcome:
            _, was_probed = self._steps.pop(fingerprint(tag.start.x), (None, False))
            is_stuck = fingerprint(end.x) == fingerprint(tag.start.x) and not was_probed
            self._steps[fingerprint(end.x)] = outcome.step, bool(is_stuck)

    def _gains(self, new: Points, old: Points) -> Array:
        """Only what survives selection has gained."""
        kept = self.host.beats(new, old)
        return np.where(kept, relative_gain(penalised(old), penalised(new)), 0.0)
