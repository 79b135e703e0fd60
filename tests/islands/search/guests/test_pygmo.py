import gc
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from guest_loop import answer, distance, drive, guest_of, one, troubled, two

pygmo = pytest.importorskip("pygmo")

from islands.search.guests.libraries.of_pygmo import ADAPTIVE, MEMORYLESS, UNBROKEN  # noqa: E402
from islands.search.guests.libraries.pygmo_settings import with_generations  # noqa: E402


@pytest.mark.parametrize("name", sorted(ADAPTIVE | MEMORYLESS | UNBROKEN))
def test_generations_are_set_as_the_constructor_would(name):
    kind = getattr(pygmo, name)
    changed = with_generations(pygmo.algorithm(kind(3, seed=5)), 70_000)
    assert changed.get_extra_info() == pygmo.algorithm(kind(70_000, seed=5)).get_extra_info()


@pytest.mark.parametrize("algorithm", [pygmo.cmaes(), pygmo.cmaes(memory=True)])
def test_cmaes_keeps_its_distribution_from_one_generation_to_the_next(algorithm):
    # Begun anew each time, it would go on sampling half a box around its best.
    X = drive(guest_of(algorithm, 1, population=10), one, 600).X
    assert np.median(distance(X[-50:])) < 0.01


@pytest.mark.parametrize("algorithm", [pygmo.gaco(ker=8), pygmo.cstrs_self_adaptive()])
@pytest.mark.parametrize("function", [one, troubled(one)])
def test_those_that_take_constraints_serve_with_and_without(algorithm, function):
    results = drive(guest_of(algorithm, 1, population=12), function, 300)
    assert results.F[results.feasible].min() < 0.1


def test_one_that_only_repeats_itself_begins_again():
    def coarse(X):
        return one((np.floor(X * 3).clip(max=2) + 0.5) / 3)

    results = drive(guest_of(pygmo.de(), 1, population=6), coarse, 600)
    assert len(np.unique(results.X[-300:], axis=0)) > 20


@pytest.mark.parametrize(("objectives", "size"), [(2, 40), (3, 45), (5, 70)])
def test_the_default_population_fits_the_grid_of_weights(objectives, size):
    assert len(guest_of(pygmo.moead(), objectives).ask(1000)) == size


class Broken:
    def evolve(self, population):
        population.problem.fitness(population.get_x()[0] / 2)
        raise ZeroDivisionError("of its own making")


def test_an_error_within_evolve_reaches_the_caller():
    with pytest.raises(ZeroDivisionError, match="of its own making"):
        drive(guest_of(Broken(), 1), one, 100)


def test_two_take_turns_and_leave_no_thread_when_dropped():
    gc.collect()
    before = set(threading.enumerate())
    guests = [guest_of(pygmo.nspso(), 2, seed=seed, population=8) for seed in (0, 1)]
    for _ in range(4):
        [answer(guest, two, guest.ask(8)) for guest in guests]
    assert len(set(threading.enumerate()) - before) == 2
    guests.clear()
    gc.collect()
    assert set(threading.enumerate()) <= before


def test_a_program_ends_quietly_in_the_middle_of_evolve():
    program = """if True:
        import pygmo
        from guest_loop import drive, guest_of, two
        guest = guest_of(pygmo.nspso(), 2)
        drive(guest, two, 50)
    """
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, env=variables)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, b"", b"")


@pytest.mark.parametrize(
    ("algorithm", "objectives", "options", "reason"),
    [
        (pygmo.de(), 2, {}, "Multiple objectives"),
        (pygmo.nsga2(), 1, {}, "multiobjective"),
        (pygmo.maco(), 2, {"population": 10}, "population of 10"),
        (pygmo.nsga2(), 2, {"population": 2.5}, "whole number"),
        (pygmo.nlopt("slsqp"), 1, {}, "gradient"),
    ],
)
def test_what_cannot_serve_the_problem_is_refused(algorithm, objectives, options, reason):
    with pytest.raises(ValueError, match=reason):
        guest_of(algorithm, objectives, **options)
