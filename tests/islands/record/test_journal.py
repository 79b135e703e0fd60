import os
import resource
import shutil
import signal
import warnings
from pathlib import Path

import numpy as np
import pytest
import structured
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import wait_until
from support import bowls, run_inline, two_bowls

import islands
from islands.record import codec
from islands.record.frames import frame, scan
from islands.record.journal import JOURNAL
from islands.results.result import record_of

FIXTURES = Path(__file__).parents[2] / "fixtures"


def bracket(design):
    if design["ribs"] == 3:
        raise RuntimeError("the mesh folded")
    mass = design["gauge"] * design["ribs"] * {"steel": 7.8, "alloy": 2.7}[design["metal"]]
    return mass, design["gauge"] * design["ribs"] ** 0.5, mass - 50


def bracket_problem():
    variables = {
        "gauge": islands.Real(0.1, 10, log=True),
        "ribs": islands.Integer(1, 6),
        "metal": islands.Choice(["steel", "alloy"]),
    }
    return islands.Problem(bracket, variables, {"mass": "min", "stiffness": "max"}, ["too heavy"])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A journal's bytes, the byte at which each result's frame ends, and the results."""
    folder = tmp_path_factory.mktemp("run")
    result = run_inline(bowls(), 30, "nsga2,moead", run_dir=folder)
    data, ends, position = (folder / JOURNAL).read_bytes(), [], 0
    for payload in scan(data):
        position += len(frame(payload))
        ends += [position] if codec.unpack(payload)["kind"] == "results" else []
    return data, np.array(ends), result.history.X


def folder_with(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("harmed")
    (folder / JOURNAL).write_bytes(data)
    return folder


def test_a_loaded_run_equals_the_one_that_was_returned(tmp_path):
    result = run_inline(bracket_problem(), 60, run_dir=tmp_path)
    loaded = islands.load(tmp_path)
    assert result.failures and loaded.failures == result.failures
    assert [repr(e) for e in loaded.history] == [repr(e) for e in result.history]
    assert loaded.designs == result.designs and loaded.stop_reason == "budget"


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(place=st.floats(0, 1))
def test_a_journal_cut_at_any_byte_keeps_every_whole_record_and_resumes(
    stored, tmp_path_factory, place
):
    data, ends, X = stored
    cut = int(place * len(data))
    folder, kept = folder_with(tmp_path_factory, data[:cut]), int((ends <= cut).sum())
    with warnings.catch_warnings(action="error"):
        run_inline(bowls(), 32, "nsga2", run_dir=folder, resume=True, seed=7)
        resumed = islands.load(folder)
    assert resumed.evaluations == 32 and (resumed.history.X[:kept] == X[:kept]).all()
    assert kept == 30 or (resumed.history.X[kept] != X[kept]).any()


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255))
def test_a_changed_byte_is_reported_and_costs_at_most_its_record(
    stored, tmp_path_factory, place, flip
):
    data, _, X = stored
    harmed = bytearray(data)
    harmed[int(place * len(data))] ^= flip
    with pytest.warns(UserWarning, match="is damaged from byte"):
        loaded = islands.load(folder_with(tmp_path_factory, harmed))
    assert loaded.evaluations >= 29
    is_sound = loaded.history.status != "damaged"
    assert len(is_sound) == 30 and (loaded.history.X[is_sound] == X[is_sound]).all()


def test_results_are_synced_while_the_run_goes_on(tmp_path, monkeypatch):
    synced, real_fsync = [], os.fsync
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append(os.fstat(fd).st_size) or real_fsync(fd)
    )

    def wait_for_sync(progress):
        wait_until(lambda: (tmp_path / JOURNAL).stat().st_size in synced, 20)
        assert islands.load(tmp_path).evaluations == progress.evaluations

    run_inline(bowls(), 2, "nsga2", run_dir=tmp_path, callback=wait_for_sync)


def test_a_used_folder_is_refused_unless_resumed(tmp_path):
    run_inline(bowls(), 10, "nsga2", run_dir=tmp_path)
    before = (tmp_path / JOURNAL).read_bytes()
    with pytest.raises(FileExistsError, match="resume=True"):
        run_inline(bowls(), 10, "nsga2", run_dir=tmp_path)
    assert (tmp_path / JOURNAL).read_bytes() == before
    assert run_inline(bowls(), 5, "nsga2", run_dir=tmp_path, resume=True).evaluations == 10


@pytest.mark.parametrize(
    "other, named",
    [
        (islands.Problem(two_bowls, [(0, 1), (0, 2), (0, 1)], 2), "x2 had high = 1.0, and has 2.0"),
        (bowls(4), "were x1, x2, x3, and are x1, x2, x3, x4"),
        (islands.Problem(two_bowls, [(0, 1)] * 3, {"f1": "min", "f2": "max"}), "objectives differ"),
        (bowls(inequalities=1), "inequalities differ"),
    ],
)
def test_resuming_with_another_problem_is_refused(tmp_path, other, named):
    run_inline(bowls(), 10, "nsga2", run_dir=tmp_path)
    with pytest.raises(ValueError, match=named):
        run_inline(other, 20, "nsga2", run_dir=tmp_path, resume=True)
    assert islands.load(tmp_path).evaluations == 10


def test_a_second_writer_is_refused(tmp_path):
    def intrude(progress):
        with pytest.raises(RuntimeError, match="another run is writing"):
            run_inline(bowls(), 10, "nsga2", run_dir=tmp_path, resume=True)
        return True

    assert run_inline(bowls(), 10, "nsga2", run_dir=tmp_path, callback=intrude).evaluations == 1


def test_a_full_disk_stops_the_run_and_leaves_the_journal_readable(tmp_path):
    run_inline(bowls(), 20, "nsga2")  # so that no compiled code is cached under the limit
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with pytest.warns(RuntimeWarning, match="journal"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, limits[1]))
        try:
            result = run_inline(bowls(), 999, "nsga2", run_dir=tmp_path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    assert result.stop_reason == "journal"
    assert islands.load(tmp_path).evaluations == result.evaluations - 1 > 10
    assert run_inline(bowls(), 99, "nsga2", run_dir=tmp_path, resume=True).evaluations == 99


def test_a_newer_format_and_a_stray_file_are_refused(tmp_path):
    (tmp_path / JOURNAL).write_bytes(frame(codec.pack({"kind": "header", "format": 99})))
    with pytest.raises(ValueError, match="format 99.*upgrade"):
        islands.load(tmp_path)
    (tmp_path / JOURNAL).write_text("my notes")
    with pytest.raises(ValueError, match="not a journal"):
        run_inline(bowls(), 10, run_dir=tmp_path, resume=True)
    assert (tmp_path / JOURNAL).read_text() == "my notes"


def test_the_stored_run_of_format_1_opens_whole_and_resumes(tmp_path):
    shutil.copytree(FIXTURES / "format-1", tmp_path, dirs_exist_ok=True)
    result = islands.load(tmp_path)
    assert (result.evaluations, result.stop_reason, len(record_of(result).sessions)) == (
        40,
        "budget",
        2,
    )
    assert record_of(result).arrivals and result.failures
    for evaluation in result.history:
        design = dict(zip(["gauge", "ribs", "metal"], evaluation.x, strict=True))
        if design["ribs"] == 3:
            assert evaluation.cause == "RuntimeError: the mesh folded"
        else:
            assert [*evaluation.f, *evaluation.g] == pytest.approx(bracket(design))
    assert run_inline(bracket_problem(), 50, run_dir=tmp_path, resume=True).evaluations == 50


@pytest.mark.filterwarnings("ignore:The model changed")  # the fixture is older than its function
def test_the_stored_run_of_format_2_opens_whole_and_goes_on(tmp_path):
    shutil.copytree(FIXTURES / "format-2", tmp_path, dirs_exist_ok=True)
    result = islands.load(tmp_path)
    history, names = result.history, list(structured.VARIABLES)
    assert (result.evaluations, result.failures, result.stop_reason) == (33, 1, "open")
    assert history.status[30:].tolist() == ["ok", "pending", "error", "ok"]
    assert result.F[:, 0].max() <= 2.5 and np.isnan(history.F[:30]).any()
    for evaluation in (it for it in history if it.status == "ok"):
        design = {name: x for name, x in zip(names, evaluation.x, strict=True) if x is not None}
        found = dict(
            zip(["mass", "sag", "zinc - 0.8"], [*evaluation.f, *evaluation.g], strict=True)
        )
        assert structured.frame(design).items() <= (found | evaluation.outputs).items()
    islands.Optimizer(structured.frame_problem(None), run_dir=tmp_path).tell(31, (1, 1, -1))
    assert (
        run_inline(structured.frame_problem(), 40, run_dir=tmp_path, resume=True).evaluations == 40
    )
