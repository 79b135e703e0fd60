"""Evaluations that islands saves over the best of pymoo, pygmo and Optuna, and an ablation.

python scripts/benchmarks/quality.py [--ablation] [--budget 2000] [--seeds 3] [--only osy,uf1]
                                     [--workers 64,256]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from peers import OPTUNA_TRIALS, PEERS, Task  # noqa: E402
from scoring import checkpoints, curve, geometric_mean, saving, score  # noqa: E402

import islands  # noqa: E402
import problems  # noqa: E402
from islands.search.portfolio import DEFAULT  # noqa: E402

PROBLEMS = {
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


def run_once(name, budget, contender, changes, enough, seed):
    """One run's curve. An ablation stops at the score `enough`, as its saving is then settled."""
    problem = problems.get(name, **PROBLEMS[name])
    schema, front, rows = problem.schema, problem.front(), []
    box = front.min(axis=0), front.max(axis=0)

    def function(x):
        rows.append(problem.evaluate(np.array([x]))[0])
        return rows[-1]

    sizes = len(schema.objectives), len(schema.inequalities)
    task = Task(function, schema.space.low, schema.space.high, *sizes)
    if contender in PEERS:
        PEERS[contender](task, budget, seed)
    else:
        islands.optimize(
            task.for_islands(),
            budget,
            backend="inline",
            seed=seed,
            progress=False,
            callback=lambda _: len(rows) % 50 == 0 and score(rows, *box) >= enough,
            **{"workers": 8} | changes,
        )
    return curve(rows, budget, *box) if rows else None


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
    panel.set(xlabel="evaluations that islands needs for an equally good front, %", xlim=(0, 105))
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default=",".join(PROBLEMS))
    parser.add_argument("--ablation", action="store_true")
    parser.add_argument("--workers", default="", help="counts to try beside 8")
    parser.add_argument("--plot", type=Path, default=Path("benchmark-results/convergence.png"))
    options = parser.parse_args()
    names, budget = options.only.split(","), options.budget

    variants = {f"{n} workers": {"workers": int(n)} for n in options.workers.split(",") if n}
    variants |= ABLATION if options.ablation else {}

    def median_curves(pool, contenders, enough):
        seeds = range(1, options.seeds + 1)
        runs = {
            (name, who): pool.map(
                partial(run_once, name, budget, who, variants.get(who, {}), enough[name]), seeds
            )
            for name in names
            for who in contenders
        }
        found = {name: {} for name in names}
        for (name, who), curves in runs.items():
            if (curves := list(curves))[0] is not None:
                found[name][who] = np.median(curves, axis=0)
        return found

    def print_row(label, ours):
        savings = [saving(ours[name], best[name], budget) for name in names]
        cells = [label, f"**{geometric_mean(savings):.1f}**", *(f"{s:.1f}" for s in savings)]
        print(f"| {' | '.join(cells)} |", flush=True)
        return dict(zip(names, savings, strict=True))

    print(f"| Saving at {budget:,} | mean | {' | '.join(names)} |\n{'|---' * (len(names) + 2)}|")
    with ProcessPoolExecutor() as pool:
        curves = median_curves(pool, ["islands", *PEERS], dict.fromkeys(names, np.inf))
        best = {
            n: np.max([c for who, c in curves[n].items() if who in PEERS], axis=0) for n in names
        }
        savings = print_row("default", {name: curves[name]["islands"] for name in names})
        plot(curves, budget, options.plot)
        plot_savings(savings, options.plot.with_name("savings.png"))
        for label in variants:
            found = median_curves(pool, [label], {name: best[name][-1] for name in names})
            print_row(label, {name: found[name][label] for name in names})


if __name__ == "__main__":
    main()
