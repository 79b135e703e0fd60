"""What our search keeps of its quality inside Optuna, and how it does as OpenMDAO's driver."""

import argparse
from functools import partial

from small import recorded, scoring_box, with_islands  # first, as it limits NumPy's threads

# isort: split
import numpy as np
import openmdao.api as om
from engineering import TASKS
from openmdao.test_suite.components.sellar_feature import SellarMDA
from peers import with_optuna
from scoring import curve, geometric_mean, saving

from islands.integrations.openmdao import IslandsDriver
from islands.integrations.optuna import IslandsSampler

BUDGET = 100
SELLARS_OPTIMUM = 3.18339


def saving_of_sampler(name, seeds):
    """Over `optimize`, which knows the space and the budget from the start."""
    box, curves = scoring_box(name), []
    for optimizer in partial(with_optuna, make=IslandsSampler), partial(with_islands, 1):
        runs = [recorded(optimizer, TASKS[name], BUDGET, seed) for seed in seeds]
        curves.append(np.median([curve(rows, BUDGET, *box) for rows in runs], axis=0))
    return saving(*curves, BUDGET)


def error_on_sellar(seed):
    problem = om.Problem(SellarMDA(), IslandsDriver(budget=BUDGET, seed=seed), reports=False)
    problem.model.add_design_var("x", lower=0, upper=10)
    problem.model.add_design_var("z", lower=np.array([-10, 0]), upper=10)
    problem.model.add_objective("obj")
    problem.model.add_constraint("con1", upper=0)
    problem.model.add_constraint("con2", upper=0)
    problem.setup()
    problem.set_solver_print(-1)
    return problem["obj"][0] / SELLARS_OPTIMUM - 1 if problem.run_driver().success else np.inf


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=101)
    options, savings = parser.parse_args(), []
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"Sellar's problem, worst error: {max(map(error_on_sellar, seeds)):.3%}", flush=True)
    for name in TASKS:
        savings.append(saving_of_sampler(name, seeds))
        print(f"{name}: {savings[-1]:.2f}", flush=True)
    print(f"geometric mean: {geometric_mean(savings):.2f}")
