import numpy as np
import pytest
from support import bowls, context_for, points_at, run_inline

from islands.search.hosts.ig_nsga2 import IgNsga2


def test_the_first_population_is_an_orbit_of_the_logistic_map():
    X = IgNsga2(context_for(3, 2)).ask(10)
    assert X[1:] == pytest.approx(4 * X[:-1] * (1 - X[:-1]))


@pytest.mark.parametrize(("least_spread", "share"), [(0.05, 0.1), (0, 0)])
def test_a_collapsed_population_has_a_tenth_of_its_children_perturbed(least_spread, share):
    host = IgNsga2(context_for(2, 2), population=4, mutation_rate=0, least_spread=least_spread)
    host.adopt(points_at(np.ones((4, 2)), np.full((4, 2), 0.5)))
    moves = np.abs(host.draw(1000).X - 0.5).max(axis=1)
    assert (moves > 0).mean() == pytest.approx(share, abs=0.03) and moves.max() <= 0.1


def test_gsa_takes_the_place_of_the_gradient_step():
    for name, step in [("ig-nsga2", "gradient"), ("ig-nsga2+gsa", "gsa")]:
        assert set(run_inline(bowls(), 200, [name]).history.operator) == {
            "design",
            "ig-nsga2",
            step,
        }
