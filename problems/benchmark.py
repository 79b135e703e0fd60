"""A problem whose answer is known."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.variables import Parameter
from localsearch.parts.points import Array

from . import fronts
from .derivatives import differentiate

MOST_POINTS = 100_000


class Benchmark(Problem):
    """A vectorized test problem, with its true front where that is known.

    Args:
        formula: From designs, a row each, to a sequence of columns or blocks of columns.
        smooth: Derive an exact Jacobian and Hessian from the formula.
        front: From a wanted count (and the parameter's value) to points that cover the front.
        optima: The same, but to designs. Infeasible and dominated ones are dropped.
        search: Find the front by refining a grid. For two or three variables.
        best: The best known value of a single objective.
    """

    def __init__(
        self,
        name: str,
        summary: str,
        formula: Callable[..., Any],
        variables: Iterable[Any],
        objectives: Any,
        inequalities: Any = 0,
        equalities: Any = 0,
        *,
        parameter: Parameter | None = None,
        smooth: bool = False,
        front: Callable[..., Array] | None = None,
        optima: Callable[..., Array] | None = None,
        search: bool = False,
        best: float | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        def function(X: Array | Mapping[str, Array], *value: Array) -> Array:
            if isinstance(X, Mapping):  # named variables come as a column each
                X = np.column_stack([X[name] for name in variables])
            return np.column_stack(formula(X, *value))

        super().__init__(
            function,
            variables,
            objectives,
            inequalities,
            equalities,
            vectorized=True,
            jacobian=(lambda x: differentiate(function, x, order=1)) if smooth else None,
            hessian=(lambda x: differentiate(function, x, order=2)) if smooth else None,
            parameter=parameter,
            name=name,
            units=units,
        )
        self.summary = summary
        self._front, self._optima, self._search, self._best = front, optima, search, best

    def evaluate(self, X: Any, value: Any = None) -> Array:
        """A row of values for each design: objectives, then inequalities, then equalities.

        A problem with a parameter needs its `value`: one number, or one for each design.
        """
        X = np.atleast_2d(np.asarray(X, float))
        width = len(self.schema.space.names)
        if X.ndim != 2 or X.shape[1] != width:
            raise ValueError(f"{self.name} takes rows of {width} variables, not shape {X.shape}")
        values = [np.broadcast_to(np.asarray(v, float), len(X)) for v in self._condition(value)]
        return self.function(X, *values)

    def front(self, points: int = 1000, value: float | None = None) -> Array | None:
        """At most `points` points spread over the true front, or None where it is not known.

        They have the problem's own signs. One objective gives its best known value, as a 1 x 1
        array. A problem with a parameter needs its `value`.

        Most fronts come from a formula. Those of `binh4`, `kursawe`, `mop2`, `osyczka`, `pmop1`,
        `pmop2`, `quartic`, `viennet4`, `vnt2` and `vnt3` are approximate, from a refined grid. None
        is known for the engineering problems, `ecmop2` and `g20`, for `wfg3` beyond two objectives,
        or for `dtlz5` and `dtlz6` beyond three.
        """
        points = accepted.whole_number("points", points, 1, MOST_POINTS)
        condition = [accepted.finite_number("value", v) for v in self._condition(value)]
        signs = self.schema.signs[: len(self.schema.objectives)]

        def minimized(X: Array) -> tuple[Array, Array]:
            outcomes = self.schema.outcomes(self.evaluate(X, value))
            return X[outcomes.feasible], outcomes.F[outcomes.feasible]

        if self._best is not None:
            return np.array([[self._best]], float)
        if self._front:
            F = self._front(points, *condition) * signs
        elif self._optima:
            _, F = minimized(self._optima(points, *condition))
        elif self._search:
            space, width = self.schema.space, len(self.schema.space.names)
            F = fronts.search(minimized, space.low[:width], space.high[:width], points)
        else:
            return None
        return F[fronts.spread(F, points)] * signs

    def _condition(self, value: Any) -> list[Any]:
        parameter = self.schema.space.parameter
        if parameter and value is None:
            raise ValueError(f"{self.name} depends on {parameter.name}: give it as value=")
        if not parameter and value is not None:
            raise ValueError(f"{self.name} has no parameter: leave out value={value!r}")
        return [value] if parameter else []
