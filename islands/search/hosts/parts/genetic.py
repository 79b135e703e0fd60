"""The crossover and mutation that NSGA-II, MOEA/D and SMS-EMOA have in common."""

from collections.abc import Callable
from functools import partial

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.variation import (
    PolynomialMutation,
    SimulatedBinaryCrossover,
    probability,
)
from localsearch.parts.points import Array, Points

# (children, the first parent of each) -> mutated children
Mutation = Callable[[Array, Points], Array]


class GeneticHost(Host):
    """Breeds by SBX and polynomial mutation, both with index 20.

    Args:
        crossover_rate: The chance that two parents are crossed.
        mutation_rate: The chance that a variable is mutated. By default one over their number.
    """

    couplings = {"spm": "refiners.spm:InMutation"}
    mutation: Mutation

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        crossover_rate: float = 0.9,
        mutation_rate: float | None = None,
    ) -> None:
        super().__init__(context, population=population)
        if mutation_rate is not None:
            probability("mutation_rate", mutation_rate)
        rate = probability("crossover_rate", crossover_rate)
        kinds = context.levels, context.categorical
        self.crossover = SimulatedBinaryCrossover(self.rng, rate)
        self.mutation = PolynomialMutation(self.rng, *kinds, mutation_rate)

    def mate(self, first: Array, second: Array) -> Array:
        """One child for each pair of rows of the population."""
        parents = self.population.take(first)
        return self.mutation(self.crossover(parents.X, self.population.X[second]), parents)

    def mutate_by(self, mutation: Callable[[Mutation, Array, Points], Array]) -> None:
        """Mutate with this from now on. Its first argument is the mutation so far."""
        self.mutation = partial(mutation, self.mutation)
