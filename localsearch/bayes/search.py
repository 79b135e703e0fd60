"""Finding the most promising point of the unit box, by a short evolutionary search."""

from collections.abc import Callable

import numpy as np

from localsearch.parts.points import Array

ROUNDS, CHILDREN, PARENTS, FEWEST_PARENTS = 12, 120, 24, 6
FEWEST_ROUNDS = 3
SCATTERED = 60  # first candidates all over the box, and as many on its faces and corners
SHORTEST, LONGEST = 0.01, 0.5  # step in the first round, as parts of the box
NARROWING = 0.8  # of the steps, from round to round
# Of the children, how many come from each kind of move.
MOVES = {"difference": 0.3, "crossing": 0.15, "step": 0.4, "jump": 0.05, "bound": 0.1}


def most_promising(
    acquisition: Callable[..., Array],
    seeds: Array,
    settle: Callable[[Array], Array],
    rng: np.random.Generator,
    effort: float = 1.0,
) -> Array:
    """A few points, best first, or none if no candidate may be evaluated.

    Args:
        promise: Of points, and optionally of a floor below which it need not be exact.
        seeds: Good points to begin near.
        settle: Moves candidates to the points that they stand for, and drops those not wanted.
        effort: The part of the usual rounds to make.
    """
    shape = SCATTERED, seeds.shape[1]
    scattered = rng.random(shape), rng.uniform(-0.5, 1.5, shape).clip(0, 1)
    X = settle(np.concatenate([seeds, *scattered, _children(seeds, 2 * CHILDREN, 1.0, rng)]))
    if not len(X):
        return X
    merits = acquisition(X)
    for turn in np.linspace(0, ROUNDS - 1, max(round(effort * ROUNDS), FEWEST_ROUNDS)).tolist():
        X, merits = _best(X, merits)
        parents = X[: max(PARENTS - round(2 * turn), FEWEST_PARENTS)]
        if len(children := settle(_children(parents, CHILDREN, NARROWING**turn, rng))):
            X, merits = (
                np.concatenate([X, children]),
                np.r_[merits, acquisition(children, merits[-1])],
            )
    return _best(X, merits)[0]


def _best(X: Array, merits: Array) -> tuple[Array, Array]:
    """Copies of one point have one merit, and count once."""
    rows = np.unique(-merits, return_index=True)[1][:PARENTS]
    return X[rows], merits[rows]


def _children(parents: Array, count: int, reach: float, rng: np.random.Generator) -> Array:
    shape = count, parents.shape[1]
    base, first, second = (parents[rng.integers(len(parents), size=count)] for _ in range(3))
    # A child changes in about one variable, in a few, or in all.
    is_moved = rng.random(shape) < rng.choice([1, 2.5, shape[1]], (count, 1)) / shape[1]
    is_moved[np.arange(count), rng.integers(shape[1], size=count)] = True
    is_few = rng.random(shape) < 1.5 / shape[1]
    lengths = reach * np.exp(rng.uniform(np.log(SHORTEST), np.log(LONGEST), (count, 1)))
    stepped = base + is_moved * lengths * rng.normal(size=shape)
    moves = {
        # Good points lie along the constraints that bind, and so do their differences.
        "difference": base + (first - second) * rng.uniform(0.2, 1, (count, 1)),
        "crossing": np.where(rng.random(shape) < 0.5, first, stepped),
        "step": stepped,
        "jump": np.where(is_few, rng.random(shape), base),
        "bound": np.where(is_few, rng.integers(2, size=shape), stepped),
    }
    kinds = rng.choice(len(MOVES), count, p=list(MOVES.values()))
    return np.array([moves[name] for name in MOVES])[kinds, np.arange(count)].clip(0, 1)
