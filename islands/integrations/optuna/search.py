"""A search that follows a study. The study's storage is the truth, whoever writes to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from islands.integrations.embedded import EmbeddedOptimizer
from islands.integrations.optuna.space import Numbers, StudySpace


class StudySearch:
    """It lasts while the trials show the same `space`. Trials are known by their numbers."""

    def __init__(
        self, space: StudySpace, directions: Sequence[StudyDirection], noisy: bool, **options: Any
    ) -> None:
        self.space, self._objectives = space, len(directions)
        self._optimizer = EmbeddedOptimizer(space.problem(directions, noisy), **options)
        self._ids: dict[int, int] = {}  # of the trials that are running
        self._ended: set[int] = set()

    def follow(self, trials: Sequence[FrozenTrial], proposals: dict[int, Numbers]) -> None:
        """Learn of the trials that have ended, and of those that others have begun."""
        ids, designs, values = [], [], []
        for trial in trials:
            number, has_ended = trial.number, trial.state.is_finished()
            if number in self._ended or (number in self._ids and not has_ended):
                continue
            design = self.space.design(trial, proposals.get(number, {}))
            if has_ended:
                self._ended.add(number)
                id = self._ids.pop(number, None)
                if design is not None:
                    ids.append(id)
                    designs.append(design)
                    values.append(self.space.values(trial, self._objectives))
                elif id is not None:
                    self._optimizer.withdraw(id)
            elif trial.state == TrialState.RUNNING and design is not None:
                self._ids[number] = self._optimizer.expect(design)
        if ids:
            self._optimizer.take(ids, np.array(designs), np.array(values))

    def propose(self, number: int) -> Numbers:
        """For the trial of that number. Empty if the search has no new design."""
        if not (asked := self._optimizer.ask(1)):
            return {}
        self._ids[number] = asked[0].id
        numbers = self._optimizer.numbers_of(asked[0].id).tolist()
        pairs = zip(self.space.distributions, numbers, strict=True)
        return {name: number for name, number in pairs if not np.isnan(number)}
