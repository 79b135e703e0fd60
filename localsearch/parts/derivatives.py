"""First derivatives, exact or by differences, and the shortest convex combination of gradients."""

import numpy as np

from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point

# Well above the square root of the machine precision, as simulators print few digits.
STEP = 1e-6


def jacobian(
    point: Point, evaluate: Evaluator, step: float = STEP, *, wanted: Array | bool = True
) -> Array | None:
    """The derivatives of all the values (rows) by the variables, or None if there are none.

    They are exact and free if `evaluate.jacobian` exists. Otherwise each variable that can move
    costs one evaluation, for a forward difference; a discrete one moves by a whole cell.
    Variables outside the mask `wanted` are not probed, and their differences are zero.
    """
    if point.failed:
        return None
    if evaluate.jacobian is not None:
        with np.errstate(all="ignore"):
            exact = np.array(evaluate.jacobian(point.x.copy()), float).reshape(-1, len(point.x))
        return exact if np.isfinite(exact).all() else None
    values = point.values
    J = np.zeros((len(values), len(point.x)))
    shifts = probe_steps(point.x, evaluate, step) * wanted
    for column, probe in axis_probes(point.x, shifts, evaluate):
        if probe.failed:
            return None
        if moved := probe.x[column] - point.x[column]:
            J[:, column] = (probe.values - values) / moved
    return J


def jacobian_cost(variables: int, evaluate: Evaluator) -> int:
    """The most evaluations that `jacobian` spends."""
    return variables if evaluate.jacobian is None else 0


def probe_steps(x: Array, evaluate: Evaluator, step: float = STEP) -> Array:
    """A signed step for each variable that stays in bounds: forward where there is room."""
    above, below = evaluate.upper - x, x - evaluate.lower
    size = step * np.minimum(np.maximum(np.abs(x), 1), above + below)
    if evaluate.levels is not None:
        size = np.where(evaluate.levels > 0, 1 / np.maximum(evaluate.levels, 1), size)
    return np.where(size <= above, size, np.where(size <= below, -size, 0.0))


def axis_probes(x: Array, shifts: Array, evaluate: Evaluator) -> list[tuple[int, Point]]:
    """Each variable whose shift is not 0, with the result of moving it alone."""
    columns = np.flatnonzero(shifts)
    return list(zip(columns.tolist(), evaluate.several(x + np.diag(shifts)[columns]), strict=True))


def shifted(x: Array, column: int, shift: float) -> Array:
    moved = np.array(x, float)
    moved[column] += shift
    return moved


def min_norm_weights(rows: Array) -> Array:
    """Weights, non-negative and summing to 1, for which `weights @ rows` is shortest.

    For gradients, minus that vector lowers every objective, and it is zero at a KKT point
    (Schäffler, Schultz and Weinzierl 2002; Sosa 2017, Eq. 2.39). The rows must be finite.
    """
    count, largest = len(rows), np.abs(rows).max(initial=0.0)
    if count == 1 or largest == 0:
        return np.full(count, 1 / count)
    rows = rows / largest
    if count == 2:
        gap = rows[1] - rows[0]
        first = np.clip(rows[1] @ gap / (gap @ gap), 0, 1) if gap @ gap else 0.5
        return np.array([first, 1 - first])
    from scipy.optimize import nnls

    # The u >= 0 that minimises |u @ rows|² + (sum(u) - 1)² is a multiple of the weights.
    system = np.vstack([rows.T, np.ones(count)])
    multiple = nnls(system, np.eye(len(system))[-1], maxiter=100 * count)[0]
    return multiple / multiple.sum()
