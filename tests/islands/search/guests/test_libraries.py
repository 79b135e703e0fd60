"""What holds for the algorithms of all three libraries."""

import pickle
import random
import subprocess
import sys
import warnings
from functools import partial

import cloudpickle
import numpy as np
import pytest
from guest_loop import answer, distance, drive, guest_of, one, optimal, troubled, two
from optuna import samplers
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE

from islands.search.guests.libraries import adapter_for

pygmo = pytest.importorskip("pygmo")

DIRECTIONS = np.linspace([0, 1], [1, 0], 12)
# By the island's name: how to make it, its function, and its options.
GUESTS = {
    "pymoo-nsga3": (partial(NSGA3, DIRECTIONS), two, {}),
    "pymoo-moead": (partial(MOEAD, DIRECTIONS, n_neighbors=4), two, {}),
    "pymoo-de": (partial(DE, pop_size=12), one, {}),
    "pymoo-cmaes": (CMAES, one, {}),
    "optuna-nsgaii": (partial(samplers.NSGAIISampler, population_size=12), two, {}),
    "pygmo-nsga2": (pygmo.nsga2, two, {"population": 12}),
    "pygmo-maco": (partial(pygmo.maco, ker=8), two, {"population": 12}),
    "pygmo-sade": (lambda: pygmo.algorithm(pygmo.sade()), one, {"population": 12}),
}
each = pytest.mark.parametrize("name", GUESTS)


def made(name, algorithm=None, **facts):
    make, function, options = GUESTS[name]
    objectives = 1 if function is one else 2
    return guest_of(algorithm or make(), objectives, **facts, **options), function


@each
def test_an_algorithm_is_named_and_can_then_be_sent_to_an_actor(name):
    algorithm = GUESTS[name][0]()
    assert adapter_for(algorithm)[1] == name
    assert adapter_for(cloudpickle.loads(cloudpickle.dumps(algorithm)))[1] == name


@pytest.mark.parametrize("kind", [NSGA3, samplers.TPESampler, pygmo.nspso, pygmo.algorithm])
def test_a_class_in_place_of_an_instance_is_refused(kind):
    with pytest.raises(TypeError, match=rf"give an instance, {kind.__name__}\("):
        adapter_for(kind)


def test_other_things_are_not_taken_for_algorithms_and_load_no_library():
    assert adapter_for(pygmo.rosenbrock()) is adapter_for(pygmo.archipelago) is None
    program = """if True:
        import sys
        from islands.search.guests.libraries import adapter_for
        assert adapter_for("nsga2") is adapter_for(dict) is adapter_for(object()) is None
        assert not {"pymoo", "optuna", "pygmo"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", program], check=True)


@each
def test_the_seed_alone_decides_the_points_and_nothing_outside_is_touched(name):
    algorithm = GUESTS[name][0]()
    adapter_for(algorithm)

    def outside():
        states = np.random.get_state(), random.getstate(), id(np.random.default_rng)
        return pickle.dumps(states), list(warnings.filters), cloudpickle.dumps(algorithm)

    def points(seed):
        guest, function = made(name, algorithm, seed=seed)
        return drive(guest, troubled(function), 50).X

    before = outside()
    first, other = points(0), points(1)
    assert outside() == before
    np.random.random()
    assert np.array_equal(first, points(0))
    assert not set(map(bytes, first)) & set(map(bytes, other))


@each
def test_it_learns_to_avoid_failures_and_infeasible_designs(name):
    guest, function = made(name)
    late = drive(guest, troubled(function), 240).take(slice(-60, None))
    assert late.feasible.mean() > 0.5  # of the box, a sixth is


@each
def test_a_resumed_one_goes_on_from_the_best_of_many_results(name):
    guest, function = made(name)
    guest.adopt(function(np.random.default_rng(0).random((950, 6))).join(optimal(function, 50)))
    assert np.median(distance(drive(guest, function, 12).X)) < 0.2


@pytest.mark.parametrize("name", [name for name in GUESTS if "cmaes" not in name])
def test_migrants_lead_it_to_a_narrow_optimum(name):
    guest, function = made(name)

    def deceptive(X):
        """Away from the optimum, the slope leads further away."""
        results, away = function(X), distance(X)[:, None]
        results.F += np.where(away > 0.05, 10 - 2 * away, 0)
        return results

    for turn in range(16):
        latest = drive(guest, deceptive, 8)
        if turn > 2:
            guest.adopt(optimal(deceptive, 2, seed=turn))
    assert np.median(distance(latest.X)) < 0.2


@pytest.mark.parametrize("name", ["pymoo-nsga3", "pygmo-nsga2", "pygmo-maco"])
def test_a_generation_is_handed_out_whole_and_then_awaited(name):
    guest, function = made(name)
    for _ in range(3):
        asked = np.vstack([guest.ask(5), guest.ask(100)])
        assert len(asked) == 12
        answer(guest, function, asked[1:])
        assert len(guest.ask(100)) == 0
        answer(guest, function, asked[:1])


@each
def test_it_carries_on_past_its_budget_though_everything_fails(name):
    def failing(X):
        results = GUESTS[name][1](X)
        results.F[:], results.violation[:] = np.nan, np.inf
        return results

    assert len(drive(made(name, budget=10)[0], failing, 70)) == 70
