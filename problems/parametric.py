"""Problems that depend on a parameter, from Sosa 2017, Chapter 5.

The FDA problems (Farina, Deb and Amato 2004) take the parameter in place of time.
"""

from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.variables import Parameter
from localsearch.parts.points import Array

from . import fronts
from .analytic import mop1, mop2
from .benchmark import Benchmark
from .dtlz import spherical
from .registry import family, size
from .unconstrained import lis


def _parameter(values: Any, highest: float) -> Parameter:
    count = accepted.whole_number("values", values, 1, accepted.PARAMETER_VALUES)
    return Parameter("lambda", np.linspace(0, highest, count))


def _wave(value: Any) -> Any:
    return np.sin(np.pi * value / 2)


@family("pmop1", "pmop2")
def _pmop(name: str, values: int = 20) -> Benchmark:
    """Eq. 2.17 and 5.1."""

    def formula(X: Array, value: Array) -> list[Array]:
        x, y = X.T
        if name == "pmop1":
            start, end = mop2(x, y), mop1(x, y)
        else:
            start, end = lis(x, y), (x**2 + y**2, x**2 + (y - 1) ** 2)
        return [(1 - value) * a + value * b for a, b in zip(start, end, strict=True)]

    summary = "A blend from " + ("mop2 to mop1" if name == "pmop1" else "lis to two bowls")
    parameter = _parameter(values, 1)
    return Benchmark(name, summary, formula, [(-10, 10)] * 2, 2, parameter=parameter, search=True)


@family("fda1")
def _fda1(name: str, n_var: int = 20, values: int = 20) -> Benchmark:
    def formula(X: Array, value: Array) -> tuple[Array, Array]:
        g = 1 + ((X[:, 1:] - _wave(value)[:, None]) ** 2).sum(axis=1)
        return X[:, 0], g - np.sqrt(X[:, 0] * g)

    return Benchmark(
        name,
        "The Pareto set moves and the front stays",
        formula,
        [(0, 1)] + [(-1, 1)] * (size(n_var, 20, 2) - 1),
        2,
        parameter=_parameter(values, 2),
        front=fronts.curve(lambda f1: 1 - np.sqrt(f1)),
    )


@family("fda2")
def _fda2(name: str, values: int = 20) -> Benchmark:
    """The exponent sums over the last ten variables, which the print leaves unused."""

    def formula(X: Array, value: Array) -> tuple[Array, Array]:
        g, H = 1 + (X[:, 1:11] ** 2).sum(axis=1), 0.75 + 0.7 * _wave(value)
        exponent = H + ((X[:, 11:] - H[:, None]) ** 2).sum(axis=1)
        return X[:, 0], g * (1 - (X[:, 0] / g) ** exponent)

    def front(points: int, value: float) -> Array:
        # f2 rises with g and with the exponent, and the last variables cannot follow H above 1.
        H = 0.75 + 0.7 * _wave(value)
        exponent, t = H + 10 * max(0, H - 1) ** 2, fronts.sweep(points)
        f1 = np.concatenate([t, t ** (1 / exponent)])
        return np.column_stack([f1, 1 - f1**exponent])

    summary, bounds = "The front turns from convex to concave", [(0, 1)] + [(-1, 1)] * 20
    parameter = _parameter(values, 3)
    return Benchmark(name, summary, formula, bounds, 2, parameter=parameter, front=front)


@family("fda3")
def _fda3(name: str, values: int = 20) -> Benchmark:
    def formula(X: Array, value: Array) -> tuple[Array, Array]:
        wave = _wave(value)[:, None]
        f1 = (X[:, :5] ** 10 ** (2 * wave)).sum(axis=1)
        g = 1 + np.abs(wave[:, 0]) + ((X[:, 5:] - np.abs(wave)) ** 2).sum(axis=1)
        return f1, g - np.sqrt(f1 * g)

    def front(points: int, value: float) -> Array:
        f1 = 5 * fronts.sweep(points) ** 2
        g = np.maximum(1 + abs(_wave(value)), f1 / 4)
        return np.column_stack([f1, g - np.sqrt(f1 * g)])

    summary, bounds = "The front moves and its density changes", [(0, 1)] * 5 + [(-1, 1)] * 15
    parameter = _parameter(values, 2)
    return Benchmark(name, summary, formula, bounds, 2, parameter=parameter, front=front)


@family("fda4", "fda5")
def _fda4(name: str, n_var: int = 12, values: int = 20) -> Benchmark:
    grows = name == "fda5"

    def formula(X: Array, value: Array) -> list[Array]:
        G = np.abs(_wave(value))[:, None]
        g = ((X[:, 2:] - G) ** 2).sum(axis=1)
        if grows:
            return [spherical(X[:, :2] ** (1 + 100 * G**4), g + G[:, 0])]
        return [spherical(X[:, :2], g)]

    return Benchmark(
        name,
        "A spherical front that grows" if grows else "A spherical front whose Pareto set moves",
        formula,
        [(0, 1)] * size(n_var, 12, 3),
        3,
        parameter=_parameter(values, 2),
        front=lambda points, value: (1 + grows * abs(_wave(value))) * fronts.sphere(points),
    )
