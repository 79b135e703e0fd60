"""Run the tests, or with --quick those that take little time. Further arguments go to pytest."""

import os
import sys

from environment import ROOT, prepare, run_module

prepare("test")
os.chdir(ROOT)
os.environ.setdefault("OMP_NUM_THREADS", "1")
arguments = ["-mnot slow" if word == "--quick" else word for word in sys.argv[1:]]
# Three processes keep two cores busy, as tests on Ray spend much of their time waiting.
sharing = ["--numprocesses=3", "--dist=loadfile", "--no-loadscope-reorder"]
run_module("pytest", "-q", *sharing, *arguments)
