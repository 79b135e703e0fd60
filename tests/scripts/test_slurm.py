"""scripts/slurm.sh on a real Slurm, whose two unequal nodes are network namespaces."""

import os
import shutil
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from mpi_launch import HAS_MPI
from processes import CallLog, Family, namespaces, need, wait_until

import islands
from islands.results.result import record_of

SCRIPTS = Path(__file__).parents[2] / "scripts"
NODES = {"small": "10.9.0.1", "large": "10.9.0.2"}
SETTINGS = """
ClusterName=test
SlurmctldHost=small
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
MpiDefault=none
KillWait=5
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
NodeName=small CPUs=1 RealMemory=3000 Features=lasting
NodeName=large CPUs=3 RealMemory=5000 Features=doomed
PartitionName=all Nodes=ALL Default=YES
"""
WING = """
import os, socket, time, islands, ray
from mpi_launch import launch
from processes import CallLog

def function(x):
    node, start = socket.gethostname(), int(os.environ.get("SLURM_RESTART_COUNT", 0))
    cpus = sorted(node["Resources"]["CPU"] for node in ray.nodes() if node["Alive"])
    CallLog({log!r}).write(x, node=node, cpus=cpus, start=start)
    try:
        os.mkdir("first-on-" + node)
    except FileExistsError:
        time.sleep(0.2)
    else:
        CallLog("mpi").write(x, node=node, ranks=launch(2) + launch())
    return x[0], 1 - x[0] + x[1]

problem = islands.Problem(function, [(0, 1)] * 2, 2)
"""


@pytest.fixture
def slurm(tmp_path):
    """Starts one of Slurm's commands on the first node."""
    need(os.geteuid() == 0 and shutil.which("slurmctld"), "Slurm, and root to run it")
    (tmp_path / "slurm.conf").write_text(SETTINGS.format(folder=tmp_path))
    hosts = ["127.0.0.1 localhost", *(f"{number} {name}" for name, number in NODES.items())]
    (tmp_path / "hosts").write_text("\n".join(hosts) + "\n")
    variables = {
        "SLURM_CONF": str(tmp_path / "slurm.conf"),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "ISLANDS_SCRIPTS": str(SCRIPTS),
        "TMPDIR": str(tmp_path),  # long, as a scheduler's often is
        "RAY_health_check_period_ms": "1000",
    }

    def on(name, *command):
        with Family([*enter[name], *command], tmp_path, **variables) as family:
            return family.finish()

    with ExitStack() as stack:
        enter = {
            name: [
                *stack.enter_context(namespaces(tmp_path, "--net", "--uts", "--mount")),
                f"--wd={tmp_path}",
            ]
            for name in NODES
        }
        large = enter["large"][1].removeprefix("--target=")
        on("small", *f"ip link add wire type veth peer name wire netns {large}".split())
        for name, number in NODES.items():
            wiring = f"ip address add {number}/24 dev wire && ip link set wire up"
            on(name, "sh", "-c", f"hostname {name} && mount --bind hosts /etc/hosts && {wiring}")
        families = []

        def start(name, *command):
            family = Family([*enter[name], *command], tmp_path, **variables)
            families.append(stack.enter_context(family))
            return family

        for name, daemon in ("small", "slurmctld"), ("small", "slurmd"), ("large", "slurmd"):
            (tmp_path / name).mkdir(exist_ok=True)
            start(name, daemon, "-D")
        wait_until(lambda: on("small", "sinfo", "-hN", "--format=%t").split()[-2:] == ["idle"] * 2)

        def submit(*command):
            return start("small", *command)

        def cut_power(name):
            """Nothing on the node gets to say goodbye."""
            network = on(name, "readlink", "/proc/self/ns/net").strip()
            members = [member for family in families for member in family.members()]
            for end in psutil.Process.suspend, psutil.Process.kill:
                for member in members:
                    with suppress(psutil.Error, OSError):
                        if os.readlink(f"/proc/{member.pid}/ns/net") == network:
                            end(member)

        submit.cut_power = cut_power
        yield submit


def test_a_job_runs_mpi_on_unequal_nodes_and_outlasts_a_requeue_and_a_lost_node(slurm, tmp_path):
    need(HAS_MPI, "Open MPI and two cores")
    log, folder = CallLog(tmp_path / "calls"), tmp_path / "islands-runs/job-1"
    (tmp_path / "wing.py").write_text(WING.format(log=str(log.path)))
    run = ["run", "wing.py:problem", "--budget=2000", "--algorithms=nsga2"]
    # The script, and so the head, goes to the node that Slurm lists last.
    options = ["--nodes=2", "--constraint=lasting|doomed", "--batch=lasting", "--output=job"]
    job = slurm("sbatch", "--wait", *options, SCRIPTS / "slurm.sh", *run)

    def calls_of(start):
        assert job.process.poll() is None, job.output + (tmp_path / "job").read_text()
        return [call for call in log.read() if call["start"] == start]

    def has_used_both(start):
        workers = {(call["node"], call["pid"]) for call in calls_of(start)}
        return Counter(node for node, _ in workers) >= Counter(small=1, large=3)

    wait_until(lambda: has_used_both(0) and len(CallLog(tmp_path / "mpi")) == 2, 200)
    assert "TRES=cpu=4,mem=8000M" in slurm("scontrol", "show", "job", "1").finish()
    assert log.read()[-1]["cpus"] == [1, 3]
    for call in CallLog(tmp_path / "mpi").read():
        found = [(rank["node"], rank["ranks"]) for rank in call["ranks"]]
        assert found == [(call["node"], ranks) for ranks in (2, 2, 1)]

    slurm("scontrol", "requeue", "1").finish()
    wait_until(lambda: "PENDING" in slurm("squeue", "--format=%T").finish())
    before = islands.load(folder)
    assert before.failures == 0
    slurm("scontrol", "update", "jobid=1", "starttime=now").finish()
    wait_until(lambda: has_used_both(1), 200)

    slurm.cut_power("large")
    slurm("scontrol", "update", "nodename=large", "state=down", "reason=test").finish()
    wait_until(lambda: sum(call["cpus"] == [1] for call in calls_of(1)) > 10)

    slurm("scancel", "--batch", "--signal=TERM", "1").finish()  # as before its time limit
    job.finish(143)
    wait_until(lambda: not job.members(), 60)
    result = islands.load(folder)
    assert result.stop_reason == "terminated" and list(folder.parent.iterdir()) == [folder]
    assert result.history.X[: len(before.history)].tolist() == before.history.X.tolist()
    assert set(result.history.status) <= {"ok", "cancelled", "lost"} and result.failures <= 3
    # A requeue ends Ray under the driver, so the calls that it cut off may leave no row.
    cut_off = {call["pid"]: tuple(call["x"]) for call in log.read() if call["start"] == 0}
    assert set(log.designs()) - set(map(tuple, result.history.X)) <= set(cut_off.values())
    assert [session.options["address"] for session in record_of(result).sessions] == [None] * 2
