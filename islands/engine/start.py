"""The points that a run begins with: the user's own, then one space-filling design for all."""

import numpy as np

from islands.algorithms.variation import latin_hypercube
from islands.engine.ledger import Ledger
from islands.engine.messages import Batch
from islands.engine.plan import Plan
from islands.history import GIVEN, Entry
from islands.space import Space
from localsearch.points import Array

FEW_VARIABLES = 2
INNERMOST = 0.15  # of the box's width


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
        entry = Entry(X[known], values[known], {}, "start", GIVEN, "", 0.0, 0.0)
        ledger.enter(entry, [keys[row] for row in known])
    return Batch(
        X[unknown], np.full(len(unknown), -1), "initial", keys=[keys[row] for row in unknown]
    )


def shared_start(ledger: Ledger, plan: Plan, workers: int, rng: np.random.Generator) -> Batch:
    wanted = min(max(island.start_size for island in plan.islands), ledger.budget // 2)
    # Given designs may all be alike, so they do not stand in for the design.
    count = max(wanted, workers) - ledger.record.evaluations
    count = int(np.clip(count, 0, max(ledger.available, 0)))
    space = ledger.record.schema.space
    X = latin_hypercube(rng, count, space.width)
    # The published methods, run by themselves, keep the uniform start that they assume.
    if any(method.fits_models for island in plan.islands for method in island.arm_methods):
        X = drawn_inwards(X, space)
    return Batch(X, np.full(count, -1), "design")


def drawn_inwards(X: Array, space: Space) -> Array:
    """The design with its points at all distances from the centre.

    With many variables, uniform points all lie near the faces of the box. A point nearer the
    centre is on average nearer to an optimum, wherever that is (Meunier et al. 2020).
    """
    is_ordered = ~space.categorical
    is_ordered[len(space.names) :] = False  # every value of a parameter needs its points
    # A few variables need none of this, and their corners matter.
    innermost = np.clip(FEW_VARIABLES / max(is_ordered.sum(), 1), INNERMOST, 1)
    return np.where(is_ordered, 0.5 + (X - 0.5) * np.linspace(1, innermost, len(X))[:, None], X)
