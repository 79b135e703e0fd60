"""The hybrids of Alvarado 2017."""

import numpy as np
import pytest
from support import bowls, context_for, evaluated, points_at, run_inline, two_bowls

import islands
from islands import Island
from islands.search.assembly import assemble
from islands.search.refiners.gsa.participation import Participation, relative_gain
from islands.search.refiners.parts.stepping import Origin
from localsearch import Evaluator

UNITS = np.array([1, 1000])  # unlike, so that a scale which is applied the wrong way shows


def generation(participation, search, host):
    participation.record(np.full(50, search), searched=True)
    participation.record(np.full(50, host), searched=False)


def test_the_share_moves_towards_the_operator_that_gains_more():
    participation = Participation(100, np.random.default_rng(0), share=0.5, most=0.9)
    generation(participation, 0.3, 0.1)
    assert participation.share == pytest.approx(0.516667)
    rows = [row for _ in range(100) if (row := participation.next_member()) is not None]
    assert len(set(rows)) == len(rows) == 51


@pytest.mark.parametrize(("gains", "share"), [((1, 0), 0.2), ((0, 1), 0.1), ((0, 0), 0.15)])
def test_the_share_keeps_to_its_limits_and_stays_on_a_tie(gains, share):
    participation = Participation(100, np.random.default_rng(0), share=0.15, most=0.2)
    for _ in range(20):
        generation(participation, *gains)
    assert participation.share == share


