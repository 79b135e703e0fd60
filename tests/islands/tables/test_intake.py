"""The same rows give the same run, whether by `initial`, `add` or `islands tell`."""

import csv
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pytest
from support import run_inline

import islands
from islands.cli import main
from islands.search.methods import HOSTS

RULE = "resin + hardener == 100"
COLUMNS = ["resin", "hardener", "cure", "strength", "cost"]
EXACT, WEIGHED, OFF_STEP, PAST_BOUND = (
    (50, 50, 40, 10, 1),
    (60.06, 39.84, 60, 20, 2),
    (70, 30, 61.2, 30, 3),
    (80.02, 20, 80, 40, 4),
)
BREAKS_RULE, FAR_OUT, AGAIN = (55, 54, 60, 99, 0), (45, 55, 150, 98, 0), (50, 50, 40, 9, 1.5)
ROWS = [EXACT, WEIGHED, OFF_STEP, PAST_BOUND, BREAKS_RULE, FAR_OUT, AGAIN, EXACT]


def glue(**options):
    variables = {"resin": (40, 80), "hardener": (20, 60), "cure": islands.Real(20, 120, step=5)}
    options = {"rules": [RULE]} | options
    return islands.Problem(None, variables, {"strength": "max", "cost": "min"}, **options)


def opened(problem, folder, **options):
    return islands.Optimizer(problem, run_dir=folder / "lab", seed=1, **options)


def saved(rows, folder):
    folder.mkdir(exist_ok=True)
    with open(folder / "rows.csv", "w", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *rows])
    return str(folder / "rows.csv")


def by_file(problem, rows, folder):
    opened(problem, folder, initial=saved(rows, folder))


def by_dicts(problem, rows, folder):
    opened(problem, folder, initial=[dict(zip(COLUMNS, row, strict=True)) for row in rows])


def by_add(problem, rows, folder):
    lab = opened(problem, folder)
    for row in rows:
        lab.add(row[:3], row[3:])


def by_tell(problem, rows, folder):
    opened(problem, folder)
    assert main(["tell", str(folder / "lab"), saved(rows, folder)]) == 0


def by_run(problem, rows, folder):
    by_add(problem, rows, folder / "earlier")
    opened(problem, folder, initial=folder / "earlier" / "lab")


DOORS = by_file, by_dicts, by_add, by_tell, by_run


