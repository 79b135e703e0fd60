"""Targets, and objectives that are worked out from what a laboratory measures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run_inline

import islands
from islands import Optimizer, Problem, Target
from islands.cli import main
from islands.external.study import read_study

HEAD = "[variables]\nacid = [0, 1]\nsalt = [0, 1]\n[objectives]\ncost = 'min'\n"
MISS = "miss = { expression = 'abs(ph - 7.4)' }\n"
STUDIES = {
    "target": HEAD + "ph = { target = 7.4 }\n",
    "implied": HEAD + "miss = 'min'\n[outputs]\n" + MISS,
    "listed": HEAD + "miss = 'min'\n[outputs]\nph = {}\n" + MISS,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def buffer(function=None, target=7.4, **options):
    return Problem(function, {"acid": (0, 1)}, {"ph": Target(target)}, **options)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("form", [lambda ph: {"ph": ph}, lambda ph: ph])
def test_the_search_finds_the_acid_that_gives_the_ph(form, vectorized):
    problem = buffer(lambda design: form(9 - 4 * design["acid"]), vectorized=vectorized)
    run_inline(problem, 120, "de", run_dir="run")
    result = islands.load("run")
    assert result.X[0, 0] == pytest.approx(0.4, abs=0.01)
    assert result.history.outputs["ph"] == pytest.approx(9 - 4 * result.history.X[:, 0])
    assert result.history.F[:, 0] == pytest.approx(abs(1.6 - 4 * result.history.X[:, 0]))


def test_results_serve_another_target():
    optimizer = Optimizer(buffer(), run_dir="run", initial={"acid": [0.1, 0.5], "ph": [8.6, 7.0]})
    assert optimizer.result.best(weights={"ph": 1}).F[0, 0] == pytest.approx(0.4)
    optimizer.result.to_csv("all.csv", history=True)
    for initial in ("run", "all.csv"):
        assert Optimizer(buffer(target=8.5), initial=initial).result.designs == [{"acid": 0.1}]
    with pytest.raises(ValueError, match="the objectives differ"):
        Optimizer(buffer(target=8.5), run_dir="run")


def test_a_value_on_the_other_side_of_the_target_is_another_result():
    optimizer = Optimizer(buffer(target=7))
    (trial,) = optimizer.ask()
    optimizer.tell(trial.id, {"ph": 6.5})
    with pytest.raises(ValueError, match="already has ph = 6.5, not 7.5"):
        optimizer.tell(trial.id, {"ph": 7.5})


@pytest.mark.parametrize("form", STUDIES)
def test_the_sheet_asks_for_what_is_measured(form):
    Path("study.toml").write_text(STUDIES[form])
    assert main(["ask", "study.toml", "--run-dir=run", "-n4", "-o", "a.csv", "--seed=1"]) == 0
    Path("study.toml").unlink()
    sheet = pd.read_csv("a.csv")
    assert list(sheet) == ["id", "acid", "salt", "cost", "ph", "failed"]
    sheet["ph"], sheet["cost"] = 9 - 4 * sheet["acid"], 1 + sheet["salt"]
    sheet.to_csv("a.csv", index=False)
    sheet.round(4).to_csv("rounded.csv", index=False)
    assert main(["tell", "run", "a.csv"]) == main(["tell", "run", "rounded.csv"]) == 0
    history = islands.load("run").history
    assert history.F == pytest.approx(np.c_[sheet["cost"], abs(sheet["ph"] - 7.4)], rel=1e-12)
    assert history.outputs["ph"] == pytest.approx(sheet["ph"], rel=1e-12)
    assert main(["report", "run", "-o", "report.html"]) == 0


YIELD = """
[variables]
feed = [1, 10]
metal = { options = ["Ni", "Pd"] }
[objectives]
share = "max"
cost = "min"
[constraints]
waste = { at_most = 3 }
[outputs]
share = { expression = "(gross - tare) / feed" }
waste = { expression = "feed * (1 - share)" }
cost = { expression = "feed * (5 if metal == 'Pd' else 1)" }
"""


def weighing(text=YIELD):
    Path("study.toml").write_text(text)
    return read_study("study.toml").problem


def test_expressions_use_the_design_and_each_other():
    first = {"feed": 4, "metal": "Pd", "gross": 13, "tare": 10}
    optimizer = Optimizer(weighing(), run_dir="run", initial=[first])
    optimizer.tell(optimizer.ask()[0].id, {"gross": 12, "tare": 10}, {"feed": 8, "metal": "Ni"})
    history = optimizer.result.history
    assert history.F.tolist() == [[0.75, 20], [0.25, 8]] and history.G.tolist() == [[-2], [3]]
    changed = weighing(YIELD.replace("5 if", "6 if"))
    with pytest.raises(ValueError, match="formulas differ"):
        Optimizer(changed, run_dir="run")
    assert Optimizer(changed, initial="run").result.F.tolist() == [[0.75, 24]]


def test_what_an_expression_needs_may_come_in_parts():
    weighing()
    assert main(["ask", "study.toml", "--run-dir=run", "-n2", "-o", "a.csv"]) == 0
    sheet = pd.read_csv("a.csv")
    sheet.loc[0, "tare"] = 10
    sheet.to_csv("a.csv", index=False)
    assert main(["ask", "run", "-o", "a.csv"]) != 0
    assert main(["tell", "run", "a.csv"]) == 0
    assert islands.load("run").history.status.tolist() == ["incomplete", "pending"]
    optimizer = Optimizer(weighing(), run_dir="run")
    optimizer.tell(1, {"gross": 11})
    assert len(optimizer.ask(2)) == 2
    optimizer.tell(0, {"gross": 12})
    optimizer.tell(1, {"tare": 10})
    assert optimizer.result.history.F[:2, 0] == pytest.approx([2, 1] / sheet["feed"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Target(np.nan), "must be finite"),
        (lambda: buffer(sum, jacobian=sum), "derivatives cannot go with a target"),
        (lambda: Problem(None, {"ph": (0, 1)}, {"ph": Target(7)}), "'ph' is used 2 times"),
        (lambda: Optimizer(buffer(), initial=([[0.5]], [[7.0]])), "give results by name"),
        (lambda: Optimizer(buffer()).add([0.5], {"pH": 7}), "did you mean 'pH'"),
        (lambda: weighing(YIELD.replace("/ feed", "/ fed")), "did you mean 'feed'"),
        (lambda: weighing(YIELD + "gross = {}\n"), "'tare' is not known"),
        (lambda: weighing(YIELD.replace("(gross - tare)", "2")), "nothing is left to measure"),
        (lambda: weighing(YIELD + "t = { pattern = 't' }\n"), "program is missing"),
        (lambda: weighing(HEAD + "ph = { goal = 7 }"), "objectives.ph.goal is not a known key"),
        (lambda: Optimizer(weighing()).add([4, "Ni"], [1, 2, 3]), "give results by name"),
        (
            lambda: Optimizer(weighing(), initial=[{"feed": 4, "metal": "Ni", "gross": 9}]),
            "no column for tare",
        ),
    ],
)
def test_what_could_be_misread_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_laboratory_measures_a_vector():
    study = HEAD + "[constraints]\nph = { at_most = [7, 8] }\n[outputs]\nph = { size = 2 }\n"
    problem = weighing(study + "cost = { expression = 'acid + mean(ph)' }")
    optimizer = Optimizer(problem, initial=[{"acid": 1, "salt": 0, "ph": [6, 7.5]}])
    optimizer.add([0, 0], {"ph": [7.5, 7.5]})
    history = optimizer.result.history
    assert history.F.tolist() == [[7.75], [7.5]] and history.G.tolist() == [[-1, -0.5], [0.5, -0.5]]
