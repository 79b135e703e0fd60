"""What stating a problem as it is gains: sizes, conditions, orders, rules, noise and limits."""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from pymoo.algorithms.moo.nsga2 import NSGA2  # noqa: E402
from pymoo.core.problem import ElementwiseProblem  # noqa: E402
from pymoo.operators.crossover.ox import OrderCrossover  # noqa: E402
from pymoo.operators.mutation.inversion import InversionMutation  # noqa: E402
from pymoo.operators.sampling.rnd import PermutationRandomSampling  # noqa: E402
from pymoo.optimize import minimize  # noqa: E402

import islands  # noqa: E402
import problems  # noqa: E402
from islands.indicators import hypervolume  # noqa: E402

ORDER_BUDGET = 2000


def run(problem, budget, seed, **options):
    return islands.optimize(
        problem, budget, backend="inline", workers=4, seed=seed, progress=False, **options
    )


class Peer(ElementwiseProblem):
    def __init__(self, function, **description):
        super().__init__(n_obj=2, **description)
        self.function, self.rows = function, []

    def __deepcopy__(self, memo):
        return self

    def _evaluate(self, x, out):
        self.rows.append(values := np.array(self.function(x), float))
        out["F"], out["G"] = values[:2], values[2:]


def calls_to_reach(F, level, reference):
    """Evaluations until these rows have that hypervolume, or None."""
    if hypervolume(F, reference) < level:
        return None
    low, high = 0, len(F)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if hypervolume(F[:middle], reference) >= level else (middle, high)
    return high


def sizes(seed):
    """Seven pipes from a catalogue of 30 sizes, and an eighth that moves along the front."""
    catalogue = np.geomspace(10, 200, 30).round(1).tolist()
    needed = np.array([14, 22, 35, 48, 70, 110, 160])

    def pipes(diameters):
        misfit = (np.log(diameters[1:] / needed) ** 2).sum() / 3
        share = np.log(diameters[0] / 10) / np.log(20)
        return share + misfit, 1 - share**0.5 + misfit

    forms = {
        "Choice": (islands.Choice(catalogue), float),
        "index": (islands.Integer(0, 29), catalogue.__getitem__),
    }
    found = {}
    for label, (variable, size) in forms.items():
        problem = islands.Problem(
            lambda design, size=size: pipes(np.array([size(it) for it in design.values()])),
            {f"pipe{i}": variable for i in range(8)},
            2,
        )
        found[f"hypervolume, {label}"] = run(problem, 300, seed).hypervolume([1.1, 1.1])
    return found


def conditions(seed):
    """Three kinds of drive, each with two settings of its own."""
    kinds = {"belt": (0.0, 0.5, 2, 9), "chain": (0.2, 0.2, 11, 4), "gear": (0.5, 0.0, 6, 6)}
    seen = []

    def drive(design):
        cost, loss, *best = kinds[design["kind"]]
        settings = [design[f"{design['kind']}{i}"] for i in (1, 2)]
        seen.append((design["kind"], design["size"], *settings))
        misfit = ((np.array(settings) - best) ** 2).sum() / 80
        return cost + design["size"] / 24 + misfit, loss + 0.5 / design["size"] + misfit

    found = {}
    for label in ("stated", "not stated"):
        variables = {"kind": islands.Choice(list(kinds)), "size": islands.Integer(1, 12)}
        for kind in kinds:
            setting = islands.Integer(1, 12, when={"kind": kind} if label == "stated" else None)
            variables |= {f"{kind}1": setting, f"{kind}2": setting}
        seen.clear()
        result = run(islands.Problem(drive, variables, 2), 300, seed)
        found[f"hypervolume, {label}"] = result.hypervolume([1.1, 1.1])
        found[f"repeats, {label}"] = len(seen) - len(set(seen))
    return found


def tour(count, rng):
    """One round trip, on two maps."""
    places = rng.random((2, count, 2))
    return lambda at: np.linalg.norm(places[:, at] - places[:, np.roll(at, 1)], axis=2).sum(axis=1)


