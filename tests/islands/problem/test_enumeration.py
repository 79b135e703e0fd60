from itertools import permutations, product

import numpy as np
import pytest

from islands import Choice, Integer, Parameter, Permutation, Problem, Real
from islands.problem.allowed import Check
from islands.problem.enumeration import Enumeration
from islands.problem.space import Space


def listed(space, rules=None):
    """The function's arguments for each design, and whether those are said to be all."""
    enumeration = Enumeration(Check(space, rules), np.random.default_rng(0))
    return [space.arguments(row) for X in enumeration for row in X], enumeration.is_whole


def test_conditions_permutations_and_a_parameter_are_gone_through_once():
    variables = {
        "order": Permutation(list("abcd"), when={"n": 2}),
        "n": Integer(1, 2),
        "k": 5,
    }
    space = Problem(None, variables, 2, parameter=Parameter("load", [1, 3])).schema.space
    designs = [{"order": list(it), "n": 2, "k": 5} for it in permutations("abcd")]
    expected = product([*designs, {"n": 1, "k": 5}], [1.0, 3.0])
    found, is_whole = listed(space)
    assert is_whole and sorted(map(repr, found)) == sorted(map(repr, expected))


@pytest.mark.parametrize(
    "rule",
    [
        "a + b + c <= 0.3",
        "a * b - k * c >= 4",
        "-a * c == 2 * b + 1",
        "-2 < a - b * c < 0",
        "a + c > 5 or b + c < -2",
        "a >= 1 and a / c + abs(b) <= 1.2",
        "not a + b > 0",
        "1000000000000 + a == 1000000000000 + b",
    ],
)
def test_no_design_that_meets_a_rule_is_ruled_out_early(rule):
    variables = {
        "a": Integer(-3, 3),
        "b": Real(-0.5, 0.5, step=0.1),
        "c": Choice([4, -2, 1]),
        "k": 2,
    }
    problem = Problem(None, variables, 2, rules=rule)
    every = np.array(list(product(range(-3, 4), np.arange(-5, 6) / 10, range(3))))
    expected = [problem.schema.space.arguments(row) for row in every[problem.rules.allow(every)]]
    found, is_whole = listed(problem.schema.space, problem.rules)
    assert is_whole and expected and sorted(map(repr, found)) == sorted(map(repr, expected))


def test_a_rule_on_an_absent_variable_rules_nothing_out():
    problem = Problem(
        None, {"n": Integer(1, 2), "m": Integer(5, 6, when={"n": 2})}, 2, rules="m < 3"
    )
    assert listed(problem.schema.space, problem.rules) == ([({"n": 1},)], True)


def test_a_real_variable_has_an_end_only_where_a_format_gives_it_one():
    found, is_whole = listed(Space({"x": Real(0.5, 20)}, True, forms={"x": [".1g"]}))
    values = [0.5, 0.6, 0.7, 0.8, 0.9, *range(1, 11), 20]
    assert is_whole and [design["x"] for (design,) in found] == values
    assert not listed(Space({"x": Real(0.5, 20)}, True))[1]
