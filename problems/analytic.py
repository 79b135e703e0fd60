"""Small smooth problems from Sosa 2017, Laredo 2015 and Alvarado 2017.

Most are unbounded there. Their boxes here hold the Pareto set with room to spare.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.variables import Integer
from localsearch.parts.points import Array

from . import fronts
from .benchmark import Benchmark
from .fronts import path
from .registry import family, fixed, size

BOX = (-5, 5)


def _bowls(centres: Any) -> Callable[[Array], list[Array]]:
    """One objective for each centre: the squared distance to it."""
    return lambda X: [((X - centre) ** 2).sum(axis=1) for centre in np.array(centres, float)]


def _triangle(corners: Array) -> Callable[[int], Array]:
    return lambda points: fronts.simplex(points, 3) @ corners


def _diagonal(n: int, low: float, high: float) -> Callable[[int], Array]:
    return path([low] * n, [high] * n)


@family("mop1", "binh")
def _two_bowls(name: str, n_var: int | None = None) -> Benchmark:
    """Sosa 2017, Eq. 2.13; Laredo 2015, Eq. 4.1; Alvarado 2017, Eq. 3.19."""
    n = size(n_var, 2 if name == "mop1" else 10, 1)
    formula = _bowls([[1], [-1]])
    return Benchmark(
        name,
        "Two bowls, convex front",
        formula,
        [BOX] * n,
        2,
        smooth=True,
        front=lambda points: n * np.column_stack(formula(_diagonal(1, -1, 1)(points))),
    )


@fixed(
    "mop1-box",
    "Two bowls in a box that cuts the front short",
    [(-0.5, -0.25)] * 2,
    2,
    smooth=True,
    optima=_diagonal(2, -0.5, -0.25),
)
def mop1(*columns: Array) -> Any:
    return sum((x - 1) ** 2 for x in columns), sum((x + 1) ** 2 for x in columns)


def _half_circle(points: int) -> Array:
    angle = fronts.sweep(points, np.pi / 4, 5 * np.pi / 4)
    return np.column_stack([np.cos(angle), np.sin(angle)])


@fixed(
    "mop1-circle",
    "Two bowls on the unit circle",
    [BOX] * 2,
    2,
    equalities=1,
    smooth=True,
    optima=_half_circle,
)
def _mop1_circle(x: Array, y: Array) -> Any:
    return *mop1(x, y), x**2 + y**2 - 1


@fixed("mop2 conv", "Convex front, curved Pareto set", [BOX] * 2, 2, smooth=True, search=True)
def mop2(x: Array, y: Array) -> Any:
    """Sosa 2017, Eq. 4.3."""
    return (x - 1) ** 4 + (y - 1) ** 2, (x + 1) ** 2 + (y + 1) ** 2


@fixed("quartic", "Convex front, flat at both ends", [BOX] * 2, 2, smooth=True, search=True)
def _quartic(x: Array, y: Array) -> Any:
    """Laredo 2015, Eq. 3.28."""
    return (x - 1) ** 4 + (y - 1) ** 2, (x + 1) ** 2 + (y + 1) ** 4


@family("mop3", "binh3")
def _three_bowls(name: str, n_var: int = 3) -> Benchmark:
    """Sosa 2017, Eq. 3.13; Laredo 2015, Eq. 4.5, whose results fit centres at 1, not 20."""
    n = size(n_var, 3, 3)
    centres = np.eye(3, n) if name == "mop3" else _corners(n)
    summary = "Three bowls; the Pareto set is a triangle"
    return Benchmark(
        name, summary, _bowls(centres), [BOX] * n, 3, smooth=True, optima=_triangle(centres)
    )


def _corners(n: int) -> Array:
    return np.array([np.ones(n), -np.ones(n), np.where(np.arange(n) < n / 2, 1, -1)])


def _binh3_mi_optima(_: int) -> Array:
    """By symmetry the reals are equal, and the integers differ by at most 1."""
    real, total = fronts.grid(np.linspace(-20, 20, 401), range(-40, 41)).T
    return np.column_stack([real, real, real, np.floor(total / 2), np.ceil(total / 2)])


@fixed(
    "binh3-mi",
    "Three bowls over three reals and two integers",
    [(-30, 30)] * 3 + [Integer(-30, 30)] * 2,
    3,
    smooth=True,
    optima=_binh3_mi_optima,
)
def _binh3_mi(*columns: Array) -> Any:
    """Laredo 2015, Eq. 4.12."""
    return _bowls(20 * _corners(5))(np.column_stack(columns))


def _staircase(_: int) -> Array:
    return np.vstack([np.tri(11, 10, -1), -np.tri(11, 10, -1)])


# Laredo 2015, Eq. 4.8.
fixed(
    "binh-int",
    "Two bowls over ten integers",
    [Integer(*BOX)] * 10,
    2,
    smooth=True,
    optima=_staircase,
)(mop1)


@fixed(
    "dent",
    "Convex front with a concave dent",
    [(-4, 4)] * 2,
    2,
    smooth=True,
    optima=path((-4, 4), (4, -4)),
)
@fixed(
    "dent-int",
    "The dent over two integers",
    [Integer(-3, 3)] * 2,
    2,
    smooth=True,
    optima=lambda _: fronts.grid(range(-3, 4), range(-3, 4)),
)
def _dent(x: Array, y: Array) -> Any:
    """Sosa 2017, Eq. 4.4; Laredo 2015, Eq. 4.3 and 4.9."""
    u, v = x + y, x - y
    base = (np.sqrt(1 + u**2) + np.sqrt(1 + v**2)) / 2 + 0.85 * np.exp(-(v**2))
    return base + v / 2, base - v / 2


@fixed(
    "fonseca fonseca1",
    "Two wells in a plain, concave front",
    [BOX] * 2,
    2,
    smooth=True,
    optima=path((1, -1), (-1, 1)),
)
def _fonseca(x: Array, y: Array) -> Any:
    return [1 - np.exp(-distance) for distance in mop1(x, -y)]


@family("gsp")
def _gsp(name: str, n_var: int = 2, alpha: float = 0.5) -> Benchmark:
    """Sosa 2017, Eq. 4.2. Only alpha above 0.5 is smooth at the front's ends, and gets room."""
    n, alpha = size(n_var, 2, 1), accepted.positive_number("alpha", alpha)
    if alpha > 100:
        raise ValueError(f"alpha must be at most 100, not {alpha}")
    shape = "convex" if alpha > 0.5 else "concave" if alpha < 0.5 else "straight"
    return Benchmark(
        name,
        f"Lamé supersphere, {shape} front",
        lambda X: [(distance / n) ** alpha for distance in _bowls([[0], [1]])(X)],
        [(-1, 2) if alpha > 0.5 else (0, 1)] * n,
        2,
        smooth=True,
        front=lambda points: path((0, 1), (1, 0))(points) ** (2 * alpha),
    )


@family("gsp-0.5", "gsp-1.5")
def _named_gsp(name: str, n_var: int = 2) -> Benchmark:
    return _gsp(name, n_var, float(name.removeprefix("gsp-")))


@fixed("ecmop2", "Two quartic bowls on a plane", [BOX] * 3, 2, equalities=1, smooth=True)
def _ecmop2(x: Array, y: Array, z: Array) -> Any:
    """Sosa 2017 does not give the centres. Ours are (1, 1, 1) and its negative."""
    first, second = mop1(x, y, z)
    return first + (x - 1) ** 4, second + (y + 1) ** 4, x / 2 - y
