"""Evaluations saved at 50 and at 100, over two Bayesian optimizers, on ten engineering problems.

The peers need botorch and take seconds for a design, so their runs are kept for the next time.
"""

import argparse
import os
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from engineering import TASKS  # noqa: E402
from peers import with_botorch, with_optuna, with_pymoo  # noqa: E402
from scoring import box_of, curve, geometric_mean, saving  # noqa: E402

import islands  # noqa: E402

BUDGETS = 50, 100
KEPT = Path("benchmark-results/small")
PEERS = {"optuna": partial(with_optuna, gaussian_process=True), "botorch": with_botorch}
REACH = {"optuna": 100, "botorch": 50}  # BoTorch's later designs take many seconds each
COLUMNS = [(peer, budget) for peer in PEERS for budget in BUDGETS if budget <= REACH[peer]]


def recorded(optimizer, task, budget, seed):
    """Every result, as the function saw it."""
    rows = []

    def function(x):
        rows.append(np.array(task.function(x), float))
        return rows[-1]

    optimizer(replace(task, function=function), budget, seed)
    return np.array(rows)


def kept(label, *arguments):
    path = KEPT / f"{label}.npy"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        np.save(path, recorded(*arguments))
    return np.load(path)


def peer_run(peer, name, seed):
    return kept(f"{name}, {peer}, {seed}", PEERS[peer], TASKS[name], REACH[peer], seed)


def scoring_box(name):
    """That of the front of one long run of NSGA-II."""
    task = TASKS[name]
    rows = kept(f"{name}, front", partial(with_pymoo, "nsga2"), task, 10_000, 0)
    return box_of(rows, task.objectives)


def with_islands(workers, task, budget, seed):
    options = {"backend": "inline", "workers": workers, "seed": seed, "progress": False}
    islands.optimize(task.for_islands(), budget, **options)


def compare(name, options):
    """The saving in each column, and our seconds of CPU for an evaluation."""
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    box = scoring_box(name)
    began, optimizer = time.process_time(), partial(with_islands, options.workers)
    ours = {b: [recorded(optimizer, TASKS[name], b, seed) for seed in seeds] for b in BUDGETS}
    seconds = (time.process_time() - began) / len(seeds) / sum(BUDGETS)

    def median(runs, budget):
        return np.median([curve(rows, budget, *box) for rows in runs], axis=0)

    savings = []
    for peer, budget in COLUMNS:
        theirs = [peer_run(peer, name, seed) for seed in seeds[: options.peer_seeds]]
        savings.append(saving(median(ours[budget], budget), median(theirs, budget), budget))
    return savings, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default=",".join(TASKS))
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--peer-seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=101)
    options, table = parser.parse_args(), []
    warnings.simplefilter("ignore")
    columns = " | ".join(f"{peer} at {budget}" for peer, budget in COLUMNS)
    print(f"| Problem | {columns} | Our CPU time for each |")
    for name in options.only.split(","):
        savings, seconds = compare(name, options)
        table.append(savings)
        cells = " | ".join(f"{value:.2f}" for value in savings)
        print(f"| {name} | {cells} | {1e3 * seconds:.0f} ms |", flush=True)
    print("geometric mean:", *(f"{geometric_mean(column):.2f}" for column in np.transpose(table)))
