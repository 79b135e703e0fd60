"""MOEA/D-RBF and its surrogate, against worked examples for Zapotecas 2013."""

import moocore
import numpy as np
import pytest
from support import bowls, context_for, evaluated, points_at, run_inline, two_bowls

from islands.search.context import Unsuitable
from islands.search.hosts.moead_rbf.blend import (
    KERNELS,
    Blend,
    Network,
    RbfModel,
    centres_and_widths,
)
from islands.search.hosts.moead_rbf.host import MoeadRbf, selection_lists
from islands.search.hosts.parts.weights import spread_weights

X = np.linspace(0, 1, 6)[:, None]
CENTRES, WIDTHS = np.array([0.1, 0.5, 0.9]), np.full(3, 0.1)
R2, Y = (X - CENTRES) ** 2, X**2


def test_three_networks_and_their_blend():
    networks = [Network.fit(kernel, WIDTHS, R2, Y) for kernel in KERNELS]
    weights = [0.027810, 0.413565, 1.349584, 0.828536, 0.514112, -0.384850]
    weights += [-0.017659, -0.003262, 0.121396]
    assert np.ravel([each.weights for each in networks]) == pytest.approx(weights, abs=1e-6)
    residuals = [np.linalg.norm(each(R2) - Y) for each in networks]
    assert residuals == pytest.approx([0.290293, 0.085590, 0.250498], abs=1e-6)
    blend, at = Blend.of(networks, R2, Y), (0.7 - CENTRES[None]) ** 2
    assert blend.shares.ravel().tolist() == [0, 0.5, 0.5]
    predictions = np.ravel([each(at) for each in (*networks, blend)])
    assert predictions == pytest.approx([0.238616, 0.532883, 0.499281, 0.516082], abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_tuning_the_widths_lowers_the_training_error(kernel):
    network = Network.fit(kernel, WIDTHS, R2, Y)
    tuned = network.tuned(np.random.default_rng(0), R2, Y, 20)
    assert np.linalg.norm(tuned(R2) - Y) < np.linalg.norm(network(R2) - Y)


def test_a_cluster_of_one_point_takes_the_mean_width():
    points = np.array([(0, 0), (6, 8), (20, 0), (22, 0), (50, 50)])
    centres, widths = centres_and_widths(points, [[0, 1], [2, 3], [4]])
    assert centres.tolist() == [[3, 4], [21, 0], [50, 50]] and widths.tolist() == [5, 1, 3]


def test_the_model_follows_offsets_and_units_in_objectives_and_constraints():
    points = np.random.default_rng(0).random((30, 3))
    values = np.array([(*two_bowls(x), *x) for x in points])
    plain, moved = (
        RbfModel(np.random.default_rng(0), points, each, 2, 2)(points)
        for each in (values, 1e3 * values + 1e7)
    )
    assert (moved - 1e7) / 1e3 == pytest.approx(plain, abs=1e-6)
    assert ((plain - values).std(axis=0) < 0.7 * values.std(axis=0)).all()


def test_the_lists_from_which_points_are_chosen():
    lists = selection_lists(spread_weights(300, 2), 10)
    assert lists[:, 0].tolist() == [0, 33, 66, 100, 133, 166, 199, 233, 266, 299]
    ends = [(lists[row].min(), lists[row].max()) for row in (0, 1, 2, 8, 9)]
    assert ends == [(0, 29), (19, 48), (52, 81), (251, 280), (270, 299)]
    assert 300 - len(np.unique(lists)) == 22


def test_even_poor_results_all_enter_a_training_set_of_fixed_size():
    context = context_for(3, 2)
    host = MoeadRbf(context)
    host.adopt(evaluated(two_bowls, context.rng.random((50, 3)), 2))
    chosen = host.draw(10)
    host.compete(points_at(np.full((10, 2), 99), chosen.X), chosen.tags)
    host.draw(1)
    assert len(host.population) == 30 and (host.population.F[:, 0] == 99).sum() == 10


def test_workers_that_ask_before_results_arrive_get_different_points():
    context = context_for(3, 2)
    host = MoeadRbf(context)
    host.adopt(evaluated(two_bowls, context.rng.random((30, 3)), 2))
    assert len(np.unique([host.draw(1).X[0] for _ in range(150)], axis=0)) == 150


def test_beats_plain_moead_on_a_small_budget():
    ours, plain = (run_inline(bowls(6), 140, [name]).F for name in ("moead-rbf", "moead"))
    assert moocore.hypervolume(ours, ref=1.5) > moocore.hypervolume(plain, ref=1.5)


def test_refuses_what_it_cannot_fit():
    with pytest.raises(Unsuitable, match="at most 100 variables, not 101"):
        MoeadRbf(context_for(101, 2))
    with pytest.raises(ValueError, match="training must be at least 8, not 7"):
        MoeadRbf(context_for(3, 2), training=7)
