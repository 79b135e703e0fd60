import numpy as np
import pytest
from scipy.stats import spearmanr
from support import context_for, evaluated

from islands.search.hosts.eda import EstimationOfDistribution, lags


@pytest.mark.parametrize("objectives", [2, 3, 6])
@pytest.mark.parametrize("power", [1, 2], ids=["flat", "spherical"])
def test_lags_follow_the_distance_behind_a_front(objectives, power):
    rng = np.random.default_rng(0)
    front, distances = rng.dirichlet(np.ones(objectives), 200) ** (1 / power), rng.random(200) / 2
    assert spearmanr(lags(front * (1 + distances[:, None])), distances)[0] > 0.9


def test_children_spread_along_the_front_and_gather_where_the_elite_agrees():
    def arc(x):
        radius = 1 + 5 * np.sum((x[1:] - 0.3) ** 2)
        return radius * np.cos(x[0] * np.pi / 2), radius * np.sin(x[0] * np.pi / 2)

    context = context_for(4, 2)
    points = evaluated(arc, context.rng.random((250, 4)), 2)
    context.memory.add(points)
    (host := EstimationOfDistribution(context)).adopt(points)
    X = host.draw(300).X
    assert X[:, 0].std() > 0.2
    assert X[:, 1:].mean(axis=0) == pytest.approx(0.3, abs=0.08)
    assert X[:, 1:].std(axis=0).max() < 0.15
