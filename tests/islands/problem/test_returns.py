"""Each recorded value belongs to its design and its name, whatever form the function gives it."""

import dataclasses
import os
import pickle
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run_inline

import islands
from islands.engine.messages import Batch, Evaluated, Work
from islands.engine.on_ray.spool import Account, Spool, salvage
from islands.engine.worker import evaluate, perform


def backwards(named):
    return dict(reversed(named.items()))


def grouped(named):
    kinds = [[value for name, value in named.items() if name[0] == kind] for kind in "fgh"]
    return [kind for kind in kinds if kind]


def as_record(named):
    rows = np.zeros(np.shape(named["f1"]), [(name, float) for name in reversed(named)])
    for name, value in named.items():
        rows[name] = value
    return rows


# Each takes the values by name, as numbers or as columns.
EITHER = [
    lambda named: tuple(named.values()),
    lambda named: list(named.values()),
    lambda named: np.array(list(named.values())),
    lambda named: np.array(list(named.values())).T,
    lambda named: np.array(list(named.values())).T.tolist(),
    lambda named: np.array(list(named.values())).tolist(),
    lambda named: named.values(),
    lambda named: (value for value in named.values()),
    lambda named: [np.reshape(value, (-1, 1)) for value in named.values()],
    lambda named: [np.ma.array(value) for value in named.values()],
    backwards,
    grouped,
    lambda named: tuple(np.array(group).T for group in grouped(named)),
    lambda named: namedtuple("Answer", reversed(named))(**named),
    lambda named: namedtuple("Other", [f"v{i}" for i in range(len(named))])(*named.values()),
    lambda named: dataclasses.make_dataclass("Answer", list(reversed(named)))(**named),
    lambda named: SimpleNamespace(**backwards(named)),
    lambda named: pandas.DataFrame({k: np.atleast_1d(v) for k, v in backwards(named).items()}),
    as_record,
]
SINGLE = [
    lambda named: pandas.Series(backwards(named)),
    lambda named: pandas.Series(list(named.values())),
    lambda named: [Decimal(value) for value in named.values()],
    lambda named: {name: Fraction(value) for name, value in backwards(named).items()},
    lambda named: [complex(value) for value in named.values()],
    lambda named: [repr(float(value)) for value in named.values()],
    lambda named: [{name: value} for name, value in backwards(named).items()],
    lambda named: [np.array([v]) if i % 2 else v for i, v in enumerate(named.values())],
]


def by_rows(form):
    return lambda named: [
        form(dict(zip(named, row, strict=True))) for row in zip(*named.values(), strict=True)
    ]


VECTORIZED = EITHER + [by_rows(form) for form in (backwards, grouped, EITHER[13], EITHER[15])]
FORMS = [(form, False) for form in EITHER + SINGLE] + [(form, True) for form in VECTORIZED]


@pytest.mark.parametrize(("form", "vectorized"), FORMS)
@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(st.integers(1, 3), st.integers(0, 3), st.integers(0, 2), st.integers(1, 7))
def test_each_value_goes_to_its_design_and_name(form, vectorized, f, g, h, rows):
    def function(x):
        names = problem.schema.outputs
        return form({name: 100 * x[..., 0] + place for place, name in enumerate(names)})

    problem = islands.Problem(function, [(0, 9)], f, g, h, vectorized=vectorized)
    X = np.arange(1.0, rows + 1)[:, None]
    batches = [Batch(X, [], "test")]
    reports = list(perform(problem, Work(batches)))
    # On Ray, reports come pickled, or from the file that a dead worker left.
    spool = Spool(folder := Path(f"out-of-reach-{os.getpid()}"), "worker", "node")
    spool.begin(1, batches, 0, 0)
    for report in reports:
        spool.write(report)
    spool.end()
    left = Account.of(salvage(folder, [1], True)[1], problem.schema).reports
    for heard in (reports, pickle.loads(pickle.dumps(reports)), left):
        results = [report for report in heard if isinstance(report, Evaluated)]
        assert not any(report.failures for report in results)
        assert np.concatenate([report.X for report in results]).tolist() == X.tolist()
        values = np.concatenate([report.values for report in results])
        assert values.tolist() == (100 * X + np.arange(f + g + h)).tolist()


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ([1, 2], "returned 2 values, but the problem declares 3"),
        (([3], [1, 2]), "groups of 1, 2 values"),
        ({1.0, 2.0, 3.0}, "not 3 numbers"),
        ({"mass": 1, "sags": 2, "stress": -1}, r"without \['sag'\] \(did you mean 'sags'"),
        (namedtuple("Answer", "Sag Mass Stress")(1, 2, 3), "without"),
        ({"mass": [1, 2], "sag": 2, "stress": 3}, "mass with the shape"),
        (({"mass": 1, "sag": 2}, 3), "one mapping"),
    ],
)
def test_a_mistake_in_the_form_is_reported_after_one_call(returned, message):
    calls = []
    problem = islands.Problem(
        lambda x: calls.append(x) or returned, [(0, 1)], ["mass", "sag"], ["stress"]
    )
    with pytest.raises(islands.EvaluationError, match=message):
        run_inline(problem, 50, "nsga2")
    assert len(calls) == 1


