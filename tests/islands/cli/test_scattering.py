"""`islands evaluate --scatter`."""

from pathlib import Path

import pandas as pd
import pytest

MODEL = """
import islands

def function(d):
    if d["wall"] < 0.92:
        raise RuntimeError("it buckles")
    return {"mass": 3 * d["wall"], "slack": 100 - d["ohms"], "force": d["load"] * d["ribs"]}

variables = {
    "wall": islands.Real(1, 2, step=0.5),
    "ohms": islands.Choice([47, 100, 220]),
    "ribs": islands.Integer(1, 9),
    "kind": islands.Choice(["flat", "deep"]),
    "depth": islands.Real(0, 1, when={"kind": "deep"}),
    "load": 10,
}
problem = islands.Problem(function, variables, ["mass"], ["slack"], rules="wall >= 1")
"""
DESIGN = "evaluate run --values wall=1,ohms=100,ribs=2,kind=flat"


@pytest.fixture
def run(typed):
    Path("model.py").write_text(MODEL)
    typed("ask model.py --run-dir run")
    return Path("run/journal.islands").read_bytes()


def test_copies_lie_evenly_within_their_tolerances_and_stay_out_of_the_run(typed, run):
    printed = typed(f"{DESIGN} --scatter wall=0.05,ohms=5%,load=1 -n 40 -o copies.csv")
    copies = pd.read_csv("copies.csv")
    # A uniform variable's standard deviation is its half-width over √3.
    assert copies["mass"].std() == pytest.approx(3 * 0.05 / 3**0.5, rel=0.03)
    assert [copies["ohms"].min(), copies["ohms"].max()] == pytest.approx([95, 105], abs=0.25)
    assert copies["slack"].to_numpy() == pytest.approx(100 - copies["ohms"])
    assert copies["force"].to_numpy() == pytest.approx(2 * copies["load"])
    assert "20 of 40 are feasible (50%)" in printed and "slack is broken in 20" in printed
    assert Path("run/journal.islands").read_bytes() == run


def test_a_copy_that_fails_is_not_feasible(typed, run):
    printed = typed(f"{DESIGN} --scatter wall=0.1 -n 20")
    assert "18 of 20 are feasible" in printed and "2 evaluations failed" in printed


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--scatter wal=1", "did you mean 'wall'"),
        ("--scatter wall=-1", "above 0"),
        ("--scatter kind=1", "no quantity"),
        ("--scatter depth=1", "does not exist"),
        ("--scatter ribs=0.3", "larger tolerance"),
        ("-n 5", "with --scatter"),
    ],
)
def test_what_cannot_be_scattered_is_refused(typed, run, flags, complaint):
    assert complaint in typed(f"{DESIGN} {flags}", 2)


def test_a_programs_files_can_be_kept_for_each_copy(typed):
    typed("init")
    typed("ask study.toml --run-dir run")
    typed("evaluate run --id 0 --scatter width=2% -n 2 --keep kept -o copies.csv")
    written = [float(Path(f"kept/{n}/beam.in").read_text().split()[1]) for n in (1, 2)]
    assert written == pytest.approx(pd.read_csv("copies.csv")["width"].tolist())
