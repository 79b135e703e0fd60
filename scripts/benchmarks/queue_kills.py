"""Kills a study's driver again and again under Slurm, and holds the run to ngspice's own log.

One running job is also cancelled by hand, and one requeued. Run it in a folder that the nodes
share, or under private_slurm.sh. It exits with 1 unless every count is as it should be.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import islands

STUDY = """
[variables]
R = {{ type = "integer", low = 500, high = 68000 }}
C = {{ type = "integer", low = 1, high = 1000 }}

[objectives]
passband = "max"
stopband = "min"

[program]
command = ["ngspice", "-b", "filter.cir"]

[templates]
"filter.cir" = '''A low-pass filter
Vin in 0 dc 0 ac 1
R1 in out {{{{R}}}}
C1 out 0 {{{{C}}}}n
.control
echo begun {{{{R}}}} {{{{C}}}} $SLURM_JOB_ID >> ../../../solver.log
shell sleep {seconds}
ac dec 20 100 100k
meas ac passband find vdb(out) at=1k
meas ac stopband find vdb(out) at=10k
echo finished {{{{R}}}} {{{{C}}}} $SLURM_JOB_ID >> ../../../solver.log
quit
.endc
.end
'''

[outputs]
passband = {{ pattern = '^passband\\s*=' }}
stopband = {{ pattern = '^stopband\\s*=' }}

[queue]
system = "slurm"
options = ["--time=10", "--requeue"]
poll = 0.5
"""
AIMING_SECONDS = 10.0  # for a driver to submit something


def slurm(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


class Trial:
    def __init__(self, folder, options):
        self.folder, self.options = folder, options
        self.jobs = set()  # all that Slurm has had of this run
        self.by_hand = {}  # by action, the job
        self.is_held_back = False  # Slurm delays a requeued job for two minutes
        (folder / "study.toml").write_text(STUDY.format(seconds=options.seconds))

    def logged(self, event):
        """Designs, each with its job."""
        path = self.folder / "solver.log"
        lines = [it.split() for it in path.read_text().split("\n")[:-1]] if path.exists() else []
        return [((int(R), int(C)), job) for what, R, C, job in lines if what == event]

    def start(self):
        flags = [f"--budget={self.options.budget}", "--workers=4", "--run-dir=run", "--resume"]
        flags += [f"--algorithms={self.options.algorithms}", "--no-progress"]
        command = [sys.executable, "-m", "islands", "run", "study.toml", *flags]
        with (self.folder / "driver.log").open("a") as log:
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def watch(self, driver, is_over):
        """Meanwhile, cancel one job and requeue another, each as soon as its solver has begun."""
        begun, looked = len(self.logged("begun")), 0.0
        while driver.poll() is None and not is_over():
            time.sleep(0.003)
            if len(self.by_hand) < 2 and len(now := self.logged("begun")) > begun:
                begun, job = len(now), now[-1][1]
                action = ("scontrol", "requeue") if self.by_hand else ("scancel",)
                self.by_hand[action[-1]], self.is_held_back = job, bool(self.by_hand)
                slurm(*action, job)
            if time.monotonic() > looked + 1:
                looked = time.monotonic()
                self.look()

    def look(self):
        for line in slurm("squeue", "--me", "-h", "--states=all", "-o", "%i %t %Z").splitlines():
            job, state, place = line.split(None, 2)
            if place.startswith(str(self.folder)):
                self.jobs.add(job)
            if self.is_held_back and (job, state) == (self.by_hand["requeue"], "PD"):
                # Slurm kills a job that starts again within the second of its requeuing.
                slurm("scontrol", "update", f"jobid={job}", "starttime=now+2")
                self.is_held_back = False

    def kill_once(self, rng):
        """At any moment, or while it submits. Half the time its children die with it."""

        def attempts():
            return set(self.folder.glob("run/journal.jobs/*/attempt"))

        earlier, driver = attempts(), self.start()
        is_aimed = rng.random() < 0.5
        end = time.monotonic() + (AIMING_SECONDS if is_aimed else rng.uniform(0, self.options.life))
        self.watch(driver, lambda: time.monotonic() > end or (is_aimed and attempts() - earlier))
        time.sleep(rng.uniform(0, 0.02))
        if driver.poll() is not None:
            return False
        children = psutil.Process(driver.pid).children(recursive=True) * (rng.random() < 0.5)
        driver.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        driver.wait()
        return True

    def counts(self, kills):
        """Each as found, and as it should be."""
        self.look()
        result, budget = islands.load(self.folder / "run"), self.options.budget
        finished = Counter(design for design, _ in self.logged("finished"))
        recorded = Counter(tuple(map(int, x)) for x in result.history.X)
        return {
            "drivers killed": (kills, self.options.kills),
            "jobs cancelled or requeued by hand": (len(self.by_hand), 2),
            "evaluations": (result.evaluations, budget),
            "failures": (result.failures, 0),
            "jobs submitted": (len(self.jobs), budget + 1),
            "runs that the solver began": (len(self.logged("begun")), budget + 2),
            "runs that it finished": (finished.total(), budget),
            "designs that it finished twice": (finished.total() - len(finished), 0),
            "designs in only one of its log and the history": (
                (finished - recorded).total() + (recorded - finished).total(),
                0,
            ),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--budget", type=int, default=80)
    parser.add_argument("--seconds", type=float, default=3, help="that a solver's run takes")
    parser.add_argument("--life", type=float, default=5, help="of a driver, in seconds at most")
    parser.add_argument("--algorithms", default="default")
    parser.add_argument("--seed", type=int, help="for the moments. Default: a new one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="queue-kills-", dir=Path.cwd()) as folder:
        trial, rng = Trial(Path(folder), options), random.Random(options.seed)
        kills = sum(trial.kill_once(rng) for _ in range(options.kills))
        trial.watch(driver := trial.start(), lambda: False)
        counts = trial.counts(kills) | {"the last driver's exit code": (driver.returncode, 0)}
        print((trial.folder / "driver.log").read_text(), file=sys.stderr)
    for label, (found, right) in counts.items():
        print(f"{found:5} {label}" + f"   WRONG, should be {right}" * (found != right))
    return any(found != right for found, right in counts.values())


if __name__ == "__main__":
    sys.exit(main())
