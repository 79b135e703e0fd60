"""Built-in test problems: `problems.get("zdt1", n_var=30)`."""

# Imports in this package are relative, because `islands` loads it under a private name to keep
# clear of a user's own problems.py. Each family registers its problems when it is imported.
from . import (  # noqa: F401
    analytic,
    cec2006,
    cec2006_large,
    cf,
    classical,
    dtlz,
    engineering,
    parametric,
    single,
    uf,
    unconstrained,
    wfg,
    zdt,
)
from .benchmark import Benchmark
from .registry import get, names

__all__ = ["Benchmark", "get", "names"]
