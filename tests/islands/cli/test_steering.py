"""`steer`, `stop` and `show --pending` on real drivers, whose evaluations last until let go."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from processes import CallLog, Family, is_alive, wait_until

import islands

WING = """
import os, time, islands
from processes import CallLog

def function(x, home=os.getcwd()):
    CallLog(home + "/begun").write(x)
    while not os.path.exists(home + "/go"):
        time.sleep(0.02)
    return x[0], 1 - x[0] + x[1]

problem = islands.Problem(function, [(0, 1)] * 2, 2)
"""


def start(folder, *flags):
    Path("wing.py").write_text(WING)
    command = [sys.executable, "-m", "islands", "run", "wing.py:problem", "--run-dir=run"]
    return Family([*command, "-a", "nsga2", "--resume", *flags], folder)


def running(typed):
    """By number, the design's first variable."""
    lines = re.findall(r"^ +(\d+) +running .* (\S+) +\S+$", typed("show run --pending"), re.M)
    return {int(number): float(x) for number, x in lines}


def statuses():
    return [(tuple(it.x), it.status) for it in islands.load("run").history]


@pytest.mark.slow
def test_a_run_on_ray_is_resized_added_to_withdrawn_from_and_drained(typed, tmp_path):
    log = CallLog(tmp_path / "begun")
    Path("mine.csv").write_text("x1,x2\n0.25,0.5\n")
    with start(tmp_path, "-b2", "-w2") as driver:
        wait_until(lambda: len(log) == 2 and len(running(typed)) == 2)
        assert "at least 2" in typed("steer run --budget 1", 2)
        assert "1 to evaluate" in typed("steer run --workers 3 --budget 9 --add mine.csv")
        wait_until(lambda: len(log) == 3)  # although the first two hold the CPUs
        assert log.designs()[2] == (0.25, 0.5)
        number, x = min(running(typed).items())
        (victim,) = [call for call in log.read() if call["x"][0] == pytest.approx(x, rel=1e-5)]
        typed(f"steer run --withdraw {number}")
        wait_until(lambda: len(log) == 4 and not is_alive(victim["pid"]))
        assert "after the 3 designs" in typed("stop run --drain")
        Path("go").touch()
        driver.finish()
    result = islands.load("run")
    assert (result.stop_reason, result.evaluations, result.failures) == ("stopped", 3, 0)
    assert statuses()[0] == (tuple(victim["x"]), "withdrawn") and len(log) == 4
    typed("resume run --backend inline")
    assert (islands.load("run").evaluations, len(log)) == (9, 10)


def test_steering_breaks_into_an_inline_evaluation_and_outlasts_the_driver(typed, tmp_path):
    log = CallLog(tmp_path / "begun")
    Path("first.csv").write_text("x1,x2\n0.125,0.5\n0.75,0.5\n")
    Path("mine.csv").write_text("x1,x2,f1,f2\n0.25,0.5,,\n0.5,0.5,0.5,1\n")
    with start(tmp_path, "-b3", "-w1", "--backend=inline", "--initial=first.csv") as driver:
        wait_until(lambda: len(log) and running(typed) == {0: 0.125})
        assert "No design is out" in typed("ask run --pending")
        typed("steer run --withdraw 0")
        wait_until(lambda: len(log) == 2)
        assert "has stopped" in typed("stop run")
        driver.finish()
    assert "Nothing is under way" in typed("show run --pending")
    assert "no design under way has the number 1" in typed("steer run --withdraw 1", 2)
    Path("bad.csv").write_text("x1,x2\n7,0.5\n")
    assert "bad.csv, line 2" in typed("steer run --add bad.csv", 2)
    typed("steer run --add mine.csv --budget 2")
    Path("go").touch()
    typed("resume run")
    assert statuses() == [
        ((0.125, 0.5), "withdrawn"),
        ((0.75, 0.5), "cancelled"),
        ((0.5, 0.5), "ok"),
        ((0.75, 0.5), "ok"),
        ((0.25, 0.5), "ok"),
    ]
    assert islands.load("run").evaluations == 2 and len(log) == 4
    typed("report run")


def test_a_run_of_ask_and_tell_is_steered_by_its_ids(typed):
    Path("lab.toml").write_text(
        '[variables]\nx = [0, 1]\norder = { items = ["a", "b", "c"] }\n'
        'coat = { options = ["on", "off"] }\n'
        'zinc = { low = 0, high = 1, when = { coat = ["on"] } }\n'
        '[parameter]\nname = "wind"\nvalues = [1, 2]\n[objectives]\ncost = "min"\n'
    )
    Path("mine.csv").write_text("x,order,coat,zinc,wind\n0.125,c b a,off,,2\n")
    typed("ask lab.toml --run-dir lab -n 2 -b 2 -a nsga2")
    assert typed("show lab --pending").count("handed out") == 2
    typed("steer lab --withdraw 0 --add mine.csv --budget 3")
    assert "Only 2 designs" in typed("ask lab -n 5")
    history = islands.load("lab").history
    assert history.status.tolist() == ["withdrawn", *["pending"] * 3]
    assert (history[2].x[0], history[2].parameter) == (0.125, 2)


def test_a_copy_of_the_runs_folder_is_enough_to_evaluate_and_resume(typed):
    typed("init home/beam")
    Path("home/beam.template").write_text("width {{width}}\nheight {{height}}\n")
    study = Path("home/beam/study.toml")
    head, _, rest = study.read_text().partition("\"beam.in\" = '''")
    fixed = "ribs {{ribs}}\nmaterial {{material}}\n"
    Path("home/beam.template").write_text(Path("home/beam.template").read_text() + fixed)
    study.write_text(head + '"beam.in" = "../beam.template"' + rest.partition("'''")[2])
    typed("run home/beam/study.toml -b 2 -a nsga2 --backend inline --run-dir home/run")
    shutil.copytree("home/run", "theirs")
    shutil.rmtree("home")
    printed = typed("evaluate theirs --id 1")
    assert re.search(r"mass +(\S+) +\1\n", printed) and "Since the run" not in printed
    typed("resume theirs -b 3")
    assert islands.load("theirs").history.status.tolist() == ["ok"] * 3
