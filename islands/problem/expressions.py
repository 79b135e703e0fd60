"""The small language of rules and study files: arithmetic, comparisons and the usual functions.

Python's parser reads the text, and only the nodes listed here are accepted. Nothing is compiled or
run as Python. All numbers are floats, so no expression can take long. Values are whole columns.
"""

import ast
import keyword
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from islands.basics.wording import listing, suggestion
from islands.problem.unrolling import SUMMARIES, unrolled
from islands.problem.vectors import elements, vectors_among
from localsearch.parts.points import Array

LONGEST = 10_000  # characters
DEEPEST = 200  # operations within each other; a sum of this many terms is as deep

Columns = Mapping[str, Any]

_CONSTANTS = {"pi": np.pi, "e": np.e, "true": True, "false": False}
_SINGLE = "sqrt exp log10 log2 sin cos tan sinh cosh tanh floor ceil sign radians degrees"
# Each with the least and the most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in _SINGLE.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, 1) for name in ("sin", "cos", "tan")},
    "abs": (np.abs, 1, 1),
    "log": (np.log, 1, 1),
    "ln": (np.log, 1, 1),
    "round": (np.rint, 1, 1),
    "atan2": (np.arctan2, 2, 2),
    "hypot": (np.hypot, 2, 2),
    "pow": (np.power, 2, 2),
    "min": (lambda *values: reduce(np.minimum, values), 2, np.inf),
    "max": (lambda *values: reduce(np.maximum, values), 2, np.inf),
    "default": (lambda value, otherwise: np.where(np.isnan(value), otherwise, value), 2, 2),
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`|#""")


class Expression:
    """`known` are the names that it may use. One that is no plain word goes in `backquotes`.

    Attributes:
        parts: If it gives a vector, each element. The `tree` then says whether all of them hold.
    """

    def __init__(self, text: Any, known: Collection[str]) -> None:
        if not isinstance(text, str):
            raise TypeError(f"an expression must be text, not {text!r}")
        if len(text) > LONGEST:
            raise ValueError(
                f"an expression has {len(text):,} characters: the limit is {LONGEST:,}"
            )
        self.text = text
        # Python's parser folds look-alike letters, such as the two forms of µ.
        sizes = vectors_among(known)
        self._spellings = {unicodedata.normalize("NFKC", name): name for name in [*known, *sizes]}
        self._known = set(known)
        self.parts: list[ast.expr] = []
        try:
            self.tree = self._parsed([*known, *sizes])
            if sizes:
                self._unroll(sizes)
            self._check(self.tree, DEEPEST)
        except ValueError as error:
            raise ValueError(f"in {text[:200]!r}, {error}") from None

    def __call__(self, columns: Columns) -> Array:
        return self.value(self.tree, columns)

    def _parsed(self, known: Collection[str]) -> ast.expr:
        def stand_in(found: re.Match[str]) -> str:
            if found[1]:
                return found[1]
            if found[2] not in known:
                raise ValueError(f"{found[0]} is not known{suggestion(found[2] or '', known)}")
            self._spellings[word := f"_quoted_{len(self._spellings)}"] = found[2]
            return f" {word} "

        plain = _QUOTED.sub(stand_in, self.text).replace("\n", " ").strip()
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(plain, mode="eval").body
        except (RecursionError, MemoryError):
            raise ValueError(f"more than {DEEPEST} operations lie within each other") from None
        except SyntaxError as error:
            if re.search(r"(?<![<>=!])=(?!=)", plain):
                raise ValueError("write == for equality") from None
            advice = "Put a name that is no plain word in `backquotes`"
            raise ValueError(f"the syntax is wrong: {error.msg}. {advice}") from None

    def _unroll(self, sizes: Mapping[str, int]) -> None:
        spelt = self._spellings
        vectors = {word: elements(it, sizes[it]) for word, it in spelt.items() if it in sizes}
        spelt |= {name: name for name in spelt.values()}  # as `_check` meets shared parts again
        try:
            found = unrolled(self.tree, vectors)
        except RecursionError:
            raise ValueError(f"more than {DEEPEST} operations lie within each other") from None
        self.parts = found if isinstance(found, list) else []
        self.tree = ast.BoolOp(ast.And(), found) if isinstance(found, list) else found

    def _check(self, node: ast.expr, depth: int) -> None:
        if not depth:
            raise ValueError(f"more than {DEEPEST} operations lie within each other")
        parts: list[ast.expr] = []
        match node:
            case ast.Constant(value=str() | bool()):
                pass
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                pass
            case ast.Name(id=name):
                if name not in self._spellings and name not in _CONSTANTS:
                    known = dict.fromkeys(self._spellings.values())
                    hint = suggestion(name, known)
                    raise ValueError(f"{name!r} is not known{hint}. The names are {listing(known)}")
                if name in self._spellings:
                    node.id = self._spellings[name]
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write ** for a power")
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                parts = [node.left, node.right]
            case ast.UnaryOp() if not isinstance(node.op, ast.Invert):
                parts = [node.operand]
            case ast.BoolOp():
                parts = node.values
            case ast.IfExp():
                parts = [node.test, node.body, node.orelse]
            case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[ast.List() | ast.Tuple()]):
                parts = [node.left, *getattr(node.comparators[0], "elts", [])]
            case ast.Compare() if all(type(sign) in _COMPARISONS for sign in node.ops):
                parts = [node.left, *node.comparators]
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                if name in SUMMARIES and name not in _FUNCTIONS:
                    raise ValueError(f"{name} takes one vector")
                if name not in _FUNCTIONS:
                    functions = listing(sorted(_FUNCTIONS), 40)
                    raise ValueError(f"{name} is not a function. They are {functions}")
                _, least, most = _FUNCTIONS[name]
                if not least <= len(node.args) <= most:
                    more = " or more" if most > least else ""
                    raise ValueError(f"{name} takes {least}{more} arguments")
                parts = node.args
            case _:
                raise ValueError(f"{ast.unparse(node)[:60]!r} is not part of the language")
        for part in parts:
            self._check(part, depth - 1)

    def names(self, node: ast.AST | None = None, needed: bool = False) -> set[str]:
        """Those that it uses. `needed` leaves out those with a `default`, or in a branch."""
        match node := node or self.tree:
            case ast.Name():
                return {node.id} & self._known
            case ast.Call(func=ast.Name(id="default")) if needed:
                parts: Any = node.args[1:]
            case ast.IfExp() if needed:
                parts = [node.test]
            case ast.Call():
                parts = node.args
            case _:
                parts = ast.iter_child_nodes(node)
        found: set[str] = set()
        for part in parts:
            found |= self.names(part, needed)
        return found

    def value(self, node: ast.expr, columns: Columns) -> Array:
        """NaN where there is none, as for the root of a negative number."""
        with np.errstate(all="ignore"):
            try:
                return _value(node, columns)
            except (TypeError, ValueError):
                raise ValueError(f"{self.text[:200]!r} does arithmetic on text") from None


def unknown_names(text: Any, known: Collection[str]) -> list[str]:
    """The names in an expression that are neither among these nor part of the language."""
    text = text if isinstance(text, str) else ""
    words = re.findall(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()", _QUOTED.sub(" ", text))
    words = [word for word in words if word not in _CONSTANTS and not keyword.iskeyword(word)]
    words += [found[2] for found in _QUOTED.finditer(text) if found[2]]
    taken = {unicodedata.normalize("NFKC", name) for name in [*known, *vectors_among(known)]}
    return [it for it in dict.fromkeys(words) if unicodedata.normalize("NFKC", it) not in taken]


def _value(node: ast.expr, columns: Columns) -> Any:
    match node:
        case ast.Constant(value=str() as text):
            return np.asarray(text, object)
        case ast.Constant():
            return np.asarray(node.value, float)
        case ast.Name():
            return np.asarray(columns[node.id] if node.id in columns else _CONSTANTS[node.id])
        case ast.BinOp():
            left, right = _value(node.left, columns), _value(node.right, columns)
            return _ARITHMETIC[type(node.op)](_numbers(left), _numbers(right))
        case ast.UnaryOp(op=ast.Not()):
            return _numbers(_value(node.operand, columns)) == 0
        case ast.UnaryOp():
            return _ARITHMETIC[type(node.op)](_numbers(_value(node.operand, columns)))
        case ast.BoolOp():
            join = np.logical_and if isinstance(node.op, ast.And) else np.logical_or
            return reduce(join, (_numbers(_value(part, columns)) != 0 for part in node.values))
        case ast.IfExp():
            test, body, other = (_value(it, columns) for it in (node.test, node.body, node.orelse))
            return np.where(_numbers(test) != 0, body, other)
        case ast.Compare(ops=[ast.In() | ast.NotIn() as sign]):
            left, members = _value(node.left, columns), getattr(node.comparators[0], "elts", [])
            found = reduce(np.logical_or, (left == _value(it, columns) for it in members), False)
            return np.asarray(found) == isinstance(sign, ast.In)
        case ast.Compare():
            sides = [_value(side, columns) for side in (node.left, *node.comparators)]
            pairs = zip(node.ops, sides, sides[1:], strict=False)
            return reduce(np.logical_and, (_compared(*pair) for pair in pairs))
        case ast.Call(func=ast.Name(id=name)):
            return _FUNCTIONS[name][0](*(_numbers(_value(it, columns)) for it in node.args))


def _compared(sign: ast.cmpop, left: Array, right: Array) -> Array:
    if not isinstance(sign, ast.Eq | ast.NotEq):
        left, right = _numbers(left), _numbers(right)
    return _COMPARISONS[type(sign)](left, right)


def _numbers(values: Any) -> Array:
    values = np.asarray(values)
    if values.dtype.kind in "OU" and any(isinstance(value, str) for value in values.flat):
        raise TypeError
    return values.astype(float)
