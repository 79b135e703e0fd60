"""Results that are told in parts, as when one assay is slow or costly."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import islands
from islands.cli import main

PROBLEM = islands.Problem(None, {"temp": (0, 1), "hours": (0, 1)}, {"yield": "max", "cost": "min"})


def test_a_result_is_kept_off_the_front_until_it_is_completed(tmp_path):
    lab = islands.Optimizer(PROBLEM, 2, run_dir=tmp_path)
    lab.ask(2)
    lab.tell(0, {"yield": 9})
    lab.tell(1, {"yield": 1, "cost": 5})
    result = islands.load(tmp_path)
    assert result.ids.tolist() == [1] and (result.evaluations, result.failures) == (2, 0)
    assert result.history[0].status == "incomplete" and "1 still incomplete" in str(result)
    with pytest.raises(ValueError, match="already has yield = 9"):
        lab.tell(0, {"yield": 8, "cost": 2})
    with pytest.raises(ValueError, match="did you mean 'cots'"):
        lab.tell(0, {"yield": 9, "cots": 2})
    islands.Optimizer(PROBLEM, run_dir=tmp_path).tell(0, {"cost": 2})
    assert lab.result.F.tolist() == [[9, 2]]
    lab.tell(0, {"cost": 3}, replace=True)
    assert lab.result.F.tolist() == [[9, 3]] and lab.result.evaluations == 2


def test_nan_for_a_problem_with_a_function_is_still_a_failure():
    lab = islands.Optimizer(islands.Problem(lambda x: (1, 2), [(0, 1)], 2))
    lab.tell(lab.ask()[0].id, [1.0, np.nan])
    assert lab.result.failures == 1


def past():
    """Only the yields of rows without a cost show the peak at 0.8 hours."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"temp": rng.random(30), "hours": np.r_[[0.1] * 4, rng.random(26)]})
    table["yield"] = table["temp"] - 9 * (table["hours"] - 0.8) ** 2
    return table.assign(cost=table["temp"].where(table.index < 4))


def test_the_values_that_are_there_teach_the_search_and_are_not_asked_for_again():
    lab = islands.Optimizer(PROBLEM, initial=past(), seed=1)
    hours = [trial.design["hours"] for trial in lab.ask(6)]
    assert np.median(hours) == pytest.approx(0.8, abs=0.05) and not set(hours) & {*past()["hours"]}
    assert lab.result.history.F[:30, 0] == pytest.approx(past()["yield"])
    again = islands.Optimizer(PROBLEM, initial=lab.result).result.history
    assert (again.status == "incomplete").sum() == 26


@pytest.mark.parametrize(("algorithms", "noisy"), [(None, True), ("moead+gsa,eda+model", False)])
def test_every_kind_of_search_goes_on_beside_them(algorithms, noisy, tmp_path):
    problem = islands.Problem(None, [(0, 1)] * 2, ["a", "b"], noisy=noisy)
    lab = islands.Optimizer(problem, 24, algorithms=algorithms, seed=1, limits={"a": 1.5})
    while trials := lab.ask(4):
        for trial in trials:
            x, y = trial.design
            lab.tell(trial.id, {"a": x + y} | ({"b": 1 - x + y} if trial.id % 3 else {}))
    result = lab.result
    assert result.evaluations == 24 and len(result) and (result.ids % 3).all()
    assert not [note for note in result.notes if "failed" in note or "left out" in note]
    result.report(tmp_path / "report.html")


def test_a_sheet_is_completed_from_the_list_of_what_is_pending(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        "[variables]\nx = {low = 0, high = 1}\n[objectives]\nmass = 'min'\n"
        "[constraints]\nsag = {at_most = 2}\n"
    )
    assert main(["ask", "study.toml", "--run-dir", "run", "-n", "2", "-o", "batch.csv"]) == 0
    pd.read_csv("batch.csv").assign(sag=[1.5, 1], mass=[None, 7]).to_csv("batch.csv", index=False)
    assert main(["tell", "run", "batch.csv"]) == 0
    assert "To be completed, as a result is missing: line 2" in capsys.readouterr().out
    assert main(["ask", "run", "--pending", "-o", "batch.csv"]) == 0
    assert (sheet := pd.read_csv("batch.csv"))[["id", "sag"]].to_numpy().tolist() == [[0, 1.5]]
    sheet.assign(mass=3).to_csv("batch.csv", index=False)
    assert main(["tell", "run", "batch.csv"]) == 0
    assert islands.load("run").F.tolist() == [[3]]
