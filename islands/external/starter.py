"""A small study that works, for users to turn into their own."""

import os
from pathlib import Path

from islands.external.study import STUDY

_STUDY = """\
# A cantilever beam that should be light and stiff. Change it, step by step, into your problem.
#   islands check study.toml    evaluates one design and shows what was read
#   islands run study.toml      optimizes
name = "beam"
# rules = ["height <= 6 * width"]                    # designs that break one are never run

[variables]
width = { low = 10, high = 80 }                      # a real number
height = { type = "log", low = 20, high = 200 }      # a real number, searched on a log scale
ribs = { type = "integer", low = 0, high = 6 }
material = { options = ["steel", "aluminium", "titanium"] }

[objectives]                                         # "min" or "max"
mass = "min"
stiffness = "max"

[constraints]                                        # at_most, at_least or equals
stress = { at_most = 200 }

# Each evaluation runs in a new folder, which is kept if it fails. No shell is involved.
# {{width}} or {{width:.3f}} stands for a variable, in the command and in templates.
[program]
command = ["{{python}}", "simulate.py", "beam.in"]
files = ["simulate.py"]                              # copied into each evaluation's folder
timeout = "1m"                                       # for one evaluation

# Input files. Give a template's text, or the name of its file: "beam.in" = "beam.template"
[templates]
"beam.in" = '''
width {{width}}
height {{height}}
ribs {{ribs}}
material {{material}}
'''

# How each value is read, from standard output unless it names a file:
#   pattern    a regular expression: its (group), or else the number after its last match
#   json       a key such as "results.stress"
#   position   1 for the first plain number, -1 for the last
#   column     a table's heading or number, with take = "max", "mean" or "last"
#   expression such as "stress / mass"
[outputs]
mass = { pattern = 'mass =' }
stiffness = { pattern = 'stiffness = (\\S+)' }
stress = { file = "beam.json", json = "stress" }

# Arguments of islands.optimize. The command line overrides them.
[run]
budget = 200                                         # evaluations
# workers = 4                                        # evaluations at once
# retries = 1                                        # further tries of a design that failed
# initial = "designs.csv"                            # known designs, with or without results

# On a cluster, each evaluation can be a job. Jobs go on if the run is stopped.
# [queue]
# system = "slurm"                                   # or "pbs", "lsf"
# options = ["--time=1:00:00"]
"""

_SIMULATOR = '''\
"""A stand-in for your simulator: a beam of 1 m with 2 kN at its tip. Units are mm, N and kg."""

import json
import sys

LENGTH, LOAD = 1000, 2000
# Young's modulus and density
MATERIALS = {"steel": (210e3, 7.85e-6), "aluminium": (69e3, 2.7e-6), "titanium": (114e3, 4.4e-6)}

with open(sys.argv[1]) as file:
    beam = dict(line.split() for line in file)
width, height, ribs = float(beam["width"]), float(beam["height"]), int(beam["ribs"])
modulus, density = MATERIALS[beam["material"]]
inertia = width * height**3 / 12 * (1 + 0.1 * ribs**0.5)

print("mass =", density * width * height * LENGTH * (1 + 0.02 * ribs))
print("stiffness =", 3 * modulus * inertia / LENGTH**3)
with open("beam.json", "w") as file:
    json.dump({"stress": LOAD * LENGTH * height / 2 / inertia}, file)
'''

_LABORATORY = """\
# A glue that should be strong and set quickly. Change it, step by step, into your problem.
#   islands check study.toml                                  finds mistakes in this file
#   islands ask study.toml --run-dir run -n 6 -o batch.xlsx   writes six experiments to make
#   islands tell run batch.xlsx                               takes in the results that you fill in
#   islands show run                                          lists the best so far
name = "glue"
noisy = true                                         # repeats disagree, so some are asked for
rules = ["resin + hardener + filler == 100"]         # every experiment will meet these

[variables]                                          # `step` is as finely as you can set one
resin = { low = 40, high = 80, step = 0.5 }
hardener = { low = 15, high = 45, step = 0.5 }
filler = { low = 0, high = 30, step = 0.5 }
oven = { type = "integer", low = 20, high = 120, step = 10 }
primer = { options = ["plain", "silane"] }

[objectives]                                         # "min" or "max"; each is a column to fill in
strength = "max"
setting = "min"

[constraints]                                        # at_most or at_least; also to fill in
shrinkage = { at_most = 2 }

# [run]
# initial = "earlier.xlsx"                           # experiments that you have already made
"""


def write_starter(folder: str | os.PathLike[str], for_laboratory: bool = False) -> list[Path]:
    """Write study.toml and any simulator, and return their paths, the study's first.

    Raises:
        FileExistsError: One of them exists. Nothing is written then.
    """
    folder = Path(folder).expanduser()
    files = {folder / STUDY: _STUDY, folder / "simulate.py": _SIMULATOR}
    if for_laboratory:
        files = {folder / STUDY: _LABORATORY}
    for path in files:
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists, and is left as it is: choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    return list(files)
