"""One writer to a folder, wherever locks hold.

Lustre has none when it is mounted with noflock. With localflock, as on NFS with nolock, each node
has its own. To a second node that looks like a lock that is always granted.
"""

import errno
import json
import os
import shutil
import signal
import time

import pytest
from processes import CallLog, Family, is_alive, wait_until
from support import bowls, run_inline

import islands
from islands.record import lock
from islands.record.lock import LEASE


def no_lock(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.fixture(params=[no_lock, lambda *arguments: None], ids=["none", "node-local"])
def weak_locks(request, monkeypatch):
    monkeypatch.setattr("fcntl.flock", request.param)


@pytest.fixture
def without_watching(monkeypatch):
    """Waiting for a lease to fall silent would outlast the test."""
    for name in "SILENCE_SECONDS", "GLANCE_SECONDS", "STALE_SECONDS":
        monkeypatch.setattr(lock, name, 9999)


def run(folder, budget, **options):
    return run_inline(bowls(3), budget, "nsga2", run_dir=folder, resume=True, **options)


def lease_of_a_run(folder):
    texts = []
    run(folder, 10, callback=lambda progress: texts.append((folder / LEASE).read_text()))
    return json.loads(texts[0])


@pytest.mark.parametrize("left", ["by another node", "by an earlier release", "empty"])
def test_a_run_that_died_elsewhere_is_resumed(tmp_path, monkeypatch, weak_locks, left):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.2)
    texts = {
        "by another node": json.dumps(lease_of_a_run(tmp_path) | {"machine": "another-node"}),
        "by an earlier release": f"another-node {os.getpid()} token",
        "empty": "",
    }
    (tmp_path / LEASE).write_text(texts[left])
    assert run(tmp_path, 20).evaluations == 20
    assert not (tmp_path / LEASE).exists()


@pytest.mark.parametrize("node", ["this", "another"])
def test_a_live_run_is_seen_and_keeps_its_folder(tmp_path, monkeypatch, weak_locks, node):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 60)

    def intrude(progress):
        if node == "another":
            monkeypatch.setattr("socket.gethostname", lambda: "another-node")
        assert islands.load(tmp_path).stop_reason == "running"
        with pytest.raises(RuntimeError, match="another run is writing"):
            run(tmp_path, 20)
        return True

    assert run(tmp_path, 10, callback=intrude).stop_reason == "callback"


@pytest.mark.parametrize("rival", ["is still writing", "has finished"])
def test_a_writer_that_was_taken_for_dead_writes_no_more(tmp_path, rival):
    def take_over(progress):
        if progress.evaluations == 5:
            (tmp_path / LEASE).unlink()
            if rival == "is still writing":
                (tmp_path / LEASE).write_text("another-node")
            time.sleep(2 * lock.RENEWAL_SECONDS)

    with pytest.warns(RuntimeWarning, match="taken over"):
        assert run(tmp_path, 50, callback=take_over).stop_reason == "journal"
    if rival == "is still writing":
        assert (tmp_path / LEASE).read_text() == "another-node"
        (tmp_path / LEASE).unlink()
    assert islands.load(tmp_path).evaluations == 5


def test_a_run_goes_on_in_a_folder_that_is_renamed(tmp_path):
    def rename(progress):
        if progress.evaluations == 5:
            (tmp_path / "old").rename(tmp_path / "new")
            time.sleep(2 * lock.RENEWAL_SECONDS)

    assert run(tmp_path / "old", 20, callback=rename).stop_reason == "budget"
    assert islands.load(tmp_path / "new").evaluations == 20


def test_a_copy_of_a_live_runs_folder_is_free(tmp_path, without_watching):
    def resume_a_copy(progress):
        shutil.copytree(tmp_path / "run", tmp_path / "copy")
        assert islands.load(tmp_path / "copy").stop_reason == "killed"
        return run(tmp_path / "copy", 20).evaluations == 20

    assert run(tmp_path / "run", 10, callback=resume_a_copy).stop_reason == "callback"


def test_a_process_that_got_a_dead_writers_id_is_not_taken_for_it(tmp_path, without_watching):
    holder, lease = lease_of_a_run(tmp_path), tmp_path / LEASE
    lease.touch()
    lease.write_text(json.dumps(holder | {"birth": 0.0, "inode": lease.stat().st_ino}))
    assert run(tmp_path, 20).evaluations == 20


def test_a_writer_that_died_while_ending_a_lease_blocks_nobody_for_ever(tmp_path):
    (tmp_path / LEASE).touch()
    (tmp_path / f"{LEASE}.ending").mkdir()
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    assert run(tmp_path, 10).evaluations == 10


FORKING = """
    import os, time, islands
    from processes import CallLog
    from support import bowls, run_inline

    def function(x):
        if os.fork() == 0:
            CallLog("children").write(x)
        time.sleep(999)

    run_inline(bowls(3, function), 10, "nsga2", run_dir="run")
"""


def test_a_writer_holds_on_while_suspended_and_its_orphan_does_not(
    tmp_path, monkeypatch, without_watching
):
    children = CallLog(tmp_path / "children")
    with Family.of_script(tmp_path, FORKING) as driver:
        wait_until(children.read)
        driver.process.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="another run is"):
            patch.setattr("fcntl.flock", no_lock)
            run(tmp_path / "run", 10)
        driver.process.kill()
        driver.process.wait()
        assert is_alive(children.read()[0]["pid"])
        options = {"run_dir": tmp_path / "run", "resume": True, "accept_changes": True}
        assert run_inline(bowls(3), 10, "nsga2", **options).evaluations == 10
