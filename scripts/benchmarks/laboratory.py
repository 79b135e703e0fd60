"""Ask and tell on the command line, each call in a new process, against an ordinary run."""

import argparse
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scoring import score

import islands
import problems

BATCHES, SIZE, KNOWN = 15, 8, 500
TIMED = range(300, 500)
PROBLEMS = {"zdt1": {"n_var": 6}, "dtlz2": {"n_var": 6, "n_obj": 3}, "osy": {}}


def command(*words):
    """Returns the seconds that it took."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "islands", *map(str, words)], check=True, capture_output=True
    )
    return time.perf_counter() - began


def stated(name):
    return [name, *(f"--set={key}={value}" for key, value in PROBLEMS[name].items())]


def fill_in(batch, problem):
    table, schema = pd.read_csv(batch), problem.schema
    designs = table[list(schema.space.names)].to_numpy()
    table[list(schema.outputs)] = problem.function(designs)
    table.to_csv(batch, index=False)


def scores(name, seed):
    problem = problems.get(name, **PROBLEMS[name])
    with tempfile.TemporaryDirectory() as folder:
        run, batch = Path(folder, "run"), Path(folder, "batch.csv")
        for _ in range(BATCHES):
            command("ask", *stated(name), "--run-dir", run, "-n", SIZE, "-o", batch, "--seed", seed)
            fill_in(batch, problem)
            command("tell", run, batch)
        told = islands.load(run)
    ordinary = islands.optimize(
        problem, BATCHES * SIZE, backend="inline", workers=SIZE, seed=seed, progress=False
    )
    ideal, nadir = problem.front().min(axis=0), problem.front().max(axis=0)
    return [score(result.F, ideal, nadir) for result in (told, ordinary)]


def time_of_ask(name):
    """Of a batch after KNOWN results, over that of a run of one evaluation."""
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", *stated(name), "--backend", "inline", "--run-dir"]
        command(*run, Path(folder, "long"), "--budget", KNOWN)
        ask = ["ask", Path(folder, "long"), "-n", SIZE, "--budget", 2 * KNOWN]
        ratios = [
            command(*ask) / command(*run, Path(folder, str(turn)), "--budget", 1)
            for turn in range(3)
        ]
    return np.median(ratios)


def time_of_one_design(name, seed):
    """CPU time to ask for one design and tell it, over that of a design in `optimize`."""
    problem, times = problems.get(name, **PROBLEMS[name]), []

    def function(x):
        times.append(time.process_time())
        return problem.function(x[None])[0]

    schema = problem.schema
    bounds = list(schema.space.variables.values())
    timed = islands.Problem(function, bounds, len(schema.objectives), len(schema.inequalities))
    islands.optimize(timed, TIMED.stop + 1, backend="inline", workers=1, seed=seed, progress=False)
    ordinary = times[TIMED.stop] - times[TIMED.start]
    optimizer = islands.Optimizer(timed, TIMED.stop + 1, seed=seed)
    times.clear()
    while len(times) <= TIMED.stop:
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial.id, function(trial.design))
    return (times[TIMED.stop] - times[TIMED.start]) / ordinary


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=101)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.problems:
        with ProcessPoolExecutor() as pool:
            told, ordinary = np.median(list(pool.map(partial(scores, name), seeds)), axis=0)
        print(f"{name}: hypervolume {told:.4f} / {ordinary:.4f} = {told / ordinary:.3f}", end="; ")
        print(f"time of an ask {time_of_ask(name):.2f}", end="; ")
        print(f"of one design {np.median([time_of_one_design(name, it) for it in seeds]):.2f}")
