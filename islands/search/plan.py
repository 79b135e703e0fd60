"""The islands of a run, built once in the driver so that bad settings fail before Ray starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.region import ObjectiveTransform
from islands.search.context import Description
from islands.search.domain import Domain
from islands.search.family import build_island
from islands.search.messages import GuestFault
from islands.search.methods import REFINERS, Method
from islands.search.portfolio import default_for
from islands.search.settings import DEFAULT, Island, Migration
from localsearch.parts.points import Array

PLAIN = Method("", "")


@dataclass(eq=False)
class IslandPlan:
    index: int
    label: str
    settings: Island
    description: Description

    def __post_init__(self) -> None:
        try:
            # On trial it takes no step, and so needs no problem.
            trial = self.builder(np.random.default_rng(0))(None)
        except GuestFault as fault:
            raise ValueError(f"{self.label} cannot be used here, as {fault}") from None
        self.operators: list[str] = trial.operators
        self.needs_answers: bool = trial.needs_answers  # the run's results alone would not do
        self.looks_around: bool = trial.looks_around  # at other points, those under way too
        self.start_size: int = trial.start_size
        self.notes: list[str] = trial.take_notes()

    @property
    def methods(self) -> list[Method]:
        """Of each operator. A guest, and a refiner that is part of its host, have no entry."""
        return [REFINERS.get(name, PLAIN) for name in self.operators]

    def builder(self, rng: np.random.Generator) -> Callable[..., Any]:
        """Makes the island. Each island, and each restart of it, has its own random numbers."""
        seed = np.random.SeedSequence(int(rng.integers(2**63)))
        return partial(build_island, self.index, self.settings, self.description, seed)


@dataclass(frozen=True, eq=False)
class Plan:
    islands: list[IslandPlan]
    migration: Migration
    epsilon: Array | None
    adaptive_shares: bool
    transform: ObjectiveTransform

    @property
    def labels(self) -> list[str]:
        return [island.label for island in self.islands]

    @property
    def guests(self) -> dict[int, Island]:
        return {it.index: it.settings for it in self.islands if it.settings.is_guest}

    @property
    def domain(self) -> Domain | None:
        return self.islands[0].description.domain


def description_of(
    problem: Problem, budget: int, workers: int, worst: Any = None, done: int = 0
) -> Description:
    """`worst` are the limits on the objectives, which the islands see as inequalities."""
    space, transform = problem.schema.space, ObjectiveTransform.of(problem.schema, worst)
    return Description(
        space.levels,
        space.categorical,
        transform.objectives,
        transform.inequalities,
        transform.equalities,
        transform.tolerance,
        budget,
        workers,
        problem.jacobian is not None,
        problem.hessian is not None,
        space.parameter.values if space.parameter else (),
        Domain(space, problem.rules) if problem.rules or not space.is_box else None,
        done,
        problem.schema.noisy,
        transform=transform,
    )


def plan_islands(algorithms: Any, description: Description) -> list[IslandPlan]:
    chosen: list[Island] = []
    for entry in islands_of(algorithms):
        is_default = entry.label == DEFAULT
        chosen += map(Island, default_for(description)) if is_default else [entry.loaded()]
    accepted.whole_number("the number of algorithms", len(chosen), 1, accepted.ISLANDS)
    plans: list[IslandPlan] = []
    for index, settings in enumerate(chosen):
        labels = (f"{settings.label} #{n}" if n > 1 else settings.label for n in count(1))
        label = next(it for it in labels if it not in [plan.label for plan in plans])
        plans.append(IslandPlan(index, label, settings, description))
    return plans


def islands_of(algorithms: Any) -> list[Island]:
    """The argument `algorithms`, in any of its forms."""
    if algorithms is None or isinstance(algorithms, str):
        algorithms = (DEFAULT if algorithms is None else algorithms).split(",")
    given = list(algorithms) if isinstance(algorithms, Iterable) else [algorithms]
    accepted.whole_number("the number of algorithms", len(given), 1, accepted.ISLANDS)
    return [entry if isinstance(entry, Island) else Island(entry) for entry in given]
