"""A sampler of Optuna as an island, through a study in memory.

It gets 200 migrants, and then one for each result of its own. CmaEs only starts from the best.
Grid, brute-force and partly fixed samplers are refused, and so is a `constraints_func`, as the run
passes its own constraints.
"""

from collections import defaultdict, deque
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler
from optuna.trial import Trial, TrialState

from islands.search.guests.libraries.isolation import Isolation
from islands.search.guests.libraries.optuna_copies import fresh_copy
from islands.search.guests.libraries.shortlist import Shortlist
from islands.search.guests.libraries.values import finite, inequalities
from localsearch.parts.points import Array, Points

# Each trial slows every later one. So a study takes this many known points, the best first, and
# after that one for each result of its own.
FREE_ADOPTIONS = 200


class OptunaGuest:
    """The sampler sees reals from 0 to 1, and whole numbers and choices by their index."""

    def __init__(self, search: Any, algorithm: BaseSampler) -> None:
        self._levels = np.asarray(search.levels)
        self._space = {
            f"x{index}": _distribution(int(levels), categorical)
            for index, (levels, categorical) in enumerate(
                zip(search.levels, search.categorical, strict=True)
            )
        }
        self._isolated = Isolation(search.rng)
        try:
            with self._isolated():
                # Some samplers refuse a study only when they are first asked.
                _study(algorithm, search).ask(self._space)
                self._study = _study(algorithm, search)
        except (ValueError, ImportError) as error:
            name = type(algorithm).__name__
            raise ValueError(f"Optuna's {name} cannot serve this problem: {error}") from error
        self._breeds = isinstance(algorithm, optuna.samplers.BaseGASampler)
        self._only_ranks = self._breeds or isinstance(algorithm, optuna.samplers.TPESampler)
        self._running: dict[bytes, deque[Trial]] = defaultdict(deque)
        self._has_begun = False
        self._migrants = Shortlist(FREE_ADOPTIONS)
        self._adoptions_left = FREE_ADOPTIONS

    def ask(self, count: int) -> Array:
        rows = np.empty((count, len(self._space)))
        with self._isolated():
            if self._migrants and self._adoptions_left:
                self._add(self._migrants.pop(self._adoptions_left))
            for row in rows:
                trial = self._study.ask(self._space)
                params = trial.params
                values = np.array([params[name] for name in self._space], float)
                row[:] = np.where(self._levels, (values + 0.5) / self._levels.clip(1), values)
                self._running[row.tobytes()].append(trial)
        self._has_begun |= count > 0
        return rows

    def tell(self, results: Any) -> None:
        outcomes = zip(results.asked, results.failed, *self._outcomes(results), strict=True)
        with self._isolated():
            for row, failed, values, constraints in outcomes:
                trials = self._running[row.tobytes()]
                trial = trials.popleft()
                if not trials:
                    del self._running[row.tobytes()]
                if failed and not self._only_ranks:
                    self._study.tell(trial, state=TrialState.FAIL)
                    continue
                for name, value in constraints.items():
                    trial.set_constraint(name, value)
                self._study.tell(trial, values)
        self._adoptions_left += len(results)

    def adopt(self, results: Points) -> None:
        self._migrants.add(results)

    def _outcomes(self, points: Points) -> tuple[list[list[float]], list[dict[str, float]]]:
        """Each point's values and constraints.

        Samplers ignore a failed trial, and so go back to where it failed. Those that only rank
        their trials can be told instead that it is the most infeasible of all.
        """
        G = finite(points, points.violation[:, None]) if self._only_ranks else inequalities(points)
        constraints = [{f"g{index}": g for index, g in enumerate(row)} for row in G.tolist()]
        return finite(points, points.F).tolist(), constraints

    def _add(self, points: Points) -> None:
        self._adoptions_left -= len(points)
        marks = self._generation() if self._breeds else {}
        for x, values, constraints in zip(points.X, *self._outcomes(points), strict=True):
            trial = optuna.trial.create_trial(
                params=self._params(x),
                distributions=self._space,
                values=values,
                constraints=constraints,
                system_attrs=dict(marks),
            )
            self._study.add_trial(trial)
        sampler = self._study.sampler
        if not self._has_begun and isinstance(sampler, optuna.samplers.CmaEsSampler):
            # It learns only from its own trials, but can begin at the best of ours.
            vars(sampler)["_x0"] = self._params(points.X[0])

    def _generation(self) -> dict[str, int]:
        """The mark of the present generation. A genetic sampler breeds from no trial without it."""
        key = f"{type(self._study.sampler).__name__}:generation"
        trials = self._study.get_trials(deepcopy=False)
        return {key: trials[-1].system_attrs.get(key, 0) if trials else 0}

    def _params(self, x: Array) -> dict[str, float]:
        return {
            name: min(int(value * levels), levels - 1) if levels else value
            for name, value, levels in zip(
                self._space, x.clip(0, 1).tolist(), self._levels.tolist(), strict=True
            )
        }


def _distribution(levels: int, categorical: bool) -> BaseDistribution:
    if not levels:
        return FloatDistribution(0, 1)
    return CategoricalDistribution(range(levels)) if categorical else IntDistribution(0, levels - 1)


def _study(algorithm: BaseSampler, search: Any) -> optuna.Study:
    if not hasattr(Trial, "set_constraint"):
        raise ValueError(f"it needs Optuna 5 or later, and this is {optuna.__version__}")
    sampler = fresh_copy(algorithm, search.rng)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(sampler=sampler, directions=["minimize"] * search.objectives)
    finally:
        optuna.logging.set_verbosity(verbosity)
