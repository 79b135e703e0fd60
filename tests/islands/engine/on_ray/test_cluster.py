"""Real clusters of Ray nodes, in a network namespace that has nothing but loopback."""

import json
import sys
import textwrap
from contextlib import suppress
from pathlib import Path

import moocore
import psutil
import pytest
from processes import CallLog, Family, namespaces, ray_lets_in, wait_until

import islands

SCRIPTS = Path(__file__).parents[4] / "scripts"
PORT = 6379
SECURED = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a test's own"}

SIMULATOR = """
import os, time
from processes import CallLog
from support import two_bowls

def function(x):
    CallLog({log!r}).write(x, node=os.environ["NODE"])
    time.sleep(0.1)
    return two_bowls(x)
"""
DRIVER = """
    import shutil, sys, islands

    sys.path.insert(0, "only-here")
    import simulator
    shutil.rmtree("only-here")  # so no node can read the user's file

    problem = islands.Problem(simulator.function, [(0, 1)] * 3, 2)
    options = dict(algorithms="nsga2,moead+gsa", run_dir="run", progress=False)
    islands.optimize(problem, 700, address="{address}", **options)
"""


@pytest.fixture(scope="module")
def inside(tmp_path_factory):
    with namespaces(tmp_path_factory.mktemp("holder"), "--net") as words:
        yield words


def node(inside, folder, name, *arguments):
    # A temporary folder of its own, so that a node's files are lost with it.
    (scratch := folder / name).mkdir()
    command = [
        *inside,
        sys.executable,
        SCRIPTS / "ray_node.py",
        "--block",
        "--num-cpus=2",
        *arguments,
    ]
    quick = {"RAY_health_check_period_ms": "1000", "RAY_TMPDIR": "/tmp"}
    return Family(command, scratch, NODE=name, TMPDIR=str(scratch), **SECURED, **quick)


def test_a_run_outlives_a_node_that_hosts_an_island_and_uses_one_that_joins(inside, tmp_path):
    log, address = CallLog(tmp_path / "calls"), f"127.0.0.1:{PORT}"
    (tmp_path / "driver.py").write_text(textwrap.dedent(DRIVER.format(address=address)))
    (tmp_path / "only-here").mkdir()
    (tmp_path / "only-here/simulator.py").write_text(SIMULATOR.format(log=str(log.path)))

    def hosts_an_island(family):
        titles = (member.as_dict(["cmdline"])["cmdline"] for member in family.members())
        with suppress(psutil.NoSuchProcess):
            return any("IslandActor" in " ".join(title or ()) for title in titles)

    def calls_on(name):
        return sum(call["node"] == name for call in log.read())

    with node(inside, tmp_path, "head", "--head", f"--port={PORT}") as head:
        wait_until(lambda: "Ray runtime started" in head.output, 60)
        assert not ray_lets_in(address, tmp_path, inside)
        with node(inside, tmp_path, "doomed", f"--address={address}") as doomed:
            wait_until(lambda: "Ray runtime started" in doomed.output, 60)
            driver = Family([*inside, sys.executable, "driver.py"], tmp_path, **SECURED)
            wait_until(lambda: calls_on("doomed") > 40 or driver.process.poll() is not None)
            wait_until(lambda: hosts_an_island(doomed), 30)
        with driver, node(inside, tmp_path, "late", f"--address={address}"):
            driver.finish()

    result = islands.load(tmp_path / "run")
    assert calls_on("late") > 0
    assert result.stop_reason == "budget" and 696 <= result.evaluations and len(log) <= 700
    assert len(set(log.designs())) == len(log)
    assert set(result.history.status) <= {"ok", "lost"} and result.failures <= 2
    assert any("was rebuilt" in note for note in result.notes)
    # The front is sqrt(f1) + sqrt(f2) = sqrt(0.75), which leaves 5/6 of its box dominated.
    assert moocore.hypervolume(result.F, ref=0.75) > 0.97 * 0.75**2 * 5 / 6


