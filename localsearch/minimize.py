"""Standalone GSA as a method of SciPy: `scipy.optimize.minimize(f, x0, method=gsa_method)`."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
)

from localsearch.gsa.search import iterates
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point

MOST_VARIABLES = 1_000
CONVERGED, SPENT, INFEASIBLE, FAILED, STOPPED = 0, 1, 2, 3, 99
MESSAGES = {
    CONVERGED: "No step longer than tol improves on x.",
    SPENT: "The evaluations ran out: raise maxfev to go on.",
    INFEASIBLE: "No feasible point was found from x0: try another start.",
    FAILED: "The function or a constraint is not finite at x0: try another start.",
    STOPPED: "The callback raised StopIteration.",
}


def gsa_method(
    fun: Callable[..., Any],
    x0: Array,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float = 1e-7,
    maxfev: int = 10_000,
    directions: int | None = None,
    step: float = 1.0,
    probe: float = 1e-3,
    equality_tolerance: float = 1e-6,
    seed: int | None = None,
    **unused: Any,
) -> OptimizeResult:
    """Minimise `fun` with no derivatives. It is never called outside the bounds.

    It is a local steepest descent, so it is slow in a narrow curved valley. It takes up to 1,000
    variables, and constraints in any of SciPy's forms.

    Args:
        tol: The move below which the search has converged.
        maxfev: The most calls of `fun`. Each constraint is called at the same points.
        directions: Probes an iteration. By default five, and one for each constraint.
        step, probe: The first lengths of a step and of a probe, in the variables' own units.
        equality_tolerance: By how much an equality may be missed. Inequalities hold exactly.
    """
    _require_positive(Real, tol=tol, step=step, probe=probe, equality_tolerance=equality_tolerance)
    _require_positive(Integral, maxfev=maxfev, directions=1 if directions is None else directions)
    if ignored := [name for name, value in unused.items() if value is not None]:
        warnings.warn(f"GSA does not use {', '.join(ignored)}", OptimizeWarning, stacklevel=3)
    evaluate, point = _begin(fun, x0, args, bounds, constraints, equality_tolerance)
    rng, left = np.random.default_rng(seed), int(maxfev) - 1
    status, count = FAILED if point.failed else SPENT, 0
    for iterate in iterates(point, evaluate, left, rng, directions, step, probe, tol):
        point, count = iterate.point, count + 1
        if iterate.converged:
            status = CONVERGED if point.feasible else INFEASIBLE
        if callback and _asks_to_stop(callback, point):
            status = STOPPED
            break
    return OptimizeResult(
        x=point.x,
        fun=float(point.f[0]),
        maxcv=float(np.concatenate([point.g, np.abs(point.h)]).max(initial=0.0)),
        success=status == CONVERGED,
        status=status,
        message=MESSAGES[status],
        nfev=evaluate.calls,
        nit=count,
    )


@dataclass(frozen=True)
class _Range:
    """A constraint of any of SciPy's kinds, as lower <= function(x) <= upper."""

    function: Callable[[Array], Any]
    lower: Any
    upper: Any

    @classmethod
    def of(cls, given: Any) -> "_Range":
        if isinstance(given, LinearConstraint):
            return cls(lambda x: given.A @ x, given.lb, given.ub)
        if isinstance(given, NonlinearConstraint):
            return cls(given.fun, given.lb, given.ub)
        kind = str(given.get("type")).lower() if isinstance(given, Mapping) else None
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(
                "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict with "
                f'"fun" and a "type" of "eq" or "ineq", not {given!r}'
            )
        upper = 0.0 if kind == "eq" else np.inf
        return cls(lambda x: given["fun"](x, *given.get("args", ())), 0.0, upper)

    def split(self, x: Array) -> tuple[Array, Array]:
        """Its inequalities and its equalities at x."""
        values = np.ravel(np.asarray(self.function(x.copy()), float))
        values, lower, upper = np.broadcast_arrays(values, self.lower, self.upper)
        equal = lower == upper
        low, high = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        inequalities = np.concatenate([lower[low] - values[low], values[high] - upper[high]])
        return inequalities, values[equal] - lower[equal]


def _begin(
    fun: Callable[..., Any], x0: Array, args: Any, bounds: Any, constraints: Any, tolerance: float
) -> tuple[Evaluator, Point]:
    """The evaluator, and the start after one call, which also shows how many constraints it has."""
    x0 = np.ravel(np.asarray(x0, float))
    if not 1 <= len(x0) <= MOST_VARIABLES:
        raise ValueError(f"x0 must have from 1 to {MOST_VARIABLES:,} variables, not {len(x0):,}")
    if not np.isfinite(x0).all():
        raise ValueError(f"x0 must be finite, not {x0}")
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    ranges = [_Range.of(given) for given in constraints or ()]

    def values(x: Array) -> Array:
        value = np.ravel(fun(x.copy(), *args))
        if len(value) != 1:
            raise ValueError(f"fun must return one number, not {len(value)}")
        parts = [each.split(x) for each in ranges]
        evaluate.inequalities = sum(len(g) for g, _ in parts)
        return np.concatenate([value, *(g for g, _ in parts), *(h for _, h in parts)])

    lower, upper = _box(bounds, len(x0))
    evaluate = Evaluator(values, 1, lower=lower, upper=upper, tolerance=tolerance)
    return evaluate, evaluate(x0)


def _box(bounds: Any, count: int) -> tuple[Array, Array]:
    if bounds is None:
        bounds = [(None, None)]
    elif isinstance(bounds, Bounds):
        bounds = zip(bounds.lb, bounds.ub, strict=True)
    pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
    if len(pairs) not in (1, count):
        raise ValueError(f"bounds has {len(pairs)} pairs for {count} variables")
    lower, upper = np.broadcast_to(np.array(pairs, float), (count, 2)).T
    if not (is_sound := lower <= upper).all():
        raise ValueError(f"bounds must be (low, high), not {pairs[is_sound.argmin()]}")
    return lower, upper


def _require_positive(kind: type, **options: Any) -> None:
    for name, value in options.items():
        is_whole = isinstance(value, float) and value.is_integer()
        if not (isinstance(value, kind) or is_whole) or not 0 < value < np.inf:
            noun = "whole number" if kind is Integral else "number"
            raise ValueError(f"{name} must be a {noun} above 0, not {value!r}")


def _asks_to_stop(callback: Callable[..., Any], point: Point) -> bool:
    """Call it in whichever of SciPy's two ways it asks for."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False
    try:
        if wants_result:
            callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=float(point.f[0])))
        else:
            callback(point.x.copy())
    except StopIteration:
        return True
    return False
