"""A laboratory's campaign, 60 noisy results in batches of 6, against Optuna's Gaussian process.

Each output has normal noise of 5% of its range. Fronts are scored by their true values, as a share
of the best hypervolume. The peer needs torch and is slow, so its runs are kept for the next time.
"""

import argparse
import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import moocore  # noqa: E402
import numpy as np  # noqa: E402
from engineering import TASKS  # noqa: E402
from peers import Task  # noqa: E402
from scoring import score  # noqa: E402

import islands  # noqa: E402

BATCHES, SIZE, NOISE = 10, 6, 0.05
SAMPLES = 50_000  # which find the outputs' ranges and the best front
KEPT = Path("benchmark-results/noisy")


def branin_currin(x):
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    branin = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
    return branin, (1 - np.exp(-0.5 / max(x[1], 1e-9))) * ratio


def zdt1(x):
    distance = 1 + 9 * np.mean(x[1:])
    return x[0], distance - np.sqrt(x[0] * distance)


def glue(x):
    """An invented blend in Scheffé's form: its cost, against its strength."""
    resin, hardener, filler, solvent = x
    strength = 12 * resin + 4 * hardener + 6 * filler + 70 * resin * hardener
    strength += 25 * resin * filler - 20 * filler * solvent + 150 * resin * hardener * solvent
    return 9 * resin + 14 * hardener + filler + 3 * solvent, -strength


@dataclass(frozen=True)
class Campaign:
    task: Task
    is_mixture: bool = False  # its variables add up to 1

    def design(self, x):
        """Optuna has no rules, so it chooses weights, which are then divided by their sum."""
        return (x + 1e-12) / (x + 1e-12).sum() if self.is_mixture else x

    def truths(self, X):
        return np.array([self.task.function(x) for x in X], float)

    @cached_property
    def _sample(self):
        """Uniform points, and as many that favour the faces of the box."""
        task, rng = self.task, np.random.default_rng(0)
        shape = SAMPLES // 2, len(task.lower)
        unit = np.r_[rng.random(shape), rng.uniform(-0.3, 1.3, shape).clip(0, 1)]
        return self.truths(map(self.design, task.lower + unit * (task.upper - task.lower)))

    def instrument(self, seed):
        """A function that measures a design."""
        rng, sizes = np.random.default_rng([seed, 1]), NOISE * np.ptp(self._sample, axis=0)
        return lambda x: rng.normal(self.task.function(x), sizes)

    @cached_property
    def _front(self):
        F, G = np.split(self._sample, [self.task.objectives], axis=1)
        return moocore.filter_dominated(F[(G <= 0).all(axis=1)])

    def share(self, X):
        """Of the best hypervolume. A design that is truly infeasible adds nothing."""
        box = self._front.min(axis=0), self._front.max(axis=0)
        return max(score(self.truths(X), *box), 0) / score(self._front, *box) if len(X) else 0.0


CAMPAIGNS = {
    "branin-currin": Campaign(Task(branin_currin, np.zeros(2), np.ones(2), 2)),
    "glue": Campaign(Task(glue, np.zeros(4), np.ones(4), 2), is_mixture=True),
    "zdt1": Campaign(Task(zdt1, np.zeros(4), np.ones(4), 2)),
    **{it: Campaign(TASKS[it]) for it in ("four-bar truss", "hatch cover", "pressure vessel")},
}


def with_islands(campaign, seed):
    """The designs that were tried, and those that it returns."""
    task, measure = campaign.task, campaign.instrument(seed)
    names = [f"x{i}" for i in range(len(task.lower))]
    variables = dict(zip(names, zip(task.lower, task.upper, strict=True), strict=True))
    rules = [" + ".join(names) + " == 1"] if campaign.is_mixture else []
    problem = islands.Problem(
        None, variables, task.objectives, task.inequalities, rules=rules, noisy=True
    )
    optimizer = islands.Optimizer(problem, BATCHES * SIZE, seed=seed)
    for _ in range(BATCHES):
        for trial in optimizer.ask(SIZE):
            optimizer.tell(trial.id, measure(np.array([trial.design[it] for it in names])))
    result = optimizer.result
    return result.history.X, result.X


def with_optuna(campaign, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    task, measure, X = campaign.task, campaign.instrument(seed), []
    constraints = (lambda trial: trial.user_attrs["constraints"]) if task.inequalities else None
    sampler = optuna.samplers.GPSampler(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * task.objectives, sampler=sampler)
    bounds = list(enumerate(zip(task.lower, task.upper, strict=True)))
    for _ in range(BATCHES):
        trials = []
        for _ in range(SIZE):
            trials.append(trial := study.ask())
            weights = [trial.suggest_float(f"x{i}", *pair) for i, pair in bounds]
            X.append(campaign.design(np.array(weights)))
        for trial in trials:
            F, G = np.split(measure(X[trial.number]), [task.objectives])
            trial.set_user_attr("constraints", G.tolist())
            study.tell(trial, F.tolist())
    return np.array(X), np.array(X)[[trial.number for trial in study.best_trials]]


def peer_run(name, seed):
    if not (path := KEPT / f"{name}, {seed}.npz").exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        np.savez(path, *with_optuna(CAMPAIGNS[name], seed))
    return list(np.load(path).values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default=",".join(CAMPAIGNS))
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--first-seed", type=int, default=101)
    options, table = parser.parse_args(), []
    warnings.simplefilter("ignore")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| Problem | All that we tried | Optuna | Those that we return | Optuna |")
    for name in options.only.split(","):
        campaign = CAMPAIGNS[name]
        runs = [(with_islands(campaign, seed), peer_run(name, seed)) for seed in seeds]
        shares = [[[campaign.share(X) for X in side] for side in run] for run in runs]
        table.append(np.median(shares, axis=0).T.ravel())
        print(f"| {name} |", *(f"{share:.3f} |" for share in table[-1]), flush=True)
    print("| Mean |", *(f"{share:.3f} |" for share in np.mean(table, axis=0)))
