"""The islands of a run, built once in the driver so that bad settings fail before Ray starts."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from islands.problem import limits
from islands.problem.definition import Problem
from islands.problem.region import Lens
from islands.search import methods
from islands.search.context import Brief
from islands.search.domain import Domain
from islands.search.family import build_island
from islands.search.portfolio import default_for
from islands.search.settings import Island, Migration
from localsearch.parts.points import Array


@dataclass(frozen=True, eq=False)
class IslandPlan:
    index: int
    label: str
    settings: Island
    brief: Brief
    arms: list[str]
    are_one_step: list[bool]  # by arm: it never waits for a result to choose its next point
    start_size: int
    notes: list[str]

    @property
    def arm_methods(self) -> list[methods.Method]:
        host = methods.HOSTS[self.arms[0]]
        # A refiner that is part of its host has no name of its own.
        named = methods.REFINERS | methods.TEAM_ARMS
        return [host, *(named.get(name, host) for name in self.arms[1:])]

    def builder(self, rng: np.random.Generator) -> Callable[[], Any]:
        """Makes the island. Each island, and each restart of it, has its own random numbers."""
        seed = np.random.SeedSequence(int(rng.integers(2**63)))
        return partial(build_island, self.index, self.settings, self.brief, seed)


@dataclass(frozen=True, eq=False)
class Plan:
    islands: list[IslandPlan]
    migration: Migration
    epsilon: Array | None
    adaptive_shares: bool
    lens: Lens

    @property
    def labels(self) -> list[str]:
        return [island.label for island in self.islands]

    @property
    def domain(self) -> Domain | None:
        return self.islands[0].brief.domain


def brief_of(
    problem: Problem, budget: int, workers: int, worst: Any = None, done: int = 0
) -> Brief:
    """`worst` are the limits on the objectives, which the islands see as inequalities."""
    space, lens = problem.schema.space, Lens.of(problem.schema, worst)
    return Brief(
        space.levels,
        space.categorical,
        lens.objectives,
        lens.inequalities,
        lens.equalities,
        lens.tolerance,
        budget,
        workers,
        problem.jacobian is not None,
        problem.hessian is not None,
        space.parameter.values if space.parameter else (),
        Domain(space, problem.rules) if problem.rules or not space.is_box else None,
        done,
        problem.schema.noisy,
    )


def plan_islands(algorithms: Any, brief: Brief, may_team_up: bool = True) -> list[IslandPlan]:
    chosen = _parse(default_for(brief) if algorithms is None else algorithms)
    # Searches that fit models already work from the leaders, and to better effect.
    is_team = may_team_up and not any(methods.fits_models(one.algorithm) for one in chosen)
    plans: list[IslandPlan] = []
    uses: Counter[str] = Counter()
    for index, settings in enumerate(chosen):
        name = settings.algorithm
        own = replace(brief, team=len(chosen)) if is_team and methods.team_arms(name) else brief
        trial = build_island(index, settings, own, np.random.SeedSequence(0))
        uses[name] += 1
        label = name if uses[name] == 1 else f"{name} #{uses[name]}"
        facts = trial.arms, trial.are_one_step, trial.start_size, trial.take_notes()
        plans.append(IslandPlan(index, label, settings, own, *facts))
    return plans


def _parse(algorithms: Any) -> list[Island]:
    if isinstance(algorithms, str):
        algorithms = algorithms.split(",")
    given = list(algorithms) if isinstance(algorithms, Iterable) else [algorithms]
    limits.whole_number("the number of algorithms", len(given), 1, limits.ISLANDS)
    return [entry if isinstance(entry, Island) else Island(entry) for entry in given]
