"""A problem for a tool whose outputs are arrays, with limits on either side of each element."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islands.problem import vectors
from islands.problem.definition import Problem
from islands.problem.margins import Margin
from islands.problem.schema import TOLERANCE

Shape = tuple[int, ...]
UNBOUNDED = 1e30  # and beyond, as optimizers write a bound that is not there


def element_names(name: str, shape: Shape) -> list[str]:
    return vectors.elements(name, math.prod(shape)) if shape else [name]


def elements(name: str, shape: Shape, given: Any) -> dict[str, Any]:
    """An array's cells by their names."""
    names, cells = element_names(name, shape), np.asarray(given, object).ravel().tolist()
    if len(cells) != len(names):
        raise ValueError(f"{name} has {len(cells)} values, but {len(names)} are expected")
    plain = (cell.item() if isinstance(cell, np.generic) else cell for cell in cells)
    return dict(zip(names, plain, strict=True))


@dataclass
class FlatProblem:
    """The variables are filled in first, and then the outputs element by element."""

    variables: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    _senses: dict[str, str] = field(default_factory=dict)
    _outputs: dict[str, str] = field(default_factory=dict)  # by objective, the tool's name for it
    _inequalities: list[Margin] = field(default_factory=list)
    _equalities: dict[Margin, float] = field(default_factory=dict)  # with their tolerances

    def _is_variable(self, name: str) -> bool:
        return name in self.variables or vectors.vector_of(name) in self.variables

    def aim(self, output: str, sense: str) -> None:
        name = f"{output} objective" if self._is_variable(output) else output
        self._senses[name], self._outputs[name] = sense, output

    def limit(self, output: str, low: float | None, high: float | None) -> None:
        for bound, is_floor in (low, True), (high, False):
            if bound is not None and abs(bound) < UNBOUNDED:
                self._inequalities.append(Margin(output, bound, is_floor))

    def hold(self, output: str, value: float, tolerance: float = TOLERANCE) -> None:
        self._equalities[Margin(output, value)] = tolerance

    def problem(self, name: str, noisy: bool = False) -> Problem:
        return Problem(
            None,
            self.variables,
            self._senses,
            [margin.name for margin in self._inequalities],
            [margin.name for margin in self._equalities],
            tolerance=list(self._equalities.values()),
            name=name,
            noisy=noisy,
            units=self.units,
        )

    def values(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """What to tell, from the tool's outputs by element. None stands for NaN."""
        numbers = {name: np.nan if it is None else it for name, it in outputs.items()}
        found = {name: it for name, it in numbers.items() if not self._is_variable(name)}
        found |= {name: numbers[output] for name, output in self._outputs.items()}
        margins = [*self._inequalities, *self._equalities]
        return found | {it.name: it.of(float(numbers[it.output])) for it in margins}
