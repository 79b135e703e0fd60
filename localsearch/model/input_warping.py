"""Coordinates in which the ends of each range are magnified.

Where a range spans decades, as from 0 to 2,000, much of what happens is squeezed in next to a
bound, and a model with one length for each variable cannot follow it. The arcsine of the square
root gives the outer hundredth at each end 6% of the room. It treats both ends alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from localsearch.parts.points import Array, Point, Points


@dataclass(frozen=True, slots=True)
class InputWarping:
    """Maps the unit box onto itself. Only the `variables` that are marked are changed."""

    variables: Array

    def __call__(self, X: Array) -> Array:
        inside = X.clip(0, 1)  # a known point beyond the box keeps its distance from it
        return np.where(self.variables, 2 / np.pi * np.arcsin(np.sqrt(inside)) + (X - inside), X)

    def inverse(self, U: Array) -> Array:
        return np.where(self.variables, np.sin(np.pi / 2 * U) ** 2, U)

    def point(self, point: Point) -> Point:
        return replace(point, x=self(point.x))

    def points(self, points: Points) -> Points:
        return replace(points, X=self(points.X))
