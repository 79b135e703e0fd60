"""Results that only the workers' files have."""

import numpy as np
import pytest
from support import bowls, run_inline, two_bowls

import islands
from islands.engine.messages import Batch, Evaluated, Started
from islands.engine.on_ray.spool import MOST_FILES, Spool
from islands.problem.definition import FOLDER
from islands.record.history import Failure
from islands.record.unheard import SPOOL

NEW = np.array([[0.1, 0.2, 0.3]])


def spool_of(run_dir, worker="inline-1"):
    (folder := run_dir / SPOOL / "session").mkdir(parents=True, exist_ok=True)
    return Spool(folder, worker, "node")


def perform(spool, task, X, values, oldest=0, failures=None, outputs=None):
    spool.begin(task, [Batch(X, [], "nsga2")], 0, oldest)
    spool.write(Started(0, X))
    if values is not None:
        spool.write(Evaluated(0, X, np.array(values), failures or {}, 1.0, task, outputs))
    spool.end()


def test_they_are_read_and_resumed_once_and_count_towards_the_budget(tmp_path):
    history = run_inline(bowls(3), 10, "nsga2", run_dir=tmp_path, workers=1).history
    spool = spool_of(tmp_path)
    perform(spool, 1, history.X[-1:], history.F[-1:])  # this one was heard
    perform(spool, 2, NEW, [[7.0, 8.0]], outputs=[{"mesh": "fine"}])
    perform(spool, 3, NEW / 2, [[np.nan] * 2], failures={0: Failure("error", "no licence")})
    perform(spool, 4, NEW / 3, None)  # and this one was under way
    read, calls = islands.load(tmp_path), []
    function = lambda x: calls.append(x) or two_bowls(x)  # noqa: E731
    options = {"run_dir": tmp_path, "resume": True, "accept_changes": True}
    resumed = run_inline(bowls(3, function), 15, "nsga2", **options)
    for result in read, resumed, islands.load(tmp_path):
        found, failed = result.history[10:12]
        assert (list(found.x), list(found.f), found.island) == ([0.1, 0.2, 0.3], [7, 8], "nsga2")
        assert result.history.outputs["mesh"][10] == "fine" and failed.cause == "no licence"
    assert (read.evaluations, len(calls), islands.load(tmp_path).evaluations) == (12, 3, 15)
    assert not (tmp_path / SPOOL).exists()


def test_another_draw_of_a_design_is_another_result(tmp_path):
    history = run_inline(bowls(3, noisy=True), 10, "nsga2", run_dir=tmp_path, workers=1).history
    perform(spool_of(tmp_path), 1, history.X[:1], history.F[:1] + 1)
    assert islands.load(tmp_path).evaluations == 11


def test_a_kept_folder_gets_its_id(tmp_path):
    run_inline(bowls(3), 10, "nsga2", run_dir=tmp_path)
    (tmp_path / "evaluations/.arriving/mine").mkdir(parents=True)
    perform(spool_of(tmp_path), 1, NEW, [[7.0, 8.0]], outputs=[{FOLDER: "mine"}])
    run_inline(bowls(3), 11, "nsga2", run_dir=tmp_path, resume=True)
    assert (tmp_path / "evaluations/10").is_dir()


def test_a_file_that_is_cut_anywhere_gives_a_whole_result_or_none(tmp_path):
    run_inline(bowls(3), 10, "nsga2", run_dir=tmp_path)
    perform(spool_of(tmp_path), 1, NEW, [[7.0, 8.0]])
    whole = (path := tmp_path / SPOOL / "session/1").read_bytes()
    for size in *range(0, len(whole), 7), len(whole):
        path.write_bytes(whole[:size])
        assert islands.load(tmp_path).evaluations == 10 + (size == len(whole))


@pytest.mark.parametrize(("oldest", "left"), [(0, MOST_FILES), (97, 3)])
def test_a_worker_keeps_only_the_files_that_may_be_needed(tmp_path, oldest, left):
    spool = spool_of(tmp_path)
    for task in range(100):
        perform(spool, task, NEW, [[7.0, 8.0]], min(oldest, task))
    assert {path.name for path in (tmp_path / SPOOL / "session").iterdir()} == {
        str(task) for task in range(100 - left, 100)
    }
