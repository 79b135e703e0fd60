"""Helpers for tests that run real processes. Calls are counted inside the objective."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil


class CallLog:
    """Appends a line for each event, from whichever process."""

    def __init__(self, path):
        self.path = Path(path)

    def write(self, x, **facts):
        line = {"x": list(x), "pid": os.getpid(), "time": time.time(), **facts}
        with self.path.open("a") as file:
            file.write(json.dumps(line) + "\n")

    def read(self):
        text = self.path.read_text() if self.path.exists() else ""
        return [json.loads(line) for line in text.split("\n")[:-1]]

    def __len__(self):
        return len(self.read())

    def designs(self):
        return [tuple(call["x"]) for call in self.read()]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def most_at_once(starts, ends):
    moments = np.concatenate([starts, ends])
    changes = np.concatenate([np.ones(len(starts)), -np.ones(len(ends))])
    return int(changes[np.argsort(moments)].cumsum().max())


class Family:
    """A process that a test starts, with all that descend from it, known by an inherited mark."""

    def __init__(self, command, folder, **environment):
        self._mark = secrets.token_hex(8)
        self._output = Path(folder, f"output-{self._mark}")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("RAY_")}
        # Ray's processes would overwrite their environment, and the mark, with their title.
        ours = {
            "TEST_FAMILY": self._mark,
            "SPT_NOENV": "1",
            "PYTHONPATH": str(Path(__file__).parent),
        }
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                env=inherited | ours | environment,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @classmethod
    def of_script(cls, folder, text, **environment):
        script = Path(folder, f"script_{secrets.token_hex(4)}.py")
        script.write_text(textwrap.dedent(text))
        return cls([sys.executable, script], folder, **environment)

    @property
    def output(self):
        return self._output.read_text()

    def members(self):
        everyone = psutil.process_iter(["environ"])
        return [p for p in everyone if (p.info["environ"] or {}).get("TEST_FAMILY") == self._mark]

    def finish(self, code=0, seconds=240):
        assert self.process.wait(seconds) == code, self.output
        return self.output

    def kill(self):
        for member in self.members():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()


def ray_lets_in(address, folder, inside=(), **variables):
    """Whether the head of a test's own Ray answers a client that has only these variables."""
    code = f"import ray._raylet as it; it.GcsClient(address={address!r}).get_all_node_info(60)"
    variables |= {"HOME": str(folder), "RAY_py_gcs_connect_timeout_s": "5"}
    with Family([*inside, sys.executable, "-c", code], folder, **variables) as client:
        is_in = client.process.wait(120) == 0
        assert is_in or "Authentication" in client.output, client.output
    return is_in


def need(has, what):
    """CI must have it. Elsewhere the test is skipped."""
    import pytest  # here, as workers import this module too

    if not has and not os.environ.get("CI"):
        pytest.skip(f"needs {what}")


@contextmanager
def namespaces(folder, *kinds):
    """The words that run a command in new namespaces. A network has nothing but loopback."""
    as_user = os.geteuid() != 0
    unshare = ["unshare", *kinds, *["--map-root-user"] * as_user]
    has_tools = shutil.which("unshare") and shutil.which("ip")
    need(has_tools and not subprocess.call([*unshare, "true"]), "namespaces and iproute2")
    start = "ip link set lo up; " * ("--net" in kinds) + "echo ready; sleep 9999"
    with Family([*unshare, "sh", "-c", start], folder) as holder:
        wait_until(lambda: "ready" in holder.output)
        user = ["--user", "--preserve-credentials"] * as_user
        yield ["nsenter", f"--target={holder.process.pid}", *kinds, *user]
