"""Rules: constraints that are known from the variables alone, and so cost no evaluation."""

import ast
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np

from islands.basics.wording import listing, suggestion
from islands.problem import accepted
from islands.problem.expressions import Columns, Expression
from islands.problem.identity import identity
from islands.problem.space import Space
from islands.problem.variables import Choice, Constant, Permutation
from localsearch.parts.points import Array

# Of the size of a comparison's terms. The first only forgives 0.1 + 0.2 <= 0.3.
ROUNDING, EQUAL = 4e-16, 1e-10
MET, BROKEN = -1.0, 1.0  # the excess of a rule that says only yes or no


@dataclass(frozen=True)
class Clause:
    """One part of a rule, for a number of designs.

    `excess` is at most 0 where an inequality is met, and 0 where an equality is. It is NaN where
    it has no value, which breaks the rule.
    """

    rule: int
    excess: Array
    is_met: Array
    is_equality: bool = False
    is_flag: bool = False  # its excess does not say how far off a design is


class Rules:
    def __init__(self, given: Any, space: Space) -> None:
        given = [given] if isinstance(given, str) or callable(given) else given or []
        if isinstance(given, Mapping) or not isinstance(given, Iterable):
            raise TypeError(f'rules must be a list such as ["a + b <= 10"], not {given!r}')
        given = list(given)
        accepted.whole_number("the number of rules", len(given), 0, accepted.RULES)
        self._space = space
        self._rules = [rule if callable(rule) else _parsed(rule, space) for rule in given]
        self.texts = [r.text if isinstance(r, Expression) else identity(r) for r in self._rules]
        self.expressions = [rule for rule in self._rules if isinstance(rule, Expression)]
        self._names = {name for rule in self.expressions for name in rule.names()}
        self.has_functions = not all(isinstance(rule, Expression) for rule in self._rules)
        if self._names:  # so that arithmetic on text is refused now
            columns = self._columns(space.from_unit(np.full((1, space.width), 0.5)))
            for rule in self._rules:
                if isinstance(rule, Expression):
                    rule(columns)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def allow(self, numbers: Array) -> Array:
        """Whether each design meets them all."""
        met = (clause.is_met for clause in self.clauses(numbers))
        return reduce(np.logical_and, met, np.ones(len(numbers), bool))

    def first_broken(self, numbers: Array) -> list[str | None]:
        """For each design, the text of a rule that it breaks."""
        broken: list[str | None] = [None] * len(numbers)
        for clause in reversed(self.clauses(numbers)):
            for row in np.flatnonzero(~clause.is_met).tolist():
                broken[row] = self.texts[clause.rule]
        return broken

    def clauses(self, numbers: Array) -> list[Clause]:
        """Of all the rules, in order."""
        columns, found = self._columns(numbers), []
        for index, rule in enumerate(self._rules):
            if not isinstance(rule, Expression):
                found += self._asked(index, rule, numbers)
                continue
            with np.errstate(all="ignore"):
                found += _Reading(index, rule, columns, self._space, numbers).clauses(rule.tree)
        return found

    def _columns(self, numbers: Array) -> Columns:
        if not self._names:
            return {}
        space, columns = self._space, {}
        for name in self._names:
            variable = space.variables.get(name)
            if variable is None:
                assert space.parameter
                columns[name] = np.array(space.parameter.values)[space.slice_of(numbers)]
            elif isinstance(variable, Constant):
                columns[name] = np.array(variable.value, _kind([variable.value]))
            elif isinstance(variable, Choice):
                options: Array = np.array([*variable.labels, None], _kind(variable.labels))
                places = np.nan_to_num(numbers[:, space.places[name].start], nan=-1)
                columns[name] = options[places.astype(int)]
            else:
                columns[name] = numbers[:, space.places[name].start]
        return columns

    def _asked(self, index: int, rule: Callable[..., Any], numbers: Array) -> list[Clause]:
        """A function may give several values, each of which is a clause."""
        rows: list[list[float]] = []
        is_flag = True
        for design in numbers:
            try:
                answer = rule(self._space.argument(design))
            except (ArithmeticError, ValueError):  # such as the root of a negative number
                rows.append([np.nan])
                continue
            if isinstance(answer, bool | np.bool_):
                rows.append([MET if answer else BROKEN])
                continue
            values = np.ravel(answer)
            if values.dtype.kind not in "biuf" or not values.size:
                raise TypeError(
                    f"the rule {self.texts[index]} returned {reprlib.repr(answer)}: return True "
                    "for an allowed design, or a number that is at most 0 for one"
                )
            is_flag = is_flag and values.dtype == bool
            rows.append(
                (np.where(values, MET, BROKEN) if values.dtype == bool else values).tolist()
            )
        columns = np.array(list(zip_longest(*rows, fillvalue=MET)), float)
        return [Clause(index, excess, excess <= 0, is_flag=is_flag) for excess in columns]


def _kind(values: list[Any]) -> type:
    return float if all(isinstance(value, int | float) for value in values) else object


