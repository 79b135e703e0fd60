"""The hypervolume of a run that is stopped and resumed five times, over that of an unbroken one."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scoring import score

import islands
import problems

BUDGET, STOPS, SEEDS = 2000, 5, 3
PROBLEMS = {"uf2": {}, "wfg4": {"n_var": 12, "n_obj": 2}, "osy": {}}


def hypervolume(name, stops, seed):
    problem = problems.get(name, **PROBLEMS[name])
    with tempfile.TemporaryDirectory() as folder:
        for until in np.linspace(0, BUDGET, stops + 2)[1:]:
            result = islands.optimize(
                problem,
                BUDGET,
                backend="inline",
                workers=8,
                run_dir=folder,
                resume=True,
                seed=seed,
                progress=False,
                callback=lambda progress, until=until: progress.evaluations >= until,
            )
    return score(result.F, problem.front().min(axis=0), problem.front().max(axis=0))


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for name in PROBLEMS:
            runs = [
                pool.map(partial(hypervolume, name, stops), range(SEEDS)) for stops in (STOPS, 0)
            ]
            resumed, unbroken = (np.median(list(scores)) for scores in runs)
            print(f"{name}: {resumed:.4f} / {unbroken:.4f} = {resumed / unbroken:.4f}", flush=True)
