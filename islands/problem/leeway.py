"""How far a measured design may miss the bounds and the rules, and still be on the front.

They limit what is proposed. What was weighed or read off a dial is a little different.
"""

from collections.abc import Collection

import numpy as np

from islands.problem.allowed import OUTSIDE, Check
from islands.problem.rules import Rules
from islands.problem.schema import Schema
from islands.problem.space import Space
from islands.problem.variables import Constant, Integer, Real
from localsearch.parts.points import Array

OF_RANGE, OF_VALUE = 0.02, 0.05  # a value may be off by the less of these
LEAST_OF_RANGE = 0.001  # so that there is some leeway at 0
CELLS_AT_ONCE = 2_000_000

Limit = tuple[str, str]  # "low" or "high" with a variable's name, or "rule" with its text


def limits_of(schema: Schema) -> dict[Limit, object]:
    """Each bound and rule, with what tells whether another problem has the same."""
    variables = schema.space.variables
    constants = {name: it.value for name, it in variables.items() if isinstance(it, Constant)}
    found: dict[Limit, object] = {}
    for text in schema.rules:
        found["rule", text] = {name: value for name, value in constants.items() if name in text}
    for name, variable in _numeric(schema.space).items():
        found |= {("low", name): variable.low, ("high", name): variable.high}
    return found


def far_off(rules: Rules, space: Space, X: Array, firm: Collection[Limit] = ()) -> dict[int, str]:
    """By row, the bound or rule that a design misses by more than its leeway.

    The `firm` ones give none, unless they are equalities, which no measurement meets exactly.
    """
    found: dict[int, str] = {}
    for name, variable in _numeric(space).items():
        low, high, values = variable.low, variable.high, X[:, space.places[name].start]
        below, above = _leeway(variable, np.array([low, high]))
        least = low if ("low", name) in firm else low - below
        most = high if ("high", name) in firm else high + above
        for row in np.flatnonzero((values < least) | (values > most)).tolist():
            shown = repr(values[row].item()).removesuffix(".0")
            found.setdefault(row, f"{name} is {shown}, {OUTSIDE.format(low=low, high=high)}")
    if not rules:
        return found
    rows = np.setdiff1d(np.arange(len(X)), list(found))
    # A rule that is a function may be unable to take anything but the space's own values.
    X = space.nearest(X) if rules.has_functions else X
    rows = rows[~rules.allow(X[rows])]
    at_once = max(CELLS_AT_ONCE // (space.width * (2 * space.width + 1)), 1)
    for first in range(0, len(rows), at_once):
        part = rows[first : first + at_once]
        for place, text in _broken(rules, space, X[part], firm).items():
            found[int(part[place])] = f"the design breaks the rule {text!r}"
    return found


def is_slightly_off(rules: Rules, space: Space, X: Array, far: Collection[int]) -> Array:
    """Whether each design is none that could be proposed, and yet not among those `far` off."""
    is_off = ~Check(space, rules).allows(space.as_written(X))
    is_off[list(far)] = False
    return is_off


def _numeric(space: Space) -> dict[str, Real | Integer]:
    return {name: it for name, it in space.variables.items() if isinstance(it, Real | Integer)}


def _leeway(variable: Real | Integer, values: Array) -> Array:
    span = variable.high - variable.low
    least = 0 if variable.log else LEAST_OF_RANGE * span
    leeway = np.clip(OF_VALUE * np.abs(values), least, OF_RANGE * span)
    return np.floor(leeway) if isinstance(variable, Integer) else leeway


def _broken(rules: Rules, space: Space, X: Array, firm: Collection[Limit]) -> dict[int, str]:
    """The rules that are missed by more than one variable's leeway could account for."""
    versions = [X]
    for name, variable in _numeric(space).items():
        column = space.places[name].start
        for sign in (-1, 1):
            versions.append(moved := X.copy())
            moved[:, column] += sign * _leeway(variable, X[:, column])
    designs = np.concatenate(versions)
    found: dict[int, str] = {}
    for clause in rules.clauses(space.nearest(designs) if rules.has_functions else designs):
        text, shape = rules.texts[clause.rule], (len(versions), len(X))
        is_met, excess = clause.is_met.reshape(shape), clause.excess.reshape(shape)
        is_near = is_met[0]
        if clause.is_equality or ("rule", text) not in firm:
            with np.errstate(invalid="ignore"):
                reach = np.fmax.reduce(np.abs(excess - excess[0]), axis=0)
            is_within = np.isfinite(reach) & (reach > 0) & (np.abs(excess[0]) <= reach * (1 + 1e-9))
            is_near = is_met.any(axis=0) | is_within
        for row in np.flatnonzero(~is_near).tolist():
            found.setdefault(row, text)
    return found
