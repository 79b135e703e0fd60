"""Where `model` and `trend` start, and what they ask of their search."""

import numpy as np
import pytest
from support import context_for, evaluated, points_at

from islands import Island
from islands.search.assembly import assemble

UNITS = np.array([1, 1000])  # unlike, so that one objective's scale cannot pass for the other's
LINE = np.linspace((0, 1), (1, 0), 5) * UNITS


@pytest.fixture(params=["model", "trend"])
def name(request):
    return request.param


def refiner_knowing(name, points):
    context = context_for(1, 2, inequalities=points.G.shape[1])
    context.memory.add(points)
    return assemble(Island(f"coordinate+{name}"), context)[1][name]


def search_on(name, F):
    return refiner_knowing(name, points_at(F, np.linspace([0], [1], len(F)))).plan


def test_a_search_at_an_end_pushes_that_end_outwards(name, monkeypatch):
    monkeypatch.setattr("islands.search.refiners.model.ENDS", 1)
    plan, pushed = search_on(name, LINE), set()
    beyond = np.array([(-0.1, 1.1), (1.1, -0.1)]) * UNITS
    for search in (plan() for _ in range(8)):
        is_least = search.start.f == 0
        assert ((search.options["goal"].merits(beyond) > 0) == is_least).all()
        pushed.add(is_least.argmax())
    assert pushed == {0, 1}


def test_other_searches_seek_hypervolume_in_the_fronts_ranges(name, monkeypatch):
    monkeypatch.setattr("islands.search.refiners.model.ENDS", 0)
    goal = search_on(name, LINE)().options["goal"]
    # Its box up to the two neighbours, less that of the middle point, which it dominates.
    assert goal.merits(np.array([(0.4, 0.3)]) * UNITS) == pytest.approx(0.35 * 0.45 - 0.25**2)


def test_the_point_that_is_furthest_ahead_leads(name, monkeypatch):
    monkeypatch.setattr("islands.search.refiners.model.ENDS", 0)
    F = [(0, 1), (0.1, 0.9), (0.2, 0.2), (0.9, 0.1), (1, 0)]
    assert search_on(name, F)().start.f.tolist() == [0.2, 0.2]


def test_while_nothing_is_feasible_even_far_worse_objectives_are_a_gain(name):
    points = evaluated(lambda x: (x[0], 1 - x[0], 1 + x[0]), np.linspace([0], [1], 5), 2, 1)
    goal = refiner_knowing(name, points).plan().options["goal"]
    assert goal.merits(np.array([(50.0, 50.0)])) > 0


def test_a_trend_sees_as_many_points_as_a_model_but_over_a_wider_range():
    X = np.linspace([0], [1], 501)
    points = points_at(np.hstack([X, X]), X)
    near, wide = (refiner_knowing(n, points).neighbours(X[250]).X for n in ("model", "trend"))
    assert len(wide) == len(near) and np.ptp(wide) > np.ptp(near)
