"""The further arms of the theses' islands, when they run together."""

import numpy as np
import pytest
from support import THESIS_ISLANDS, bowls, context_for, evaluated, points_at, run_inline, two_bowls

import islands
from islands.search import methods
from islands.search.assembly import assemble
from islands.search.shares import Shares
from localsearch import Evaluator

ARMS = set(methods.TEAM_ARMS)
BREEDING = {"lead-child", "lead-trial", "lead-between", "lead-mutant"}


def operators(algorithms=THESIS_ISLANDS, problem=None, **options):
    return set(run_inline(problem or bowls(), 250, algorithms, **options).history.operator)


def arm_of(algorithm, arm, X, function=two_bowls, **options):
    """The arm, on an island that knows these points."""
    context = context_for(X.shape[1], 2, team=4)
    host, refiners = assemble(islands.Island(algorithm, **options), context)
    points = evaluated(function, X, 2)
    host.adopt(points)
    context.memory.add(points)
    return refiners[arm]


def reached(search, function=two_bowls):
    evaluate = Evaluator(function, 2, lower=0, upper=1)
    search.method(search.start, search.neighbours, evaluate, search.allowance, **search.options)
    return evaluate.evaluated[0] if evaluate.calls else None


def off_the_optimum(X):
    """The best trade-offs of two bowls have all variables equal."""
    return X.std(axis=1)


def test_every_arm_gets_turns_beside_the_methods_as_published():
    assert operators() >= ARMS | {"nsga2", "moead", "gsa", "sms-emoa", "hnm", "eps-myde"}


@pytest.mark.parametrize(
    "options",
    [
        {"algorithms": ["sms-emoa+hnm"]},
        {"algorithms": ["nsga2", "sms-emoa"]},
        {"algorithms": ["sms-emoa+hnm", "eda+model"]},
        {"shares": "equal"},
        {"migration": islands.Migration(migrants=0)},
    ],
)
def test_islands_stay_as_published_where_they_are_no_team(options):
    assert not operators(**options) & ARMS


def test_newton_steps_are_left_out_under_noise():
    assert operators(problem=bowls(noisy=True)) & ARMS == ARMS - {"lead-hnm"}


def children_of_one_leader(algorithm, arm):
    """The leader has 0.5 in each of 12 variables, and all other points have 0.8 or more."""
    X = np.random.default_rng(0).uniform(0.8, 1, (16, 12))
    X[0] = 0.5
    arm = arm_of(algorithm, arm, X, lambda x: (x.sum(), x @ x))
    return np.array([reached(arm.plan()).x for _ in range(200)])


@pytest.mark.parametrize(
    ("algorithm", "arm", "inherited"),
    [
        ("nsga2+spm", "lead-child", 0.5),  # SBX crosses half of the variables
        ("demors", "lead-trial", 0.3),  # CR is 0.7
        ("demors", "lead-between", 0.3),
        ("demors", "lead-mutant", 0.87),  # given that one changes, 1.54 of 12 do
    ],
)
def test_a_child_inherits_from_the_leader_at_its_hosts_rate(algorithm, arm, inherited):
    is_inherited = children_of_one_leader(algorithm, arm) == 0.5
    assert is_inherited.mean() == pytest.approx(inherited, abs=0.05)
    assert not is_inherited.all(axis=1).any()


def test_a_child_between_is_half_way_to_its_mate_where_it_is_crossed():
    children = children_of_one_leader("demors", "lead-between")
    crossed = children[children != 0.5]
    assert crossed.min() >= 0.65 and crossed.max() <= 0.75


def test_an_atom_surrounds_the_leader():
    X = np.array([[0.4, 0.4], [0.3, 0.6], [0.8, 0.2], [0.9, 0.9]])
    arm = arm_of("demors", "lead-atom", X, lambda x: np.abs(x - 0.4) + np.abs(x - 0.4).sum())
    samples = np.array([reached(arm.plan()).x for _ in range(200)])
    assert samples.min(axis=0) == pytest.approx([0.35, 0.3], abs=0.01)
    assert samples.max(axis=0) == pytest.approx([0.6, 0.5], abs=0.01)


