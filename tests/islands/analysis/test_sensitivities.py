"""Importances against the Sobol indices of functions that have them in closed form."""

import numpy as np
import pytest
from support import run_inline
from written_runs import enter, open_record

import islands
from islands.analysis.sensitivities import sensitivities
from islands.results.result import record_of

ISHIGAMI_BOX = [(-np.pi, np.pi)] * 3
ISHIGAMI = {"x1": 0.558, "x2": 0.442, "x3": 0.244}


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def plane(x):
    """Each term's variance goes as its slope squared."""
    return x[0] + 3 * x[2] + 2 * x[4]


PLANE = {"x3": 9 / 14, "x5": 4 / 14, "x1": 1 / 14, "x2": 0, "x4": 0}
KNOWN = [(ishigami, ISHIGAMI_BOX, ISHIGAMI), (plane, [(0, 1)] * 5, PLANE)]


def of_history(history):
    return sensitivities(history, {"f": history.values[:, 0]})[0]


def sampled(function, box, **problem):
    record = open_record(1, box, **problem)
    X = np.random.default_rng(0).uniform(*np.transpose(box), (300, len(box)))
    enter(record, [[function(x)] for x in X], X)
    return of_history(record.history)


def importances(found):
    return {effect.variable: effect.importance for effect in found.effects}


@pytest.mark.parametrize(("function", "box", "known"), KNOWN)
def test_an_even_sample_gives_the_known_indices(function, box, known):
    assert importances(sampled(function, box)) == pytest.approx(known, abs=0.06)


@pytest.mark.parametrize(("function", "box", "known"), KNOWN)
def test_a_run_that_crowds_near_its_optimum_gives_the_known_order(function, box, known):
    # The workers make the start wide enough to show all of Ishigami's ripples.
    result = run_inline(islands.Problem(function, box, 1), 500, ["nsga2"], workers=120)
    assert list(importances(of_history(record_of(result).history)))[:3] == list(known)[:3]


@pytest.mark.slow
def test_an_ordinary_run_of_two_objectives_gives_ishigamis_indices():
    problem = islands.Problem(lambda x: (ishigami(x), x @ x), ISHIGAMI_BOX, 2)
    found = of_history(record_of(run_inline(problem, 1000)).history)
    assert importances(found) == pytest.approx(ISHIGAMI, abs=0.06)


def test_runs_that_saw_too_little_of_the_box_give_only_ranges_which_mostly_hold_the_known_indices():
    problem, holds = islands.Problem(ishigami, ISHIGAMI_BOX, 1), []
    for seed in range(1, 7):
        found = of_history(record_of(run_inline(problem, 100, ["nsga2"], seed=seed)).history)
        assert found.is_rough
        ranges = {effect.variable: effect.likely for effect in found.effects}
        holds += [ranges[name][0] < known < ranges[name][1] for name, known in ISHIGAMI.items()]
        assert max(low for low, _ in ranges.values()) > 0  # so something is known to matter
    assert np.mean(holds) >= 0.9


def test_the_ranges_of_an_all_but_exact_model_hold_the_known_indices():
    found = sampled(lambda x: x[0] * x[1] ** 3 - 1, [(0, 1)] * 2)
    variance = 1 / 3 / 7 - (1 / 2 / 4) ** 2
    known = {"x1": 1 / 12 / 7 / variance, "x2": (1 / 7 - 1 / 16) / 3 / variance}
    ranges = {effect.variable: effect.likely for effect in found.effects}
    assert all(ranges[name][0] < value < ranges[name][1] for name, value in known.items())
    assert ranges["x1"][1] < ranges["x2"][0]  # and they still tell the two apart


def test_an_output_that_spans_decades_is_explained_by_its_logarithm():
    found = sampled(lambda x: np.exp(4 * plane(x)), [(0, 1)] * 5)
    assert found.log
    assert importances(found) == pytest.approx(PLANE, abs=0.05)


def test_failures_do_not_lessen_the_only_variable_that_matters():
    found = sampled(lambda x: np.nan if x[1] + x[2] > 1.2 else x[0], [(0, 1)] * 8)
    assert importances(found)["x1"] == pytest.approx(1, abs=0.05)


def test_pure_noise_is_withheld_with_its_error():
    rng = np.random.default_rng(1)
    found = sampled(lambda x: rng.normal(), [(0, 1)] * 3)
    assert (found.effects, found.error) == ([], pytest.approx(1, abs=0.2))


def test_a_rule_gives_an_inert_variable_no_credit():
    found = sampled(lambda x: x[0], [(0, 1)] * 2, rules=["x1 + x2 <= 1"])
    assert importances(found)["x2"] < 0.01
    assert np.nanstd(found.effects[1].curve) < 0.01


@pytest.mark.parametrize("rule", ["x1 + x2 == 1", lambda x: x[0] < x[1]])
def test_a_mixture_or_an_unknown_rule_is_withheld(rule):
    assert "rule" in sampled(lambda x: x[0], [(0, 1)] * 2, rules=[rule]).withheld
