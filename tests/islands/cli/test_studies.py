"""A study from its first run to a chosen design, and through changes of mind."""

import re
from pathlib import Path

import numpy as np
import pytest

import islands

STUDY = """
rules = ["area_limit >= width * depth"]
[variables]
width = { low = 1e-9, high = 8e-9 }
depth = { low = 0.123, high = 2 }
area_limit = 1e-8
[inputs]
area = "width * depth"
[objectives]
mass = "min"
reach = "max"
[constraints]
peak = { at_most = 1.9 }
[program]
command = [
    ["cp", "in", "out"],
    ["sh", "-c", "cut -c1-24 out; grep -q '^d = 0.[23]' out && exit 3; true"],
]
timeout = "1m"
[templates]
in = '''
w = {{width}}
d = {{depth:.2f}}
a = {{area}}
t stress
0 0.1
1 {{depth:.2f}}
'''
[outputs]
w = { pattern = "w =" }
reach = { pattern = "d =" }
a = { pattern = "a =" }
peak = { column = "stress", take = "max" }
mass = { expression = "a * 1e9 + w" }
[run]
budget = 16
backend = "inline"
algorithms = "nsga2"
seed = 1
"""


def edit(old, new):
    Path("study.toml").write_text(Path("study.toml").read_text().replace(old, new))


@pytest.fixture
def summary(typed):
    Path("study.toml").write_text(STUDY)
    return typed("run study.toml --run-dir r --keep front,failures")


def test_the_recorded_design_is_the_one_that_the_program_saw(summary):
    history = islands.load("r").history
    good = history.status == "ok"
    width, depth = history.X[good, :2].astype(float).T
    assert history.outputs["w"][good].tolist() == width.tolist() and good.sum() > 9
    assert history.F[good, 1].tolist() == history.outputs["peak"][good].tolist() == depth.tolist()
    assert history.F[good, 0] == pytest.approx(width * depth * 1e9 + width, rel=1e-12)
    assert depth.min() >= 0.123 and (width * depth <= 1e-8).all()


def test_folders_are_kept_by_id_and_one_design_can_be_run_again(typed, summary):
    result = islands.load("r")
    failed = np.flatnonzero(result.history.status != "ok").tolist()
    assert {int(it.name) for it in Path("r/evaluations").iterdir()} == {*result.ids, *failed}
    assert "are in r/evaluations" in summary and f"evaluations/{failed[0]}\n" in summary
    knee = result.knee()
    row, written = knee.ids[0], f"w = {knee.designs[0]['width']!r}"
    assert written in Path(f"r/evaluations/{row}/in").read_text()
    assert re.search(rf"^ +{row} ", typed("show r --knee"), re.M)
    assert typed("export r --knee").split()[-1].endswith(f",{row}")
    assert "in the run" in typed(f"evaluate r --id {row} --keep again")
    assert written in Path("again/out").read_text()
    assert "is not empty" in typed(f"evaluate r --id {row} --keep again", 2)
    assert "as id 16" in typed("evaluate r --values width=2e-9,depth=1.504")
    assert islands.load("r").history[16].x[:2].tolist() == [2e-9, 1.5]
    assert "status 3" in typed(f"evaluate r --id {failed[0]}", 1)


def test_show_and_export_choose_by_limits_and_weights(typed, summary):
    def reaches(flags):
        return [float(line.split(",")[4]) for line in typed(f"export r {flags}").splitlines()[1:]]

    front = islands.load("r").F[:, 1]
    assert reaches("--limits reach=1") == front[front >= 1].tolist()
    assert reaches("--weights reach=1") == [front.max()]
    assert reaches("--limits reach=1 --weights mass=1") == [front[front >= 1].min()]
    assert "no design meets the limits" in typed("show r --limits reach=7", 2)


def test_an_edited_model_is_stopped_and_both_offered_commands_work(typed, summary):
    edit("0 0.1", "0 0.2")
    go_on, afresh = re.findall(r"^  (islands .*)", typed("resume r -b 18", 2), re.M)
    typed(afresh)
    old, new = islands.load("r"), islands.load("r-2")
    assert "given" not in new.history.operator and new.evaluations == 18
    assert all(x in new.history.X.tolist() for x in old.X.tolist())
    assert "The model changed after the first 16 results" in typed(go_on)


