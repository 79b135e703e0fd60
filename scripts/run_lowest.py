"""Run a few tests on the lowest version of each dependency that pyproject.toml admits."""

import os
import re
import subprocess
import sys
import tomllib

from environment import ROOT, install, python_in

FOLDER = ROOT / ".venv-lowest"
TESTS = [
    "tests/test_dependencies.py",
    "tests/islands/engine/on_ray/test_session.py",
    "-k",
    "dependency or keeps_to_loopback",
]


def lowest_versions():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in wanted]


install(FOLDER, ".", *lowest_versions(), "pytest", "pytest-timeout")
# Another Numba would overwrite the machine code that the usual environment has cached.
variables = os.environ | {"NUMBA_CACHE_DIR": str(FOLDER / "compiled"), "OMP_NUM_THREADS": "1"}
variables["NUMBA_OPT"] = "0"  # these few runs would never repay optimizing
command = [python_in(FOLDER), "-m", "pytest", "-q", *(sys.argv[1:] or TESTS)]
sys.exit(subprocess.call(command, cwd=ROOT, env=variables))
