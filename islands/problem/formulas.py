"""Objectives and constraints that are worked out from what was measured."""

import math
from collections.abc import Mapping

from islands.problem.schema import Schema
from localsearch.parts.points import Array


def enter(
    schema: Schema,
    derived: Mapping[str, float | str],
    values: Array,
    kept: dict[str, float | str],
) -> None:
    """Put outputs that were worked out among one result's `values` and its `kept` outputs."""
    for name, value in derived.items():
        kept.pop(name, None)
        if name not in schema.outputs and (isinstance(value, str) or math.isfinite(value)):
            kept[name] = value
    for place, name in enumerate(schema.outputs):
        source = schema.sources.get(name)
        if (found := derived.get(source.output if source else name)) is not None:
            number = math.nan if isinstance(found, str) else found
            values[place] = source.of(number) if source else number


def work_out(
    schema: Schema, X: Array, values: Array, outputs: list[dict[str, float | str]]
) -> None:
    """In place, for each design of which anything was measured."""
    if not (schema.targets or schema.formulas):
        return
    space = schema.space
    designs = {name: it.tolist() for name, it in space.columns(X, labelled=True).items()}
    if space.parameter:
        designs[space.parameter.name] = [space.parameter.values[at] for at in space.slice_of(X)]
    for row, kept in enumerate(outputs):
        pairs = zip(schema.outputs, values[row].tolist(), strict=True)
        known = {name: kept[name] for name in schema.measured if name in kept}
        told = {name: it for name, it in pairs if math.isfinite(it)} | known
        if told:
            design = {name: it[row] for name, it in designs.items() if it[row] is not None}
            enter(schema, known | dict(schema.derived.values(design | told)), values[row], kept)
