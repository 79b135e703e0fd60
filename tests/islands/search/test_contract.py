"""What every algorithm must do. A new name in the table is covered without a test of its own.

Hosts pass `check_algorithm`. Whole runs add what that leaves out: local searches, and the engine.
"""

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
from islands.search.under_way import Changes
from islands.testing import check_algorithm

PUBLISHED = list(methods.PUBLISHED)
IN_PUBLISHED_HOSTS = {methods.parse(name)[0] for name in PUBLISHED}
IN_PUBLISHED_SEARCHES = {search for name in PUBLISHED for search in methods.parse(name)[1]}
OTHER_HOSTS = [name for name in methods.HOSTS if name not in IN_PUBLISHED_HOSTS]
OTHER_SEARCHES = [name for name in methods.REFINERS if name not in IN_PUBLISHED_SEARCHES]
SYNTHETIC = [f"nsga2+{name}" for name in methods.REFINERS if f"nsga2+{name}" not in PUBLISHED]

# These two have every host and every local search.
ALL_PAIRINGS = [*OTHER_HOSTS, *PUBLISHED, *SYNTHETIC]
EACH_METHOD = [*OTHER_HOSTS, *PUBLISHED, *(f"nsga2+{name}" for name in OTHER_SEARCHES)]
# Where a method only has to go on, searches share an island. "bayes" would leave them no turn.
CROWD = "+".join(["nsga2", *(name for name in OTHER_SEARCHES if name != "bayes")])
EACH_SEARCH = [*PUBLISHED, "nsga2+bayes", CROWD]
NOTHING = np.empty(0, int)


def on(names):
    return pytest.mark.parametrize("name", names)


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
    assert name in SYNTHETIC, reason
    pytest.skip(reason)


def run_evenly(problem, budget, algorithms, **options):
    """Every search of an island gets its turns, however little it gains."""
    return run_inline(problem, budget, algorithms, shares="equal", **options)


def seeds():
    return np.random.SeedSequence(1)


class Erratic(InlineBackend):
    """Some results take a hundred times longer than others."""

    def duration(self, points):
        return self.rng.lognormal(0, 2)


@on(methods.HOSTS)
def test_a_host_keeps_the_contract_and_beats_random_search(name):
    check_algorithm(name, budget=300)


@on(EACH_METHOD)
def test_spends_the_budget_on_new_designs_and_improves_with_late_and_failed_results(name):
    calls, rng = [], np.random.default_rng(0)

    def function(x):
        calls.append(x.copy())
        fails = rng.random() < 0.15
        return (np.nan, np.nan) if fails else two_bowls((x - [-3, 10, 0]) / [4, 10, 1e-3])

    bounds = np.array([(-3, 1), (10, 20), (0, 1e-3)])
    problem = suited(name, function, bounds.tolist())
    budget = 101 if "bayes" in name else 211  # it thinks for long
    result = run(problem, Options(budget, name, 8, "inline", seed=2, progress=False), Erratic)
    assert not [note for note in result.notes if "Traceback" in note]
    X, history = np.array(calls), result.history
    assert len(X) == result.evaluations == budget and result.failures > 10
    assert ((X >= bounds[:, 0]) & (X <= bounds[:, 1])).all()
    assert len(np.unique(table_of(history).designs, axis=0)) == budget
    assert np.isfinite(result.F).all()
    start = history.F[(history.island == "start") & (history.status == "ok")]
    assert any(not (start <= f).all(axis=1).any() for f in result.F)


