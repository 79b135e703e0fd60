"""Seeded schedules of failures, delays and restarts, against the run's invariants."""

from collections import Counter

import numpy as np
import pytest

import islands
from islands.engine.backend import Pacing
from islands.engine.inline import InlineBackend
from islands.engine.messages import ActorDied, Evaluated, Reported, TaskEnded
from islands.engine.options import Options
from islands.record.history import Failure
from islands.results.result import record_of
from islands.run import run

CHOICES = [
    "nsga2",
    "moead+gsa",
    "sms-emoa+hnm",
    "demors",
    "nsga2+model",
    "eda+trend+restart",
    "moead+simplex",
    "coordinate",
]


class Unreliable(InlineBackend):
    """Kills workers, nodes, islands and the archive at random, and delays every answer."""

    def __init__(self, problem, budget, workers, rng):
        super().__init__(problem, budget, workers, rng)
        self.hazard = rng.choice([0.01, 0.05, 0.15])
        self.size = int(rng.choice([1, 1, 4]))
        self.steps_in_tasks = bool(rng.integers(2))
        self.acknowledged = []
        self.turns = 0

    def task_size(self, modelled=0):
        return self.size

    def tasks_wanted(self):
        return self.workers + self.size - 1

    def pacing(self):
        return Pacing(silence=2.0, steps_in_tasks=self.steps_in_tasks)

    def duration(self, points):
        return self.rng.lognormal(0, 1.5)

    def ask(self, island, request, visit):
        self.after(self.rng.lognormal(-2, 2), lambda: self.answer(island, request, visit))

    def answer(self, island, request, visit):
        if self.rng.random() < self.hazard / 2:
            return [ActorDied(island, "simulated", visit is not None and self.rng.random() < 0.3)]
        return super().answer(island, request, visit)

    def advance(self, running):
        if self.rng.random() < self.hazard and running.reports.gi_suspended:
            next(running.reports)  # the call is made, but its result never arrives
            node_lost = self.rng.random() < 0.3
            self.end(running)
            failure = Failure("lost" if node_lost else "crashed", "simulated")
            return [TaskEnded(running.task, failure, complete=not node_lost)]
        return super().advance(running)

    def wait(self):
        self.turns += 1
        assert self.turns < 20_000, "the run is stuck"
        events = super().wait()
        reports = [r for event in events if isinstance(event, Reported) for r in event.reports]
        self.acknowledged += [tuple(r.X[0]) for r in reports if isinstance(r, Evaluated)]
        return events


@pytest.mark.filterwarnings("ignore:No feasible|The run stopped|Every island")
@pytest.mark.parametrize("batch", range(5))
def test_never_over_budget_never_stuck_and_nothing_acknowledged_is_lost(batch, tmp_path):
    for seed in range(30 * batch, 30 * batch + 30):
        check_schedule(seed, tmp_path / str(seed))


def check_schedule(seed, run_dir):
    rng, calls, backends = np.random.default_rng(seed), [], []

    def function(x):
        calls.append(tuple(x))
        if len(calls) > 1 and rng.random() < 0.1:
            raise RuntimeError("now and then")
        return x[0] + x[1], (x[0] - 9) ** 2 + x[1]

    def simulator(*arguments):
        backends.append(Unreliable(*arguments))
        return backends[-1]

    variables = [islands.Integer(0, 9), islands.Integer(0, 4) if seed % 3 else (0, 1)]
    problem = islands.Problem(function, variables, 2)
    budget, retries = int(rng.integers(25, 70)), int(rng.random() < 0.3)
    for stop_at in rng.integers(10, budget), np.inf:
        options = Options(
            budget,
            rng.choice(CHOICES, rng.integers(1, 4)).tolist(),
            int(rng.integers(1, 9)),
            "inline",
            run_dir=run_dir,
            resume=True,
            retries=retries,
            seed=seed,
            callback=lambda progress, stop_at=stop_at: progress.evaluations >= stop_at,
            progress=False,
        )
        result = run(problem, options, simulator)

    record = record_of(result)
    assert not [note for note in record.notes if "Traceback" in note], seed
    assert len(calls) <= record.evaluations + record.forfeited <= budget, seed
    assert result.stop_reason in ("budget", "exhausted"), seed
    if result.stop_reason == "exhausted":
        assert len(np.unique(result.history.X, axis=0)) == 50, seed
    else:
        assert record.evaluations + record.forfeited == budget, seed
    assert max(Counter(calls).values()) <= 1 + retries, seed
    stored = Counter(map(tuple, islands.load(run_dir).history.X))
    assert Counter(x for backend in backends for x in backend.acknowledged) <= stored, seed
