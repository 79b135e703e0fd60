"""Expected values are worked from Sosa 2017, §3.2."""

import numpy as np
import pytest

import problems
from localsearch import Evaluator, Points
from localsearch.hvds import alignment, direction, hvds, local_reference

pytestmark = pytest.mark.filterwarnings("error")
MOP1, MOP3 = problems.get("mop1"), problems.get("mop3")


def exact(problem):
    return Evaluator(problem.evaluate, len(problem.schema.objectives), jacobian=problem.jacobian)


@pytest.mark.parametrize(
    "problem, x, eta, region, step, length",
    [
        (MOP1, (3, -1), 0.853553, 1, (-0.853553, 0.353553), 1),
        (MOP1, (1, -0.5), 0.378732, 2, (-5.416667, 5.916667), 0.25),
        (MOP1, (0.5, 0.5), 0, 3, (-3.583333, -3.583333), 0.25),
        (MOP3, (2, 2, 2), 25 / 27, 1, [-10 / 3] * 3, 0.5),
        (MOP3, (0.5, 0.3, 0.2), 0, 3, (-0.739630, -0.010741, 0.750370), 0.25),
    ],
)
def test_each_region_makes_its_move(problem, x, eta, region, step, length):
    evaluate, reference = exact(problem), np.full(len(x), 20 if problem is MOP1 else 3)
    start, J = evaluate(x), problem.jacobian(x)
    assert alignment(J) == pytest.approx(eta, abs=1e-6)
    assert direction(J, reference - start.f, 0.2, 0.4) == (region, pytest.approx(step, abs=1e-6))
    moved = hvds(start, None, evaluate, 20, reference=reference, iterations=1)
    assert moved.x == pytest.approx(x + length * np.array(step), abs=1e-6)


def test_alignment_between_the_regions_with_three_objectives():
    assert alignment(MOP3.jacobian([0.6] * 3)) == pytest.approx(8 / 33)


def test_the_local_reference_falls_back_on_the_global_one():
    front = np.array([(1, 5, 3), (3, 2, 4), (4, 4, 1)])
    assert local_reference(np.array([2, 3, 4.5]), front, np.full(3, 9)).tolist() == [3, 4, 9]


def test_from_afar_it_ends_midway_between_symmetric_neighbours():
    evaluate = Evaluator(MOP1.evaluate, 2)
    neighbours = Points.of([evaluate(x) for x in [(-0.8, -0.8), (0.8, 0.8)]])
    found = hvds(evaluate([3, -2]), neighbours, evaluate, 500)
    assert np.abs(found.x).max() < 0.45 and abs(found.x.sum()) < 0.05


def test_it_keeps_to_its_allowance_and_to_the_constraints():
    evaluate = Evaluator(lambda x: (*MOP1.evaluate(x)[0], 2 - x[0]), 2, 1)
    start = evaluate([3, -2])
    found = hvds(start, None, evaluate, 12)
    assert evaluate.calls <= 13 and found.feasible and found.dominates(start)


@pytest.mark.parametrize("function", [lambda x: (1, x[0]), lambda x: (np.nan if x[0] else 1, 1)])
def test_without_usable_gradients_it_stays(function):
    evaluate = Evaluator(function, 2)
    start = evaluate([0.0])
    assert hvds(start, None, evaluate, 20) is start
