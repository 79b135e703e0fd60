"""Whether a function that yields its levels is worth running on. The worker decides by itself."""

from dataclasses import dataclass

import numpy as np

from islands.problem.region import ObjectiveTransform
from islands.problem.schema import Schema
from islands.search.levels.calibration import Calibration, places_of
from localsearch.parts.points import Array, Points


@dataclass(frozen=True)
class Rung:
    """What a design is held against at one level."""

    calibration: Calibration
    leaders: list[Array]  # the objectives that the front's designs had there, as `fronts`


@dataclass(frozen=True)
class StoppingRule:
    """A design is stopped if it should break a constraint even with the benefit of the doubt, or
    if it both lags behind the front's designs at this level and should end behind them too.

    A calibration never hears of the designs that it stops, so alone it would keep its mistakes.
    """

    recorded: list[int]  # the levels whose values are kept, to learn from
    rungs: dict[int, Rung]  # those of them that are trusted to stop a design
    transform: ObjectiveTransform
    fronts: list[Points]  # of the finished designs, for each value of a parameter

    def stops(self, schema: Schema, X: Array, level: int, values: Array) -> bool:
        rung, index = self.rungs.get(level), schema.space.slice_of(X)[0]
        front = self.fronts[index]
        if not (rung and len(front) and np.isfinite([*values[0], *rung.calibration.doubt]).all()):
            return False
        with np.errstate(all="ignore"):  # the function's own settings hold between its yields
            expected = rung.calibration(places_of(schema.space, X), values)
            hope = self.transform.points(X, _eased(expected, rung.calibration.doubt, schema))
            now = self.transform.points(X, values)
        if not (front.feasible[0] and hope.feasible[0]):
            return bool(hope.violation[0] >= front.violation.min())
        return _is_dominated(now.F, rung.leaders[index]) and _is_dominated(hope.F, front.F)


def _is_dominated(f: Array, others: Array) -> bool:
    return bool((others <= f).all(axis=1).any())


def _eased(values: Array, doubt: Array, schema: Schema) -> Array:
    """Each constraint nearer to being met, by its doubt."""
    (F, G, H), (_, G_doubt, H_doubt) = schema.split(values), schema.split(doubt[None])
    return np.hstack([F, G - G_doubt, H - H.clip(-H_doubt, H_doubt)])
