import numpy as np
import openmdao.api as om
import pytest
from openmdao.test_suite.components.sellar_feature import SellarMDA

import islands
from islands.integrations.openmdao import IslandsDriver


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Counted(om.ExplicitComponent):
    """`y` is a function of `x`, which has two elements."""

    def __init__(self, function, outputs=1):
        super().__init__()
        self.function, self.size, self.calls = function, outputs, []

    def setup(self):
        self.add_input("x", np.full(2, 0.5), units="m")
        self.add_output("y", np.zeros(self.size))

    def setup_partials(self):
        self.declare_partials("y", "x", method="fd")

    def compute(self, inputs, outputs):
        self.calls.append(inputs["x"].tolist())
        outputs["y"] = self.function(inputs["x"])


def problem_of(component, **options):
    problem = om.Problem(driver=IslandsDriver(**{"seed": 1} | options), reports=False)
    problem.model.add_subsystem("part", component, promotes=["*"])
    return problem


def run(problem):
    problem.setup()
    problem.set_solver_print(-1)
    return problem.run_driver()


def test_sellars_problem_is_solved_in_40_runs_of_the_model():
    problem = om.Problem(SellarMDA(), IslandsDriver(budget=40, seed=1), reports=False)
    problem.model.add_design_var("x", lower=0, upper=10)
    problem.model.add_design_var("z", lower=np.array([-10, 0]), upper=10)
    problem.model.add_objective("obj")
    problem.model.add_constraint("con1", upper=0)
    problem.model.add_constraint("con2", upper=0)
    outcome = run(problem)
    assert outcome.success and outcome.model_evals == 40
    assert problem["obj"] == pytest.approx(3.18339, rel=1e-3) and problem["con1"] <= 0


def test_two_objectives_with_vectors_units_scaling_and_a_constraint_on_both_sides():
    part = Counted(lambda x: [x[0], -x[1], x.sum(), x[0] - x[1]], 4)
    problem = problem_of(part, budget=30)
    model = problem.model
    model.add_design_var("x", lower=0, upper=np.array([200, 300]), units="cm", ref0=50, ref=-70)
    model.add_objective("y", index=0, ref=1000)
    model.add_objective("y", index=1, alias="gain", scaler=-2)
    limits = {"lower": np.array([1, -0.5]), "upper": np.array([1.5, np.inf])}
    model.add_constraint("y", indices=[2, 3], alias="band", scaler=np.array([-3, 9]), **limits)
    assert run(problem).success and part.calls[0] == [0.5, 0.5] and len(part.calls) == 30
    # Both elements of x are to be small, so the front is where they sum to 1, from x[0] = 0.25.
    result = problem.driver.islands_result
    assert np.median(result.X.sum(axis=1)) == pytest.approx(100, abs=2)
    assert (result.X.sum(axis=1) > 100 - 1e-9).all() and 25 <= result.X[:, 0].min() < 35
    assert result.F == pytest.approx(result.X * [0.01, -0.01]) and result.X[:, 0].max() > 90
    assert problem["x"] == pytest.approx(result.knee().X[0] / 100)
    problem.driver.set_design(result.designs[0])
    problem.run_model()
    assert problem["y"][:2] == pytest.approx(result.F[0])


def test_an_equality_is_met_to_the_tolerance_after_scaling():
    problem = problem_of(Counted(lambda x: [x @ x, 1e6 * (x[0] + 2 * x[1])], 2), budget=100)
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_objective("y", index=0)
    problem.model.add_constraint("y", indices=[1], alias="plane", equals=1e6, ref=1e6)
    assert run(problem).success
    assert problem["y"][1] == pytest.approx(1e6, abs=100)
    assert problem["x"] == pytest.approx([0.2, 0.4], abs=0.05)


def test_a_discrete_variable_stays_whole_and_a_variable_may_be_the_objective():
    class Beams(om.ExplicitComponent):
        def setup(self):
            self.add_discrete_input("count", 1)
            self.add_input("depth", 1.0)
            self.add_output("strength")

        def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
            outputs["strength"] = sum(inputs["depth"] for _ in range(discrete_inputs["count"]))

    problem = problem_of(Beams(), budget=20)
    problem.model.add_design_var("count", lower=1, upper=4)
    problem.model.add_design_var("depth", lower=0, upper=5)
    problem.model.add_objective("depth")
    problem.model.add_constraint("strength", lower=6)
    run(problem)
    assert problem["count"] == 4 and problem["depth"] == pytest.approx(1.5, abs=0.1)


def test_a_design_that_fails_spoils_no_later_one():
    class Iterated(Counted):
        def compute(self, inputs, outputs):
            x = inputs["x"]
            outputs["y"] = 0 * outputs["y"] + (np.nan if x[0] > 0.6 or x[1] > 0.8 else x @ x)
            if x[1] > 0.8:
                raise om.AnalysisError("it did not converge")

    problem = problem_of(Iterated(None), budget=25, algorithms="nsga2")
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("y")
    problem.model.add_constraint("x", upper=2)  # which has a value even then
    run(problem)
    history = problem.driver.islands_result.history
    assert ((history.status != "ok") == (history.X > [0.6, 0.8]).any(axis=1)).all()
    assert set(history.status) == {"ok", "error"}
    assert {"y is not finite", None} < {row.cause for row in history}


def test_a_run_that_a_bug_stopped_is_resumed_and_recorded_and_a_changed_model_is_noticed():
    def stated(function):
        problem = problem_of(part := Counted(function), budget=9, run_dir="run", algorithms="nsga2")
        problem.model.add_design_var("x", lower=0, upper=1)
        problem.model.add_objective("y")
        problem.driver.add_recorder(om.SqliteRecorder("cases.sql", record_viewer_data=False))
        return problem, part.calls

    broken, before = stated(lambda x: x.sum() if len(before) < 5 else 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(broken)
    mended, after = stated(np.sum)
    run(mended)
    assert after[0] == before[-1] and len(after) == 5 and islands.load("run").evaluations == 8
    cases = om.CaseReader(mended.get_outputs_dir() / "cases.sql").get_cases("driver")
    assert [case["x"].tolist() for case in cases] == after
    with pytest.warns(UserWarning, match="give a new run_dir"):
        run(stated(np.prod)[0])


def test_without_a_feasible_design_it_fails_and_leaves_the_nearest():
    problem = problem_of(Counted(lambda x: [x[0], x.sum()], 2), budget=10, algorithms="nsga2")
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("y", index=0)
    problem.model.add_constraint("y", indices=[1], alias="sum", lower=3)
    assert not run(problem).success
    assert problem["y"][1] == problem.driver.islands_result.history.X.sum(axis=1).max()


def test_a_variable_without_a_bound_is_named():
    problem = problem_of(Counted(np.sum))
    problem.model.add_design_var("x", lower=0, upper=np.array([1, np.inf]))
    problem.model.add_objective("y")
    with pytest.raises(ValueError, match="x needs finite"):
        run(problem)
