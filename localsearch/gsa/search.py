"""Gradient Subspace Approximation for one objective (Alvarado 2017, §4.2 to §4.4, Alg. 12 to 19).

It takes the steepest descent that lies in the span of a few neighbours and keeps to the
constraints. Departures, besides those of `projection` and `line_search`:

- An infeasible point is repaired by Newton steps in the same span. The thesis's descent on a
  penalty function is the fallback: it zigzags between constraints, and its weight assumes a scale.
- Each trial is repaired before it is judged, so that a feasible iterate only ever improves.
- If the neighbours give no more directions than there are active constraints, the rest are probed.
  The thesis then makes no move, which stalls a population that lies along its equalities.
- The step may grow again from one iteration to the next.
- The standalone search shortens its probes when it stalls, as their length limits its accuracy.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from localsearch.gsa.line_search import backtrack
from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.projection import LinearModel
from localsearch.parts.subspace import SAME_PLACE, Subspace, choose, mean_offsets, unit

PENALTY = 1e3  # Eq. 4.64
ACTIVE = 1e-5  # Eq. 4.69
REPAIRS = 3
CAUTION = 0.1  # Newton steps near a convex region from outside, so they must aim past its edge
FREE_DIRECTIONS = 5
PROBE = 1e-3  # §4.4.3
SHORTEST_PROBE = 1e-7  # relative to the point; rounding spoils shorter differences


@dataclass(frozen=True, slots=True)
class Iterate:
    """Where an iteration ended, and the next one's step along the gradient, before projection."""

    point: Point
    step: float
    converged: bool = False


def gsa(
    start: Point,
    neighbours: Points | None,
    evaluate: Evaluator,
    allowance: int,
    *,
    directions: int | None = None,
    step: float = 1.0,
    probe: float = PROBE,
    precision: float = 1e-7,
    seed: int | None = None,
) -> Point:
    """Standalone GSA. It samples neighbours of its own, and returns its last and best iterate."""
    rng, point = np.random.default_rng(seed), start
    for iterate in iterates(start, evaluate, allowance, rng, directions, step, probe, precision):
        point = iterate.point
    return point


def iterates(
    point: Point,
    evaluate: Evaluator,
    allowance: int,
    rng: np.random.Generator,
    directions: int | None,
    step: float,
    probe: float,
    precision: float,
) -> Iterator[Iterate]:
    """Alg. 19. It has converged when the shortest probes in all directions lead nowhere."""
    _require_one_objective(point)
    last, variables, stalled = evaluate.calls + allowance, len(point.x), False
    for _ in range(0 if point.failed else allowance):
        count = directions or wanted(point, evaluate.lower, evaluate.upper)
        count = variables if stalled else int(min(count, variables))
        if evaluate.calls + count >= last:
            return
        probes = _probes(point, evaluate, np.eye(variables), count, probe, rng)
        found = _iterate(point, choose(point, probes, count, independence=0), evaluate, last, step)
        stalled = np.abs(found.point.x - point.x).max() <= precision
        is_final = (
            stalled and count == variables and probe <= SHORTEST_PROBE and evaluate.calls < last
        )
        if is_final and (found.point is not point or not precision < found.step < step):
            yield replace(found, converged=True)
            return
        yield found
        point, step = found.point, max(found.step, precision)
        if stalled and count == variables:
            probe /= 100


