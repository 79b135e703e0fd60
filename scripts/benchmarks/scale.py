"""Time to a given hypervolume from 1 to 1,024 workers, on the simulated clock.

The real islands run, and each of the driver, the archive and the islands is a queue that is
charged its measured CPU time plus the cost of its messages, measured on real Ray first.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from functools import cache, partial
from unittest.mock import patch

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from peers import Task  # noqa: E402
from scoring import score  # noqa: E402

import problems  # noqa: E402
from islands.engine.backend import Pacing  # noqa: E402
from islands.engine.inline import InlineBackend  # noqa: E402
from islands.engine.options import Options  # noqa: E402
from islands.run import run  # noqa: E402

PROBLEM, TARGET, MOST = problems.get("uf2", n_var=10), 0.83, 200_000
BOX = np.zeros(2), np.ones(2)


def message_costs(calls=2000):
    """Seconds of the driver's own thread for a task and for an actor's call, when many are under
    way, and a lone task's round trip."""
    import ray

    from islands.engine.on_ray.session import ray_session

    def measured(send):
        ray.get(send())
        began = time.thread_time()
        for handle in [send() for _ in range(calls)]:
            ray.get(handle)
        return (time.thread_time() - began) / calls

    with ray_session(None):
        actor = ray.remote(type("Echo", (), {"echo": lambda self: 0})).remote()
        task = ray.remote(lambda: 0).remote
        costs, began = (measured(task), measured(actor.echo.remote)), time.perf_counter()
        for _ in range(calls // 10):
            ray.get(task())
        return *costs, (time.perf_counter() - began) / (calls // 10)


def real_drivers_costs(workers=1024, first=1500, last=4500):
    """Seconds a task of the driver's own thread and of Ray's threads beside it, on real Ray.

    It has as many tasks out as on a large cluster, one evaluation each, and they queue for this
    machine's CPUs. It rests on each turn, to find as many results waiting as it would there.
    """
    from islands.engine.on_ray.backend import RayBackend
    from islands.engine.on_ray.pace import Pace
    from islands.engine.on_ray.private import private_ray

    marks = []

    def measure(progress):
        time.sleep(0.3 * (progress.evaluations > first / 2))
        if progress.evaluations > (last if marks else first):
            marks.append((progress.evaluations, time.thread_time(), time.process_time()))
        return len(marks) == 2

    as_if_slow = {"is_quick": False, "task_size": lambda _: 1, "model_allowance": lambda _: MOST}
    with (
        private_ray(),
        patch.multiple(Pace, **as_if_slow),
        patch.object(RayBackend, "pacing", lambda _: Pacing(steps_in_tasks=True)),
        tempfile.TemporaryDirectory() as folder,
    ):
        options = {"workers": workers, "resources": {"CPU": 1}, "run_dir": folder}
        run(PROBLEM, Options(MOST, callback=measure, progress=False, **options))
    tasks, own, whole = np.diff(marks, axis=0)[0]
    return own / tasks, (whole - own) / tasks


def durations(rng, mean, spread, count=None):
    return mean * rng.lognormal(-(spread**2) / 2, spread, count)


class Queueing(InlineBackend):
    def __init__(self, lengths, costs, *arguments):
        super().__init__(*arguments)
        self.lengths, (self.task_cost, self.call_cost, self.trip) = lengths, costs
        self.free_at, self.load = Counter(), Counter()
        self.left_at = time.process_time()

    def task_size(self, modelled=0):
        return 1

    def pacing(self):
        return Pacing(steps_in_tasks=True)  # as on a cluster, where each worker has a core

    def duration(self, points):
        return durations(self.rng, *self.lengths) + self.trip

    def serve(self, part, seconds, arrival):
        """When this part is done with work that arrives then."""
        self.load[part] += seconds
        self.free_at[part] = max(self.free_at[part], arrival) + seconds
        return self.free_at[part]

    def submit(self, task, work, island):
        self.serve("driver", self.task_cost, self.clock)
        super().submit(task, work, island)

    def answer(self, island, request, visit):
        sent, began = self.serve("driver", 2 * self.call_cost, self.clock), time.process_time()
        migrants = self.archive.exchange(visit) if visit else None
        sent = self.serve("archive", time.process_time() - began + self.call_cost, sent)
        began = time.process_time()
        reply = self.islands[island].reply(request, migrants)
        sent = self.serve(
            f"island {island + 1}", time.process_time() - began + self.call_cost, sent
        )
        self.after(sent - self.clock, lambda: [reply])
        return []

    def wait(self):
        free_at = self.serve("driver", time.process_time() - self.left_at, self.clock)
        events = super().wait()
        # As on Ray, it takes at once all that has arrived while it was busy.
        while self._agenda and self._agenda[0][0] <= free_at:
            events += super().wait()
        self.clock, self.left_at = max(self.clock, free_at), time.process_time()
        return events


def ours(workers, lengths, costs, seed):
    made, looks = [], set()

    def simulator(*arguments):
        made.append(Queueing(lengths, costs, *arguments))
        return made[0]

    def reached(progress):
        began = time.process_time()
        is_due = progress.evaluations // 25 not in looks
        looks.add(progress.evaluations // 25)
        is_there = is_due and score(progress.result.F, *BOX) >= TARGET
        made[0].left_at += time.process_time() - began  # scoring is not the driver's work
        return is_there

    budget = 5000 + 20 * workers
    options = Options(budget, None, workers, "inline", seed=seed, callback=reached, progress=False)
    calls = run(PROBLEM, options, simulator).evaluations
    return made[0].clock, calls, {part: seconds / calls for part, seconds in made[0].load.items()}


@cache
def generations(size, seed):
    """How many of them pymoo's NSGA-II needs."""
    from pymoo.algorithms.moo.nsga2 import NSGA2

    space, algorithm, rows = PROBLEM.schema.space, NSGA2(pop_size=size), []
    problem = Task(None, space.low, space.high, 2).for_pymoo()
    algorithm.setup(problem, termination=("n_eval", MOST), seed=seed)
    while len(rows) < MOST and not (rows and score(rows, *BOX) >= TARGET):
        children = algorithm.ask()
        F = PROBLEM.evaluate(children.get("X"))
        algorithm.tell(infills=children.set("F", F))
        rows = [*rows, *F]
    return len(rows) // size


def generational(workers, lengths, seed):
    """NSGA-II with at least a child a worker, and with messages that cost nothing."""
    size, rng, clock = max(workers, 100), np.random.default_rng(seed), 0.0
    for _ in range(generations(size, seed)):
        free_at = np.zeros(workers)
        for seconds in durations(rng, *lengths, size):
            free_at[free_at.argmin()] += seconds
        clock += free_at.max()
    return clock, generations(size, seed) * size


def study(lengths, costs, seeds):
    print("| Workers | islands, s | Evaluations | NSGA-II, s | Evaluations |")
    for workers in 1, 4, 16, 64, 256, 1024:
        runs = list(map(partial(ours, workers, lengths, costs), seeds))
        theirs = [generational(workers, lengths, seed) for seed in seeds]
        medians = [*np.median([run[:2] for run in runs], axis=0), *np.median(theirs, axis=0)]
        print(f"| {workers:,} |", " | ".join(f"{value:,.0f}" for value in medians), "|", flush=True)
    for part, seconds in sorted(runs[0][2].items()):
        print(f"{part}: {1e3 * seconds:.2f} ms an evaluation, at most {1 / seconds:,.0f} a second")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10.0, help="mean time of an evaluation")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    print(
        "real driver's ms a task; Ray's threads':",
        *(f"{1e3 * s:.2f}" for s in real_drivers_costs()),
    )
    costs = message_costs()
    print("ms for a task, a call; round trip:", *(f"{1e3 * s:.2f}" for s in costs), flush=True)
    ours(64, (options.seconds, 1), costs, 0)  # loads the compiled kernels
    for label, spread in ("Lognormal lengths", 1), ("Equal lengths", 0):
        print(label)
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        study((options.seconds, spread), costs, seeds)
