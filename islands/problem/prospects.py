"""Which designs cannot meet the rules, however their remaining variables are chosen.

This is interval arithmetic on sums and products. Of all else it knows nothing, which NaN stands
for, and so rules nothing out.
"""

import ast
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from islands.problem.rules import EQUAL, Rules
from islands.problem.space import Space
from islands.problem.variables import Choice, Constant, Integer, Real, is_number
from localsearch.parts.points import Array


def hopeless(space: Space, rules: Rules, begun: Array, settled: Collection[str]) -> Array:
    """For each of these designs, of which only the `settled` variables have their values."""
    outlook, is_hopeless = _Outlook(space, begun, settled), np.zeros(len(begun), bool)
    with np.errstate(all="ignore"):
        for rule in rules.expressions:
            is_hopeless |= outlook.must_break(rule.tree)
    return is_hopeless


class _Range(NamedTuple):
    low: Any = np.nan
    high: Any = np.nan
    size: Any = np.nan  # the most that its terms add up to, which sets what a rule forgives

    @classmethod
    def among(cls, *values: Any) -> "_Range":
        low, high = (pick(np.broadcast_arrays(*values), axis=0) for pick in (np.min, np.max))
        return cls(low, high, np.maximum(-low, high))

    def plus(self, other: "_Range") -> "_Range":
        return _Range(self.low + other.low, self.high + other.high, self.size + other.size)

    def negated(self) -> "_Range":
        return _Range(-self.high, -self.low, self.size)


@dataclass
class _Outlook:
    space: Space
    begun: Array
    settled: Collection[str]

    def must_break(self, node: ast.expr) -> Array:
        is_broken = np.zeros(len(self.begun), bool)
        if isinstance(node, ast.BoolOp):
            join = np.any if isinstance(node.op, ast.And) else np.all
            is_broken |= join([self.must_break(part) for part in node.values], axis=0)
        if isinstance(node, ast.Compare):
            sides = [self._range(side) for side in (node.left, *node.comparators)]
            for sign, (left, right) in zip(node.ops, pairwise(sides), strict=True):
                gap = left.plus(right.negated())
                if isinstance(sign, ast.Lt | ast.LtE | ast.Eq):
                    is_broken |= gap.low > 2 * EQUAL * gap.size
                if isinstance(sign, ast.Gt | ast.GtE | ast.Eq):
                    is_broken |= gap.high < -2 * EQUAL * gap.size
        return is_broken

    def _range(self, node: ast.expr) -> _Range:
        match node:
            case ast.Constant() if is_number(node.value):
                return _Range.among(np.asarray(node.value, float))
            case ast.Name():
                return self._of_variable(node.id)
            case ast.UnaryOp(op=ast.USub()):
                return self._range(node.operand).negated()
            case ast.BinOp(op=ast.Add()):
                return self._range(node.left).plus(self._range(node.right))
            case ast.BinOp(op=ast.Sub()):
                return self._range(node.left).plus(self._range(node.right).negated())
            case ast.BinOp(op=ast.Mult()):
                left, right = self._range(node.left), self._range(node.right)
                return _Range.among(*(a * b for a in left[:2] for b in right[:2]))
        return _Range()

    def _of_variable(self, name: str) -> _Range:
        variable = self.space.variables.get(name)
        if isinstance(variable, Constant) and is_number(variable.value):
            return _Range.among(float(variable.value))
        # A rule says nothing of a design that lacks one of its variables.
        if variable is None or variable.when:
            return _Range()
        if isinstance(variable, Choice) and variable.is_numeric:
            options = np.array(variable.options, float)
            if name in self.settled:
                return _Range.among(options[self._column(name).astype(int)])
            return _Range.among(options.min(), options.max())
        if isinstance(variable, Real | Integer):
            if name in self.settled:
                return _Range.among(self._column(name))
            return _Range.among(float(variable.low), float(variable.high))
        return _Range()

    def _column(self, name: str) -> Array:
        return self.begun[:, self.space.places[name].start]
