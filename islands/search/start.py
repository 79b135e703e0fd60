"""The space-filling design that all islands begin with."""

import numpy as np

from islands.problem.space import Space
from islands.search.hosts.parts.variation import latin_hypercube
from islands.search.plan import Plan
from localsearch.parts.points import Array

FEW_VARIABLES = 2
INNERMOST = 0.15  # of the box's width
ALIKE = 0.02  # of each variable's range, on average


def shared_start(plan: Plan, space: Space, count: int, rng: np.random.Generator) -> Array:
    X = latin_hypercube(rng, count, space.width)
    # The published methods, run by themselves, keep the uniform start that they assume.
    if any(method.fits_models for island in plan.islands for method in island.methods):
        X = drawn_inwards(X, space)
    if plan.domain and plan.domain.rules:
        # Repairs would put these points on the rules' boundaries, and anchors lie all over.
        rows, anchors = np.flatnonzero(~plan.domain.allows(X)), plan.domain.anchors
        picks = np.resize(rng.permutation(len(anchors)), len(rows))
        X[rows, : space.chosen] = anchors[picks, : space.chosen]
    return X


def start_size(plan: Plan, budget: int, at_once: int, paid: int, given: Array) -> int:
    """Points that the design still needs, after `paid` calls and the results of `given` points."""
    wanted = max(min(max(island.start_size for island in plan.islands), budget // 2), at_once)
    return max(wanted - paid - _count_unlike(given, wanted), 0)


def _count_unlike(X: Array, most: int) -> int:
    """Given designs may all be alike, and then say no more than one of them does."""
    nearest = np.full(len(X), np.inf)
    for count in range(most):
        if nearest.max(initial=0) < ALIKE:
            return count
        nearest = np.minimum(nearest, np.sqrt(((X - X[nearest.argmax()]) ** 2).mean(axis=1)))
    return most


def drawn_inwards(X: Array, space: Space) -> Array:
    """The design with its points at all distances from the centre.

    With many variables, uniform points all lie near the faces of the box. A point nearer the
    centre is on average nearer to an optimum, wherever that is (Meunier et al. 2020).
    """
    is_ordered = ~space.categorical
    is_ordered[space.chosen :] = False  # every value of a parameter needs its points
    # A few variables need none of this, and their corners matter.
    innermost = np.clip(FEW_VARIABLES / max(is_ordered.sum(), 1), INNERMOST, 1)
    return np.where(is_ordered, 0.5 + (X - 0.5) * np.linspace(1, innermost, len(X))[:, None], X)
