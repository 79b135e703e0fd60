"""The share of a core that the driver takes, with its commands, while 1,000 jobs are in Slurm.

Under private_slurm.sh four run at a time, so a result comes about as often as from 1,000 jobs of
four hours. The run begins with results, so that models choose its designs. It counts CPU time.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from islands.record import journal

STUDY = """
[variables]
{variables}
[objectives]
a = "min"
b = "min"
[program]
command = [["sleep", "60"], ["awk", "-f", "bowls.awk", "--", "{{{{values}}}}"]]
[templates]
"bowls.awk" = '''BEGIN {{
    for (i = 1; i < ARGC; i++) {{ a += (ARGV[i] - 0.25) ^ 2; b += (ARGV[i] - 0.75) ^ 2 }}
    print a, b
}}
'''
[queue]
{queue}
poll = {poll}
"""
BY_NAME = 'system = "slurm"'
BY_ID = """
submit = ["sbatch", "--output=/dev/null", "{{script}}"]
status = ["squeue", "--me", "--noheader", "--format=%i"]
cancel = ["scancel", "{{job}}"]
"""
NAMES, KNOWN = [f"x{place}" for place in range(10)], 500


def prepare(folder, options):
    variables = "\n".join(f"{name} = [0, 1]" for name in NAMES)
    queue = BY_ID if options.by_id else BY_NAME
    study = STUDY.format(variables=variables, queue=queue, poll=options.poll)
    (folder / "study.toml").write_text(study)
    X = np.random.default_rng(0).random((KNOWN, len(NAMES)))
    table = np.column_stack([X, *(((X - centre) ** 2).sum(axis=1) for centre in (0.25, 0.75))])
    np.savetxt(
        folder / "known.csv", table, "%.12f", ",", header=",".join([*NAMES, "a,b"]), comments=""
    )


def submitted(run_dir):
    if not (run_dir / journal.JOURNAL).exists() or not (run_dir / "journal.jobs").exists():
        return 0
    return sum(bool(job.id) for job in journal.read(run_dir).jobs.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--poll", type=float, default=30)
    parser.add_argument("--seconds", type=float, default=180, help="to measure for")
    parser.add_argument("--by-id", action="store_true", help="by three commands, as any system")
    options = parser.parse_args()
    islands = [sys.executable, "-m", "islands"]
    with tempfile.TemporaryDirectory(prefix="queue-load-", dir=Path.cwd()) as name:
        prepare(folder := Path(name), options)
        flags = [f"--workers={options.jobs}", "--budget=20000", "--initial=known.csv"]
        run = [*islands, "run", "study.toml", "--run-dir=run", *flags]
        driver = psutil.Popen(run, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

        def used():
            return sum(driver.cpu_times()[:4])  # its own, and its children's

        try:
            while driver.poll() is None and submitted(folder / "run") < options.jobs:
                time.sleep(2)
            filling, earlier = used(), journal.read(folder / "run").evaluations
            time.sleep(options.seconds)
            share, record = (used() - filling) / options.seconds, journal.read(folder / "run")
        finally:
            subprocess.run(
                [*islands, "stop", folder / "run", "--cancel"], stdout=subprocess.DEVNULL
            )
            driver.wait()
    print(f"Starting and filling the queue took {filling:.1f} s of CPU time.")
    results = f"{record.evaluations - earlier} results, {record.failures} failed"
    print(f"With {len(record.jobs):,} jobs: {share:.2%} of a core ({results}).")


if __name__ == "__main__":
    main()
