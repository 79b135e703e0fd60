"""Multi-objective optimization of expensive functions, by cooperating islands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.external.program import Program
    from islands.optimizer import Optimizer
    from islands.problem.definition import Problem
    from islands.problem.fidelity import Fidelity
    from islands.problem.targets import Target
    from islands.problem.variables import Choice, Integer, Parameter, Permutation, Real
    from islands.results.progress import Progress
    from islands.results.result import Result, load
    from islands.run import EvaluationError, optimize
    from islands.search.settings import Island, Migration

__all__ = [
    "Choice",
    "EvaluationError",
    "Fidelity",
    "Integer",
    "Island",
    "Migration",
    "Optimizer",
    "Parameter",
    "Permutation",
    "Problem",
    "Program",
    "Progress",
    "Real",
    "Result",
    "Target",
    "load",
    "optimize",
]

# Loaded on first use, so that `islands --help` and a worker import only what they need.
_MODULES = {
    "external.program": ["Program"],
    "optimizer": ["Optimizer"],
    "problem.definition": ["Problem"],
    "problem.fidelity": ["Fidelity"],
    "problem.targets": ["Target"],
    "problem.variables": ["Choice", "Integer", "Parameter", "Permutation", "Real"],
    "results.progress": ["Progress"],
    "results.result": ["Result", "load"],
    "run": ["EvaluationError", "optimize"],
    "search.settings": ["Island", "Migration"],
}


def __getattr__(name: str) -> Any:
    if name in ("catalogue", "indicators", "testing"):
        return import_module(f"islands.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"islands.{module}"), name)
    raise AttributeError(f"module 'islands' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
