"""Our search as a driver of OpenMDAO. It works in the model's own units, not the scaled ones."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.basics.wording import warn
from islands.integrations.extras import needing
from islands.integrations.flat import (
    UNBOUNDED,
    FlatProblem,
    Shape,
    element_names,
    elements,
)
from islands.optimizer import Optimizer
from islands.problem.schema import TOLERANCE
from islands.problem.variables import Integer, Real
from islands.results.result import Result
from localsearch.parts.points import Array

with needing("openmdao>=3.45"):
    from openmdao.core.analysis_error import AnalysisError
    from openmdao.core.driver import Driver, RecordingDebugging

__all__ = ["IslandsDriver"]

SUPPORTED = (
    "optimization inequality_constraints equality_constraints linear_constraints "
    "two_sided_constraints multiple_objectives integer_design_vars"
)
STEADY = 1e-3  # of an objective, which allows for a solver's tolerance
UNSTEADY = (
    "The model gave other objectives when the chosen design was run again: {now}, not {then}. "
    "If it has changed since the results in its run_dir, give a new run_dir."
)


class IslandsDriver(Driver):
    """Runs the model one design at a time, from the one that it has.

    The model is left at the best design, at the knee of a front, or else nearest to feasible.

    Attributes:
        islands_result: The `Result` of the latest run, with the whole front.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for feature in SUPPORTED.split():
            self.supports[feature] = True
        self.supports["distributed_design_vars"] = False
        self.islands_result: Result | None = None

    def _declare_options(self) -> None:
        declare, folder = self.options.declare, (str, os.PathLike)
        declare("budget", 100, types=int, lower=2, desc="Runs of the model, the final one included")
        declare("seed", None, types=int, allow_none=True, desc="Makes a run repeatable")
        declare("algorithms", None, recordable=False, desc="As for islands.optimize")
        declare(
            "run_dir", None, types=folder, allow_none=True, desc="Stores the run, or resumes it"
        )
        declare("tolerance", TOLERANCE, lower=0, desc="Of equality constraints, after scaling")

    def _get_name(self) -> str:
        return "Islands"

    def run(self) -> bool:
        """True if no feasible design was found."""
        self.result.reset()
        self.iter_count = 0
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        if self._problem().comm.size > 1:
            raise RuntimeError("IslandsDriver runs in one process: start it without mpirun")
        flat, options = self._flattened(), self.options
        start = {
            name: np.clip(value, *self._bounds(name, value))
            for name, value in self.get_design_var_values(driver_scaling=False).items()
        }
        optimizer = Optimizer(
            flat.problem("model"),
            options["budget"] - 1,
            initial=[_cells(start)],
            **{name: options[name] for name in ("run_dir", "seed", "algorithms")},
        )
        try:
            self._search(optimizer, flat)
        finally:
            result = self.islands_result = optimizer.result
        if len(result):
            self._settle(result.knee() if result.F.shape[1] > 1 else result.best())
        elif len(result.least_violating):
            self._settle(result.least_violating)
        return not len(result)

    def _search(self, optimizer: Optimizer, flat: FlatProblem) -> None:
        trials = optimizer.pending  # which a run that was cut off has left
        outputs = self._problem().model.get_nonlinear_vectors()[1]
        while trials or (trials := optimizer.ask()):
            trial = trials.pop()
            before = outputs.asarray(copy=True)
            try:
                found = self._evaluate(trial.design)
                if lacking := [name for name, value in found.items() if not np.isfinite(value)]:
                    raise AnalysisError(f"{lacking[0]} is not finite")
            except AnalysisError as error:
                optimizer.fail(trial.id, str(error))
                outputs.set_val(before)
            else:
                optimizer.tell(trial.id, flat.values(found))
            # Solvers start from the last outputs, so one NaN would spoil every later design.
            if not np.isfinite(outputs.asarray()).all():
                outputs.set_val(before)

    def _settle(self, chosen: Result) -> None:
        """Leave the model at the first of these designs."""
        self._evaluate(chosen.designs[0])
        now = list(_cells(self.get_objective_values(driver_scaling=False)).values())
        usual = np.nanmedian(np.abs(chosen.history.F), axis=0)
        if not np.allclose(now, chosen.F[0], STEADY, STEADY * usual):
            warn(UNSTEADY.format(now=now, then=chosen.F[0].tolist()))

    def set_design(self, design: Mapping[str, Any]) -> None:
        """Give the model one of `islands_result.designs`, for `run_model` to evaluate."""
        for name in self._designvars:
            self._set_design_var(name, np.atleast_1d(design[name]))

    def _evaluate(self, design: Mapping[str, Any]) -> dict[str, float]:
        self.set_design(design)
        with RecordingDebugging(self._get_name(), self.iter_count, self):
            self.iter_count += 1
            self._run_solve_nonlinear()
        constraints = self.get_constraint_values(driver_scaling=False)
        return _cells(constraints | self.get_objective_values(driver_scaling=False))

    def _bounds(self, name: str, value: Any) -> tuple[Any, Any]:
        """Of a design variable: numbers, or for a vector arrays."""
        meta = self._designvars[name]
        bounds = np.array([_spread(meta[side], value) for side in ("lower", "upper")], float)
        if not (np.abs(bounds) < UNBOUNDED).all():
            raise ValueError(f"design variable {name} needs finite lower and upper bounds")
        if meta["discrete"]:
            bounds = np.array([np.ceil(bounds[0]), np.floor(bounds[1])], int)
        low, high = bounds if _shape(value) else bounds[:, 0].tolist()
        return low, high

    def _flattened(self) -> FlatProblem:
        flat = FlatProblem()
        for name, value in self.get_design_var_values(driver_scaling=False).items():
            meta = self._designvars[name]
            kind = Integer if meta["discrete"] else Real
            flat.variables[name] = kind(*self._bounds(name, value))
            if meta["units"]:
                flat.units[name] = meta["units"]
        for name, meta in _each(self.get_objective_values(driver_scaling=False), self._objs, flat):
            flat.aim(name, "max" if (meta["total_scaler"] or 1) < 0 else "min")
        for name, meta in _each(self.get_constraint_values(driver_scaling=False), self._cons, flat):
            if meta["equals"] is None:
                flat.limit(name, meta["lower"], meta["upper"])
            else:
                tolerance = self.options["tolerance"] / abs(meta["total_scaler"] or 1)
                flat.hold(name, meta["equals"], tolerance)
        return flat


def _shape(value: Any) -> Shape:
    return (np.size(value),) if np.size(value) > 1 else ()


def _spread(setting: Any, value: Any) -> Array:
    """One setting for each element of the value."""
    return np.broadcast_to(np.ravel(setting), np.size(value))


def _cells(arrays: Mapping[str, Any]) -> dict[str, Any]:
    parts = (elements(name, _shape(value), value) for name, value in arrays.items())
    return {name: cell for part in parts for name, cell in part.items()}


def _each(
    arrays: Mapping[str, Any], declared: Mapping[str, Mapping[str, Any]], flat: FlatProblem
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The elements of responses, each with its own bounds and scale."""
    for name, value in arrays.items():
        for place, element in enumerate(element_names(name, _shape(value))):
            meta = dict(declared[name])
            for key in "lower", "upper", "equals", "total_scaler":
                if meta.get(key) is not None:
                    meta[key] = _spread(meta[key], value)[place].item()
            if meta["units"]:
                flat.units[element] = meta["units"]
            yield element, meta
