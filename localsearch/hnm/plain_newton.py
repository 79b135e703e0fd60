"""The Hypervolume Newton Method with full steps and no safeguards, as in Sosa 2017's tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.linalg import block_diag

from localsearch.hnm.newton_step import SetModel
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.expansion import Expansion, expand
from localsearch.parts.hypervolume_derivatives import contributing
from localsearch.parts.points import Array, Points


def penalised(at: Expansion, weight: float) -> Expansion:
    """Each objective plus `weight` times the inequalities' squared excess (§4.3.2)."""
    k, excess = len(at.point.f), np.maximum(at.point.g, 0)
    rows = k + np.flatnonzero(excess)
    g, slopes = excess[excess > 0], at.jacobian[rows]
    J, H = at.jacobian.copy(), at.hessians.copy()
    J[:k] += 2 * weight * g @ slopes
    H[:k] += 2 * weight * (slopes.T @ slopes + np.tensordot(g, at.hessians[rows], 1))
    return Expansion(replace(at.point, f=at.point.f + weight * g @ g), J, H)


def plain_iterates(
    points: Points, fixed: Array, evaluate: Evaluator, reference: Array, tolerance: float
) -> Iterator[Points]:
    """The set after each step of Alg. 7, or of Eq. 4.32-4.35 if there are equalities."""
    multipliers = np.full(points.H.shape, 1 / len(points))
    for turn in count():
        found = [at for point in points if (at := expand(point, evaluate))]
        if len(found) < len(points):
            return
        expansions = [penalised(at, 10.0 ** (turn + 1)) for at in found]
        # On the way to its equalities a point may be dominated for a while.
        if not multipliers.size:
            keep = contributing(np.array([at.point.f for at in expansions]), fixed, reference)
            expansions = [at for at, kept in zip(expansions, keep, strict=True) if kept]
            points, multipliers = points.take(keep), multipliers[keep]
        if not len(points):
            return
        matrix, residual = _kkt_system(SetModel(expansions, fixed, reference), multipliers)
        if not np.isfinite(matrix).all() or not tolerance <= np.linalg.norm(residual) < np.inf:
            return
        step, change = np.split(np.linalg.lstsq(matrix, -residual)[0], [points.X.size])
        multipliers += change.reshape(multipliers.shape)
        points = Points.of(evaluate.several(points.X + step.reshape(points.X.shape)))
        yield points


def _kkt_system(model: SetModel, multipliers: Array) -> tuple[Array, Array]:
    point = model.expansions[0].point
    C = block_diag(*(at.jacobian[len(point.f) + len(point.g) :] for at in model.expansions))
    S = model.constraint_hessian(list(np.pad(multipliers, [(0, 0), (len(point.g), 0)])))
    matrix = np.block([[model.hessian() + S, C.T], [C, np.zeros((len(C), len(C)))]])
    h = np.concatenate([at.point.h for at in model.expansions])
    return matrix, np.concatenate([model.gradient + multipliers.ravel() @ C, h])
