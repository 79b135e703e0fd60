import sys
import time

import numpy as np
import pytest
from processes import Family, wait_until
from structured import frame, frame_problem
from support import bowls, run_inline, two_bowls

import islands
from islands import Optimizer
from islands.record.journal import JOURNAL


def laboratory(variables=3, **options):
    return bowls(variables, None, **options)


def test_batches_from_fresh_optimizers_do_about_as_well_as_one_run(tmp_path):
    for _ in range(8):
        with Optimizer(laboratory(), 64, run_dir=tmp_path, seed=1) as optimizer:
            for trial in reversed(optimizer.ask(8)):
                optimizer.tell(trial.id, two_bowls(trial.design))
    result, ordinary = islands.load(tmp_path), run_inline(bowls(), 64, workers=8)
    assert (result.evaluations, result.stop_reason, optimizer.ask(1)) == (64, "budget", [])
    assert result.history.F.tolist() == [list(two_bowls(x)) for x in result.history.X]
    assert result.hypervolume([1, 1]) > 0.97 * ordinary.hypervolume([1, 1])


def test_designs_that_are_out_are_remembered_and_not_asked_for_again(tmp_path):
    problem = islands.Problem(None, {"n": islands.Integer(1, 10)}, 2)
    first = Optimizer(problem, run_dir=tmp_path).ask(4)
    optimizer = Optimizer(problem, run_dir=tmp_path)
    optimizer.tell(2, (1, 2))
    optimizer.fail(0, "it cracked")
    assert optimizer.pending == [first[1], first[3]]
    rest = optimizer.ask(20)
    assert sorted(trial.design["n"] for trial in first + rest) == list(range(1, 11))
    result = optimizer.result
    assert (result.evaluations, result.failures, result.ids.tolist()) == (2, 1, [2])
    assert result.history.status[:4].tolist() == ["error", "pending", "ok", "pending"]
    assert "8 more handed out" in str(result)


def test_one_at_a_time_every_island_and_every_value_gets_turns():
    load = islands.Parameter("load", [0, 1, 2])
    optimizer = Optimizer(laboratory(2, parameter=load), 40, seed=1, algorithms="nsga2,moead")
    while trials := optimizer.ask():
        optimizer.tell(trials[0].id, two_bowls(trials[0].design + trials[0].parameter / 9))
    history = optimizer.result.history
    assert len(set(history.island[20:])) == 2 and len(set(history.parameter[20:])) == 3


def test_telling_again_changes_nothing_and_a_conflict_is_refused(tmp_path):
    optimizer = Optimizer(laboratory(1), run_dir=tmp_path)
    optimizer.ask(2)
    optimizer.tell(0, {"f1": 1, "f2": 2, "colour": "blue"}, design=[0.25])
    assert optimizer.add([0.5], (3, 0)) == 2
    size = (tmp_path / JOURNAL).stat().st_size
    optimizer.tell(0, (1, 2))
    assert Optimizer(laboratory(1), run_dir=tmp_path).add([0.5], (3, 0)) == 2
    for call, message in (
        (lambda: optimizer.tell(0, (1, 2.5)), "id 0 already has f2 = 2, not 2.5"),
        (lambda: optimizer.fail(0), "already has a result"),
        (lambda: optimizer.tell(2, (3, 1)), "id 2 already has.*noisy"),
        (lambda: optimizer.tell(9, (1, 2)), "no id 9"),
        (lambda: optimizer.tell(1, (1, 2, 3)), "declares 2 values"),
        (lambda: optimizer.add([7], (1, 2)), "outside its bounds"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert (tmp_path / JOURNAL).stat().st_size == size
    optimizer.tell(0, (1, 2.5), replace=True)
    result = islands.load(tmp_path)
    assert (result.X.tolist(), result.F.tolist()) == ([[0.25], [0.5]], [[1, 2.5], [3, 0]])
    assert result.evaluations == 1


@pytest.mark.slow
@pytest.mark.usefixtures("quick_survey")
def test_structure_noise_and_given_designs_work_through_ask_and_tell(tmp_path):
    own = run_inline(frame_problem(), 8).designs[:1]
    optimizer = Optimizer(frame_problem(None, noisy=True), 30, run_dir=tmp_path, initial=own)
    assert optimizer.ask()[0].design == own[0]
    while trials := optimizer.ask(10):
        for trial in trials:
            optimizer.tell(trial.id, frame(trial.design))
    assert "confirm" in optimizer.result.history.operator
    # The same run goes on with a function, and leaves alone the design that is still out.
    result = run_inline(frame_problem(noisy=True), 45, run_dir=tmp_path, resume=True)
    assert (result.evaluations, result.failures, result.history[0].status) == (45, 0, "pending")


def test_optimize_refuses_a_problem_without_a_function():
    with pytest.raises(ValueError, match="islands.Optimizer"):
        run_inline(laboratory(), 5)


WORKER = """
import sys, islands
problem = islands.Problem(None, [(0, 1)] * 3, 2)
optimizer = islands.Optimizer(problem, run_dir="lab", algorithms="nsga2")
while True:
    for trial in optimizer.ask(2):
        print("asked", trial.id, trial.design[0].item(), flush=True)
        optimizer.tell(trial.id, (trial.design[0], -trial.design[0]))
        print("told", trial.id, trial.design[0].item(), flush=True)
"""


@pytest.mark.slow
@pytest.mark.parametrize("pause", [0.0, 0.13, 0.31])
def test_two_at_once_and_killed_at_any_moment_lose_nothing_acknowledged(tmp_path, pause):
    command = [sys.executable, "-c", WORKER]
    with Family(command, tmp_path) as first, Family(command, tmp_path) as second:
        wait_until(lambda: min(it.output.count("told") for it in (first, second)) > 5)
        time.sleep(pause)
    lines = [line.split() for it in (first, second) for line in it.output.split("\n")[:-1]]
    history = islands.load(tmp_path / "lab").history
    asked = [int(row) for word, row, _ in lines if word == "asked"]
    assert len(asked) == len(set(asked)) and len(np.unique(history.X, axis=0)) == len(history)
    for word, row, x in lines:
        assert history[int(row)].x[0] == float(x)
        assert word == "asked" or history[int(row)].f.tolist() == [float(x), -float(x)]
    assert len(Optimizer(laboratory(), run_dir=tmp_path / "lab").ask(2)) == 2
