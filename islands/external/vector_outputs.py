"""A study's outputs that have a `size`, and the limits on them, as an entry for each element."""

from collections.abc import Collection
from typing import Any

from islands.external.tables import under
from islands.problem import accepted
from islands.problem.expressions import Expression
from islands.problem.vectors import Sizes, elements, vectors_among


def spread_outputs(outputs: dict[str, Any], given: Collection[str]) -> dict[str, Any]:
    """`given` are the other names that an expression may use."""
    spread, formulas = {}, {}
    for name, entry in outputs.items():
        if not isinstance(entry, dict) or "size" not in entry:
            spread[name] = entry
            continue
        entry = dict(entry)
        with under(f"outputs.{name}"):
            size = accepted.whole_number("size", entry.pop("size"), 1, accepted.KEPT_OUTPUTS)
            spread |= {it: _element(entry, at) for at, it in enumerate(elements(name, size))}
        if "expression" in entry:
            formulas[name] = entry["expression"], size
    for name, (text, size) in formulas.items():
        with under(f"outputs.{name}"):
            if (found := len(Expression(text, [*given, *spread]).parts)) != size:
                raise ValueError(f"size is {size}, but the expression gives {found or 'no vector'}")
    return spread


def _element(entry: dict[str, Any], place: int) -> dict[str, Any]:
    if "expression" in entry:
        return entry | {"expression": f"({entry['expression']})[{place}]"}
    if "json" in entry:
        return entry | {"json": f"{entry['json']}.{place}"}
    if "pattern" in entry and "match" not in entry:
        return entry | {"match": place + 1}
    if other := sorted(entry.keys() & {"match", "position", "column"}):
        raise ValueError(f"size cannot go with {other[0]}: give each element an entry of its own")
    return entry


def spread_limits(constraints: dict[str, Any], outputs: Collection[str]) -> dict[str, Any]:
    """A limit on a vector is one number for all its elements, or a list."""
    sizes: Sizes = vectors_among(outputs)
    spread = {}
    for name, entry in constraints.items():
        if name not in sizes or not isinstance(entry, dict):
            spread[name] = entry
            continue
        for word, limit in entry.items():
            if isinstance(limit, list) and len(limit) != sizes[name]:
                counts = f"{len(limit)} values for {sizes[name]} elements"
                raise ValueError(f"constraints.{name}.{word} has {counts}")
        for place, element in enumerate(elements(name, sizes[name])):
            if element in constraints:
                raise ValueError(f"constraints has both {name} and {element}: keep one")
            spread[element] = {
                word: limit[place] if isinstance(limit, list) else limit
                for word, limit in entry.items()
            }
    return spread
