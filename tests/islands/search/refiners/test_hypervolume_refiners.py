import copy

import numpy as np
import pytest
from support import bowls, context_for, evaluated, points_at, run_inline, two_bowls

import islands
import problems
from islands.search.hosts.sms_emoa import SmsEmoa
from islands.search.refiners.hnm import Hnm
from islands.search.refiners.hvds import Hvds
from localsearch import Evaluator
from localsearch.hnm.search import Polished


def optimal_designs(result):
    """How many clearly different designs lie on the two bowls' Pareto set."""
    return len(np.unique(result.X[result.X.std(axis=1) < 1e-4, 0].round(2)))


def island_with(X, **options):
    context = context_for(X.shape[1], 2, budget=10_000)
    host = SmsEmoa(context, population=len(X))
    host.adopt(evaluated(two_bowls, X, 2))
    return host, Hnm(host, context, **options)


@pytest.mark.parametrize("exact", [False, True])
def test_newton_steps_get_turns_at_a_small_budget_and_beat_the_host(exact):
    jacobian = (lambda x: 2 * (x - [[0.25], [0.75]])) if exact else None
    problem = bowls(6, jacobian=jacobian)
    hybrids, hosts = (
        [run_inline(problem, 300, [name], seed=seed) for seed in range(5)]
        for name in ("sms-emoa+hnm", "sms-emoa")
    )
    assert all(20 < (run.history.operator == "hnm").sum() < 280 for run in hybrids)
    assert np.median([*map(optimal_designs, hybrids)]) >= max(map(optimal_designs, hosts)) + 3


def test_newton_steps_get_turns_among_other_islands_with_three_objectives():
    result = run_inline(problems.get("mop3"), 300, ["nsga2", "moead", "sms-emoa+hnm"])
    polished = result.history.X[result.history.operator == "hnm"]
    assert (np.abs(polished.sum(axis=1) - 1) < 1e-3).sum() > 10


def test_newton_steps_find_a_front_on_an_equality():
    result = run_inline(problems.get("mop1-circle"), 400, ["sms-emoa+hnm"])
    assert len(result.X) > 15 and np.ptp(result.F[:, 0]) > 4


def test_stretches_under_way_share_no_point_and_keep_the_rest_fixed():
    _, refiner = island_with(np.linspace([0.3] * 2, [0.7] * 2, 9), stretch=3)
    searches = list(iter(refiner.plan, None))
    assert sorted(x for search in searches for x in search.start.X[:, 0]) == pytest.approx(
        np.linspace(0.3, 0.7, 9)
    )
    longest = max(searches, key=lambda search: len(search.start))
    assert np.ptp(longest.start.X[:, 0]) == pytest.approx(0.1)
    assert all(len(search.start) + len(search.neighbours) == 9 for search in searches)


def test_half_of_the_searches_move_an_end_of_the_front_alone():
    _, refiner = island_with(np.linspace([0.3] * 2, [0.7] * 2, 30), stretch=5)
    starts = []
    for _ in range(100):
        starts.append(copy.deepcopy(refiner).plan().start.X[:, 0].tolist())
        refiner.rng.random()
    assert 15 < starts.count([0.3]) < 35 and 15 < starts.count([0.7]) < 35


def test_an_end_is_the_best_in_an_objective_and_dominated_members_take_no_part(monkeypatch):
    """It takes three objectives: with two, the best in one is also the worst in the other."""
    monkeypatch.setattr("islands.search.refiners.hnm.ENDS", 1)
    best, worst = 0.6 - 0.6 * np.eye(3), 0.2 + 0.8 * np.eye(3)
    context = context_for(2, 3, budget=10_000)
    host = SmsEmoa(context, population=7)
    host.adopt(points_at([*best, *worst, (2, 2, 2)], context.rng.random((7, 2))))
    searches = list(iter(Hnm(host, context, stretch=1).plan, None))
    assert sorted(search.start.F[0].tolist() for search in searches[:3]) == best.tolist()
    assert len(searches) == 6 and all(search.neighbours.F.max() <= 1 for search in searches)


def test_costly_searches_stake_little_of_the_budget_and_the_next_waits_for_one_to_end():
    _, refiner = island_with(np.linspace([0.3] * 200, [0.7] * 200, 9))
    searches = list(iter(refiner.plan, None))
    # Moving all nine points at once could take over half of it.
    assert 0 < sum(search.allowance for search in searches) < refiner.context.budget / 3
    refiner.finish(searches[0].tag, None)
    assert refiner.plan() is not None


