"""Hypervolume Directed Search (Sosa 2017, §3.2, Alg. 4 and 5): it improves one point.

The spread of the gradients tells how far the point is from the Pareto set. Far away (region I) it
descends, in between (II) it moves straight away from its reference point, and nearby (III) it
slides along the front to where it dominates the most.

The thesis names no constants for its backtracking, and has no bounds or constraints. Here steps
are halved ten times at most, a variable that every objective presses against its bound is left
out, and an infeasible trial is led back to feasibility.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from localsearch.parts.active_set import corrected
from localsearch.parts.allowance import limited
from localsearch.parts.derivatives import jacobian, min_norm_weights
from localsearch.parts.evaluator import AllowanceSpent, Evaluator
from localsearch.parts.expansion import real_variables
from localsearch.parts.hypervolume_derivatives import chosen_reference
from localsearch.parts.points import Array, Point, Points

HALVINGS = 10
RANK_CUTOFF = 1e-8  # the Jacobian loses a rank on the Pareto set


def hvds(
    start: Point,
    neighbours: Points | None,
    evaluate: Evaluator,
    allowance: int,
    *,
    reference: ArrayLike | None = None,
    iterations: int = 50,
    near: float | None = None,
    far: float = 0.4,
) -> Point:
    """The point at which the moves from `start` end.

    Args:
        neighbours: The front around it.
        reference: By default, one range beyond the worst value of each objective.
        iterations: The most moves.
        near, far: The thesis's a and b: the alignments at which regions III and I begin.
    """
    if start.failed:
        return start
    front = np.empty((0, len(start.f))) if neighbours is None else neighbours.F[neighbours.feasible]
    corner = chosen_reference(reference, np.vstack([front, start.f]))
    near = default_near(len(start.f)) if near is None else near
    point = start
    with suppress(AllowanceSpent), limited(evaluate, allowance), np.errstate(all="ignore"):
        for _ in range(iterations):
            moved = _move(point, local_reference(point.f, front, corner), evaluate, near, far)
            if moved is point:
                break
            point = moved
    return point


def default_near(objectives: int) -> float:
    return 0.2 if objectives <= 2 else 0.1


def local_reference(f: Array, front: Array, reference: Array) -> Array:
    """Alg. 5: the next worse value of each objective. Where there is none the print leaves 0."""
    return np.minimum(np.where(front > f, front, np.inf).min(axis=0, initial=np.inf), reference)


def alignment(J: Array) -> float:
    """η of Eq. 3.5: 0 at a KKT point, and 1 where all gradients point the same way."""
    units = J / np.linalg.norm(J, axis=1, keepdims=True)
    return float(np.sum((min_norm_weights(units) @ units) ** 2))


def direction(J: Array, room: Array, near: float, far: float) -> tuple[int, Array | None]:
    """The region, and its step if there is one. `room` is the reference point minus f."""
    eta, weights = alignment(J), min_norm_weights(J)
    if eta >= far:
        if len(J) == 2:
            return 1, -(J / np.linalg.norm(J, axis=1, keepdims=True)).mean(axis=0)  # Eq. 2.37
        return 1, -weights @ J  # Eq. 2.38
    inverse = np.linalg.pinv(J, RANK_CUTOFF)
    if eta > near:
        return 2, inverse @ -room if (room > 0).all() else None  # Eq. 3.16
    if weights.min() < 1e-6:
        return 3, None
    # Eq. 3.18 in closed form: the largest box whose corner lies in the front's tangent plane.
    return 3, inverse @ (room - weights @ room / (len(J) * weights))


def _move(point: Point, reference: Array, evaluate: Evaluator, near: float, far: float) -> Point:
    real = real_variables(point.x, evaluate)
    if (everything := jacobian(point, evaluate, wanted=real)) is None:
        return point
    everything = everything * real
    if not point.feasible:
        return corrected(point, everything, evaluate)
    J = everything[: len(point.f)]
    at_lower = (point.x <= evaluate.lower) & (J >= 0).all(axis=0)
    J = J * ~(at_lower | (point.x >= evaluate.upper) & (J <= 0).all(axis=0))
    lengths = np.linalg.norm(J, axis=1)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return point
    region, step = direction(J, reference - point.f, near, far)
    if step is None or not np.isfinite(step).all():
        return point
    for length in 0.5 ** np.arange(HALVINGS + 1):
        trial = corrected(evaluate(point.x + length * step), everything, evaluate)
        if trial.feasible and (
            trial.dominates(point)
            if region == 1
            else _box(trial, reference) > _box(point, reference)
        ):
            return trial
    return point


def _box(point: Point, reference: Array) -> float:
    # Unclamped, two objectives beyond the reference point would look like a gain.
    return float(np.maximum(reference - point.f, 0).prod())
