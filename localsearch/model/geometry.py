"""Learning whether a function is easier to model in plain or in warped coordinates."""

import numpy as np

from localsearch.model.input_warping import InputWarping
from localsearch.model.surrogate import Kernels, Sample
from localsearch.parts.points import Array, Point, Points

FORGETTING = 0.15  # of the evidence, with each lesson
DOUBT = 0.05  # by which the warp must lead, in the log likelihood of a value


class Geometry:
    """Keeps kernels for both, and takes whichever has lately made the results more likely."""

    def __init__(self, levels: Array, categorical: Array) -> None:
        self._categorical = categorical
        self._warp = InputWarping(levels == 0)
        self._plain, self._warped = Kernels(), Kernels()
        self._evidence = 0.0

    @property
    def warp(self) -> InputWarping | None:
        return self._warp if self._evidence > DOUBT else None

    @property
    def settings(self) -> list[Array]:
        return (self._warped if self.warp else self._plain).settings

    def learn(self, centre: Point, known: Points, steps: int) -> None:
        self._plain.learn(Sample(centre, known, self._categorical), steps)
        if not self._warp.variables.any():
            return
        centre, known = self._warp.point(centre), self._warp.points(known)
        self._warped.learn(Sample(centre, known, self._categorical), steps)
        # One value that either fits exactly must not outvote all the others.
        leads = np.nan_to_num(self._warped.likelihoods - self._plain.likelihoods).clip(-1, 1)
        self._evidence += FORGETTING * (leads.mean() - self._evidence)
