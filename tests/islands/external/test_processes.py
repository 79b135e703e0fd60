import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from processes import wait_until

from islands import Program
from islands.external import processes

pytestmark = pytest.mark.skipif(not shutil.which("setsid"), reason="needs setsid")

# A grandchild, an orphan in its own session, an orphan without the environment, and a child with
# neither the session nor the environment. All ignore SIGTERM.
FAMILY = """
trap '' TERM
echo $$ >> "$1"
(sleep 600 & echo $! >> "$1"; wait) &
(setsid sleep 600 & echo $! >> "$1")
(env -i sleep 600 & echo $! >> "$1")
if [ "$2" = hang ]; then setsid env -i sleep 600 & else sleep 600 & fi
echo $! >> "$1"
until [ $(wc -l < "$1") = 5 ]; do sleep 0.02; done
if [ "$2" = hang ]; then wait; fi
echo 1
"""


def survivors(record):
    alive = []
    for pid in map(int, record.read_text().split()):
        try:
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                alive.append(pid)
        except psutil.NoSuchProcess:
            pass
    return alive


@pytest.fixture
def record(tmp_path):
    (path := tmp_path / "pids").touch()
    yield path
    for pid in survivors(path):
        os.kill(pid, signal.SIGKILL)


def family(record, ending, **options):
    command = ["sh", "-c", FAMILY, "sh", record, ending]
    return Program(command, ["y"], scratch=record.parent, **options)


@pytest.mark.parametrize("recycling_seconds", [0, 60])
def test_a_timeout_kills_the_whole_tree_and_nothing_else(record, monkeypatch, recycling_seconds):
    monkeypatch.setattr(processes, "_RECYCLING_SECONDS", recycling_seconds)
    bystander = subprocess.Popen(["sleep", "600"])
    try:
        with pytest.raises(TimeoutError, match="killed after 2 s\n.*folder is kept"):
            family(record, "hang", timeout=2)({})
        assert len(record.read_text().split()) == 5
        assert survivors(record) == []
        assert bystander.poll() is None
        assert psutil.Process(bystander.pid).status() != psutil.STATUS_STOPPED
    finally:
        bystander.kill()
        bystander.wait()


def test_nothing_survives_a_normal_exit(record):
    assert family(record, "exit")({}) == {"y": 1}
    assert survivors(record) == []


def test_a_daemon_started_at_the_last_instant_is_found(record):
    command = ["sh", "-c", 'echo 1; setsid sleep 600 & echo $! >> "$1"', "sh", record]
    program = Program(command, ["y"], scratch=record.parent)
    for _ in range(30):
        program({})
    assert survivors(record) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_nothing_survives_a_signal_to_the_caller(record, number):
    code = (
        "import signal, sys, islands\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "islands.Program(sys.argv[2:], ['y'], scratch=sys.argv[1])({})"
    )
    arguments = [record.parent, "sh", "-c", FAMILY, "sh", record, "hang"]
    with subprocess.Popen([sys.executable, "-c", code, *arguments]) as caller:
        while len(record.read_text().split()) < 5 and caller.poll() is None:
            time.sleep(0.02)
        caller.send_signal(number)
    assert caller.returncode == -number
    assert survivors(record) == []


def test_nothing_survives_an_interrupt_before_the_start_has_returned(record, monkeypatch):
    def interrupted(*arguments, **options):
        started.append(start(*arguments, **options))
        wait_until(lambda: len(record.read_text().split()) == 5)
        raise KeyboardInterrupt

    start, started = subprocess.Popen, []
    monkeypatch.setattr(subprocess, "Popen", interrupted)
    with pytest.raises(KeyboardInterrupt):
        family(record, "hang")({})
    started[0].wait()
    assert survivors(record) == []


def test_the_environment_is_passed_on(tmp_path, monkeypatch):
    monkeypatch.setenv("INHERITED", "42")
    assert Program(["printenv", "INHERITED"], ["y"], scratch=tmp_path)({}) == {"y": 42}
