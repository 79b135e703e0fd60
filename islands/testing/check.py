"""`check_algorithm`: the scenes in order, and what to say when one goes wrong."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.search.context import Unsuitable
from islands.search.messages import GuestFault
from islands.search.settings import DEFAULT, Island
from islands.testing import race, scenes
from islands.testing.rehearsal import Rehearsal
from islands.testing.scenes import Scene

USUAL_OBJECTIVES = 2, 1, 3
SCENES_SHARE = 4  # a scene gets this many times fewer evaluations than a run of the race
SMALLEST_BUDGET = 100


def check_algorithm(
    algorithm: Any,
    *,
    objectives: int | Iterable[int] | None = None,
    beat_random: bool = True,
    budget: int = 600,
    seed: int = 0,
) -> None:
    """Check that an algorithm keeps an island's contract, and that it beats random search.

    It meets, one at a time, what real runs bring: results that are late, out of order, failed,
    infeasible, moved, repeated or never run, and migrants. This needs neither Ray nor pytest.

    Args:
        algorithm: Whatever `algorithms` takes for one island, such as a class or an `Island`.
        objectives: The number or numbers of objectives that it is made for. By default, those of
            1, 2 and 3 that its constructor does not refuse with a ValueError.
        beat_random: False for a deliberate baseline. Otherwise it must find better designs than
            uniform random search, so clearly that luck would do so less than once in 1,000 checks.
        budget: Evaluations of each run against random search. Other checks take a quarter.
            Raise it for a population of more than about 100.
        seed: The verdict is the same for the same seed.

    Raises:
        AssertionError: The message says what broke, in which situation, and what to do.
    """
    budget = accepted.whole_number("budget", budget, SMALLEST_BUDGET, accepted.BUDGET)
    beat_random = accepted.flag("beat_random", beat_random)
    check = _Check(_settings_of(algorithm), budget, accepted.whole_number("seed", seed, 0))
    first, *others = check.usual_objectives() if objectives is None else _counts(objectives)
    check.repeats_itself(first)
    for scene in scenes.TROUBLES:
        check.play(scene, first)
    if not check.refusal(scenes.ONE_VARIABLE, first):
        check.play(scenes.ONE_VARIABLE, first)
    for count in others:
        check.play(scenes.with_objectives(count), count)
    if beat_random:
        check.beats_random_search(first)


def _settings_of(algorithm: Any) -> Island:
    try:
        settings = (algorithm if isinstance(algorithm, Island) else Island(algorithm)).loaded()
    except TypeError as error:
        raise AssertionError(str(error)) from error
    if not settings.is_guest and settings.algorithm == DEFAULT:
        raise ValueError('"default" stands for several islands: check one at a time')
    return settings


def _counts(objectives: int | Iterable[int]) -> list[int]:
    counts = list(objectives) if isinstance(objectives, Iterable) else [objectives]
    if not counts:
        raise ValueError("objectives must be a number, or a list of at least one")
    return [accepted.whole_number("objectives", count, 1) for count in counts]


class _Check:
    def __init__(self, settings: Island, budget: int, seed: int) -> None:
        self._settings, self._budget, self._seed = settings, budget, seed
        self._label = settings.label

    @contextmanager
    def _blaming(self, scene: Scene) -> Iterator[None]:
        try:
            yield
        except (GuestFault, Unsuitable) as fault:
            lines = f"{self._label} breaks the contract {scene.when}: {fault}".strip(), scene.advice
            raise AssertionError("\n".join(lines).strip()) from None

    def _rehearsal(self, scene: Scene, objectives: int) -> Rehearsal:
        budget = self._budget // SCENES_SHARE
        return Rehearsal(self._settings, scene, objectives, budget, [self._seed])

    def play(self, scene: Scene, objectives: int) -> Rehearsal:
        with self._blaming(scene):
            rehearsal = self._rehearsal(scene, objectives)
            rehearsal.play()
        return rehearsal

    def refusal(self, scene: Scene, objectives: int) -> str | None:
        """Its reason to decline the problem. That costs a run nothing, and so is no fault."""
        try:
            self._rehearsal(scene, objectives)
        except (GuestFault, Unsuitable) as fault:
            if isinstance(fault, Unsuitable) or isinstance(fault.__cause__, ValueError):
                return str(fault)
        return None

    def usual_objectives(self) -> list[int]:
        reasons = {count: self.refusal(scenes.plain(count), count) for count in USUAL_OBJECTIVES}
        if all(reasons.values()):
            raise AssertionError(
                f"{self._label} refuses 1, 2 and 3 objectives. If it is made for another number, "
                f"give that as `objectives`. With 2: {reasons[2]}"
            )
        return [count for count, reason in reasons.items() if not reason]

    def repeats_itself(self, objectives: int) -> None:
        plain = scenes.plain(objectives)
        first, second = (self.play(plain, objectives).successes for _ in range(2))
        if not np.array_equal(first, second):
            raise AssertionError(
                f"{self._label} proposed other rows when it was run again with the same seed and "
                "the same results. Take all random numbers from `search.rng`, and keep all state "
                "in the instance. Otherwise a seed cannot repeat a run, nor ask and tell replay it."
            )

    def beats_random_search(self, objectives: int) -> None:
        def run(scene: Scene) -> tuple[bool, float]:
            with self._blaming(scene):
                return race.race(self._settings, scene, objectives, self._budget, self._seed)

        has_won, share = run(race.ROUGH)
        if has_won:
            return
        if not run(race.CALM)[0]:
            advice = (
                "Check that it learns from `tell`, and that it minimises `F`. If it only starts "
                "slowly, raise `budget`. For a deliberate baseline, pass beat_random=False."
            )
        elif run(replace(race.ROUGH, failing=0.0))[0]:
            advice = (
                "It does win if no evaluation fails, so it seems to learn from a failed row's NaN. "
                "Leave out the rows where `results.failed` is set."
            )
        else:
            advice = (
                "It does win with one worker, so it seems to mix up results that come late or out "
                "of order. Know each by its row of `results.asked`."
            )
        raise AssertionError(
            f"{self._label} does not clearly beat uniform random search: over {race.MOST_SEEDS} "
            f"seeds of {self._budget} evaluations on a smooth problem, {share:.0%} of random "
            f"searches did as well as its median run. {advice}"
        )
