"""Seeded schedules of a queue's faults and a driver's deaths, against the run's invariants."""

import os
import shutil
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from simulated_queue import HOUR, POLL, Killed, World

import islands
from islands.cli import steering
from islands.engine.on_queue.queue import Queue, QueueError
from islands.engine.options import Options
from islands.record import journal
from islands.run import run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
SCHEDULES = int(os.environ.get("ISLANDS_DRAWS", 12))
BY_NAME, BY_ID = Queue("slurm", poll=POLL), Queue(submit=["submit"], poll=POLL)


class Study:
    """Its program notes each call that it finishes, and fails for some designs."""

    def __init__(self, monkeypatch, world, run_dir, queue, **problem):
        self.calls, self.world, self.run_dir = [], world, run_dir
        world.install(monkeypatch)
        monkeypatch.setattr(islands.Program, "__call__", lambda _, design: self.call(**design))
        program = islands.Program(["solve", "{{x}}", "{{n}}"], ["a", "b"])
        program.queue = queue
        variables = {"x": (0, 1), "n": islands.Integer(0, 9)}
        self.problem = islands.Problem(program, variables, ["a", "b"], **problem)

    def call(self, x, n):
        self.calls.append((x, n))
        if n == 7:
            raise RuntimeError("the mesh folded")
        return {"a": x + n, "b": (n - 9) ** 2 + x}

    def drive(self, budget, algorithms="nsga2", workers=3, **options):
        where = {"run_dir": self.run_dir, "resume": True, "progress": False, "seed": 1}
        try:
            return run(self.problem, Options(budget, algorithms, workers, **where | options))
        finally:
            self.world.is_dead = False


def test_the_budget_is_spent_exactly_and_no_design_is_finished_twice(tmp_path):
    for seed in range(SCHEDULES):
        with pytest.MonkeyPatch.context() as monkeypatch:
            check_schedule(seed, tmp_path / str(seed), monkeypatch)


def check_schedule(seed, run_dir, monkeypatch):
    rng = np.random.default_rng(seed)
    world = World(rng, rng.choice([0.02, 0.15]), most=rng.choice([2, 99]))
    queue, noisy = (BY_NAME, BY_ID)[seed % 2], seed % 5 == 0
    study = Study(monkeypatch, world, run_dir, queue, noisy=noisy, rules=["x + n >= 1"])
    budget, retries, kills = int(rng.integers(10, 20)), int(seed % 3 == 0), rng.choice([0, 0.03])
    algorithms = str(rng.choice(["nsga2", "moead+gsa", "eda+trend+restart", "coordinate"]))
    result, is_steered = None, False
    for _ in range(500):
        world.kills = kills
        with suppress(Killed, QueueError):  # the latter after half a day of refusals
            workers, once = int(rng.integers(1, 6)), rng.random() < 0.6
            result = study.drive(budget, algorithms, workers, retries=retries, once=once, seed=seed)
        if result is not None and result.stop_reason == "budget":
            break
        world.kills = 0
        world.sleep(rng.choice([POLL, POLL, 5 * HOUR]))
        if rng.random() < 0.1 and (out := journal.read(run_dir).jobs if result is not None else ()):
            is_steered = True
            if rng.random() < 0.5:
                steering.steer(str(run_dir), None, None, None, [str(min(out))], None)
            else:
                steering.stop(str(run_dir), drain=False, cancel=True)

    record, history = journal.read(run_dir), islands.load(run_dir).history
    assert (record.evaluations, record.jobs, record.stop_reason) == (budget, {}, "budget"), seed
    assert not [note for note in record.notes if "Traceback" in note], seed
    paid = Counter(tuple(it.x) for it in history if it.status in ("ok", "error"))
    withdrawn = Counter(tuple(it.x) for it in history if it.status == "withdrawn")
    assert paid.total() == budget and paid <= Counter(study.calls) <= paid + withdrawn, seed
    assert record.failures == sum(count for (_, n), count in paid.items() if n == 7), seed
    for (x, n), count in paid.items():
        assert x + n >= 1 and (noisy or count <= 1 + retries * (n == 7)), seed
    # Only a queue without names can hide a job, and only if it also withholds the job's id.
    assert all(queue is BY_ID and not job.is_answered for job in world.doubled), seed
    assert is_steered or len(world.accepted) <= budget + world.mishaps + len(world.doubled), seed
    assert queue is BY_ID or all(job.folder for job in world.cancelled), seed


