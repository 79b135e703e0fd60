"""The problem that a study's complete trials show, since Optuna declares none beforehand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, Self

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.variables import Choice, Integer, Real, is_number
from localsearch.parts.points import Array

MOST_BRANCHES = 64  # values of a whole number that decides which other parameters there are

Range = FloatDistribution | IntDistribution
Numbers = Mapping[str, float]  # by parameter, with a choice as its index, as we both store them


@dataclass(frozen=True)
class StudySpace:
    """`conditions` has, for a parameter that only some trials ask for, the parameter that decides
    this and the numbers at which it does. `pinned` has those that are not to be searched."""

    distributions: dict[str, BaseDistribution]
    conditions: dict[str, tuple[str, list[float]]]
    constraints: list[str]
    pinned: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, trials: Sequence[FrozenTrial]) -> Self:
        seen: dict[str, list[BaseDistribution]] = {}
        for trial in trials:
            for name, distribution in trial.distributions.items():
                seen.setdefault(name, []).append(distribution)
        distributions = {name: _current(each) for name, each in seen.items()}
        conditions, earlier = {}, dict[str, BaseDistribution]()
        for name, distribution in distributions.items():
            if len(seen[name]) < len(trials) and (found := _condition(name, earlier, trials)):
                conditions[name] = found
            earlier[name] = distribution
        constraints = sorted({name for trial in trials for name in trial.constraints})
        return cls(distributions, conditions, constraints)

    def restricted(self, names: Collection[str], trials: Sequence[FrozenTrial]) -> Self:
        """With all other parameters as in the latest trial, for Optuna's `PartialFixedSampler`."""
        free = {name: it for name, it in self.distributions.items() if name in names}
        pinned = {}
        for name in self.distributions.keys() - free.keys():
            latest = next(trial for trial in reversed(trials) if name in trial.params)
            pinned[name] = numbers_in(latest)[name]
        conditions = {name: it for name, it in self.conditions.items() if it[0] in free}
        return replace(self, distributions=free, conditions=conditions, pinned=pinned)

    def explains(self, trial: FrozenTrial) -> bool:
        """Whether it has just the parameters that it should, and no new constraint."""
        names = self.asked_for(numbers_in(trial))
        has_same = trial.distributions == {name: self.distributions[name] for name in names}
        return has_same and trial.constraints.keys() <= set(self.constraints)

    def asked_for(self, numbers: Numbers) -> list[str]:
        """The parameters that a trial with these numbers has."""
        names: list[str] = []
        for name in self.distributions:
            parent, allowed = self.conditions.get(name, (None, []))
            if parent is None or (parent in names and numbers.get(parent) in allowed):
                names.append(name)
        return names

    def problem(self, directions: Sequence[StudyDirection], noisy: bool) -> Problem:
        """The prefixes keep a parameter from taking the name of an output."""
        variables: dict[str, Any] = {}
        for name, distribution in self.distributions.items():
            when = None
            if name in self.conditions:
                parent, allowed = self.conditions[name]
                if isinstance(variable := variables[f"parameter {parent}"], Choice):
                    allowed = [variable.options[int(index)] for index in allowed]
                when = {f"parameter {parent}": allowed}
            try:
                variables[f"parameter {name}"] = _variable(distribution, when)
            except ValueError as error:
                raise ValueError(f"parameter {name}: {error}") from None
        objectives = {
            f"objective {place}": "max" if direction == StudyDirection.MAXIMIZE else "min"
            for place, direction in enumerate(directions)
        }
        return Problem(None, variables, objectives, len(self.constraints), noisy=noisy)

    def design(self, trial: FrozenTrial, proposed: Numbers) -> Array | None:
        """The trial in stored form. None if that cannot be told, or is out of range."""
        numbers = dict(proposed)
        for name, number in numbers_in(trial).items():
            if self.pinned.get(name, number) != number:
                return None
            # Where a proposal was moved into this trial's range, its result is the proposal's.
            if name not in proposed or nearest(proposed[name], trial.distributions[name]) != number:
                numbers[name] = number
        if trial.state == TrialState.COMPLETE:  # so what it did not ask for had no effect
            numbers = {name: _middle(it) for name, it in self.distributions.items()} | numbers
        names = self.asked_for(numbers)
        if not all(_is_within(numbers.get(it), self.distributions[it]) for it in names):
            return None
        return np.array([numbers[it] if it in names else np.nan for it in self.distributions])

    def values(self, trial: FrozenTrial, objectives: int) -> Array:
        """NaN unless it is complete. To Optuna, a constraint that was not set is met."""
        if trial.state != TrialState.COMPLETE:
            return np.full(objectives + len(self.constraints), np.nan)
        constraints = {name: it for name, it in trial.constraints.items() if it != -np.inf}
        return np.array([*trial.values, *(constraints.get(it, 0.0) for it in self.constraints)])


