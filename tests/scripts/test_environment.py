"""The first use of the scripts, with a real pip and a project that needs no download."""

import shutil
import sys
from pathlib import Path

from processes import Family, wait_until

ROOT = Path(__file__).parents[2]
PROJECT = """
[build-system]
requires = []
build-backend = "builder"
backend-path = ["."]
"""
BUILDER = """
import os, time, zipfile

def build_editable(folder, config_settings=None, metadata_directory=None):
    with open("builds", "a") as file:
        file.write("x")
    while not os.path.exists("go"):
        time.sleep(0.05)
    name, about = "tiny-1-py3-none-any.whl", "tiny-1.dist-info/"
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        wheel.writestr("islands.py", "print('the example ran')")
        wheel.writestr(about + "METADATA", "Metadata-Version: 2.1\\nName: tiny\\nVersion: 1")
        wheel.writestr(about + "WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr(about + "RECORD", "")
    return name
"""


def test_first_runs_of_the_example_at_once_install_once_and_all_work(tmp_path):
    for path in (
        "scripts/environment.py",
        "scripts/run_example.py",
        "islands/basics/system/locks.py",
    ):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
    (tmp_path / "pyproject.toml").write_text(PROJECT)
    (tmp_path / "builder.py").write_text(BUILDER)
    builds = tmp_path / "builds"

    def example():
        command = [sys.executable, "scripts/run_example.py"]
        return Family(command, tmp_path, ISLANDS_UV="", PIP_NO_INDEX="1")

    with example() as first:
        wait_until(lambda: builds.exists() or first.process.poll() is not None)
        with example() as second:
            wait_until(lambda: second.output)
            (tmp_path / "go").touch()
            assert first.finish().endswith("the example ran\n")
            assert second.finish().endswith("the example ran\n")
    assert builds.read_text() == "x" and second.output.startswith("Waiting for another process")
    with example() as later:
        assert later.finish() == "the example ran\n"
