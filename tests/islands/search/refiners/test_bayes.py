"""The default for small budgets."""

import numpy as np
import pytest
from support import bowls, context_for, evaluated, point_of, run_inline, two_bowls

import islands
from islands.engine.backend import Pacing
from islands.engine.inline import InlineBackend
from islands.search.assembly import assemble
from islands.search.plan import description_of
from islands.search.portfolio import DEFAULT, default_for
from localsearch.bayes.acquisition import Acquisition

WHOLE = 0.75**2 * 5 / 6  # the hypervolume of the bowls' true front, up to (0.75, 0.75)


@pytest.mark.parametrize("workers", [1, 4])
def test_forty_evaluations_give_nearly_the_whole_front(workers):
    result = run_inline(bowls(), 40, None, workers=workers)
    assert result.hypervolume([0.75, 0.75]) > 0.93 * WHOLE
    assert (result.history.operator == "bayes").mean() > 0.6


def test_it_thinks_less_when_workers_would_wait_and_still_finds_the_front(monkeypatch):
    usual, rounds = Acquisition.__call__, []
    monkeypatch.setattr(Acquisition, "__call__", lambda *given: rounds.append(1) or usual(*given))
    run_inline(bowls(), 30, None)
    at_leisure = len(rounds)
    monkeypatch.setattr(InlineBackend, "pacing", lambda backend: Pacing(thinking_seconds=0.0))
    assert run_inline(bowls(), 30, None).hypervolume([0.75, 0.75]) > 0.88 * WHOLE
    assert len(rounds) - at_leisure < 0.4 * at_leisure


def test_it_finds_a_small_feasible_region_and_the_optimum_on_its_edge():
    def function(x):
        return x.sum(), ((x - 0.8) ** 2).sum() - 0.1**2

    result = run_inline(islands.Problem(function, [(0, 1)] * 3, 1, 1), 35, None, workers=1)
    assert result.F[0, 0] == pytest.approx(2.4 - 0.1 * 3**0.5, abs=0.005)


@pytest.mark.parametrize(("pending", "expected"), [([], 0.4), ([0.4], 0.75)])
def test_it_halves_the_widest_gap_that_no_feasible_point_under_way_will_fill(pending, expected):
    """On a straight front, a point adds the most hypervolume in the middle of the widest gap."""
    context = context_for(1, 2, inequalities=1)
    X = np.array([[0], [0.1], [0.2], [0.6], [0.9], [1]])
    context.memory.add(evaluated(lambda x: (x[0], 1 - x[0], x[0] - 2), X, 2, 1))
    context.pending = np.reshape(pending, (-1, 1))
    search = assemble(islands.Island("nsga2+bayes"), context)[1]["bayes"].plan()
    assert point_of(search)[0] == pytest.approx(expected, abs=0.03)


def test_it_learns_where_the_function_fails():
    def function(x):
        return two_bowls(x) if x[0] > 0.45 else (np.nan, np.nan)

    assert (run_inline(bowls(3, function), 60, None).history.status[25:] != "ok").mean() < 0.35


def test_it_keeps_to_rules_and_conditions():
    def function(d):
        assert d["a"] + d["b"] == pytest.approx(1) and ("c" in d) == (d["kind"] == "deep")
        return (d["a"] - 0.3) ** 2 + (d.get("c", 0) - 0.6) ** 2

    variables = {"a": (0, 1), "b": (0, 1), "kind": islands.Choice(["flat", "deep"])}
    variables["c"] = islands.Real(0, 1, when={"kind": "deep"})
    result = run_inline(islands.Problem(function, variables, 1, rules="a + b == 1"), 25, None)
    assert result.failures == 0 and result.F[0, 0] < 1e-3


def test_under_noise_it_fills_in_the_front_of_a_mixture():
    rng = np.random.default_rng(0)

    def exact(a, b, c):
        return a**2 + c, b**2 + c

    def function(d):
        return rng.normal(exact(**d), 0.05)

    variables = dict.fromkeys("abc", (0, 1))
    problem = islands.Problem(function, variables, 2, rules="a + b + c == 1", noisy=True)
    result = run_inline(problem, 30, None)
    truths = np.column_stack(exact(*result.X.T))
    assert (result.history.operator == "bayes").mean() > 0.5
    assert islands.indicators.hypervolume(truths, [1, 1]) > 0.88 * 5 / 6


def test_under_noise_a_lucky_draw_closes_no_gap_and_the_ends_are_not_tried_again():
    context, rng = context_for(1, 2, noisy=True), np.random.default_rng(0)
    X = np.r_[np.linspace(0, 0.3, 12), np.linspace(0.7, 1, 12)][:, None]
    points = evaluated(lambda x: rng.normal([x[0], 1 - x[0]], 0.05), X, 2)
    points.F[11] = 0.3, 0.5
    context.memory.add(points)
    bayes = assemble(islands.Island("nsga2+bayes"), context)[1]["bayes"]
    assert [point_of(bayes.plan())[0] for _ in range(5)] == pytest.approx([0.5] * 5, abs=0.08)


def test_it_finds_the_best_of_mixed_variables():
    def function(d):
        return (d["ribs"] - 7) ** 2 + (d["gauge"] - 2) ** 2 + "bac".index(d["metal"]) * 5

    variables = {
        "ribs": islands.Integer(1, 20),
        "gauge": (0, 9),
        "metal": islands.Choice(list("abc")),
    }
    (best,) = run_inline(islands.Problem(function, variables, 1), 35, None, workers=1).designs
    assert best == {"ribs": 7, "gauge": pytest.approx(2, abs=0.1), "metal": "b"}


@pytest.mark.parametrize(
    ("problem", "budget"),
    [
        (bowls(), 201),
        (bowls(41), 50),
        (bowls(equalities=1), 50),
        (bowls(inequalities=23), 50),
        (islands.Problem(two_bowls, islands.Permutation(5), 2), 50),
    ],
)
def test_what_it_cannot_model_gets_the_usual_islands(problem, budget):
    assert default_for(description_of(problem, budget, 1)) == DEFAULT
