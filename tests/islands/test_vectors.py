"""Vector variables and vector constraints."""

import numpy as np
import pandas as pd
import pytest
from support import run_inline

import islands
from islands import Integer, Optimizer, Problem, Real
from islands.cli import main

DEMAND, PRICE = np.array([2, 3, 5, 6, 4, 2.0]), np.array([1, 1, 2, 3, 2, 1.0])
HOURS = [f"power[{hour}]" for hour in range(6)]


def plan(design):
    return {"cost": design["power"] @ PRICE, "shortfall": DEMAND - design["power"]}


def schedule(function=plan, power=None, constraints=None, **options):
    power, constraints = power or Real(0, 10, size=6), constraints or {"shortfall": 6}
    return Problem(function, {"power": power}, ["cost"], constraints, **options)


def test_the_cheapest_schedule_just_meets_the_demand(tmp_path):
    problem = schedule(units={"power": "kW"})
    run_inline(problem, 30, None, workers=1, run_dir=tmp_path)
    result = islands.load(tmp_path)
    assert result.designs[0]["power"] == pytest.approx(DEMAND, abs=0.2)
    assert result.G[0] == pytest.approx(DEMAND - result.X[0])
    result.to_csv(tmp_path / "all.csv", history=True)
    table = pd.read_csv(tmp_path / "all.csv")
    assert table["shortfall[3]"].to_numpy() == pytest.approx(6 - table["power[3]"])
    assert "power[5] [kW]" in table.columns[-1]
    assert "shortfall[5]" in result.report(tmp_path / "report.html").read_text()
    for initial in (tmp_path / "all.csv", result):
        assert (Optimizer(problem, initial=initial).result.G == result.G).all()


def test_the_search_learns_the_elements_of_a_constraint_without_a_size():
    result = run_inline(schedule(constraints=["shortfall"]), 30, None, workers=2)
    assert result.designs[0]["power"] == pytest.approx(DEMAND, abs=0.2)
    assert result.G[0, 0] == (DEMAND - result.X[0]).max()


def test_a_search_that_cannot_change_midway_says_so():
    optimizer = Optimizer(schedule(None, constraints=["shortfall"], noisy=True), algorithms="de")
    (trial,) = optimizer.ask()
    optimizer.tell(trial.id, plan(trial.design))
    optimizer.ask(200)
    assert any("{'shortfall': 6}" in note for note in optimizer.result.notes)


@pytest.mark.parametrize(
    "power", [Real(np.zeros(6), DEMAND), (0, DEMAND), [(0, high) for high in DEMAND]]
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_each_element_keeps_to_its_own_bounds(power, vectorized):
    with pytest.warns(RuntimeWarning, match="No feasible"):
        history = run_inline(schedule(power=power, vectorized=vectorized), 60, "nsga2").history
    assert ((history.X <= DEMAND) & (history.X.max(axis=0) > 0.8 * DEMAND)).all()
    assert history.G == pytest.approx(DEMAND - history.X)


def test_a_vector_may_be_whole_numbers_or_absent():
    variables = {"on": Integer(0, 1), "n": Integer(1, [2, 3], when={"on": 1})}
    designs = [trial.design for trial in Optimizer(Problem(None, variables, 1)).ask(10)]
    found = sorted(design["n"].tolist() for design in designs if "n" in design)
    assert len(designs) == 7 and repr(found) == repr([[a, b] for a in (1, 2) for b in (1, 2, 3)])


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("sum(power) == 20", lambda p: p.sum() == pytest.approx(20)),
        ("power >= [2, 3, 5, 6, 4, 2]", lambda p: (p >= DEMAND).all()),
        ("abs(power[1:] - power[:-1]) <= 1", lambda p: np.abs(np.diff(p)).max() <= 1 + 1e-9),
        (
            "max(power) <= 2 * mean(power) and power[-1] < 1",
            lambda p: p.max() <= 2 * p.mean() and p[-1] < 1,
        ),
        ("sum(power > 3) <= 2", lambda p: (p > 3).sum() <= 2),
        ("power < 3 or power > 7", lambda p: (np.abs(p - 5) > 2).all()),
        (lambda design: design["power"] - 3, lambda p: (p <= 3).all()),
    ],
)
def test_rules_take_vectors(rule, holds):
    trials = Optimizer(schedule(None, rules=[rule]), seed=1, algorithms="nsga2").ask(8)
    assert len(trials) == 8 and all(holds(trial.design["power"]) for trial in trials)


