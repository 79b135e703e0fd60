"""Real Rays on a machine that they take to be short of memory."""

import sys

from memory_gauge import Gauge
from processes import Family, namespaces

import islands

SCRIPT = """
import os, sys, threading, time, islands
from memory_gauge import TOTAL, Gauge
from processes import CallLog, is_alive, wait_until

gauge, log = Gauge(os.path.abspath("gauge")), CallLog(os.path.abspath("calls"))
seconds = float(sys.argv[1])

def function(x):
    log.write(x)
    if log.designs().count(tuple(x)) == 1:
        if x[0] == 0.75:
            held = b"1" * 400_000_000
            wait_until(lambda: len(log) == 2, 60)
            gauge.show(0.001)
            open("short", "w").close()
        wait_until(lambda: os.path.exists("short"), 60)
        time.sleep(seconds)
    return x[0], 1 - x[0]

def free_memory_once_both_are_dead():
    wait_until(lambda: len(log) >= 2 and not any(is_alive(it["pid"]) for it in log.read()[:2]))
    gauge.show(0.9)

threading.Thread(target=free_memory_once_both_are_dead, daemon=True).start()
problem = islands.Problem(function, [(0, 1)], 2)
options = dict(algorithms="nsga2", workers=2, resources={"memory": 0.4 * TOTAL}, progress=False)
islands.optimize(problem, 2, initial=[[0.75], [0.25]], run_dir="run", **options)
"""


def outcomes(folder, seconds, **variables):
    """Of a design that takes memory and one that takes none. Together they reserve 80% of it."""
    (folder / "script.py").write_text(SCRIPT)
    with namespaces(folder, "--mount") as inside:
        on_gauge = [*inside, f"--wd={folder}", *Gauge(folder / "gauge").mounted()]
        command = [*on_gauge, sys.executable, "script.py", seconds]
        with Family(command, folder, **variables) as driver:
            driver.finish()
    return sorted(islands.load(folder / "run").history, key=lambda row: -row.x[0])


def test_evaluations_may_reserve_and_use_nearly_all_of_the_memory(tmp_path):
    assert [row.status for row in outcomes(tmp_path, 2)] == ["ok", "ok"]


def test_where_rays_memory_killer_is_on_only_the_largest_process_is_blamed(tmp_path):
    large, small, again = outcomes(tmp_path, 60, RAY_memory_usage_threshold="0.95")
    assert large.status == "crashed" and "the largest" in large.cause
    assert small.status == "cancelled" and "memory that others may have used" in small.cause
    assert (again.x[0], again.status) == (0.25, "ok")