@pytest.mark.parametrize("scalarising", ["tchebycheff", "pbi"])
def test_a_gradient_step_descends_for_the_subproblem_that_the_leader_suits(scalarising):
    def function(x):
        return x[0] + x[1], 1000 * (1 - x[0] + x[1])

    X = np.random.default_rng(0).uniform([0, 0.4], [1, 0.6], (200, 2))
    arm = arm_of("moead+gsa", "lead-gsa", X, function, scalarising=scalarising)
    falls, mismatches = [], []
    for _ in range(40):
        search = arm.plan()
        arm.finish(search.tag, None)
        # On its own subproblem's ray, a point's weighted objectives are equal.
        terms = search.options["weights"] * (search.start.f - search.options["ideal"])
        mismatches.append(np.ptp(terms) / terms.sum() if terms.min() else 0.0)
        falls.append(search.start.x[1] - reached(search, function).x[1])
    assert np.median(falls) > 0
    assert np.median(mismatches) < 0.3


@pytest.mark.parametrize("low", [0, 1e5])
def test_newton_steps_reach_the_optimum_with_their_probes_side_by_side(low):
    problem = islands.Problem(lambda x: two_bowls(x - low), [(low, low + 1)] * 10, 2)
    history = run_inline(problem, 200, THESIS_ISLANDS, workers=8).history
    is_newton = history.operator == "lead-hnm"
    assert off_the_optimum(history.X[is_newton]).min() < 1e-3
    assert len(set(history.worker[is_newton][:20])) > 4


def test_newton_steps_need_no_probes_where_there_is_a_jacobian():
    problem = bowls(10, jacobian=lambda x: 2 * np.array([x - 0.25, x - 0.75]))
    history = run_inline(problem, 100, THESIS_ISLANDS).history
    steps = history.X[history.operator == "lead-hnm"]
    assert off_the_optimum(steps[:16]).min() < 1e-3  # probes would take the first 20


def test_newton_steps_rest_where_a_function_prints_too_few_digits_for_slopes():
    problem = bowls(10, lambda x: np.round(two_bowls(x), 2))
    history = run_inline(problem, 600, THESIS_ISLANDS).history
    assert 20 <= (history.operator == "lead-hnm").sum() <= 100


def give_result(arm, search, function=two_bowls, moved_by=0.0):
    """Evaluates the search's one point, tells the arm as its island would, and returns it."""
    result = evaluated(function, reached(search).x[None] + moved_by, 2)
    arm.context.memory.add(result)
    arm.tell(result, search.tag)
    arm.finish(search.tag, None)
    return result.X[0]


def arm_after_its_probes(X, function=two_bowls):
    arm = arm_of("sms-emoa+hnm", "lead-hnm", X, function)
    for _ in range(2 * X.shape[1]):  # slopes and curvatures
        give_result(arm, arm.plan(), function)
    return arm


def test_a_fan_to_several_parts_of_the_front_sets_out_while_the_leaders_step_is_under_way():
    X = np.random.default_rng(0).random((12, 10))
    arm = arm_after_its_probes(X)
    _, *fan = (reached(search).x for search in iter(arm.plan, None))
    assert len(fan) == 6
    assert np.median(off_the_optimum(np.array(fan))) < 0.2 * off_the_optimum(X).min()
    assert np.ptp(np.mean(fan, axis=1)) > 0.25  # half of the set of best trade-offs


@pytest.mark.parametrize(
    "mishap",
    [{"function": lambda x: (np.nan, np.nan)}, {"moved_by": 0.01}],
    ids=["failed", "moved"],
)
def test_a_step_whose_trial_gives_no_result_tries_half_as_far_before_the_fan_goes_on(mishap):
    arm = arm_after_its_probes(np.random.default_rng(0).random((12, 10)))
    first = arm.plan()
    give_result(arm, first, **mishap)
    assert reached(arm.plan()).x == pytest.approx((first.start.x + reached(first).x) / 2)


