"""Failure as data, on the inline backend."""

import os
import signal
import time

import numpy as np
import pytest
from support import bowls, context_for, evaluated, run_inline, two_bowls

import islands
from islands.search.hosts.nsga2 import Nsga2


def raises():
    raise ZeroDivisionError("the mesh folded")


MISHAPS = [
    (lambda: (np.nan, -5.0), "invalid", "f1 is nan"),
    (lambda: (-5.0, -np.inf), "invalid", "f2 is -inf"),
    (lambda: None, "invalid", "returned None"),
    (lambda: (-5.0, -5.0, -5.0), "invalid", "returned 3 values"),
    (lambda: "-5 -5", "invalid", "not 2 numbers"),
    (raises, "error", "ZeroDivisionError: the mesh folded"),
    (lambda: exit(3), "error", "SystemExit: 3"),
]


def test_each_kind_of_failure_is_recorded_with_its_cause_and_harms_nothing():
    calls = []

    def function(x):
        calls.append(x)
        turn, rest = divmod(len(calls), 5)
        return two_bowls(x) if rest else MISHAPS[turn % len(MISHAPS)][0]()

    result = run_inline(bowls(3, function), 300)
    assert (len(calls), result.evaluations, result.failures) == (300, 300, 60)
    for turn, evaluation in enumerate(result.history[4::5], 1):
        _, status, cause = MISHAPS[turn % len(MISHAPS)]
        assert evaluation.status == status and cause in evaluation.cause
    # On the true front the square roots add up to the distance between the bowls.
    assert np.median(np.sqrt(result.F).sum(axis=1)) == pytest.approx(0.75**0.5, rel=0.01)


def test_a_nan_constraint_is_never_feasible():
    def function(x):
        return *two_bowls(x), np.nan if x[0] < 0.5 else -1.0

    result = run_inline(bowls(3, function, inequalities=1), 150)
    assert result.failures and (result.X[:, 0] >= 0.5).all()


def test_a_wrong_number_of_values_stops_the_run_with_one_clear_message():
    with pytest.raises(islands.EvaluationError, match="returned 1 values.*declares 2") as caught:
        run_inline(bowls(3, lambda x: [1.0]), 5000)
    assert caught.value.result.evaluations == 1


def test_a_simulator_that_breaks_for_good_stops_the_run_and_keeps_the_front():
    calls = []

    def function(x):
        calls.append(x)
        return two_bowls(x) if len(calls) <= 50 else raises()

    with pytest.warns(RuntimeWarning, match="the mesh folded"):
        result = run_inline(bowls(3, function), 5000, "nsga2")
    assert (result.stop_reason, len(calls)) == ("failures", 150) and len(result.F)


def test_a_retry_evaluates_the_same_design_and_counts():
    calls = []

    def function(x):
        calls.append(tuple(x))
        return raises() if calls.count(tuple(x)) == 1 and x[0] < 0.4 else two_bowls(x)

    result = run_inline(bowls(3, function), 120, retries=1)
    assert len(calls) == result.evaluations == 120
    assert all(calls.count(x) == (2 if x[0] < 0.4 else 1) for x in calls[:100])
    assert result.X[:, 0].min() < 0.4


def test_the_search_steers_away_from_a_failing_region_across_the_front():
    def function(x):
        return raises() if x[0] < 0.5 else two_bowls(x)

    runs = [run_inline(bowls(3, function), 600, None, seed=seed) for seed in range(3)]
    assert np.mean([run.history.status[200:] != "ok" for run in runs]) < 0.2


def test_a_host_breeds_again_when_a_child_falls_among_failures():
    context, X = context_for(1, 2), np.linspace([0], [1], 201)
    points = evaluated(lambda x: (np.nan, np.nan) if x[0] < 0.5 else (x[0], -x[0]), X, 2)
    context.memory.add(points)
    host = Nsga2(context, population=4)
    host.adopt(points.successful().take(slice(4)))  # at the very edge
    bred, proposed = (np.mean(X < 0.49) for X in (host.draw(400).X, host.ask(400)))
    assert proposed < bred / 2


def test_a_callback_stops_the_run():
    result = run_inline(bowls(), 999, "nsga2", callback=lambda progress: progress.evaluations >= 30)
    assert (result.stop_reason, result.evaluations) == ("callback", 30)


def test_an_error_in_a_callback_loses_no_result():
    with pytest.raises(ZeroDivisionError) as caught:
        run_inline(bowls(), 99, "nsga2", callback=lambda p: p.evaluations == 30 and raises())
    assert caught.value.result.evaluations == 30


def test_a_time_limit_stops_the_inline_backend_between_evaluations():
    slow = bowls(3, lambda x: time.sleep(0.05) or two_bowls(x))
    result = run_inline(slow, 9999, "nsga2", time_limit=0.3)
    assert result.stop_reason == "time_limit"
    assert any("between evaluations" in note for note in result.notes)


def test_ctrl_c_breaks_into_an_inline_evaluation():
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) == 25:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(999)
        return two_bowls(x)

    before = signal.getsignal(signal.SIGINT)
    result = run_inline(bowls(3, function), 99, "nsga2")
    assert result.stop_reason == "interrupted"
    assert list(result.history.status) == ["ok"] * 24 + ["cancelled"]
    assert signal.getsignal(signal.SIGINT) is before
