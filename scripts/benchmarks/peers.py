"""Other optimizers, each run on a plain function of a vector within a box."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

import numpy as np


@dataclass(frozen=True)
class Task:
    """`function(x)` returns the objectives, then the inequalities."""

    function: Callable
    lower: np.ndarray
    upper: np.ndarray
    objectives: int
    inequalities: int = 0

    def for_islands(self):
        import islands

        bounds = list(zip(self.lower, self.upper, strict=True))
        return islands.Problem(self.function, bounds, self.objectives, self.inequalities)

    def for_pymoo(self, **options):
        from pymoo.core.problem import ElementwiseProblem

        task = self

        class Wrapped(ElementwiseProblem):
            def _evaluate(self, x, out, *args, **kwargs):
                out["F"], constraints = np.split(np.asarray(task.function(x)), [task.objectives])
                if task.inequalities:
                    out["G"] = constraints

        sizes = {"n_obj": self.objectives, "n_ieq_constr": self.inequalities}
        return Wrapped(n_var=len(self.lower), xl=self.lower, xu=self.upper, **sizes, **options)

    # These three make it a problem for pygmo, which copies its problems.
    def fitness(self, x):
        return self.function(x)

    def get_bounds(self):
        return self.lower, self.upper

    def get_nobj(self):
        return self.objectives

    def __deepcopy__(self, memo):
        return self


def with_pymoo(name, task, budget, seed):
    from pymoo.algorithms.moo import gde3, nsga2, sms
    from pymoo.optimize import minimize

    algorithm = {"nsga2": nsga2.NSGA2, "sms-emoa": sms.SMSEMOA, "gde3": gde3.GDE3}[name]
    # 40 does better than the default of 100 at these budgets.
    minimize(task.for_pymoo(), algorithm(pop_size=40), ("n_eval", budget), seed=seed)


def with_pygmo(task, budget, seed):
    import pygmo

    if not task.inequalities:  # its multi-objective algorithms take no constraints
        size = {2: 50, 3: 55}[task.objectives]
        population = pygmo.population(task, size, seed=seed)
        pygmo.algorithm(pygmo.moead(gen=budget // size, seed=seed)).evolve(population)


def with_optuna(task, budget, seed, gaussian_process=False, make=None):
    """With the sampler that `make` gives, or TPE, or its Gaussian process, which needs torch."""
    import optuna

    warnings.filterwarnings("ignore", "`constraints_func` has been deprecated")
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial):
        bounds = enumerate(zip(task.lower, task.upper, strict=True))
        values = task.function(
            np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in bounds])
        )
        trial.set_user_attr("constraints", list(values[task.objectives :]))
        return list(values[: task.objectives])

    constraints = (lambda trial: trial.user_attrs["constraints"]) if task.inequalities else None
    make = make or optuna.samplers.TPESampler
    if gaussian_process:
        make = partial(optuna.samplers.GPSampler, deterministic_objective=True)
    sampler = make(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * task.objectives, sampler=sampler)
    # Its cost a trial grows with the history.
    study.optimize(objective, n_trials=min(budget, OPTUNA_TRIALS))


def with_botorch(task, budget, seed):
    """qLogNEHVI on a Gaussian process for each output, after 2 (variables + 1) Sobol points."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.multi_objective import is_non_dominated
    from botorch.utils.multi_objective.hypervolume import infer_reference_point
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    variables, objectives = len(task.lower), task.objectives
    signs = np.r_[-np.ones(objectives), np.ones(task.inequalities)]  # it maximises
    constraints = [itemgetter((..., column)) for column in range(objectives, len(signs))]
    box = torch.tensor([[0.0] * variables, [1.0] * variables], dtype=torch.double)

    def evaluated(X):
        designs = task.lower + X.numpy() * (task.upper - task.lower)
        return torch.tensor(np.array([task.function(x) for x in designs], float) * signs)

    X = torch.quasirandom.SobolEngine(variables, True, seed).draw(2 * variables + 2).double()
    Y = evaluated(X)
    while len(X) < budget:
        model = SingleTaskGP(X, Y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        F = Y[(Y[:, objectives:] <= 0).all(dim=1), :objectives]
        front = F[is_non_dominated(F)]
        gain = qLogNoisyExpectedHypervolumeImprovement(
            model,
            infer_reference_point(front if len(front) > 1 else Y[:, :objectives]),
            X,
            SobolQMCNormalSampler(torch.Size([64])),
            IdentityMCMultiOutputObjective(list(range(objectives))),
            constraints or None,
            prune_baseline=True,
        )
        x, _ = optimize_acqf(
            gain, box, 1, 4, 128, {"maxiter": 50}, retry_on_optimization_warning=False
        )
        X, Y = torch.cat([X, x]), torch.cat([Y, evaluated(x)])


OPTUNA_TRIALS = 300
PEERS = {
    **{f"pymoo {name}": partial(with_pymoo, name) for name in ("nsga2", "sms-emoa", "gde3")},
    "pygmo moead": with_pygmo,
    "optuna tpe": with_optuna,
}
