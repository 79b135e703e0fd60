"""Whether an algorithm beats uniform random search at an equal budget, by more than luck.

A run's score is the mean distance of its few best designs from the optimal ones. Its rank among
many random searches is a p-value, and Fisher's method joins those of several seeds.
"""

from functools import cache

import numpy as np
from scipy.stats import combine_pvalues

from islands.search.settings import Island
from islands.testing.landscape import Landscape
from islands.testing.rehearsal import Rehearsal
from islands.testing.scenes import Scene
from localsearch.parts.points import Array

VARIABLES = 8
BEST_FEW = 5
RANDOM_SEARCHES = 999
MOST_SEEDS = 8
# Tested after each seed, so that luck wins at most MOST_SEEDS times as often as this.
SIGNIFICANCE = 1e-4

CALM = Scene("against random search", variables=VARIABLES, workers=1)
ROUGH = Scene(
    CALM.when, variables=VARIABLES, workers=8, is_gradual=True, is_shuffled=True, failing=0.05
)


def race(
    settings: Island, scene: Scene, objectives: int, budget: int, seed: int
) -> tuple[bool, float]:
    """Whether it won, and the share of random searches that did as well as its median run."""
    rivals, p_values = _random_scores(budget), []
    for attempt in range(MOST_SEEDS):
        rehearsal = Rehearsal(settings, scene, objectives, budget, [seed, attempt])
        # A score only falls, so a run that is ahead of all rivals need not go on.
        while rehearsal.step() and _score_of(rehearsal) >= rivals.min():
            pass
        p_values.append((1 + (rivals <= _score_of(rehearsal)).sum()) / (1 + len(rivals)))
        if has_won := bool(combine_pvalues(p_values).pvalue < SIGNIFICANCE):
            break
    return has_won, float(np.median(p_values))


def _score_of(rehearsal: Rehearsal) -> float:
    if len(rehearsal.successes) < BEST_FEW:
        return np.inf
    return _score(rehearsal.landscape.distances(rehearsal.successes))


def _score(distances: Array) -> float:
    return float(np.partition(distances, BEST_FEW - 1)[:BEST_FEW].mean())


@cache
def _random_scores(budget: int) -> Array:
    """They serve every seed, as the landscapes are mirror images of each other."""
    rng = np.random.default_rng(budget)
    landscape = Landscape(CALM, 1, False, rng)
    searches = (rng.random((budget, VARIABLES)) for _ in range(RANDOM_SEARCHES))
    return np.array([_score(landscape.distances(X)) for X in searches])