def test_a_polished_stretch_takes_its_own_places_in_the_population(monkeypatch):
    monkeypatch.setattr("islands.search.refiners.hnm.ENDS", 0)
    host, refiner = island_with(np.linspace([0.3, 0.4], [0.6, 0.7], 6), stretch=6)
    search = refiner.plan()
    evaluate = Evaluator(two_bowls, 2, 0, 0.0, 1.0)
    outcome = search.method(search.start, search.neighbours, evaluate, 500, **search.options)
    refiner.finish(search.tag, outcome)
    assert sorted(host.population.X.tolist()) == sorted(outcome.points.X.tolist())


def test_points_that_a_search_could_not_improve_are_left_alone(monkeypatch):
    monkeypatch.setattr("islands.search.refiners.hnm.ENDS", 0)
    _, refiner = island_with(np.array([(0.3, 0.3), (0.6, 0.6)]), stretch=2)
    search = refiner.plan()
    refiner.finish(search.tag, Polished(search.start, [0.0], []))
    assert refiner.plan() is None


@pytest.mark.parametrize(
    "name, problem, reason",
    [
        ("hnm", islands.Problem(lambda x: (np.arange(5) - x) ** 2, [(0, 4)], 5), "4 objectives"),
        ("hnm", bowls(30), "third of the budget"),
        ("hnm", bowls(400), "too large"),
        ("hnm", problems.get("zdt1-int"), "real variable"),
        ("hvds", problems.get("zdt1-int"), "real variable"),
    ],
)
def test_a_search_that_stands_aside_says_why(name, problem, reason):
    result = run_inline(problem, 40, [f"sms-emoa+{name}"])
    assert name not in result.history.operator
    assert any("stands aside" in note and reason in note for note in result.notes)


def test_directed_search_takes_children_towards_the_pareto_set_and_into_the_host(monkeypatch):
    moves, finish = [], Hvds.finish

    def watched(refiner, child, end):
        finish(refiner, child, end)
        if end is not None:
            is_kept = (refiner.host.population.X == end.x).all(axis=1).any()
            moves.append((end.x.std() < child.x.std(), is_kept))

    monkeypatch.setattr(Hvds, "finish", watched)
    run_inline(bowls(6), 400, [islands.Island("sms-emoa+hvds", hvds_rate=0.1)])
    are_nearer, are_kept = np.transpose(moves)
    assert len(moves) > 10 and are_nearer.mean() > 0.5 and are_kept[are_nearer].any()


def test_between_near_and_far_a_child_moves_straight_away_from_its_corner_of_the_front():
    context = context_for(2, 2)
    child = evaluated(two_bowls, [(0.66, 0.34)], 2)  # its gradients' alignment is 0.29
    room = np.array([0.001, 0.002])
    host = SmsEmoa(context, population=3)
    host.adopt(points_at([*np.diag(child.F[0] + room), (1, 1)], context.rng.random((3, 2))))
    refiner = Hvds(host, context, hvds_rate=1)
    refiner.observe(child, np.zeros(1, int))
    search, evaluate = refiner.plan(), Evaluator(two_bowls, 2, 0, 0.0, 1.0)
    end = search.method(search.start, search.neighbours, evaluate, 20, **search.options)
    assert child.F[0] - end.f == pytest.approx(room, rel=0.05)  # Eq. 3.16


def test_directed_search_at_rate_0_is_the_host():
    idle = run_inline(bowls(), 100, [islands.Island("sms-emoa+hvds", hvds_rate=0)])
    assert (idle.history.X == run_inline(bowls(), 100, ["sms-emoa"]).history.X).all()


@pytest.mark.parametrize(
    "name, option, message",
    [
        ("hvds", {"hvds_rate": 2}, "from 0 to 1"),
        ("hvds", {"near": 0.5}, "must not be above far"),
        ("hnm", {"stretch": 0}, "stretch must be at least 1"),
    ],
)
def test_bad_options_are_refused(name, option, message):
    with pytest.raises(ValueError, match=message):
        run_inline(bowls(), 50, [islands.Island(f"sms-emoa+{name}", **option)])
