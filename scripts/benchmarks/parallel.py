"""Real Ray and real processes: `parallel.py [busy] [throughput] [start]`.

Evaluations sleep for a lognormal time, and log themselves. Nothing else may be running.
"""

import random
import struct
import subprocess
import sys
import tempfile
import time
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
from peers import Task

import islands

WORKERS = 16
START_UP = 0.25  # of a run's evaluations are left out, while processes start and load their code


def sleeper(log, mean, x):
    began = time.time()
    time.sleep(mean * random.lognormvariate(-0.5, 1))
    with open(log, "ab", buffering=0) as file:
        file.write(struct.pack("dd", began, time.time()))
    first, *rest = x.tolist()
    g = 1 + 9 * sum((value - 0.3) ** 2 for value in rest) / len(rest)
    return first, g - (g * first) ** 0.5


def measure(label, optimizer, mean, budget):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        optimizer(Task(partial(sleeper, log, mean), np.zeros(10), np.ones(10), 2), budget)
        began, ended = np.fromfile(log).reshape(-1, 2).T

    def busy_from(first):
        # Up to the last start: after it, the budget has nothing left to keep workers busy with.
        seconds = began.max() - first
        inside = np.clip(ended, first, began.max()) - np.clip(began, first, began.max())
        return inside.sum() / seconds / WORKERS, (began >= first).sum() / seconds

    (busy, rate), (overall, _) = busy_from(np.quantile(began, START_UP)), busy_from(began.min())
    print(
        f"{label:34} busy {busy:6.1%} ({overall:.1%} with start-up) {rate:7.1f} a second",
        flush=True,
    )


def with_islands(task, budget, algorithms=None):
    islands.optimize(
        task.for_islands(), budget, algorithms=algorithms, workers=WORKERS, progress=False
    )


def with_pymoo(task, budget):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.parallelization.starmap import StarmapParallelization

    with ThreadPool(WORKERS) as pool:
        runner = StarmapParallelization(partial(pool.starmap, chunksize=1))
        minimize(task.for_pymoo(elementwise_runner=runner), NSGA2(), ("n_eval", budget))


def with_pygmo(task, budget):
    """An island a worker, in processes. Their first populations are made elsewhere, untimed."""
    import pygmo

    size, quick = 8, Task(partial(sleeper, "/dev/null", 0), task.lower, task.upper, 2)
    pygmo.mp_island.init_pool(WORKERS)
    archipelago = pygmo.archipelago(t=pygmo.ring())
    for _ in range(WORKERS):
        population = pygmo.population(task)
        for x in np.random.default_rng().random((size, len(task.lower))):
            population.push_back(x, quick.function(x))
        archipelago.push_back(algo=pygmo.nsga2(1), pop=population, udi=pygmo.mp_island())
    archipelago.evolve(budget // (size * WORKERS))
    archipelago.wait_check()
    pygmo.mp_island.shutdown_pool()


def with_bare_ray(task, budget):
    """No optimizer: one task an evaluation, the next sent when one returns."""
    import ray

    from islands.engine.on_ray.session import ray_session

    with ray_session(None, WORKERS):
        function = task.function
        evaluate, running = ray.remote(lambda x: function(x)), []
        for x in np.random.default_rng().random((budget, len(task.lower))):
            if len(running) == WORKERS:
                done, running = ray.wait(running)
                ray.get(done)
            running.append(evaluate.remote(x))
        ray.get(running)


def busy():
    measure("islands", with_islands, 0.5, 1600)
    measure("pymoo NSGA-II, 100 a generation", with_pymoo, 0.5, 600)
    measure("pygmo archipelago", with_pygmo, 0.5, 768)


def throughput():
    measure("bare Ray", with_bare_ray, 0.01, 6000)
    measure("islands, default", with_islands, 0.01, 16_000)
    measure("islands, nsga2", partial(with_islands, algorithms="nsga2"), 0.01, 16_000)


FIRST_CALL = {
    "bare Ray": (
        "import ray; from islands.engine.on_ray.session import ray_session\n"
        "with ray_session(None): print(ray.get(ray.remote(lambda: time.time()).remote()))"
    ),
    "islands": (
        "import islands; problem = islands.Problem(lambda x: (time.time(), 0), [(0, 1)], 2)\n"
        "print(islands.optimize(problem, 40, progress=False).history.F[:, 0].min())"
    ),
}


def start():
    def median_seconds(arguments, printed):
        seconds = []
        for _ in range(5):
            began, output = time.time(), subprocess.check_output([sys.executable, *arguments])
            seconds.append((float(output) if printed else time.time()) - began)
        return np.median(seconds)

    print(f"import numpy: {median_seconds(['-c', 'import numpy'], False):.2f} s")
    print(f"islands --help: {median_seconds(['-m', 'islands', '--help'], False):.2f} s")
    for label, code in FIRST_CALL.items():
        seconds = median_seconds(["-c", f"import time\n{code}"], True)
        print(f"first evaluation, {label}: {seconds:.2f} s", flush=True)


if __name__ == "__main__":
    parts = {"busy": busy, "throughput": throughput, "start": start}
    for part in sys.argv[1:] or parts:
        parts[part]()
