import numpy as np
import pytest
from support import run_inline, two_bowls

import islands
from islands import Choice, Integer, Problem, Real
from islands.search.portfolio import DEFAULT

IN_ORDER = " <= ".join(f"x{i}" for i in range(1, 11))  # one design in 3,628,800


def calls_under(rules, variables, budget=60, algorithms=DEFAULT, **options):
    calls = []

    def function(x):
        calls.append(x)
        numbers = [it for it in x.values() if not isinstance(it, str)] if isinstance(x, dict) else x
        return two_bowls(np.array(numbers))

    run_inline(Problem(function, variables, 2, rules=rules), budget, algorithms, **options)
    return calls


@pytest.mark.parametrize(
    ("rules", "count", "holds"),
    [
        ([IN_ORDER], 10, lambda X: np.diff(X) >= 0),
        ([lambda x: x[:-1] - x[1:]], 10, lambda X: np.diff(X) >= 0),
        ([lambda x: (x[:-1] - x[1:]).max()], 10, lambda X: np.diff(X) >= 0),
        (
            ["x1 + x2 + x3 == 1", "x1 >= 2 * x2"],
            3,
            lambda X: [abs(X.sum(1) - 1) < 1e-9, X[:, 0] >= 2 * X[:, 1]],
        ),
        (["hypot(x1 - 0.9, x2 - 0.1) < 0.0005"], 2, lambda X: np.hypot(*(X - [0.9, 0.1]).T) < 5e-4),
        (["x1**2 + x2**2 == 0.5"], 2, lambda X: abs((X**2).sum(1) - 0.5) < 1e-9),
        (["x1 < 0.01 or x1 > 0.99"], 2, lambda X: abs(X[:, 0] - 0.5) > 0.49),
        ([lambda x: bool(min(x) > 0.9)], 4, lambda X: X > 0.9),
        (["sqrt(x1 - 0.5) >= 0"], 1, lambda X: X >= 0.5),
    ],
)
@pytest.mark.slow
def test_no_call_breaks_a_rule_and_none_is_repeated(rules, count, holds):
    X = np.array(calls_under(rules, [(0, 1)] * count))
    assert len(np.unique(X, axis=0)) == 60 and np.all(holds(X))
    X = np.array(calls_under(rules, [(0, 1)] * count, 10, None))  # by the islands for small budgets
    assert len(np.unique(X, axis=0)) == 10 and np.all(holds(X))


def test_the_start_fills_a_mixtures_triangle_and_not_only_its_edges():
    start = np.array(calls_under(["x1 + x2 + x3 == 1"], [(0, 1)] * 3, 64, "nsga2", workers=64))
    # Each share of a uniform mixture of three has the variance 1/18.
    assert start.min() > 0 and start.var(axis=0) == pytest.approx([1 / 18] * 3, rel=0.45)


@pytest.mark.slow
def test_whole_and_stepped_mixtures_add_up_and_run_out():
    tenths = {name: Real(0, 1, step=0.1) for name in "abc"}
    designs = calls_under(["a + b + c == 1", "a + b <= 0.3"], tenths)
    expected = [(a / 10, b / 10, (10 - a - b) / 10) for a in range(4) for b in range(4 - a)]
    assert sorted(tuple(it.values()) for it in designs) == expected
    wholes = {name: Integer(0, 1000) for name in "abcd"}
    assert all(sum(it.values()) == 777 for it in calls_under(["a + b + c + d == 777"], wholes))


@pytest.mark.slow
def test_rules_know_options_constants_and_absent_variables():
    variables = {
        "kind": Choice(["plate", "truss"]),
        "bars": Integer(1, 9, when={"kind": "truss"}),
        "width": (0, 10),
        "most": 12,
    }
    rules = ["bars * width <= most", "kind == 'truss' or width > 5", "default(bars, 0) + width < 9"]
    designs = calls_under(rules, variables)
    assert {it["kind"] for it in designs} == {"plate", "truss"}
    for it in designs:
        assert it["bars"] * it["width"] <= 12 if "bars" in it else 5 < it["width"] < 9
    for rule, message in {
        "bars + width <= 9": r"Write default\(bars, 0\)",
        "kind == 'trus'": "did you mean 'truss'",
        "width - 3": "compares nothing",
        "kind * 2 > 1": "arithmetic on text",
    }.items():
        with pytest.raises(ValueError, match=message):
            Problem(None, variables, 2, rules=[rule])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["x1 > 0.5", "x1 + x2 > 3"], "nothing met 'x1 \\+ x2 > 3'"),
        (["x1 + x2 == 1", "x1 + x2 == 1.1"], "allow no design"),
        ([lambda x: None], "return True for an allowed design"),
    ],
)
def test_rules_that_nothing_meets_are_reported_before_any_call(rules, message, tmp_path):
    problem = Problem(pytest.fail, [(0, 1)] * 2, 2, rules=rules)
    with pytest.raises((TypeError, ValueError), match=message):
        run_inline(problem, 10, run_dir=tmp_path)
    assert run_inline(Problem(two_bowls, [(0, 1)] * 2, 2), 5, run_dir=tmp_path).evaluations == 5


def test_a_known_design_must_meet_the_rules_and_can_lead_to_others():
    def in_the_speck(x):
        return bool((abs(x - 0.3) < 0.001).all())

    X = np.array(calls_under([in_the_speck], [(0, 1)] * 5, 20, initial=[[0.3] * 5]))
    assert len(X) == 20 and all(map(in_the_speck, X))
    with pytest.raises(ValueError, match="row 1: the design breaks the rule 'x1 < 0.5'"):
        calls_under(["x1 < 0.5"], [(0, 1)], initial=[0.7])


def test_a_rule_may_depend_on_the_parameter():
    load = islands.Parameter("load", [0.2, 0.9])
    problem = Problem(
        lambda x, _: two_bowls(x), [(0, 1)] * 2, 2, parameter=load, rules="x1 >= load"
    )
    history = run_inline(problem, 80).history
    assert (history.X[:, 0] >= history.parameter).all() and len(set(history.parameter)) == 2


@pytest.mark.parametrize("total", [39.0, 39.1])
def test_two_nearly_parallel_equalities_are_met_together(total):
    variables = {"a": (0.5, 0.75), "b": islands.Real(3, 73, log=True), "c": (0.5, 1.5)}
    rules = ["b + c == 38.5", f"a + b + c == {total}", "2 * b + 2 * c == 77"]
    problem = islands.Problem(lambda d: (d["b"], d["c"]), variables, 2, rules=rules)
    X = run_inline(problem, 20, "nsga2").history.X
    assert X[:, 0] == pytest.approx([total - 38.5] * 20) and np.ptp(X[:, 2]) > 0.3