def flow_shop(count, rng):
    """Makespan and total tardiness of jobs that pass five machines in one order."""
    times = rng.integers(1, 100, (count, 5))
    due = rng.uniform(0.2, 1, count) * times.sum() / 5

    def schedule(order):
        ends = np.zeros(count)
        for machine in times[order].T:
            work = machine.cumsum()
            ends = work + np.maximum.accumulate(ends - work + machine)
        return ends[-1], np.maximum(ends - due[order], 0).sum()

    return schedule


def one_machine(count, rng):
    """Weighted tardiness, and set-up times that depend on the job before."""
    times, weights = rng.integers(1, 100, count), rng.integers(1, 10, count)
    due, setups = rng.uniform(0.2, 1, count) * times.sum(), rng.integers(0, 50, (count, count))

    def schedule(order):
        changes = np.r_[0, setups[order[:-1], order[1:]]]
        ends = (times[order] + changes).cumsum()
        return weights[order] @ np.maximum(ends - due[order], 0), changes.sum()

    return schedule


def orders(make, count, seed):
    """A new instance for each seed. Our run ends once it matches pymoo's last hypervolume."""
    function = make(count, np.random.default_rng(seed))
    peer = Peer(function, n_var=count, xl=0, xu=count - 1, vtype=int)
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    algorithm = NSGA2(40, sampling=PermutationRandomSampling(), **operators)
    minimize(peer, algorithm, ("n_eval", ORDER_BUDGET), seed=seed)
    theirs = np.array(peer.rows[:ORDER_BUDGET])
    reference = np.quantile(theirs[:40], 0.9, axis=0)
    level, rows = hypervolume(theirs, reference), []

    def recorded(order):
        rows.append(function(np.array(order)))
        return rows[-1]

    def has_matched(progress):
        return len(rows) % 20 == 0 and hypervolume(rows, reference) >= level

    problem = islands.Problem(recorded, islands.Permutation(count), 2)
    run(problem, ORDER_BUDGET, seed, callback=has_matched)
    ours = calls_to_reach(np.array(rows), level, reference) or np.inf
    return {"our calls over pymoo's": ours / calls_to_reach(theirs, level, reference)}


def rules(seed):
    """Ten supports that must be in order, which one design in 3,600,000 is."""
    first, second = np.linspace(0.05, 0.6, 10), np.linspace(0.3, 0.95, 10)
    best = hypervolume(
        [
            (((x - first) ** 2).sum(), ((x - second) ** 2).sum())
            for x in np.linspace(first, second, 200)
        ],
        [1, 1],
    )

    def beam(x):
        gaps = x[:-1] - x[1:]
        if (gaps > 0).any():
            return np.nan, np.nan, *gaps
        return ((x - first) ** 2).sum(), ((x - second) ** 2).sum(), *gaps

    in_order = " <= ".join(f"x{i}" for i in range(1, 11))
    stated = {
        "rules": islands.Problem(lambda x: beam(x)[:2], [(0, 1)] * 10, 2, rules=[in_order]),
        "constraints": islands.Problem(beam, [(0, 1)] * 10, 2, 9),
    }
    found = {}
    for label, problem in stated.items():
        result = run(problem, 400, seed)
        found[f"of the best hypervolume, {label}"] = result.hypervolume([1, 1]) / best
        found[f"simulations, {label}"] = np.isfinite(result.history.F[:, 0]).sum()
    return found


