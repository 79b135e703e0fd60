"""Runs with cheaper levels, each held to its function's own log."""

import time
from collections import Counter

import numpy as np
import pytest

import islands
from islands import Fidelity, Optimizer, Problem

BOX = [(0, 1)] * 3
MESH = Fidelity("mesh", [8, 1], costs=[0.1, 1])
EPOCHS = Fidelity("epoch", range(1, 10), costs=range(1, 10))


def bowls(x):
    return float(((x - 0.2) ** 2).sum()), float(((x - 0.8) ** 2).sum())


def lag(X):
    """The mean distance from the true front, which is a piece of the diagonal."""
    return np.linalg.norm(X - X.mean(axis=1, keepdims=True).clip(0.2, 0.8), axis=1).mean()


class Model:
    """The coarse mesh gives `coarse(x)`."""

    def __init__(self, coarse=lambda x: np.multiply(bowls(x), 0.8) + 0.1, fine=bowls):
        self.calls, self.by_mesh = [], {8: coarse, 4: fine, 1: fine}

    def __call__(self, x, mesh):
        self.calls.append((tuple(x), mesh))
        return self.by_mesh[mesh](x)

    def count(self, mesh):
        return sum(level == mesh for _, level in self.calls)


class Training:
    def __init__(self, epochs=9):
        self.epochs, self.begun, self.tidied, self.last = Counter(), 0, 0, epochs

    def __call__(self, x):
        self.begun += 1
        try:
            for epoch in range(1, self.last + 1):
                self.epochs[tuple(x)] += 1
                yield np.add(bowls(x), 1 / epoch - 1 / 9)
        finally:
            self.tidied += 1


def run(function, fidelity=MESH, budget=20, constraints=0, problem=None, **options):
    problem = Problem(function, BOX, 2, constraints, fidelity=fidelity, **problem or {})
    settings = {"backend": "inline", "workers": 2, "seed": 1, "progress": False}
    return islands.optimize(problem, budget, **settings | {"algorithms": "eda+model"} | options)


def test_the_budget_counts_cost_and_the_front_has_only_the_truth(tmp_path):
    result = run(model := Model(), run_dir=tmp_path / "run")
    assert 19 < result.cost <= 20 and result.stop_reason == "budget"
    assert result.cost == pytest.approx(0.1 * model.count(8) + model.count(1))
    assert len(set(model.calls)) == len(model.calls) == result.evaluations > 50
    assert result.F.tolist() == [list(bowls(x)) for x in result.X] and len(result) > 4
    for history in result.history, islands.load(tmp_path / "run").history:
        assert list(zip(map(tuple, history.X), history.fidelity, strict=True)) == model.calls
        assert history.cost.tolist() == [{8: 0.1, 1: 1}[mesh] for _, mesh in model.calls]
        assert not history.feasible[history.fidelity == 8].any() and set(history.status) == {"ok"}
        assert history[0].f.tolist() == list(model.by_mesh[8](history[0].x))
        assert (history[0].fidelity, history[0].cost) == (8, 0.1)
    assert f"by {len(model.calls)} evaluations ({model.count(8)} at a cheaper level)" in str(result)


def test_screening_gives_a_better_front_for_the_same_cost():
    with_levels = [lag(run(Model(), seed=seed).X) for seed in range(3)]
    alone = [lag(run(bowls, None, seed=seed).X) for seed in range(3)]
    assert np.mean(with_levels) < np.mean(alone) / 2


def test_a_constraint_that_the_cheap_level_underrates_is_learned():
    model = Model(lambda x: (*bowls(x), x[0] - 0.7), lambda x: (*bowls(x), x[0] - 0.5))
    result = run(model, budget=30, constraints=1)
    assert (result.X[:, 0] <= 0.5).all() and result.X[:, 0].max() > 0.45
    late = [x[0] for x, mesh in model.calls if mesh == 1][-8:]
    assert np.mean(np.array(late) <= 0.501) > 0.7


@pytest.mark.parametrize(
    ("coarse", "why"),
    [(lambda x: np.sin(1e4 * x[:2]), "says too little"), (lambda x: None, "kept failing")],
)
def test_a_level_that_misleads_is_left_for_good(coarse, why, tmp_path):
    options = {"run_dir": tmp_path / "run", "resume": True}
    result = run(model := Model(coarse), budget=30, **options)
    assert any(why in note and "left mesh = 8 for 1" in note for note in result.notes)
    assert model.count(1) >= 20 and (screened := model.count(8))
    assert run(model, budget=35, **options).cost > 34 and model.count(8) == screened


