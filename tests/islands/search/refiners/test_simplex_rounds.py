"""When and where the hybrids of Zapotecas 2013 search, against worked examples."""

import numpy as np
import pytest
from support import bowls, context_for, points_at, run_inline

import islands
from islands.search import methods
from islands.search.assembly import assemble
from islands.search.hosts.moead import Moead
from islands.search.hosts.moead_rbf.host import MoeadRbf
from islands.search.hosts.nsga2 import Nsga2
from islands.search.refiners.nss import Distance, Nss, relative_gap
from islands.search.refiners.parts.similarity import SimilarityTest
from islands.search.refiners.simplex.knee import KneeSearch
from islands.search.refiners.simplex.refiner import Simplex
from islands.search.refiners.simplex2 import Simplex2

TOY = np.array([(0.1, 1.3), (0.3, 0.9), (0.8, 0.8), (1, 0.4), (1.2, 0.1)])


def moead_holding(F, **options):
    """Row i of F serves weight i, and the ideal point is 0."""
    points = points_at(F, np.random.default_rng(0).random((len(F), 2)))
    options |= {"population": len(F), "scalarising": "pbi", "normalise": False}
    host = Moead(context_for(2, 2, budget=10_000), **options)
    host.adopt(points)
    host.population, host.ideal = points, np.zeros(2)
    return host


def pass_generation(refiner, results=None):
    count = results or refiner.host.size
    refiner.observe(points_at(np.ones((count, 2))), np.zeros(count, int))


def drain(refiner, spending=0):
    """Every search that is due, each ended after so many failed evaluations."""
    searches = []
    while search := refiner.plan():
        refiner.tell(points_at(np.full((min(spending, search.allowance), 2), np.nan)), search.tag)
        refiner.finish(search.tag, None)
        searches.append(search)
    return searches


def chain():
    """A hundred members, of which only the first is nondominated."""
    return moead_holding(np.linspace((1, 1), (2, 2), 100), neighbours=20)


def test_ls_rests_while_half_the_population_is_nondominated():
    host = moead_holding(TOY)
    refiner = Simplex(host, host.context)
    pass_generation(refiner)
    assert refiner.plan() is None


def test_ls_heads_for_the_edge_of_the_neighbourhood_and_then_stays_close():
    host = chain()
    refiner = Simplex(host, host.context)
    assert refiner.plan() is None
    pass_generation(refiner)
    search = refiner.plan()
    assert (search.start.x == host.population.X[0]).all()
    weights = [goal.weight for goal in search.options["goals"]]
    assert (weights == host.weights[[19, 0, 1, 2, 3, 4]]).all()


def test_the_searches_of_a_round_share_300_evaluations_and_free_ones_still_end_it():
    host = chain()
    refiner = Simplex(host, host.context)
    pass_generation(refiner)
    assert [search.allowance for search in drain(refiner, 120)] == [300, 180, 60]
    pass_generation(refiner)
    searches = drain(refiner)
    assert len(searches) == 100
    assert 15 < sum(search.options["corners"] is not None for search in searches) < 45


def test_no_simplex_is_under_way_twice():
    host = chain()
    refiner, searches = Simplex(host, host.context), []
    for _ in range(5):
        pass_generation(refiner)
        searches.append(refiner.plan())
    assert sorted(search.options["corners"] is None for search in searches if search) == [0, 1]


def test_a_trial_takes_at_most_15_of_100_subproblems():
    host = chain()
    refiner = Simplex(host, host.context)
    pass_generation(refiner)
    refiner.tell(points_at([(0, 0)], [(0.5, 0.5)]), refiner.plan().tag)
    assert (host.population.F[:, 0] == 0).sum() == 15


def test_a_trial_competes_around_the_weight_of_its_search(monkeypatch):
    monkeypatch.setattr(Simplex, "locality", 1)
    host = chain()
    refiner = Simplex(host, host.context)
    pass_generation(refiner)
    refiner.tell(points_at([(0, 0)], [(0.5, 0.5)]), refiner.plan().tag)
    assert np.flatnonzero(host.population.F[:, 0] == 0).max() < 20


def test_ls2_searches_both_ends_and_the_knee_until_they_stop_moving():
    host = moead_holding(TOY)
    refiner = Simplex2(host, host.context)
    pass_generation(refiner)
    searches = drain(refiner, 1)
    assert (np.array([search.start.f for search in searches]) == TOY[[4, 0, 2]]).all()
    assert [search.options["corners"] is not None for search in searches] == [True, True, False]
    expected = [
        (6.6, 4.8, 4.8, 3.0, 1.7),
        (1.8, 2.4, 4.8, 5.4, 6.1),
        (9.475231, 5.091169, 1.131371, 5.232590, 8.697413),
    ]
    values = [search.options["goals"][0](TOY) for search in searches]
    assert np.array(values) == pytest.approx(np.array(expected), abs=1e-6)
    pass_generation(refiner)
    assert refiner.plan() is None


def test_the_gate_measures_from_the_last_start_that_it_admitted():
    test = SimilarityTest(0.001)
    assert [test.admits(np.full(2, x)) for x in (0, 0.0006, 0.0008)] == [True, False, True]


