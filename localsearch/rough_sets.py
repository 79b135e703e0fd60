"""The rough-set local search (Santana 2008, 6.1 and Algorithm 6).

It samples boxes of decision space, called atoms, around nondominated points. An atom's walls lie
half-way to the next known value of each variable. No rough-set approximation is computed.

Departure: the thesis takes the different values of a variable, which is `ties="distinct"`. By
default an equal value is a wall too, as only that gives the gain that the thesis reports.
"""

import numpy as np

from localsearch.parts.evaluator import Evaluator
from localsearch.parts.points import Array, Point, Points


def rough_set_search(
    start: Point | Points,
    neighbours: Points,
    evaluate: Evaluator,
    allowance: int,
    *,
    offspring: int = 1,
    ties: str = "kept",
    seed: int | None = None,
) -> list[Point]:
    """One iteration: `offspring` samples in the atom of each start. Returns the samples.

    Args:
        start: One or more nondominated points.
        neighbours: The dominated and infeasible points that set the walls.
        ties: With "kept", an equal value is a wall on one side, so a variable that several points
            hold at a bound stays there. With "distinct", only different values are.
    """
    centres = np.atleast_2d(start.x if isinstance(start, Point) else start.X)
    rng = np.random.default_rng(seed)
    counts_above = rng.random(centres.shape) < 0.5
    low, high = atoms(centres, neighbours.X, evaluate.lower, evaluate.upper, ties, counts_above)
    draws = rng.random((offspring, *centres.shape))
    samples = np.concatenate(low + draws * (high - low))
    return evaluate.several(samples[: max(allowance, 0)])


def atoms(
    centres: Array,
    others: Array,
    lower: Array | float,
    upper: Array | float,
    ties: str = "kept",
    counts_above: Array | bool = True,
) -> tuple[Array, Array]:
    """The low and high corners of each centre's atom.

    With no value beyond a centre, its atom reaches the bound. The thesis has no unbounded
    variables; there it reaches as far as the known values spread. A tie that is kept is the wall
    above where `counts_above`, and else the one below. On a bound it is the inner one.
    """
    check_ties(ties)
    items = np.concatenate([centres, others])
    values, here = items[None], centres[:, None]
    is_below, is_above = values < here, values > here
    if ties == "kept":
        is_tie = (values == here) & ~np.eye(len(centres), len(items), dtype=bool)[:, :, None]
        is_wall_above = ((centres <= lower) | (counts_above & (centres < upper)))[:, None]
        is_below |= is_tie & ~is_wall_above
        is_above |= is_tie & is_wall_above
    below = np.where(is_below, values, -np.inf).max(axis=1)
    above = np.where(is_above, values, np.inf).min(axis=1)
    spread = items.max(axis=0) - items.min(axis=0)
    floor = np.where(np.isfinite(lower), lower, centres - spread)
    ceiling = np.where(np.isfinite(upper), upper, centres + spread)
    return (
        np.where(np.isfinite(below), (centres + below) / 2, floor),
        np.where(np.isfinite(above), (centres + above) / 2, ceiling),
    )


def check_ties(ties: str) -> str:
    if ties not in ("kept", "distinct"):
        raise ValueError(f'ties must be "kept" or "distinct", not {ties!r}')
    return ties
