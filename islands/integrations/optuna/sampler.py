"""`IslandsSampler`: what Optuna calls, from any thread."""

import math
import secrets
import zlib
from collections.abc import Callable, Sequence
from threading import Lock
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.trial import FrozenTrial, TrialState

from islands.integrations.embedded import checked_budget
from islands.integrations.optuna.search import StudySearch
from islands.integrations.optuna.space import Numbers, StudySpace, nearest
from islands.problem import accepted
from islands.search.plan import islands_of


class IslandsSampler(BaseSampler):
    """Chooses a study's trials. Until one is complete, and so shows the space, they are random.

    Args:
        budget: The trials that you expect to run in all. It stops nothing. Without it, the first
            200 get the search for small budgets, and later ones the islands for large ones.
        seed, algorithms: As for `islands.optimize`.
        noisy: As for `islands.Problem`. Good trials are then repeated.
        constraints_func: As for Optuna's samplers. `trial.set_constraint` needs none.
    """

    def __init__(
        self,
        *,
        budget: int | None = None,
        seed: int | None = None,
        algorithms: Any = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        checked_budget(budget)
        chosen = None if algorithms is None else islands_of(algorithms)
        self._options = {"expected": budget, "algorithms": chosen}
        self._noisy, self._constraints_func = accepted.flag("noisy", noisy), constraints_func
        self._seed = (
            secrets.randbits(64) if seed is None else accepted.whole_number("seed", seed, 0)
        )
        self._forget()

    def _forget(self) -> None:
        self._lock = Lock()
        self._turn_to(None)

    def _turn_to(self, study: object) -> None:
        self._study = study
        self._space = StudySpace.of([])
        self._surveyed: set[int] = set()  # the trials that have had their say in the space
        self._proposals: dict[int, Numbers] = {}
        self._search: StudySearch | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy learns all else from the study again."""
        kept = "_options", "_noisy", "_constraints_func", "_seed"
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def _seed_for(self, *parts: int) -> int:
        """No two processes have the same trial, so those with one seed still differ."""
        return int(np.random.SeedSequence([self._seed, *parts]).generate_state(1)[0])

    def _survey(self, study: Study) -> list[FrozenTrial]:
        """Bring the space up to date, and return all trials."""
        # Hyperband hands over a subclass that would show only the trials of one bracket.
        trials = Study.get_trials(study, deepcopy=False)
        identity = study.study_name, [trial.datetime_start for trial in trials[:1]]
        if identity != self._study:
            self._turn_to(identity)
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        new = [trial for trial in complete if trial.number not in self._surveyed]
        if not all(map(self._space.explains, new)):
            self._space = StudySpace.of(complete)
        self._surveyed.update(trial.number for trial in new)
        return trials

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            self._survey(study)
            return dict(self._space.distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            others = [it for it in self._survey(study) if it.number != trial.number]
            space = self._space.restricted(search_space, others)
            if not space.distributions:
                return {}
            if self._search is None or self._search.space != space:
                options = self._options | {"seed": self._seed_for(trial.number)}
                self._search = StudySearch(space, study.directions, self._noisy, **options)
            self._search.follow(others, self._proposals)
            if trial.number not in self._proposals:
                self._proposals[trial.number] = self._search.propose(trial.number)
            proposed = self._proposals[trial.number]
        # Once every design has been tried, there is no proposal, and trials repeat at random.
        return {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
            if name in proposed or not proposed
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """What was proposed, moved into this trial's range. A new parameter is drawn at random."""
        if (number := self._proposals.get(trial.number, {}).get(param_name)) is not None:
            return param_distribution.to_external_repr(nearest(number, param_distribution))
        chance = RandomSampler(self._seed_for(trial.number, zlib.crc32(param_name.encode())))
        return chance.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func and state == TrialState.COMPLETE:
            constraints = [float(value) for value in self._constraints_func(trial)]
            if any(map(math.isnan, constraints)):
                raise ValueError(f"constraints_func returned NaN for trial {trial.number}")
            # A sampler has no public way to store these, and Optuna's own do the same.
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", constraints)  # noqa: SLF001
