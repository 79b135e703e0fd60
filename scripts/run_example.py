"""Four islands from the theses, one with models, design a welded beam on Ray.

Further flags go to `islands run`.
"""

import sys

from environment import prepare, run_module

BEAM = "welded-cantilever"
ISLANDS = "nsga2+spm+model,moead+gsa,sms-emoa+hnm,demors"

prepare()
run_module("islands", "run", BEAM, "--algorithms", ISLANDS, "--budget=3000", *sys.argv[1:])
