import re

import numpy as np
import pandas
import pytest
from support import bowls, initial_of, run_inline, two_bowls

import islands

NAN = np.nan
VARIABLES = {
    "width": islands.Real(0, 10),
    "ribs": islands.Integer(0, 6),
    "metal": islands.Choice(["steel", "tin"]),
}
ROWS = [[1.5, 2, "tin"], [4.0, 6, "steel"]]
DICTS = [dict(zip(VARIABLES, row, strict=True)) for row in ROWS]
STORED = [[1.5, 2, 1], [4, 6, 0]]


def beam(design):
    return design["width"] + design["ribs"], design["width"] * len(design["metal"])


def problem(variables=VARIABLES, function=beam, **options):
    return islands.Problem(function, variables, {"mass": "min", "gain": "max"}, **options)


def assert_reads(initial, numbers, values, of=None):
    found = initial_of(initial, (of or problem()))
    np.testing.assert_array_equal(found[0], np.array(numbers, float), strict=True)
    np.testing.assert_array_equal(found[1], np.array(values, float), strict=True)


@pytest.mark.parametrize(
    "initial",
    [
        ROWS,
        tuple(map(tuple, ROWS)),
        np.array(ROWS, object),
        np.array(ROWS),
        DICTS,
        tuple(DICTS),
        (ROWS, None),
        {"metal": ["tin", "steel"], "ribs": np.array([2, 6]), "width": (1.5, 4)},
        pandas.DataFrame(DICTS).iloc[:, ::-1].assign(note="x"),
        pandas.DataFrame(ROWS),
        pandas.DataFrame(DICTS).to_records(),
    ],
)
def test_several_designs_are_read(initial):
    assert_reads(initial, STORED, [[NAN, NAN]] * 2)


@pytest.mark.parametrize("initial", [ROWS[0], tuple(ROWS[0]), DICTS[0], pandas.Series(DICTS[0])])
def test_one_design_is_read(initial):
    assert_reads(initial, STORED[:1], [[NAN, NAN]])


@pytest.mark.parametrize(
    "initial",
    [
        (ROWS, [[3, 7], [NAN, 1]]),
        [ROWS, np.array([[3, 7], [np.inf, 1]])],
        (DICTS, [[3, 7], None]),
        (DICTS, {"gain": [7, None], "mass": [3, None]}),
        [DICTS[0] | {"mass": 3, "gain": 7}, DICTS[1]],
        pandas.DataFrame(DICTS).assign(mass=[3, None], gain=[7, 2]).convert_dtypes(),
        (pandas.DataFrame(DICTS), pandas.DataFrame({"gain": [7, NAN], "mass": [3, 1]})),
    ],
)
def test_results_keep_their_signs_and_an_incomplete_row_has_none(initial):
    assert_reads(initial, STORED, [[3, 7], [NAN, NAN]])


@pytest.mark.parametrize("design", [ROWS[0], DICTS[0]])
@pytest.mark.parametrize("results", [[3, 7], {"gain": 7, "mass": 3}])
def test_one_design_with_its_results_is_read(design, results):
    assert_reads((design, results), STORED[:1], [[3, 7]])


def test_a_flat_list_for_one_variable_is_several_designs():
    assert_reads([0.25, 0.5], [[0.25], [0.5]], [[NAN, NAN]] * 2, bowls(1))
    assert_reads(([0.25, 0.5], [[1, 2], [3, 4]]), [[0.25], [0.5]], [[1, 2], [3, 4]], bowls(1))


def test_no_designs_are_no_mistake():
    assert_reads([], np.empty((0, 3)), np.empty((0, 2)))


def test_options_of_any_type_are_found():
    mixed = problem({"size": islands.Choice([(1, 2), None, 1, "1", np.tanh])})
    assert_reads([(1, 2), None, 1, "1", np.tanh], np.arange(5)[:, None], [[NAN, NAN]] * 5, mixed)


