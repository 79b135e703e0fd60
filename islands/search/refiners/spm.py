"""NSGA-II/SPM (Alvarado 2017, §5.1.4, Alg. 37): Subspace Polynomial Mutation in the host's place.

A child has no constraint values yet, so its first parent is tested. If a constraint is active
there, then half of the time the parent's mutant replaces the child. Departures: every other child
gets the host's own mutation, at the host's rate, where the thesis leaves half of them as they are
and mutates the rest at 0.01; and variables that are discrete or nearly on a bound stay put.
The thesis is told which constraints are linear (Alg. 34 and 36). Here their values show it.

A host that has no mutation adopts mutants of its members, which get turns by what they gain.
"""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.genetic import GeneticHost, Mutation
from islands.search.hosts.parts.variation import probability
from islands.search.recent import Recent
from islands.search.refiners.parts.activity import Activity
from islands.search.refiners.parts.base import Refiner, Search, at_point
from islands.search.refiners.parts.linearity import Linearity
from islands.search.refiners.parts.stepping import direction_count
from localsearch.mosls import held_constraints, tangent_basis
from localsearch.parts.evaluator import fingerprint, fingerprints
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.subspace import CANDIDATES
from localsearch.spm import spm

RADIUS = 0.1  # δ of Table 5.1: neighbours farther away give no tangents
ON_BOUND = 1e-3  # a variable nearer than this would leave the mutation no room


class Spm(Refiner):
    """It does nothing on a problem without constraints.

    Args:
        directions: The number of neighbours that give slopes.
        spm_rate: The chance that a parent on a constraint is mutated along it.
        active_within: How near its limit an inequality counts as active, as a share of the spread
            of its first values. 0 gives the thesis's fixed 1e-7.
    """

    adaptive = True
    evaluates_once = True

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        directions: int = 5,
        spm_rate: float = 0.5,
        active_within: float = 0.01,
    ) -> None:
        super().__init__(host, context)
        self.directions = direction_count(directions)
        self.rate = probability("spm_rate", spm_rate)
        self._activity = Activity(context, active_within)
        self._linearity = Linearity(context)
        self._couple()

    def _couple(self) -> None:
        """Take a place in the host's breeding, if it has one."""

    def plan(self) -> Search | None:
        members, margins = self.host.population, self._activity.margins()
        if not len(rows := self._chosen(members, margins)):
            return None
        mutant = self._along_constraints(members[self.rng.choice(rows)], margins)
        return None if mutant is None else at_point(mutant, self.context)

    def _chosen(self, parents: Points, margins: Array) -> Array:
        is_active = (parents.G > -margins).any(axis=1) | bool(parents.H.shape[1])
        return np.flatnonzero(is_active & (self.rng.random(len(parents)) < self.rate))

    def _along_constraints(self, parent: Point, margins: Array) -> Array | None:
        x, count = parent.x, self.directions
        pinned = (np.minimum(x, 1 - x) < ON_BOUND) | (self.context.levels > 0)
        coefficients = self._linearity.coefficients()
        if np.isfinite(coefficients[held_constraints(parent, margins)]).all():
            nobody = self.context.no_points()
            basis = tangent_basis(parent, nobody, pinned, margins, coefficients=coefficients)
        else:
            neighbours = self.context.memory.neighbours(x, CANDIDATES * count + 1)
            basis = tangent_basis(parent, neighbours, pinned, margins, count, radius=RADIUS)
        return spm(x, basis, self.rng)


class InMutation(Spm):
    """The thesis's coupling."""

    adaptive = False
    host_defaults = {"crossover_rate": 0.95}
    host: GeneticHost

    def _couple(self) -> None:
        self._mutants: Recent[bool] = Recent()
        if self.context.description.inequalities or self.context.description.equalities:
            self.host.mutate_by(self._mutate)

    def plan(self) -> None:
        return None

    def _mutate(self, usual: Mutation, children: Array, parents: Points) -> Array:
        mutants, margins = usual(children, parents), self._activity.margins()
        for row in self._chosen(parents, margins):
            if (mutant := self._along_constraints(parents[row], margins)) is not None:
                mutants[row] = mutant
                self._mutants[fingerprint(mutant)] = True
        return mutants

    def has_made(self, X: Array) -> Array:
        return np.array([self._mutants.pop(key, False) for key in fingerprints(X)], bool)