def test_only_an_improvement_counts_as_a_gain():
    gains = relative_gain(np.full(3, 3.5), np.array([3.328293, 4, np.nan]))
    assert gains == pytest.approx([0.051590, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("island", "operator"),
    [
        (Island("moead+gsa"), "gsa"),
        (Island("moead+gsa", scalarising="pbi"), "gsa"),
        (Island("moead+dds", search_period=2), "dds"),
        (Island("moead+ds", search_period=2), "ds"),
        (Island("nsga2+dds", search_period=2), "dds"),
        (Island("ig-nsga2+gsa", search_rate=1), "gsa"),
        (Island("ig-nsga2", search_rate=0.5), "gradient"),
        (Island("de+gsa", search_rate=1), "gsa"),
        (Island("nsga2+mosls"), "mosls"),
    ],
)
def test_the_search_runs_and_improves_on_the_front(island, operator):
    history = run_inline(bowls(6), 300, [island]).history
    F, advances = history.F, 0
    for row in np.flatnonzero(history.operator == operator):
        is_new = not (F[:row] <= F[row] + 1e-4).all(axis=1).any()
        advances += is_new and (F[row] < F[:row]).all(axis=1).any()
    assert advances >= 3


def unlike_bowls(x):
    return two_bowls(x) * UNITS


def subproblem_steps(name, **options):
    """For searches from the middle of the bowls' front: each one's weight on the first objective,
    and how much more it lowered that objective than the second."""
    context = context_for(3, 2, budget=10_000)
    host, refiners = assemble(Island(name, population=21, **options), context)
    (refiner,), steps = refiners.values(), []
    ends = evaluated(unlike_bowls, [[0.25] * 3, [0.75] * 3], 2)
    members = evaluated(unlike_bowls, context.rng.normal(0.5, 0.01, (21, 3)), 2)
    context.memory.add(members)
    host.adopt(ends.join(members))
    host.population = members
    refiner.observe(members, np.arange(21))
    for search in filter(None, (refiner.plan() for _ in range(200))):
        evaluate = Evaluator(unlike_bowls, 2, lower=0.0, upper=1.0)
        given = search.start, search.neighbours, evaluate, search.allowance
        search.method(*given, **search.options)
        first, second = (search.start.f - evaluate.evaluated[-1].f) / UNITS
        steps.append((host.weights[search.tag.row, 0], first - second))
    return np.array([step for step in steps if abs(step[0] - 0.5) > 0.2]).T


@pytest.mark.parametrize(("scalarising", "side"), [("tchebycheff", 1), ("pbi", -1)])
def test_gsa_heads_for_its_own_subproblems_optimum(scalarising, side):
    """A Tchebycheff weight lowers its objective, and a PBI weight is the ray to lie on."""
    weights, leads = subproblem_steps("moead+gsa", scalarising=scalarising)
    assert len(weights) > 4 and (np.sign(leads) == side * np.sign(weights - 0.5)).all()


@pytest.mark.parametrize(
    ("name", "objectives", "share"), [("moead+gsa", 2, 0.2), ("de+gsa", 1, 0.5)]
)
def test_gsa_loses_turns_when_only_the_hosts_children_improve(name, objectives, share):
    context = context_for(1, objectives)
    host, refiners = assemble(Island(name, population=10), context)
    host.adopt(points_at(np.linspace([1] * objectives, 2, 10), context.rng.random((10, 1))))
    refiner, origin = refiners["gsa"], Origin(host.population[0], 0)
    refiner.tell(host.population.take([0]), origin)  # a search that ends where it began
    refiner.finish(origin, None)
    refiner.observe(points_at((host.population.F + 1) / 2), np.arange(10))
    assert refiner.participation.share == pytest.approx(share - 0.05 * (1 - share))  # Eq. 4.86


@pytest.mark.parametrize("name", ["ig-nsga2", "ig-nsga2+gsa"])
def test_laras_step_halves_the_angle_between_the_ways_to_the_two_centres(name):
    context = context_for(2, 2)
    _, refiners = assemble(Island(name, search_period=1, search_rate=1), context)
    (refiner,) = refiners.values()
    # From here one centre lies straight to the left, and the other straight up.
    children = evaluated(unlike_bowls, context.rng.normal([0.75, 0.25], 1e-4, (10, 2)), 2)
    context.memory.add(children)
    refiner.observe(children.take([0]), np.array([0]))
    search, evaluate = refiner.plan(), Evaluator(unlike_bowls, 2)
    end = search.method(search.start, search.neighbours, evaluate, 3, **search.options)
    step = end.x - search.start.x
    assert step / np.abs(step).max() == pytest.approx([-1, 1], abs=0.01)


@pytest.mark.parametrize("name", ["moead+ds", "moead+dds"])
def test_directed_search_steers_the_objectives_along_minus_its_weights(name):
    context = context_for(3, 2, budget=10_000)
    host, refiners = assemble(Island(name, population=5, search_period=1, step=1e-4), context)
    (refiner,) = refiners.values()
    children = evaluated(two_bowls, context.rng.normal([0.9, 0.1, 0.5], 1e-4, (20, 3)), 2)
    context.memory.add(children)
    host.adopt(children)
    refiner.observe(children.take([0]), np.array([1]))
    search, evaluate = refiner.plan(), Evaluator(two_bowls, 2)
    end = search.method(search.start, search.neighbours, evaluate, 30, **search.options)
    fall = (search.start.f - end.f) / host.scale
    assert (fall > 0).all() and fall / fall.sum() == pytest.approx(host.weights[1], abs=0.02)


@pytest.mark.parametrize("name", ["nsga2+ds", "nsga2+dds"])
def test_on_a_host_without_weights_a_direction_is_shares_of_the_populations_ranges(name):
    context = context_for(1, 2)
    host, refiners = assemble(Island(name, search_period=1), context)
    (refiner,) = refiners.values()
    context.memory.add(points := points_at(np.diag(UNITS), [[0.2], [0.8]]))
    host.adopt(points)
    refiner.observe(points, np.zeros(2, int))
    shares = -refiner.plan().options["direction"] / UNITS
    assert (shares > 0).all() and shares.sum() == pytest.approx(1)


def test_mosls_steps_from_a_nondominated_member_along_a_constraint_that_it_nearly_meets():
    def function(x):
        return *two_bowls(x), 1 - x[0] - x[1]

    context, best = context_for(3, 2, inequalities=1), [0.5, 0.5001, 0.5]
    host, refiners = assemble(Island("nsga2+mosls"), context)
    members = evaluated(function, np.array([best, (0.1, 1, 0.5), (1, 0.1, 0.5)]), 2, 1)
    context.memory.add(members.join(evaluated(function, context.rng.random((30, 3)), 2, 1)))
    host.adopt(members)
    for search in (refiners["mosls"].plan() for _ in range(5)):
        evaluate = Evaluator(function, 2, 1, 0.0, 1.0)
        search.method(search.start, search.neighbours, evaluate, 1, **search.options)
        assert search.start.x.tolist() == best
        assert evaluate.evaluated[0].x[:2].sum() == pytest.approx(1.0001)


def test_directed_search_keeps_to_its_share_of_the_budget():
    island = Island("moead+dds", search_period=1, search_share=0.2)
    assert (run_inline(bowls(), 300, [island]).history.operator == "dds").sum() == 60


@pytest.mark.parametrize("host", ["de", "nsga2"])
def test_gsa_takes_a_host_to_an_optimum_on_an_equality(host):
    problem = islands.Problem(lambda x: (x @ x, x.sum() - 1), [(-5, 5)] * 4, 1, equalities=1)
    assert run_inline(problem, 600, [f"{host}+gsa"]).F[0, 0] == pytest.approx(0.25, abs=0.01)


def mutants_of(parent, **options):
    """What becomes of a child at (0.9, 0.9, 0.9), given g = 1 - x1 - x2 and no other mutation."""
    context = context_for(3, 2, inequalities=1)
    host, _ = assemble(Island("nsga2+spm", mutation_rate=0, **options), context)
    near = parent + context.rng.normal(0, 0.02, (10, 3))
    X = np.vstack([parent, near, context.rng.random((60, 3))])
    points = evaluated(lambda x: (*two_bowls(x), 1 - x[0] - x[1]), X, 2, 1)
    context.memory.add(points)
    mutants = host.mutation(np.full((200, 3), 0.9), points.take([0] * 200))
    return mutants[(mutants != 0.9).any(axis=1)]


def test_spm_replaces_half_the_children_of_a_parent_on_a_constraint():
    mutants = mutants_of([0.3, 0.701, 0.2])
    assert 80 < len(np.unique(mutants, axis=0)) < 120
    assert mutants[:, :2].sum(axis=1) == pytest.approx(1.001)
    assert np.abs(mutants - [0.3, 0.701, 0.2]).max() <= 0.08


def test_spm_follows_a_linear_constraint_with_no_neighbour_near_and_a_curved_one_only_with_them():
    def mutants(constraint):
        context = context_for(3, 2, inequalities=1)
        host, _ = assemble(Island("nsga2+spm", mutation_rate=0, spm_rate=1), context)
        X = np.vstack([[0.3, 0.7, 0.2], context.rng.uniform(0.5, 1, (30, 3))])
        context.memory.add(points := evaluated(lambda x: (*two_bowls(x), constraint(x)), X, 2, 1))
        return host.mutation(np.full((20, 3), 0.9), points.take([0] * 20))

    assert mutants(lambda x: 1 - x[0] - x[1])[:, :2].sum(axis=1) == pytest.approx(1)
    assert (mutants(lambda x: 0.58 - x[0] ** 2 - x[1] ** 2) == 0.9).all()


def test_spm_moves_at_right_angles_to_the_radius_of_a_round_constraint():
    context, parent = context_for(3, 2, inequalities=1), np.array([0.3, 0.7, 0.2])
    host, _ = assemble(Island("nsga2+spm", mutation_rate=0, spm_rate=1), context)
    X = np.vstack([parent, context.rng.normal(parent, 1e-4, (20, 3))])
    context.memory.add(points := evaluated(lambda x: (*two_bowls(x), 0.62 - x @ x), X, 2, 1))
    steps = host.mutation(np.full((20, 3), 0.9), points.take([0] * 20)) - parent
    assert steps @ parent / np.linalg.norm(steps, axis=1) == pytest.approx(0, abs=0.01)


def test_spms_points_bear_its_name_and_lie_on_the_constraint():
    problem = bowls(3, lambda x: (*two_bowls(x), 0.1 + x[1] - x[0]), inequalities=1)
    history = run_inline(problem, 600, ["nsga2+spm"]).history
    margins = history.G[history.operator == "spm"]
    assert len(margins) > 20 and np.median(np.abs(margins)) < 0.01


def test_spm_leaves_other_parents_to_the_hosts_mutation():
    assert not len(mutants_of([0.3, 0.8, 0.2]))
    assert not len(mutants_of([0.3, 0.701, 0.2], active_within=0))


def test_a_host_that_does_not_mutate_adopts_spms_mutants_along_the_constraint():
    problem = bowls(3, lambda x: (*two_bowls(x), x[0] + 0.3 - x[1]), inequalities=1)
    history = run_inline(problem, 600, "de+spm").history
    margins = {name: np.abs(history.G[history.operator == name, 0]) for name in ("spm", "de")}
    assert len(margins["spm"]) > 20
    assert np.median(margins["spm"]) < 0.1 * np.median(margins["de"])