def said_by(door, capsys, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        door(*arguments)
    return " ".join([capsys.readouterr().err, *(str(it.message) for it in caught)])


def rows_of(table):
    return Counter(map(tuple, np.column_stack([table.X, table.F]).tolist()))


@pytest.mark.parametrize("noisy", [False, True])
def test_the_same_rows_give_the_same_run_by_any_door_and_in_any_order(tmp_path, capsys, noisy):
    problem, rng, next_designs = glue(noisy=noisy), np.random.default_rng(1), []
    for door in DOORS:
        folder, rows = tmp_path / door.__name__, [ROWS[at] for at in rng.permutation(len(ROWS))]
        said = said_by(door, capsys, problem, rows, folder)
        assert f"breaks the rule '{RULE}'" in said and "cure is 150, which is outside" in said
        assert ("noisy" in said) != noisy
        result = islands.load(folder / "lab")
        # Only under noise is the same result twice two measurements.
        assert rows_of(result.history) == Counter(ROWS if noisy else set(ROWS))
        front = [row[:3] for row in (PAST_BOUND, OFF_STEP, WEIGHED, EXACT)]
        assert set(map(tuple, result.X.tolist())) <= set(front)
        assert noisy or result.X.tolist() == np.array(front).tolist()
        lab = opened(problem, folder, algorithms="nsga2+model")
        next_designs.append([trial.design for trial in lab.ask(2)])
    assert all(designs == next_designs[0] for designs in next_designs)


@pytest.mark.filterwarnings("ignore:(?s).*(Kept off|Repeats of)")
@pytest.mark.parametrize(("first", "second"), [(by_file, by_add), (by_add, by_tell)])
@pytest.mark.parametrize("noisy", [False, True])
def test_rows_that_came_by_one_door_change_nothing_by_another(tmp_path, first, second, noisy):
    first(glue(noisy=noisy), ROWS, tmp_path)
    before = rows_of(islands.load(tmp_path / "lab").history)
    for door in (second, first):
        door(glue(noisy=noisy), ROWS[::-1], tmp_path)
    assert rows_of(islands.load(tmp_path / "lab").history) == before


def test_a_result_outweighs_a_failure_of_its_design_in_either_order():
    rows = [{"x": 0.5, "failed": "cracked"}, {"x": 0.5, "f1": 3}]
    for initial in (rows, rows[::-1]):
        result = islands.Optimizer(islands.Problem(None, {"x": (0, 1)}, 1), initial=initial).result
        assert result.history.status.tolist() == ["ok"] and result.F.tolist() == [[3]]


def test_a_row_that_failed_and_has_all_its_results_is_refused():
    with pytest.raises(ValueError, match="row 1: it is marked as failed"):
        row = {"x": 0.5, "f1": 0, "failed": "yes"}
        islands.Optimizer(islands.Problem(None, {"x": (0, 1)}, 1), initial=[row])


def test_initial_fills_in_a_design_that_is_out(tmp_path):
    (trial,) = opened(glue(), tmp_path, algorithms="nsga2").ask()
    lab = opened(glue(), tmp_path, initial=[trial.design | {"strength": 5, "cost": 6}])
    assert (lab.pending, lab.result.F.tolist(), lab.result.evaluations) == ([], [[5, 6]], 1)


def test_a_correction_puts_a_far_off_row_on_the_front(tmp_path):
    lab = opened(glue(), tmp_path, algorithms="nsga2")
    lab.ask()
    with pytest.warns(UserWarning, match="id 0: the design breaks the rule"):
        lab.tell(0, (1, 2), design={"resin": 55, "hardener": 54})
    assert not len(lab.result) and "No result lies within" in str(lab.result)
    lab.tell(0, (1, 2), design={"hardener": 45}, replace=True)
    assert islands.load(tmp_path / "lab").ids.tolist() == [0]


def test_a_rule_that_is_a_function_is_checked_too():
    lab = islands.Optimizer(glue(rules=[lambda d: d["resin"] + d["hardener"] - 100]))
    lab.add((60.1, 40, 60), (1, 1))
    with pytest.warns(UserWarning, match="breaks the rule"):
        lab.add((60, 50, 60), (2, 0))
    assert lab.result.ids.tolist() == [0]


def test_a_parent_that_was_measured_off_its_step_keeps_its_children():
    variables = {"cure": islands.Real(20, 40, step=10)}
    variables["hours"] = islands.Real(1, 9, when={"cure": 30})
    lab = islands.Optimizer(islands.Problem(None, variables, 1))
    lab.add({"cure": 30.4, "hours": 2}, 1)
    assert lab.result.designs == [{"cure": 30.4, "hours": 2}]


def test_values_past_a_log_bound_stay_apart_from_the_bound():
    lab = islands.Optimizer(islands.Problem(None, [islands.Real(1, 100, log=True)], 1))
    assert [lab.add([x], 1) for x in (100, 100.5, 101)] == [0, 1, 2]
    with pytest.raises(ValueError, match="outside its bounds"):
        lab.add([0], 1)


def test_a_measured_design_is_evaluated_again_at_the_nearest_that_is_allowed(tmp_path):
    by_add(glue(), [WEIGHED, OFF_STEP, PAST_BOUND], tmp_path)
    lab = islands.Optimizer(glue(), initial=tmp_path / "lab", reevaluate=True, algorithms="nsga2")
    X = np.array([list(trial.design.values()) for trial in lab.ask(3)])
    assert X == pytest.approx(np.array([[80, 20, 80], [70, 30, 60], [60.1, 39.9, 60]]), abs=0.1)
    assert X[:, :2].sum(axis=1) == pytest.approx(100, abs=1e-7) and X[:, 0].max() <= 80


@pytest.mark.filterwarnings("ignore:Kept off")
@pytest.mark.parametrize("noisy", [False, True])
def test_measured_designs_are_none_of_a_finite_spaces_and_are_never_proposed(noisy):
    calls = []
    variables = {"a": islands.Real(0, 1, step=0.5), "b": islands.Integer(10, 20, step=10)}
    problem = islands.Problem(
        lambda d: calls.append((*d.values(),)) or 9, variables, 1, noisy=noisy
    )
    X = [[0.52, 10], [0, 12], [1.01, 20], [3, 20], [0.2, 10], [0.9, 20], [0.52, 10]]
    values = [[1], [2], [3], [0], [4], [5], [1.1 if noisy else 1]]
    result = run_inline(problem, 30, "nsga2", initial=(X, values))
    assert set(calls) == set(product((0, 0.5, 1), (10, 20)))
    assert noisy or (len(calls), result.designs) == (6, [{"a": 0.52, "b": 10}])


def bowl(low, calls=None, high=1.0, **options):
    def function(d):
        (calls if calls is not None else []).append(d["x"])
        return (d["x"] - 0.3) ** 2 + (d["y"] - 0.83) ** 2

    return islands.Problem(function, {"x": (low, high), "y": (0, 1)}, 1, **options)


def known_results(X):
    return X, ((X - [0.3, 0.83]) ** 2).sum(axis=1, keepdims=True)


def test_results_past_a_tightened_limit_are_kept_but_stay_off_the_front_however_close():
    X = np.array([[0.3, 0.83], [0.499, 0.83], [0.6, 0.83], [1.001, 0.5]])
    earlier = islands.Optimizer(bowl(0), initial=known_results(X)).result
    for tighter in (bowl(0.5), bowl(0, rules=["x >= 0.5"])):
        with pytest.warns(UserWarning, match="(?s)Kept off the front.*id 0.*id 1"):
            result = islands.Optimizer(tighter, initial=earlier).result
        with pytest.warns(UserWarning, match="Kept off the front"):
            result = islands.Optimizer(tighter, initial=result).result
        assert result.history.X.tolist() == X.tolist() and result.ids.tolist() == [2]
        assert result.history.feasible.tolist() == [False, False, True, True]
        assert islands.Optimizer(bowl(0), initial=result).result.ids.tolist() == [0]


@pytest.mark.filterwarnings("ignore:Kept off")
@pytest.mark.parametrize("method", ["nsga2+bayes", "nsga2+model"])
def test_results_past_a_tightened_bound_teach_the_models(method):
    """The five results inside it are far too few to place the lowest point of six variables."""
    centre = np.array([0.3, 0.83, 0.15, 0.7, 0.25, 0.9])
    problem = islands.Problem(lambda x: ((x - centre) ** 2).sum(), [(0.5, 1)] + [(0, 1)] * 5, 1)
    X = np.random.default_rng(0).random((65, 6))
    X[:, 0] = np.r_[0.45 * X[:60, 0], 0.5 + X[60:, 0] / 2]
    initial = X, [[problem.function(x)] for x in X]
    result = run_inline(problem, 6, method, initial=initial, workers=1)
    assert result.F[0, 0] == pytest.approx(0.2**2, abs=0.01)


@pytest.mark.filterwarnings("ignore:Kept off")
@pytest.mark.parametrize("host", sorted(HOSTS.keys() - {"sns", "pmoead"}))  # for families
def test_every_host_copes_with_results_beyond_its_box(host):
    calls, X = [], np.random.default_rng(0).random((30, 2))
    function = bowl(0, calls).function
    problem = islands.Problem(lambda d: (function(d), d["x"]), {"x": (0.5, 0.9), "y": (0, 1)}, 2)
    initial = X, np.column_stack([known_results(X)[1], X[:, 0]])
    with np.errstate(invalid="raise"), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        run_inline(problem, 40, host, initial=initial)
    assert len(calls) == 40 and 0.5 <= min(calls) <= max(calls) <= 0.9