@dataclass
class _Reading:
    """One expression, for some designs."""

    index: int
    rule: Expression
    columns: Columns
    space: Space
    numbers: Array

    def clauses(self, node: ast.expr) -> list[Clause]:
        match node:
            case ast.BoolOp(op=ast.And()):
                return [clause for part in node.values for clause in self.clauses(part)]
            case ast.BoolOp():
                return [self._either([self.clauses(part) for part in node.values])]
            case ast.Compare() if not isinstance(node.ops[0], ast.In | ast.NotIn):
                sides = [node.left, *node.comparators]
                return [self._pair(*pair) for pair in zip(node.ops, sides, sides[1:], strict=False)]
        return [self._flag(node)]

    def _value(self, node: ast.expr) -> Array:
        value = np.asarray(self.rule.value(node, self.columns))
        return value if value.ndim else np.broadcast_to(value, len(self.numbers))

    def _is_moot(self, node: ast.expr) -> Array:
        """A comparison says nothing of a design that lacks one of its variables."""
        is_moot = np.zeros(len(self.numbers), bool)
        for name in self.rule.names(node, needed=True) if self.space.conditions else ():
            if name in self.space.conditions.needs:
                is_moot |= np.isnan(self.numbers[:, self.space.places[name].start])
        return is_moot

    def _flag(self, node: ast.expr) -> Clause:
        is_met = (self._value(node) == 1) | self._is_moot(node)
        return Clause(self.index, np.where(is_met, MET, BROKEN), is_met, is_flag=True)

    def _pair(self, sign: ast.cmpop, left: ast.expr, right: ast.expr) -> Clause:
        whole, sides = ast.Compare(left, [sign], [right]), (self._value(left), self._value(right))
        if isinstance(sign, ast.NotEq) or any(side.dtype == object for side in sides):
            return self._flag(whole)
        excess = sides[0].astype(float) - sides[1]
        excess = -excess if isinstance(sign, ast.Gt | ast.GtE) else excess
        size = self._size(left) + self._size(right)
        size[~np.isfinite(size)] = 0
        if isinstance(sign, ast.Eq):
            is_met = np.abs(excess) <= EQUAL * size
        elif isinstance(sign, ast.Lt | ast.Gt):
            is_met = excess < -ROUNDING * size
        else:
            is_met = excess <= ROUNDING * size
        is_moot, is_equality = self._is_moot(whole), isinstance(sign, ast.Eq)
        excess = np.where(is_moot, 0.0 if is_equality else MET, excess)
        return Clause(self.index, excess, is_met | is_moot, is_equality)

    def _size(self, node: ast.expr) -> Array:
        """Of a sum, that of its terms, which sets how exact it can be."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            return self._size(node.left) + self._size(node.right)
        return np.abs(self._value(node).astype(float))

    def _either(self, ways: list[list[Clause]]) -> Clause:
        def distance(clause: Clause) -> Array:
            if clause.is_flag:  # it must not hide the slope of another way
                return np.where(clause.is_met, MET, np.inf)
            return np.abs(clause.excess) if clause.is_equality else clause.excess

        excess = np.fmin.reduce([np.max([distance(it) for it in way], axis=0) for way in ways])
        is_met = np.any([np.all([it.is_met for it in way], axis=0) for way in ways], axis=0)
        is_flag = all(clause.is_flag for way in ways for clause in way)
        return Clause(
            self.index, np.where(excess == np.inf, BROKEN, excess), is_met, False, is_flag
        )


def _parsed(text: Any, space: Space) -> Expression:
    if not isinstance(text, str):
        raise TypeError(f"a rule must be an expression or a function, not {text!r}")
    known = space.names + ([space.parameter.name] if space.parameter else [])
    rule = Expression(text, known)
    if not all(map(_is_statement, rule.parts or [rule.tree])):
        raise ValueError(f"the rule {text!r} compares nothing: write it as in {text + ' <= 0'!r}")
    for name in rule.names():
        if isinstance(space.variables.get(name), Permutation):
            raise ValueError(f"the rule {text!r} names the permutation {name}: write a function")
    for node in ast.walk(rule.tree):
        if isinstance(node, ast.Compare):
            _check_options(rule, node, space)
            _check_sums(rule, node, space)
    return rule


def _is_statement(node: ast.expr) -> bool:
    if isinstance(node, ast.IfExp):
        return _is_statement(node.body) or _is_statement(node.orelse)
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_negation or isinstance(node, ast.Compare | ast.BoolOp)


def _check_options(rule: Expression, node: ast.Compare, space: Space) -> None:
    """A misspelt option would make a comparison the same for every design."""
    sides = [node.left, *node.comparators]
    sides += [member for side in sides for member in getattr(side, "elts", [])]
    texts = [it.value for it in sides if isinstance(it, ast.Constant) and isinstance(it.value, str)]
    for name in (side.id for side in sides if isinstance(side, ast.Name)):
        variable = space.variables.get(name)
        for text in [] if isinstance(variable, Constant) else texts:
            options = variable.labels if isinstance(variable, Choice) else []
            if text not in options:
                hint = suggestion(text, map(str, options))
                known = f". They are {listing(map(repr, options))}" if options else ""
                raise ValueError(f"in {rule.text!r}, {text!r} is no option of {name}{hint}{known}")


def _check_sums(rule: Expression, node: ast.Compare, space: Space) -> None:
    """A term that is absent might count as 0, or might waive the rule."""
    needed = rule.names(node, needed=True)
    for part in ast.walk(node):
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Add):
            names = sorted(rule.names(part, needed=True) & needed & set(space.names))
            whens = {
                name: space.variables[name].when
                for name in names
                if not isinstance(space.variables[name], Constant)
            }
            if len({repr(when) for when in whens.values()}) > 1:
                name = next(name for name, when in whens.items() if when)
                raise ValueError(
                    f"the rule {rule.text!r} adds {name}, which not every design has. Write "
                    f"default({name}, 0) to say what it counts for where it is absent"
                )
