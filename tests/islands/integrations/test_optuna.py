import pickle
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as contract
from optuna.trial import TrialState

from islands.integrations.optuna import IslandsSampler, search

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasContract(
    contract.BasicSamplerTestCase,
    contract.RelativeSamplerTestCase,
    contract.MultiObjectiveSamplerTestCase,
):
    """Its fourth suite is for samplers that refuse several objectives."""

    @pytest.fixture
    def sampler(self):
        return IslandsSampler


def study_of(*directions, storage=None, pruner=None, **options):
    return optuna.create_study(
        directions=directions or ["minimize"],
        sampler=IslandsSampler(**{"seed": 1} | options),
        storage=storage,
        pruner=pruner,
        study_name="test",
        load_if_exists=True,
    )


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


@pytest.fixture
def optimizers(monkeypatch):
    made, kind = [], search.EmbeddedOptimizer

    def spy(*arguments, **options):
        made.append(kind(*arguments, **options))
        return made[-1]

    monkeypatch.setattr(search, "EmbeddedOptimizer", spy)
    return made


@pytest.mark.parametrize("by_function", [False, True])
def test_it_finds_a_front_that_lies_on_a_constraint(by_function):
    def outside(params):
        return params["x"] ** 2 + params["y"] ** 2 - 1

    def objective(trial):
        x, y = trial.suggest_float("x", 0, 2), trial.suggest_float("y", 0, 2)
        if not by_function:
            trial.set_constraint("circle", outside(trial.params))
        return x, -y

    options = {"constraints_func": lambda trial: [outside(trial.params)]} if by_function else {}
    study = study_of("maximize", "minimize", **options)
    study.optimize(objective, 25)
    near = [it for it in study.best_trials if -0.05 < outside(it.params) <= 0]
    assert len(near) >= 8 and np.ptp([it.params["x"] for it in near]) > 0.6


def test_it_learns_which_parameters_a_branch_has(optimizers):
    def objective(trial):
        if trial.suggest_categorical("kind", ["flat", "deep", None]) != "deep":
            return 9
        layers = trial.suggest_int("layers", 1, 2)
        return sum(trial.suggest_int(f"units {n}", 1, 3) for n in range(layers)) - 2 * layers

    study = study_of(algorithms="nsga2")
    study.optimize(objective, 20)
    # There are 2 + 3 + 9 designs. More trials than that repeat some, and stop nothing.
    assert len({str(it.params) for it in study.trials}) == 14 and study.best_value == -2
    history = optimizers[-1].result.history
    present = [sum(value is not None for value in row.x) for row in history if row.f[0] == 9]
    assert set(present) == {1}


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        low = trial.suggest_float("low", 0, 5)
        return (low - 2) ** 2 + (trial.suggest_float("high", low, 10) - 7) ** 2

    study = study_of()
    study.optimize(objective, 25)
    assert study.best_value < 0.01


def test_it_follows_a_range_that_the_user_has_moved():
    study = study_of()
    study.optimize(lambda trial: (trial.suggest_float("x", 0, 1) - 24) ** 2, 6)
    study.optimize(lambda trial: (trial.suggest_float("x", 20, 30) - 24) ** 2, 12)
    assert study.best_params["x"] == pytest.approx(24, abs=0.05)


@pytest.mark.parametrize("error", [ArithmeticError, optuna.TrialPruned])
def test_it_keeps_away_from_where_trials_fail_or_are_pruned(error):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        trial.report(-100, 0)  # which is no result
        if x > 0.3:
            raise error
        return (x - 0.15) ** 2 + (y - 0.5) ** 2

    study = study_of()
    study.optimize(objective, 30, catch=[ArithmeticError])
    assert Counter(it.state for it in study.trials[15:])[TrialState.COMPLETE] >= 9  # 4.5 by chance


