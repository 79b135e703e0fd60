"""The three libraries' algorithms, as users give them to a run."""

import numpy as np
import pytest
from optuna.samplers import NSGAIISampler
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from support import bowls, run_inline

import islands

pygmo = pytest.importorskip("pygmo")

GUESTS = {
    "pymoo-nsga3": NSGA3(np.linspace([0, 1], [1, 0], 12)),
    "optuna-nsgaii": NSGAIISampler(population_size=12),
    "pygmo-nsga2": islands.Island(pygmo.nsga2(m=0.2), population=12),
}
each = pytest.mark.parametrize("name", GUESTS)


def excess(result):
    """How much longer the way between the two bowls is through each design. 0 on the front."""
    return np.sqrt(result.history.F).sum(axis=1) - 0.5 * np.sqrt(result.history.X.shape[1])


@each
def test_one_alone_nears_the_front_and_goes_on_from_there_when_resumed(name, tmp_path):
    problem = bowls(8)
    first = run_inline(problem, 200, [GUESTS[name]], run_dir=tmp_path / "run")
    both = run_inline(problem, 224, [GUESTS[name]], run_dir=tmp_path / "run", resume=True)
    assert len(first.history) == 200 and len(np.unique(both.history.X, axis=0)) == 224
    assert set(both.history.island[-24:]) == {name}
    # Uniform points have a median of 0.70.
    assert np.median(excess(both)[-24:]) < 0.35


def test_all_share_a_run_of_mixed_variables_which_repeats_from_its_seed():
    def function(design):
        if design["x"] > 0.9:
            raise RuntimeError("diverged")
        cost = design["n"] + len(design["metal"])
        return design["x"] * cost, (1 - design["x"]) * cost, 2 - design["n"]

    variables = {
        "x": islands.Real(0, 1),
        "n": islands.Integer(0, 9),
        "metal": islands.Choice(["tin", "iron", "copper"]),
    }
    problem = islands.Problem(function, variables, 2, 1)
    first, second = (run_inline(problem, 150, ["nsga2", *GUESTS.values()]) for _ in range(2))
    assert len(first.history) == 150 and set(GUESTS) < set(first.history.island)
    assert np.array_equal(first.history.F, second.history.F, equal_nan=True)


@pytest.mark.parametrize("algorithm", [GA(), pygmo.de()])
def test_one_that_cannot_serve_is_refused_before_any_evaluation(algorithm):
    calls = []
    with pytest.raises(ValueError, match="cannot serve this problem"):
        run_inline(bowls(function=calls.append), 50, [algorithm])
    assert not calls
