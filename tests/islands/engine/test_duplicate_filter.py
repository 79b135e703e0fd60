import signal
from itertools import product

import numpy as np
import pytest

import islands
from islands.engine.duplicate_filter import MAY_BE_LEFT, UNDER_WAY, DuplicateFilter
from islands.engine.interrupts import Interrupts
from islands.search.domain import Domain
from islands.search.survey import survey


def filter_of(variables, rules=(), known=(), **more):
    problem, rng = islands.Problem(None, variables, 2, rules=rules), np.random.default_rng(0)
    space = problem.schema.space
    domain = Domain(space, problem.rules) if rules else None
    if domain:
        survey(domain, rng, space.to_unit(np.reshape(known, (-1, space.width))))
    return DuplicateFilter(space, rng, domain, **more)


def drained(duplicate_filter, most=2000):
    """All that the duplicate filter hands out for one proposal, made again and again."""
    found = []
    while not duplicate_filter.exhausted and len(found) < most:
        found += duplicate_filter.admit(np.zeros((100, duplicate_filter.check.space.width)))[
            0
        ].tolist()
    return sorted(found)


def test_the_first_of_equal_proposals_stays_and_the_others_move_nearby():
    duplicate_filter = filter_of([(0, 10)] * 3)
    X, keys, *_ = duplicate_filter.admit(np.full((20, 3), 0.5))
    assert X[0].tolist() == [5, 5, 5]
    assert len(np.unique(X, axis=0)) == 20
    assert np.abs(X - 5).max() < 2.5
    assert keys == duplicate_filter.keys(X)


@pytest.mark.parametrize("batch", [1, 7, 1000])
def test_a_finite_space_is_handed_out_exactly_once_whatever_is_proposed(batch):
    duplicate_filter = filter_of(
        {"a": islands.Integer(1, 40), "b": islands.Choice(["x", "y", "z"])}
    )
    X = np.concatenate([duplicate_filter.admit(np.zeros((batch, 2)))[0] for _ in range(130)])
    assert sorted(X.tolist()) == [[a, b] for a in range(1, 41) for b in range(3)]
    assert duplicate_filter.exhausted


def test_a_design_is_new_then_under_way_then_in_its_row():
    duplicate_filter, unit = filter_of([(0, 1)]), np.array([[0.25], [0.75]])
    assert duplicate_filter.row_of(duplicate_filter.keys(unit)[1]) is None
    _, keys, *_ = duplicate_filter.admit(unit)
    assert duplicate_filter.row_of(keys[1]) == UNDER_WAY
    duplicate_filter.settle(keys)
    assert duplicate_filter.row_of(keys[1]) == 1


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (islands.Integer(10, 52, step=5), range(10, 51, 5)),
        (islands.Real(0.5, 1.5, step=0.1), [n / 10 for n in range(5, 16)]),
        (islands.Real(-1, 0, step=0.3), [-1, -0.7, -0.4, -0.1]),
        (islands.Real(0.25, 100, log=True, step=0.25), [n / 4 for n in range(1, 401)]),
        (islands.Integer(1, 900, log=True), range(1, 901)),
        (islands.Real(0.7, 0.7), [0.7]),
    ],
)
def test_every_step_is_handed_out_and_nothing_else(variable, values):
    duplicate_filter = filter_of({"x": variable, "size": islands.Choice([8, 2])})
    assert drained(duplicate_filter) == [list(pair) for pair in product(values, range(2))]
    assert duplicate_filter.stop_reason == "exhausted"


@pytest.mark.parametrize("is_log", [False, True])
def test_measured_designs_off_the_steps_or_past_a_bound_use_up_no_allowed_one(is_log):
    duplicate_filter = filter_of({"x": islands.Real(1, 4, log=is_log, step=1)})
    duplicate_filter.claim(
        duplicate_filter.keys(np.array([[0.4], [1.02], [2.0], [4.02], [9.0], [10.0]]))
    )
    assert drained(duplicate_filter) == [[1], [3], [4]]


def test_a_proposal_that_is_no_number_still_gives_an_allowed_design():
    duplicate_filter = filter_of({"x": (1, 2), "size": islands.Choice([8, 2])})
    X, *_ = duplicate_filter.admit(np.array([[np.nan, np.nan], [np.inf, -np.inf]]))
    assert len(X) == 2 and set(X[:, 1]) <= {0, 1} and all(1 <= x <= 2 for x in X[:, 0])


def test_a_real_variable_that_chance_hardly_meets_keeps_a_space_open():
    duplicate_filter = filter_of(
        {"n": islands.Integer(1, 20_000), "x": islands.Real(0, 1, when={"n": 7})}
    )
    duplicate_filter.claim(
        duplicate_filter.keys(np.column_stack([np.arange(1, 20_001), np.full(20_000, np.nan)]))
    )
    X, *_ = duplicate_filter.admit(np.ones((10, 2)))
    assert X[:, 0].tolist() == [7] * 10 and not duplicate_filter.exhausted


def test_few_allowed_designs_in_a_vast_space_are_proved_to_be_all():
    parts = {f"p{i}": islands.Integer(0, 1) for i in range(30)}
    duplicate_filter = filter_of(parts, rules=[" + ".join(parts) + " <= 2"])
    assert (len(drained(duplicate_filter)), duplicate_filter.stop_reason) == (
        1 + 30 + 435,
        "exhausted",
    )


def test_where_a_rule_is_a_function_they_are_found_but_not_said_to_be_all(monkeypatch):
    monkeypatch.setattr("islands.problem.enumeration.MOST_REFUSED", 1000)
    notes, parts = [], [islands.Integer(0, 1)] * 24
    duplicate_filter = filter_of(
        parts, rules=[lambda x: x.sum() <= 1], known=[0] * 24, note=notes.append
    )
    assert (len(drained(duplicate_filter)), duplicate_filter.stop_reason, notes) == (
        25,
        "none_found",
        [MAY_BE_LEFT],
    )


def test_a_speck_of_allowed_reals_does_not_run_out():
    duplicate_filter = filter_of(
        [(0, 1)] * 2, [lambda x: abs(x - 0.3).max() < 1e-4], known=[0.3, 0.3]
    )
    X = np.array(drained(duplicate_filter, 500))
    assert len(np.unique(X, axis=0)) == 500 and np.abs(X - 0.3).max() < 1e-4


def test_what_an_equality_forgives_makes_no_further_designs():
    duplicate_filter = filter_of(
        {"water": (0, 10), "tablets": islands.Integer(0, 5)}, ["water + tablets == 10"]
    )
    assert np.array(drained(duplicate_filter, 50)) == pytest.approx(
        np.array([[5 + n, 5 - n] for n in range(6)])
    )


def test_a_signal_ends_the_hunt_for_a_new_design():
    asked = []

    def at_most_one(x):
        asked.append(x)
        if len(asked) == signal_at:
            signal.raise_signal(signal.SIGTERM)
        return x.sum() <= 1

    signal_at = None
    duplicate_filter = filter_of([islands.Integer(0, 1)] * 22, [at_most_one], known=[0] * 22)
    duplicate_filter.claim(duplicate_filter.keys(np.eye(23, 22)))
    signal_at = len(asked) + 50_000
    with Interrupts():
        admission = duplicate_filter.admit(np.zeros((1, 22)))
    assert not len(admission.X) and not duplicate_filter.exhausted
    assert signal_at <= len(asked) < signal_at + 10_000  # of four million
