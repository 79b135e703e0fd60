import numpy as np
import pytest
from support import context_for, points_at, run_inline

import islands
from islands.search.assembly import assemble


def two_valleys(x):
    """The deeper one needs the first variable high, and then other values of all the rest."""
    if x[0] < 0.6:
        return 1 + (x[0] - 0.2) ** 2 + ((x[1:] - 0.3) ** 2).sum()
    return 0.7 + 6 * ((x[1:] - 0.65) ** 2).sum()


def test_it_leads_out_of_a_valley_that_no_single_variable_can_leave():
    settled = np.random.default_rng(0).normal([0.2] + [0.3] * 4, 0.02, (40, 5))
    problem = islands.Problem(two_valleys, [(0, 1)] * 5, 1)
    initial = settled, [[two_valleys(x)] for x in settled]

    def least(name, seed):
        return run_inline(problem, 400, name, initial=initial, seed=seed).F[0, 0]

    def escapes(name):
        return sum(least(name, seed) < 0.72 for seed in range(5))

    assert escapes("coordinate+model+rivals") >= escapes("coordinate+model") + 2


def test_the_closest_rival_descends_on_both_objectives_alike_in_its_own_band(monkeypatch):
    monkeypatch.setattr("islands.search.refiners.rivals.CONTESTS", (1, 1))
    monkeypatch.setattr("islands.search.refiners.rivals.GRAFTS", 0)
    context, units = context_for(1, 2), np.array([1, 1000])
    front = [(0, 1), (0.2, 0.7), (0.4, 0.4), (0.7, 0.2), (1, 0)]
    F = np.array([*front, (0.41, 0.41), (3, 3), (5, 5)]) * units
    context.memory.add(points_at(F, np.c_[[0.4, 0.45, 0.5, 0.55, 0.6, 0.1, 0.2, 0.9]]))
    refiner = assemble(islands.Island("coordinate+rivals"), context)[1]["rivals"]
    refiner.plan()  # a band's first turn goes to the best design, moved into it
    search = refiner.plan()
    lower, upper = search.options["within"]
    assert lower < search.start.x == 0.1 < upper <= 1 / 3
    # A fall by the front's range is worth as much in either objective.
    assert search.options["goal"].merits(search.start.f - np.diag(units)) == pytest.approx([1, 1])