def test_a_level_that_is_blind_to_a_constraint_is_left():
    model = Model(lambda x: (*bowls(x), -1), lambda x: (*bowls(x), np.sin(1e4 * x.sum())))
    result = run(model, budget=40, constraints=1)
    assert "left mesh = 8" in result.notes[0] and model.count(1) > 25


def test_a_run_that_is_resumed_with_more_budget_goes_on_screening(tmp_path):
    options = {"run_dir": tmp_path / "run", "resume": True}
    run(model := Model(), budget=1, **options)
    assert run(model, budget=6, **options).cost > 5 and model.count(8) > 20


def test_a_level_that_is_nearly_free_does_not_screen_without_end():
    result = run(Model(), Fidelity("mesh", [8, 1], [1e-6, 1]), 4, algorithms="nsga2")
    assert result.evaluations < 1000 and len(result)


def test_a_batch_with_a_fixed_variable_finishes_only_designs_that_have_it():
    optimizer, model = Optimizer(Problem(None, BOX, 2, fidelity=MESH), 20, seed=1), Model()
    for value in 0.25, 0.75, 0.25:
        trials = optimizer.ask(12, fixed={"x1": value})
        assert {trial.design[0] for trial in trials} == {value}
        for trial in trials:
            optimizer.tell(trial.id, model(trial.design, trial.fidelity))
    assert model.count(1)


def test_the_search_climbs_to_a_dearer_level_that_holds():
    meshes = Fidelity("mesh", [8, 4, 1], [0.05, 0.1, 1])
    result = run(model := Model(lambda x: np.sin(1e4 * x[:2])), meshes, 40)
    assert model.count(4) > 80 and len(set(model.calls)) == len(model.calls)
    assert [note.split(",")[0] for note in result.notes] == ["The search left mesh = 8 for 4"]


@pytest.mark.parametrize("budget", [1, 2, 5])
@pytest.mark.parametrize("workers", [1, 16])
def test_even_a_tiny_budget_ends_with_a_finished_design(budget, workers):
    result = run(Model(), budget=budget, workers=workers)
    assert len(result) and budget - 1 < result.cost <= budget


def test_the_default_islands_change_with_the_designs_that_the_budget_pays_for():
    result = run(
        Model(lambda x: np.sin(1e4 * x[:2])), Fidelity("m", [8, 1], [1, 30]), 18, algorithms=None
    )
    history = result.history
    assert "eda+model" in history.island[history.fidelity == 8]
    assert history.island[-1] == "eda+bayes" and history.fidelity[-1] == 1


def test_a_guest_is_told_of_each_row_that_it_asked_for():
    asked, told = [], []

    class Guest:
        def __init__(self, search):
            self.rng = search.rng

        def ask(self, count):
            asked.extend(map(tuple, rows := self.rng.random((count, 3))))
            return rows

        def tell(self, results):
            told.extend(map(tuple, results.asked))
            assert np.isfinite(results.F[~results.failed]).all()

    assert len(run(Model(), algorithms=[Guest, "nsga2+spm"]))
    assert sorted(told) == sorted(asked) and len(asked) > 10


def test_a_finite_space_is_finished_once_all_of_it_is_screened():
    problem = Problem(
        lambda d, mesh: (d["n"], mesh - d["n"]), {"n": islands.Integer(1, 5)}, 2, fidelity=MESH
    )
    result = islands.optimize(problem, 20, backend="inline", progress=False, algorithms="nsga2")
    assert result.stop_reason == "exhausted" and sorted(result.X[:, 0]) == [1, 2, 3, 4, 5]


def test_noise_a_parameter_and_a_rule_go_with_levels():
    rng = np.random.default_rng(0)

    def function(x, load, mesh):
        return np.add(bowls(x), load + (mesh == 8) + rng.normal(0, 0.01, 2))

    stated = {"noisy": True, "parameter": islands.Parameter("load", [0, 5]), "rules": ["x1 <= 0.7"]}
    result = run(function, budget=40, problem=stated)
    history = result.history
    assert 39 < result.cost <= 40 and history.X[:, 0].max() <= 0.7
    assert set(history.fidelity[history.operator == "confirm"]) == {1}
    assert set(result.parameter) == {0, 5}
    truth = np.array([bowls(x) for x in result.X]) + result.parameter[:, None]
    assert result.F == pytest.approx(truth, abs=0.1)


