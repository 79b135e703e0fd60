"""Fill Numba's cache before the tests, where the islands of a run would all compile at once."""

import islands
import problems

RUNS = [("default", 300), ("default", 30), ("nsga2+spm,moead+gsa,sms-emoa+hnm,demors", 200)]

for algorithms, budget in RUNS:
    options = {"backend": "inline", "workers": 4, "shares": "equal", "seed": 1, "progress": False}
    islands.optimize(problems.get("welded-beam"), budget, algorithms=algorithms, **options)
