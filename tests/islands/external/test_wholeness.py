"""An output counts only if it is whole, and an exit status only if it is the program's."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from islands import Program
from islands.basics.system.signals import statuses_kept
from islands.external import processes
from islands.external.program import ProgramError


@pytest.fixture
def run(tmp_path):
    def run(script, how="y =", **options):
        return Program(["bash", "-c", script], {"y": how}, scratch=tmp_path, **options)({})["y"]

    return run


@pytest.mark.parametrize("printing", ["> /dev/stdout", "> /dev/fd/1", "| dd of=/dev/stdout"])
def test_opening_standard_output_by_name_loses_nothing(run, printing):
    script = f"echo 1; for n in 20 300; do echo $n {printing}; done; echo 4000"
    assert run(script, {"column": 1, "take": "sum"}) == 4321


def test_opening_standard_error_by_name_loses_nothing(run):
    with pytest.raises(ProgramError, match="first\n  second"):
        run("echo first >&2; echo second > /dev/stderr; exit 1")


def test_more_than_a_pipe_holds_is_read_whole(run):
    assert run("seq 50000 >&2; seq 30000", {"column": 1, "take": "sum"}) == 30000 * 30001 / 2


def test_the_numbers_of_two_commands_do_not_run_together(tmp_path):
    program = Program([["printf", "1"], ["printf", "2"]], ["a", "b"], scratch=tmp_path)
    assert program({}) == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("script", "file"),
    [
        ("exec > >(for n in {1..20000}; do :; done; cat); echo y = 2", None),
        ("exec > out; echo y = 1; (sleep 0.3; echo y = 2) &", "out"),
    ],
)
def test_a_helper_may_finish_passing_on_the_output(run, script, file):
    assert run(script, output_file=file) == 2


def test_an_output_that_is_still_being_written_is_refused(run, monkeypatch):
    monkeypatch.setattr(processes, "_FINISHING_SECONDS", 0.5)
    with pytest.raises(ProgramError, match="still writing"):
        run("exec > out; while :; do echo y = 1; sleep 0.01; done &", output_file="out")
    assert run("exec > out; echo y = 1; sleep 600 &", output_file="out") == 1


def test_an_output_that_stops_at_a_blocks_end_within_a_line_is_refused(run):
    log = 'yes "y = 123456789012" | head -c {}'
    with pytest.raises(ProgramError, match="within a line after exactly 4 KiB"):
        run(log.format(4096))
    assert run(log.format(4096 * 17)) == 123456789012
    assert run("""printf '%4096s' '{"y": 7}'""", {"json": "y"}) == 7


ON_A_SMALL_DISK = """
import json, os, resource, sys, islands

def outcome(script, file=None):
    program = islands.Program(["sh", "-c", script], {"y": "y ="}, output_file=file, scratch=disk)
    try:
        return program({})["y"]
    except Exception as error:
        return str(error)

disk, log = sys.argv[1], "yes 'y = 123' | head -n 20000"  # a block holds whole lines
found = {
    "printed": outcome(f"{log}; echo y = 9"),
    "written": outcome(f"({log}; echo y = 9) > out 2>&-; true", "out"),
    "tidied": outcome(f"echo y = 1 > out; {log} > big 2>&-; sleep 1; rm big", "out"),
    "crashed": outcome(f"{log} > out 2>&-", "out"),
    "left": os.listdir(disk),
    "small": outcome("echo y = 9"),
}
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
found["limited"] = outcome(f"{log} > out; true", "out")
found["limited_printing"] = outcome(log)
print(json.dumps(found))
"""


def test_a_full_disk_fails_that_evaluation_and_no_later_one(tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=64k none "$0"'
    if sys.platform != "linux" or subprocess.run([*private, mount, tmp_path]).returncode:
        pytest.skip("needs a file system of its own")
    script = f'{mount} && exec "$1" -c "$2" "$0"'
    printed = subprocess.check_output([*private, script, tmp_path, sys.executable, ON_A_SMALL_DISK])
    found = json.loads(printed)
    for case in "printed", "written", "tidied", "crashed":
        assert "the scratch disk was full" in found[case], case
    assert (found["left"], found["small"]) == ([], 9)
    assert "ulimit -f" in found["limited"] and "could not be saved" in found["limited_printing"]


def collect_children(number, frame):
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        pass


@pytest.mark.parametrize("action", [signal.SIG_IGN, collect_children])
@pytest.mark.parametrize("timeout", [None, 60])
def test_the_exit_status_is_known_whatever_the_caller_does_about_children(run, action, timeout):
    def attempt(status):
        try:
            return run(f"echo y = 1; exit {status}", timeout=timeout)
        except ProgramError as error:
            return str(error).splitlines()[0]

    usual = signal.signal(signal.SIGCHLD, action)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = [attempt(3), *pool.map(attempt, [0, 3] * 4)]
        assert found == ["the program exited with status 3", 1] * 4 + found[:1]
        if action is signal.SIG_IGN:  # the caller has its setting back
            assert subprocess.run(["false"]).returncode == 0
    finally:
        signal.signal(signal.SIGCHLD, usual)


def test_an_exit_status_that_is_lost_anyway_is_no_success(run, monkeypatch):
    start = subprocess.Popen

    def start_and_collect(*arguments, **options):
        os.waitpid((process := start(*arguments, **options)).pid, 0)
        return process

    monkeypatch.setattr(subprocess, "Popen", start_and_collect)
    with pytest.raises(ProgramError, match="exit status is lost"):
        run("echo y = 1; exit 3")


def test_a_callers_handler_hears_of_the_children_that_it_missed():
    heard = []
    usual = signal.signal(signal.SIGCHLD, lambda *_: heard.append(True))
    try:
        with statuses_kept():
            subprocess.run(["true"])
            assert not heard
        while not heard:
            os.sched_yield()
    finally:
        signal.signal(signal.SIGCHLD, usual)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP, signal.SIGUSR1])
@pytest.mark.parametrize("is_blocked", [True, False])
def test_a_program_gets_the_signals_that_its_caller_blocks_or_ignores(tmp_path, number, is_blocked):
    code = f"import signal; print(int(signal.getsignal({number}) == signal.SIG_IGN))\n"
    code += "print(len(signal.pthread_sigmask(signal.SIG_BLOCK, [])))"
    program = Program(["{{python}}", "-S", "-c", code], ["ignored", "blocked"], scratch=tmp_path)
    usual = signal.signal(number, signal.SIG_DFL if is_blocked else signal.SIG_IGN)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [number] if is_blocked else [])
    try:
        assert program({}) == {"ignored": 0, "blocked": 0}
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(number, usual)
