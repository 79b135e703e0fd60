"""Built-in test problems: `problems.get("zdt1", n_var=30)`."""

# Imports in this package are relative, because `islands` loads it under a private name to keep
# clear of a user's own problems.py. Each family registers its problems when it is imported.
from . import classical, dtlz, engineering, zdt  # noqa: F401
from .benchmark import Benchmark
from .registry import get, names

__all__ = ["Benchmark", "get", "names"]
