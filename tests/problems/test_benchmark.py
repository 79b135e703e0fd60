"""What holds for every problem in the catalogue."""

import cloudpickle
import numpy as np
import pytest

import problems
from islands.problem.definition import call

pytestmark = pytest.mark.filterwarnings("error")

SMOOTH = [(name, {}) for name in problems.names() if problems.get(name).hessian]


def designs(problem, count):
    """Random designs, then ones with each number at a bound or the centre."""
    rng, space = np.random.default_rng(0), problem.schema.space
    shape = count, space.width
    corners = [np.zeros(space.width), np.ones(space.width)]
    return space.from_unit(np.vstack([rng.random(shape), rng.integers(0, 3, shape) / 2, *corners]))


@pytest.mark.parametrize("name", problems.names())
def test_values_are_finite_on_the_box_and_survive_pickling(name):
    problem = problems.get(name)
    X = designs(problem, 200)
    given = X.copy()
    values = call(problem, X)
    assert np.isfinite(values).all()
    assert (X == given).all()
    assert (problem.name, problem.summary.count("\n")) == (name, 0)
    copy = cloudpickle.loads(cloudpickle.dumps(problem))
    np.testing.assert_allclose(call(copy, X[:1]), values[:1], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("name", problems.names())
def test_no_sampled_design_beats_the_front(name):
    problem = problems.get(name)
    schema, X = problem.schema, designs(problem, 1000)
    parameter = schema.space.parameter
    front = problem.front(40, parameter.values[3] if parameter else None)
    if front is None:
        assert name in ("car-side-impact", "ecmop2", "g20", "wfg3") or "welded" in name
        return
    if parameter:
        X[:, -1] = 3
    points = schema.outcomes(call(problem, X))
    front = front * schema.signs[: front.shape[1]]
    assert 1 <= len(front) <= 40
    margin = 1e-3 * np.ptp(front, axis=0) + 1e-9
    assert not (points.F[points.feasible, None] < front - margin).all(axis=2).any()


@pytest.mark.parametrize(("name", "options"), [*SMOOTH, ("dtlz2", {"n_obj": 2})])
def test_derivatives_match_finite_differences_and_are_finite_at_the_bounds(name, options):
    problem = problems.get(name, **options)
    x, *others = designs(problem, 2)
    steps = 1e-6 * np.eye(len(x))
    slopes = (problem.evaluate(x + steps) - problem.evaluate(x - steps)).T / 2e-6
    bends = [(problem.jacobian(x + h) - problem.jacobian(x - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(problem.jacobian(x), slopes, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(problem.hessian(x), np.stack(bends, -1), rtol=1e-5, atol=1e-5)
    for x in others:
        assert np.isfinite(problem.jacobian(x)).all() and np.isfinite(problem.hessian(x)).all()


def test_options_set_the_sizes():
    schema = problems.get("dtlz2", n_obj=5).schema
    assert (len(schema.space.names), len(schema.objectives)) == (14, 5)
    assert problems.get("fda1", values=3).schema.space.parameter.values == (0, 1, 2)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: problems.get("welded_beam"), "did you mean 'welded-beam'"),
        (lambda: problems.get(3), "must be text"),
        (lambda: problems.get("zdt1", nvar=3), "did you mean 'n_var'"),
        (lambda: problems.get("g05", n_var=3), "takes no options"),
        (lambda: problems.get("zdt1", n_var=1), "n_var must be at least 2"),
        (lambda: problems.get("zdt1", n_var=10**9), "n_var must be at most"),
        (lambda: problems.get("dtlz2", n_obj="3"), "n_obj must be a whole number"),
        (lambda: problems.get("wfg2", n_var=9), "must be even"),
        (lambda: problems.get("wfg4", k=3), "multiple of"),
        (lambda: problems.get("zdt1").evaluate([0, 1]), "rows of 30 variables"),
        (lambda: problems.get("zdt1").front(0), "points must be at least 1"),
        (lambda: problems.get("zdt1").front(value=1), "has no parameter"),
        (lambda: problems.get("fda1").front(), "depends on lambda"),
    ],
)
def test_a_mistake_gets_a_clear_error(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_the_cantilever_is_the_welded_beam_with_names_and_units():
    named, plain = problems.get("welded-cantilever"), problems.get("welded-beam")
    X = designs(plain, 20)
    np.testing.assert_array_equal(designs(named, 20), X)
    np.testing.assert_array_equal(call(named, X), call(plain, X))
    np.testing.assert_array_equal(named.evaluate(X), plain.evaluate(X))
    assert named.schema.space.names == ["weld_size", "weld_length", "bar_height", "bar_width"]
    assert set(named.schema.units) == {*named.schema.space.names, "cost", "deflection"}
    assert (plain.schema.space.names, plain.schema.units) == (["x1", "x2", "x3", "x4"], {})
