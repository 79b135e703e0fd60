"""PBI, replacement, assignment and MONSS, against worked examples for Zapotecas 2013."""

import numpy as np
import pytest
from support import bowls, context_for, points_at, run_inline

from islands.search.hosts.moead import Moead
from islands.search.hosts.monss import Monss
from islands.search.hosts.parts.decomposition import Decomposition, ideal_and_scale
from islands.search.hosts.parts.weights import assign, scalarised, score_table, spread_weights
from islands.search.refiners.monss import GroupSearch
from localsearch import Points

TOY = [(0.1, 1.3), (0.3, 0.9), (0.8, 0.8), (1, 0.4), (1.2, 0.1)]
POOL = np.array([(0.2, 0.3), (0.7, 0.7), (1.1, 0.2), (0.1, 1.5)])


@pytest.mark.parametrize(
    "weight, penalty, expected",
    [((0.5, 0.5), 5.0, 1.697056), ((0.5, 0.5), 10.0, 2.757716), ((1.0, 0.0), 5.0, 2.1)],
)
def test_pbi(weight, penalty, expected):
    value = scalarised(np.array([0.6, 0.3]), np.array(weight), penalty)
    assert value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("count, objectives, divisions", [(100, 2, 99), (300, 3, 23)])
def test_weights_fill_the_lattice(count, objectives, divisions):
    steps = spread_weights(count, objectives) * divisions
    assert steps == pytest.approx(steps.round()) and steps.sum(axis=1) == pytest.approx(divisions)
    assert len(np.unique(steps.round(), axis=0)) == count


@pytest.mark.parametrize("cap, replaced", [(15, [0, 2, 3, 4]), (2, [0, 2])])
def test_a_trial_replaces_the_members_that_it_beats_up_to_the_cap(cap, replaced):
    host = Moead(context_for(1, 2), population=5, scalarising="pbi", normalise=False)
    host.adopt(points_at(TOY))
    host.population, host.ideal = points_at(TOY), np.zeros(2)
    trial = points_at([(0.3, 0.25)])
    own, offered = (
        [1.8, 0.948683, 1.131371, 1.391402, 1.7],
        [1.75, 1.359779, 0.565685, 1.075174, 1.55],
    )
    assert host.scores(host.population.F, host.weights).diagonal() == pytest.approx(own, abs=1e-6)
    assert host.scores(trial.F, host.weights).ravel() == pytest.approx(offered, abs=1e-6)
    host.replace(trial, np.arange(5)[None], cap)
    assert np.flatnonzero(host.population.F[:, 1] == 0.25).tolist() == replaced


def test_each_weight_takes_the_best_point_that_is_still_free():
    scores = score_table(POOL, spread_weights(3, 2), 5.0)
    assert assign(scores, np.zeros(4)).tolist() == [0, 1, 2]
    assert scores.diagonal() == pytest.approx([1.3, 0.989949, 2.1], abs=1e-6)
    assert scores[:, 0] == pytest.approx([1.3, 0.707107, 1.7], abs=1e-6)
    assert assign(scores, np.array([2.0, 0, 1, 0])).tolist() == [3, 1, 2]


def test_assignment_ignores_units_and_repeated_points():
    X, weights = np.arange(5)[:, None] / 5, spread_weights(5, 2)
    for units in (1, 1), (1e6, 1e-3):
        points = points_at(np.multiply(TOY, units), X)
        view = Decomposition.assigned(weights, points.join(points), points, True)
        assert (view.members.X == X).all()
    assert view.around(2, 2).X.ravel().tolist() == [0.2, 0.6]


def test_infeasible_points_do_not_set_the_ideal_point():
    points = Points.from_values(np.eye(3), [(-9, -9, 1), (1, 4, 0), (3, 2, 0)], 2, 1)
    ideal, scale = ideal_and_scale(points, points.take(slice(0)), True)
    assert ideal.tolist() == [1, 2] and scale.tolist() == [2, 2]


@pytest.mark.parametrize(
    "size, variables, objectives, groups", [(100, 2, 2, 33), (300, 12, 3, 23), (66, 5, 3, 11)]
)
def test_monss_splits_the_weights_into_disjoint_groups(size, variables, objectives, groups):
    host = Monss(context_for(variables, objectives), population=size)
    assert len(host.groups) == groups
    assert sorted(np.concatenate(host.groups)) == list(range(size))


def test_an_iteration_of_monss_is_99_moves_and_only_then_changes_the_population():
    context = context_for(2, 2)
    host = Monss(context, population=100)
    host.adopt(points_at(1 + context.rng.random((100, 2)), context.rng.random((100, 2))))
    refiner = GroupSearch(host, context)
    searches = [refiner.plan() for _ in host.groups]
    assert sum(search.options["moves"] for search in searches) == 99
    refiner.tell(points_at([(0, 0)], [(0.5, 0.5)]), searches[0].tag)
    for search in searches:
        assert host.population.F.min() >= 1
        refiner.finish(search.tag, None)
    assert host.population.F.min() == 0


def test_monss_aims_along_the_ray_of_its_start_and_then_along_those_of_its_group():
    context = context_for(2, 2)
    host = Monss(context, population=6)
    # A point on each weight's ray from the ideal point, where PBI is the distance along that ray.
    rays = spread_weights(6, 2)
    F = 1 + rays / np.linalg.norm(rays, axis=1, keepdims=True)
    host.adopt(points_at(F, context.rng.random((6, 2))))
    refiner = GroupSearch(host, context)
    for group in [0, 1, 2], [3, 4, 5]:
        search = refiner.plan()
        values = np.array([goal(F - search.options["ideal"]) for goal in search.options["goals"]])
        own, *later = values.argmin(axis=1)
        assert (F[own] == search.start.f).all() and later == group
        assert values.min(axis=1) == pytest.approx(1)


def test_monss_finds_the_front_by_simplex_moves_alone():
    result = run_inline(bowls(2), 600, ["monss"])
    assert set(result.history.operator) == {"design", "monss"}
    # On the front, the distances to the two centres add up to the distance between them.
    assert np.median(np.sqrt(result.F).sum(axis=1)) < 1.005 * 0.5**0.5
    assert len(result.F) > 100 and result.F.min(axis=0).max() < 0.01


def test_a_differential_child_lies_along_its_mates_difference_and_replaces_at_most_two():
    host = Moead(context_for(2, 2), population=10, neighbours=10, mutation_rate=0, variation="de")
    t = np.linspace(0.4, 0.6, 10)
    host.adopt(points_at(np.column_stack([t, 1 - t]), np.column_stack([t, t + 0.1])))
    children = host.draw(50).X
    assert children[:, 1] - children[:, 0] == pytest.approx(0.1) and np.ptp(children[:, 0]) > 0.2
    host.compete(points_at([[0, 0]], [[0, 0]]), np.array([4]))
    assert (host.population.F == 0).all(axis=1).sum() == 2
