"""Make the project's own virtual environment on first use. Needs nothing but Python."""

import hashlib
import os
import runpy
import subprocess
import sys
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
ON_WINDOWS = sys.platform == "win32"


def python_in(folder):
    return folder / ("Scripts/python.exe" if ON_WINDOWS else "bin/python")


def prepare(*extras):
    """Install the project with these extras, unless that was done since pyproject.toml changed."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs on whatever Python the user has)
        sys.exit(f"islands needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    stamps = [FOLDER / f"installed-{recipe}-{part}" for part in ("project", *extras)]
    if all(map(Path.exists, stamps)):
        return
    with _turn():
        if not all(map(Path.exists, stamps)):
            print(f"Installing into {FOLDER}. This takes a minute or two, once.", flush=True)
            install(FOLDER, f".[{','.join(extras)}]" if extras else ".")
            for stamp in stamps:
                stamp.touch()


def _turn():
    """Two installers in one environment would remove each other's files."""
    # By its path, as importing the package needs what is about to be installed.
    try_lock = runpy.run_path(str(ROOT / "islands/basics/system/locks.py"))["try_lock"]
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / "installing"
    if not (held := try_lock(path)):
        print(f"Waiting for another process that is installing into {FOLDER}.", flush=True)
    while not held:
        time.sleep(0.2)
        held = try_lock(path)
    return held


def install(folder, project, *requirements):
    """With pip, or with the uv that ISLANDS_UV names, which takes a fifth of the time."""
    python, uv = python_in(folder), os.environ.get("ISLANDS_UV")
    if not (python.exists() if uv else any(python.parent.glob("pip*"))):
        venv.create(folder, with_pip=not uv, symlinks=not ON_WINDOWS)
    pip = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
    if subprocess.call([*pip, "--quiet", "--editable", project, *requirements], cwd=ROOT):
        sys.exit("The project could not be installed: see the message above")


def run_module(*arguments):
    """Become the environment's Python, so that Ctrl-C and the exit code are the module's own."""
    command = [str(python_in(FOLDER)), "-m", *arguments]
    if ON_WINDOWS:  # where one process cannot become another
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    prepare(*sys.argv[1:])
