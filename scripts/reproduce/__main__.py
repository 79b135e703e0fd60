"""Rerun the theses' headline results: `python scripts/reproduce [THESIS ...] [--only TEXT]`."""

import argparse
import os
from importlib import import_module

THESES = ["alvarado", "sosa", "zapotecas", "santana", "laredo"]

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy is imported
HEADING = import_module("rows").HEADING

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("theses", nargs="*", default=THESES, help=f"any of {', '.join(THESES)}")
parser.add_argument("--only", default="", help="rows whose problem or method holds this text")
parser.add_argument("--runs", type=int, help="runs a row, in place of each row's own number")
options = parser.parse_args()
if unknown := set(options.theses) - set(THESES):
    parser.error(f"unknown thesis {unknown.pop()!r}")
for thesis in options.theses:
    print(f"\n## {thesis.title()}\n\n{HEADING}")
    for row in import_module(thesis).ROWS:
        if options.only in f"{row.setting} {row.method}":
            print(row.measure(options.runs), flush=True)
