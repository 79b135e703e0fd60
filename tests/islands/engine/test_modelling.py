"""Where the model-based searches run, how often, and from what start."""

from collections import Counter

import numpy as np
import pytest
from support import bowls, run_inline

import islands
from islands.engine.backend import Pacing
from islands.engine.inline import InlineBackend
from islands.engine.options import Options
from islands.run import run
from islands.search.refiners.parts import modelling


class InWorkers(InlineBackend):
    def pacing(self):
        return Pacing(steps_in_tasks=True)


class Hurried(InlineBackend):
    def pacing(self):
        return Pacing(model_allowance=50)


def run_on(backend, budget):
    options = Options(budget, None, 4, "inline", seed=1, progress=False)
    return run(bowls(6), options, backend)


@pytest.mark.parametrize("backend", [InlineBackend, InWorkers])
def test_models_reach_the_front_whether_islands_or_workers_fit_them(backend):
    result = run_on(backend, 250)
    assert not result.notes
    # On the front, the distances to the two bowls' centres add up to that between them.
    assert np.median(np.sqrt(result.F).sum(axis=1)) == pytest.approx(6**0.5 / 2, rel=0.01)


def test_past_the_backends_allowance_the_hosts_get_the_turns_and_a_note_says_so():
    result = run_on(Hurried, 300)
    calls = Counter(result.history.operator)
    assert result.evaluations == 300
    assert 40 <= sum(calls[name] for name in ("model", "trend", "restart", "rivals")) <= 50
    assert ["models chose fewer points" in note for note in result.notes] == [True]


def test_a_model_that_fails_in_an_island_costs_no_budget_and_is_noted(monkeypatch):
    monkeypatch.setattr(modelling, "model_search", lambda *arguments, **options: 1 / 0)
    result = islands.optimize(bowls(), 80, algorithms="es+model", backend="inline", progress=False)
    assert set(result.history.operator) == {"design", "es"}
    assert result.evaluations == 80
    assert result.notes[0].startswith("The local search model failed: ZeroDivisionError")


def distances_of_the_start(algorithms):
    X = run_inline(bowls(20), 40, algorithms, workers=40).history.X
    return np.sort(np.linalg.norm(X - 0.5, axis=1)) / (20 / 12) ** 0.5  # 1 for uniform points


def test_the_default_starts_at_all_distances_from_the_centre_but_not_on_it():
    assert distances_of_the_start(None) == pytest.approx(np.linspace(0.15, 1, 40), abs=0.15)


def test_a_published_method_starts_from_uniform_points():
    assert distances_of_the_start("nsga2").min() > 0.5


def test_a_model_has_a_head_start_unless_shares_are_equal():
    def part_of_the_first_turns(shares):
        options = {"shares": shares, "callback": lambda progress: progress.evaluations >= 32}
        operators = run_inline(bowls(6), 200, "eda+model", **options).history.operator
        return np.mean(operators[operators != "design"] == "model")

    assert part_of_the_first_turns("adaptive") > 2 / 3
    assert part_of_the_first_turns("equal") == pytest.approx(1 / 2, abs=0.13)
