"""What every algorithm must do. A new name in the table is covered without a test of its own."""

import numpy as np
import pytest
from structured import RULES, VARIABLES, frame
from support import run_inline, two_bowls

import islands
from islands.engine.inline import InlineBackend
from islands.engine.options import Options
from islands.results.history import table_of
from islands.run import run
from islands.search import methods
from islands.search.context import Unsuitable
from islands.search.family import build_island
from islands.search.messages import Answer, Order, Request
from islands.search.plan import description_of, plan_islands

PAIRINGS = [f"nsga2+{name}" for name in methods.REFINERS]
NAMES = list(dict.fromkeys([*methods.HOSTS, *methods.PUBLISHED, *PAIRINGS]))
NOTHING = np.empty(0, int)


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


def suited(name, function=two_bowls, variables=None, objectives=2, **options):
    """The problem in the first form that the method accepts; a refusal must give its reason."""
    variables = variables or [(0, 1)] * 3
    load = islands.Parameter("load", [0.0, 1.0])
    forms = [
        islands.Problem(function, variables, objectives, **options),
        islands.Problem(lambda x, _: function(x), variables, objectives, parameter=load, **options),
        islands.Problem(lambda x: function(x)[objectives - 1 :], variables, 1, **options),
    ]
    for problem in forms:
        try:
            plan_islands(name, description_of(problem, 100, 4))
        except Unsuitable as refusal:
            reason = str(refusal)
        else:
            return problem
    assert name in PAIRINGS and name not in methods.PUBLISHED, reason
    pytest.skip(reason)


def seeds():
    return np.random.SeedSequence(1)


class Erratic(InlineBackend):
    """Some results take a hundred times longer than others."""

    def duration(self, points):
        return self.rng.lognormal(0, 2)


def test_spends_the_budget_exactly_within_bounds_and_without_repeats(name):
    calls = []

    def function(x):
        calls.append(x.copy())
        return two_bowls((x - [-3, 10, 0]) / [4, 10, 1e-3])

    bounds = np.array([(-3, 1), (10, 20), (0, 1e-3)])
    problem = suited(name, function, bounds.tolist())
    result = run_inline(problem, budget := 61 if "bayes" in name else 211, name)
    X = np.array(calls)
    assert len(X) == result.evaluations == budget
    assert ((X >= bounds[:, 0]) & (X <= bounds[:, 1])).all()
    assert len(np.unique(table_of(result.history).designs, axis=0)) == budget


def test_improves_on_its_start_with_late_and_failed_results(name):
    rng = np.random.default_rng(0)
    problem = suited(name, lambda x: (np.nan, np.nan) if rng.random() < 0.15 else two_bowls(x))
    budget = 120 if "bayes" in name else 300  # it thinks for long
    result = run(problem, Options(budget, name, 8, "inline", seed=2, progress=False), Erratic)
    assert not [note for note in result.notes if "Traceback" in note]
    assert result.evaluations == budget and result.failures > 10
    assert np.isfinite(result.F).all()
    history = result.history
    start = history.F[(history.island == "start") & (history.status == "ok")]
    assert any(not (start <= f).all(axis=1).any() for f in result.F)


