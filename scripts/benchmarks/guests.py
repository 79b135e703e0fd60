"""Each guest alone on one worker, against the same algorithm under its own library.

A score is the median over the seeds, of all that a run evaluated: the hypervolume within 1.1 times
the true front's box (more is better), or with one objective the least value (less is better).
p is the chance of such a gap between two sets of runs of one method (Mann and Whitney).
"""

import argparse
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import optuna
import pygmo
from peers import Task
from pymoo.algorithms.moo import moead, nsga2, nsga3, rvea, sms
from pymoo.algorithms.soo.nonconvex import cmaes, de, pso
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu
from scoring import score

import islands
import problems

SIZE = 24  # of each population
DIRECTIONS = np.linspace([0, 1], [1, 0], SIZE)
FREE, CONSTRAINED, SINGLE = ["zdt1", "dtlz2"], ["osy"], ["ellipsoid"]


@dataclass(frozen=True)
class Case:
    function: object
    lower: np.ndarray
    upper: np.ndarray
    objectives: int
    inequalities: int = 0
    front: np.ndarray | None = None

    def task(self, rows):
        def recording(x):
            rows.append(np.ravel(self.function(np.asarray(x))))
            return rows[-1]

        return Task(recording, self.lower, self.upper, self.objectives, self.inequalities)

    def score(self, rows):
        if self.front is None:
            return np.min(rows)
        return score(rows, self.front.min(axis=0), self.front.max(axis=0))


def case(name):
    if name == "ellipsoid":
        weights = np.geomspace(1, 100, 6)
        return Case(lambda x: weights @ (x - 1.3) ** 2, np.full(6, -5.0), np.full(6, 5.0), 1)
    sizes = {"zdt1": {"n_var": 6}, "dtlz2": {"n_var": 8, "n_obj": 2}}
    problem = problems.get(name, **sizes.get(name, {}))
    space, inequalities = problem.schema.space, len(problem.schema.inequalities)
    return Case(problem.evaluate, space.low, space.high, 2, inequalities, problem.front())


def under_pymoo(make, task, budget, seed):
    minimize(task.for_pymoo(), make(), ("n_eval", budget), seed=seed)


def under_optuna(make, task, budget, seed):
    def objective(trial):
        bounds = enumerate(zip(task.lower, task.upper, strict=True))
        values = task.function([trial.suggest_float(f"x{i}", *pair) for i, pair in bounds])
        for index, value in enumerate(values[task.objectives :]):
            trial.set_constraint(str(index), value)
        return list(values[: task.objectives])

    study = optuna.create_study(directions=["minimize"] * task.objectives, sampler=make(seed=seed))
    study.optimize(objective, budget)


def under_pygmo(make, task, budget, seed):
    population = pygmo.population(task, SIZE, seed=seed)
    pygmo.algorithm(make(gen=budget // SIZE, seed=seed)).evolve(population)


def as_guest(make, task, budget, seed, **options):
    algorithms = [islands.Island(make(), **options)]
    settings = {"backend": "inline", "workers": 1, "seed": seed, "progress": False}
    islands.optimize(task.for_islands(), budget, algorithms=algorithms, **settings)


GUESTS = {
    "pymoo-nsga2": (partial(nsga2.NSGA2, SIZE), FREE + CONSTRAINED),
    "pymoo-nsga3": (partial(nsga3.NSGA3, DIRECTIONS), FREE + CONSTRAINED),
    "pymoo-smsemoa": (partial(sms.SMSEMOA, SIZE), ["zdt1"]),
    "pymoo-rvea": (partial(rvea.RVEA, DIRECTIONS), ["dtlz2"]),
    "pymoo-moead": (partial(moead.MOEAD, DIRECTIONS, n_neighbors=8), ["zdt1"]),
    "pymoo-de": (partial(de.DE, SIZE), SINGLE),
    "pymoo-pso": (partial(pso.PSO, SIZE), SINGLE),
    "pymoo-cmaes": (cmaes.CMAES, SINGLE),
    "optuna-tpe": (optuna.samplers.TPESampler, ["zdt1", *CONSTRAINED]),
    "optuna-nsgaii": (
        partial(optuna.samplers.NSGAIISampler, population_size=SIZE),
        ["zdt1", *CONSTRAINED],
    ),
    "pygmo-nsga2": (pygmo.nsga2, FREE),
    # With no argument at all, it has other coefficients than with any.
    "pygmo-nspso": (partial(pygmo.nspso, gen=1), FREE),
    "pygmo-moead": (partial(pygmo.moead, neighbours=8), ["zdt1"]),
    "pygmo-maco": (partial(pygmo.maco, ker=12), ["zdt1"]),
    "pygmo-de": (pygmo.de, SINGLE),
    "pygmo-sade": (pygmo.sade, SINGLE),
    "pygmo-cmaes": (partial(pygmo.cmaes, force_bounds=True), SINGLE),
}
OWN = {"pymoo": under_pymoo, "optuna": under_optuna, "pygmo": under_pygmo}


def scores(optimizer, make, problem, budget, seeds):
    found = []
    for seed in seeds:
        rows = []
        optimizer(make, problem.task(rows), budget, seed)
        found.append(problem.score(rows[:budget]))  # a library finishes its last generation
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--guests", nargs="+", choices=GUESTS, default=list(GUESTS))
    parser.add_argument("--budget", type=int, default=600, help="TPE, being slow, gets a fifth")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print(f"{'':15}{'':11}{'as a guest':>12}{'on its own':>12}{'p':>6}")
    for name in options.guests:
        (make, names), library = GUESTS[name], name.partition("-")[0]
        budget = options.budget // 5 if name == "optuna-tpe" else options.budget
        guest = partial(as_guest, population=SIZE) if library == "pygmo" else as_guest
        for problem in names:
            sides = (guest, OWN[library])
            ours, theirs = (scores(who, make, case(problem), budget, seeds) for who in sides)
            medians = f"{np.median(ours):12.4g}{np.median(theirs):12.4g}"
            chance = mannwhitneyu(ours, theirs).pvalue
            print(f"{name:15}{problem:11}{medians}{chance:6.2f}", flush=True)