@pytest.fixture(params=[BY_NAME, BY_ID], ids=["by name", "by id"])
def study(request, monkeypatch, tmp_path):
    return Study(monkeypatch, World(np.random.default_rng(0)), tmp_path, request.param)


def test_one_listing_serves_all_jobs_and_a_short_session_fills_the_queue(study):
    assert study.drive(60, workers=50, time_limit=1e-3).stop_reason == "time_limit"
    assert (len(study.world.accepted), study.world.listings) == (50, 1)


def test_an_id_that_a_stranger_has_taken_neither_hangs_the_run_nor_is_cancelled(study):
    world = study.world
    study.drive(1, workers=1, once=True)
    (job,) = world.jobs.values()
    os.utime(job.folder.begin_run(1), (world.now, world.now))
    job.folder, job.due = None, np.inf
    result = study.drive(1, workers=1)
    assert result.history.status.tolist() == ["ok"] and not world.cancelled
    assert world.accepted[0][1] == world.accepted[1][1] and len(world.accepted) == 2


def test_jobs_that_always_die_stop_the_run_and_cost_nothing(study, monkeypatch):
    monkeypatch.setattr(World, "goes_on", lambda world, job: False)
    result = study.drive(50, workers=1)
    assert (result.stop_reason, result.evaluations, result.failures) == ("jobs_lost", 0, 0)
    assert result.history.status.tolist() == ["withdrawn"] * 3 and len(study.world.accepted) == 9


def test_short_sessions_do_not_order_a_noisy_designs_repeat_again(monkeypatch, tmp_path):
    study = Study(monkeypatch, World(np.random.default_rng(0)), tmp_path, BY_NAME, noisy=True)
    study.drive(200, workers=1, callback=lambda progress: progress.evaluations >= 60)
    for workers in range(2, 9):  # each frees one place, and no result comes
        study.drive(72, workers=workers, once=True)
    record = journal.read(tmp_path)
    operators = [*record.history.operator, *(job.operator for job in record.jobs.values())]
    assert operators.count("confirm") == 8  # 8% of the first 54 results, and 60% of the next 6


def test_the_stored_run_of_format_3_opens_whole_and_resumes(monkeypatch, tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "fixtures/format-3", tmp_path, dirs_exist_ok=True)
    record = journal.read(tmp_path)
    assert record.history.status.tolist() == ["ok"] * 8 + ["withdrawn"] + ["cancelled"] * 2
    assert (record.evaluations, record.sessions[1].workers, record.sessions[1].budget) == (8, 2, 14)
    ended, waiting = (tuple(job.design) for job in record.jobs.values())
    study = Study(monkeypatch, World(np.random.default_rng(0)), tmp_path, BY_NAME)
    history = study.drive(10).history
    assert study.calls == [waiting] and [tuple(x) for x in history.X[11:]] == [ended, waiting]
    for it in (it for it in history if it.status == "ok"):
        assert it.f.tolist() == list(study.call(*it.x).values())


def test_retries_are_counted_across_sessions(study):
    while study.drive(5, workers=1, retries=1, initial=[[0.5, 7]], once=True).evaluations < 5:
        study.world.sleep(HOUR)
    assert study.calls.count((0.5, 7)) == 2


def test_a_program_that_always_fails_stops_a_run_that_cron_drives(study, monkeypatch):
    monkeypatch.setattr(study, "call", lambda x, n: 1 / 0)
    with pytest.raises(islands.EvaluationError, match="all 1[0-2] evaluations failed"):
        for _ in range(50):
            study.drive(50, once=True)
            study.world.sleep(HOUR)
