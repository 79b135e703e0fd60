"""Inputs and outputs that are expressions of the others."""

import math
from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from islands.problem.expressions import Expression


class Derived:
    """`texts` are expressions by name, in the `given` names and in each other."""

    def __init__(self, key: str, texts: Mapping[str, Any], given: Collection[str]) -> None:
        parsed = {}
        for name, text in texts.items():
            try:
                if name in given:
                    raise ValueError("the name is taken")
                parsed[name] = Expression(text, [*given, *texts])
                if size := len(parsed[name].parts):
                    raise ValueError(
                        f"it gives {size} values: take one, or their sum, mean, min or max"
                    )
            except (TypeError, ValueError) as error:
                raise ValueError(f"{key}.{name}: {error}") from None
        try:
            order = list(
                TopologicalSorter({n: it.names() for n, it in parsed.items()}).static_order()
            )
        except CycleError as error:
            raise ValueError(f"{key} go round in a circle: {', '.join(error.args[1])}") from None
        self._expressions = {name: parsed[name] for name in order if name in parsed}

    def names(self, wanted: Collection[str] | None = None) -> set[str]:
        """Those that the wanted ones use, directly or not. By default, that any of them uses."""
        used = set(self._expressions if wanted is None else wanted)
        for name, expression in reversed(self._expressions.items()):
            used |= expression.names() if name in used else set()
        return used

    def values(self, given: Mapping[str, Any]) -> Iterator[tuple[str, float | str]]:
        """NaN for those that have no value. A name that is not given counts as NaN."""
        known = dict(given)
        for name, expression in self._expressions.items():
            cells = {used: known.get(used, math.nan) for used in expression.names()}
            value = expression({used: _column(cell) for used, cell in cells.items()}).item()
            # A comparison would make a plain no of a missing value.
            needed = (cells[used] for used in expression.names(needed=True))
            is_missing = any(cell != cell for cell in needed)
            known[name] = (
                math.nan if is_missing else value if isinstance(value, str) else float(value)
            )
            yield name, known[name]


def _column(value: Any) -> Any:
    return np.asarray(value, object if isinstance(value, str) else float)
