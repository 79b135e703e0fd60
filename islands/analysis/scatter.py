"""Copies of one design whose variables lie anywhere within their tolerances."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from islands.basics.formatting import number
from islands.basics.wording import suggestion
from islands.problem.definition import Problem
from islands.problem.space import Space
from islands.problem.variables import Choice, Constant, Integer, Real, is_number
from islands.problem.vectors import for_each_element
from islands.search.hosts.parts.variation import latin_hypercube
from localsearch.parts.points import Array


def scattered(
    space: Space, X: Array, tolerances: Mapping[str, str], count: int, rng: np.random.Generator
) -> dict[str, Array]:
    """By variable, `count` values that lie evenly within its tolerance, such as "0.1" or "2%".

    No bound, step or rule holds them, but an integer stays whole.
    """
    by_element, columns = for_each_element(tolerances, space.vectors), {}
    offsets = 2 * latin_hypercube(rng, count, len(by_element)).T - 1
    for (name, text), offset in zip(by_element.items(), offsets, strict=True):
        centre = _centre(space, X, name)
        values = centre + _tolerance(name, text, centre) * offset
        if isinstance(variable := space.variables[name], Integer):
            values = values.round()
        elif isinstance(variable, Real):
            designs = np.tile(X, (count, 1))
            designs[:, space.places[name].start] = values
            values = space.as_written(designs)[:, space.places[name].start]
        if not np.ptp(values):
            raise ValueError(
                f"{name}={text} would leave {name} at {number(centre)}, "
                "as far as the function can see: give a larger tolerance"
            )
        columns[name] = values
    return columns


def with_values(problem: Problem, X: Array, values: Mapping[str, float]) -> tuple[Problem, Array]:
    """A problem and a stored design for which the function gets these values."""
    problem, space, X = copy.copy(problem), copy.copy(problem.schema.space), X.copy()
    space.variables = dict(space.variables)
    for name, value in values.items():
        if isinstance(space.variables[name], Real | Integer):
            X[space.places[name]] = value
        else:  # no stored number stands for what lies between two options
            space.variables[name] = Constant(float(value))
    problem.schema = replace(problem.schema, space=space)
    return problem, X


def _centre(space: Space, X: Array, name: str) -> float:
    if name not in space.variables:
        raise ValueError(f"{name!r} is no variable{suggestion(name, space.names)}")
    variable, (value,) = space.variables[name], space.columns(X[None])[name].tolist()
    if np.isnan(X[space.places[name]]).any():
        raise ValueError(f"{name} does not exist in this design, as its condition is not met")
    if not is_number(value) or (isinstance(variable, Choice) and not variable.ordered):
        raise ValueError(f"{name} is {value!r}, which is no quantity and so has no tolerance")
    return float(value)


def _tolerance(name: str, text: str, centre: float) -> float:
    try:
        size = float(text.removeprefix("±").removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        raise ValueError(f"{name}={text} is no tolerance: give one above 0, such as 0.1 or 2%")
    return size / 100 * abs(centre) if text.endswith("%") else size
