import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

from localsearch.minimize import gsa_method

pytestmark = pytest.mark.filterwarnings("error")


def bowl(x):
    return x @ x


def solve(fun=bowl, x0=(3.0, -2.0), options=(), **arguments):
    return minimize(fun, x0, method=gsa_method, options={"seed": 1, **dict(options)}, **arguments)


def test_solves_hock_and_schittkowski_71_within_its_bounds_and_counts_every_call():
    calls = []

    def cost(x):
        calls.append(x)
        return x[0] * x[3] * x[:3].sum() + x[2]

    constraints = [
        {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
        {"type": "eq", "fun": lambda x: x @ x - 40},
    ]
    found = solve(cost, [1, 5, 5, 1], bounds=[(1, 5)] * 4, constraints=constraints)
    assert found.success and found.maxcv <= 1e-6
    assert found.fun == pytest.approx(17.0140173, abs=1e-5)
    assert found.nfev == len(calls) < 500
    assert np.min(calls) >= 1 and np.max(calls) <= 5


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, [0, 0]),
        ({"constraints": LinearConstraint([[1, 1]], lb=1)}, [0.5, 0.5]),
        ({"constraints": LinearConstraint([[1, 1], [1, 0]], [1, -9], [1, 0.2])}, [0.2, 0.8]),
        ({"constraints": NonlinearConstraint(lambda x: bowl(x - [3, 0]), 0, 4)}, [1, 0]),
        ({"bounds": Bounds(1, 4)}, [1, 1]),
        ({"bounds": [(None, 7), (2, None)]}, [0, 2]),
        ({"bounds": [(1, 1), (-5, 5)]}, [1, 0]),
        ({"fun": lambda x, centre: bowl(x - centre), "args": (1e3,)}, [1e3, 1e3]),
    ],
)
def test_takes_every_form_of_scipys_arguments(arguments, expected):
    found = solve(**arguments)
    assert found.success and found.x == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"maxfev": 5}}, "ran out"),
        ({"fun": lambda x: x[0], "options": {"maxfev": 1500}}, "ran out"),
        ({"fun": lambda x: np.nan}, "not finite"),
        ({"constraints": {"type": "ineq", "fun": lambda x: -1 - x @ x}}, "No feasible"),
    ],
)
def test_says_why_it_did_not_succeed(arguments, message):
    found = solve(**arguments)
    assert not found.success and message in found.message


def test_calls_back_in_both_of_scipys_ways():
    seen = []
    assert solve(callback=seen.append).nit == len(seen) > 1

    def stop(intermediate_result):
        assert intermediate_result.fun == bowl(intermediate_result.x)
        raise StopIteration

    found = solve(callback=stop)
    assert (found.nit, found.status) == (1, 99)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"not \(2, 1\)"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs for 2"),
        ({"constraints": [{"type": "less", "fun": bowl}]}, "less"),
        ({"x0": [np.nan]}, "x0 must be finite"),
        ({"x0": np.zeros(1001)}, "1,000 variables"),
        ({"fun": lambda x: x}, "one number, not 2"),
        ({"options": {"maxfev": 2.5}}, "maxfev must be a whole number"),
        ({"tol": -1}, "tol must be a number above 0"),
    ],
)
def test_refuses_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**arguments)


def test_warns_of_what_it_does_not_use():
    with pytest.warns(OptimizeWarning, match="jac, maxfun"):
        solve(jac=lambda x: 2 * x, options={"maxfun": 3})
