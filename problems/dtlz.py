"""DTLZ (Deb, Thiele, Laumanns and Zitzler 2005), for any number of objectives."""

from collections.abc import Callable
from functools import partial

import numpy as np

from islands.problem import accepted
from localsearch.parts.points import Array

from . import fronts
from .benchmark import Benchmark
from .registry import family, size


def products(along: Array, across: Array) -> Array:
    """The columns a1 a2 ... ak, a1 ... a(k-1) bk, ..., a1 b2, b1, which shape a front."""
    ones = np.ones((len(along), 1), along.dtype)
    return (np.cumprod(np.hstack([ones, along]), axis=1) * np.hstack([across, ones]))[:, ::-1]


def spherical(position: Array, g: Array) -> Array:
    angles = position * (np.pi / 2)
    return (1 + g)[:, None] * products(np.cos(angles), np.sin(angles))


def _bowl(distance: Array) -> Array:
    return ((distance - 0.5) ** 2).sum(axis=1)


def _rastrigin(distance: Array) -> Array:
    return 100 * (_bowl(distance) + (1 - np.cos(20 * np.pi * (distance - 0.5))).sum(axis=1))


def _plane(position: Array, g: Array) -> Array:
    return 0.5 * (1 + g)[:, None] * products(position, 1 - position)


def _degenerate(position: Array, g: Array) -> Array:
    squeezed = (0.5 + g[:, None] * position[:, 1:]) / (1 + g[:, None])
    return spherical(np.hstack([position[:, :1], squeezed]), g)


def _patches(position: Array, g: Array) -> Array:
    ripples = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1)
    return np.column_stack([position, (position.shape[1] + 1) * (2 + g) - ripples])


# The summary, the usual count of distance variables, the shape, and g, which is 0 on the front.
_FORMS: dict[str, tuple[str, int, Callable[..., Array], Callable[..., Array]]] = {
    "dtlz1": ("Flat front behind many local ones", 5, _plane, _rastrigin),
    "dtlz2": ("Spherical front", 10, spherical, _bowl),
    "dtlz3": ("Spherical front behind many local ones", 10, spherical, _rastrigin),
    "dtlz4": ("Spherical front, unevenly reached", 10, lambda p, g: spherical(p**100, g), _bowl),
    "dtlz5": ("A curve as the front", 10, _degenerate, _bowl),
    "dtlz6": ("A curve as the front, hard to reach", 10, _degenerate, lambda d: (d**0.1).sum(1)),
    "dtlz7": ("Front in separate patches", 20, _patches, lambda d: 9 * d.sum(1) / d.shape[1]),
}


@family(*_FORMS)
def _dtlz(name: str, n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    summary, distances, shape, g = _FORMS[name]
    m = accepted.whole_number("n_obj", n_obj, 2, accepted.OBJECTIVES)
    # Beyond three objectives the front of DTLZ5 and DTLZ6 is more than the curve, and not known.
    is_known = shape is not _degenerate or m <= 3
    return Benchmark(
        name,
        summary,
        lambda X: [shape(X[:, : m - 1], g(X[:, m - 1 :]))],
        [(0, 1)] * size(n_var, m - 1 + distances, m),
        m,
        smooth=name == "dtlz2" and m == 2,
        front=partial(_front, shape, m) if is_known else None,
    )


def _front(shape: Callable[..., Array], m: int, points: int) -> Array:
    if shape is _plane:
        return fronts.simplex(points, m) / 2
    if shape is _degenerate:
        position = np.repeat(fronts.sweep(points)[:, None], m - 1, axis=1)
    elif shape is _patches:
        # The last objective is a sum over the others, so each ranges over the two-objective front.
        position = fronts.efficient(lambda x: _patches(x, np.zeros(1)), fronts.cube(points, m - 1))
    else:
        return fronts.sphere(points, m)
    return shape(position, np.zeros(len(position)))
