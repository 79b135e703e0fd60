import numpy as np
import pytest

from islands.search.memory import Memory
from islands.search.penalties import are_penalties
from localsearch import Points
from tests.support import bowls, points_at, run_inline, two_bowls


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([1, 1e10, 3], [1]),
        ([1e10, 1e10 + 7, -2, 1e10, 5, np.nan], [0, 1, 3]),
        ([1, 2, np.finfo(float).max], [2]),
        ([1, 1e3, 1e6, 1e9], []),  # a range that spans decades
        ([1, 2, 1.1e6, 1.2e6], []),  # a costly option
        ([0, 1e6, 0], []),  # two levels
        ([1e-15, 1e-14, 0.5], []),  # an error that has nearly vanished
        ([-1e10, 1, 2], []),
        ([-1e10, 1, 1e10], []),
    ],
)
def test_only_a_value_far_above_all_others_is_a_penalty(column, expected):
    assert np.flatnonzero(are_penalties(np.array(column, float)[:, None])).tolist() == expected


def test_a_penalty_that_came_first_leaves_the_front_once_it_shows():
    memory = Memory(Points.empty(1, 2), np.zeros(1, bool))
    for x, f in enumerate([(0, 1e10), (1, 2), (2, 1)]):
        memory.add(points_at([f], [[x]]))
    assert memory.points.failed.tolist() == [True, False, False]
    assert memory.front.points.F.tolist() == [[1, 2], [2, 1]]


def test_a_penalty_is_avoided_as_a_failure_is_and_is_pointed_out():
    def run(bad):
        problem = bowls(function=lambda x: (bad, bad) if x[0] - x[1] > 0.2 else two_bowls(x))
        return run_inline(problem, 40, "eda+bayes", workers=1)

    penalised, failing = run(1e10), run(np.nan)
    reference = [1, 1]
    assert penalised.hypervolume(reference) > 0.98 * failing.hypervolume(reference)
    assert sum("1e+10" in note and "looks like a failure" in note for note in penalised.notes) == 1
