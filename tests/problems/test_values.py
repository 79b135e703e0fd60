"""Values against pymoo, pygmo and published points."""

import numpy as np
import pytest
from pymoo.problems import get_problem

import problems


def sample(problem, count=50):
    space = problem.schema.space
    return np.random.default_rng(1).uniform(space.low, space.high, (count, space.width))


def pymoo_values(other, X):
    return np.hstack(other.evaluate(X, return_values_of=["F", "G", "H"]))


SAME = [(f"zdt{i}", {}) for i in (1, 2, 3, 4, 6)]
SAME += [(f"dtlz{i}", {"n_var": 9, "n_obj": m}) for i in range(1, 8) for m in (2, 3, 5)]
SAME += [
    (f"wfg{i}", {"n_var": n, "n_obj": m, "k": k})
    for i in range(1, 10)
    for n, m, k in ((24, 3, 4), (10, 2, 4), (15, 4, 9))
]
SAME += [(f"g{i:02}", {}) for i in range(1, 25)]
SAME += [(name, {}) for name in ("welded-beam", "car-side-impact", "srn", "kursawe")]
SAME += [("rosenbrock", {"n_var": 5}), ("ackley", {"n_var": 5})]


def from_pymoo(name, **options):
    name = {"welded-beam": "welded_beam", "car-side-impact": "carside"}.get(name, name)
    return get_problem(name.replace("g0", "g"), **options)


@pytest.mark.parametrize(("name", "options"), SAME)
def test_bounds_and_values_are_pymoos(name, options):
    ours, theirs = problems.get(name, **options), from_pymoo(name, **options)
    X = sample(ours)
    np.testing.assert_allclose(ours.schema.space.low, theirs.xl)
    np.testing.assert_allclose(ours.schema.space.high, theirs.xu)
    np.testing.assert_allclose(ours.evaluate(X), pymoo_values(theirs, X), rtol=1e-9, atol=1e-10)
    # The report gives g11 an equality, which pymoo relaxes.
    assert len(ours.schema.equalities) == (1 if name == "g11" else theirs.n_eq_constr)


@pytest.mark.parametrize("name", ["bnh", "osy", "tnk"])
def test_objectives_and_feasibility_are_pymoos_where_it_scales_constraints(name):
    ours = problems.get(name)
    X = sample(ours, 500)
    values, expected = ours.evaluate(X), pymoo_values(get_problem(name), X)
    np.testing.assert_allclose(values[:, :2], expected[:, :2])
    assert ((values > 0) == (expected > 0)).all()


@pytest.mark.parametrize("n", [10, 29])
@pytest.mark.parametrize("number", range(1, 11))
@pytest.mark.parametrize("family", ["uf", "cf"])
def test_cec2009_is_pygmos(family, number, n):
    pygmo = pytest.importorskip("pygmo")
    ours = problems.get(f"{family}{number}", n_var=n)
    theirs = pygmo.problem(pygmo.cec2009(number, family == "cf", n))
    X, space = sample(ours), ours.schema.space
    np.testing.assert_allclose([space.low, space.high], theirs.get_bounds())
    np.testing.assert_allclose(ours.evaluate(X), [theirs.fitness(x) for x in X], atol=1e-10)


@pytest.mark.parametrize("number", [i for i in range(1, 25) if i != 20])
def test_cec2006_best_value_is_reached_at_the_published_point(number):
    pygmo = pytest.importorskip("pygmo")
    problem = problems.get(f"g{number:02}")
    x = pygmo.cec2006(number).best_known()
    if number == 17:
        x[0] = 201.78446249355
    values = problem.evaluate(x)
    assert problem.front().shape == (1, 1)
    assert values[0, 0] == pytest.approx(problem.front()[0, 0], rel=1e-9)
    split = 1 + len(problem.schema.inequalities)
    assert (values[0, 1:split] < 1e-8).all()
    assert (abs(values[0, split:]) < 1.001e-4).all()


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("deb2", (0.3, 0.5), (0.3, 6.270317)),
        ("deb11", (0.5, 0.6), (0.5, 2.4)),
        ("deb52", (0.25, 0.5), (0.632121, 1.248633)),
        ("lis", (1, 0), (1, 0.840896)),
        ("fon2", (0.5, 0.5, 0.5), (0.017789, 0.969256)),
        ("vnt2", (0.5, 0.5), (4.298077, -16.388889, -12.983866)),
        ("vnt3", (0.5, 0.5), (0.729426, 17.568287, -0.000517)),
        ("mop2", (3, 2), (17, 25)),
        ("mop3", (1, 2, 3), (13, 11, 9)),
        ("binh3", (1, 2, 3), (5, 29, 17)),
        ("binh3-mi", (20, 20, 20, 20, 20), (0, 8000, 3200)),
        ("gsp-1.5", (2, 2), (8, 1)),
        ("dent", (0, 0), (1.85, 1.85)),
        ("ecmop1", (1, 0), (1, 1, 0.16)),
        ("ecmop2", (3, 1, 1), (20, 40, 0.5)),
        ("zdt1-int", (0, 100), (0, 10)),
        ("zdt2-int", (100, 100), (1, 1.5)),
        ("zdt2-modified", [1] + [-1] * 29, (1, 19.9)),
    ],
)
def test_spot_values(name, x, expected):
    assert problems.get(name).evaluate(x)[0] == pytest.approx(expected, abs=1e-6)


def test_santanas_welded_beam_has_the_known_stresses_and_buckling_load():
    expected = 8.3675, 0.0042875, 7865.02 - 13600, 7875 - 30000, 0, 6000 - 400971
    values = problems.get("welded-beam-santana").evaluate([1, 2, 8, 1])
    assert values[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("eq4.87", [0, 2]),
        ("eq4.88", [0.5, 0.5]),
        ("eq4.90", [0, 2, 1] + [0] * 7),
        ("eq4.91", [1 / 3] * 3 + [0] * 7),
        ("eq4.92", [0.1] * 10),
        ("eq4.93", [0.1] * 10),
        ("eq4.94", [1] + [0] * 9),
    ],
)
def test_alvarados_examples_have_their_optimum_on_the_constraint(name, x):
    problem = problems.get(name)
    objective, *constraints = problem.evaluate(x)[0]
    assert objective == pytest.approx(problem.front()[0, 0])
    assert np.allclose(constraints, 0)


@pytest.mark.parametrize(
    ("name", "x", "value", "expected"),
    [
        ("pmop1", [3, 2], 0.25, (14, 25)),
        ("pmop2", [1, 0], 0.5, (1, 1.420448)),
        ("fda1", [0.25] + [0.5] * 19, 1 / 3, (0.25, 0.5)),
        ("fda2", [0.5] + [0] * 10 + [0.75] * 10, 0, (0.5, 1 - 0.5**0.75)),
        ("fda3", [0.5**0.1] * 5 + [0.5] * 15, 1 / 3, (2.5, 1.5 - 3.75**0.5)),
        ("fda4", [1 / 3, 0] + [1] * 10, 1, (0.75**0.5, 0, 0.5)),
        ("fda5", [3 ** (-1 / 101), 0] + [1] * 10, 1, (3**0.5, 0, 1)),
    ],
)
def test_spot_values_with_a_parameter(name, x, value, expected):
    assert problems.get(name).evaluate(x, value)[0] == pytest.approx(expected, abs=1e-6)
