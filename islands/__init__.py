"""Multi-objective optimization of expensive functions, by cooperating islands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.external.program import Program
    from islands.problem import Problem
    from islands.progress import Progress
    from islands.result import Result, load
    from islands.run import EvaluationError, optimize
    from islands.settings import Island, Migration
    from islands.variables import Choice, Integer, Parameter, Real

__all__ = [
    "Choice",
    "EvaluationError",
    "Integer",
    "Island",
    "Migration",
    "Parameter",
    "Problem",
    "Program",
    "Progress",
    "Real",
    "Result",
    "load",
    "optimize",
]

# Loaded on first use, so that `islands --help` and a worker import only what they need.
_MODULES = {
    "external.program": ["Program"],
    "problem": ["Problem"],
    "progress": ["Progress"],
    "result": ["Result", "load"],
    "run": ["EvaluationError", "optimize"],
    "settings": ["Island", "Migration"],
    "variables": ["Choice", "Integer", "Parameter", "Real"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"islands.{module}"), name)
    raise AttributeError(f"module 'islands' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
