"""The private Ray, as a user's script meets it: each test is a driver in its own process."""

import ipaddress
import json
import os
import signal
import socket
import sys
from collections import Counter

import numpy as np
import psutil
import pytest
from processes import CallLog, Family, ray_lets_in, wait_until
from support import two_bowls

import islands
from islands.record.unheard import unheard
from islands.results.result import record_of

# No main guard, and a closure: as people write scripts.
SCRIPT = """
    import os, time, islands
    from processes import CallLog, wait_until
    from support import two_bowls

    def hold(progress):
        wait_until(lambda: progress.evaluations < 90 or not os.path.exists("hold"))

    def simulator(log):
        def function(x):
            time.sleep(float(os.environ["SECONDS_A_CALL"]))
            log.write(x)
            return two_bowls(x)
        return function

    problem = islands.Problem(simulator(CallLog("{log}")), [(0, 1)] * 3, 2)
    result = islands.optimize(problem, progress=False, run_dir="run", resume=True, {options})
    print(result.stop_reason, result.evaluations)
"""


def script(folder, seconds, options, log="calls", **environment):
    text = SCRIPT.format(options=options, log=folder / log)
    return Family.of_script(folder, text, SECONDS_A_CALL=str(seconds), **environment)


def test_the_private_ray_is_quiet_and_guarded_keeps_to_loopback_and_leaves_nothing(tmp_path):
    # Any request to the outside would come to this proxy instead.
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        local = "127.0.0.1,localhost"
        proxies = {"http_proxy": url, "https_proxy": url, "no_proxy": local}
        # A home that cannot be written to, a long TMPDIR, and a cluster that is not wanted.
        awkward = {"HOME": f"{os.devnull}/home", "TMPDIR": str(tmp_path), "RAY_ADDRESS": url}
        options = "budget=100, workers=2, address='local', algorithms='nsga2', callback=hold"
        (tmp_path / "hold").touch()
        with script(tmp_path, 0.1, options, **proxies, **awkward) as driver:
            wait_until(lambda: len(CallLog(tmp_path / "calls")) > 40)
            pids = {member.pid for member in driver.members()}
            sockets = [c for c in psutil.net_connections() if c.pid in pids]
            (head,) = [member for member in driver.members() if member.name() == "gcs_server"]
            (port,) = {c.laddr.port for c in head.net_connections() if not c.raddr}
            assert not ray_lets_in(f"127.0.0.1:{port}", tmp_path)
            (tmp_path / "hold").unlink()
            assert driver.finish() == "budget 100\n"
            wait_until(lambda: not driver.members(), 30)
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert sum(c.status == psutil.CONN_LISTEN for c in sockets) > 5
    for address in (ipaddress.ip_address(c.laddr.ip) for c in sockets):
        assert (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_a_killed_driver_loses_little_leaves_no_process_and_resumes_otherwise(tmp_path):
    before, after = CallLog(tmp_path / "calls"), CallLog(tmp_path / "later")
    with script(
        tmp_path, 0.2, "budget=999, workers=4, algorithms='sms-emoa+hnm,moead+gsa'"
    ) as driver:
        wait_until(lambda: len(before) > 90)
        assert islands.load(tmp_path / "run").stop_reason == "running"
        driver.process.kill()
        driver.process.wait()
        wait_until(lambda: not driver.members(), 60)
    kept = islands.load(tmp_path / "run")
    assert kept.stop_reason == "killed"
    assert len(before) - 8 <= kept.evaluations <= len(before)

    with script(tmp_path, 0, "budget=200, workers=2, algorithms='nsga2'", "later") as driver:
        assert driver.finish() == "budget 200\n"
    assert len(after) == 200 - kept.evaluations
    assert not set(after.designs()) & set(map(tuple, kept.history.X))
    assert (islands.load(tmp_path / "run").history.X[: kept.evaluations] == kept.history.X).all()


@pytest.mark.parametrize(
    "number, reason, code",
    [(signal.SIGINT, "interrupted", 130), (signal.SIGTERM, "terminated", 143)],
)
def test_a_signal_during_long_evaluations_keeps_all_and_says_how_to_resume(
    tmp_path, number, reason, code
):
    (tmp_path / "wing.py").write_text(
        "import pathlib, time, islands\n"
        "from processes import CallLog\n"
        f"log, stuck = CallLog({str(tmp_path / 'calls')!r}), CallLog({str(tmp_path / 'stuck')!r})\n"
        "def f(x):\n"
        "    if len(log) >= 10 and len(stuck) < 2:\n"
        "        stuck.write(x)\n"
        "        time.sleep(999)\n"
        "    log.write(x)\n"
        "    return x[0], 1 - x[0] + x[1]\n"
        "problem = islands.Problem(f, [(0, 1)] * 2, 2)\n"
    )
    command = [sys.executable, "-m", "islands"]
    run = ["run", "wing.py:problem", "--budget=40", "--workers=2", "--algorithms=nsga2"]
    with Family([*command, *run, "--run-dir=run"], tmp_path) as driver:
        wait_until(lambda: len(CallLog(tmp_path / "stuck")) == 2)
        # A terminal and a scheduler both signal the whole process group.
        os.killpg(driver.process.pid, number)
        assert "islands resume" in driver.finish(code, seconds=60)
        wait_until(lambda: not driver.members(), 60)
    result = islands.load(tmp_path / "run")
    assert result.stop_reason == reason and result.failures == 0
    assert (result.history.status == "ok").sum() == len(CallLog(tmp_path / "calls"))
    with Family([*command, "resume", "run", "--backend=inline"], tmp_path) as driver:
        driver.finish()
    assert len(CallLog(tmp_path / "calls")) == islands.load(tmp_path / "run").evaluations == 40


# Two evaluations end only once the driver has stopped listening.
STALLING = """
    import pathlib, time, islands
    from processes import CallLog, wait_until
    from support import bowls, two_bowls

    log, stalled = CallLog(pathlib.Path("calls").resolve()), pathlib.Path("stalled").resolve()
    late = [[0.125] * 3, [0.875] * 3]

    def function(x):
        if list(x) in late:
            wait_until(stalled.exists)
        log.write(x)
        return two_bowls(x)

    def stall(progress):
        if progress.evaluations >= 9:
            stalled.touch()
            time.sleep(999)

    options = dict(algorithms="nsga2", workers=3, run_dir="run", progress=False)
    islands.optimize(bowls(3, function), 40, initial=late, callback=stall, **options)
"""


def test_results_that_a_stalled_driver_never_heard_survive_its_death(tmp_path):
    log = CallLog(tmp_path / "calls")
    with Family.of_script(tmp_path, STALLING) as driver:
        wait_until((tmp_path / "stalled").exists)
        heard = record_of(islands.load(tmp_path / "run"))
        wait_until(lambda: len(unheard(tmp_path / "run", heard)) == 3)  # both, and a note
        driver.process.kill()
        wait_until(lambda: not driver.members(), 60)
    kept = islands.load(tmp_path / "run")
    assert sorted(map(tuple, kept.history.X)) == sorted(log.designs())
    assert "2 results that the driver had not" in kept.notes[-1]
    assert kept.history.F.tolist() == [list(two_bowls(x)) for x in kept.history.X]


THREADS = """
    import json, os, threading, time, islands
    from islands.basics.system.cpus import usable_cpus
    from islands.engine.on_ray import backend
    from processes import CallLog, most_at_once
    from support import bowls, two_bowls

    def timed(x):
        began = time.time()
        time.sleep(0.005)
        log.write(x, began=began)
        return two_bowls(x)

    def run(name, function, budget, **options):
        try:
            problem = bowls(3, function)
            options |= {"algorithms": "nsga2", "progress": False}
            result = islands.optimize(problem, budget, **options)
            found[name] = [result.stop_reason, result.evaluations, *result.notes]
        except ValueError as error:
            found[name] = str(error)

    def slow(x):
        time.sleep(0.2)
        return two_bowls(x)

    class SlowToLoad:
        def __init__(self):
            self.driver = os.getpid()

        def __setstate__(self, state):
            time.sleep(3 * (state["driver"] != os.getpid()))

        def __call__(self, x):
            return two_bowls(x)

    def until_the_second_is_going(progress):
        going[0].set()
        return going[1].is_set()

    def once_the_first_has_ended(progress):
        if not going[1].is_set():
            going[1].set()
            first.join()
            run("abacus", slow, 9, resources={"abacus": 1})
            run("elsewhere", slow, 9, address="127.0.0.1:9")
            backend.OVERDUE_SECONDS = 0
            run("slow to load", SlowToLoad(), 100)
            licences = {"workers": cpus, "resources": {"CPU": 0}}
            enough = lambda progress: progress.evaluations > 300 * cpus
            run("licences", timed, 10**6, callback=enough, **licences)

    cpus = usable_cpus()
    found, log, going = {}, CallLog("calls"), [threading.Event(), threading.Event()]
    options = {"workers": 1, "callback": until_the_second_is_going}
    first = threading.Thread(target=run, args=("first", slow, 999), kwargs=options)
    first.start()
    going[0].wait()
    run("second", slow, 6, workers=1, callback=once_the_first_has_ended)
    calls = log.read()
    at_once = most_at_once([call["began"] for call in calls], [call["time"] for call in calls])
    json.dump(found | {"spare": cpus - at_once}, open("found", "w"))
"""


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """What several runs found that shared one private Ray."""
    folder = tmp_path_factory.mktemp("threads")
    with Family.of_script(folder, THREADS) as driver:
        driver.finish()
        wait_until(lambda: not driver.members(), 60)
    return json.loads((folder / "found").read_text())


def test_a_run_goes_on_when_the_thread_that_started_ray_has_ended(shared):
    assert shared["first"][0] == "callback" and shared["second"][:2] == ["budget", 6]


def test_workers_that_are_slow_to_start_are_not_taken_for_other_peoples_work(shared):
    reason, _, *notes = shared["slow to load"]
    assert reason == "budget" and not [note for note in notes if "waits" in note]


def test_resources_that_the_machine_lacks_are_refused(shared):
    assert "an evaluation needs {'abacus': 1.0}" in shared["abacus"]


def test_an_address_is_refused_where_the_process_has_another_ray(shared):
    assert "already works with the Ray at 127.0.0.1" in shared["elsewhere"]


def test_no_more_than_the_workers_run_at_once_although_they_need_no_cpu(shared):
    assert "sent in batches" in shared["licences"][2] and shared["spare"] >= 0


WITH_LEVELS = """
    import pathlib, sys, time, islands
    from processes import CallLog
    from support import two_bowls

    log = CallLog(pathlib.Path("calls").resolve())

    def function(x, cost):
        time.sleep(0.2 * cost)
        log.write(x, cost=cost)
        return [it + 1 - cost for it in two_bowls(x)]

    fidelity = islands.Fidelity("cost", [0.125, 1], [0.125, 1])
    problem = islands.Problem(function, [(0, 1)] * 3, 2, fidelity=fidelity)
    islands.optimize(problem, 16, workers=2, run_dir="run", resume=True, algorithms="nsga2")
"""


def test_a_run_with_levels_is_killed_and_resumed_and_pays_for_none_twice(tmp_path):
    log = CallLog(tmp_path / "calls")
    with Family.of_script(tmp_path, WITH_LEVELS) as driver:
        wait_until(lambda: sum(call["cost"] == 1 for call in log.read()) > 4)
        driver.process.kill()
        wait_until(lambda: not driver.members(), 60)
    kept = islands.load(tmp_path / "run").history
    with Family.of_script(tmp_path, WITH_LEVELS) as driver:
        driver.finish()
    result = islands.load(tmp_path / "run")
    calls = Counter((tuple(call["x"]), call["cost"]) for call in log.read())
    assert {calls[tuple(it.x), it.fidelity] for it in kept} == {1}
    recorded = {(tuple(it.x), it.fidelity) for it in result.history}
    assert len(recorded) == result.evaluations >= calls.total() - 2 and recorded <= calls.keys()
    assert 15 < result.cost <= 16 and not [note for note in result.notes if "died" in note]
    assert result.F == pytest.approx(np.array([two_bowls(x) for x in result.X]))
