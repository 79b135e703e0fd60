"""A design that is withdrawn or interrupted costs no budget, and teaches the search nothing."""

import time
from contextlib import closing
from threading import Thread

import pytest
from support import bowls, run_inline, two_bowls

import islands
from islands.record.journal import Journal
from islands.record.requests import Letter, Request
from islands.search.memory import Memory

PROBLEM = islands.Problem(None, {"x": (0, 1), "y": (0, 1)}, ["a", "b"])


def measure(lab, trials):
    for trial in trials:
        x, y = trial.design.values()
        lab.tell(trial.id, {"a": x, "b": 1 - x + y})


@pytest.fixture
def failures_heard(monkeypatch):
    """By any island's memory, from which the search learns what to avoid."""
    heard, add = [], Memory.add

    def spy(memory, points):
        heard.extend(points.X[points.failed])
        add(memory, points)

    monkeypatch.setattr(Memory, "add", spy)
    return heard


@pytest.mark.parametrize("algorithms", ["nsga2", "moead+gsa"])
def test_a_spoilt_result_and_unwanted_designs_are_taken_back(tmp_path, failures_heard, algorithms):
    lab = islands.Optimizer(PROBLEM, 8, run_dir=tmp_path, seed=1, algorithms=algorithms)
    spoilt, *good, first, second = lab.ask(8)
    measure(lab, good)
    lab.tell(spoilt.id, {"a": -5, "b": -5})
    assert lab.result.ids.tolist() == [spoilt.id] and not lab.ask(1)
    for trial in spoilt, first, second, second:
        lab.withdraw(trial.id)
    result = islands.load(tmp_path)
    assert spoilt.id not in result.ids and not lab.pending
    assert (result.evaluations, result.failures) == (5, 0)
    assert result.history.status.tolist() == ["withdrawn", *["ok"] * 5, *["withdrawn"] * 2]
    with pytest.raises(ValueError, match="id 0 is already withdrawn"):
        lab.tell(spoilt.id, {"a": -5, "b": -5})

    out = lab.ask(2)
    lab.withdraw(out[0].id)
    later = islands.Optimizer(PROBLEM, run_dir=tmp_path)
    measure(later, [out[1], *later.ask(9)])
    assert (later.result.evaluations, later.result.stop_reason) == (8, "budget")
    assert not failures_heard


def test_a_withdrawn_design_may_be_asked_for_again_but_initial_does_not_restore_it(tmp_path):
    problem = islands.Problem(None, {"n": islands.Integer(0, 2)}, ["a"])
    options = {"run_dir": tmp_path, "algorithms": "nsga2", "initial": [{"n": 1, "a": -5}]}
    islands.Optimizer(problem, **options).withdraw(0)
    lab = islands.Optimizer(problem, **options)
    assert not len(lab.result)
    assert sorted(trial.design["n"] for trial in lab.ask(9)) == [0, 1, 2]


@pytest.mark.parametrize("noisy", [False, True])
def test_an_interrupted_design_goes_first_and_only_once(tmp_path, failures_heard, noisy):
    calls = []

    def function(x):
        calls.append(tuple(x))
        if len(calls) in (12, 13):
            raise KeyboardInterrupt
        return two_bowls(x)

    for budget in 20, 20, 20, 30:
        problem = bowls(3, function, noisy=noisy)
        result = run_inline(problem, budget, "nsga2", workers=1, run_dir=tmp_path, resume=True)
    assert calls[11] == calls[12] == calls[13] and (noisy or calls.count(calls[11]) == 3)
    assert (len(calls), result.evaluations, result.failures) == (32, 30, 0)
    assert not failures_heard


def test_a_design_withdrawn_from_a_live_run_teaches_nothing(tmp_path, failures_heard):
    calls = []

    def function(x):
        calls.append(tuple(x))
        if len(calls) == 30:
            Letter.post(tmp_path, Request(1, withdraw=[29]))
            time.sleep(99)
        return two_bowls(x)

    result = run_inline(bowls(3, function), 60, "moead+gsa", workers=1, run_dir=tmp_path)
    assert (len(calls), result.evaluations, result.history[29].status) == (61, 60, "withdrawn")
    assert not failures_heard


def test_reading_does_not_wait_for_a_writer(tmp_path):
    lab = islands.Optimizer(PROBLEM, run_dir=tmp_path, algorithms="nsga2")
    out, seen = islands.Optimizer(PROBLEM, run_dir=tmp_path).ask(2), []
    with closing(Journal(tmp_path, PROBLEM.schema, resume=True)):
        reader = Thread(target=lambda: seen.extend([lab.pending, lab.result.evaluations]))
        reader.start()
        reader.join(30)
        assert seen == [out, 0]
