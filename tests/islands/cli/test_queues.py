"""Studies with a [queue], on stand-ins whose jobs are real processes."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import stand_in_queue
from processes import Family, wait_until

import islands
from islands.engine.on_queue import jobs
from islands.external.study import read_study
from islands.record import journal

pytestmark = pytest.mark.slow
HOSTILE = "it's $(touch pwned) `touch pwned`; %j"
STUDY = """
[variables]
x = [1, 5]
word = {{ options = ["{word}", "{word} too"] }}
[objectives]
mass = "min"
sag = "min"
[program]
command = [["sh", "solve.sh", "{{{{x}}}}", "{{{{word}}}}"], ["cat", "answer"]]
files = ["solve.sh"]
[templates]
"in.txt" = "in.template"
[outputs]
mass = {{ pattern = "mass =" }}
sag = {{ expression = "1 / mass" }}
[run]
algorithms = ["nsga2"]
workers = 2
[queue]
poll = 0.1
setup = ['export STATE="$STAND_IN"']
"""
SOLVER = """
echo $$ > "$STATE/solver"
echo "$1 $2" >> "$STATE/begun"
while [ -e "$STATE/slow" ]; do sleep 0.05; done
cp in.txt answer
"""
COMMANDS = 'submit = ["submit", "{{script}}"]\nstatus = ["status"]\ncancel = ["cancel", "{{job}}"]'


class Cluster:
    def __init__(self, state):
        self.state = state

    def study(self, queue=COMMANDS):
        Path("study.toml").write_text(STUDY.format(word=HOSTILE) + queue)
        Path("solve.sh").write_text(SOLVER)
        Path("in.template").write_text("mass = {{x}}\n")

    def jobs(self):
        return stand_in_queue.jobs(self.state)

    def alive(self):
        return [job for job in self.jobs() if stand_in_queue.lives(job, self.state)]

    def begun(self):
        path = self.state / "begun"
        lines = path.read_text().splitlines() if path.exists() else []
        return [(float(x), word) for x, word in (line.split(" ", 1) for line in lines)]

    def set(self, name, is_on=True):
        (self.state / name).touch() if is_on else (self.state / name).unlink()


@pytest.fixture
def cluster(tmp_path, monkeypatch, typed):
    (state := tmp_path / "state").mkdir()
    for name in stand_in_queue.COMMANDS:
        words = shlex.join([sys.executable, "-IS", stand_in_queue.__file__, str(state), name])
        (state / name).write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        (state / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{state}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(jobs, "LEAST_GRACE", 1.0)
    (cluster := Cluster(state)).study()
    yield cluster
    for job in cluster.alive():
        with suppress(ProcessLookupError):
            os.killpg(job["pid"], signal.SIGTERM)


def designs(run_dir, status="ok"):
    return sorted(tuple(it.x) for it in islands.load(run_dir).history if it.status == status)


@pytest.mark.parametrize(
    ("queue", "option", "id"),
    [
        (
            'system = "pbs"\noptions = ["-l walltime=6:00:00"]',
            ["-l", "walltime=6:00:00"],
            "100.head",
        ),
        ('system = "LSF"\noptions = ["-R", "span[hosts=1] "]', ["-R", "span[hosts=1]"], "100"),
    ],
    ids=["pbs", "lsf"],
)
def test_cron_drives_a_study_whose_names_and_values_stay_text(typed, cluster, queue, option, id):
    cluster.study(queue)
    cluster.set("held")
    run = shlex.quote(HOSTILE)
    assert "2 more in the queue" in typed(f"run study.toml -b 2 --run-dir {run} --once --keep all")
    listed = typed(f"show {run} --pending")
    assert listed.count("waiting") == 2 and id in listed
    typed(f"steer {run} --withdraw 1")
    assert "warning" not in typed(f"resume {run} --once")
    assert [job["number"] for job in cluster.alive()] == [100, 102]
    assert option in cluster.jobs()[0]["options"]

    cluster.set("held", False)
    wait_until(lambda: not cluster.alive())
    assert typed(f"show {run} --pending").count("finished") == 2
    assert "warning" not in typed(f"resume {run} --once")
    result = islands.load(HOSTILE)
    assert (result.stop_reason, result.evaluations, result.failures) == ("budget", 2, 0)
    assert result.history.status.tolist() == ["withdrawn", "ok", "ok"]
    assert result.history.F[1:, 0].tolist() == result.history.X[1:, 0].tolist()
    assert designs(HOSTILE) == sorted(cluster.begun()) and not list(Path().rglob("pwned"))
    assert Path(HOSTILE, "evaluations/2/answer").exists()
    assert not Path(HOSTILE, "journal.jobs").exists()


def test_a_driver_killed_before_it_hears_a_jobs_id_submits_none_twice(typed, cluster, tmp_path):
    cluster.set("held")
    command = [sys.executable, "-m", "islands", "run", "study.toml", "-b2", "--run-dir=run"]
    with Family(command, tmp_path) as driver:
        (cluster.state / "fatal").write_text(str(driver.process.pid))
        driver.finish(-signal.SIGKILL)
        assert [job.id for job in journal.read("run").jobs.values()] == ["", ""]
        typed("resume run --once")
        cluster.set("held", False)
        typed("resume run")
    assert len(cluster.jobs()) == 2 and designs("run") == sorted(cluster.begun())


def test_timeout_counts_running_and_a_job_that_is_ended_is_no_failure(typed, cluster):
    cluster.set("slow")
    typed("run study.toml -b 1 --run-dir run --once")
    wait_until(cluster.begun)
    # A queue's signal may well reach the solver first.
    psutil.Process(solver := int((cluster.state / "solver").read_text())).terminate()
    wait_until(lambda: not psutil.pid_exists(solver))
    time.sleep(0.3)
    os.killpg(cluster.jobs()[0]["pid"], signal.SIGTERM)
    cluster.set("slow", False)
    cluster.set("held")
    wait_until(lambda: "submitted again" in typed("resume run --once --timeout 1"))
    time.sleep(1.1)
    cluster.set("held", False)
    typed("resume run")
    assert islands.load("run").history.status.tolist() == ["ok"]
    assert cluster.begun() == designs("run") * 2

    cluster.set("slow")
    typed("resume run -b 2 --timeout 0.2")
    assert islands.load("run").history.status.tolist() == ["ok", "timeout"]


def test_a_job_that_is_started_twice_does_its_work_once(typed, cluster):
    cluster.set("slow")
    typed("run study.toml -b 1 --run-dir run --once")
    wait_until(cluster.begun)
    twin = ["bash", cluster.state / "100.sh"]
    subprocess.run(twin, check=True, timeout=60, env={"STAND_IN": cluster.state})
    cluster.set("slow", False)
    wait_until(lambda: not cluster.alive())
    subprocess.run(twin, check=True, timeout=60, env={"STAND_IN": cluster.state})
    assert len(cluster.begun()) == 1


def test_a_copy_leaves_the_originals_jobs_alone_and_cancelled_designs_go_first(typed, cluster):
    cluster.set("held")
    typed("run study.toml -b 9 --run-dir run --once")
    out = sorted(job.design for job in journal.read("run").jobs.values())
    shutil.copytree("run", "copy")
    typed("resume copy --once")
    typed("stop copy --cancel")
    assert [job["number"] for job in cluster.jobs() if job not in cluster.alive()] == [102, 103]
    assert "still has 2 jobs" in typed("stop run")
    assert "Only 1 design" in typed("ask run -n 5 -b 3")

    Path("in.template").write_text("mass = {{x}}0\n")
    assert "while jobs are in the queue" in typed("resume run --once", 2)
    cluster.study()
    Path("study.toml").write_text(STUDY.format(word=HOSTILE).partition("[queue]")[0])
    assert "islands stop run --cancel" in typed("resume run", 2)
    typed("stop run --cancel")
    assert not cluster.alive() and len(designs("run", "cancelled")) == 2
    cluster.study()
    typed("resume run --once")
    record = journal.read("run")
    assert record.evaluations == 0 and sorted(job.design for job in record.jobs.values()) == out


def test_check_and_evaluate_each_try_one_real_job(typed, cluster):
    printed = typed("check --values x=2")
    assert "job 100 on" in printed and "mass = 2.0" in printed and "never seen" not in printed
    cluster.set("down")
    assert "cannot connect" in typed("check", 1)
    assert "asked again" in typed("run study.toml -b 1 --run-dir run --once")
    cluster.set("down", False)
    assert "id 0" in typed(f"evaluate run --values {shlex.quote(f'x=3,word={HOSTILE}')}")
    assert cluster.begun() == [(2, HOSTILE + " too"), (3, HOSTILE)] and len(cluster.jobs()) == 2
    assert not list(Path().rglob("islands-*-*/journal.islands"))


def test_a_queue_that_can_never_work_says_why(typed, cluster):
    cluster.study('system = "pbs"\noptions = ["-q", "fsat"]')
    assert "Unknown queue" in typed("run study.toml --run-dir run", 1)
    Path("study.toml").write_text(Path("study.toml").read_text().replace("export", "modul"))
    Path("study.toml").write_text(Path("study.toml").read_text().replace("fsat", "work"))
    assert "This line of setup failed: modul" in typed("check", 1)


@pytest.mark.parametrize(
    ("queue", "complaint"),
    [
        ("", "queue.submit is missing"),
        ('system = "slrum"', "did you mean 'slurm'"),
        ('system = "pbs"\nstatus = ["qstat"]', "one or the other"),
        ('system = "slurm"\noptions = "--time=5"', "must be a list"),
        ('system = "slurm"\noptions = ["--time=5 --wait"]', "cannot have '--wait'"),
        ('system = "slurm"\noptions = ["--mem={{x}}"]', "no placeholder"),
        (COMMANDS.replace(', "{{job}}"', ""), "queue.cancel: it needs {{job}}"),
        (COMMANDS.replace('"submit",', '"sh", "-c",'), "into the shell script"),
        (COMMANDS.replace('["status"]', '["status", "{{x}}"]'), "{{x}} is not known here"),
    ],
)
def test_a_mistake_in_the_queue_is_named(cluster, queue, complaint):
    cluster.study(queue)
    with pytest.raises(ValueError) as error:
        read_study("study.toml")
    assert complaint in str(error.value)


@pytest.mark.parametrize("is_yielded", [False, True])
def test_jobs_keep_their_levels_from_one_call_of_cron_to_the_next(typed, cluster, is_yielded):
    study = (
        Path("study.toml").read_text() + '\n[fidelity]\nname = "n"\nlevels = 2\ncosts = [1, 2]\n'
    )
    template = "mass = 9\nmass = {{x}}\n" if is_yielded else "mass = {{x}}\nlevel {{n}}\n"
    if is_yielded:
        study = study.replace("files =", 'progress = "mass"\nfiles =')
    Path("study.toml").write_text(study)
    Path("in.template").write_text(template)
    typed("run study.toml -b 3 --run-dir run --once --keep all")
    while islands.load("run").stop_reason != "budget":
        wait_until(lambda: not cluster.alive())
        typed("resume run --once")
    result = islands.load("run")
    assert 2 < result.cost <= 3 and result.evaluations == len(cluster.begun())
    assert result.F[:, 0].tolist() == result.X[:, 0].tolist() and len(result)
    assert set(result.history.fidelity) == ({2} if is_yielded else {1, 2})
    for row, level in enumerate([] if is_yielded else result.history.fidelity):
        assert Path(f"run/evaluations/{row}/answer").read_text().endswith(f"level {level}\n")
