import subprocess
import sys
from multiprocessing.pool import ThreadPool

import cloudpickle
import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core import variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.dynamic.df import DF1
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
from pymoo.problems.zero_to_one import ZeroToOne
from support import run_inline

import islands
from islands.engine.worker import evaluate
from islands.problem.adapters import as_problem

pytestmark = pytest.mark.filterwarnings("ignore:No feasible design")


@pytest.mark.parametrize("name", ["zdt1", "osy", "g5", "welded_beam"])
def test_a_pymoo_problem_gives_pymoos_values(name):
    theirs = get_problem(name)
    history = run_inline(theirs, 20, "nsga2").history
    F, G, H = theirs.evaluate(history.X, return_values_of=["F", "G", "H"])
    for ours, expected in ((history.F, F), (history.G, G), (history.H, H)):
        np.testing.assert_allclose(ours, expected)
    assert ((theirs.xl <= history.X) & (history.X <= theirs.xu)).all()


@pytest.mark.parametrize(("vtype", "high"), [(int, 9), (np.int32, 9), (bool, None)])
def test_an_elementwise_pymoo_problem_gets_its_vtype_once_a_call(vtype, high):
    seen = []

    class Counting(ElementwiseProblem):
        def _evaluate(self, x, out):
            seen.append(x)
            out["F"], out["H"] = [x.sum(), -x.sum()], x[0] * 1.0

    problem = Counting(n_var=6, n_obj=2, n_eq_constr=1, xl=high and 0, xu=high, vtype=vtype)
    result = run_inline(problem, 25, "nsga2")
    assert (len(seen), result.failures) == (25, 0)
    assert {(x.dtype.kind, x.shape) for x in seen} == {(np.dtype(vtype).kind, (6,))}


@pytest.mark.parametrize("elementwise", [True, False])
def test_a_mixed_pymoo_problem_gets_dicts_of_the_right_types(elementwise):
    seen = []

    class Mixed(PymooProblem):
        def _evaluate(self, X, out):
            seen.extend(rows := [X] if elementwise else X)
            values = np.array([[row["x"], row["n"]] for row in rows])
            out["F"] = values[0] if elementwise else values

    variables = {
        "x": variable.Real(bounds=(0, 1)),
        "n": variable.Integer(bounds=(2, 5)),
        "on": variable.Binary(),
        "kind": variable.Choice(options=["a", "b"]),
    }
    history = run_inline(Mixed(vars=variables, n_obj=2, elementwise=elementwise), 20).history
    assert {tuple(map(type, row.values())) for row in seen} == {(float, int, bool, str)}
    assert history.F.tolist() == history.X[:, :2].tolist()


def test_a_pymoo_problem_without_bounds_is_refused():
    with pytest.raises(ValueError, match="needs n_var and the bounds"):
        as_problem(PymooProblem(n_var=2))
    with pytest.raises(ValueError, match="x1 of Problem .* set finite ones"):
        as_problem(PymooProblem(n_var=2, xl=0, xu=np.inf))


def sent(theirs):
    """The problem as a worker gets it."""
    return cloudpickle.loads(cloudpickle.dumps(as_problem(theirs)))


@pytest.mark.parametrize(
    "wrap", [ConstraintsAsObjective, ConstraintsAsPenalty, ConstraintsFromBounds, ZeroToOne]
)
def test_a_wrapped_pymoo_problem_gives_what_pymoos_solver_sees(wrap):
    theirs = wrap(get_problem("g5"))
    history = run_inline(sent(theirs), 8, "nsga2").history
    expected = Evaluator().eval(theirs, Population.new(X=history.X))
    np.testing.assert_allclose(history.F, expected.get("F"))
    np.testing.assert_allclose(history.G, expected.get("G"))


@pytest.mark.parametrize(
    "runner",
    [
        lambda pool: StarmapParallelization(pool.starmap),
        lambda pool: JoblibParallelization(2, backend="threading"),
        lambda pool: pool.map,
    ],
)
def test_a_pymoo_problem_travels_without_its_runner_and_keeps_it_at_home(runner):
    with ThreadPool(1) as pool:
        given = runner(pool)
        theirs = FunctionalProblem(2, [sum, max], xl=0, xu=9, elementwise_runner=given)
        assert sent(theirs).function(np.array([1, 2])).tolist() == [[3, 2]]
    assert theirs.elementwise_runner is given


