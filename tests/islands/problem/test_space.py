import numpy as np
import pytest
from structured import VARIABLES, check, frame, frame_problem
from support import run_inline

import islands
from islands import Choice, Integer, Permutation, Problem, Real
from islands.results.history import table_of


def space_of(variables):
    return Problem(None, variables, 2).schema.space


def along(variable, count=2000):
    space = space_of({"v": variable})
    numbers = space.from_unit(np.linspace(0, 1, count)[:, None])
    assert (space.from_unit(space.to_unit(numbers)) == numbers).all()
    return [space.design(row)["v"] for row in numbers]


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0.1, 0.75, step=0.1), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (Real(1e-9, 3e-9, step=1e-9), [1e-9, 2e-9, 3e-9]),
        (Integer(-4, 5, step=3), [-4, -1, 2, 5]),
        (Integer(1, 6, log=True), [1, 2, 3, 4, 5, 6]),
        (Choice([16, 4, 10.5]), [4, 10.5, 16]),
        (Choice([16, 4, 10.5], ordered=False), [16, 4, 10.5]),
        (Choice(["S", "M", "L"], ordered=True), ["S", "M", "L"]),
    ],
)
def test_the_unit_interval_passes_each_value_in_order(variable, values):
    assert list(dict.fromkeys(along(variable))) == values


def test_a_log_integer_gives_each_decade_the_same_room():
    values = np.array(along(Integer(10, 10_000, log=True)))
    assert [(values < top).mean() for top in (100, 1000)] == pytest.approx([1 / 3, 2 / 3], abs=0.01)


def test_only_options_without_an_order_are_categories():
    choices = Choice([1, 2]), Choice(["a", "b"]), Choice([True, False]), Choice([1, "a"], True)
    assert space_of(dict(zip("abcd", choices, strict=True))).categorical.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": Integer(0, 1, when={"knd": 1}), "kind": (0, 1)}, "did you mean 'kind'"),
        ({"a": Integer(0, 1, when={"b": "x"}), "b": Choice(["y"])}, "whose options are 'y'"),
        ({"a": Integer(0, 1, when={"b": 0.5}), "b": (0, 1)}, "needs a choice"),
        ({"a": Integer(0, 1, when={"b": 7}), "b": Integer(0, 3)}, "not a value of b"),
        ({"a": Integer(0, 1, when={"b": 1}), "b": Integer(0, 1, when={"a": 1})}, "circle"),
        ({"a": 3}, "every variable is a constant"),
        ([Permutation(3), (0, 1)], "needs a name"),
    ],
)
def test_a_structure_that_cannot_be_is_refused(variables, message):
    with pytest.raises((TypeError, ValueError), match=message):
        space_of(variables)


def test_a_small_space_with_conditions_and_rules_is_evaluated_once_each_and_runs_out():
    variables = {
        "deep": Integer(1, 2, when={"bars": [3]}),
        "kind": Choice(["plate", "truss"]),
        "bars": Integer(1, 3, when={"kind": "truss"}),
        "order": Permutation(3, when={"kind": "plate"}),
        "n": Integer(1, 4, log=True),
    }
    seen = []
    problem = Problem(lambda d: (seen.append(repr(d)), (1, 2))[1], variables, 2, rules="n != 2")
    assert run_inline(problem, 100).stop_reason == "exhausted"
    assert len(seen) == len(set(seen)) == (6 + 2 + 2) * 3


def test_a_vectorized_function_gets_columns_of_each_kind():
    def function(columns):
        assert columns["order"].shape[1:] == (3,) and (columns["density"] == 7).all()
        assert (np.isnan(columns["gauge"]) == (columns["kind"] == "truss")).all()
        return columns["order"][:, 0], columns["density"]

    variables = {name: VARIABLES[name] for name in ("kind", "gauge")}
    variables |= {"order": Permutation(3), "density": 7}
    assert not run_inline(Problem(function, variables, 2, vectorized=True), 30).failures


@pytest.mark.slow
@pytest.mark.usefixtures("quick_survey")
def test_every_kind_goes_through_the_journal_resuming_exports_and_initial(tmp_path):
    first = run_inline(frame_problem(), 40, run_dir=tmp_path / "run")
    result = run_inline(frame_problem(), 60, run_dir=tmp_path / "run", resume=True)
    loaded = islands.load(tmp_path / "run")
    assert not result.failures and np.isnan(result.history.F).any()
    assert (
        loaded.designs == result.designs
        and loaded.history.X[:40].tolist() == first.history.X.tolist()
    )
    for design, f, shop in zip(loaded.designs, loaded.F, loaded.outputs["shop"], strict=True):
        check(design)
        assert [*f, shop] == [frame(design)[name] for name in ("mass", "sag", "shop")]
    loaded.to_csv(tmp_path / "all.csv", history=True)
    whole = table_of(result.history)
    sources = [tmp_path / "run", result, tmp_path / "all.csv", loaded.to_pandas(history=True)]
    for initial in [*sources, (result.history.X, whole.values)]:
        table = table_of(run_inline(frame_problem(), 1, initial=initial).history)
        np.testing.assert_array_equal(table.designs[:60], whole.designs)
        np.testing.assert_array_equal(table.values[:60], whole.values)
    again = run_inline(frame_problem(), 3, initial=result.designs[:3], workers=1)
    assert again.history.F.tolist() == result.F[:3].tolist()
    assert "order" in str(loaded.select(3)) and "order = [" in str(loaded)


def test_a_permutation_alone_reaches_the_function_as_a_list_and_is_sorted_quickly():
    def disorder(order):
        assert type(order) is list
        return np.abs(np.array(order) - np.arange(10)).sum()

    # Chance would need millions of calls.
    result = run_inline(Problem(disorder, Permutation(10), 1), 300)
    assert result.X.tolist() == [list(range(10))]
    again = run_inline(Problem(disorder, Permutation(10), 1), 1, initial=result.X)
    assert again.F.tolist() == [[0]]
