"""The boxes of ε-dominance: a uniform grid, and the Pareto-adaptive one of Santana 2008, ch. 7."""

import math
from dataclasses import dataclass

import moocore
import numpy as np

from islands.archive.front import extent
from localsearch.points import Array

CURVATURES = 1 / 12, 12.0
OVERHANG = 3  # boxes by which a point may lie outside the grid before it is fitted anew


@dataclass(frozen=True)
class UniformGrid:
    """Additive ε-dominance: boxes of side `epsilon`."""

    epsilon: Array

    def locate(self, F: Array) -> tuple[Array, Array]:
        """Each row's box, and its distance from that box's best corner."""
        scaled = F / self.epsilon
        boxes = np.floor(scaled)
        return boxes, np.linalg.norm(scaled - boxes, axis=1)

    def holds(self, box: Array) -> bool:
        return True


@dataclass(frozen=True)
class ParetoAdaptiveGrid:
    """Boxes whose widths form a geometric sequence, for a front like sum(z ** p) = 1 (7.1.2).

    The thesis finds the sequence's ratio by bisection, from Eq. 7.4. That equation is a quadratic,
    so the closed form is used here.
    """

    low: Array
    span: Array
    curvature: float  # p
    divisions: int  # T

    @classmethod
    def fit(cls, F: Array, divisions: int) -> "ParetoAdaptiveGrid":
        low, span = extent(F)
        p = curvature(volume_under((F - low) / span), F.shape[1])
        return cls(low, span, p, divisions)

    @property
    def ratio(self) -> float:
        """The width of a box over that of the one before it."""
        return (2 ** (1 / self.curvature) - 1) ** (2 / self.divisions)

    def edges(self, boxes: Array) -> Array:
        r, T = self.ratio, self.divisions
        return boxes / T if abs(r - 1) < 1e-9 else (1 - r**boxes) / (1 - r**T)

    def locate(self, F: Array) -> tuple[Array, Array]:
        """Each row's box, and its distance from that box's best corner.

        The widths sum to a finite length on one side. Beyond it the box is NaN or infinite.
        """
        Z, r, T = (F - self.low) / self.span, self.ratio, self.divisions
        with np.errstate(all="ignore"):
            position = Z * T if abs(r - 1) < 1e-9 else np.log(1 - Z * (1 - r**T)) / math.log(r)
            boxes = np.floor(position)
            return boxes, np.linalg.norm(Z - self.edges(boxes), axis=1)

    def holds(self, box: Array) -> bool:
        return bool(((box >= -OVERHANG) & (box <= self.divisions + OVERHANG)).all())


def volume_under(Z: Array) -> float:
    """The volume between the origin and a normalised front (7.1.4)."""
    if Z.shape[1] == 2:
        z1, z2 = Z[np.argsort(Z[:, 0])].T
        return float(np.trapezoid(z2, z1))
    if Z.shape[1] <= 4:
        return float(moocore.hypervolume(Z, ref=0, maximise=True))
    return float(moocore.hv_approx(Z, ref=0, maximise=True, nsamples=2048))


def model_volume(p: float, objectives: int) -> float:
    """The volume under sum(z ** p) = 1, which replaces the thesis's look-up files."""
    return math.exp(objectives * math.lgamma(1 + 1 / p) - math.lgamma(1 + objectives / p))


def curvature(volume: float, objectives: int) -> float:
    """The p whose model front has this volume under it."""
    # Bisection by hand, as importing SciPy's solvers would hold up the archive actor's start.
    low, high = CURVATURES
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if model_volume(middle, objectives) < volume else (low, middle)
    return (low + high) / 2