def test_it_learns_from_all_of_hyperbands_brackets(optimizers):
    def objective(trial):
        trial.report(value := bowl(trial), 1)
        trial.should_prune()
        return value

    study = study_of(pruner=optuna.pruners.HyperbandPruner(1, 27), algorithms="nsga2")
    study.optimize(objective, 12)
    assert [len(it.pending) for it in optimizers] == [1] and len(optimizers[0].result.history) == 12


def test_what_was_enqueued_or_added_is_learned_as_it_was_run(optimizers):
    study = study_of(algorithms="nsga2")
    study.optimize(bowl, 4)
    study.enqueue_trial({"x": 0.5})
    study.enqueue_trial({"x": 0, "y": 4, "z": 2})
    study.optimize(bowl, 2)
    first = study.trials[0]
    ones = dict.fromkeys("xyz", 1.0)
    study.add_trial(optuna.create_trial(params=ones, distributions=first.distributions, value=0))
    study.optimize(bowl, 1)
    known = np.c_[(history := optimizers[-1].result.history).X, history.F][:-1]
    assert sorted(known.tolist()) == sorted(
        [*it.params.values(), it.value] for it in study.trials[:-1]
    )


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_it_tunes_the_rest_once_a_parameter_is_fixed():
    def valley(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        return (x - y) ** 2 + (y - 3) ** 2

    study = study_of()
    study.optimize(valley, 8)
    study.sampler = optuna.samplers.PartialFixedSampler({"y": -2}, study.sampler)
    study.optimize(valley, 12)
    assert min(abs(it.params["x"] + 2) for it in study.trials[8:]) < 0.02


def test_threads_share_one_search(optimizers):
    study = study_of()
    study.optimize(bowl, 30, n_jobs=3)
    assert len({it.value for it in study.trials}) == 30 and study.best_value < 0.05
    assert len(optimizers) == 1


def test_samplers_on_one_storage_know_what_the_others_have_under_way(tmp_path):
    def opened():
        backend = optuna.storages.journal.JournalFileBackend(str(tmp_path / "log"))
        return study_of(storage=optuna.storages.JournalStorage(backend))

    studies = [opened() for _ in range(3)]
    studies[0].optimize(lambda trial: trial.suggest_int("n", 1, 13), 1)
    for _ in range(4):
        trials = [study.ask() for study in studies]
        values = [trial.suggest_int("n", 1, 13) for trial in trials]
        for study, trial, value in zip(studies, trials, values, strict=True):
            study.tell(trial, value)
    assert sorted(it.value for it in opened().trials) == list(range(1, 14))


def test_a_seed_repeats_a_study_and_a_pickled_one_goes_on():
    sampler, found = IslandsSampler(seed=4, budget=5), []
    for _ in range(2):
        study = optuna.create_study(sampler=sampler, study_name="same")
        study.optimize(bowl, 10)
        found.append([it.params for it in study.trials])
    assert found[0] == found[1]
    copy = pickle.loads(pickle.dumps(study))
    copy.optimize(bowl, 14)
    assert copy.best_value < 0.05


def test_it_takes_what_our_own_variables_would_refuse():
    def objective(trial):
        trial.suggest_int("seed", 0, 2**40, step=2)
        trial.suggest_categorical("twins", [1, 1.0, True, None, float("nan")])
        trial.suggest_float("objective 0", 0, 1, step=1e-12)
        return np.inf if trial.number == 2 else trial.suggest_categorical("batch", [64, 16, 32])

    study = study_of(algorithms="nsga2")
    study.optimize(objective, 15)
    assert study.best_value == 16 and not any(it.params["seed"] % 2 for it in study.trials)


@pytest.mark.parametrize(
    "options", [{"budget": 0}, {"seed": -1}, {"noisy": "yes"}, {"algorithms": "nsga7"}]
)
def test_a_wrong_setting_is_refused_before_any_trial(options):
    with pytest.raises((ValueError, TypeError), match="budget|seed|noisy|nsga7"):
        IslandsSampler(**options)