def test_a_design_without_a_parameter_starts_each_front():
    windy = bowls(2, parameter=islands.Parameter("wind", [3, 8]))
    assert_reads([[0.5, 1]], [[0.5, 1, 0], [0.5, 1, 1]], [[NAN, NAN]] * 2, windy)
    assert_reads(([[0.5, 1, 8]], [[1, 2]]), [[0.5, 1, 1]], [[1, 2]], windy)
    with pytest.raises(ValueError, match="has results, but no column for wind"):
        initial_of(([[0.5, 1]], [[1, 2]]), windy)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ([ROWS[0], [11, 2, "tin"]], "row 2: width is 11, which is outside its bounds, 0.0 to 10.0"),
        ([1, 2.5, "tin"], "row 1: ribs is 2.5, which is not a whole number"),
        ([1, 2, "gold"], "row 1: metal is 'gold', which is none of 'steel', 'tin'"),
        (["wide", 2, "tin"], "row 1: width is 'wide', which is not a number"),
        ([NAN, 2, "tin"], "row 1: width is nan"),
        ([ROWS[0], ROWS[1], [1, 2]], "row 3 has 2 values, but 3 are expected: width, ribs, metal"),
        ({"widht": 1, "ribs": 2, "metal": "tin"}, "no column for width (did you mean 'widht'?)"),
        (DICTS[0] | {"mass": 1}, "has results, but no column for gain"),
        ((ROWS, [[1, 2]]), "2 designs and 1 rows of results"),
        ((ROWS, [[1, 2, 3]] * 2), "has 3 values, but 2 are expected: mass, gain"),
        ([[11, 2, "tin"]] * 9, "and 4 more"),
        (7, "initial must be designs"),
        ("absent.csv", "absent.csv does not exist"),
    ],
)
def test_a_bad_design_is_named(initial, message):
    with pytest.raises((ValueError, TypeError, OSError), match=re.escape(message)):
        initial_of(initial, problem())


def test_a_tuple_that_reads_two_ways_is_refused():
    with pytest.raises(ValueError, match="two designs, or one design and its results"):
        initial_of(([0.1, 0.2], [0.3, 0.4]), bowls(2))


def counted(calls):
    def function(x):
        calls.append(x.tolist())
        return two_bowls(x)

    return bowls(3, function)


@pytest.mark.parametrize("initial", [[0.1, 0.2, 0.3], [[0.1, 0.2, 0.3], [1, 1, 0]]])
def test_known_designs_are_evaluated_first(initial):
    run_inline(counted(calls := []), 20, "nsga2", initial=initial, workers=1)
    designs = np.atleast_2d(initial).tolist()
    assert (calls[: len(designs)], len(calls)) == (designs, 20)


def test_evaluated_designs_are_used_and_not_run_again():
    X, values = [[0.1, 0.2, 0.3], [1, 1, 0]], [[-1, -1], [NAN, NAN]]
    result = run_inline(counted(calls := []), 20, "nsga2", initial=(X, values))
    assert (calls.count(X[0]), calls.count(X[1]), len(calls)) == (0, 1, 20)
    assert (result.X.tolist(), result.F.tolist()) == ([X[0]], [[-1, -1]])


def test_a_design_out_of_bounds_stops_the_run_before_any_call():
    with pytest.raises(ValueError, match="row 2: x3 is 1.5"):
        run_inline(counted(calls := []), 20, initial=np.array([[0, 0, 0], [1, 1, 1.5]]))
    assert not calls


def test_an_earlier_run_gives_its_results_and_failures_matched_by_name(tmp_path):
    fragile = problem(function=lambda design: beam(design) if design["ribs"] else None)
    earlier = run_inline(fragile, 30, "nsga2", run_dir=tmp_path)
    good = [it for it in earlier.history if it.status == "ok"]
    assert 0 < len(good) < 30
    variables = {
        "metal": islands.Choice(["gold", "tin", "steel"]),
        "ribs": (0, 9),
        "width": (0, 20),
    }
    later = islands.Problem(beam, variables, ["gain", "mass"])
    numbers = [[{"tin": 1, "steel": 2}[it.x[2]], it.x[1], it.x[0]] for it in earlier.history]
    for initial in (earlier, tmp_path, str(tmp_path)):
        assert_reads(initial, numbers, earlier.history.F[:, ::-1], later)


def test_an_earlier_runs_designs_that_cannot_be_stored_are_left_out_with_a_warning():
    earlier = run_inline(problem(), 20, "nsga2")
    with pytest.warns(UserWarning, match=r"left out. In the earlier run, id \d+: metal is"):
        numbers, _ = initial_of(earlier, problem(VARIABLES | {"metal": islands.Choice(["tin"])}))
    assert numbers[:, 0].tolist() == [x[0] for x in earlier.history.X if x[2] == "tin"]
    with pytest.raises(ValueError, match="no design fits"):
        initial_of(earlier, problem(VARIABLES | {"metal": islands.Choice(["gold"])}))
    with pytest.raises(ValueError, match="also varied ribs, metal"):
        initial_of(earlier, problem({"width": (0, 10)}))


def test_an_earlier_runs_margins_follow_a_moved_limit():
    def limited(name):
        return problem(function=lambda design: (1, 2, -50), inequalities=[name])

    earlier = run_inline(limited("stress - 200"), 4, "nsga2")
    assert initial_of(earlier, limited("stress - 120"))[1][0].tolist() == [1, 2, 30]
    assert initial_of(earlier, limited("-5 - stress"))[1][0].tolist() == [1, 2, -155]
