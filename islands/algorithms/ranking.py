"""Nondominated sorting and crowding distance, with constraints (Deb et al. 2002)."""

import numpy as np
from numba import njit

from localsearch.points import Array, Points


def best_first(points: Points) -> Array:
    """Rows in NSGA-II's order: by front, and within a front the least crowded first."""
    fronts = ranks(points.F, points.violation)
    return np.lexsort((-crowding(points.F, fronts), fronts))


def nondominated(points: Points) -> Array:
    """A mask of the first front: feasible and nondominated, or else least violating."""
    return ranks(points.F, points.violation) == 0


@njit(cache=True)
def sorted_rows(keys: Array, ties: Array) -> Array:
    """Rows by ascending key, and on equal keys by the columns of `ties` in turn.

    A Shell sort, since NumPy's sorts take seconds to compile and the arrays here are short.
    """
    rows = np.arange(len(keys))
    for gap in (701, 301, 132, 57, 23, 10, 4, 1):
        for position in range(gap, len(rows)):
            row, place = rows[position], position
            while place >= gap:
                other = rows[place - gap]
                difference, column = keys[other] - keys[row], 0
                while difference == 0 and column < ties.shape[1]:
                    difference = ties[other, column] - ties[row, column]
                    column += 1
                if not difference > 0:
                    break
                rows[place] = other
                place -= gap
            rows[place] = row
    return rows


@njit(cache=True)
def ranks(F: Array, violation: Array) -> Array:
    """The front of each successful point, from 0. Infeasible ones follow, by violation.

    In sorted order a point can only be dominated by earlier ones (Zhang et al. 2015).
    """
    rank = np.empty(len(F), np.int64)
    last = np.full(len(F), -1)  # each front is a linked list, newest first
    earlier = np.full(len(F), -1)
    fronts, worst = 0, 0.0
    for row in sorted_rows(violation, F):
        if violation[row] > 0:
            fronts += violation[row] > worst
            rank[row], worst = fronts - 1, violation[row]
            continue
        front, member = 0, last[0]
        while member >= 0:
            better, worse = False, False
            for column in range(F.shape[1]):
                better |= F[member, column] < F[row, column]
                worse |= F[member, column] > F[row, column]
            if better and not worse:
                front += 1
                member = last[front]
            else:
                # With two objectives, only a front's newest member can dominate.
                member = earlier[member] if F.shape[1] > 2 else -1
        rank[row], earlier[row], last[front] = front, last[front], row
        fronts = max(fronts, front + 1)
    return rank


@njit(cache=True)
def crowding(F: Array, rank: Array) -> Array:
    """Each point's crowding distance within its front; infinite at a front's ends."""
    distance = np.zeros(len(F))
    for column in range(F.shape[1]):
        rows = sorted_rows(rank * 1.0, F[:, column : column + 1].copy())
        first = 0
        for last in range(len(rows)):
            if last + 1 < len(rows) and rank[rows[last + 1]] == rank[rows[last]]:
                continue
            span = F[rows[last], column] - F[rows[first], column]
            distance[rows[first]] = distance[rows[last]] = np.inf
            for inner in range(first + 1, last if span > 0 else 0):
                gap = F[rows[inner + 1], column] - F[rows[inner - 1], column]
                distance[rows[inner]] += gap / span
            first = last + 1
    return distance
