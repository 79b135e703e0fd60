"""An algorithm of pymoo as an island, through its own ask and tell.

Migrants take up to half of a generation's places, but CMAES, NelderMead and PatternSearch get them
only when they restart. MOEAD proposes one point at a time. Those in `WITHOUT_CONSTRAINTS` get
constraints as penalties. An algorithm's own starting points, and integer operators, are refused.
"""

import math
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from islands.search.guests.libraries.generational import Generational, Loop
from islands.search.guests.libraries.isolation import copy_with_parts, draw_seed
from islands.search.guests.libraries.shortlist import Shortlist
from islands.search.guests.libraries.values import finite, penalised
from localsearch.parts.points import Points

# Classes go by name, because importing some of them loads cma and matplotlib.
WITHOUT_CONSTRAINTS = {"MOEAD", "MOPSO_CD", "CMAES", "SimpleCMAES"}
NOT_FOR_REALS = {
    "BinaryRandomSampling",
    "IntegerRandomSampling",
    "MixedVariableSampling",
    "PermutationRandomSampling",
    "RoundingRepair",
}


class PymooGuest(Generational):
    """pymoo sees real variables in the unit box, and the violation as its one constraint.

    A known point enters by taking the place of a proposal, which is then not evaluated. So it
    meets the algorithm's own survival, and inherits what that needs, such as a velocity.
    """

    def __init__(self, search: Any, algorithm: Any) -> None:
        super().__init__(search)
        self._template, parts = copy_with_parts(algorithm)
        self._kinds = {kind.__name__ for kind in type(algorithm).__mro__}
        self._takes_constraints = not self._kinds & WITHOUT_CONSTRAINTS
        try:
            if algorithm.is_initialized:
                raise ValueError("it has already been run. Make a new one")
            _check_operators(parts)
            _check_objectives(algorithm, self.objectives)
            with self.isolated():
                self._set_up()
        except Exception as error:  # pymoo raises bare ones
            name = type(algorithm).__name__
            raise ValueError(f"pymoo's {name} cannot serve this problem: {error}") from error

    def run(self, start: Shortlist, share: float) -> Loop:
        algorithm = self._set_up()
        proposals = _as_population(algorithm.ask())
        self.migrants.limit = len(proposals)
        # DIRECT's boxes are fixed by where it begins.
        seats = 0 if "DIRECT" in self._kinds else math.ceil(share * len(proposals))
        yield from self._evaluate(algorithm, proposals, start, seats)
        algorithm.tell(infills=proposals)
        while algorithm.has_next() and not algorithm.termination.force_termination:
            if "MOEAD" in self._kinds:
                self._join_subproblems(algorithm)
            infills = algorithm.ask()
            if infills is not None:
                proposals = _as_population(infills)
                # A simplex or a distribution cannot take a point that it did not choose.
                seats = 0 if "LocalSearch" in self._kinds else math.ceil(len(proposals) / 2)
                yield from self._evaluate(algorithm, proposals, self.migrants, seats)
            elif algorithm.termination.force_termination:
                return
            algorithm.tell(infills=infills)

    def _set_up(self) -> Any:
        algorithm, _ = copy_with_parts(self._template)
        problem = Problem(
            n_var=self.variables,
            n_obj=self.objectives,
            n_ieq_constr=int(self._takes_constraints),
            xl=0.0,
            xu=1.0,
        )
        # A local search keeps its test of convergence, after which it is started again.
        if "LocalSearch" not in self._kinds:
            # RVEA divides by the number of generations after the first.
            size = getattr(algorithm, "pop_size", None)
            least = size + 1 if isinstance(size, int) else 1
            algorithm.termination = MaximumFunctionCallTermination(max(self.budget, least))
        algorithm.save_history = algorithm.verbose = False
        algorithm.setup(problem, seed=draw_seed(self.rng))
        return algorithm

    def _evaluate(self, algorithm: Any, proposals: Any, known: Shortlist, seats: int) -> Loop:
        """Give up to `seats` of the proposals' places to known points, and evaluate the rest."""
        unknown = np.array([not individual.evaluated for individual in proposals], bool)
        if known and seats:
            points = known.pop(seats)
            places = self.rng.choice(len(proposals), len(points), replace=False)
            proposals[places].set("X", points.X.copy())
            self._set_values(proposals[places], points)
            unknown[places] = False
        if unknown.any():
            results = yield proposals[unknown].get("X").astype(float)
            self._set_values(proposals[unknown], results)
            algorithm.evaluator.n_eval += len(results)

    def _set_values(self, population: Any, points: Points) -> None:
        if self._takes_constraints:
            F, G = finite(points, points.F), finite(points, points.violation[:, None])
        else:
            F, G = penalised(points), np.empty((len(points), 0))
        for individual, f, g in zip(population, F, G, strict=True):
            individual.F, individual.G, individual.H, individual.CV = f, g, np.empty(0), None
            individual.evaluated.update("FGH")

    def _join_subproblems(self, moead: Any) -> None:
        """Each migrant takes over the subproblem that it improves most."""
        if not self.migrants:
            return
        points = self.migrants.pop(len(moead.pop))
        migrants = Population.new(X=points.X.copy())
        self._set_values(migrants, points)
        moead.ideal = np.minimum(moead.ideal, migrants.get("F").min(axis=0))
        settings = {"weights": moead.ref_dirs, "ideal_point": moead.ideal}
        held = moead.decomposition.do(moead.pop.get("F"), **settings).ravel()
        for migrant in migrants:
            offered = moead.decomposition.do(migrant.F[None, :], **settings).ravel()
            place = np.argmax(held - offered)
            if offered[place] < held[place]:
                moead.pop[place], held[place] = migrant, offered[place]


def _as_population(infills: Any) -> Any:
    return Population.create(infills) if isinstance(infills, Individual) else infills


def _check_operators(parts: list[Any]) -> None:
    for part in parts:
        if type(part).__name__ in NOT_FOR_REALS:
            raise ValueError(
                f"it is given real variables from 0 to 1, which {type(part).__name__} does not "
                "suit. Use its default operators: whole numbers and choices are rounded for it"
            )
        if isinstance(part, Initialization) and not callable(part.sampling):
            raise ValueError(
                "it is given variables from 0 to 1, so its own starting points would be misread. "
                "Give them to the run, as initial="
            )


def _check_objectives(algorithm: Any, objectives: int) -> None:
    homes = [kind.__module__ for kind in type(algorithm).__mro__]
    home = next((home for home in homes if home.startswith("pymoo.algorithms.")), "")
    # The GA is often given a survival for several objectives, and random search needs none.
    survival = type(getattr(algorithm, "survival", None)).__module__
    ranks_fronts = ".moo." in survival or "rank_and_crowding" in survival
    if objectives > 1 and ".soo." in home and not ranks_fronts and "random_search" not in home:
        raise ValueError(f"it takes one objective, and there are {objectives}")
    for name in ("ref_dirs", "ref_points"):
        rows = getattr(algorithm, name, getattr(getattr(algorithm, "survival", None), name, None))
        if rows is not None and np.shape(rows)[-1] != objectives:
            raise ValueError(
                f"its {name} have {np.shape(rows)[-1]} columns, and need one for each of the "
                f"{objectives} objectives"
            )