def test_a_vectorized_function_gets_a_column_of_levels():
    def function(X, mesh):
        assert mesh.shape == (len(X),)
        return np.column_stack([X.sum(axis=1) + mesh, -X[:, 0]])

    result = run(function, budget=5, problem={"vectorized": True})
    assert not result.failures and result.F[:, 0] == pytest.approx(result.X.sum(axis=1) + 1)


@pytest.fixture
def clock(monkeypatch):
    """Time passes only where a function says so."""
    now = [time.time()]
    for name in "time", "monotonic":
        monkeypatch.setattr(time, name, lambda: now[0])
    return now


def test_costs_that_are_left_out_are_timed(clock, tmp_path):
    def function(x, mesh):
        clock[0] += {8: 3.0, 1: 60.0}[mesh]
        return bowls(x)

    began = clock[0]
    result = run(function, Fidelity("mesh", [8, 1]), run_dir=tmp_path / "run")
    assert 19 < result.cost <= 20 and result.cost == pytest.approx((clock[0] - began) / 60)
    assert set(islands.load(tmp_path / "run").history.cost.round(6)) == {0.05, 1}


@pytest.mark.parametrize("seconds", [300, 305, 311])
def test_a_run_that_is_ended_by_time_finishes_its_best_designs_first(clock, seconds):
    def function(x, mesh):
        clock[0] += {8: 1.0, 1: 10.0}[mesh]
        return bowls(x)

    result = run(function, budget=1000, time_limit=seconds, workers=1)
    assert result.stop_reason == "time_limit"
    assert result.history.fidelity[-2:].tolist() == [1, 1]


def test_patience_counts_cost():
    result = run(lambda x, mesh: (1.0, 2.0), budget=100, patience=10)
    assert result.stop_reason == "converged" and result.cost >= 10


def test_a_generator_is_closed_early_and_costs_only_what_it_used(tmp_path):
    result = run(training := Training(), EPOCHS, algorithms="nsga2", run_dir=tmp_path / "run")
    history = islands.load(tmp_path / "run").history
    assert training.begun == training.tidied == len(training.epochs) == result.evaluations > 25
    assert history.fidelity.tolist() == [training.epochs[tuple(x)] for x in history.X]
    assert result.cost == pytest.approx(training.epochs.total() / 9) and result.cost <= 20
    assert not result.failures and set(history.fidelity[result.ids]) == {9}
    everything = np.array([bowls(x) for x in history.X])
    best = islands.indicators.hypervolume(everything, [2, 2])
    assert result.hypervolume([2, 2]) == pytest.approx(best, rel=0.01)


def test_epochs_that_mislead_soon_stop_no_design():
    def training(x):
        yield from [np.sin(1e4 * x[:2])] * 8
        yield bowls(x)

    result = run(training, EPOCHS, 30)
    assert set(result.history.fidelity[-15:]) == {9} and result.cost > 29


def test_a_generator_that_ends_too_soon_is_refused():
    with pytest.raises(
        islands.EvaluationError, match="after 8 of its 9 results, with none for epoch = 9"
    ):
        run(Training(8), EPOCHS)


def test_a_function_that_neither_takes_a_level_nor_yields_is_refused():
    with pytest.raises(islands.EvaluationError, match="takes no mesh, so it must yield"):
        run(bowls)


def test_a_generator_that_raises_has_failed_and_pays_for_the_level_it_was_in():
    def training(x):
        for epoch in range(9):
            if epoch == 2 and x[0] > 0.5:
                raise OverflowError("it diverged")
            yield bowls(x)

    history = run(training, EPOCHS, 8).history
    failed = [it for it in history if it.status == "error"]
    assert {(it.fidelity, it.cause) for it in failed} == {(3, "OverflowError: it diverged")}
    assert failed[0].cost == pytest.approx(3 / 9) and "contextlib" not in failed[0].details