@pytest.mark.parametrize("has_its_result", [True, False])
def test_a_step_does_not_ask_for_a_corner_that_another_has_asked_for(has_its_result):
    def slope(x):
        return x.sum(), 2 * x.sum()

    arm = arm_after_its_probes(np.array([[0.01, 0.02], [0.9, 0.9]]), slope)
    first = arm.plan()
    assert (reached(first).x == 0).all()
    if has_its_result:
        give_result(arm, first, slope)
    assert all(reached(search).x.any() for search in iter(arm.plan, None))


def test_a_lone_worker_that_never_waits_still_runs_the_fan():
    history = run_inline(bowls(10), 120, THESIS_ISLANDS, workers=1).history
    X = history.X[history.operator == "lead-hnm"][:40]
    assert np.ptp(X[off_the_optimum(X) < 0.02].mean(axis=1)) > 0.2


def test_an_error_in_a_newton_step_is_noted_and_spares_the_island(monkeypatch):
    def singular(*_, **__):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr("islands.search.team.hnm.hnm", singular)
    notes = islands.optimize(
        bowls(), 150, algorithms=THESIS_ISLANDS, backend="inline", seed=1, progress=False
    ).notes
    assert any("lead-hnm" in note and "Singular matrix" in note for note in notes)
    assert not any("died" in note for note in notes)


def test_newton_steps_leave_their_turns_to_breeding_among_many_local_optima():
    def rippled(x):
        return np.add(two_bowls(x), 0.05 * np.sin(300 * x).sum())

    smooth, rugged = (
        (run_inline(bowls(20, f), 1000, THESIS_ISLANDS).history.operator == "lead-hnm").sum()
        for f in (two_bowls, rippled)
    )
    assert rugged < 0.6 * smooth


def test_two_newton_searches_never_take_slopes_at_one_point_at_once():
    context = context_for(4, 2, team=4)
    host, refiners = assemble(islands.Island("sms-emoa+hnm"), context)
    own, leading = refiners["hnm"], refiners["lead-hnm"]
    start, better = (evaluated(two_bowls, [x], 2) for x in ([0.1, 0.9, 0.1, 0.9], [0.5] * 4))
    host.adopt(start)
    context.memory.add(start)
    search = own.plan()
    assert leading.plan() is None

    context.memory.add(better)  # the search's first step, from which it takes a second
    own.tell(better, search.tag)
    assert leading.plan() is None

    own.finish(search.tag, None)
    host.adopt(better)
    assert (leading.plan().start.x == 0.5).all()
    assert own.plan() is None


def test_a_reserve_is_split_among_those_who_claim_it_and_outlasts_their_gains():
    claims = [methods.Claim(), methods.Claim(reserved=0.4), methods.Claim(reserved=0.4)]
    shares = Shares(claims, True, points_at(np.empty((0, 2))), 0)
    assert shares.weights == pytest.approx([0.2, 0.4, 0.4])
    for turn in range(300):
        value = 1000 if turn % 3 else -turn
        shares.credit(turn % 3, points_at([[value, value]]), np.zeros(1, int))
    assert shares.weights == pytest.approx([0.54, 0.23, 0.23], abs=0.01)


def test_a_team_resumes_and_serves_ask_and_tell(tmp_path):
    run_inline(bowls(), 100, THESIS_ISLANDS, run_dir=tmp_path)
    resumed = run_inline(bowls(), 300, THESIS_ISLANDS, run_dir=tmp_path, resume=True).history
    assert set(resumed.operator[100:]) >= ARMS

    optimizer = islands.Optimizer(bowls(), algorithms=THESIS_ISLANDS, seed=1)
    for _ in range(20):
        for trial in optimizer.ask(4):
            optimizer.tell(trial.id, two_bowls(trial.design))
    history = optimizer.result.history
    assert set(history.operator) & ARMS == BREEDING
    assert set(history.island) == {"start", *THESIS_ISLANDS}
