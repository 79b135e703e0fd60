"""Running `mpi_rank.py` under a real Open MPI."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

HAS_MPI = bool(shutil.which("mpirun.openmpi")) and (os.cpu_count() or 1) > 1
SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_plm_rsh_agent": "false",  # it insists on a remote shell that it will not use
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",  # shared memory, and no network
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def launch(ranks=None):
    """What each rank printed. Without a number of ranks, the program is started by itself."""
    launcher = ["mpirun.openmpi", "-np", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, "-S", Path(__file__).with_name("mpi_rank.py")]
    done = subprocess.run(command, env=os.environ | SETTINGS, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]
