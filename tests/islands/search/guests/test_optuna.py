import numpy as np
import optuna
import pytest
from guest_loop import answer, distance, drive, guest_of, one, optimal, troubled, two
from optuna import samplers

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)


class Watcher(samplers.RandomSampler):
    """Shows the study that it samples for."""

    studies = []

    def before_trial(self, study, trial):
        self.studies[:] = [study]


def test_a_sampler_sees_each_kind_of_variable_and_each_constraint():
    guest = guest_of(Watcher(), 2, levels=[0, 0, 0, 4, 3, 1], categorical=[0, 0, 0, 0, 1, 0])
    guest.adopt(troubled(two)(np.array([[0.5, 0.5, 0.6, 1.0, 0.4, 0.5]])))
    results = drive(guest, troubled(two), 40, at_once=1)
    adopted, *trials = Watcher.studies[0].trials
    assert list(adopted.params.values()) == [0.5, 0.5, 0.6, 3, 1, 0]
    assert list(adopted.constraints.values()) == [2]
    kinds = [type(each).__name__[0] for each in adopted.distributions.values()]
    assert kinds == list("FFFICI")
    assert set(results.X[:, 3]) == {1 / 8, 3 / 8, 5 / 8, 7 / 8}
    assert [trial.state.name == "FAIL" for trial in trials] == results.failed.tolist()


def test_equal_rows_are_each_answered():
    guest = guest_of(Watcher(), 1, levels=[1] * 5 + [2])
    answer(guest, one, guest.ask(8))
    assert [trial.state.name for trial in Watcher.studies[0].trials] == ["COMPLETE"] * 8


def test_a_flood_of_migrants_does_not_swell_the_study():
    guest = guest_of(Watcher(), 2)
    for turn in range(20):
        guest.adopt(optimal(two, 100, seed=turn))
        drive(guest, two, 1)
    assert 200 < len(Watcher.studies[0].get_trials(deepcopy=False)) <= 200 + 2 * 20


def test_tpe_leaves_a_failing_region_without_a_word(capfd):
    verbosity = optuna.logging.get_verbosity()
    results = drive(guest_of(samplers.TPESampler(), 1), troubled(one), 60, at_once=1)
    assert results.feasible[-20:].mean() > 0.5  # of the box, a sixth is
    assert capfd.readouterr() == ("", "") and optuna.logging.get_verbosity() == verbosity


@pytest.mark.parametrize("kind", [samplers.QMCSampler, samplers.RandomSampler, samplers.TPESampler])
def test_two_islands_of_one_seeded_sampler_differ(kind):
    sampler = kind(seed=1)
    first, second = (drive(guest_of(sampler, 1, seed=seed), one, 8).X for seed in (0, 1))
    assert not set(map(bytes, first)) & set(map(bytes, second))


def test_a_sampler_that_has_served_another_study_still_breeds():
    sampler = samplers.NSGAIISampler(population_size=8)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: trial.suggest_float("other", 0, 1), 10)
    guest = guest_of(sampler, 2)
    guest.adopt(optimal(two, 20))
    assert np.median(distance(drive(guest, two, 16).X)) < 0.2


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (samplers.CmaEsSampler, "multi-objective"),
        (lambda: samplers.GridSampler({"x0": [3, 4]}), "names parameters"),
        (lambda: samplers.TPESampler(constraints_func=lambda trial: [0]), "constraints_func"),
    ],
)
def test_what_cannot_serve_the_problem_is_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        guest_of(make(), 2)
