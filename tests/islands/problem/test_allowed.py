import numpy as np
import pytest

from islands import Choice, Integer, Parameter, Permutation, Problem, Real
from islands.problem.allowed import Check
from islands.problem.space import Space

NAN = np.nan
VARIABLES = {
    "width": Integer(10, 52, step=5),
    "gauge": Real(0.5, 1.5, step=0.1),
    "rate": Real(0.001, 10, log=True),
    "mesh": 40,
    "kind": Choice(["plain", "ribbed"]),
    "ribs": Integer(1, 9, log=True, when={"kind": "ribbed"}),
    "order": Permutation(3),
}
SOUND = {
    "width": [15],
    "gauge": [0.7],
    "rate": [10],
    "kind": [1],
    "ribs": [9],
    "order": [2, 0, 1],
    "load": [1],
}


def check_of(variables, **more):
    problem = Problem(None, variables, 2, **more)
    return Check(problem.schema.space, problem.rules)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"width": [55]}, "width is 55, which is outside its bounds, 10 to 52"),
        ({"width": [52]}, "width is 52, which is not on its steps of 5 from 10"),
        ({"width": [np.inf]}, "width is inf, which is outside its bounds, 10 to 52"),
        ({"gauge": [0.75]}, "gauge is 0.75, which is not on its steps of 0.1 from 0.5"),
        ({"rate": [0]}, "rate is 0, which is outside its bounds, 0.001 to 10.0"),
        ({"rate": [NAN]}, "rate has no value"),
        ({"kind": [2]}, "kind is none of its options"),
        ({"kind": [0.5]}, "kind is none of its options"),
        ({"kind": [0]}, "ribs has a value, though its condition is not met"),
        ({"ribs": [NAN]}, "ribs has no value"),
        ({"ribs": [2.5]}, "ribs is 2.5, which is not on its steps of 1 from 1"),
        ({"order": [0, 1, 1]}, "order does not have each of its items once"),
        ({"load": [2]}, "load is none of its values"),
        ({"width": [50], "gauge": [1.5]}, "the design breaks the rule 'width * gauge <= 60'"),
    ],
)
def test_a_fault_is_found_and_named_and_its_neighbours_pass(change, fault):
    check = check_of(VARIABLES, rules="width * gauge <= 60", parameter=Parameter("load", [1, 2]))
    designs = SOUND, SOUND | change, SOUND | {"kind": [0], "ribs": [NAN]}
    X = np.array([np.concatenate(list(design.values())) for design in designs], float)
    assert check.allows(X).tolist() == [True, False, True]
    assert check.faults(X) == [None, fault, None]
    check.require(X[[0, 2]])
    with pytest.raises(ValueError) as refusal:
        check.require(X)
    assert str(refusal.value) == fault


def test_a_value_must_be_one_that_the_programs_format_writes():
    check = Check(Space({"x": Real(0.004, 1)}, True, forms={"x": [".2f"]}))
    assert check.faults(np.array([[0.25], [0.255]])) == [
        None,
        "x is 0.255, which has more digits than its format writes",
    ]


def test_a_rule_function_sees_no_design_that_does_not_exist():
    seen = []
    check = check_of({"n": Integer(1, 3)}, rules=lambda design: seen.append(design) or True)
    assert check.allows(np.array([[7.0], [2.0]])).tolist() == [False, True]
    assert check.allows(np.array([[7.0]])).tolist() == [False]
    assert seen == [{"n": 2}]


def test_every_point_of_the_unit_box_stands_for_a_design_that_passes():
    rng = np.random.default_rng(0)
    for _ in range(400):
        scale = 10.0 ** rng.integers(-12, 12)
        low, step = rng.choice([1, 0.1, 1 / 3, 1e5 + 0.7, rng.random()], 2) * scale
        high = low + step * rng.choice([1, 3, 7.5, 1000, 1e6 / 7])
        first, stride = rng.integers(1, 50, 2).tolist()
        is_log = bool(rng.integers(2))
        variables = {
            "stepped": Real(low, high, is_log, step),
            "below": Real(-high, -low, step=step),
            "free": Real(low, high, is_log),
            "whole": Integer(first, first + stride + int(rng.integers(99)), is_log, stride),
        }
        check = check_of(variables)
        unit = np.concatenate([rng.random((50, 4)), np.zeros((1, 4)), np.ones((1, 4))])
        assert not any(check.faults(check.space.from_unit(unit))), variables
