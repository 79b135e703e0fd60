"""Second-order expansions of all of a problem's values, at a price that a budget can bear.

Differences for a whole Hessian would cost n²/2 evaluations a point. So a first estimate holds only
the diagonal, for n evaluations beyond the Jacobian's, and each later one is a secant update of an
earlier estimate, which is free. Exact derivatives are used wherever the problem has them.
"""

from dataclasses import dataclass, replace

import numpy as np

from localsearch.parts.derivatives import axis_probes, jacobian, probe_steps, shifted
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point

CURVATURE_STEP = 1e-2


@dataclass(frozen=True, slots=True, eq=False)
class Expansion:
    point: Point
    jacobian: Array  # values by variables
    hessians: Array  # values by variables by variables

    def predict(self, step: Array) -> Array:
        """The values at `point.x + step`."""
        return self.point.values + (self.jacobian + self.hessians @ step / 2) @ step


def real_variables(x: Array, evaluate: Evaluator) -> Array:
    """A mask of the variables that can move by any small amount."""
    is_free = np.broadcast_to(np.less(evaluate.lower, evaluate.upper), x.shape)
    return is_free if evaluate.levels is None else is_free & (evaluate.levels == 0)


def expansion_cost(point: Point, evaluate: Evaluator, earlier: Expansion | None) -> int:
    """The most evaluations that `expand` spends."""
    if evaluate.jacobian is not None or (earlier and (earlier.point.x == point.x).all()):
        return 0
    rounds = 1 if earlier or evaluate.hessian is not None else 2
    return rounds * int(real_variables(point.x, evaluate).sum())


def expand(point: Point, evaluate: Evaluator, earlier: Expansion | None = None) -> Expansion | None:
    """The expansion in the real variables, or None if it has no finite derivatives there.

    `earlier` is an expansion at any point nearby, whose curvature is carried over.
    """
    if earlier and (earlier.point.x == point.x).all():
        return earlier
    real = real_variables(point.x, evaluate)
    J = jacobian(point, evaluate, wanted=real)
    if J is None:
        return None
    J = J * real
    with np.errstate(all="ignore"):
        if evaluate.hessian is not None:
            H = np.array(evaluate.hessian(point.x.copy()), float).reshape(*J.shape, -1)
        elif earlier:
            H = _secant(earlier, (point.x - earlier.point.x) * real, J)
        elif evaluate.jacobian is not None:
            H = _from_jacobians(point, evaluate, J, real)
        else:
            H = _diagonal(point, evaluate, J, real)
    return Expansion(point, J, np.where(np.isfinite(H) & np.outer(real, real), H, 0.0))


def _secant(earlier: Expansion, step: Array, J: Array) -> Array:
    """The symmetric rank-one update, or Powell's where that one would divide by little."""
    H = earlier.hessians.copy()
    length = np.linalg.norm(step)
    # Over a shorter step, two difference Jacobians differ mostly by their errors.
    if length < 1e-5:
        return H
    s = step / length
    for hessian, r in zip(H, (J - earlier.jacobian) / length - H @ s, strict=True):
        if abs(r @ s) > 0.1 * np.linalg.norm(r):
            hessian += np.outer(r, r) / (r @ s)
        else:
            hessian += np.outer(r, s) + np.outer(s, r) - (r @ s) * np.outer(s, s)
    return H


def _from_jacobians(point: Point, evaluate: Evaluator, J: Array, real: Array) -> Array:
    H = np.zeros((*J.shape, len(real)))
    for column, shift in enumerate(probe_steps(point.x, evaluate) * real):
        nearby = replace(point, x=shifted(point.x, column, shift))
        if shift and (moved := jacobian(nearby, evaluate)) is not None:
            H[:, column] = (moved - J) / shift
    return (H + H.transpose(0, 2, 1)) / 2


def _diagonal(point: Point, evaluate: Evaluator, J: Array, real: Array) -> Array:
    H = np.zeros((*J.shape, len(real)))
    shifts = probe_steps(point.x, evaluate, CURVATURE_STEP) * real
    for column, probe in axis_probes(point.x, shifts, evaluate):
        rise, shift = probe.values - point.values, shifts[column]
        H[:, column, column] = 2 * (rise / shift - J[:, column]) / shift
    return H