def knee_search(F, X):
    context = context_for(len(X[0]), 2)
    host = MoeadRbf(context, normalise=False)
    host.adopt(points_at(F, X))
    refiner = methods.load(host.couplings["simplex"])(host, context)
    assert isinstance(refiner, KneeSearch)
    pass_generation(refiner, 10)
    return refiner, refiner.plan()


@pytest.mark.parametrize("variables, allowance", [(30, 62), (10, 22), (12, 26), (2, 6)])
def test_rbf_ls_starts_at_the_knee_of_the_archive(variables, allowance):
    F = np.array([(0.1, 0.9), (0.5, 0.6), (0.9, 0.2)])
    _, search = knee_search(F, np.random.default_rng(0).random((3, variables)))
    values = search.options["goals"][0](F - search.options["ideal"])
    assert values == pytest.approx([5.444722, 0.565685, 6.222540], abs=1e-6)
    assert (search.start.f == F[1]).all() and search.allowance == allowance
    corners = search.options["corners"]
    assert len(search.neighbours) == 2 and (0 if corners is None else len(corners)) == variables - 2


def test_rbf_ls_samples_around_a_lone_point_and_trains_on_what_it_finds():
    refiner, search = knee_search([(1, 1)], [(0.5, 0.5)])
    assert search.options["corners"] == pytest.approx(np.array([(0.49, 0.49), (0.5, 0.5)]))
    refiner.tell(points_at([(0, 0), (2, 2)], [(0.4, 0.4), (0.6, 0.6)]), search.tag)
    refiner.finish(search.tag, None)
    assert refiner.host.population.F.tolist() == [[1, 1], [0, 0]]


def test_the_measures_of_nss():
    F, ideal, ones = np.array([(1.5, 3.0)]), np.array([1.0, 2.0]), np.ones(2)
    assert relative_gap(F, ideal, ones) == 1
    assert Distance(ones, ones)(F - ideal) == pytest.approx(1.118034, abs=1e-6)
    assert relative_gap(F, np.zeros(2), ones) == 4.5


def test_nss_searches_each_objective_and_the_compromise_every_n_over_2_generations():
    context = context_for(4, 2)
    host = Nsga2(context, population=5)
    host.adopt(points_at(TOY + 1, context.rng.random((5, 4))))
    refiner = Nss(host, context)
    pass_generation(refiner)
    assert refiner.plan() is None
    pass_generation(refiner)
    assert (np.array([search.start.f for search in drain(refiner)]) == TOY[[0, 4, 1]] + 1).all()


def searches_among(name, F):
    """One round, for a population with these objectives. Row i has both variables at i / 10."""
    context = context_for(2, 2)
    host, refiners = assemble(islands.Island(name), context)
    points = points_at(F, np.outer(np.arange(len(F)), [0.1, 0.1]))
    context.memory.add(points)
    host.adopt(points)
    (refiner,) = refiners.values()
    pass_generation(refiner, refiner.period)
    return drain(refiner, 1)


def test_nss_lowers_each_objective_from_a_simplex_among_the_best_in_it():
    first, second, _ = searches_among("nss-ga", TOY)
    for search, column, (low, high) in (first, 0, (0, 0.1)), (second, 1, (0.3, 0.4)):
        (goal,), f = search.options["goals"], TOY[:, column]
        assert goal(TOY - search.options["ideal"]) == pytest.approx((f - f.min()) / np.ptp(f))
        corners = search.options["corners"].round(9)
        assert ((low <= corners) & (corners <= high)).all()


@pytest.mark.parametrize("name", ["nsga2+simplex", "moead+simplex2", "moead-rbf+simplex", "nss-ga"])
def test_goals_measure_from_the_ideal_point_in_any_units(name):
    F = np.vstack([TOY, TOY + 1, [(3, 3)]])  # mostly dominated, which sets off MOEA/D+LS
    values = []
    for units in np.ones(2), np.array([1, 1024]):
        options = searches_among(name, F * units)[-1].options
        assert options["ideal"] == pytest.approx(0.1 * units)
        values.append(options["goals"][0](F * units - options["ideal"]))
    assert values[1] == pytest.approx(values[0])


@pytest.mark.parametrize(
    "name", ["moead+simplex", "moead+simplex2", "moead-rbf+simplex", "nss-ga", "sms-emoa+simplex2"]
)
def test_each_hybrid_runs_its_search_and_the_search_finds_better_points(name):
    # Close centres leave most of the population dominated, which sets off MOEA/D+LS.
    problem = bowls(4, lambda x: (np.sum((x - 0.3) ** 2), np.sum((x - 0.35) ** 2)))
    history = run_inline(problem, 200, [name], workers=1).history
    rows = np.flatnonzero(history.operator == methods.parse(name)[1][0])
    F = history.F
    are_new_to_the_front = [not (F[:row] <= F[row]).all(axis=1).any() for row in rows]
    # A count would not do: even a search that climbs stumbles on a few.
    assert len(rows) > 10 and np.mean(are_new_to_the_front) > 1 / 4


@pytest.mark.parametrize("option, value", [("search_budget", 0), ("similarity", -1)])
def test_a_bad_option_is_named(option, value):
    with pytest.raises(ValueError, match=f"{option} must be .*, not {value}"):
        run_inline(bowls(), 50, [islands.Island("moead+simplex2", **{option: value})])
