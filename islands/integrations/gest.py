"""Our search as a generator of the gest-api standard, which libEnsemble, Xopt and optimas run."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from islands.integrations.embedded import EmbeddedOptimizer
from islands.integrations.extras import needing
from islands.integrations.flat import FlatProblem, Shape, element_names, elements
from islands.problem import accepted
from islands.problem.variables import Choice, Integer, Real, is_number
from islands.results.result import Result

with needing("gest-api>=0.2"):
    from gest_api import Generator
    from gest_api import vocs as standard

__all__ = ["IslandsGenerator"]


class IslandsGenerator(Generator):
    """Suggests points for a `VOCS`, and learns from any results, whoever chose their points.

    Args:
        budget: The evaluations that you expect in all. It stops nothing.
        batch_size: The points that `suggest` gives when it is not told how many.
        run_dir, seed, algorithms: As for `islands.Optimizer`.
        noisy: As for `islands.Problem`.
    """

    returns_id = True

    def __init__(
        self,
        vocs: standard.VOCS,
        *,
        budget: int | None = None,
        batch_size: int = 1,
        run_dir: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        algorithms: Any = None,
        noisy: bool = False,
    ) -> None:
        super().__init__(vocs)
        self.vocs, self._flat = vocs, _flattened(vocs)
        self._batch_size = accepted.whole_number("batch_size", batch_size, 1, accepted.WORKERS)
        problem = self._flat.problem("vocs", noisy)
        self._optimizer = EmbeddedOptimizer(
            problem, budget, run_dir=run_dir, seed=seed, algorithms=algorithms
        )

    def _validate_vocs(self, vocs: standard.VOCS) -> None:
        if not vocs.objectives:
            raise ValueError("the VOCS has no objective: give one to MINIMIZE or MAXIMIZE")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, standard.MinimizeObjective | standard.MaximizeObjective):
                raise ValueError(f"objective {name} must be one to MINIMIZE or MAXIMIZE")
        for name, variable in vocs.variables.items():
            if isinstance(variable, standard.ContextualVariable):
                raise ValueError(f"variable {name} is contextual: give it bounds or a constant")
            if isinstance(variable, standard.DiscreteVariable) and _shape(variable):
                raise ValueError(f"variable {name} is a discrete array: declare each element")

    @property
    def result(self) -> Result:
        """With a `run_dir`, it also has what a copy in another process was told."""
        return self._optimizer.result

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        count = self._batch_size if num_points is None else num_points
        trials = self._optimizer.ask(count) if count else []
        if len(trials) < count:
            for trial in trials:
                self._optimizer.withdraw(trial.id)
            raise ValueError(f"{count} points were asked for, but only {len(trials)} new are left")
        variables = self.vocs.variables.items()
        constants = {name: it.value for name, it in self.vocs.constants.items()}
        return [
            {name: _shaped(trial.design[name], it) for name, it in variables}
            | constants
            | {"_id": trial.id}
            for trial in trials
        ]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """A point with NaN or None for an objective has failed."""
        # All are read first, so that a list with a faulty point can be mended and given again.
        for id, design, values in [self._read(point) for point in results]:
            if id is None:
                self._optimizer.add(design, values)
            else:
                self._optimizer.tell(id, values, design)

    def _read(self, point: Mapping[str, Any]) -> tuple[int | None, dict[str, Any], dict[str, Any]]:
        vocs, id = self.vocs, point.get("_id")
        # A table gives NaN, and libEnsemble -1, for a point that has no id.
        id = None if id is None or id != id or id == -1 else self._optimizer.checked_id(id)
        for name, constant in vocs.constants.items():
            given = point.get(name, constant.value)
            if is_number(constant.value) and not np.allclose(given, constant.value, 1e-6, 0):
                raise ValueError(f"a point has {name} = {given}, not the VOCS's {constant.value}")
        observed = {name: it for name, it in vocs.observables.items() if name in point}
        outputs = _cells(point, {**observed, **vocs.constraints, **vocs.objectives})
        return id, _cells(point, vocs.variables), self._flat.values(outputs)


def _cells(point: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, field in fields.items():
        if name not in point:
            raise ValueError(f"a point lacks {name}. If its evaluation failed, give NaN for that")
        cells |= elements(name, _shape(field), point[name])
    return cells


def _dtype(field: standard.BaseField) -> np.dtype:
    """libEnsemble also takes a shape alone, for an array of floats."""
    given: Any = field.dtype or float
    is_shape = isinstance(given, tuple) and isinstance(given[0], int)
    return np.dtype((float, given) if is_shape else given)


def _shape(field: standard.BaseField) -> Shape:
    return _dtype(field).shape


def _shaped(value: Any, field: standard.BaseField) -> Any:
    return np.reshape(value, _shape(field)) if _shape(field) else value


def _flattened(vocs: standard.VOCS) -> FlatProblem:
    flat = FlatProblem()
    for name, variable in vocs.variables.items():
        flat.variables[name] = _variable(variable)
    for name, objective in vocs.objectives.items():
        for element in element_names(name, _shape(objective)):
            flat.aim(element, "max" if isinstance(objective, standard.MaximizeObjective) else "min")
    for name, constraint in vocs.constraints.items():
        for element in element_names(name, _shape(constraint)):
            flat.limit(element, *_range(constraint))
    return flat


def _variable(variable: Any) -> Real | Integer | Choice:
    if isinstance(variable, standard.DiscreteVariable):
        # A set's order differs from one process to the next, and a stored run's must not.
        return Choice(sorted(variable.values, key=repr))
    low, high = variable.domain
    size = math.prod(shape) if (shape := _shape(variable)) else None
    if _dtype(variable).base.kind in "iu":
        return Integer(math.ceil(low), math.floor(high), size=size)
    return Real(low, high, size=size)


def _range(constraint: Any) -> tuple[float | None, float | None]:
    if isinstance(constraint, standard.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    if isinstance(constraint, standard.GreaterThanConstraint):
        return constraint.value, None
    return None, constraint.value
