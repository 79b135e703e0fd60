"""The test that keeps a search from starting where it last started (Zapotecas 2013, 7.1.2.3).

Distances are taken in the unit box, not in the user's units, so that one threshold suits any.
"""

from dataclasses import dataclass

import numpy as np

from islands.problem import accepted
from localsearch.parts.points import Array


@dataclass(eq=False)
class SimilarityTest:
    threshold: float  # S_t
    _record: Array | None = None

    def __post_init__(self) -> None:
        accepted.positive_number("similarity", self.threshold)

    def admits(self, x: Array) -> bool:
        """Whether x is far enough from the last start that was admitted."""
        if self._record is not None and np.linalg.norm(x - self._record) <= self.threshold:
            return False
        self._record = x
        return True
