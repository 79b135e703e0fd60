import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import context_for, points_at, run_inline

import problems
from islands import Island
from islands.results.history import table_of
from islands.search.archive.epsilon import EpsilonArchive
from islands.search.hosts.eps_myde import EpsMyde, closeness, offspring
from localsearch import Points


def constrained(*g):
    return Points.from_values(np.zeros((1, 1)), [(0, 0, *g)], 2, len(g))


def test_the_worked_child_and_mating_distance():
    donors = np.array([[(0.2, 0.5, 0.9), (0.6, 0.1, 0.8), (0.4, 0.7, 0.2)]])
    crossed = np.array([[0.1, 0.8, 0.3]]) < 0.7
    assert_allclose(offspring(np.full((1, 3), 0.7), donors, 0.5, crossed), [(0.3, 0.7, 1.2)])
    assert closeness(np.array([(0, 2), (1, 0)])) == pytest.approx(0.559017)


@pytest.mark.parametrize(("repair", "landings"), [("clip", [1]), ("reflect", [0.8, 0.85])])
def test_a_child_beyond_a_bound_is_repaired(repair, landings):
    options = {"crossover_rate": 1, "mutation_rate": 0, "repair": repair}
    host = EpsMyde(context_for(1, 2), population=4, **options)
    host.adopt(points_at([(0, 3), (1, 2), (2, 1), (3, 0)], [[0.7], [0.9], [0.8], [0.2]]))
    children = host.draw(400)
    is_first = host.population.X[children.tags, 0] == 0.7
    # Two of the six orders of its donors give 1.2 and 1.15.
    assert set(children.X[is_first, 0].round(9)) == {0.15, 0.25, 0.45, 0.6, *landings}


@pytest.mark.parametrize(
    ("g", "violation", "share"), [((0.2, 0.3), 0.08, 0.5), ((0.2, 0.8), 0.13, 0)]
)
def test_only_a_nearly_feasible_point_can_beat_a_feasible_one(g, violation, share):
    host = EpsMyde(context_for(1, 2, inequalities=2))
    host.adopt(constrained(4, 10))
    point, feasible = constrained(*g), constrained(-1, -1)
    assert host.rescaled_violation(point) == pytest.approx(violation)
    as_child = np.mean([host.wins(point, feasible) for _ in range(400)])
    as_parent = np.mean([not host.wins(feasible, point) for _ in range(400)])
    assert [as_child, as_parent] == pytest.approx([share, share], rel=0.15)
    assert host.wins(point, constrained(0.1, 5)) and not host.wins(constrained(0.1, 5), point)


def test_late_in_the_run_donors_are_close_members_of_the_archive():
    context = context_for(1, 2)
    host = EpsMyde(context, population=8, crossover_rate=1, mutation_rate=0)
    x = np.array([0.2, 0.21, 0.22, 0.23, 0.7, 0.71, 0.72, 0.73])
    host.adopt(points_at(np.column_stack([x, 1 - x]), x[:, None]))
    assert np.abs(host.draw(100).X - x).min(axis=1).max() > 0.1
    context.progress = 0.2
    assert np.abs(host.draw(100).X - x).min(axis=1).max() < 0.02


def test_the_adaptive_grid_keeps_twice_the_points_of_the_plain_one_on_deb11():
    """Table 7.3 has 99.8 and 46.4."""
    island = Island("eps-myde", population=100, crossover_rate=0.95)
    points = table_of(run_inline(problems.get("deb11"), 7500, [island], workers=1).history).points()
    sizes = []
    for epsilon in (None, np.array([0.9, 6.35]) / 100):
        archive = EpsilonArchive(points.take(slice(0)), epsilon)
        archive.offer(points)
        sizes.append(len(archive))
    assert sizes == pytest.approx([99.8, 46.4], rel=0.15)


@pytest.mark.parametrize(
    "option", [{"repair": "wrap"}, {"elitism": 2}, {"weight": 0}, {"epsilon": [1, 2, 3]}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        run_inline(problems.get("deb11"), 10, [Island("eps-myde", **option)])
