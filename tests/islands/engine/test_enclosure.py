"""Functions that use their process, on the inline backend."""

import asyncio
import functools
import io
import multiprocessing
import os
import signal
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import bowls, run_inline, two_bowls

import islands
from islands import catalogue


def run_with(action, budget=6, **options):
    """A run whose function first does something. Returns the result, and what each call found."""
    found = []

    def function(x):
        found.append(action())
        return two_bowls(x)

    return run_inline(bowls(3, function), budget, "nsga2", **options), found


def test_a_forked_child_dies_of_sigterm_however_soon_it_comes():
    def end_a_child():
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[2])
        child.start()
        child.terminate()
        child.join()
        return child.exitcode

    assert run_with(end_a_child)[1] == [-signal.SIGTERM] * 6


@pytest.mark.parametrize("ending", ["returns", "raises", "removes it"])
def test_every_call_starts_in_the_runs_folder(ending, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starts = []

    def descend():
        starts.append(Path.cwd())
        os.makedirs("case", exist_ok=True)
        os.chdir("case")
        if ending == "removes it":
            os.rmdir(tmp_path / "case")
        if ending == "raises" and len(starts) == 2:
            raise RuntimeError("diverged")

    result, _ = run_with(descend, 4, run_dir="run")
    assert starts == [tmp_path] * 4 and result.failures == (ending == "raises")
    assert Path.cwd() == tmp_path and islands.load(result.run_dir).evaluations == 4


def test_a_function_that_counts_on_its_earlier_change_of_folder_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    Path("model/load").touch()
    set_up = functools.cache(lambda: os.chdir("model"))
    result, _ = run_with(lambda: set_up() or os.stat("load"), 2)
    assert f"every call starts in {tmp_path}" in result.history[1].details


def test_a_file_that_changes_folder_as_it_loads_does_so_for_its_function_only(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("model").mkdir()
    Path("model/load").write_text("7")
    Path("model/moving-model.py").write_text(
        "import os, pathlib, islands\n"
        "os.chdir(os.path.dirname(__file__))\n"
        "problem = islands.Problem(lambda x: int(pathlib.Path('load').read_text()), [(0, 1)], 1)"
    )
    for _ in range(2):
        problem = catalogue.resolve("model/moving-model.py")
        assert run_inline(problem, 1, "nsga2").F.tolist() == [[7]]
        assert Path.cwd() == tmp_path


def test_strictness_lasts_from_call_to_call_and_stays_with_the_function():
    def strictness():
        return np.geterr()["under"], warnings.filters[0][:3] == ("error", None, BytesWarning)

    def tighten():
        before = strictness()
        np.seterr(all="raise")
        warnings.simplefilter("error", BytesWarning)
        return before

    outside = set()
    _, found = run_with(tighten, callback=lambda progress: outside.add(strictness()))
    assert found == [("ignore", False)] + [("raise", True)] * 5
    assert outside == {strictness()} == {("ignore", False)}


def test_a_replaced_stream_stays_with_the_function(capsys):
    own = io.StringIO()

    def redirect():
        print("call")
        sys.stdout = own

    run_with(redirect, 3)
    print("after")
    assert (own.getvalue(), capsys.readouterr().out) == ("call\ncall\n", "call\nafter\n")


def test_a_closed_stream_is_opened_again(monkeypatch, capfd):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    run_with(lambda: sys.stderr.close(), 1)
    print("after", file=sys.stderr)
    assert capfd.readouterr().err == "after\n"


def test_a_functions_own_handler_does_not_keep_the_run_from_stopping():
    def terminate(progress):
        if progress.evaluations:
            signal.raise_signal(signal.SIGTERM)

    result, _ = run_with(lambda: signal.signal(signal.SIGTERM, signal.SIG_IGN), callback=terminate)
    assert result.stop_reason == "terminated"


@pytest.mark.timeout(0)  # which would use the same alarm
def test_an_alarm_that_is_left_set_runs_only_during_calls():
    _, found = run_with(lambda: signal.alarm(1000), 2)
    assert (signal.alarm(0), found) == (0, [0, 1000])


def test_a_keyboard_interrupt_from_the_function_stops_the_run():
    result, _ = run_with(lambda: signal.default_int_handler(signal.SIGINT, None))
    assert (result.stop_reason, result.evaluations) == ("interrupted", 0)
    assert result.history.status.tolist() == ["cancelled"]


def test_any_other_base_exception_is_a_failure():
    def cancel():
        raise asyncio.CancelledError

    with pytest.raises(islands.EvaluationError, match="raised CancelledError"):
        run_with(cancel)


def test_run_dir_stays_right_when_the_script_changes_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("elsewhere").mkdir()
    assert run_with(int, 2, run_dir="first")[0].run_dir == Path("first")
    result, _ = run_with(int, 3, run_dir="run", callback=lambda _: os.chdir(tmp_path / "elsewhere"))
    assert result.run_dir == tmp_path / "run" and islands.load(result.run_dir).evaluations == 3
