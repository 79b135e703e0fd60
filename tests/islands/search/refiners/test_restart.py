import numpy as np
import pytest
from support import context_for, point_of, points_at

from islands import Island
from islands.search.assembly import assemble

UNITS = np.array([1, 1000])  # unlike, so that one objective's weight cannot pass for the other's


def restart():
    """The front is a line, with `UNITS` for its ranges, and its designs are all next to 0."""
    context = context_for(1, 2)
    context.memory.add(
        points_at(np.linspace((0, 1), (1, 0), 5) * UNITS, np.linspace([0], [0.01], 5))
    )
    return assemble(Island("coordinate+restart"), context)[1]["restart"]


def descent_after(F):
    refiner = restart()
    tag, points = refiner.plan().tag, points_at(F, np.linspace([0.7], [0.9], len(F)))
    refiner.context.memory.add(points)
    refiner.tell(points, tag)
    return refiner.plan()


def test_a_descent_begins_far_from_the_front():
    refiner = restart()
    places = [point_of(refiner.plan()) for _ in range(100)]
    assert np.mean(places) > 2 / 3  # uniform draws would give 0.5, with a standard error of 0.03


def test_a_descent_goes_on_from_its_own_best_point_though_the_front_dominates_it():
    search = descent_after(np.outer([3, 2, 4], UNITS))
    assert (search.start.f == 2 * UNITS).all()


def test_a_descent_lowers_both_objectives_and_weighs_them_in_the_fronts_ranges():
    search = descent_after([2 * UNITS])
    # A fall by one range is worth 1 in the objective that it leans to, and less in the other.
    lesser, greater = sorted(search.options["goal"].merits(search.start.f - np.diag(UNITS)))
    assert greater == pytest.approx(1) and 0.01 <= lesser < 1
