"""SNS and PMOEA/D. Expected values are worked from Sosa 2017, chapter 5."""

import numpy as np
import pytest
from support import bowls, points_at, run_inline

import problems
from islands.search.context import Context, Description, Unsuitable
from islands.search.hosts.parts.weights import spread_weights
from islands.search.hosts.pmoead import Pmoead, global_neighbourhoods
from islands.search.hosts.sns import Sns


def family_context(variables, values):
    levels = np.array([0] * variables + [values])
    description = Description(
        levels, np.zeros(len(levels), bool), 2, parameter_values=tuple(range(values))
    )
    return Context(description, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["sns", "pmoead"])
def test_a_problem_without_a_parameter_is_refused(name):
    with pytest.raises(Unsuitable, match="has no parameter"):
        run_inline(bowls(), 50, [name])


def test_sns_archives_a_point_unless_its_own_value_has_a_better_or_a_close_one():
    pmop1, host = problems.get("pmop1"), Sns(family_context(2, 2), spacing=0.05)
    for x, value in [
        ((0, 0), 1),
        ((-0.5, 0), 1),
        ((0.5, -0.5), 1),
        ((0.01, 0.01), 1),
        ((-0.5, 0), 0),
    ]:
        host.adopt(points_at(pmop1.evaluate(x, value), [(0, 0, 0.25 + value / 2)]))
    assert host.population.F.tolist() == [[2, 2], [3.25, 1.25], [6.0625, 1.25]]
    host.adopt(points_at([(1.99, 1.99)], [(0, 0, 0.75)]))
    assert host.population.F.tolist() == [[3.25, 1.25], [6.0625, 1.25], [1.99, 1.99]]


def test_sns_thins_a_full_archive_to_a_spread():
    host = Sns(family_context(1, 1), population=3, spacing=1e-3)
    host.adopt(points_at([(f, 1 - f) for f in (0, 0.1, 1, 0.5)], np.full((4, 2), 0.5)))
    assert sorted(host.population.F[:, 0]) == [0, 0.5, 1]


def test_sns_steps_within_its_radius_and_its_reach():
    host = Sns(family_context(1, 5), radius=0.05)
    X = [(0.1 + 0.2 * value, 0.1 + 0.2 * value) for value in range(5)]
    host.adopt(points_at(np.ones((5, 2)), X))
    steps = host.draw(200).X - np.tile(X, (40, 1))
    assert 0.04 < np.abs(steps[:, 0]).max() <= 0.05
    assert set(steps[:, 1].round(6)) == {-0.2, 0, 0.2}


def test_pmoead_mates_with_adjacent_weights_and_adjacent_values():
    mates = global_neighbourhoods(spread_weights(5, 2), 3, 4)
    assert set(mates[7]) == {6, 8, 2, 12}


def test_pmoead_adds_half_the_difference_of_two_mates():
    host = Pmoead(family_context(3, 3), population=1, mating_rate=1, mutation="ball")
    X = [(0.16, 0.5, 0.5, 1 / 6), (0.5, 0.7, 0.1, 3 / 6), (0.32, 0.7, 0.1, 5 / 6)]
    host.adopt(points_at(np.ones((3, 2)), X))
    children = host.draw(90).X[::3].round(9).tolist()
    plain = [children.count([x, 0.5, 0.5, round(1 / 6, 9)]) for x in (0.25, 0.07)]
    assert min(plain) > 3 and sum(plain) < 30


def test_pmoead_replaces_by_each_neighbours_own_weight_and_only_within_a_value():
    host = Pmoead(family_context(1, 2), population=11, normalise=False)
    for last in (0.25, 0.75):
        host.adopt(points_at([(0.81, 0.1)] * 11, [(0.5, last)] * 11))
        host.adopt(points_at([(0, 9), (9, 0)], [(0.5, last)] * 2))
    host.compete(points_at([(0.25, 0.5)], [(0.25, 0.25)]), np.array([5]))
    is_child = host.population.X[:, 0] == 0.25
    weights = spread_weights(11, 2)[:, 0].round(1).tolist()
    assert is_child[weights.index(0.5)] and not is_child[weights.index(0.1)]
    assert not is_child[11:].any()