@pytest.mark.parametrize(
    ("levels", "costs", "words"),
    [
        ([4, 8, 1], None, "out of order"),
        ([1, 4, 8], [1, 0.15, 0.02], "out of order: 4 costs 0.15"),
        (["a", "b"], [1, 1], "out of order"),
        ([8, 1], [0, 1], "the cost of level 8 must be above 0"),
        ([8, 1], [-1, 1], "above 0"),
        ([8, 1], [np.nan, 1], "finite"),
        ([8, 1], [1e-9, 1], "the least is"),
        ([8, 1], [1], "1 values for 2 levels"),
        ([8, 1], {8: 0.1, 1: 1}, "must be a list"),
        ([1], None, "from 2 to 1,000 levels"),
        (range(10**12), None, "from 2 to 1,000 levels"),
        (["a", "a"], None, "must differ"),
        ([8, "fine"], None, "all be numbers, or all be text"),
        ({8, 1}, None, "must be a list"),
    ],
)
def test_levels_and_costs_that_make_no_sense_are_refused(levels, costs, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Fidelity("mesh", levels, costs)


def test_a_run_is_not_resumed_with_other_levels(tmp_path):
    run(Model(), budget=2, run_dir=tmp_path / "run")
    with pytest.raises(ValueError, match="the fidelity"):
        run(Model(), Fidelity("mesh", [4, 1], [0.1, 1]), run_dir=tmp_path / "run", resume=True)


def test_an_earlier_coarse_run_serves_a_fine_one():
    model = Model()
    coarse = run(model.by_mesh[8], None, 150)
    with pytest.raises(ValueError, match="does not say at which mesh.*assume"):
        run(model, budget=6, initial=coarse)
    result = run(model, budget=6, initial=coarse, assume={"mesh": 8})
    assert set(result.history.fidelity[:150]) == {8} and not result.history.cost[:150].any()
    assert result.F.tolist() == [list(bowls(x)) for x in result.X] and len(result) > 4
    assert lag(result.X) < lag(run(Model(), budget=6).X) / 2


def test_an_exported_history_comes_back_with_its_levels(tmp_path):
    first = run(Model(), budget=4)
    first.to_csv(tmp_path / "all.csv", history=True)
    for initial in tmp_path / "all.csv", first:
        history = run(Model(), budget=1, initial=initial).history
        assert history.fidelity[: len(first.history)].tolist() == first.history.fidelity.tolist()
        assert history.F[: len(first.history)] == pytest.approx(first.history.F)
    plain = run(bowls, None, 1, initial=first).history
    assert len(plain) == (first.history.fidelity == 1).sum() + 1
    with pytest.raises(ValueError, match="would pass for the truth"):
        run(bowls, None, 1, initial=tmp_path / "all.csv")


@pytest.mark.parametrize("is_one_process", [True, False])
@pytest.mark.parametrize("algorithms", ["eda+model", "nsga2+gsa"])
def test_ask_and_tell_hands_out_levels_within_the_budget(is_one_process, algorithms, tmp_path):
    problem, model = Problem(None, BOX, 2, fidelity=MESH), Model()
    settings = {"run_dir": tmp_path / "run", "seed": 1, "algorithms": algorithms}
    optimizer, late = Optimizer(problem, 9, **settings), []
    while (trials := optimizer.ask(8)) or late:
        for trial in late + trials[1:]:
            optimizer.tell(trial.id, model(trial.design, trial.fidelity))
        late = trials[:1]
        optimizer = optimizer if is_one_process else Optimizer(problem, **settings)
    result = optimizer.result
    assert 8 < result.cost <= 9 and result.stop_reason == "budget"
    assert result.cost == pytest.approx(0.1 * model.count(8) + model.count(1))
    assert len(set(model.calls)) == len(model.calls) and model.count(8) > 25
    assert result.F.tolist() == [list(bowls(x)) for x in result.X] and len(result) > 2


def test_a_result_that_is_added_names_its_level_and_is_no_repeat_of_another():
    optimizer = Optimizer(Problem(None, BOX, 2, fidelity=MESH))
    with pytest.raises(ValueError, match="the result's mesh, one of 8, 1"):
        optimizer.add([0.5] * 3, (1, 2))
    ids = [optimizer.add([0.5] * 3, (mesh, 2), mesh) for mesh in (8, 1, 8)]
    assert ids == [0, 1, 0] and optimizer.result.F.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="give their costs"):
        Optimizer(Problem(None, BOX, 2, fidelity=Fidelity("mesh", [8, 1])))
