"""What many designs under way cost: the driver's time, and a bias towards quick designs.

python scripts/benchmarks/waves.py [requests] [bias] [--seeds 5] [--first-seed 1]
"""

import os
import pickle
import time
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from scoring import score  # noqa: E402
from studies import run_studies  # noqa: E402

import problems  # noqa: E402
from islands.engine.inline import InlineBackend  # noqa: E402
from islands.engine.options import Options  # noqa: E402
from islands.run import run  # noqa: E402

SLOWEST = 30  # times the quickest evaluation
MEASURED = 2000  # evaluations after the first wave


class Metered(InlineBackend):
    """Takes the driver's CPU time between its waits, with that of packing each request."""

    def __init__(self, requests, *arguments):
        super().__init__(*arguments)
        self.requests, self.seconds, self.left_at = requests, 0.0, time.process_time()

    def task_size(self, modelled=0):
        return 1

    def ask(self, island, request, visit):
        size = len(pickle.dumps((request, visit)))
        self.requests.append((self.seconds, size))
        self.seconds = 0.0
        super().ask(island, request, visit)

    def wait(self):
        self.seconds += time.process_time() - self.left_at
        events = super().wait()
        self.left_at = time.process_time()
        return events


def request_costs(seeds):
    print("| Workers | The driver's ms a request | kB |")
    for workers in 40, 40, 4000:  # the first also loads the compiled code
        requests = []
        options = Options(
            2 * workers + MEASURED, None, workers, "inline", seed=seeds[0], progress=False
        )
        run(problems.get("zdt1"), options, partial(Metered, requests))
        seconds, size = np.mean(requests[-MEASURED // 2 :], axis=0)
        print(f"| {workers:,} | {1e3 * seconds:.2f} | {size / 1e3:.1f} |", flush=True)


class Uneven(InlineBackend):
    """An evaluation lasts `SLOWEST` to the power of its design's slowness, from 0 to 1."""

    def __init__(self, slowness, *arguments):
        super().__init__(*arguments)
        self.slowness, self.designs, self.current = slowness, {}, None

    def submit(self, task, work, island):
        self.designs[task] = work.batches[0].X[0]
        super().submit(task, work, island)

    def advance(self, running):
        self.current = self.designs[running.task]
        return super().advance(running)

    def duration(self, points):
        return super().duration(points) * SLOWEST ** self.slowness(self.current)


def bias(seeds, budget=1000, workers=32):
    print("| Median hypervolume | Any design is slow | One end is | Good designs are |")
    for name in "zdt3", "dtlz2", "uf2", "osy":
        problem = problems.get(name)
        front = problem.front()
        low, high = front.min(axis=0), front.max(axis=0)

        def scaled(x, problem=problem, low=low, high=high):
            return (problem.evaluate(np.array([x]))[0, : len(low)] - low) / (high - low)

        def lag(x, front=(front - low) / (high - low), scaled=scaled):
            return np.linalg.norm(front - scaled(x), axis=1).min()

        chance = np.random.default_rng(0)
        cases = (
            lambda x, chance=chance: chance.random(),
            lambda x, scaled=scaled: scaled(x)[0].clip(0, 1),
            lambda x, lag=lag: np.exp(-5 * lag(x)),
        )
        medians = []
        for slowness in cases:
            plans = [
                Options(budget, None, workers, "inline", seed=s, progress=False) for s in seeds
            ]
            results = [run(problem, plan, partial(Uneven, slowness)) for plan in plans]
            medians.append(np.median([score(result.F, low, high) for result in results]))
        print(f"| {name} |", " | ".join(f"{it:.3f}" for it in medians), "|", flush=True)


if __name__ == "__main__":
    run_studies(__doc__, {"requests": request_costs, "bias": bias})
