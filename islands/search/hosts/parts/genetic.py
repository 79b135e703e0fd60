"""The crossover and mutation that NSGA-II, MOEA/D and SMS-EMOA have in common."""

from islands.search.context import Context
from islands.search.hosts.parts.base import Algorithm, Mutation
from islands.search.hosts.parts.variation import (
    PolynomialMutation,
    SimulatedBinaryCrossover,
    probability,
)
from localsearch.parts.points import Array, Points


class GeneticAlgorithm(Algorithm):
    """Breeds by SBX and polynomial mutation, both with index 20."""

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
        rate, brief = probability("crossover_rate", crossover_rate), context.brief
        self.crossover = SimulatedBinaryCrossover(self.rng, rate)
        self.mutation = PolynomialMutation(self.rng, brief.levels, brief.categorical, mutation_rate)

    def breed(self, first: Array, second: Array) -> Array:
        """One child for each pair of rows of the population."""
        return self.mate(self.population.take(first), self.population.X[second])

    def mate(self, parents: Points, mates: Array) -> Array:
        return self.mutation(self.crossover(parents.X, mates), parents)