# Its temporary folder is a file system that only it can see, as a login node's would be.
GUEST = """
    import json, os, sys, time, warnings, islands, psutil, ray
    from processes import CallLog

    def run(name, budget, seconds=0.0, deadly=(), **options):
        log = CallLog(os.path.abspath(name))

        def function(x):
            given = os.environ.get("CUDA_VISIBLE_DEVICES")
            log.write(x, given=given, bound=sys.__dict__.setdefault("device", given))
            time.sleep(999 if "timeout" in options and list(x) == [0.125, 0.5] else seconds)
            if list(x) in deadly:
                os._exit(1)
            return x[0], 1 - x[0] + x[1]

        problem = islands.Problem(function, [(0, 1)] * 2, 2)
        options |= {"algorithms": "nsga2", "initial": [[0.125, 0.5], [0.25, 0.5], [0.75, 0.5]]}
        with warnings.catch_warnings(record=True) as caught:
            result = islands.optimize(problem, budget, progress=False, **options)
        found[name] = {
            "calls": log.read(),
            "designs": result.history.X.tolist(),
            "status": result.history.status.tolist(),
            "notes": " ".join(result.notes),
            "warnings": " ".join(str(it.message) for it in caught),
        }

    def scale_down(progress):
        if psutil.pid_exists(idle := int(sys.argv[1])) and not found.get("ended"):
            found["ended"] = not os.kill(idle, 15)
        alive = sum(node["Alive"] for node in ray.nodes())
        found["turns"] = found.get("turns", 0) + (alive == 1)
        return found["turns"] > 16  # by when the run has seen it too

    found, deadly = {}, [[0.25, 0.5], [0.75, 0.5]]
    run("scaled down", 900, 0.3, workers=30, resources={"CPU": 1}, callback=scale_down)
    del os.environ["RAY_ADDRESS"]
    ray.init(sys.argv[2], log_to_driver=False)
    run("crashes", 12, deadly=deadly, address=sys.argv[2])
    run("devices", 12, 0.1, deadly=deadly, resources={"GPU": 1}, timeout=3)
    run("waits", 9, resources={"CPU": 1, "abacus": 2}, time_limit=10)
    json.dump(found, open("found", "w"))
"""


@pytest.fixture(scope="module")
def guest(inside, tmp_path_factory):
    """What one driver found on a cluster with two pretend GPUs, and with a node that leaves."""
    folder, address = tmp_path_factory.mktemp("guest"), f"127.0.0.1:{PORT + 1}"
    (folder / "guest.py").write_text(textwrap.dedent(GUEST))
    (hidden := folder / "hidden").mkdir()
    with node(inside, folder, "head", "--head", f"--port={PORT + 1}", "--num-gpus=2") as head:
        wait_until(lambda: "Ray runtime started" in head.output)
        with node(inside, folder, "idle", f"--address={address}", "--num-cpus=0") as idle:
            wait_until(lambda: "Ray runtime started" in idle.output)
            hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"']
            command = [
                *inside,
                *hide,
                hidden,
                sys.executable,
                "guest.py",
                idle.process.pid,
                address,
            ]
            variables = {"TMPDIR": str(hidden), "RAY_ADDRESS": address, **SECURED}
            with Family(command, folder, **variables) as driver:
                driver.finish()
    return json.loads((folder / "found").read_text())


def test_a_run_joins_the_cluster_that_the_environment_names(guest):
    assert "joined the cluster that RAY_ADDRESS names" in guest["scaled down"]["notes"]


def test_stopping_after_a_node_has_left_charges_no_task_that_was_only_waiting(guest):
    run = guest["scaled down"]
    assert 0 <= len(run["designs"]) - len(run["calls"]) <= 2  # those that were just beginning


@pytest.mark.parametrize("name", ["crashes", "devices"])
def test_a_crash_is_counted_once_where_the_node_cannot_see_the_drivers_files(guest, name):
    run = guest[name]
    assert sorted(call["x"] for call in run["calls"]) == sorted(run["designs"])
    crashed = [status == "crashed" for status in run["status"]]
    assert (
        crashed == [x in ([0.25, 0.5], [0.75, 0.5]) for x in run["designs"]] and sum(crashed) == 2
    )


def test_a_worker_keeps_its_gpu_while_others_crash_and_time_out(guest):
    calls = guest["devices"]["calls"]
    assert all(call["given"] == call["bound"] for call in calls)
    assert {call["given"] for call in calls} == {"0", "1"}
    assert guest["devices"]["status"].count("timeout") == 1
    assert len({call["pid"] for call in calls}) <= 2 + 3


def test_a_run_that_waits_for_a_resource_says_which(guest):
    run = guest["waits"]
    assert "the most on a node is 0 abacus" in run["warnings"] and "0 abacus" in run["notes"]
    assert not run["designs"]
