"""Enhanced Directed Search, against the worked examples of Laredo 2015 and true fronts."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose

import problems
from localsearch import Evaluator, Points
from localsearch.eds.geometry import Boxes, Frame, steer
from localsearch.eds.search import enhanced_directed_search
from localsearch.eds.steps import Settings, Walker, moved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DOWN = np.array([-0.5, -0.5])


def evaluator(name, exact=False, **options):
    problem = problems.get(name, **options)
    schema = problem.schema
    return Evaluator(
        problem.evaluate,
        len(schema.objectives),
        len(schema.inequalities),
        schema.space.low,
        schema.space.high,
        jacobian=problem.jacobian if exact else None,
    )


def walker_at(x, evaluate, *neighbours, **settings):
    known = Points.of([evaluate(place) for place in (x, *neighbours)])
    walker = Walker(known, evaluate, 1000, Settings(1.0, **settings))
    return walker, walker.frame(known[0])


def search(evaluate, x, allowance=5000, **options):
    start = evaluate(x)
    nobody = Points.of([start]).take(slice(0))
    return enhanced_directed_search(start, nobody, evaluate, allowance, seed=1, **options)


def test_steering_measures_the_distance_from_a_critical_point():
    J = np.array([[-1.0, -3], [3, 1]])
    nu, delta = steer(J, DOWN)
    assert_allclose([*nu, delta], [-2, 2, 8])
    assert_allclose([*nu / delta, np.linalg.cond(J)], [-0.25, 0.25, 2])  # plain Directed Search
    assert steer(np.array([[-1.0, -1], [3, 3]]), DOWN)[1] == 0


@pytest.mark.parametrize(
    ("x", "weights"), [((0.2, 0.2, -0.4), (0.3, 0.4, 0.3)), ((1.5, 1.5, 0), (0.5, 0, 0.5))]
)
def test_weights_are_the_normal_and_vanish_past_an_edge(x, weights):
    frame = walker_at(x, evaluator("binh3", exact=True))[1]
    assert_allclose(frame.weights, weights, atol=1e-9)
    assert steer(frame.J, -frame.weights)[1] == pytest.approx(0)


def test_the_worked_predictor_and_corrector():
    evaluate, s = evaluator("quartic", exact=True), 0.16487765
    walker, parent = walker_at((s, -s), evaluate, cosine=0.9)
    assert_allclose(parent.weights, [0.5, 0.5])
    predictor = walker.predict(parent, np.array([1, -1]) / 2**0.5)
    assert_allclose(
        [*predictor.x, *predictor.f], [0.013122, -0.316633, 2.682059, 1.244496], atol=1e-5
    )
    assert steer(walker.frame(predictor).J, DOWN)[1] == pytest.approx(0.014728, abs=1e-5)

    walker.rng, calls = SimpleNamespace(uniform=lambda low, high: 0.5), evaluate.calls
    child = walker.correct(predictor, DOWN, 0.214615)
    assert evaluate.calls - calls == 5
    found = [*child.point.x, *child.point.f, *child.weights]
    assert_allclose(found, [0.005687, -0.305469, 2.681694, 1.24409, 0.338648, 0.661352], atol=1e-5)
    assert steer(child.J, DOWN)[1] == pytest.approx(2.506e-5, rel=0.01)


def test_the_worked_box():
    boxes, f = Boxes.between((0, 0), (20, 20), 1), np.array([2.681694, 1.24409])
    assert (boxes.sides.tolist(), boxes.index(f)) == ([0.625, 0.625], (4, 1))
    assert f not in boxes
    boxes.add(f)
    assert np.array([2.8125, 0.9375]) in boxes and f + 0.5 not in boxes


def test_variables_that_a_bound_holds_are_left_out():
    frame = walker_at([0.25] + [0] * 9, evaluator("zdt1", n_var=10))[1]
    unbounded = Frame.at(frame.point, frame.jacobian, (-np.inf, np.inf), 1.0)
    assert_allclose(unbounded.weights, [0.77931, 0.22069], atol=1e-5)
    assert steer(unbounded.reduced, DOWN)[1] == pytest.approx(2.234483, abs=1e-4)
    assert_allclose(frame.weights, [0.5, 0.5], atol=1e-5)
    assert steer(frame.reduced, DOWN)[1] == 0


def test_a_neighbour_saves_a_probe():
    evaluate = evaluator("binh", n_var=2)
    frame = walker_at((0.5, -0.5), evaluate, (0.53, -0.46), (0.56, -0.42), radius=0.2)[1]
    assert_allclose(frame.jacobian, [[-0.97, -2.96], [3.03, 1.04]], atol=1e-5)
    assert evaluate.calls == 3 + 1


@pytest.mark.parametrize(("t", "landing"), [(0.2, (1.1, 2.02, 2, 5, 5)), (4, (3, 2.4, 0, 6, 7))])
def test_integers_are_rounded_away_behind_a_dead_zone(t, landing):
    u, cells = np.array([0.5, 0.1, -0.7, 0.4, 0.3]), np.array([0, 0, 1, 1, 1])
    assert_allclose(moved(np.arange(1.0, 6), u, t, cells, 0.35), landing)


def test_it_meets_the_reported_figure_on_zdt1():
    evaluate = evaluator("zdt1", n_var=10)
    settings = {"cosine": 0.5, "min_delta": 0.1, "max_delta": 1, "edge": 1e-5}
    found = search(evaluate, [0.25] + [0] * 9, spacing=0.015, ranges=((0, 0), (1, 1)), **settings)
    assert moocore.avg_hausdorff_dist(found.F, problems.get("zdt1").front(3000), p=2) <= 0.0051
    assert evaluate.calls < 1400


@pytest.mark.parametrize(
    ("name", "options", "start", "spacing"),
    [
        ("binh", {"n_var": 3}, [3, -2, 0.5], 0.5),
        ("binh3", {}, [2, -2, 1], 1.0),
        ("dtlz2", {"n_var": 4}, [0.4, 0.5, 0.9, 0.2], 0.15),
        ("zdt2", {"n_var": 4}, [0.5] * 4, 0.05),
        ("zdt1-modified", {"n_var": 4}, [0, 0.01, 0, 0], 0.05),
        ("zdt2-modified", {"n_var": 4}, [0, 0.01, 0, 0], 0.05),
        ("bnh", {}, [0.5, 2.9], 4),
        ("ecmop1", {}, [0.3, 0.1], 0.05),
    ],
)
def test_from_afar_it_covers_the_front_and_stops(name, options, start, spacing):
    evaluate = evaluator(name, **options)
    found = search(evaluate, start, spacing=spacing)
    assert evaluate.calls < 5000 and found.feasible.all()
    front = problems.get(name, **options).front(1000)
    assert moocore.igd(found.F, front) < spacing


def test_it_covers_an_integer_front_without_leaving_the_lattice():
    evaluate = evaluator("zdt1-int")
    found = search(evaluate, [25, 25], spacing=0.01, integers=np.ones(2, bool), cosine=0.3)
    assert all((point.x == point.x.round()).all() for point in evaluate.evaluated)
    assert moocore.avg_hausdorff_dist(found.F, problems.get("zdt1-int").front(), p=2) < 0.0168


@pytest.mark.parametrize("allowance", [0, 2, 40])
def test_it_stops_at_its_allowance_with_what_it_has(allowance):
    evaluate = evaluator("binh", n_var=3)
    assert len(search(evaluate, [1, 0, 0], allowance, spacing=0.1))
    assert evaluate.calls == allowance + 1


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (1.0, 1.0),
        lambda x: (x[0], x[0]),
        lambda x: (x[0], 1 - x[0]) if x[0] < 0.6 else (np.nan, np.nan),
        lambda x: (x[0], 1 - x[0]) if x[0] < 0.6 else (1e300, -1e300),
        lambda x: (abs(x[0] - 0.5) + x[1], abs(x[0] - 0.5) - x[1]),
    ],
)
def test_it_survives_flats_failures_cliffs_and_kinks(function):
    found = search(Evaluator(function, 2, lower=0.0, upper=1.0), [0.5, 0.5], 500, spacing=0.05)
    assert len(found) and np.isfinite(found.F).all()


def test_bad_settings_and_one_objective_are_refused():
    with pytest.raises(ValueError, match="spacing must be above 0"):
        search(evaluator("quartic"), [0, 0], spacing=0)
    with pytest.raises(ValueError, match="two objectives"):
        search(Evaluator(np.sum, 1), [0, 0], spacing=1)