def test_a_forgotten_return_is_a_mistake_but_none_for_one_design_is_a_failure():
    def forgetful(x):
        abs(x)

    with pytest.raises(islands.EvaluationError, match="no return statement") as caught:
        run_inline(islands.Problem(forgetful, [(0, 1)], 2), 50, "nsga2")
    assert caught.value.result.evaluations == 1
    for sign in (None, np.nan, [], {}, (1 + 2j, 0), np.ma.masked_all(2)):
        answers = iter([sign] + [(1, 2)] * 9)
        problem = islands.Problem(lambda x, answers=answers: next(answers), [(0, 1)], 2)
        assert run_inline(problem, 10, "nsga2").failures == 1


def test_a_vectorized_function_that_forgets_its_axis_is_stopped():
    problem = islands.Problem(lambda X: (X.sum(), X[:, 0]), [(0, 1)], 2, vectorized=True)
    report = evaluate(problem, 0, np.zeros((5, 1)))
    assert report.is_misshapen and len(report.failures) == 5


def test_further_numbers_and_texts_are_kept_through_the_journal_and_exports(tmp_path):
    def function(x):
        further = {"peak": 3 * x[0], "regime": "=fast" if x[0] > 0.5 else None, "field": [1, 2]}
        return {"f1": x[0], "f2": 1 - x[0], "x1": x[0]} | further

    run_inline(islands.Problem(function, [(0, 1)], 2), 20, "nsga2", run_dir=tmp_path)
    result = islands.load(tmp_path)
    assert result.outputs["peak"].tolist() == (3 * result.X[:, 0]).tolist()
    assert result.outputs["regime"].tolist() == ["=fast" if x > 0.5 else None for x in result.X]
    assert list(result.to_pandas()) == ["x1", "f1", "f2", "peak", "regime", "id"]
    assert result.history[result.ids[-1]].outputs["regime"] == "=fast"

    later = islands.Problem(function, [(0, 1)], ["f2"], ["peak - 1.5"])
    result.to_csv(tmp_path / "all.csv", history=True)
    for initial in (tmp_path, tmp_path / "all.csv"):
        history = run_inline(later, 1, "nsga2", initial=initial).history
        assert history.G[:20, 0].tolist() == (3 * result.history.X[:, 0] - 1.5).tolist()
        assert history.outputs["f1"][:20].tolist() == result.history.F[:, 0].tolist()


def test_a_constraint_that_is_only_a_flag_gets_a_note():
    problem = islands.Problem(lambda x: (x[0], -x[0], x[0] < 0.5), [(0, 1)], 2, ["ok"])
    assert "True, or 1, counts as broken" in run_inline(problem, 30, "nsga2").notes[0]


@pytest.mark.parametrize(
    ("further", "words"),
    [
        ({"curve": [0.5, 0.7]}, "not kept: curve"),
        ({"scores": {"train": 1}, "field": np.eye(2)}, "not kept: scores, field"),
        ({"pole": 1 + 2j, "model": object(), "raw": b"1"}, "not kept: pole, model, raw"),
        ({3: 1.0}, "the values under 3"),
        ({f"n{i}": i for i in range(201)}, "not kept: n200."),
        ({"log": "a" * 201}, "200 characters are kept of log"),
        ({"seed": 2**60 + 1}, "digits are kept of seed"),
    ],
)
def test_what_is_returned_and_not_kept_is_named_once(further, words, tmp_path):
    problem = islands.Problem(lambda x: {"f1": x[0]} | further, [(0, 1)], 1)
    run_inline(problem, 3, "nsga2", run_dir=tmp_path)
    (note,) = islands.load(tmp_path).notes
    assert words in note


def test_what_is_kept_whole_gets_no_note():
    further = {"none": None, "one": [2], "log": "a" * 200, "large": 2**60, "huge": 1e300}
    problem = islands.Problem(lambda x: {"f1": x[0]} | further, [(0, 1)], 1)
    assert not run_inline(problem, 3, "nsga2").notes


def test_a_batchs_further_output_is_kept_only_if_it_is_a_column():
    def function(X):
        return {"f1": X[:, 0], "twice": 2 * X[:, 0], "square": np.eye(2), "seconds": 1.5}

    report = evaluate(islands.Problem(function, [(0, 9)], 1, vectorized=True), 0, np.c_[:4.0])
    assert report.outputs == [{"twice": value} for value in (0, 2, 4, 6)]
    assert "not kept: square, seconds" in report.notes[0]


def test_too_many_names_over_several_calls_get_a_note():
    numbers = iter(range(300))

    def function(x):
        return {"f1": x[0]} | {f"n{next(numbers)}": 1 for _ in range(100)}

    (note,) = run_inline(islands.Problem(function, [(0, 1)], 1), 3, "nsga2").notes
    assert "not kept: n200, and any new name" in note
