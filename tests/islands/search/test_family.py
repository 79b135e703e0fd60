"""Problems with a parameter, from end to end."""

import numpy as np
import pytest
from support import run_inline, two_bowls

import islands
import problems
from islands.search.archive.exchange import SharedArchive, Visit
from islands.search.family import build_island
from islands.search.messages import Request
from islands.search.plan import description_of
from islands.search.transfer import Way, guess
from islands.search.under_way import Changes
from localsearch import Points

LOADS = [0.0, 0.1, 0.3]


def loaded(x, load):
    """The Pareto set moves with the load, and a lighter load's front dominates a heavier one's."""
    return np.add(two_bowls(x - [load / 2, 0]), 100 * load)


def family(function=loaded, variables=((0, 1), (0, 1)), values=LOADS, **options):
    parameter = islands.Parameter("load", values)
    return islands.Problem(function, variables, 2, parameter=parameter, **options)


@pytest.mark.parametrize(
    "algorithms", [["nsga2"], ["moead", "sms-emoa+hnm"], ["sns"], ["pmoead", "nsga2"]]
)
def test_each_value_gets_its_own_front_and_its_share_of_the_budget(algorithms):
    result = run_inline(family(), 450, algorithms)
    history = result.history
    assert history.F == pytest.approx(np.array(list(map(loaded, history.X, history.parameter))))
    for load in LOADS:
        front, F = result.at(load), history.F[history.parameter == load]
        best = [f for f in F.tolist() if not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any()]
        assert len(F) > 75 and sorted(front.F.tolist()) == sorted(best)
        assert np.median(np.abs(front.X[:, 0] - front.X[:, 1] - load / 2)) < 0.1
        assert len(result.archive.at(load)) > 3


def test_migrants_arrive_only_at_their_own_value():
    X = np.array([(0.5, 0.5, 1 / 6), (0.4, 0.4, 5 / 6)])
    found, rows = Points.from_values(X, [(1, 1), (9, 9)], 2), np.empty(0, int)
    archive = SharedArchive(found.take(rows), None, 3, 2)
    migrants = archive.exchange(Visit(0, 5, found, np.ones(2, int), np.array([0, 2])))
    description = description_of(family(), 100, 1)
    island = build_island(
        0, islands.Island("nsga2"), description, np.random.SeedSequence(0), family
    )
    island.step(Request(found.take(rows), rows, [], [], Changes(), 0, []), migrants)
    assert [copy.host.population.F.tolist() for copy in island.copies] == [[[1, 1]], [], [[9, 9]]]


def test_a_search_keeps_to_its_value_and_gets_the_derivatives_there():
    def jacobian(x, load):
        return 2 * (x - [load / 2, 0] - [[0.25], [0.75]])

    history = run_inline(family(jacobian=jacobian), 300, ["sms-emoa+hnm"]).history
    for load in LOADS:
        X = history.X[(history.operator == "hnm") & (history.parameter == load)]
        assert np.median(np.abs(X[:, 0] - X[:, 1] - load / 2)) < 1e-3


@pytest.mark.parametrize("name", ["moead", "pmoead", "sns"])
def test_a_value_at_which_all_fails_or_is_infeasible_leaves_the_others_whole(name):
    def function(x, load):
        return *loaded(x, load), {0.0: np.nan, 0.1: 1.0, 0.3: 0.5 - x[0]}[load]

    result = run_inline(family(function, inequalities=1), 240, [name])
    assert result.evaluations == 240
    assert set(result.parameter) == {0.3} and len(result) > 3


@pytest.mark.parametrize("name", ["moead", "pmoead", "sns"])
@pytest.mark.parametrize("values", [1, 60])
def test_one_value_or_more_values_than_calls(name, values):
    assert run_inline(family(values=np.arange(values)), 40, [name]).evaluations == 40


@pytest.mark.parametrize("name", ["moead", "pmoead", "sns"])
def test_a_finite_family_is_used_up_without_repeats(name):
    variables = {"teeth": islands.Integer(1, 4), "stuff": islands.Choice(["oak", "ash", "elm"])}
    result = run_inline(
        family(lambda d, load: (d["teeth"], load - d["teeth"]), variables), 99, [name]
    )
    assert (result.evaluations, result.stop_reason) == (36, "exhausted")


@pytest.mark.parametrize("name", ["moead", "pmoead"])
def test_a_resumed_family_goes_on_at_every_value(name, tmp_path):
    run_inline(family(), 100, [name], run_dir=tmp_path / "run")
    run_inline(family(), 160, [name], run_dir=tmp_path / "run", resume=True)
    history = islands.load(tmp_path / "run").history
    assert len(history) == 160 and set(history.parameter[100:]) == set(LOADS)


def test_a_drifting_guess_follows_uneven_values_and_keeps_choices():
    designs = [(0.9, 0.9), (0.3, 0.25), (0.2, 0.75)]
    populations = [Points.from_values(np.array([x]), [(1, 1)], 2) for x in designs]
    rng, values, is_choice = np.random.default_rng(0), np.array([3, 1, 0]), np.array([False, True])
    X = guess(rng, Way(drifts=True), populations, values, 1, is_choice)
    assert X[0] == pytest.approx([0.5, 0.25])
    assert guess(rng, Way(drifts=True), populations[:2], values[:2], 1, is_choice) is None


def test_one_run_over_20_values_beats_20_runs_that_share_its_budget():
    fda1, budget = problems.get("fda1", n_var=8), 1600
    values, front = fda1.schema.space.parameter.values, fda1.front(100, 0.0)
    bounds = [(0, 1)] + [(-1, 1)] * 7

    def alone(value):
        problem = islands.Problem(lambda X: fda1.evaluate(X, value), bounds, 2, vectorized=True)
        return run_inline(problem, budget // len(values), ["moead"]).igd(front)

    separate = np.mean([alone(value) for value in values])
    for name in ("moead", "pmoead"):
        result = run_inline(fda1, budget, [name])
        assert np.mean([result.at(value).igd(front) for value in values]) < 0.7 * separate
