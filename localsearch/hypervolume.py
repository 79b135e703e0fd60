"""The hypervolume that a point adds to a set, at a cost that any number of objectives can bear."""

from functools import cache

import numpy as np
from numba import njit

from localsearch.points import Array

RAYS = 24


def gains(front: Array, candidates: Array, reference: Array) -> Array:
    """The hypervolume that each candidate would add to `front` on its own.

    Exact up to three objectives. Beyond, it is proportional to an estimate along fixed rays from
    the candidate (Shang, Ishibuchi and Ni 2020), which wants objectives of similar scale.
    """
    ordered = front[np.argsort(front[:, -1])]
    candidates, nobody = np.ascontiguousarray(candidates), np.full(len(candidates), -1)
    return _gains(ordered, candidates, nobody, reference, rays(front.shape[1]))


def contributions(front: Array, rows: Array, reference: Array) -> Array:
    """The hypervolume that each of these rows alone dominates, measured as in `gains`."""
    order = np.argsort(front[:, -1])
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return _gains(front[order], front[rows], places[rows], reference, rays(front.shape[1]))


@cache
def rays(objectives: int) -> Array:
    """Reciprocals of unit directions into the dominated orthant."""
    directions = np.abs(np.random.default_rng(0).normal(size=(RAYS, objectives))) + 0.05
    return np.linalg.norm(directions, axis=1, keepdims=True) / directions


@njit(cache=True)
def _gains(front: Array, candidates: Array, skips: Array, reference: Array, rays: Array) -> Array:
    result = np.empty(len(candidates))
    steps = np.empty((len(front) + 1, 2))
    for row in range(len(candidates)):
        result[row] = gain(front, skips[row], candidates[row], reference, rays, steps)
    return result


@njit(cache=True)
def gain(front: Array, skip: int, p: Array, reference: Array, rays: Array, steps: Array) -> float:
    """What `p` adds to `front` without its row `skip`.

    `front` is sorted by its last column, and `steps` is scratch space with one row more.
    """
    for i in range(len(p)):
        if not p[i] < reference[i]:
            return 0.0
    if len(p) > 3:
        return _gain_along_rays(front, skip, p, reference, rays)
    # Sweep up the last objective, keeping the size of the section that p alone dominates.
    section = 1.0
    for i in range(len(p) - 1):
        section *= reference[i] - p[i]
    volume, level, count = 0.0, p[-1], 0
    for row in range(len(front)):
        if row == skip:
            continue
        height = min(max(front[row, -1], level), reference[-1])
        volume += section * (height - level)
        level = height
        if len(p) == 1:
            section = 0.0
        elif len(p) == 2:
            section = min(section, front[row, 0] - p[0])
        elif front[row, 0] < reference[0] and front[row, 1] < reference[1]:
            x, y = max(front[row, 0], p[0]), max(front[row, 1], p[1])
            grown = _add_step(steps, count, x, y)
            if grown:
                count = grown
                section = _uncovered(steps, count, p, reference)
        if section <= 0:
            return volume
    return volume + section * (reference[-1] - level)


@njit(cache=True)
def _add_step(steps: Array, count: int, x: float, y: float) -> int:
    """Put (x, y) into a staircase sorted by x. Its new length, or 0 if the point is covered."""
    for step in range(count):
        if steps[step, 0] <= x and steps[step, 1] <= y:
            return 0
    kept = 0
    for step in range(count):
        if steps[step, 0] < x or steps[step, 1] < y:
            steps[kept, 0], steps[kept, 1] = steps[step, 0], steps[step, 1]
            kept += 1
    place = kept
    while place > 0 and steps[place - 1, 0] > x:
        steps[place, 0], steps[place, 1] = steps[place - 1, 0], steps[place - 1, 1]
        place -= 1
    steps[place, 0], steps[place, 1] = x, y
    return kept + 1


@njit(cache=True)
def _uncovered(steps: Array, count: int, p: Array, reference: Array) -> float:
    area, left, top = 0.0, p[0], reference[1]
    for step in range(count):
        area += (steps[step, 0] - left) * (top - p[1])
        left, top = steps[step, 0], steps[step, 1]
    return area + (reference[0] - left) * (top - p[1])


@njit(cache=True)
def _gain_along_rays(front: Array, skip: int, p: Array, reference: Array, rays: Array) -> float:
    total = 0.0
    for ray in range(len(rays)):
        length = np.inf
        for i in range(len(p)):
            length = min(length, (reference[i] - p[i]) * rays[ray, i])
        for row in range(len(front)):
            reach = np.inf if row == skip else 0.0
            for i in range(len(p)):
                reach = max(reach, (front[row, i] - p[i]) * rays[ray, i])
                if reach >= length:
                    break
            length = min(length, reach)
        if length <= 0:
            return 0.0
        total += length ** len(p)
    return total / len(rays)