def test_a_changed_problem_prints_the_command_that_carries_all_results_over(typed, summary):
    edit("area_limit = 1e-8", "area_limit = [1e-8, 2e-8]")
    edit('"width * depth"\n[obj', '"width * depth + 0 * area_limit"\n[obj')
    edit('reach = "max"', 'reach = "max"\nw = "max"')
    with pytest.warns(match="inputs.area has changed"):
        islands.optimize(islands.catalogue.resolve("study.toml"), 1, initial="r", backend="inline")
    typed(typed("resume r", 2).splitlines()[-1].strip())
    old, new = islands.load("r").history, islands.load("r-2").history
    assert new.X[:16].tolist() == old.X.tolist() and set(new.operator[:16]) == {"given"}
    np.testing.assert_array_equal(new.F[:16, 2], old.outputs["w"])


def test_an_edit_to_the_run_table_takes_effect_and_other_flags_stay(typed, summary):
    typed("resume r --budget 17 --workers 3")
    edit("budget = 16", "budget = 19\npatience = 50")
    printed = typed("resume r")
    assert "run.budget, which is now 19" in printed and "3 workers" in printed
    assert islands.load("r").evaluations == 19


def test_check_shows_each_matched_line_and_counts_matches(typed):
    Path("study.toml").write_text(
        STUDY.replace("a = {{area}}", "a = 1\na = 5").replace(
            '[inputs]\narea = "width * depth"\n', ""
        )
    )
    assert "from the line 'a = 5', the last of 2 matches" in typed("check")


def test_a_broken_limit_excuses_outputs_that_are_missing(typed):
    Path("study.toml").write_text(STUDY.replace('"a * 1e9 + w"', '"sqrt(1.9 - peak)"'))
    Path("known.csv").write_text("width,depth\n1e-9,2\n")
    typed("run study.toml --run-dir r -b 1 --initial known.csv")
    (only,) = islands.load("r").history
    assert (only.status, only.feasible, only.outputs["peak"]) == ("ok", False, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high = 2 }", "high = 0.129 }", "fewer than two values"),
        (
            "{ low = 0.123, high = 2 }",
            "{ options = [0.125, 1] }",
            "give the program 0.12 for 0.125",
        ),
        ("high = 2 }", "high = 2, when = { area_limit = 1e-8 } }", "{{depth|0}}"),
        ('"1m"', '"soon"', "program.timeout must be a time"),
        ('"a * 1e9 + w"', '"a * 1e9 + ww"', "outputs.mass: in 'a * 1e9 + ww', 'ww' is not known"),
        ('area = "width * depth"', 'area = "area + 1"', "circle"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(typed, old, new, message):
    Path("study.toml").write_text(STUDY.replace(old, new))
    assert message in typed("run study.toml", 2)


def test_orders_conditions_and_noise_come_from_a_study_file(typed):
    Path("study.toml").write_text(
        """
        noisy = true
        [variables]
        kind = { options = ["S", "M", "L"], ordered = true }
        bars = { type = "integer", low = 2, high = 64, log = true, step = 2, when.kind = ["L"] }
        jobs = { items = 3 }
        [objectives]
        first = "min"
        second = "max"
        [program]
        command = ["sh", "-c", 'echo "$3" "$1"', "sh", "{{bars|-1}}", "{{jobs}}"]
        """
    )
    typed("run study.toml --run-dir r -b 20 --backend inline -a nsga2")
    history = islands.load("r").history
    assert history.F.tolist() == [[jobs[1], bars or -1] for _, bars, jobs in history.X]


def test_a_script_that_optimizes_as_it_loads_spends_nothing_unrecorded(typed):
    Path("beam.py").write_text(
        "import islands\n"
        "def beam(x):\n    open('calls', 'a').write('.')\n    return x[0], -x[0]\n"
        "problem = islands.Problem(beam, [(0, 1)], 2)\n"
        "islands.optimize(problem, 300, backend='inline')\n"
    )
    assert "read only up to there" in typed("run beam.py:problem -b 5 --backend inline -a nsga2")
    assert Path("calls").read_text() == "....."


def test_check_takes_a_design_whose_results_are_known(typed):
    Path("study.toml").write_text(STUDY)
    printed = typed("check --values depth=1.5")
    assert "width = 4.5e-09" in printed and "reach = 1.5 " in printed
    assert "breaks the rule" in typed("check --values width=8e-9,depth=2", 2)
    assert "outside its bounds" in typed("check --values depth=3", 2)


def test_the_laboratorys_starter_leads_to_a_first_batch(typed):
    check, ask = typed("init glue --laboratory").splitlines()[-2:]
    typed(check.strip())
    typed(ask.strip())
    designs = islands.load("glue/run").history.X
    assert designs[:, :3].sum(axis=1).tolist() == [100] * 6 and Path("glue/batch.xlsx").exists()
