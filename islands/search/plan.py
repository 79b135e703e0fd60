"""The islands of a run, built once in the driver so that bad settings fail before Ray starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.fidelity import MOST_SCREENED, Fidelity
from islands.problem.region import ObjectiveTransform
from islands.problem.space import Held
from islands.search.context import Description
from islands.search.domain import Domain
from islands.search.family import build_island
from islands.search.likeness import Likeness
from islands.search.messages import GuestFault
from islands.search.methods import HOSTS, REFINERS, Method
from islands.search.portfolio import SMALL_BUDGET, default_for
from islands.search.refiners.bayes import obstacle
from islands.search.settings import DEFAULT, Island, Migration
from localsearch.parts.points import Array

PLAIN = Method("", "")
UNTIMED = 0.1  # the cost to plan for, of a first level that is still to be timed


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
        host = PLAIN if self.settings.is_guest else HOSTS[self.operators[0]]
        return [host, *(REFINERS.get(name, PLAIN) for name in self.operators[1:])]

    @property
    def takes_noise(self) -> bool:
        """Its models find out the noise themselves, so it must see results as they were drawn."""
        return any(method.takes_noise for method in self.methods)

    def builder(self, rng: np.random.Generator) -> Callable[..., Any]:
        """Makes the island. Each island, and each restart of it, has its own random numbers."""
        seed = np.random.SeedSequence(int(rng.integers(2**63)))
        return partial(build_island, self.index, self.settings, self.description, seed)


class Either(NamedTuple):
    """Two sets of default islands. How many designs the budget pays for decides between them."""

    for_many: set[int]
    for_few: set[int]

    def resting(self, designs: float) -> set[int]:
        return self.for_many if designs <= SMALL_BUDGET else self.for_few


@dataclass(frozen=True, eq=False)
class Plan:
    islands: list[IslandPlan]
    migration: Migration
    epsilon: Array | None
    adaptive_shares: bool
    transform: ObjectiveTransform
    budget: int
    yields: bool = False  # the function yields its levels
    either: Either | None = None

    @property
    def labels(self) -> list[str]:
        return [island.label for island in self.islands]

    @property
    def guests(self) -> dict[int, Island]:
        return {it.index: it.settings for it in self.islands if it.settings.is_guest}

    @property
    def domain(self) -> Domain | None:
        return self.islands[0].description.domain

    def hold(self, problem: Problem, held: Held) -> None:
        """Let the islands propose only designs with these numbers."""
        domain = Domain(problem.schema.space.holding(held), problem.rules)
        for island in self.islands:
            island.description = replace(island.description, domain=domain)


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
        likeness=Likeness(space) if Likeness.applies_to(space) else None,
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
    is_described = description.likeness and description.likeness.has_descriptors
    if is_described and not any("bayes" in plan.operators for plan in plans):
        why = obstacle(description) or "it is not among the algorithms"
        plans[0].notes.append(f"The descriptors go unused. Only bayes reads them, and {why}.")
    return plans


def for_levels(
    algorithms: Any, description: Description, fidelity: Fidelity
) -> tuple[list[IslandPlan], Either | None]:
    """A cheap level makes a small budget a large one, but only for as long as it is trusted."""
    cheapest = fidelity.costs[0] if fidelity.costs else UNTIMED
    screened = int(description.budget * min(0.5 / cheapest, MOST_SCREENED))
    screening = replace(description, budget=max(screened, description.budget))
    plans = plan_islands(algorithms, screening)
    for_many, for_few = default_for(screening), default_for(description)
    labels = [plan.label for plan in plans]
    if for_many == for_few or DEFAULT not in [it.label for it in islands_of(algorithms)]:
        return plans, None
    either = Either({labels.index(name) for name in for_many}, set())
    for name in for_few:
        either.for_few.add(labels.index(name) if name in labels else len(plans))
        if name not in labels:
            plans.append(IslandPlan(len(plans), name, Island(name), description))
    return plans, either


def islands_of(algorithms: Any) -> list[Island]:
    """The argument `algorithms`, in any of its forms."""
    if algorithms is None or isinstance(algorithms, str):
        algorithms = (DEFAULT if algorithms is None else algorithms).split(",")
    given = list(algorithms) if isinstance(algorithms, Iterable) else [algorithms]
    accepted.whole_number("the number of algorithms", len(given), 1, accepted.ISLANDS)
    return [entry if isinstance(entry, Island) else Island(entry) for entry in given]
