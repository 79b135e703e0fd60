"""Choosing among the points of one front. Each function takes minimised objectives."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np

from islands.problem.region import by_objective
from localsearch.parts.points import Array, Points
from localsearch.parts.scale import Scale, normalised

LEAST_BULGE = 0.02  # a front that bulges less, in parts of its range, has no knee
END_PULL = 0.02  # an end is the point nearest an axis, and among those the lowest
TIE_DIGITS = 9
MOST_STRAYS = 10  # and at most a tenth of a front
# A stray lies past a gap, in parts of the others' range, and gains less than a part of that gap.
NEAR_GAP, NEAR_GAIN = 0.15, 0.05
FAR_GAP, FAR_GAIN = 1.0, 0.3


def without_strays(F: Array) -> Array:
    """The rows that remain without points that lie alone, far beyond an end of the front.

    Nothing dominates such a point, as it gains a little somewhere, and it squashes the scale.
    """
    rows, spare = np.arange(len(F)), min((len(F) + 6) // 10, MOST_STRAYS)
    while spare and len(strays := _strays(F[rows], spare)):
        rows, spare = np.delete(rows, strays), spare - len(strays)
    return rows


def _strays(F: Array, most: int) -> Array:
    for column in F.T:
        order = np.argsort(-column, kind="stable")
        tops = column[order[: most + 1]]
        gaps, spans = -np.diff(tops), tops[1:] - column.min()
        for last in np.flatnonzero((gaps > NEAR_GAP * spans) & (spans > 0))[::-1].tolist():
            beyond, rest = order[: last + 1], order[last + 1 :]
            gained, gap = -Scale.of(F[rest])(F[beyond]).min(), gaps[last] / spans[last]
            if gained < gap * (FAR_GAIN if gap > FAR_GAP else NEAR_GAIN):
                return beyond
    return np.empty(0, int)


def sound_scale(F: Array) -> Scale:
    return Scale.of(F[without_strays(F)])


def knee(F: Array) -> int:
    """The row farthest below the plane through the ends of the scaled front (Das 1999).

    A straight or concave front has nothing below it, and gets its most balanced point.
    """
    rows = without_strays(F)
    Z = normalised(F[rows])
    sums, balanced = Z.sum(axis=1), compromise(Z)
    # Unconverged points stretch the scale, so measure the ends rather than taking them to be at 1.
    ends = [(sums - (1 - END_PULL) * column).argmin() for column in Z.T]
    plane = min(sums[ends].min(), 1) - LEAST_BULGE
    # With many objectives a front is sparse, and one corner may lie below the others' plane.
    has_bulge = (sums.min() if F.shape[1] == 2 else sums[balanced]) < plane
    return int(rows[sums.argmin() if has_bulge else balanced])


def distinct(F: Array) -> Array:
    """The first row of each group that ties in every objective."""
    _, rows = np.unique(normalised(F).round(TIE_DIGITS), axis=0, return_index=True)
    return np.sort(rows)


def compromise(losses: Array, Z: Array | None = None) -> int:
    """The row whose largest loss is least. Unlike a sum, this reaches concave parts of a front."""
    return int(np.lexsort([(losses if Z is None else Z).sum(axis=1), losses.max(axis=1)])[0])


def spread(F: Array, count: int) -> Array:
    """Rows of up to `count` well-spread points, in order. They begin with each objective's best."""
    rows = distinct(F)
    return rows[_spread(F[rows], count)]


def _spread(F: Array, count: int) -> Array:
    if count >= len(F):
        return np.arange(len(F))
    if count == 1:
        return np.array([knee(F)])
    if F.shape[1] == 2:
        rows = np.lexsort(F.T[::-1])
        return np.sort(rows[_along_curve(normalised(F)[rows], count)])
    from islands.search.archive.front import spread_subset

    return np.sort(spread_subset(F, count))


def _along_curve(Z: Array, count: int) -> list[int]:
    """Both ends of an ordered curve, and between them the rows whose least gap is widest."""
    places = [0.0, *np.cumsum(np.linalg.norm(np.diff(Z, axis=0), axis=1)).tolist()]

    def walk(gap: float) -> list[int]:
        rows = [0]
        while len(rows) < count and rows[-1] < len(places):
            rows.append(bisect_left(places, places[rows[-1]] + gap, rows[-1] + 1))
        return rows

    fits, too_wide = 0.0, places[-1]
    for _ in range(40):
        gap = (fits + too_wide) / 2
        fits, too_wide = (gap, too_wide) if walk(gap)[-1] < len(places) else (fits, gap)
    return [*walk(fits)[:-1], len(places) - 1]


def thin(points: Points, epsilon: Array | None) -> Array:
    """Rows that an ε-archive keeps, in order."""
    from islands.search.archive.epsilon import EpsilonArchive

    archive = EpsilonArchive(points.take(slice(0)), epsilon)
    archive.refit(points, np.arange(len(points)))
    return np.sort(archive.labels)


def read_weights(given: Any, names: list[str]) -> Array:
    if isinstance(given, Mapping):  # a target's distance may go by its output's name
        full = {
            it[1]: it[0] for name in names if (it := re.fullmatch(r"abs\((.+) [-+] \S+\)", name))
        }
        given = {key if key in names else full.get(key, key): it for key, it in given.items()}
    weights = np.nan_to_num(by_objective("weights", given, names))
    if weights.min() < 0 or not weights.any():
        raise ValueError(
            f"weights must be 0 or more, and not all 0, not {given!r}. "
            "A maximised objective needs no minus sign"
        )
    return weights
