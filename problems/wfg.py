"""WFG1 to WFG9 (Huband, Hingston, Barone and While 2006).

The first k variables set the position on the front and the others the distance from it. Each
problem transforms them, scaled to [0, 1], into m - 1 positions and one distance.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from islands.problem import accepted
from localsearch.parts.points import Array

from . import fronts
from .benchmark import Benchmark
from .dtlz import products, spherical
from .registry import family, size

OPTIMUM = 0.35  # of a distance variable


def _linear_shift(y: Array) -> Array:
    return np.where(y < OPTIMUM, (OPTIMUM - y) / OPTIMUM, (y - OPTIMUM) / (1 - OPTIMUM))


def _deceptive_shift(y: Array) -> Array:
    """A well of half-width 0.001, between slopes that fall to 0.05 at the bounds."""
    return np.interp(y, [0, OPTIMUM - 0.001, OPTIMUM, OPTIMUM + 0.001, 1], [0.05, 1, 0, 1, 0.05])


def _multimodal_shift(y: Array, minima: int, hills: int) -> Array:
    d = _linear_shift(y) / 2
    return (1 + np.cos((4 * minima + 2) * np.pi * (0.5 - d)) + 4 * hills * d**2) / (hills + 2)


def _flat_bias(y: Array) -> Array:
    return np.interp(y, [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1])


def _dependent_bias(y: Array, others: Array) -> Array:
    return y ** np.interp(others, [0, 0.5, 1], [0.02, 1, 50])


def _means_before(y: Array) -> Array:
    """For each column but the first, the mean of those before it."""
    return np.cumsum(y[:, :-1], axis=1) / np.arange(1, y.shape[1])


def _biased_by_later(y: Array) -> Array:
    later = _means_before(y[:, ::-1])[:, ::-1]
    return np.hstack([_dependent_bias(y[:, :-1], later), y[:, -1:]])


def _mean(y: Array) -> Array:
    return y.mean(axis=-1)


def _nonseparable(y: Array) -> Array:
    """r_nonsep at its full degree. Sorting gives the sum of |y_i - y_j| over all pairs."""
    n = y.shape[-1]
    half = (n + 1) // 2
    differences = 2 * np.sort(y) @ (2.0 * np.arange(n) - n + 1)
    return (y.sum(axis=-1) + differences) / (half * (1 + 2 * n - 2 * half))


def _reduce(position: Array, distance: Array, m: int, how: Callable[[Array], Array]) -> Array:
    return np.column_stack([how(position.reshape(len(position), m - 1, -1)), how(distance)])


def _wfg1(y: Array, k: int, m: int) -> Array:
    weights = np.arange(1.0, y.shape[1] + 1)[None]
    y = np.hstack([y[:, :k], _flat_bias(_linear_shift(y[:, k:]))]) ** 0.02 * weights
    totals = _reduce(weights[:, :k], weights[:, k:], m, _mean)
    return _reduce(y[:, :k], y[:, k:], m, _mean) / totals


def _wfg2(y: Array, k: int, m: int) -> Array:
    pairs = _linear_shift(y[:, k:]).reshape(len(y), -1, 2)
    return _reduce(y[:, :k], _nonseparable(pairs), m, _mean)


def _wfg4(y: Array, k: int, m: int) -> Array:
    y = _multimodal_shift(y, 30, 10)
    return _reduce(y[:, :k], y[:, k:], m, _mean)


def _wfg5(y: Array, k: int, m: int) -> Array:
    y = _deceptive_shift(y)
    return _reduce(y[:, :k], y[:, k:], m, _mean)


def _wfg6(y: Array, k: int, m: int) -> Array:
    return _reduce(y[:, :k], _linear_shift(y[:, k:]), m, _nonseparable)


def _wfg7(y: Array, k: int, m: int) -> Array:
    return _reduce(_biased_by_later(y)[:, :k], _linear_shift(y[:, k:]), m, _mean)


def _wfg8(y: Array, k: int, m: int) -> Array:
    distance = _dependent_bias(y[:, k:], _means_before(y)[:, k - 1 :])
    return _reduce(y[:, :k], _linear_shift(distance), m, _mean)


def _wfg9(y: Array, k: int, m: int) -> Array:
    y = _biased_by_later(y)
    distance = _multimodal_shift(y[:, k:], 30, 95)
    return _reduce(_deceptive_shift(y[:, :k]), distance, m, _nonseparable)


def _convex(x: Array, last: Array) -> Array:
    shape = products(1 - np.cos(x * np.pi / 2), 1 - np.sin(x * np.pi / 2))
    return np.column_stack([shape[:, :-1], last])


def _mixed(x: Array) -> Array:
    return _convex(x, 1 - x[:, 0] + np.sin(10 * np.pi * x[:, 0]) / (10 * np.pi))


def _broken(x: Array) -> Array:
    return _convex(x, 1 - x[:, 0] * np.cos(5 * np.pi * x[:, 0]) ** 2)


def _flat(x: Array) -> Array:
    return products(x, 1 - x)


def _concave(x: Array) -> Array:
    return spherical(1 - x, np.zeros(len(x)))


_FORMS: dict[str, tuple[str, Callable[..., Array], Callable[..., Array]]] = {
    "wfg1": ("Mixed front; strong bias and a flat region", _wfg1, _mixed),
    "wfg2": ("Broken convex front; not separable", _wfg2, _broken),
    "wfg3": ("Straight front; not separable", _wfg2, _flat),
    "wfg4": ("Concave front behind many local ones", _wfg4, _concave),
    "wfg5": ("Concave front; deceptive", _wfg5, _concave),
    "wfg6": ("Concave front; not separable", _wfg6, _concave),
    "wfg7": ("Concave front; the distance biases the position", _wfg7, _concave),
    "wfg8": ("Concave front; the position biases the distance", _wfg8, _concave),
    "wfg9": ("Concave front; biased, deceptive and not separable", _wfg9, _concave),
}


@family(*_FORMS)
def _wfg(name: str, n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    summary, transform, shape = _FORMS[name]
    m = accepted.whole_number("n_obj", n_obj, 2, accepted.OBJECTIVES)
    positions = _positions(k, m)
    n = size(n_var, positions + 20, positions + 1)
    if transform is _wfg2 and (n - positions) % 2:
        raise ValueError(f"{name} pairs variables: n_var - k must be even, not {n} - {positions}")
    highs, scales = 2.0 * np.arange(1, n + 1), 2.0 * np.arange(1, m + 1)

    def formula(X: Array) -> list[Array]:
        t = np.clip(transform(X / highs, positions, m), 0, 1)
        x, distance = t[:, :-1], t[:, -1:]
        if shape is _flat:
            x[:, 1:] = distance * (x[:, 1:] - 0.5) + 0.5
        return [distance + scales * shape(x)]

    # Beyond two objectives WFG3's front is more than the line it was meant to be, and not known.
    front = None if shape is _flat and m > 2 else partial(_front, shape, scales)
    return Benchmark(name, summary, formula, [(0, high) for high in highs], m, front=front)


def _positions(k: Any, m: int) -> int:
    k = accepted.whole_number(
        "k", max(4, 2 * (m - 1)) if k is None else k, 1, accepted.VARIABLES - 1
    )
    if k % (m - 1):
        raise ValueError(f"k must be a multiple of n_obj - 1 = {m - 1}, not {k}")
    return k


def _front(shape: Callable[[Array], Array], scales: Array, points: int) -> Array:
    m = len(scales)
    if shape is _concave:
        return scales * fronts.sphere(points, m)
    x = fronts.cube(points, m - 1)
    if shape is _broken:
        x = np.column_stack([fronts.efficient(shape, x[:, 0]), x[:, 1:]])
    return scales * shape(x)
