"""`optimize` as a user calls it, on the inline backend."""

import random
import subprocess
import sys

import numpy as np
import pytest
from support import bowls, run_inline, two_bowls

import islands
from islands.results.result import record_of

REPEAT = """
import hashlib, islands, problems
options = dict(backend="inline", workers=4, seed=5, progress=False)
for budget in 15, 201:  # each has its own islands
    h = islands.optimize(problems.get("osy"), budget, **options).history
    rows = [(e.x.tolist(), e.island, e.finished) for e in h]
    print(hashlib.sha256(repr(rows).encode()).hexdigest())
"""


@pytest.mark.slow
def test_one_seed_gives_one_history_in_any_process():
    first, second = (subprocess.check_output([sys.executable, "-c", REPEAT]) for _ in range(2))
    assert first == second


def test_the_global_random_state_is_untouched():
    before = repr(np.random.get_state()), random.getstate()
    run_inline(bowls(), 100)
    assert before == (repr(np.random.get_state()), random.getstate())


def test_identical_islands_propose_different_points():
    from islands.search.plan import description_of, plan_islands

    rng, plans = (
        np.random.default_rng(0),
        plan_islands(["nsga2"] * 4, description_of(bowls(), 99, 4)),
    )
    assert len({tuple(plan.builder(rng)(bowls).host.ask(1)[0]) for plan in plans}) == 4
    assert len({plan.label for plan in plans}) == 4


def test_the_result_is_every_feasible_nondominated_evaluation_in_the_users_signs():
    def function(d):
        return {"yield": d["heat"], "cost": d["heat"] ** 2 + d["stir"], "cap": d["heat"] - 1.5}

    variables = {"heat": (0, 2), "stir": (0, 1)}
    result = run_inline(
        islands.Problem(function, variables, {"yield": "max", "cost": "min"}, ["cap"]), 150
    )
    F = result.history.F[result.history.G[:, 0] <= 0] * [-1, 1]
    expected = {tuple(f) for f in F if not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any()}
    assert set(map(tuple, result.F * [-1, 1])) == expected
    assert result.F[:, 0].max() == pytest.approx(1.5, abs=0.01)


def test_every_returned_point_meets_an_equality():
    problem = bowls(3, lambda x: (*two_bowls(x), x[0] + x[1] - 1), equalities=1)
    result = run_inline(problem, 200)
    assert len(result.X) > 20 and np.abs(result.X[:, :2].sum(axis=1) - 1).max() <= 1e-4


def test_with_nothing_feasible_the_least_violating_points_are_offered_apart():
    problem = bowls(3, lambda x: (*two_bowls(x), 1 + abs(x[0] - 0.3)), inequalities=1)
    with pytest.warns(RuntimeWarning, match="No feasible design"):
        result = run_inline(problem, 150)
    assert result.X.shape == (0, 3) and result.F.shape == (0, 2)
    assert result.least_violating.X[0, 0] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("algorithms", [None, "moead+simplex,sms-emoa+hnm,eds"])
def test_a_small_space_is_evaluated_once_and_then_the_run_stops(algorithms):
    calls = []

    def function(d):
        calls.append((d["n"], d["m"], d["kind"]))
        return d["n"] + d["m"], (d["n"] - 4) ** 2 + len(d["kind"])

    kinds = islands.Choice(["a", "bb", "ccc"])
    variables = {"n": islands.Integer(0, 5), "m": islands.Integer(-2, 2), "kind": kinds}
    result = run_inline(islands.Problem(function, variables, 2), 500, algorithms, workers=8)
    assert (len(calls), len(set(calls)), result.stop_reason) == (90, 90, "exhausted")


def test_a_vectorized_function_counts_a_call_for_each_row():
    sizes = []

    def function(X):
        sizes.append(len(X))
        return X[:, 0], 1 - X[:, 0] + X[:, 1]

    result = run_inline(bowls(2, function, vectorized=True), 10_001, "nsga2")
    assert sum(sizes) == result.evaluations == 10_001 and max(sizes) > 1
    assert (result.history.F[:, 0] == result.history.X[:, 0]).all()


def arrivals(migration):
    return record_of(run_inline(bowls(), 400, "nsga2,moead,sms-emoa", migration=migration)).arrivals


def test_migration_keeps_to_its_period_and_number():
    visits = arrivals(islands.Migration(period=50, migrants=3))
    assert {visit.island for visit in visits} == {"nsga2", "moead", "sms-emoa"}
    assert max(visit.migrants for visit in visits) == 3
    assert np.diff([visit.row for visit in visits if visit.island == "moead"]).min() >= 50
    assert not arrivals(islands.Migration(migrants=0))


def test_the_budget_moves_to_what_gains_unless_shares_are_equal():
    def share(shares):
        idle = islands.Island("moead", population=1, mutation_rate=1.0)
        history = run_inline(bowls(12), 400, ["nsga2+model", idle], shares=shares).history
        return (history.island[100:] == "moead").mean()

    assert share("equal") == pytest.approx(1 / 3, abs=0.02)
    assert 0.03 < share("adaptive") < 0.2


def test_one_objective_finds_a_constrained_optimum():
    problem = islands.Problem(lambda x: ((x**2).sum(), 1 - x.sum()), [(-2, 2)] * 5, 1, 1)
    assert run_inline(problem, 400).F.item() == pytest.approx(0.2, abs=1e-3)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"budget": 10**9}, "budget must be at most 10,000,000"),
        ({"workers": 10**6}, "workers must be at most"),
        ({"algorithms": ["nsga3"]}, "unknown algorithm 'nsga3'. Did you mean 'nsga2'"),
        ({"algorithms": ["nsga2+hmn"]}, "unknown local search 'hmn'"),
        ({"algorithms": ["gsa"]}, "give it a host"),
        ({"algorithms": []}, "number of algorithms must be at least 1"),
        ({"algorithms": [islands.Island("nsga2", size=9)]}, "no option 'size'.*population"),
        ({"algorithms": [islands.Island("nsga2", population=0)]}, "population must be at least"),
        ({"backend": "dask"}, 'backend must be "ray" or "inline"'),
        ({"backend": "inline", "timeout": 5}, "cannot honour timeout"),
        ({"epsilon": [0.1] * 3}, "3 values for 2 objectives"),
        ({"epsilon": 0}, "epsilon must be above 0"),
        ({"resume": True}, "needs the run_dir"),
        ({"resources": {"CPU": -1}}, "must not be negative"),
        ({"initial": [[0.5, 0.5, 7.0]]}, "x3"),
    ],
)
def test_a_bad_argument_is_refused_before_ray_starts(arguments, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "islands.engine.on_ray.backend", None)
    with pytest.raises((TypeError, ValueError), match=message):
        islands.optimize(bowls(), **{"budget": 10} | arguments)
