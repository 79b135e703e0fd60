"""Regions of failure, against functions that fail where a test says."""

import numpy as np
import pytest
from written_runs import enter, open_record

import islands
from islands.analysis.failing import where_it_fails


def regions(X, fails, variables=None, **problem):
    record = open_record(1, variables or [(0, 1)] * X.shape[1], **problem)
    enter(record, np.ones(((~fails).sum(), 1)), X[~fails])
    enter(record, np.full((fails.sum(), 1), np.nan), X[fails], failure=("error", "no"))
    found = where_it_fails(record.history).regions
    return [{(cut.variable, cut.test): cut.value for cut in region.cuts} for region in found]


def test_a_band_and_a_separate_corner_are_both_found_among_idle_variables():
    X = np.random.default_rng(0).random((1000, 8))
    fails = (abs(X[:, 1] - 0.5) < 0.1) | ((X[:, 4] > 0.7) & (X[:, 6] < 0.3))
    assert regions(X, fails) == [
        pytest.approx({("x2", ">"): 0.4, ("x2", "≤"): 0.6}, abs=0.02),
        pytest.approx({("x5", ">"): 0.7, ("x7", "≤"): 0.3}, abs=0.02),
    ]


def test_failures_at_random_get_no_region():
    rng = np.random.default_rng(0)
    found = [regions(rng.random((150, 5)), rng.random(150) < 0.15) for _ in range(20)]
    assert sum(map(bool, found)) <= 1


def test_a_region_can_hold_an_option_a_conditional_choice_of_numbers_and_the_parameter():
    bolts = islands.Choice([12, 4, 8], when={"joint": ["bolted", "both"]})
    variables = {"joint": islands.Choice(["glued", "bolted", "both"]), "bolts": bolts}
    X = np.random.default_rng(0).integers(3, size=(400, 3)).astype(float)
    X[X[:, 0] == 0, 1] = np.nan
    fails = (X[:, 0] == 1) & (X[:, 1] == 0) & (X[:, 2] > 0)
    assert regions(X, fails, variables, parameter=islands.Parameter("wind", [5, 15, 20])) == [
        {("joint", "is"): 1, ("bolts", ">"): 10, ("wind", ">"): 10}
    ]
