"""Problems drawn at random, each with its own account of which designs are allowed.

That account is plain Python, and shares no code with the package.
"""

import math
import operator
import random
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import permutations
from typing import Any

from islands import Choice, Integer, Permutation, Real

SLACK = 1e-7  # above rounding, and far below any step that is drawn


@dataclass
class Variable:
    """`values` has all of them, or only some where `admits` says which others there are."""

    stated: Any
    values: list
    admits: Callable[[Any], bool] | None = None
    when: dict = field(default_factory=dict)

    @property
    def is_numeric(self):
        return all(type(value) in (int, float) for value in self.values)

    def exists_in(self, design):
        return all(name in design and design[name] in own for name, own in self.when.items())

    def has(self, value):
        return self.admits(value) if self.admits else value in self.values


def real(rng, when):
    low, is_log = rng.choice([0.05, 0.5, 3.0]), rng.random() < 0.3
    high = low + rng.choice([0.25, 1, 70])
    some = [low, round((low + high) / 2, 2), high]
    return Variable(Real(low, high, is_log, when=when), some, lambda value: low <= value <= high)


def stepped(rng, when):
    low, step = (Fraction(rng.choice(it)) for it in (["-1", "0.3", "2.5"], ["0.1", "0.25", "3"]))
    values = [low + place * step for place in range(rng.randint(2, 9))]
    high = values[-1] + rng.choice([0, step / 2])  # which the steps may not reach
    stated = Real(float(low), float(high), low > 0 and rng.random() < 0.3, float(step), when)
    return Variable(stated, [float(value) for value in values])


def integer(rng, when):
    low, step = rng.choice([-4, 0, 1, 10]), rng.choice([1, 1, 2, 5])
    high = low + step * rng.randint(1, 8) + rng.randrange(step)
    stated = Integer(low, high, low > 0 and rng.random() < 0.3, step, when)
    return Variable(stated, list(range(low, high + 1, step)))


def wide_integer(rng, when):
    stated = Integer(1, 5000, rng.random() < 0.5, when=when)
    return Variable(stated, [1, 40, 5000], lambda value: value in range(1, 5001))


def choice(rng, when):
    options = rng.choice(
        [["oak", "ash", "elm"], [8, 0.5, 2], ["on", "off"], [True, False], ["one"]]
    )
    return Variable(Choice(options, rng.choice([None, True, False]), when), options)


def permutation(rng, when):
    items = ["cut", "weld", "bend", "paint"][: rng.randint(2, 4)]
    return Variable(Permutation(items, when), [list(order) for order in permutations(items)])


def pinned(rng, when):
    return Variable(Real(0.7, 0.7, when=when), [0.7])


FINITE = [stepped, stepped, integer, integer, choice, choice, permutation, pinned]
ENDLESS = [real, real, real, wide_integer]


def drawn_variables(rng):
    kinds = rng.choice(
        [FINITE, [stepped, integer], FINITE + ENDLESS, [real, real, stepped], [real]]
    )
    variables = {}
    for name in "abcd"[: rng.choice([1, 2, 2, 3, 3, 4])]:
        parents = [n for n, it in variables.items() if _can_be_parent(it)]
        when = {}
        if parents and rng.random() < 0.35:
            for parent in rng.sample(parents, rng.randint(1, len(parents))):
                values = variables[parent].values
                when[parent] = rng.sample(values, rng.randint(1, len(values) - 1))
        variables[name] = rng.choice(kinds)(rng, when or None)
        variables[name].when = when
    if rng.random() < 0.15:
        variables["k"] = Variable(40, [40])
    return variables


def _can_be_parent(variable):
    is_order = isinstance(variable.stated, Permutation)
    return not (variable.admits or is_order) and len(variable.values) > 1


def designs_of(variables):
    """All that the listed values make, whatever the rules say."""
    designs = [{}]
    for name, variable in variables.items():
        designs = [
            design | own
            for design in designs
            for own in (
                [{name: it} for it in variable.values] if variable.exists_in(design) else [{}]
            )
        ]
    return designs


def scatter(*parts):
    """A number from 0 to 1 that depends only on the parts."""
    return zlib.crc32(repr(parts).encode()) / 2**32


@dataclass
class Rule:
    stated: Any
    holds: Callable[[dict], bool]


def drawn_rule(rng, variables, witness):
    """A rule that the witness meets, so that some design is allowed."""
    numeric = [name for name, it in variables.items() if it.is_numeric and name in witness]
    always = [name for name in numeric if not variables[name].when]
    texts = [name for name, value in witness.items() if isinstance(value, str)]
    kind = rng.choice(["sum", "sum", "equality", "product", "single", "either", "number", "flag"])
    if kind in ("sum", "equality", "product", "number") and len(always) > 1:
        names = rng.sample(always, rng.randint(2, len(always)))
        combine, joint = (math.prod, " * ") if kind == "product" else (sum, " + ")
        bound = round(combine(witness[name] for name in names), 8)
        sign = {"equality": "==", "number": "<="}.get(kind) or rng.choice(["<=", ">="])

        def gap(design):
            return combine(design[name] for name in names) - bound

        if kind == "number":
            return Rule(lambda design: gap(design) - 1e-9, lambda design: gap(design) <= SLACK)
        excess = {"<=": operator.pos, ">=": operator.neg, "==": abs}[sign]
        slack = SLACK * max(abs(bound) / 100, 1)
        return Rule(f"{joint.join(names)} {sign} {bound}", lambda it: excess(gap(it)) <= slack)
    if kind == "either" and texts and always:
        text, name = rng.choice(texts), rng.choice(always)
        return Rule(
            f"{text} != {witness[text]!r} or {name} >= {witness[name]}",
            lambda it: it.get(text) != witness[text] or it[name] >= witness[name] - SLACK,
        )
    if kind != "flag" and numeric:  # it says nothing of a design that lacks the variable
        name = rng.choice(numeric)
        bound = witness[name]
        return Rule(f"{name} <= {bound}", lambda it: it.get(name, bound) <= bound + SLACK)

    def mark(design):
        return scatter([design.get(name) for name, it in variables.items() if not it.admits])

    def is_liked(design):
        return (mark(design) - mark(witness)) % 1 < 0.6

    return Rule(is_liked, is_liked)


class DrawnSpace:
    """`witness` is an allowed design."""

    def __init__(self, rng: random.Random):
        self.variables = drawn_variables(rng)
        self._listed = designs_of(self.variables)
        self.witness = rng.choice(self._listed)
        count = rng.choice([0, 0, 0, 1, 1, 2])
        self.rules = [drawn_rule(rng, self.variables, self.witness) for _ in range(count)]
        self.is_finite = not any(variable.admits for variable in self.variables.values())

    def allows(self, design):
        existing = {name: it for name, it in self.variables.items() if it.exists_in(design)}
        return (
            design.keys() == existing.keys()
            and all(variable.has(design[name]) for name, variable in existing.items())
            and all(rule.holds(design) for rule in self.rules)
        )

    def allowed_designs(self):
        """All of them in a finite space, and else some."""
        return [design for design in self._listed if self.allows(design)]

    def __repr__(self):
        stated = {name: variable.stated for name, variable in self.variables.items()}
        return f"{stated}, rules={[rule.stated for rule in self.rules]}"
