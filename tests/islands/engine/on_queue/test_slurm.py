"""A short form of the benchmark that kills drivers, on a real Slurm and with a real solver."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from processes import Family, need

BENCHMARKS = Path(__file__).parents[4] / "scripts/benchmarks"


@pytest.mark.slow
def test_killed_drivers_a_cancelled_job_and_a_requeued_one_run_no_design_twice(tmp_path):
    has_both = shutil.which("slurmctld") and shutil.which("ngspice")
    need(os.geteuid() == 0 and has_both, "ngspice, Slurm, and root to run it")
    command = [BENCHMARKS / "private_slurm.sh", sys.executable, BENCHMARKS / "queue_kills.py"]
    (folder := tmp_path / "it's 100%j $x").mkdir()
    short = ["--kills=2", "--life=3", "--budget=5", "--algorithms=nsga2"]
    with Family([*command, *short], folder) as trial:
        assert "0 designs that it finished twice" in trial.finish()