def test_does_as_well_towards_the_upper_bounds_as_towards_the_lower(name):
    """Half of the variables are mirrored, so that one run meets both cases."""

    def distances(X):
        return X[..., 1::2], 1 - X[..., 2::2]

    def function(x):
        lower, upper = distances(x)
        return x[0] + lower.sum() + upper.sum(), 1 - x[0] + lower.sum() + upper.sum()

    budget = 40 if "bayes" in name else 400
    late = run_inline(suited(name, function, [(0, 1)] * 17), budget, name).history.X[budget // 2 :]
    lower, upper = (part.mean() for part in distances(late))
    assert abs(lower - upper) < 0.05 + 0.5 * max(lower, upper)


def test_takes_constraints(name):
    def function(x):
        return *two_bowls(x), 0.6 - x[0], x[1] - x[2]

    problem = suited(name, function, inequalities=1, equalities=1, tolerance=0.1)
    result = run_inline(problem, 200, name)
    assert len(result.X) and (result.X[:, 0] >= 0.6).all()
    assert (np.abs(result.X[:, 1] - result.X[:, 2]) <= 0.1).all()


def test_goes_on_when_nothing_is_feasible_or_the_objectives_are_flat(name):
    problem = suited(name, lambda x: (1.0, 1.0, 1 + x[0]), inequalities=1)
    assert run_inline(problem, 80, name).evaluations == 80
    assert run_inline(suited(name, lambda x: (1.0, 1.0)), 80, name).evaluations == 80


@pytest.mark.parametrize("population", [1, 3])
def test_runs_with_a_tiny_population_and_one_variable(name, population):
    problem = suited(name, variables=[(0, 1)])
    tiny = [islands.Island(name, population=population)]
    result = run_inline(problem, 50, tiny, workers=8)
    assert result.evaluations == 50


def test_runs_with_four_objectives(name):
    problem = suited(name, lambda x: ((np.eye(4, 3) - x) ** 2).sum(axis=1), objectives=4)
    assert run_inline(problem, 100, name).evaluations == 100


def test_passes_mixed_variables_in_their_types(name):
    def function(d):
        assert type(d["rate"]) is float and 1e-3 <= d["rate"] <= 1
        assert type(d["teeth"]) is int and 2 <= d["teeth"] <= 9
        cost = d["teeth"] / 9 + {"steel": 0.3, "brass": 0.0, "wood": 0.1}[d["stuff"]]
        return cost + d["rate"], 1 / d["teeth"] - np.log(d["rate"])

    variables = {
        "rate": islands.Real(1e-3, 1, log=True),
        "teeth": islands.Integer(2, 9),
        "stuff": islands.Choice(["steel", "brass", "wood"]),
    }
    result = run_inline(suited(name, function, variables), 120, name)
    assert result.failures == 0
    assert len(np.unique(table_of(result.history).designs, axis=0)) == 120


def request(news, operators, common=NOTHING, answers=()):
    orders = [Order(operator, 1) for operator in operators]
    return Request(news, common, [], list(answers), news.X[:0], 0.5, orders)


def founded(name):
    """An island that has had a start of poor points, and a function that evaluates for it."""
    problem = suited(name)
    description = description_of(problem, 400, 4)
    island = build_island(0, islands.Island(name), description, seeds(), lambda: problem)

    def evaluate(X, offset=0.0):
        values = np.array([two_bowls(x[:3])[: description.objectives] for x in X]) + offset
        return problem.schema.points(problem.schema.space.from_unit(X), values)

    start = evaluate(np.random.default_rng(0).random((40, len(description.levels))), 1.0)
    island.step(request(start, [], np.arange(40)))
    return island, evaluate, start


def test_keeps_proposing_while_no_result_comes_and_when_rows_are_never_run(name):
    island, _, start = founded(name)
    offers = island.step(request(start.take(NOTHING), [*range(len(island.operators))] * 40)).offers
    assert len(offers) == 40 * len(island.operators) and all(offers)
    for proposal in [proposal for offer in offers for proposal in offer.proposals]:
        assert ((proposal.X >= 0) & (proposal.X <= 1)).all()
        never = Answer(proposal.ticket, np.arange(len(proposal.X)), None, is_new=False)
        reply = island.step(request(start.take(NOTHING), [], answers=[never]))
        assert not reply.notes
    assert island.step(request(start.take(NOTHING), [0])).offers[0]


def test_takes_in_a_migrant_that_beats_its_population(name):
    island, evaluate, start = founded(name)
    migrant = evaluate(np.full((1, start.X.shape[1]), 0.25))
    island.step(request(start.take(NOTHING), []), migrant)
    assert (island.host.population.F == migrant.F).all(axis=1).any()


def test_works_among_other_islands_and_repeats_from_its_seed(name):
    problem = suited(name)
    first, second = (run_inline(problem, 100, [name, "nsga2"]).history for _ in range(2))
    assert name in first.island
    assert (first.X == second.X).all()


@pytest.mark.parametrize(
    ("folder", "table"), [("hosts", methods.HOSTS), ("refiners", methods.REFINERS)]
)
def test_a_method_is_in_the_module_or_folder_of_its_name(folder, table):
    for name, method in table.items():
        assert method.place.partition(":")[0].split(".")[:2] == [folder, name.replace("-", "_")]


def test_keeps_to_rules_conditions_orders_and_limits_and_takes_partial_results(name, monkeypatch):
    monkeypatch.setattr("islands.search.survey.SHRINKINGS", 1)  # the same work for every method

    def stated(function, objectives, **options):
        return islands.Problem(
            function, VARIABLES, objectives, ["zinc - 0.8"], rules=RULES, **options
        )

    plain = suited(name).schema
    problem = stated(
        lambda design, *_: frame(design),
        ["mass", "sag"][: len(plain.objectives)],
        parameter=plain.space.parameter,
    )
    try:
        result = run_inline(problem, 45, name, limits={"mass": 2.5})
    except Unsuitable as refusal:
        assert name in PAIRINGS and name not in methods.PUBLISHED
        pytest.skip(str(refusal))
    assert (result.evaluations, result.failures) == (45, 0)
    assert len(set(map(str, table_of(result.history).designs.tolist()))) == 45
