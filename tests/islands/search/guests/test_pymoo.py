import numpy as np
import pytest
from guest_loop import distance, drive, guest_of, one, optimal, troubled, two
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.repair.rounding import RoundingRepair

DIRECTIONS = np.linspace([0, 1], [1, 0], 12)


@pytest.mark.parametrize(
    ("algorithm", "function"),
    [
        (NSGA2(12, n_offsprings=1), two),
        (SMSEMOA(12), two),
        (RVEA(DIRECTIONS), two),
        (CTAEA(DIRECTIONS), two),
        (GDE3(12), two),
        (GA(12), one),
        (PSO(12), one),
        (ES(14, 4), one),
    ],
)
def test_each_kind_of_survival_takes_migrants_among_failures(algorithm, function):
    guest, function = guest_of(algorithm, 1 if function is one else 2), troubled(function)
    for turn in range(12):
        latest = drive(guest, function, 6)
        guest.adopt(optimal(function, 2, seed=turn))
    assert np.median(distance(latest.X)) < 0.1


def test_a_local_search_that_has_converged_begins_again():
    search = NelderMead()
    search.termination.f_tol = 1e-3
    X = drive(guest_of(search, 1), one, 400).X
    converged = np.argmax(distance(X) < 1e-2)
    assert converged > 0 and distance(X[converged:]).max() > 0.3


@pytest.mark.parametrize(
    ("algorithm", "objectives", "reason"),
    [
        (GA(), 2, "takes one objective"),
        (NelderMead(), 3, "takes one objective"),
        (NSGA3(DIRECTIONS), 3, "2 columns"),
        (MOEAD(DIRECTIONS), 3, "2 columns"),
        (RVEA(DIRECTIONS), 1, "2 columns"),
        (NSGA2(crossover=SBX(repair=RoundingRepair())), 2, "RoundingRepair"),
        (NSGA2(sampling=np.full((100, 6), 7.0)), 2, "initial="),
        (NelderMead(x0=np.full(6, 7.0)), 1, "initial="),
    ],
)
def test_what_cannot_serve_the_problem_is_refused(algorithm, objectives, reason):
    with pytest.raises(ValueError, match=reason):
        guest_of(algorithm, objectives)