def noise(seed):
    """Noise of 5% of the front's range, on both objectives and on a constraint that binds."""
    rng, reference = np.random.default_rng(seed), [1.4, 1.4]

    def exact(x):
        excess = x[1] + 2 * ((x[2:] - 0.3) ** 2).sum()
        return np.array([x[0] + excess, (1 - x[0]) ** 2 + excess, 0.2 - x[1]])

    def measured(x):
        return exact(x) + rng.normal(0, 0.05, 3)

    peer = Peer(measured, n_var=8, n_ieq_constr=1, xl=0, xu=1)
    pymoo = minimize(peer, NSGA2(30), ("n_eval", 800), seed=seed)
    results = {"pymoo": (pymoo.X, pymoo.F)}
    for label, noisy in (("noisy=True", True), ("noisy=False", False)):
        result = run(islands.Problem(measured, [(0, 1)] * 8, 2, 1, noisy=noisy), 800, seed)
        results[label] = result.X, result.F
    found = {}
    for label, (X, F) in results.items():
        truth = np.array([exact(x) for x in X])
        volume = hypervolume(truth[truth[:, 2] <= 0, :2], reference)
        found[f"true hypervolume, {label}"] = volume
        found[f"reported over true, {label}"] = hypervolume(F, reference) / (volume or np.nan)
        found[f"truly infeasible, {label}"] = (truth[:, 2] > 0).mean()
    return found


def steep(x):
    return np.array([x[0], 1 - np.sqrt(x[0]) + ((x[1:] - 0.4) ** 2).sum()])


def bowls(x):
    return np.array([(x**2).sum(), ((x - 0.6) ** 2).sum()])


def inverse(x):
    return np.array([0.1 + x[0], (1 + ((x[1:] - 0.4) ** 2).sum()) / (0.1 + x[0])])


def errors(exact, size, share, seed):
    """How far the front's values lie from the truth. The noise has a size and a relative part."""
    rng = np.random.default_rng(seed)

    def measured(x):
        return rng.normal(exact(x), size + share * exact(x))

    result = run(islands.Problem(measured, [(0, 1)] * 3, 2, noisy=True), 300, seed)
    misses = np.abs(result.F - [exact(x) for x in result.X]) / result.errors
    found = {f"within {count} errors": (misses <= count).mean() for count in (1, 2, 3)}
    return found | {"worst miss": misses.max()}


def limits(name, options, seed):
    """The limits hold a fifth of the true front. The level is the plain run's, within them."""
    problem, budget = problems.get(name, **options), 1000
    front = problem.front(2000)
    Z = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    centre = Z[Z.max(axis=1).argmin()]
    worst = front[np.argsort((Z - centre).max(axis=1))[: len(front) // 5]].max(axis=0)

    def feasible(result):
        return np.where(result.history.feasible[:, None], result.history.F, worst)

    plain = feasible(run(problem, budget, seed))
    level = hypervolume(plain, worst)

    def has_matched(progress):
        return progress.evaluations % 20 == 0 and progress.result.hypervolume(worst) >= level

    focused = feasible(run(problem, budget, seed, limits=worst, callback=has_matched))
    ours = calls_to_reach(focused, level, worst) or np.inf
    return {"calls with limits over without": ours / calls_to_reach(plain, level, worst)}


FOCUSED = {
    "zdt1": {"n_var": 10},
    "zdt2": {"n_var": 10},
    "dtlz2": {"n_var": 8},
    "osy": {},
    "tnk": {},
}
STUDIES = {
    "sizes": {"": sizes},
    "conditions": {"": conditions},
    "orders": {
        f"{make.__name__}, {count}": partial(orders, make, count)
        for make in (tour, flow_shop, one_machine)
        for count in (15, 30, 50)
    },
    "rules": {"": rules},
    "noise": {"": noise},
    "errors": {
        "bowls": partial(errors, bowls, 0.05, 0),
        "steep": partial(errors, steep, 0.01, 0),
        "inverse": partial(errors, inverse, 0, 0.05),
    },
    "limits": {name: partial(limits, name, options) for name, options in FOCUSED.items()},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--only", default="", help="the cases whose names have this text")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor() as pool:
        for study in options.studies:
            for case, measure in STUDIES[study].items():
                rows = list(pool.map(measure, seeds)) if options.only in case else [{}]
                for label in rows[0]:
                    values = np.array([row[label] for row in rows], float)
                    figures = np.median(values), values.mean(), values.min(), values.max()
                    text = "median {:.3f}, mean {:.3f}, from {:.3f} to {:.3f}".format(*figures)
                    print(f"{study} {case}: {label}: {text}", flush=True)


if __name__ == "__main__":
    main()
