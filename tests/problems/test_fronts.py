import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

import problems


@pytest.mark.parametrize(
    ("name", "reference", "best"),
    [
        ("belegundu", (12, 12), 214),
        ("binh2", (250, 50), 10_345),
        ("obayashi", (5, 5), 35.785),
        ("osyczka", (30, 30), 60.9),
        ("srinivas", (250, 50), 42_680),
        ("tamaki", (5, 5, 5), 212.30),
        ("tanaka", (5, 5), 23.90),
        ("viennet4", (8, -10, 30), 192.6),
        ("deb2", (1.1, 1.1), 0.9876),
        ("fon2", (1.1, 1.1), 0.5521),
        ("lau", (4.1, 4.1), 14.143),
        ("lis", (1, 1), 0.3260),
        ("mur", (4.1, 4.1), 3.1767),
        ("ren1", (1.1, 37.1), 35.48),
        ("ren2", (-1.9, 2.1), 19.210),
        ("vnt2", (4.5, -16, -11.5), 2.174),
        ("vnt3", (8.5, 17.5, 0.5), 11.80),
    ],
)
def test_front_has_the_best_known_hypervolume(name, reference, best):
    front = problems.get(name).front(5000)
    assert moocore.hypervolume(front, ref=reference) == pytest.approx(best, rel=2e-3)


def test_a_refined_front_is_a_little_better_than_a_plain_dense_grid():
    problem = problems.get("binh4")
    values = problem.evaluate(np.mgrid[1:3.6:1000j, -2:3:1000j].reshape(2, -1).T)
    plain = moocore.hypervolume(values[(values[:, 3:] <= 0).all(axis=1), :3], ref=(5, 7, 5))
    assert plain < moocore.hypervolume(problem.front(5000), ref=(5, 7, 5)) < 1.01 * plain


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "bnh", "srn"])
def test_front_holds_pymoos(name):
    front, theirs = problems.get(name).front(20_000), get_problem(name).pareto_front()
    scale = np.ptp(front, axis=0)
    assert KDTree(front / scale).query(theirs / scale)[0].max() < 3e-3


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("zdt1-c", (0, 1.310345), (1, 0)),
        ("zdt1-modified", (0, 2), (1, 1)),
        ("kita", (6.5, 7.5), (-3, 8.5)),
        ("osy", (-274, 76), (-42, 4)),
        ("osyczka", (27.0711, 9.2893), (28.7452, 9.1716)),
        ("srn", (10.1, 2.61), (222.97, -217.74)),
        ("deb11", (0.1, 7.05688), (1, 0.705688)),
        ("deb52", (0.179609, 1), (1, 0)),
        ("quartic", (0, 20), (20, 0)),
    ],
)
def test_front_runs_between_its_known_ends(name, first, last):
    ends = problems.get(name).front(50)[[0, -1]]
    np.testing.assert_allclose(ends, [first, last], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "length"), [("quartic", 36.96), ("binh", 64.93), ("fonseca", 1.782), ("zdt1", 1.479)]
)
def test_front_has_its_known_length(name, length):
    steps = np.linalg.norm(np.diff(problems.get(name).front(200), axis=0), axis=1)
    assert steps.sum() == pytest.approx(length, rel=1e-3)
    assert steps.max() < 1.25 * steps.min()  # a refined grid offers ten candidates a step


@pytest.mark.parametrize(
    ("name", "count"), [("binh-int", 21), ("dent-int", 9), ("zdt1-int", 101), ("zdt2-int", 101)]
)
def test_integer_front_has_every_point(name, count):
    assert len(problems.get(name).front()) == count


def on_cec2009_set(name, position):
    """Designs on the Pareto set that the report gives, for ten variables."""
    x, j = position[:, :1], np.arange(1, 11)
    angle = 6 * np.pi * x + j * np.pi / 10
    if position.shape[1] == 2:
        X = 2 * position[:, 1:] * np.sin(angle - 4 * np.pi * x)
    elif name == "cf2":
        X = np.where(j % 2, np.sin(angle), np.cos(angle))
    elif name == "cf6":
        X = 0.8 * x * np.where(j % 2, np.cos(angle), np.sin(angle))
        X[:, 1:2] += np.sqrt(np.maximum(0, (1 - x) * (x - 0.5)))
        X[:, 3:4] += np.sqrt(np.maximum(0, 0.25 * np.sqrt(1 - x) - 0.5 * (1 - x)))
    else:
        X = np.sin(angle)
    if name == "cf4":
        X[:, 1:2] += np.where(x > 0.75, 1, np.maximum(0, x / 2 - 0.25))
    return np.hstack([position, X[:, position.shape[1] :]])


@pytest.mark.parametrize(
    "name", ["uf1", "uf4", "uf5", "uf6", "uf8", "uf9", "cf2", "cf3", "cf4", "cf6", "cf8", "cf9"]
)
def test_cec2009_front_is_the_image_of_its_pareto_set(name):
    problem = problems.get(name, n_var=10)
    m = len(problem.schema.objectives)
    if m == 2:
        position = np.linspace(0, 1, 4001)[:, None]
    else:
        position = np.mgrid[0:1:121j, 0:1:121j].reshape(2, -1).T
    values = problem.evaluate(on_cec2009_set(name, position))
    image = values[(values[:, m:] < 1e-9).all(axis=1), :m]
    image = moocore.filter_dominated(image.round(9))
    front, within = problem.front(3000), 0.02 if m == 2 else 0.06
    assert KDTree(image).query(front)[0].max() < within
    assert np.quantile(KDTree(front).query(image)[0], 0.99) < within


@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz5", "dtlz7", "wfg2", "wfg4", "wfg6"])
def test_front_is_the_image_of_optimal_distance_variables(name):
    problem = problems.get(name, **({"k": 2} if "wfg" in name else {}))
    high = problem.schema.space.high
    unit = np.full((150**2, len(high)), 0.35 if "wfg" in name else 0.5 * (name != "dtlz7"))
    unit[:, :2] = np.mgrid[0:1:150j, 0:1:150j].reshape(2, -1).T
    image, front = moocore.filter_dominated(problem.evaluate(unit * high)), problem.front(500)
    scale = np.ptp(front, axis=0)
    assert KDTree(image / scale).query(front / scale)[0].max() < 0.08
    assert KDTree(front / scale).query(image / scale)[0].max() < 0.1


@pytest.mark.parametrize(
    ("name", "value", "residual"),
    [
        ("fda1", 0.7, lambda F: np.sqrt(F[:, 0]) + F[:, 1] - 1),
        ("fda2", 1, lambda F: F[:, 0] ** 3.475 + F[:, 1] - 1),
        ("fda3", 1, lambda F: np.sqrt(2 * F[:, 0]) + F[:, 1] - 2),
        ("fda5", 1, lambda F: np.linalg.norm(F, axis=1) - 2),
        ("pmop1", 1, lambda F: np.sqrt(F).sum(axis=1) - np.sqrt(8)),
    ],
)
def test_front_follows_the_parameter(name, value, residual):
    assert abs(residual(problems.get(name).front(100, value=value))).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "options"), [("welded-beam", {}), ("g20", {}), ("wfg3", {}), ("dtlz5", {"n_obj": 4})]
)
def test_an_unknown_front_is_none(name, options):
    assert problems.get(name, **options).front() is None
