"""What cheaper levels save, against the same problem at its last level alone.

python scripts/benchmarks/levels.py [network] [cantilever] [busy] [--seeds 5] [--first-seed 1]

`network` needs scikit-learn, and `cantilever` CalculiX.
"""

import os
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from scoring import score  # noqa: E402
from studies import run_studies  # noqa: E402

import islands  # noqa: E402
import problems  # noqa: E402
from islands.external.study import read_study  # noqa: E402

EPOCHS = 27
NETWORK = {
    "first": islands.Integer(4, 96, log=True),
    "second": islands.Integer(4, 96, log=True),
    "batch": islands.Integer(32, 256, log=True),
    "rate": islands.Real(1e-4, 0.3, log=True),
    "penalty": islands.Real(1e-6, 1, log=True),
}


def train(digits, design):
    from sklearn.neural_network import MLPClassifier

    images, held_out, labels, answers = digits
    model = MLPClassifier(
        (design["first"], design["second"]),
        batch_size=design["batch"],
        learning_rate_init=design["rate"],
        alpha=design["penalty"],
        random_state=np.random.RandomState(0),
    )
    for _ in range(EPOCHS):
        model.partial_fit(images, labels, classes=range(10))
        weights = sum(part.size for part in model.coefs_ + model.intercepts_)
        yield np.mean(model.predict(held_out) != answers), np.log10(weights)


def network_problems():
    from sklearn.datasets import load_digits
    from sklearn.model_selection import train_test_split

    images, labels = load_digits(return_X_y=True)
    digits = train_test_split(images / 16, labels, test_size=0.5, random_state=0, stratify=labels)
    epochs = islands.Fidelity("epoch", range(1, EPOCHS + 1), range(1, EPOCHS + 1))
    stopped = islands.Problem(partial(train, digits), NETWORK, 2, fidelity=epochs)
    return stopped, islands.Problem(lambda design: list(train(digits, design))[-1], NETWORK, 2)


def cantilever_problems():
    study = read_study(Path(__file__).parents[2] / "examples/cantilever")
    schema = study.problem.schema
    fine = islands.Problem(
        lambda design: study.program(design, schema.fidelity.levels[-1]),
        schema.space.variables,
        schema.objectives,
        schema.inequalities,
        rules=schema.rules,
    )
    return study.problem, fine


def saving(both, budget, seeds):
    """The cost without levels over that with them, for the lower of their final hypervolumes."""
    settings = {"workers": 4, "backend": "inline", "progress": False}
    runs = [[islands.optimize(it, budget, seed=seed, **settings) for seed in seeds] for it in both]
    ends = np.array([[result.F.min(axis=0), result.F.max(axis=0)] for result in runs[1]])
    low, high = ends[:, 0].min(axis=0), np.median(ends[:, 1], axis=0)
    costs = np.arange(1, budget + 1)

    def curve(history):
        spent, F, is_feasible = history.cost.cumsum(), history.F, history.feasible
        return [score(F[is_feasible & (spent <= cost + 1e-6)], low, high) for cost in costs]

    ours, alone = (np.median([curve(it.history) for it in side], axis=0) for side in runs)
    needs = [costs[np.argmax(it >= min(ours[-1], alone[-1]))] for it in (ours, alone)]
    print(f"  hypervolume at {budget}: {ours[-1]:.3f} with levels, {alone[-1]:.3f} without")
    print(f"  cost to the lower: {needs[0]} with, {needs[1]} without: {needs[1] / needs[0]:.2f}")


def network(seeds):
    saving(network_problems(), 100, seeds)


def cantilever(seeds):
    saving(cantilever_problems(), 60, seeds)


def busy(seeds, workers=16, seconds=5.0):
    """The part of their time that workers on Ray spend evaluating, from the 10th to the 90th
    percent of the budget."""
    zdt3, chance = problems.get("zdt3"), np.random.default_rng()

    def function(x, cost):
        time.sleep(seconds * cost * chance.uniform(0.5, 1.5))
        return zdt3.evaluate(x[None])[0] * (1 + 0.1 * (1 - cost))

    bounds = list(zip(zdt3.schema.space.low, zdt3.schema.space.high, strict=True))
    problem = islands.Problem(
        function, bounds, 2, fidelity=islands.Fidelity("cost", [0.2, 1], [0.2, 1])
    )
    history = islands.optimize(problem, 300, workers=workers, seed=seeds[0], progress=False).history
    first, last = np.interp([30, 270], history.cost.cumsum(), np.sort(history.finished))
    spans = history.finished.clip(first, last) - history.started.clip(first, last)
    print(f"  {workers} workers were busy {spans.sum() / workers / (last - first):.1%} of the time")


if __name__ == "__main__":
    run_studies(__doc__, {"network": network, "cantilever": cantilever, "busy": busy})