def gsa_step(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    step: float | None = None,
    length: float | None = None,
    directions: int | None = None,
    resample: bool = False,
    seed: int | None = None,
) -> Iterate:
    """One iteration on the given neighbours. It ends at `start` itself if it finds no better.

    `step` is that of an earlier `Iterate`. Without one, the first trial moves by about `length`,
    which by default follows the neighbours' distance. With `resample`, probes replace them.
    """
    _require_one_objective(start)
    last, size = evaluate.calls + allowance, step or length or first_step(start, neighbours)
    count = min(directions or wanted(start, evaluate.lower, evaluate.upper), len(start.x))
    chosen = choose(start, neighbours, 0 if resample else count)
    active = len(start.h) + np.count_nonzero(start.g >= -ACTIVE)
    if len(chosen) <= active and (lacking := min(count - len(chosen), allowance // 2)):
        space, rng = Subspace.through(start, chosen).complement(), np.random.default_rng(seed)
        probes = _probes(start, evaluate, space, lacking, min(size / 100, PROBE), rng)
        chosen = choose(start, chosen.join(probes), count, independence=0)
    return _iterate(start, chosen, evaluate, last, size, is_length=not step)


def _iterate(
    start: Point,
    chosen: Points,
    evaluate: Evaluator,
    last: int,
    step: float,
    is_length: bool = False,
) -> Iterate:
    if not len(chosen):
        return Iterate(start, step)
    model = LinearModel.on(start, Subspace.through(start, chosen))
    if start.feasible:
        return _descend(model, evaluate, last, step, is_length)
    if (repaired := _repair(model, evaluate, last)) is not start:
        return Iterate(repaired, step)
    return _descend_on_penalty(start, chosen, evaluate, last, step)


def wanted(point: Point, lower: Array | float, upper: Array | float) -> int:
    """The thesis's five directions, and one for each constraint that may use one up."""
    on_bounds = np.minimum(point.x - lower, upper - point.x) < SAME_PLACE
    return FREE_DIRECTIONS + len(point.g) + len(point.h) + int(on_bounds.sum())


def first_step(start: Point, neighbours: Points) -> float:
    """Eq. 4.83, but passing over variables in which the neighbours do not differ."""
    offsets = mean_offsets(start, neighbours)
    return float(offsets[offsets > SAME_PLACE].min(initial=max(offsets.max(), SAME_PLACE)))


def penalised(points: Points) -> Array:
    """P of Eq. 4.64, for each point."""
    return points.F[:, 0] + PENALTY * (np.maximum(points.G, 0).sum(1) + (points.H**2).sum(1))


def _require_one_objective(point: Point) -> None:
    if len(point.f) != 1:
        raise ValueError(
            f"this GSA takes one objective, not {len(point.f)}: see localsearch.multi_gsa"
        )


def _probes(
    point: Point,
    evaluate: Evaluator,
    space: Array,
    count: int,
    length: float,
    rng: np.random.Generator,
) -> Points:
    """Alg. 18, from a whole Gaussian matrix: the thesis's one vector leaves nearly fixed axes."""
    length = max(length, SHORTEST_PROBE * max(1.0, np.abs(point.x).max()))
    offsets = length * np.linalg.qr(space @ rng.standard_normal((space.shape[1], count)))[0].T
    outside = (point.x + offsets < evaluate.lower) | (point.x + offsets > evaluate.upper)
    return Points.of(evaluate.several(point.x + np.where(outside, -offsets, offsets)))


def _descend(
    model: LinearModel, evaluate: Evaluator, last: int, step: float, is_length: bool
) -> Iterate:
    start, gradient = model.point, model.gradients[0]
    if (downhill := unit(-gradient)) is None:  # Eq. 4.26
        return Iterate(start, step)
    move = model.project(step * downhill, evaluate, boxed=True)  # Eq. 4.47 and 4.63
    if is_length and move is not None and (left := np.linalg.norm(move) / step) < 0.5:
        step /= max(float(left), 1e-4)  # near an optimum the projection leaves very little
        move = model.project(step * downhill, evaluate, boxed=True)

    def attempt(x: Array) -> tuple[Point, float]:
        trial = _repair(replace(model, point=evaluate(x)), evaluate, last)
        return trial, trial.f[0] - start.f[0] if trial.feasible else np.inf

    return _along(start, move, gradient, attempt, evaluate, last, step)


def _descend_on_penalty(
    start: Point, chosen: Points, evaluate: Evaluator, last: int, step: float
) -> Iterate:
    (before,) = penalised(Points.of([start]))
    gradient = np.linalg.lstsq(chosen.X - start.x, penalised(chosen) - before)[0]  # Eq. 4.68
    if (downhill := unit(-gradient)) is None:
        return Iterate(start, step)

    def attempt(x: Array) -> tuple[Point, float]:
        trial = evaluate(x)
        is_worse = trial.violation > start.violation
        return trial, np.inf if is_worse else penalised(Points.of([trial]))[0] - before

    return _along(start, step * downhill, gradient, attempt, evaluate, last, step)


def _along(
    start: Point,
    move: Array | None,
    gradient: Array,
    attempt: Callable[[Array], tuple[Point, float]],
    evaluate: Evaluator,
    last: int,
    step: float,
) -> Iterate:
    """Search the line, in shares of `move`, which is what the projection left of `step`."""
    if move is None or not gradient @ move < 0:
        return Iterate(start, step / 10)  # a shorter step keeps less distance from a constraint
    trial = start

    def rise(share: float) -> float:
        nonlocal trial
        if evaluate.calls >= last:
            return np.inf
        trial, change = attempt(start.x + share * move)
        return float(change)

    accepted, share = backtrack(rise, float(gradient @ move), 1.0)
    # In a corner every step gives the same move, and must not grow without end.
    step = min(share * step, 1e6 * float(np.abs(move).max()), 1e100)
    return Iterate(trial if accepted else start, step)


def _repair(model: LinearModel, evaluate: Evaluator, last: int) -> Point:
    """The least violating point of a few Newton steps on the constraints."""
    for _ in range(REPAIRS):
        point = model.point
        if point.feasible or point.failed or evaluate.calls >= last:
            break
        move = model.project(np.zeros(len(point.x)), evaluate, boxed=True, caution=CAUTION)
        if move is None or (trial := evaluate(point.x + move)).violation >= point.violation:
            break
        model = model.moved_to(trial)
    return model.point
