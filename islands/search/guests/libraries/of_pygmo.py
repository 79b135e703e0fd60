"""An algorithm of pygmo as an island. Its `evolve` owns the loop, and is paused for results.

Migrants join the population, but those in `UNBROKEN` get them only when they restart. Only an
algorithm with a batch evaluator proposes several points at once. One that takes no constraints gets
penalties, and one that needs gradients is refused. The option `population` is by default 20, or 40
with several objectives, or the next usual size that the algorithm accepts.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pygmo

from islands.search.guests.libraries import pygmo_settings as settings
from islands.search.guests.libraries.generational import Generational, Loop
from islands.search.guests.libraries.inversion import Abandoned, Evaluate, Inverted
from islands.search.guests.libraries.shortlist import Shortlist
from islands.search.guests.libraries.values import CEILING, finite, inequalities, penalised
from islands.search.hosts.parts.ranking import best_first, nondominated
from localsearch.parts.points import Array, Points

# Migrants can enter only between two calls of `evolve`, but each call forgets what the last
# one learned. So the length of a call depends on what there is to forget.
# Nothing but the population: one generation a call.
MEMORYLESS = {"de", "moead", "moead_gen", "nsga2", "sea", "sga"}
# What is soon learned again, such as velocities: the whole budget, unless a migrant leads.
ADAPTIVE = {"bee_colony", "de1220", "gaco", "maco", "nspso", "pso", "pso_gen", "sade"}
# A distribution, or a schedule: the whole budget.
UNBROKEN = {"cmaes", "gwo", "ihs", "xnes"}
# Any other is called again and again, as it was made.
GENERATIONS_BETWEEN_BREAKS = 3
# maco puts its reference point a hundredth beyond the worst value, which rounding must not lose.
CEILINGS = {"maco": 1e11}


@dataclass(frozen=True)
class Fitness:
    """How results become the vectors that one algorithm takes."""

    objectives: int
    takes_constraints: bool = False
    needs_constraints: bool = False
    ceiling: float = CEILING

    def of(self, points: Points) -> Array:
        if not self.takes_constraints:
            return penalised(points, self.ceiling)
        always_met = np.zeros((len(points), int(self.needs_constraints)))
        return finite(points, np.hstack([points.F, inequalities(points), always_met]))


class PygmoGuest(Generational):
    """pygmo sees real variables in the unit box. `population` is the size of its population."""

    def __init__(self, search: Any, algorithm: Any, *, population: int | None = None) -> None:
        super().__init__(search)
        if population is not None and (not isinstance(population, Integral) or population < 1):
            raise ValueError(f"population must be a whole number from 1, not {population!r}")
        self._template = settings.wrapped(algorithm)
        self._name = settings.name_of(self._template)
        with self.isolated():
            self._size = self._first_accepted([population] if population else self._usual_sizes())
            self._fitness = Fitness(
                self.objectives,
                takes_constraints=self._refusal(self._size, constraints=1) is None,
                needs_constraints=self._refusal(self._size, constraints=0) is not None,
                ceiling=CEILINGS.get(self._name, CEILING),
            )
        self.elite.limit = max(self.elite.limit, self._size)
        # One with memory was made to be called again and again, and is left as it is.
        self._kind = "" if settings.has_memory(self._template) else self._name
        if self._kind in MEMORYLESS:
            self._template = settings.with_generations(self._template, 1)
        elif self._kind in ADAPTIVE | UNBROKEN:
            each = 1 if self._kind == "ihs" else self._size  # evaluations in a generation
            self._template = settings.with_generations(self._template, self.budget // each + 1)

    def run(self, start: Shortlist, share: float) -> Loop:
        parts = [start.pop(math.ceil(share * self._size))] if start else []
        if missing := self._size - sum(map(len, parts)):
            parts.append((yield self.rng.random((missing, self.variables))))
        members = Points.join(*parts)
        if self._kind in ADAPTIVE | UNBROKEN:
            yield from self._evolve_at_length(members)
        else:
            yield from self._evolve_in_steps(members)

    def _evolve_in_steps(self, members: Points) -> Loop:
        algorithm, thread = self._fresh(), Inverted()
        X, values, spent = members.X, self._fitness.of(members), 1
        while spent:
            if self.migrants:
                self._replace_the_worst(X, values, self.migrants.pop(self._size))
                self.migrants.clear()
            X, values, spent = yield from thread.call(
                partial(_evolve, algorithm, X, values, self._fitness)
            )

    def _evolve_at_length(self, members: Points) -> Loop:
        while (yield from self._evolve_until_a_migrant_leads(members)):
            members = self.elite.best().take(slice(self._size))

    def _evolve_until_a_migrant_leads(self, members: Points) -> Generator[Array, Points, bool]:
        """Returns whether one does. If not, the algorithm has ended."""
        job = partial(_evolve, self._fresh(), members.X, self._fitness.of(members), self._fitness)
        steps, unchecked = Inverted().call(job), 0
        try:
            rows = next(steps)
            while True:
                results = yield rows
                unchecked += len(results)
                due = unchecked >= GENERATIONS_BETWEEN_BREAKS * self._size
                if due and self.migrants and self._kind in ADAPTIVE:
                    if self._a_migrant_leads():
                        return True
                    unchecked = 0
                rows = steps.send(results)
        except StopIteration:
            return False

    def _a_migrant_leads(self) -> bool:
        migrants, elite = self.migrants.pop(self._size), self.elite.best()
        self.migrants.clear()
        leads = nondominated(migrants.join(elite))[: len(migrants)].any()
        return bool(leads) and len(elite) >= self._size

    def _replace_the_worst(self, X: Array, values: Array, migrants: Points) -> None:
        """As between pygmo's own islands. Those who stay keep their places, which MOEA/D needs."""
        all_X = np.vstack([X, migrants.X])
        all_values = np.vstack([values, self._fitness.of(migrants)])
        constraints = values.shape[1] - self.objectives
        order = best_first(Points.from_values(all_X, all_values, self.objectives, constraints))
        best, worst = order[: len(X)], order[len(X) :]
        coming, going = best[best >= len(X)], worst[worst < len(X)]
        X[going], values[going] = all_X[coming], all_values[coming]

    def _fresh(self) -> Any:
        algorithm = settings.wrapped(self._template)
        settings.prepare(algorithm, self.rng)
        return algorithm

    def _usual_sizes(self) -> list[int]:
        """One that is modest, then what ant colonies and the grids of MOEA/D's weights need."""
        if self.objectives == 1:
            return [20, 64, 100, 200]
        grids = (math.comb(steps + self.objectives - 1, steps) for steps in range(1, 40))
        return sorted({40, 64, 100, 200, *(size for size in grids if 40 < size <= 1000)})

    def _first_accepted(self, sizes: list[int]) -> int:
        for size in sizes:
            if self._refusal(size, 0) is None or self._refusal(size, 1) is None:
                return int(size)
        raise ValueError(
            f"pygmo's {self._name} cannot serve this problem with a population of {sizes[0]}: "
            f"{self._refusal(sizes[0], 0)}"
        )

    def _refusal(self, size: int, constraints: int) -> str | None:
        """pygmo checks a problem only in `evolve`, so that is run up to its first evaluation."""

        def stop(rows: Array) -> Points:
            raise Abandoned

        X = self.rng.random((size, self.variables))
        values = self.rng.random((size, self.objectives + constraints))
        try:
            _evolve(self._fresh(), X, values, Fitness(self.objectives), stop)
        except Abandoned:
            pass
        except (ValueError, NotImplementedError) as error:
            return str(error).rpartition("what: ")[2].strip()
        return None