@pytest.mark.parametrize(
    "form",
    [
        lambda X: [{"power": x} for x in X],
        lambda X: {"power": X},
        lambda X: pd.DataFrame({"power": list(X)}),
        lambda X: pd.DataFrame(X, columns=HOURS),
        lambda X: X,
    ],
)
def test_initial_takes_vectors(form):
    X = np.array([DEMAND, DEMAND + 1])
    trials = Optimizer(schedule(None), initial=form(X)).ask(2)
    assert [trial.design["power"].tolist() for trial in trials] == X.tolist()


def test_what_was_really_used_is_told_as_a_vector():
    optimizer, used = Optimizer(schedule(None)), {"power": DEMAND + 0.5}
    optimizer.tell(optimizer.ask()[0].id, plan(used), design=used)
    assert optimizer.result.X.tolist() == [used["power"].tolist()]
    assert optimizer.result.G.tolist() == [[-0.5] * 6]


def test_a_constraint_without_a_size_is_as_bad_as_its_worst_element():
    problem = Problem(None, [(0, 1)], ["f"], ["g"], ["h"])
    optimizer = Optimizer(problem)
    optimizer.add([0.5], {"f": 1, "g": [-3, -1], "h": [0, -2, 1]})
    optimizer.add([0.6], {"f": 1, "g": [-3, np.nan], "h": [0, 0, 0]})
    first, second = optimizer.result.history
    assert (first.g, first.h, first.outputs["g[0]"], first.outputs["h[2]"]) == (-1, -2, -3, 1)
    assert not first.feasible and not second.feasible


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real([0, 0], [1, 1, 1]), "2 by low, 3 by high"),
        (lambda: Real([0, 2], 1), "are reversed"),
        (lambda: Real(np.zeros((2, 2)), 1), "must be flat"),
        (lambda: Real(0, 1, size=1001), "at most 1,000"),
        (lambda: schedule(power=[(0, 1), (2, 3)]), "may be two pairs"),
        (lambda: Problem(None, {"a": Real(0, 1, size=2), "a[1]": (0, 1)}, 1), "vector's element"),
        (lambda: Problem(None, {"a": Real(0, 1, size=2)}, ["a"]), "'a' is used 2 times"),
        (lambda: schedule(rules="power[6] < 1"), "from 0 to 5"),
        (lambda: schedule(rules="power < [1, 2]"), "vectors of 2 and 6"),
        (lambda: schedule(rules="power - 1"), "compares nothing"),
        (lambda: schedule(rules="sum(power * " * 9 + "2" + ")" * 9 + " < 1"), "50,000 terms"),
        (lambda: Optimizer(schedule(), initial={"power": [1, 2]}), "needs 6 values"),
        (lambda: Optimizer(schedule()).add(DEMAND, {"cost": 1, "shortfall": [0]}), "needs 6"),
    ],
)
def test_a_bad_vector_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


STUDY = """
rules = ["sum(power) <= 20"]
[variables]
power = { low = 0, high = [8, 9, 10] }
[objectives]
cost = "min"
[constraints]
heat = { at_most = [50, 60, 70] }
spare = { at_least = 0 }
[program]
command = ["echo", "{{power[2]}} {{power:.2f}}"]
[outputs]
last = {}
heat = { size = 3 }
spare = { expression = "heat - [2, 3, 5]", size = 3 }
cost = { expression = "sum(power * [1, 1, 2])" }
"""


def test_a_study_gives_its_program_vectors_and_reads_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    assert main(["check", "study.toml", "--values", "power=[3, 4, 6]"]) == 0
    assert main(["run", "study.toml", "-b", "8", "--backend=inline", "--run-dir=run"]) == 0
    history = islands.load("run").history
    assert history.G == pytest.approx(np.c_[history.X - [50, 60, 70], [2, 3, 5] - history.X])
    assert history.F[:, 0] == pytest.approx(history.X @ [1, 1, 2])
    assert (history.outputs["last"] == history.X[:, 2]).all()