@on(EACH_METHOD)
def test_does_as_well_towards_the_upper_bounds_as_towards_the_lower(name):
    """Half of the variables are mirrored, so that one run meets both cases."""

    def distances(X):
        return X[..., 1::2], 1 - X[..., 2::2]

    def function(x):
        lower, upper = distances(x)
        return x[0] + lower.sum() + upper.sum(), 1 - x[0] + lower.sum() + upper.sum()

    def is_even(seeds):
        runs = [run_inline(problem, budget, name, seed=seed).history for seed in seeds]
        late = np.array([history.X[budget // 2 :] for history in runs])
        lower, upper = (part.mean() for part in distances(late))
        return abs(lower - upper) < 0.05 + 0.5 * max(lower, upper)

    problem, budget = suited(name, function, [(0, 1)] * 9), 40 if "bayes" in name else 200
    # Up to one run in ten is lopsided by chance. A bias also shows in the mean of several.
    assert is_even([1]) or is_even(range(1, 7))


@on(EACH_METHOD)
def test_takes_constraints(name):
    def function(x):
        return *two_bowls(x), 0.6 - x[0], x[1] - x[2]

    problem = suited(name, function, inequalities=1, equalities=1, tolerance=0.1)
    result = run_inline(problem, 200, name)
    assert len(result.X) and (result.X[:, 0] >= 0.6).all()
    assert (np.abs(result.X[:, 1] - result.X[:, 2]) <= 0.1).all()


@on(EACH_SEARCH)
def test_goes_on_when_nothing_is_feasible_or_the_objectives_are_flat(name):
    problem = suited(name, lambda x: (1.0, 1.0, 1 + x[0]), inequalities=1)
    assert run_evenly(problem, 80, name).evaluations == 80
    assert run_evenly(suited(name, lambda x: (1.0, 1.0)), 80, name).evaluations == 80


@on([*OTHER_HOSTS, *EACH_SEARCH])
@pytest.mark.parametrize("population", [1, 3])
def test_runs_with_a_tiny_population_and_one_variable(name, population):
    problem = suited(name, variables=[(0, 1)])
    tiny = [islands.Island(name, population=population)]
    result = run_evenly(problem, 50, tiny, workers=8)
    assert result.evaluations == 50


@on([*OTHER_HOSTS, *EACH_SEARCH])
def test_runs_with_four_objectives(name):
    problem = suited(name, lambda x: ((np.eye(4, 3) - x) ** 2).sum(axis=1), objectives=4)
    budget = 50 if "bayes" in name else 100
    assert run_evenly(problem, budget, name).evaluations == budget


@on(EACH_SEARCH)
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
    result = run_evenly(suited(name, function, variables), 120, name)
    assert result.failures == 0
    assert len(np.unique(table_of(result.history).designs, axis=0)) == 120


def request(news, operators, common=NOTHING, answers=()):
    orders = [Order(operator, 1) for operator in operators]
    return Request(news, common, [], list(answers), Changes(), 0.5, orders)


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


@on(ALL_PAIRINGS)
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


@on(ALL_PAIRINGS)
def test_takes_in_a_migrant_that_beats_its_population(name):
    island, evaluate, start = founded(name)
    migrant = evaluate(np.full((1, start.X.shape[1]), 0.25))
    island.step(request(start.take(NOTHING), []), migrant)
    assert (island.host.population.F == migrant.F).all(axis=1).any()


@on(EACH_SEARCH)
def test_works_among_other_islands_and_repeats_from_its_seed(name):
    problem, budget = suited(name), 50 if "bayes" in name else 100
    first, second = (run_inline(problem, budget, [name, "nsga2"]).history for _ in range(2))
    assert name in first.island
    assert (first.X == second.X).all()


@pytest.mark.parametrize(
    ("folder", "table"), [("hosts", methods.HOSTS), ("refiners", methods.REFINERS)]
)
def test_a_method_is_in_the_module_or_folder_of_its_name(folder, table):
    for name, method in table.items():
        assert method.place.partition(":")[0].split(".")[:2] == [folder, name.replace("-", "_")]


@on(EACH_METHOD)
@pytest.mark.usefixtures("quick_survey")
def test_keeps_to_rules_conditions_orders_and_limits_and_takes_partial_results(name):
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
        assert name in SYNTHETIC
        pytest.skip(str(refusal))
    assert (result.evaluations, result.failures) == (45, 0)
    assert len(set(map(str, table_of(result.history).designs.tolist()))) == 45
