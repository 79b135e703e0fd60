"""Stand-ins for the commands of PBS and LSF, as their manuals have them, and of a plain queue.

    python stand_in_queue.py STATE COMMAND ARGUMENT...

Jobs are real processes. In the folder STATE, a file `down` fails every command, a file `held` keeps
jobs waiting, and a file `fatal` has a process id to kill after the next job is taken.
"""

import getopt
import getpass
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

STATE = Path(sys.argv[1]) if __name__ == "__main__" else Path()
_WAITING = 'while [ -e "$0/held" ]; do sleep 0.05; done; exec "$1" "$2"'


def take(script, shell, name, log, options):
    """Like any queue, it runs a copy of the script, elsewhere and without our environment."""
    number = 100 + len(list(STATE.glob("*.job")))
    (spooled := STATE / f"{number}.sh").write_bytes(script)
    with open(log, "ab") as output:
        process = subprocess.Popen(
            ["sh", "-c", _WAITING, STATE, shell, spooled],
            cwd="/",
            env={"PATH": os.defpath, "STAND_IN": str(STATE)},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    job = {"number": number, "name": name, "pid": process.pid, "options": options}
    (draft := STATE / "draft").write_text(json.dumps(job))
    draft.replace(STATE / f"{number}.job")
    if (STATE / "fatal").exists():
        victim = int((STATE / "fatal").read_text())
        (STATE / "fatal").unlink()
        assert victim > 1
        os.kill(victim, signal.SIGKILL)
        time.sleep(0.2)
    return number


def jobs(state=None):
    return [json.loads(path.read_text()) for path in sorted((state or STATE).glob("*.job"))]


def lives(job, state=None):
    try:
        variables = Path(f"/proc/{job['pid']}/environ").read_bytes()
    except OSError:
        return False
    return os.fsencode(f"STAND_IN={state or STATE}\0") in variables


def end(number):
    for job in filter(lives, jobs()):
        if str(job["number"]) == number:
            (STATE / f"{number}.cancelled").touch()
            os.killpg(job["pid"], signal.SIGTERM)
            return True
    return False


def qsub(arguments):
    options, (script,) = getopt.getopt(arguments, "A:e:j:l:N:o:q:r:S:W:")
    given = dict(options)
    if not re.fullmatch(r"[A-Za-z]\S{0,14}", given["-N"]):
        sys.exit("qsub: illegal -N value")
    if given.get("-q", "work") != "work":
        sys.exit("qsub: Unknown queue")
    shell = given.get("-S", "/bin/csh")  # the login shell, whatever the script's first line says
    print(f"{take(Path(script).read_bytes(), shell, given['-N'], given['-o'], options)}.head.node")


def qselect(arguments):
    given = dict(getopt.getopt(arguments, "N:s:u:")[0])
    for job in filter(lives, jobs()) if given["-u"] == getpass.getuser() else ():
        if given.get("-N", job["name"]) == job["name"]:
            print(f"{job['number']}.head.node")


def qdel(arguments):
    if not end(arguments[0].removesuffix(".head.node")):
        sys.exit(f"qdel: Unknown Job Id {arguments[0]}")


def bsub(arguments):
    options, command = getopt.getopt(arguments, "e:J:n:o:q:R:W:")
    given, script = dict(options), sys.stdin.buffer.read()
    assert not command
    shell = script.split(b"\n")[0][2:].decode() if script.startswith(b"#!") else "/bin/sh"
    number = take(script, shell, given["-J"], given["-o"], options)
    print(f"Job <{number}> is submitted to default queue <normal>.")


def bjobs(arguments):
    has_header = "-noheader" not in arguments
    given = dict(getopt.getopt([it for it in arguments if it != "-noheader"], "o:u:")[0])
    if not (found := [*filter(lives, jobs())]) or given["-u"] != getpass.getuser():
        print("No unfinished job found", file=sys.stderr)
        sys.exit(255)
    state = "PEND" if (STATE / "held").exists() else "RUN"
    print(given["-o"].upper() + "\n" if has_header else "", end="")
    for job in found:
        fields = {"jobid": job["number"], "stat": state, "job_name": job["name"]}
        print(*(fields[name] for name in given["-o"].split()))


def bkill(arguments):
    if not end(arguments[0]):
        print(f"Job <{arguments[0]}>: Job has already finished", file=sys.stderr)
        sys.exit(255)
    print(f"Job <{arguments[0]}> is being terminated")


def submit(arguments):
    print("Submitted job", take(Path(arguments[0]).read_bytes(), "bash", "", os.devnull, []))


def status(arguments):
    print(*(job["number"] for job in jobs() if lives(job)))


def cancel(arguments):
    sys.exit(not end(arguments[0]))


COMMANDS = {
    it.__name__: it for it in (qsub, qselect, qdel, bsub, bjobs, bkill, submit, status, cancel)
}

if __name__ == "__main__":
    if (STATE / "down").exists():
        sys.exit("cannot connect to the server")
    COMMANDS[sys.argv[2]](sys.argv[3:])
