"""Choosing the front's points that are worth building on."""

import numpy as np

from islands.archive.front import REFERENCE, Front
from localsearch.hypervolume import contributions
from localsearch.points import Array

CONTENDERS = 48  # of the front's latest points, and as many of the others
GREED = 3.0
TIRING = 0.5  # what is left of a point's worth after each time that it is chosen
REMEMBERED = 4096


def keys_of(X: Array) -> list[bytes]:
    """Single precision, as a point comes back from the history with its last digit changed."""
    return [x.tobytes() for x in X.astype(np.float32)]


class Leaders:
    """A point's own hypervolume is large where it has just got ahead of its neighbours, or has
    room around it. Choosing by that, and tiring of each point, keeps to what is moving."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._uses: dict[bytes, int] = {}

    def choose(self, front: Front) -> int:
        """A row of a front that is not empty."""
        rng, points, count = self._rng, front.points, len(front)
        if not front.feasible:
            return int(count * rng.random() ** 3)
        rows = np.arange(count)
        if count > 2 * CONTENDERS:
            rows = np.concatenate([rng.integers(count, size=CONTENDERS), rows[-CONTENDERS:]])
        low, span = front.extent
        worth = contributions((points.F - low) / span, rows, np.full(len(low), REFERENCE))
        keys = keys_of(points.X[rows])
        uses = np.array([self._uses.get(key, 0) for key in keys])
        merit = GREED * (np.log(worth + 1e-30) + uses * np.log(TIRING))
        pick = (merit + rng.gumbel(size=len(rows))).argmax()
        self._uses[keys[pick]] = self._uses.pop(keys[pick], 0) + 1
        if len(self._uses) > REMEMBERED:
            del self._uses[next(iter(self._uses))]
        return int(rows[pick])
