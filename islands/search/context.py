"""What an island's algorithm and refiners know of the problem and of the run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islands.search.domain import Domain
from islands.search.likeness import Likeness
from islands.search.memory import Memory
from localsearch.parts.points import Array, Points

WAVES = 4  # of results, one from each worker, for which an island's memory has room


class Unsuitable(ValueError):
    """A method cannot serve this problem or this partner. The message says why."""


@dataclass(frozen=True, eq=False)
class Description:
    """What the user stated. Nothing else about a problem may steer a method."""

    levels: Array  # per variable: how many values it takes, or 0 if it is real
    categorical: Array  # per variable: whether those values have no order
    objectives: int
    inequalities: int = 0
    equalities: int = 0
    tolerance: float = 1e-4
    budget: int = 1000  # of the whole run
    workers: int = 1
    has_jacobian: bool = False
    has_hessian: bool = False
    parameter_values: tuple[float, ...] = ()  # if any, the last variable picks one of them
    domain: Domain | None = None  # unless every point of the box is a design of its own
    done: int = 0  # evaluations that the run had when these islands were built
    noisy: bool = False
    fixed: tuple[float, ...] = ()  # the coordinate of the one parameter value that it keeps to
    transform: Any = None  # from the function's values to those that the search sees
    likeness: Likeness | None = None  # if there are candidates, or options with descriptors

    @property
    def orders(self) -> list[slice]:
        """The coordinates of each permutation, which hold its items' positions."""
        return self.domain.space.orders if self.domain else []


@dataclass(eq=False)
class Context:
    """The description, and the state of the run as of the island's latest news."""

    description: Description
    rng: np.random.Generator
    progress: float = 0.0  # the share of the run's budget that is spent
    seconds: float = np.inf  # of thought for each task, past which workers would wait
    room: int = 1  # evaluations that the task in hand still lacks
    notes: list[str] = field(default_factory=list)  # for the user to read

    def __post_init__(self) -> None:
        self.variables = len(self.description.levels)
        self.objectives = self.description.objectives
        self.budget = self.description.budget
        self.workers = self.description.workers
        self.levels, self.categorical = self.description.levels, self.description.categorical
        self.memory = Memory(self.no_points(), self.categorical, WAVES * self.workers)
        self.pending: Array = np.empty((0, self.variables))  # under way on any island

    def no_points(self) -> Points:
        description = self.description
        constraints = description.inequalities, description.equalities
        return Points.empty(self.variables, self.objectives, *constraints)

    def seed(self) -> int:
        """A fresh seed for a local search."""
        return int(self.rng.integers(2**63))
