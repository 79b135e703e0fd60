"""An expression on vectors, written out as expressions on their elements."""

import ast
from collections.abc import Callable, Mapping, Sequence

MOST_TERMS = 50_000
SUMMARIES = "sum", "mean", "min", "max"

Unrolled = ast.expr | list[ast.expr]  # one value, or a vector


def unrolled(tree: ast.expr, vectors: Mapping[str, Sequence[str]]) -> Unrolled:
    """`vectors` has the names of each one's elements. What is no part of the language stays."""
    found = _Unroller(vectors).visit(tree)
    # A sum within a vector is worked out for each element, so nested sums grow without bound.
    terms = (
        node for part in _parts(found) for node in ast.walk(part) if isinstance(node, ast.expr)
    )
    if any(count > MOST_TERMS for count, _ in enumerate(terms)):
        raise ValueError(f"the vectors make more than {MOST_TERMS:,} terms")
    return found


def _parts(found: Unrolled) -> list[ast.expr]:
    return found if isinstance(found, list) else [found]


class _Unroller:
    def __init__(self, vectors: Mapping[str, Sequence[str]]) -> None:
        self._vectors = vectors

    def visit(self, node: ast.expr) -> Unrolled:
        match node:
            case ast.Name(id=name) if name in self._vectors:
                return [ast.Name(element) for element in self._vectors[name]]
            case ast.List(elts=[_, *_]):
                return [self._single(part) for part in node.elts]
            case ast.Subscript() if isinstance(vector := self.visit(node.value), list):
                return _indexed(vector, node)
            case ast.Call(func=ast.Name(id=name), args=[only], keywords=[]) if name in SUMMARIES:
                found = self.visit(only)
                return _summary(name, found) if isinstance(found, list) else node
            case ast.Call(keywords=[]):
                return self._each(node.args, lambda *parts: ast.Call(node.func, [*parts], []))
            case ast.BinOp():
                return self._each([node.left, node.right], lambda a, b: ast.BinOp(a, node.op, b))
            case ast.UnaryOp():
                return self._each([node.operand], lambda part: ast.UnaryOp(node.op, part))
            case ast.BoolOp():
                return self._each(node.values, lambda *parts: ast.BoolOp(node.op, [*parts]))
            case ast.IfExp():
                return self._each([node.test, node.body, node.orelse], ast.IfExp)
            case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[members]):
                found = self.visit(members)
                among = ast.List(found) if isinstance(found, list) else found
                return self._each([node.left], lambda part: ast.Compare(part, node.ops, [among]))
            case ast.Compare():
                sides = [node.left, *node.comparators]
                return self._each(sides, lambda left, *rest: ast.Compare(left, node.ops, [*rest]))
        return node

    def _single(self, node: ast.expr) -> ast.expr:
        if isinstance(found := self.visit(node), list):
            raise ValueError(f"a list cannot hold the vector {ast.unparse(node)[:60]}")
        return found

    def _each(self, operands: list[ast.expr], combine: Callable[..., ast.expr]) -> Unrolled:
        """Element by element. A single value goes with every element."""
        parts = [self.visit(operand) for operand in operands]
        sizes = sorted({len(part) for part in parts if isinstance(part, list)})
        if len(sizes) > 1:
            raise ValueError(f"vectors of {sizes[0]} and {sizes[1]} elements do not go together")
        if not sizes:
            return combine(*parts)
        columns = [part if isinstance(part, list) else [part] * sizes[0] for part in parts]
        return [combine(*row) for row in zip(*columns, strict=True)]


def _indexed(vector: list[ast.expr], node: ast.Subscript) -> Unrolled:
    try:
        if isinstance(span := node.slice, ast.Slice):
            ends = [
                ast.literal_eval(it) if it else None for it in (span.lower, span.upper, span.step)
            ]
            if part := vector[slice(*ends)]:
                return part
        else:
            return vector[ast.literal_eval(span)]
    except (IndexError, TypeError, ValueError):
        pass
    shown = ast.unparse(node)[-60:]
    raise ValueError(f"{shown} is no element: they go from 0 to {len(vector) - 1}")


def _summary(name: str, vector: list[ast.expr]) -> ast.expr:
    if name == "mean":
        return ast.BinOp(_summary("sum", vector), ast.Div(), ast.Constant(len(vector)))
    if len(vector) == 1:
        return vector[0]
    if name != "sum":
        return ast.Call(ast.Name(name), vector, [])
    # By halves, so that a long sum is not deep.
    half = len(vector) // 2
    return ast.BinOp(_summary(name, vector[:half]), ast.Add(), _summary(name, vector[half:]))