def _evolve(
    algorithm: Any, X: Array, values: Array, fitness: Fitness, evaluate: Evaluate
) -> tuple[Array, Array, int]:
    """The next population, and the evaluations that it took."""

    def function(rows: Array) -> Array:
        # CMA-ES and xNES sample beyond the bounds. Clipping would show them a plateau there.
        mirrored = 1 - np.abs(rows % 2 - 1)
        return fitness.of(evaluate(np.where((rows < 0) | (rows > 1), mirrored, rows)))

    constraints = values.shape[1] - fitness.objectives
    problem = _Problem(function, X.shape[1], fitness.objectives, constraints)
    population = pygmo.population(problem, seed=0)
    for x, f in zip(X, values, strict=True):
        population.push_back(x, f)
    population = algorithm.evolve(population)
    return population.get_x(), population.get_f(), problem.evaluations


class _Problem:
    """What pygmo calls a user-defined problem."""

    def __init__(
        self, function: Callable[[Array], Array], variables: int, objectives: int, constraints: int
    ) -> None:
        self._function = function
        self._variables, self._objectives, self._constraints = variables, objectives, constraints
        self.evaluations = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Problem":
        return self

    def fitness(self, x: Array) -> Array:
        return self.batch_fitness(x)

    def batch_fitness(self, rows: Array) -> Array:
        rows = np.reshape(rows, (-1, self._variables))
        self.evaluations += len(rows)
        return self._function(rows).ravel()

    def get_name(self) -> str:
        return "the problem"

    def get_bounds(self) -> tuple[Array, Array]:
        return np.zeros(self._variables), np.ones(self._variables)

    def get_nobj(self) -> int:
        return self._objectives

    def get_nic(self) -> int:
        return self._constraints