def test_what_pymoo_leaves_out_of_a_checkpoint_still_reaches_workers():
    class Loaded(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = self.load or 1

    theirs = Loaded(n_var=1, xl=0, xu=1, exclude_from_serialization=["load"])
    theirs.load = 5
    assert sent(theirs).function(np.zeros(1)).tolist() == [[5]]


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("form", [list, np.array, np.column_stack])
def test_a_pymoo_problems_values_stay_with_their_designs_in_any_batch(form, rows):
    class Columns(PymooProblem):
        def _evaluate(self, X, out):
            self.designs += len(X)
            out["F"], out["G"] = form([X[:, 0], X[:, 1]]), form([X[:, 2], X[:, 3], X[:, 4]])

    theirs = Columns(n_var=5, n_obj=2, n_ieq_constr=3, xl=0, xu=99)
    theirs.designs = 0
    X = np.arange(5.0 * rows).reshape(rows, 5)
    assert as_problem(theirs).function(X).tolist() == X.tolist()
    assert theirs.designs == rows


def test_a_pymoo_problems_callback_and_stand_in_for_nan_apply():
    seen = []
    options = {"callback": lambda X, out: seen.append(X), "replace_nan_values_by": 7}
    theirs = FunctionalProblem(1, lambda x: np.nan, xl=0, xu=1, **options)
    assert run_inline(theirs, 4, "nsga2").history.F.tolist() == [[7]] * len(seen) == [[7]] * 4


def test_a_pymoo_problem_that_reads_the_algorithm_is_told_that_there_is_none():
    class Ageing(ElementwiseProblem):
        def _evaluate(self, x, out, algorithm=None):
            out["F"] = algorithm.n_gen if algorithm else 0

    with pytest.raises(islands.EvaluationError, match="reads algorithm.n_gen, but no pymoo"):
        run_inline(Ageing(n_var=1, xl=0, xu=1, requires_kwargs=True), 4, "nsga2")


def test_a_dynamic_pymoo_problem_is_said_to_stand_still():
    with pytest.warns(UserWarning, match="at its present time only"):
        as_problem(DF1())


def test_pymoo_bounds_by_name_without_vars_are_refused():
    theirs = PymooProblem(n_var=1)
    theirs.xl, theirs.xu = {"a": 0}, {"a": 1}
    with pytest.raises(ValueError, match="state them in vars"):
        as_problem(theirs)


@pytest.mark.parametrize(
    "build",
    [
        lambda pygmo: pygmo.translate(pygmo.zdt(1, 3), [1, 2, 3]),
        lambda pygmo: pygmo.decompose(pygmo.zdt(1, 3), [0.5, 0.5], [0, 0]),
        lambda pygmo: pygmo.unconstrain(pygmo.hock_schittkowski_71(), "kuri"),
        lambda pygmo: pygmo.decorator_problem(pygmo.rosenbrock(3)),
        lambda pygmo: pygmo.inventory(seed=3),
    ],
)
def test_pygmos_meta_and_stochastic_problems_give_pygmos_values(build):
    pygmo = pytest.importorskip("pygmo")
    first = run_inline(sent(build(pygmo)), 4, "nsga2").history[0]
    assert first.f.tolist() == pygmo.problem(build(pygmo)).fitness(first.x).tolist()


class Udp:
    def fitness(self, x):
        return [x[0], x[1], 10, 20, 31, 32, 33]

    def get_bounds(self):
        return [0, 2], [1, 5]

    def get_nobj(self):
        return 2

    def get_nec(self):
        return 2

    def get_nic(self):
        return 3

    def get_nix(self):
        return 1


def test_a_udp_has_its_equalities_before_its_inequalities():
    problem = as_problem(Udp())
    assert list(problem.schema.space.variables.values()) == [
        islands.Real(0, 1),
        islands.Integer(2, 5),
    ]
    first = run_inline(problem, 4, "nsga2").history[0]
    assert (first.g.tolist(), first.h.tolist()) == ([31, 32, 33], [10, 20])


def test_pygmos_tolerances_carry_over():
    theirs = pytest.importorskip("pygmo").problem(Udp())
    theirs.c_tol = [0.5, 0.25, 1, 0, 3]
    problem = as_problem(theirs)
    assert (problem.name, problem.schema.tolerance) == ("Udp", 0.25)
    assert problem.function(np.array([0.5, 3])).tolist() == [0.5, 3, 30, 32, 30, 10, 20]


def test_a_compiled_pygmo_problem_is_taken_and_can_travel():
    pygmo = pytest.importorskip("pygmo")
    problem = cloudpickle.loads(cloudpickle.dumps(as_problem(pygmo.zdt(1, 5))))
    first = run_inline(problem, 4, "nsga2").history[0]
    assert first.f.tolist() == pygmo.problem(pygmo.zdt(1, 5)).fitness(first.x).tolist()
    with pytest.raises(TypeError, match="must be an islands.Problem"):
        as_problem(pygmo.nsga2())


@pytest.mark.parametrize(
    ("given", "message"),
    [(sum, r"Wrap a function: islands\.Problem"), (Udp, "an instance"), ("zdt1", "not 'zdt1'")],
)
def test_anything_else_is_refused(given, message):
    with pytest.raises(TypeError, match=message):
        as_problem(given)


def test_neither_library_is_imported_without_need():
    code = (
        "import sys, islands.problem.adapters; sys.exit(bool({'pymoo', 'pygmo'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_pymoo_permutation_is_taken_as_one_unless_it_says_otherwise():
    class Tour(ElementwiseProblem):
        def __init__(self):
            super().__init__(n_var=6, n_obj=1, xl=0, xu=5, vtype=int)

        def _evaluate(self, x, out):
            out["F"] = np.arange(6)[x] @ np.arange(6)

    with pytest.warns(match="shape of a permutation"):
        assert run_inline(Tour(), 120).X.tolist() == [[5, 4, 3, 2, 1, 0]]
    (integers := Tour()).permutation = False
    assert run_inline(integers, 120).F.max() == 0
    tours = run_inline(create_random_tsp_problem(8, seed=1), 20).history.X
    assert (np.sort(tours) == np.arange(8)).all()


class Total(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = x.sum()


@pytest.mark.parametrize(("count", "low", "high"), [(4, 0, 4), (4, 1, 4), (3, 0, 2)])
def test_other_bounds_that_could_be_a_permutations_are_integers_with_a_warning(count, low, high):
    theirs = Total(n_var=count, xl=low, xu=high, vtype=int)
    with pytest.warns(match="taken as plain integers"):
        history = run_inline(theirs, 20, "nsga2").history
    assert set(history.X.ravel()) == set(range(low, high + 1)) and np.ptp(history.F) > 0


@pytest.mark.parametrize(("low", "high"), [(0, 4), (1, 4), (10, 13)])
def test_a_stated_permutation_keeps_within_its_bounds(low, high):
    theirs = Total(n_var=4, xl=low, xu=high)
    theirs.permutation = np.True_
    result = run_inline(theirs, 5, "nsga2")
    assert (np.sort(result.history.X) == low + np.arange(4)).all() and not result.notes


def test_a_problems_own_data_named_permutation_states_nothing():
    theirs = Total(n_var=4, xl=0, xu=3, vtype=int)
    theirs.permutation = [2, 0, 1, 3]
    with pytest.warns(match="only orders of 0 to 3"):
        as_problem(theirs)


@pytest.mark.parametrize(("elementwise", "rows"), [(True, 1), (False, 1), (False, 2), (False, 5)])
def test_further_keys_of_a_pymoo_problem_are_kept_or_named(elementwise, rows):
    class Further(PymooProblem):
        def _evaluate(self, X, out):
            out["F"], out["G"] = X[..., :2], X[..., 2]
            out["twice"], out["f1"], out["shape"] = 2 * X[..., 0], -X[..., 0], X

    theirs = Further(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=99, elementwise=elementwise)
    X = np.arange(3.0 * rows).reshape(rows, 3)
    report = evaluate(as_problem(theirs), 0, X)
    assert report.values.tolist() == X.tolist() and "not kept: shape." in report.notes[0]
    assert report.outputs == [{"twice": 2 * x, "f1_": -x} for x in X[:, 0]]
