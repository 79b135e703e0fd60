"""Making children from parents, in the unit box."""

from dataclasses import dataclass

import numpy as np

from islands.problem import accepted
from localsearch.parts.compiling import compiled_with
from localsearch.parts.points import Array, Points


def probability(what: str, value: float) -> float:
    if not 0 <= accepted.finite_number(what, value) <= 1:
        raise ValueError(f"{what} must be from 0 to 1, not {value}")
    return float(value)


def latin_hypercube(rng: np.random.Generator, count: int, variables: int) -> Array:
    # SciPy's qmc module would add half a second of imports before the first evaluation.
    cells = rng.permuted(np.tile(np.arange(count), (variables, 1)), axis=1).T
    return (cells + rng.random((count, variables))) / max(count, 1)


def distinct_rows(rng: np.random.Generator, size: int, count: int, each: int) -> Array:
    """`count` lines of `each` indices below `size`, different within a line as far as possible."""
    order = np.argsort(rng.random((count, size)), axis=1)
    return order[:, np.arange(each) % size]


def binomial_crossover(
    rng: np.random.Generator, targets: Array, donors: Array, rate: float | Array
) -> Array:
    """Differential evolution's crossover: each donor coordinate with `rate`, and at least one."""
    crossed = rng.random(targets.shape) < rate
    crossed[np.arange(len(targets)), rng.integers(targets.shape[1], size=len(targets))] = True
    return np.where(crossed, donors, targets)


@dataclass(frozen=True)
class SimulatedBinaryCrossover:
    """Bounded SBX (Deb and Agrawal 1995), giving one child a pair."""

    rng: np.random.Generator
    rate: float
    index: int = 20

    def __call__(self, first: Array, second: Array) -> Array:
        draws = self.rng.random((len(first), first.shape[1] + 1), np.float32)
        return _sbx(first, second, draws, float(self.rate), self.index)


@dataclass(frozen=True)
class PolynomialMutation:
    """Bounded polynomial mutation (Deb and Goyal 1996) of each variable with `rate`.

    A discrete variable moves by at least one value, and a choice to any of its options.
    """

    rng: np.random.Generator
    levels: Array
    categorical: Array
    rate: float | None = None
    index: float = 20.0

    def __call__(self, children: Array, parents: Points | None = None) -> Array:
        rate = min(0.5, 1 / len(self.levels)) if self.rate is None else float(self.rate)
        rng, size = self.rng, children.size
        places = rng.choice(size, rng.binomial(size, rate), replace=False, shuffle=False)
        draws = rng.random(len(places))
        return _mutate(children, places, draws, float(self.index), self.levels, self.categorical)


@compiled_with(error_model="numpy")
def _sbx(first: Array, second: Array, draws: Array, rate: float, index: int) -> Array:
    """One draw decides whether a variable is crossed, on which side, and how far.

    The loops avoid branches on the draws, which a processor cannot predict.
    """
    children, crossed = first.copy(), np.empty(first.shape[1] + 1, np.int64)
    bases = np.empty(first.shape[1])
    for row in range(len(first)):
        a, b, count = first[row], second[row], 0
        for i in range(len(a) if draws[row, -1] < rate else 0):
            crossed[count] = i
            count += (draws[row, i] < 0.5) & (abs(a[i] - b[i]) >= 1e-14)
        for place in range(count):
            i = crossed[place]
            side, gap = np.floor(4 * draws[row, i]), abs(a[i] - b[i])
            room = (1 - side) * min(a[i], b[i]) + side * (1 - max(a[i], b[i]))
            alpha = 2 - max(gap / (gap + 2 * room), 1e-3) ** (index + 1)
            share = (4 * draws[row, i] - side) * alpha
            bases[place] = min(share, 1.0) / (2 - max(share, 1.0))
        for place in range(count):
            i = crossed[place]
            reach = abs(a[i] - b[i]) * np.exp(np.log(bases[place]) / (index + 1))
            child = (a[i] + b[i] + np.copysign(reach, draws[row, i] - 0.25)) / 2
            children[row, i] = min(max(child, 0.0), 1.0)
    return children


@compiled_with()
def polynomial_step(x: float, u: float, index: float) -> float:
    power = index + 1
    if u <= 0.5:
        return x + (2 * u + (1 - 2 * u) * (1 - x) ** power) ** (1 / power) - 1
    return x + 1 - (2 * (1 - u) + (2 * u - 1) * x**power) ** (1 / power)


@compiled_with()
def _mutate(
    X: Array, places: Array, draws: Array, index: float, levels: Array, categorical: Array
) -> Array:
    mutated = X.copy()
    for turn in range(len(places)):
        row, i = divmod(places[turn], X.shape[1])
        u, x = draws[turn], X[row, i]
        moved = u if categorical[i] else polynomial_step(x, u, index)
        if levels[i] and not categorical[i] and abs(moved - x) < 1 / levels[i]:
            moved = x + (1 if u > 0.5 else -1) / levels[i]
        mutated[row, i] = min(max(moved, 0.0), 1.0)
    return mutated
