"""Lists of candidates: the share of the whole list's hypervolume that so many tries reach."""

import argparse
import itertools
import time

import moocore
import numpy as np
import pandas as pd
from scoring import score

import islands
import problems


def of_problem(name, **options):
    """Random designs of a test problem, which are their own descriptors."""

    def listed(rng, count):
        problem = problems.get(name, **options)
        space = problem.schema.space
        X = space.from_unit(rng.random((count, space.width)))
        return X, problem.function(X), len(problem.schema.objectives)

    return listed


def bowl(rng, count):
    X = rng.random((count, 5))
    rest = 3 * ((X[:, 1:] - rng.uniform(0.1, 0.9, 4)) ** 2).sum(axis=1)
    return X, np.c_[X[:, 0] + rest, (1 - X[:, 0]) ** 2 + rest], 2


def families(rng, count):
    """Clusters in four hidden properties, seen through 60 redundant and inexact descriptors."""
    hidden = rng.normal(size=(12, 4))[rng.integers(12, size=count)]
    hidden += 0.5 * rng.normal(size=hidden.shape)
    X = np.tanh(hidden @ rng.normal(size=(4, 60)) / 3) + 0.05 * rng.normal(size=(count, 60))
    aims = rng.normal(size=(2, 4))
    F = np.linalg.norm(hidden[:, None] - aims, axis=2) + 0.2 * np.sin(2 * hidden[:, :2])
    return X, F, 2


LISTS = {
    "bowl": bowl,
    "families": families,
    "dtlz2": of_problem("dtlz2", n_var=6, n_obj=3),
    "zdt3": of_problem("zdt3", n_var=5),
    "osy": of_problem("osy"),
}


def problem_of(form, X, values, objectives):
    def look_up(design):
        return values[int(design["name"][1:])]

    names, counts = [f"m{row}" for row in range(len(X))], (objectives, values.shape[1] - objectives)
    if form == "choice":
        return islands.Problem(look_up, {"name": islands.Choice(names, descriptors=X)}, *counts)
    table = pd.DataFrame(X).add_prefix("d").assign(name=names)
    return islands.Problem(look_up, ["name"], *counts, candidates=table)


def shares(name, form, seed, count, tries, workers):
    """Ours and that of chance, on the scale of the whole list's front, and our seconds."""
    rng = np.random.default_rng(seed)
    X, values, objectives = LISTS[name](rng, count)
    F = values[(values[:, objectives:] <= 0).all(axis=1), :objectives]
    front = F[moocore.is_nondominated(F)]
    ideal = front.min(axis=0)
    nadir = ideal + np.maximum(np.ptp(front, axis=0), 0.05 * np.ptp(F, axis=0))
    began, problem = time.process_time(), problem_of(form, X, values, objectives)
    result = islands.optimize(
        problem, tries, backend="inline", workers=workers, seed=seed, progress=False
    )
    seconds, found = time.process_time() - began, np.c_[result.history.F, result.history.G]
    drawn = [score(rng.permutation(values)[:tries], ideal, nadir) for _ in range(15)]
    scores = np.maximum([score(found, ideal, nadir), np.median(drawn)], 0)
    return *(scores / score(values, ideal, nadir)), seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="*", default=list(LISTS))
    parser.add_argument("--forms", nargs="+", default=["table", "choice"])
    parser.add_argument("--candidates", type=int, default=900)
    parser.add_argument("--tries", type=int, default=60)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--first-seed", type=int, default=101)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    for name, form in itertools.product(given.lists, given.forms):
        sizes = given.candidates, given.tries, given.workers
        ours, chance, seconds = np.transpose([shares(name, form, seed, *sizes) for seed in seeds])
        print(
            f"{name} as a {form}: median {np.median(ours):.3f}, worst {ours.min():.3f}, "
            f"chance {np.median(chance):.3f}; {np.median(seconds):.1f} s a run",
            flush=True,
        )
