"""Enhanced Directed Search (Laredo 2015, chapter 3): continuation along a Pareto front.

From one solution it covers the connected piece of the front, with any number of objectives. A
predictor steps along the front's tangents, a corrector returns to the front, and boxes in
objective space record what is covered.

Beyond the thesis, it first descends to the front, follows active bounds and constraints, stops at
an allowance, and drops dominated solutions. It never calls the function between the integers, as
the thesis does for its Jacobians: their slopes are differences to the next whole number.
"""

from collections import deque
from contextlib import suppress
from typing import Any

import moocore
from numpy.typing import ArrayLike

from localsearch.eds.geometry import Boxes, Frame
from localsearch.eds.steps import Settings, Walker
from localsearch.parts.evaluator import AllowanceSpent, Evaluator
from localsearch.parts.points import Array, Point, Points


def enhanced_directed_search(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    spacing: float,
    ranges: tuple[ArrayLike, ArrayLike] | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Points:
    """Solutions about `spacing` apart on the piece of the front that `start` leads to (Alg. 5).

    Args:
        ranges: The least and the greatest value of each objective, for the thesis's boxes.
            Without them a box's diagonal is `spacing`.
        settings: The other fields of `localsearch.eds.steps.Settings`.
    """
    if (objectives := len(start.f)) < 2:
        raise ValueError("Enhanced Directed Search follows a front, so it needs two objectives")
    chosen = Settings(spacing, **settings)
    known = Points.of([start]).join(neighbours)
    walker = Walker(known, evaluate, allowance, chosen, seed)
    covered = Boxes.of_diagonal(spacing, objectives, chosen.scale)
    if ranges is not None:
        covered = Boxes.between(*ranges, spacing)
    solutions: list[Point] = []
    queue: deque[Frame] = deque()

    def accept(frame: Frame | None) -> None:
        if frame is not None and frame.point.feasible:
            covered.add(frame.point.f)
            solutions.append(frame.point)
            queue.append(frame)

    with suppress(AllowanceSpent):
        accept(walker.descend(start))
        while queue:
            parent = queue.popleft()
            for tangent in parent.tangents():
                accept(walker.advance(parent, tangent, covered))
    found = Points.of(solutions or [walker.reached or start])
    found = found.take(found.feasible)
    return found.take(moocore.is_nondominated(found.F)) if len(found) else found


def reach_front(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    settings: Settings,
    seed: int,
) -> Frame | Point | None:
    """The first descent as a task: its solution, or how far it came within the allowance."""
    walker = Walker(Points.of([start]).join(neighbours), evaluate, allowance, settings, seed)
    with suppress(AllowanceSpent):
        return walker.descend(start)
    return walker.reached


def step_along_front(
    start: Point,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    settings: Settings,
    seed: int,
    parent: Frame,
    tangent: Array,
    covered: Boxes,
) -> Frame | None:
    """One predictor and its corrector as a task."""
    walker = Walker(Points.of([start]).join(neighbours), evaluate, allowance, settings, seed)
    with suppress(AllowanceSpent):
        return walker.advance(parent, tangent, covered)
    return None
