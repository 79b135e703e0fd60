"""How alike an output is at two points of the unit box.

Engineering outputs tend to be polynomials or power laws. So the kernel is Matérn 5/2 plus linear,
squared and crossed terms, and each coordinate may be warped towards a logarithm.
"""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from localsearch.parts.points import Array


@cache
def loops() -> Any:
    """Imported on first use, so that merely reading a run does not load Numba."""
    return import_module("localsearch.parts.regression.loops")


class Places(NamedTuple):
    """Points, in lengths."""

    joint: Array  # warped and centred
    singles: Array  # a column for each term in one variable


@dataclass(frozen=True)
class Kernel:
    """All weights are relative to that of the Matérn term.

    Attributes:
        terms: The weights of the linear, squared and crossed terms.
        nugget: The weight of what differs from one result to the next in a way that no smooth
            function follows, apart from any noise that is known.
        singles: The weights, and the lengths, of Matérn terms in one variable each, or none. A
            function that is partly a sum of such terms is then learned from far fewer points.
        amplitude: The Matérn term's variance, or None for that which suits the values best.
    """

    lengths: Array
    warps: Array
    terms: Array
    nugget: float
    singles: Array
    amplitude: float | None = None

    def places(self, X: Array) -> Places:
        inside = X.clip(0, 1)  # a known point may lie beyond the box, where nothing is warped
        joint = (self._warped(inside) + (X - inside) - 0.5) / self.lengths
        return Places(joint, X[:, : self.singles.shape[1]] / self.singles[1])

    def _warped(self, inside: Array) -> Array:
        return np.log1p(np.expm1(self.warps) * inside) / self.warps

    def slopes_in_warps(self, X: Array) -> Array:
        """Of the joint places."""
        inside, warps = X.clip(0, 1), self.warps
        rises = np.exp(warps) * inside / (1 + np.expm1(warps) * inside)
        return (rises - self._warped(inside)) / warps / self.lengths

    def variances(self, places: Places) -> Array:
        squares, zeros = places.joint * places.joint, np.zeros((1, len(places.joint)))
        products = squares.sum(axis=1)[None], (squares * squares).sum(axis=1)[None]
        return loops().total(zeros, zeros + 1, *products, self.terms)[0] + self.singles[0].sum()


class Covariances:
    """`K` between two sets of places, with the parts that its slopes need again."""

    def __init__(self, kernel: Kernel, first: Places, second: Places) -> None:
        self._kernel, self._places = kernel, first
        A, B = first.joint, second.joint
        A2, B2 = A * A, B * B
        self._products, self._squares = A @ B.T, A2 @ B2.T
        self._reaches = loops().reaches(self._products, A2.sum(axis=1), B2.sum(axis=1))
        self._decays = np.exp(-self._reaches)
        parts = self._reaches, self._decays, self._products, self._squares
        self.K = loops().total(*parts, kernel.terms)
        for weight, a, b in zip(kernel.singles[0], first.singles.T, second.singles.T, strict=True):
            values, rows = np.unique(a, return_inverse=True)  # a sweep has few
            reaches = _single_reaches(values, b)
            self.K += (weight * loops().matern(reaches, np.exp(-reaches)))[rows]

    def slopes(self, W: Array) -> tuple[Array, Array, Array]:
        """Of the sum of W times K, between some places and themselves: in the logarithms of the
        terms, in the joint places, and in the logarithms of the singles."""
        kernel, Z, terms = self._kernel, self._places.joint, self._kernel.terms
        V, WP = W * (5 / 3 * (1 + self._reaches) * self._decays), W * self._products
        by_place = 2 * (V @ Z - V.sum(axis=1)[:, None] * Z) + 2 * terms[0] * (W @ Z)
        by_place += 4 * terms[1] * Z * (W @ (Z * Z)) + 4 * terms[2] * (WP @ Z)
        by_term = np.array([WP.sum(), np.vdot(W, self._squares), np.vdot(WP, self._products)])
        by_single = np.empty_like(kernel.singles)
        for column, values in enumerate(self._places.singles.T):
            decays = np.exp(-(r := _single_reaches(values, values)))
            by_single[0, column] = np.vdot(W, loops().matern(r, decays))
            by_single[1, column] = np.vdot(W, r * r * (1 + r) * decays) / 3
        by_term += loops().LEVEL_BY_TERMS * W.sum()
        return terms * by_term, by_place, by_single * kernel.singles[0]


def _single_reaches(a: Array, b: Array) -> Array:
    return np.abs(a[:, None] - b) * 5**0.5
