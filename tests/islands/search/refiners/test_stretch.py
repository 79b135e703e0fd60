import numpy as np
import pytest
from support import context_for, point_of, points_at, run_inline

import islands
from islands.search.assembly import assemble
from islands.search.context import Context, Description
from islands.search.refiners import stretch

PROFILE = 0.45 + 0.3 * np.sin(np.linspace(0, 5, 60))


def error_of(name, target):
    problem = islands.Problem(lambda x: ((x - target) ** 2).mean(), [(0, 1)] * 60, 1)
    return run_inline(problem, 500, name).F[0, 0]


def test_it_finds_a_smooth_profile_and_does_little_harm_where_the_order_means_nothing():
    assert error_of("coordinate+stretch", PROFILE) < error_of("coordinate", PROFILE) / 3
    shuffled = np.random.default_rng(0).permutation(PROFILE)
    assert error_of("coordinate+stretch", shuffled) < 1.5 * error_of("coordinate", shuffled)


@pytest.mark.parametrize("move", [stretch.levelled, stretch.smoothed, stretch.tilted])
def test_only_a_shift_changes_the_sum(move):
    values = np.array([0.1, 0.9, 0.2, 0.8, 0.4])
    moved = move(values, np.random.default_rng(0))
    assert moved.sum() == pytest.approx(2.4) and not np.allclose(moved, values)


@pytest.mark.parametrize("move", [stretch.levelled, stretch.smoothed])
def test_levelling_and_smoothing_lower_the_peaks_and_raise_the_troughs(move):
    values = np.array([0.1, 0.9, 0.2, 0.8, 0.4])
    assert np.sign(move(values, np.random.default_rng(0)) - values).tolist() == [1, -1, 1, -1, 1]


def stretch_on_a_front_with_a_knee():
    context = context_for(6, 2)
    F = [(0, 1), (0.1, 0.9), (0.2, 0.2), (0.9, 0.1), (1, 0)]
    context.memory.add(points_at(F, context.rng.random((5, 6))))
    return assemble(islands.Island("coordinate+stretch"), context)[1]["stretch"]


def test_it_starts_from_the_point_that_is_furthest_ahead():
    refiner = stretch_on_a_front_with_a_knee()
    is_kept = refiner.context.memory.points.X == point_of(refiner.plan())
    assert is_kept.any(axis=1).tolist() == [False, False, True, False, False]


def test_it_leaves_choices_alone():
    description = Description(np.array([0, 6, 0]), np.array([False, True, False]), 2)
    context = Context(description, np.random.default_rng(0))
    context.memory.add(points_at([[1, 1]], [[0.2, 0.75, 0.6]]))
    _, refiners = assemble(islands.Island("coordinate+stretch"), context)
    searches = [refiners["stretch"].plan() for _ in range(20)]
    X = np.vstack([point_of(search) for search in searches if search])
    assert (X[:, 1] == 0.75).all() and np.ptp(X[:, [0, 2]], axis=0).min() > 0.1
