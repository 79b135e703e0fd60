import csv
import io
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from support import bowls, run_inline

import islands
from islands.cli import main, running
from islands.engine.options import Options
from islands.results.result import record_of

QUICK = "--backend inline -a nsga2 --seed 1"
MODEL = """
import os, signal
import islands

def bowls(x):
    with open(os.path.join(os.path.dirname(__file__), "calls"), "a") as calls:
        calls.write(".")
    return sum((x - 0.25) ** 2), sum((x - 0.75) ** 2)

def make(size=3):
    return islands.Problem(bowls, [(0, 1)] * size, 2, name="../my model")

def broken(x):
    return 1 / 0

def terminate(progress):
    if progress.evaluations == 20:
        signal.raise_signal(signal.SIGTERM)

def look(progress):
    from islands.cli import main
    if progress.evaluations == 20:
        print("codes", main(["show", "run"]), main(["resume", "run"]))

failing = islands.Problem(broken, [(0, 1)], 2)
impossible = islands.Problem(lambda x: (x[0], -x[0], 1 + x[0]), [(0, 1)], 2, 1)
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with a model.py, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("model.py").write_text(MODEL)

    def command(line, code=0):
        returned = main(shlex.split(line))
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    yield command
    sys.modules.pop("model", None)


def last_session(folder="run"):
    return record_of(islands.load(folder)).sessions[-1]


def test_a_run_journals_to_a_new_folder_and_writes_its_front(command):
    for _ in range(2):
        out, err = command(f"run model.py:make -s size=4 -b 40 {QUICK}")
    _, folder = sorted(Path("islands-runs").iterdir())
    result = islands.load(folder)
    front = np.loadtxt(folder / "front.csv", delimiter=",", skiprows=1)
    assert front.tolist() == np.c_[result.X, result.F, result.ids].tolist() and front.shape[1] == 7
    assert len(Path("calls").read_text()) == 80
    assert str(folder / "front.csv") in out and f"islands resume {folder} --budget 80" in err


def test_every_argument_of_optimize_has_a_flag(command, monkeypatch):
    seen = []
    monkeypatch.setattr(running, "_optimize", lambda problem, options, _: seen.append(options))
    command(
        "run zdt1 -b 1e3 -a 'nsga2, moead(population=9)' -w 3 --backend ray --address auto "
        "--resources cpu=2,GPU=0.5 --epsilon f1=0.1,f2=2 --migration-period 7 --migrants 0 "
        "--shares equal --run-dir run --resume --timeout 1.5m --retries 2 --time-limit 2h "
        "--initial known.csv --seed 0 --callback model.py:look --no-progress "
        "--limits f1=0.5 --patience 90 --keep front,failures --accept-changes --assume x1=0.5 "
        "--reevaluate --once"
    )
    given = {field.name: getattr(seen[0], field.name) for field in fields(Options)}
    assert given.pop("callback").__name__ == "look" and given.pop("source")["problem"] == "zdt1"
    assert given == {
        "budget": 1000,
        "algorithms": [islands.Island("nsga2"), islands.Island("moead", population=9)],
        "workers": 3,
        "backend": "ray",
        "address": "auto",
        "resources": {"CPU": 2, "GPU": 0.5},
        "epsilon": {"f1": 0.1, "f2": 2},
        "migration": islands.Migration(7, 0),
        "shares": "equal",
        "run_dir": "run",
        "resume": True,
        "limits": {"f1": 0.5},
        "patience": 90,
        "keep": ["front", "failures"],
        "accept_changes": True,
        "assume": {"x1": 0.5},
        "reevaluate": True,
        "once": True,
        "timeout": 90,
        "retries": 2,
        "time_limit": 7200,
        "initial": "known.csv",
        "seed": 0,
        "progress": False,
    }


def test_resuming_from_anywhere_keeps_the_settings_that_no_flag_changes(command, monkeypatch):
    command(
        "run model.py:make -s size=2 -b 30 --backend inline -a 'nsga2(population=8)' -w 3 "
        "--epsilon 0.1 --migrants 3 --time-limit 1h --run-dir run"
    )
    first = last_session()
    monkeypatch.chdir("run")
    command("resume . -b 50")
    second = last_session(".")
    assert (second.options, second.epsilon) == (first.options, first.epsilon)
    command("resume . -b 70 -a moead -w 5 --time-limit none --migration-period 4")
    third = last_session(".")
    assert (third.islands, third.workers, third.options["time_limit"]) == (["moead"], 5, None)
    assert third.options["migration"] == {"period": 4, "migrants": 3}
    assert len(Path("../calls").read_text()) == 70
    assert "already spent 70" in command("resume . -b 20", 2).err


def test_a_terminated_run_is_resumed_by_the_command_that_it_prints(command):
    line = f"run model.py:make -b 40 {QUICK} --run-dir 'my $run' --callback model.py:terminate"
    hint = command(line, 143).err.splitlines()[-1]
    assert Path("my $run/front.csv").exists()
    command(hint.strip().removeprefix("islands"))
    assert islands.load("my $run").evaluations == 40


def test_a_run_from_python_or_a_moved_file_needs_its_problem_named(command):
    run_inline(bowls(), 20, "nsga2", run_dir="run")
    assert "--problem" in command("resume run", 2).err
    command("resume run -b 30 --problem model.py:make")
    Path("model.py").rename("moved.py")
    assert "--problem" in command("resume run -b 40", 2).err
    assert "another problem" in command("resume run -b 40 --problem zdt1", 2).err
    command("resume run -b 40 --problem moved.py:make")
    assert islands.load("run").evaluations == 40


def test_a_live_run_can_be_shown_but_not_resumed(command):
    out, err = command(f"run model.py:make -b 30 {QUICK} --run-dir run --callback model.py:look")
    assert "20 of 30 evaluations" in out and "codes 0 2" in out and "still going" in err


def test_export_and_report_write_what_is_asked_for(command):
    result = run_inline(bowls(), 50, "nsga2", run_dir="run", epsilon=0.2)
    counts = {"": len(result), "--history": 50, "--select 3": 3, "--archive": len(result.archive)}
    for flags, count in counts.items():
        assert len(list(csv.reader(io.StringIO(command(f"export run {flags}").out)))) == count + 1
    command("export run -o out/front.csv")
    assert len(Path("out/front.csv").read_text().splitlines()) == len(result) + 1
    assert "3 designs" in command("show run --select 3").out
    command("report run")
    assert "two_bowls" in Path("run/report.html").read_text(encoding="utf-8")


def test_nothing_feasible_leaves_an_empty_front_and_the_nearest_designs(command):
    assert "No feasible" in command(f"run model.py:impossible -b 30 {QUICK} --run-dir run").err
    assert len(Path("run/front.csv").read_text().splitlines()) == 1
    assert len(Path("run/least-violating.csv").read_text().splitlines()) == 11


def test_a_study_gives_defaults_that_flags_override(command):
    command("init beam")
    assert "The study works" in command("check beam/study.toml").out
    with Path("beam/study.toml").open("a") as study:
        study.write("retries = 2\n")
    command(f"run beam/study.toml -b 4 {QUICK} --run-dir run")
    assert (last_session().budget, last_session().options["retries"]) == (4, 2)
    assert "exists" in command("init beam", 2).err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run", "PROBLEM"),
        ("run zdt1 --bugdet 5", "--bugdet"),
        ("run zdt99", "zdt99"),
        ("run absent.py:p", "absent.py"),
        ("run zdt1 -b many", "--budget: expected a number"),
        ("run zdt1 -b 0", "at least 1"),
        ("run zdt1 -a nsga3", "Did you mean 'nsga2'"),
        ("run zdt1 -a 'nsga2(population=4'", "brackets"),
        ("run zdt1 -a 'nsga2(size=4)' --backend inline", "size"),
        ("run zdt1 -s n_var", "NAME=VALUE"),
        ("run zdt1 --time-limit soon", "--time-limit"),
        ("run zdt1 --epsilon 1,2,3 --backend inline", "3 values"),
        ("run zdt1 --resume", "--run-dir"),
        ("run zdt1 --backend inline -o .", "is a folder"),
        ("show nowhere", "holds no run"),
        ("export nowhere --history --archive", "only one"),
        ("list everything", "everything"),
        ("compare zdt1 -a 'nsga2(size=4)'", "cannot run zdt1"),
        ("compare zdt1 -a nsga2 --seeds 1000000", "at most"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(command, line, words):
    (message,) = command(line, 2).err.splitlines()
    assert words in message
    assert not Path("islands-runs").exists()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import islands\nislands.Problem(print, [(1, 0)], 2)", "reversed"),
        ("\ndef f(:", "SyntaxError"),
    ],
)
def test_a_mistake_in_the_users_file_shows_only_their_lines(command, code, words):
    Path("mistake.py").write_text(code)
    err = command("run mistake.py:p", 2).err
    assert 'mistake.py", line 2' in err and words in err and err.count("File ") == 1


def test_a_function_that_always_raises_fails_the_command_with_its_traceback(command):
    err = command(f"run model.py:failing {QUICK} --no-progress", 1).err
    assert "return 1 / 0" in err and "ZeroDivisionError" in err and "cli" not in err


def test_the_list_has_problems_and_algorithms(command):
    out = command("list").out
    assert "zdt1" in out and "sms-emoa" in out and "+gsa" in out


@pytest.mark.slow
def test_a_comparison_is_the_same_in_one_process_and_in_two(command):
    line = "compare model.py:make -a default,nsga2/moead -b 30 --seeds 2 -o plots.html"
    alone = command(f"{line} -j 1").out
    assert len(Path("calls").read_text()) == 120
    assert command(f"{line} -j 2").out == alone
    assert "nsga2/moead" in alone and Path("plots.html").exists()


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "islands", "run", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {entry.rpartition("|")[2].strip() for entry in done.stderr.splitlines()}
    assert "--budget" in done.stdout and "typer" in imported
    assert not {"numpy", "rich", "ray"} & imported


def test_the_version_is_printed(command):
    assert command("--version").out.startswith("islands 0.")


def test_a_terminal_without_greek_letters_still_gets_the_list(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii", "surrogateescape", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["list", "algorithms"]) == 0
    assert b"eps-myde" in terminal.buffer.getvalue()
