"""Batches in which a variable is fixed, or the same for all, as on a heated plate."""

import io

import numpy as np
import pandas as pd
import pytest

import islands
from islands.cli import main

PLATE = {"temp": islands.Integer(30, 100, step=10), "base": (0, 1)}


def react(design):
    heat = (design["temp"] - 30) / 70
    miss = (design["base"] - 0.2 - 0.6 * heat) ** 2
    return heat + miss, (1 - heat) ** 2 + miss


def told(lab, *arguments, **options):
    trials = lab.ask(*arguments, **options)
    for trial in trials:
        lab.tell(trial.id, react(trial.design))
    return [trial.design for trial in trials]


def test_the_other_variables_are_chosen_to_suit_a_fixed_one():
    lab = islands.Optimizer(islands.Problem(None, PLATE, 2), seed=1)
    told(lab, 12)
    for temp, base in (100, 0.8), (30, 0.2):
        designs = told(lab, 4, fixed={"temp": temp})
        assert [it["temp"] for it in designs] == [temp] * 4
        assert min(abs(it["base"] - base) for it in designs) < 0.03
    assert len({it["temp"] for it in told(lab, 4)}) > 1


@pytest.mark.parametrize(
    ("algorithms", "stated"),
    [
        (None, {"noisy": True}),
        ("moead+gsa,eda+model", {}),
        (None, {"fidelity": islands.Fidelity("hours", [1, 8], costs=[1, 8])}),
    ],
    ids=["noisy", "replayed", "levels"],
)
def test_each_plate_has_one_temperature_and_the_plates_differ(algorithms, stated):
    lab = islands.Optimizer(
        islands.Problem(None, PLATE, 2, **stated), algorithms=algorithms, seed=1
    )
    plates = [[it["temp"] for it in told(lab, 4, same=["temp"])] for _ in range(5)]
    assert all(plate == plate[:1] * 4 for plate in plates) and len(np.unique(plates)) > 2
    assert len(told(lab, 2)) == 2


def test_a_mixture_is_completed_around_a_fixed_part():
    variables = {name: islands.Real(0, 100, step=0.5) for name in "abc"}
    lab = islands.Optimizer(islands.Problem(None, variables, 1, rules="a + b + c == 100"), seed=1)
    designs = [trial.design for trial in lab.ask(4, fixed={"a": 99})]
    assert sorted((it["b"], it["c"]) for it in designs) == [(0, 1), (0.5, 0.5), (1, 0)]
    with pytest.raises(ValueError, match="batch is to share, the rules allow no design"):
        lab.ask(1, fixed={"a": 60, "b": 60})
    assert len(lab.ask(2)) == 2


def test_only_candidates_and_own_designs_with_that_value_are_handed_out():
    listed = [{"temp": temp, "base": base} for temp in (30, 60) for base in (0.1, temp / 100)]
    problem = islands.Problem(None, PLATE, 2, candidates=listed)
    lab = islands.Optimizer(problem, initial=listed[:1], seed=1)
    assert sorted(it.design["base"] for it in lab.ask(3, fixed={"temp": 60})) == [0.1, 0.6]
    assert lab.ask()[0].design == listed[0]


def test_a_vector_and_a_variable_with_a_condition_can_be_shared():
    variables = {"zones": islands.Real(0, 9, size=2), "lid": islands.Choice(["on", "off"])}
    variables["bar"] = islands.Real(1, 5, when={"lid": "on"})
    variables["base"] = islands.Real(0, 1)
    lab = islands.Optimizer(islands.Problem(None, variables, 1), seed=1)
    designs = [it.design for it in lab.ask(8, fixed={"zones": [1, 2.5]}, same="bar")]
    assert all(it["zones"].tolist() == [1, 2.5] for it in designs)
    assert len({it.get("bar") for it in designs}) == 2  # one pressure, and none


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"fixed": {"tmep": 60}}, "did you mean 'temp'"),
        ({"fixed": {"temp": 65}}, "65, which is not on its steps"),
        ({"fixed": {"base": 1.01}}, "outside its bounds"),
        ({"fixed": {"base": "much"}}, "base is 'much'"),
        ({"fixed": {"temp": 60}, "same": ["temp"]}, "both"),
    ],
)
def test_what_cannot_be_shared_is_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        islands.Optimizer(islands.Problem(None, PLATE, 2)).ask(2, **options)


def test_the_command_line_shares_values(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init", "--laboratory"])
    capsys.readouterr()
    line = "ask study.toml --run-dir run -n 3 --fix primer=silane,filler=10 --same oven"
    assert main(line.split()) == 0
    batch = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert batch[["primer", "filler"]].to_numpy().tolist() == [["silane", 10]] * 3
    assert batch["oven"].nunique() == 1 and batch["resin"].nunique() == 3
