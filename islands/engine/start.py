"""The points that a run begins with: the user's own, then one space-filling design for all."""

import numpy as np

from islands.algorithms.variation import latin_hypercube
from islands.engine.ledger import Ledger
from islands.engine.messages import Batch
from islands.engine.plan import Plan
from islands.history import GIVEN, Entry
from localsearch.points import Array


def take_in(ledger: Ledger, X: Array, values: Array) -> Batch:
    """Record the user's evaluated designs, and return the others, which have NaN for values.

    A design that the run already has is passed over, so `initial` can stay when resuming.
    """
    gate, keys = ledger.gate, ledger.gate.keys(X)
    is_evaluated = np.isfinite(values.sum(axis=1))
    first_rows: dict[int, int] = {}
    for row in np.argsort(~is_evaluated, kind="stable").tolist():
        if gate.row_of(keys[row]) is None:
            first_rows.setdefault(keys[row], row)
    gate.claim(list(first_rows))
    rows = np.array(list(first_rows.values()), int)
    known, unknown = rows[is_evaluated[rows]], rows[~is_evaluated[rows]]
    if len(known):
        ledger.enter(Entry(X[known], values[known], {}, "start", GIVEN, "", 0.0, 0.0))
    return Batch(X[unknown], np.full(len(unknown), -1), "initial", admitted=True)


def shared_start(ledger: Ledger, plan: Plan, workers: int, rng: np.random.Generator) -> Batch:
    wanted = min(max(island.start_size for island in plan.islands), ledger.budget // 2)
    # Given designs may all be alike, so they do not stand in for the design.
    count = max(wanted, workers) - ledger.record.evaluations
    count = int(np.clip(count, 0, max(ledger.available, 0)))
    X = latin_hypercube(rng, count, ledger.record.schema.space.width)
    return Batch(X, np.full(count, -1), "design")