def numbers_in(trial: FrozenTrial) -> dict[str, float]:
    distributions = trial.distributions
    return {name: distributions[name].to_internal_repr(it) for name, it in trial.params.items()}


def nearest(number: float, distribution: BaseDistribution) -> float:
    """The number within a distribution's range, and on its steps."""
    if not isinstance(distribution, Range):
        return number
    low, high, step = distribution.low, distribution.high, distribution.step
    if step and not _is_on_step(number, low, step):
        number = low + round((number - low) / step) * step
    return float(min(max(number, low), high))


def _is_on_step(number: float, low: float, step: float) -> bool:
    """As 0.3 is, which would become 0.30000000000000004 if it were worked out again."""
    steps = (number - low) / step
    return abs(steps - round(steps)) < 1e-9


def _current(seen: list[BaseDistribution]) -> BaseDistribution:
    """The latest range if the user has changed over to it, or else one that spans them all, as
    when a range depends on another parameter."""
    latest, runs = seen[-1], [it for it, _ in groupby(seen)]
    if len(runs) == 1 or not isinstance(latest, Range):
        return latest
    if seen[-2] == latest and latest not in runs[:-1]:
        return latest
    ranges = [it for it in runs if isinstance(it, Range)]
    return type(latest)(min(it.low for it in ranges), max(it.high for it in ranges), log=latest.log)  # type: ignore[arg-type]


def _condition(
    name: str, earlier: Mapping[str, BaseDistribution], trials: Sequence[FrozenTrial]
) -> tuple[str, list[float]] | None:
    """The simplest parameter whose value has always told whether a trial asks for this one.

    A value that no trial has had counts as one that does, so that there is a proposal for it.
    """
    branches = {parent: numbers for parent, it in earlier.items() if (numbers := _branches(it))}
    for parent in sorted(branches, key=lambda parent: len(branches[parent])):
        found: dict[bool, set[float | None]] = {True: set(), False: set()}
        for trial in trials:
            has_parent = parent in trial.params
            number = earlier[parent].to_internal_repr(trial.params[parent]) if has_parent else None
            found[name in trial.params].add(number)
        allowed = [number for number in branches[parent] if number not in found[False]]
        if found[True] <= set(allowed):
            return parent, allowed
    return None


def _branches(distribution: BaseDistribution) -> list[float]:
    if isinstance(distribution, CategoricalDistribution):
        return list(range(len(distribution.choices)))
    if isinstance(distribution, IntDistribution):
        values = range(distribution.low, distribution.high + 1, distribution.step)
        return list(values) if not values[MOST_BRANCHES:] else []
    return []


def _variable(distribution: BaseDistribution, when: Any) -> Real | Integer | Choice:
    if isinstance(distribution, CategoricalDistribution):
        choices: Sequence[Any] = distribution.choices
        if all(map(is_number, choices)) and len(set(choices)) == len(choices):
            return Choice(choices, when=when)
        return Choice(range(len(choices)), ordered=False, when=when)
    assert isinstance(distribution, Range)
    real = Real(distribution.low, distribution.high, distribution.log, when=when)
    step = distribution.step
    if not step or (real.high - real.low) / step > accepted.INTEGER_VALUES:
        return real  # whose proposals are then rounded
    if isinstance(distribution, IntDistribution):
        return Integer(distribution.low, distribution.high, real.log, distribution.step, when)
    return replace(real, step=step)


def _middle(distribution: BaseDistribution) -> float:
    if not isinstance(distribution, Range):
        return 0.0
    ends = np.array([distribution.low, distribution.high], float)
    return nearest(np.exp(np.log(ends).mean()) if distribution.log else ends.mean(), distribution)


def _is_within(number: float | None, distribution: BaseDistribution) -> bool:
    """A trial from an older range would mislead the models of this one."""
    if number is None:
        return False
    return not isinstance(distribution, Range) or distribution.low <= number <= distribution.high
