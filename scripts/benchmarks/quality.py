"""Evaluations that islands saves over the best of pymoo, pygmo and Optuna, and an ablation.

python scripts/benchmarks/quality.py [--real] [--only osy,uf2] [--ablation] [--workers 64,256]
                                     [--budget 2000] [--seeds 3] [--first-seed 1] [--jobs 2]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from peers import OPTUNA_TRIALS, PEERS, Task  # noqa: E402
from real import REAL  # noqa: E402
from scoring import box_of, checkpoints, curve, geometric_mean, saving, score  # noqa: E402

import islands  # noqa: E402
import problems  # noqa: E402
from islands.search.portfolio import DEFAULT  # noqa: E402

FORMULAS = {
    "zdt3": {},
    "zdt4": {},
    "dtlz2": {},
    "wfg4": {"n_var": 12, "n_obj": 2},
    "wfg9": {"n_var": 12, "n_obj": 3},
    "uf2": {},
    "osy": {},
    "cf6": {},
}


class AtRandom:
    """A guest that is of no use."""

    def __init__(self, search):
        self.search = search

    def ask(self, count):
        return self.search.rng.random((count, self.search.variables))

    def tell(self, results):
        pass


ABLATION = {
    "a guest that proposes at random": {"algorithms": ["default", AtRandom]},
    "no migration": {"migration": islands.Migration(migrants=0)},
    "equal shares": {"shares": "equal"},
    "no local search": {"algorithms": [name.partition("+")[0] for name in DEFAULT]},
    **{f"`{name}` alone": {"algorithms": [name]} for name in DEFAULT},
}


def task_named(name):
    if name in REAL:
        return REAL[name]()
    problem = problems.get(name, **FORMULAS[name])
    space, sizes = problem.schema.space, (problem.schema.objectives, problem.schema.inequalities)
    return Task(lambda x: problem.evaluate([x])[0], space.low, space.high, *map(len, sizes))


def scoring_box(name, runs):
    """That of the true front, or where none is known, that of all the runs' front."""
    if name in REAL:
        return box_of(np.concatenate(runs), task_named(name).objectives)
    front = problems.get(name, **FORMULAS[name]).front()
    return front.min(axis=0), front.max(axis=0)


def run_once(name, budget, contender, seed, changes=None, box=None, enough=None):
    """Every result. A variant stops at the score `enough`, as its saving is then settled."""
    original, rows = task_named(name), []

    def function(x):
        rows.append(np.array(original.function(np.asarray(x)), float))
        return rows[-1]

    def is_settled(progress):
        return box is not None and len(rows) % 50 == 0 and score(rows, *box) >= enough

    task = replace(original, function=function)
    if contender in PEERS:
        PEERS[contender](task, budget, seed)
    else:
        options = {"backend": "inline", "workers": 8, "seed": seed, "progress": False}
        options |= changes or {}
        islands.optimize(task.for_islands(), budget, callback=is_settled, **options)
    return rows


def measure(pool, name, budget, seeds, variants):
    """The median curves of islands and the peers, and the savings of islands and its variants."""
    runs = {
        who: pool.map(partial(run_once, name, budget, who), seeds) for who in ["islands", *PEERS]
    }
    runs = {who: list(found) for who, found in runs.items()}
    runs = {who: found for who, found in runs.items() if found[0]}  # a peer may refuse a problem
    box = scoring_box(name, [rows for found in runs.values() for rows in found])

    def curves_of(found):
        return [curve(rows, budget, *box) for rows in found]

    medians = {who: np.median(curves_of(found), axis=0) for who, found in runs.items()}
    best = np.max([scores for who, scores in medians.items() if who in PEERS], axis=0)
    ours = curves_of(runs["islands"])
    savings = {
        "default": saving(medians["islands"], best, budget),
        "its worst seed": min(saving(scores, best, budget) for scores in ours),
    }
    for label, changes in variants.items():
        run = partial(run_once, name, budget, label, changes=changes, box=box, enough=best[-1])
        savings[label] = saving(np.median(curves_of(pool.map(run, seeds)), axis=0), best, budget)
    return medians, savings


def plot(curves, budget, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(2, (len(curves) + 1) // 2, figsize=(14, 6), layout="constrained")
    counts, lines = checkpoints(budget), {}
    for panel, (name, contenders) in zip(panels.flat, curves.items(), strict=False):
        for contender, scores in contenders.items():
            shown = counts <= (OPTUNA_TRIALS if "optuna" in contender else budget)
            colour = f"C{list(PEERS).index(contender)}" if contender in PEERS else "black"
            (lines[contender],) = panel.semilogx(counts[shown], scores[shown], color=colour)
        if max(scores[-1] for peer, scores in contenders.items() if peer in PEERS) > 0:
            panel.set_ylim(0, 1.05 * max(scores[-1] for scores in contenders.values()))
        panel.set(title=name, xlabel="evaluations", ylabel="hypervolume")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)


def plot_savings(savings, path):
    import matplotlib.pyplot as plt

    figure, panel = plt.subplots(figsize=(7, 3.2), layout="constrained")
    names = sorted(savings, key=savings.get, reverse=True)
    bars = panel.barh(names, [100 / savings[name] for name in names])
    panel.bar_label(bars, fmt="%.0f%%", padding=3)
    panel.axvline(100, color="black")
    panel.text(99, 0, "the best of pymoo, pygmo and Optuna", ha="right", va="center")
    panel.set(xlabel="evaluations that islands needs for an equally good front, %")
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", action="store_true", help="the problems of real.py")
    parser.add_argument("--only", help="names of problems")
    parser.add_argument("--ablation", action="store_true")
    parser.add_argument("--workers", default="", help="counts to try beside 8")
    parser.add_argument("--budget", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="runs at a time")
    parser.add_argument("--plot", type=Path, default=Path("benchmark-results/convergence.png"))
    options = parser.parse_args()
    names = options.only.split(",") if options.only else list(REAL if options.real else FORMULAS)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    variants = {f"{n} workers": {"workers": int(n)} for n in options.workers.split(",") if n}
    variants |= ABLATION if options.ablation else {}

    curves, savings = {}, {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in names:
            curves[name], savings[name] = measure(pool, name, options.budget, seeds, variants)
            print(f"{name}: {savings[name]['default']:.1f}", flush=True)
    print(f"| Saving at {options.budget:,} | mean | {' | '.join(names)} |")
    print(f"{'|---' * (len(names) + 2)}|")
    for label in savings[names[0]]:
        row = [savings[name][label] for name in names]
        cells = [label, f"**{geometric_mean(row):.1f}**", *(f"{value:.1f}" for value in row)]
        print(f"| {' | '.join(cells)} |")
    plot(curves, options.budget, options.plot)
    default = {name: savings[name]["default"] for name in names}
    plot_savings(default, options.plot.with_name("savings.png"))


if __name__ == "__main__":
    main()
