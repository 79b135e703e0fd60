"""The variables that a whole batch shares: `fixed` and `same` of an ask."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from islands.analysis.distances import squared_distances
from islands.basics.wording import suggestion
from islands.problem.allowed import Check
from islands.problem.space import Held, Space
from islands.problem.variables import Constant
from islands.problem.vectors import elements
from islands.tables.designs import Table, variable_in
from localsearch.parts.points import Array


def fixed_numbers(fixed: Mapping[str, Any], space: Space) -> Held:
    """Each value must be one that the search could have proposed."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be as in {{'temp': 60}}, not {reprlib.repr(fixed)}")
    held: Held = {}
    for given, value in fixed.items():
        names = _variables("fixed", given, space)
        is_each = given in space.vectors and np.ndim(value) > 0
        if is_each and len(value) != len(names):
            raise ValueError(f"fixed has {len(value)} values for {given}, which has {len(names)}")
        for name, cell in zip(names, value if is_each else [value] * len(names), strict=True):
            held |= _numbers(name, cell, space)
    return held


def same_columns(same: Iterable[str] | str, fixed: Held, space: Space) -> list[int]:
    columns: list[int] = []
    for given in [same] if isinstance(same, str) else same:
        for name in _variables("same", given, space):
            if space.places[name].start in fixed:
                raise ValueError(f"{name} is both fixed and the same for all: leave one out")
            columns += range(space.width)[space.places[name]]
    return columns


def newest_values(columns: list[int], proposed: list[Array], known: Array, space: Space) -> Held:
    """Those of the proposed design that lies farthest, in these columns, from all known ones.

    A run has few batches, so a value that was tried before would be worth little.
    """
    # For a variable that no proposed design has.
    values = space.low.copy()
    for order in space.orders:
        values[order] = np.arange(order.stop - order.start)
    if proposed:
        new, old = (space.to_unit(it)[:, columns] for it in (np.array(proposed), known))
        distances = squared_distances(new, np.unique(old, axis=0)).min(axis=1, initial=np.inf)
        for place in np.argsort(-distances, kind="stable")[::-1]:
            values = np.where(np.isnan(proposed[place]), values, proposed[place])
    return {column: float(values[column]) for column in columns}


def _variables(what: str, name: str, space: Space) -> list[str]:
    if name in space.vectors:
        return elements(name, space.vectors[name])
    if name not in space.variables or isinstance(space.variables[name], Constant):
        hint = suggestion(str(name), space.names)
        raise ValueError(f"{what} names {name!r}, which is no variable that the search sets{hint}")
    return [name]


def _numbers(name: str, cell: Any, space: Space) -> Held:
    variable, faults = space.variables[name], dict[int, str]()
    table = Table("fixed", {name: [cell]}, [1])
    numbers = variable_in(table, name, variable, faults)[0]
    design, place = space.low.copy(), space.places[name]
    design[place] = numbers
    numbers = (design := space.as_written(design[None])[0])[place]
    fault = faults[0].removeprefix(f"{table.where(0)}: ") if faults else None
    if fault := fault or Check(space).fault_of(name, design):
        raise ValueError(f"fixed: {fault}")
    return dict(zip(range(space.width)[place], numbers.tolist(), strict=True))
