"""The table of names."""

import inspect
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, TypeVar

from islands.basics.wording import suggestion
from islands.problem import accepted

from .benchmark import Benchmark

Function = TypeVar("Function", bound=Callable[..., Any])

_FACTORIES: dict[str, Callable[..., Benchmark]] = {}


def names() -> list[str]:
    """Every name that `get` accepts, sorted."""
    return sorted(_FACTORIES, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(3), name))


def get(name: str, **options: Any) -> Benchmark:
    """The built-in problem called `name`.

    Where a thesis misprints a problem, this is its usual form, or the one that fits the thesis's
    results. Some problems take options, and an unknown one is refused with a list of those.

    - `n_var`, the number of variables: ZDT, DTLZ, WFG, UF, CF, `mop1`, `mop3`, `binh`, `binh3`,
      `gsp`, `fda1`, `fda4`, `fda5`, `rosenbrock` and `ackley`. By default it is the usual one.
    - `n_obj`, the number of objectives: DTLZ and WFG. By default 3.
    - `k`, the variables that set the position on the front: WFG. By default 2(`n_obj` - 1), and at
      least 4.
    - `alpha`, the front's curvature: `gsp`. By default 0.5, which is straight.
    - `values`, the number of equally spaced values of the parameter: PMOP and FDA. By default 20.
    """
    if not isinstance(name, str):
        raise TypeError(f'a problem\'s name must be text such as "zdt1", not {name!r}')
    if name not in _FACTORIES:
        hint = suggestion(name, names())
        raise ValueError(f"no problem is called {name!r}{hint}. problems.names() lists them all.")
    known = list(inspect.signature(_FACTORIES[name]).parameters)
    for option in options:
        if option not in known:
            takes = ", ".join(known) or "no options"
            raise TypeError(
                f"{name} has no option {option!r}{suggestion(option, known)}. It takes {takes}."
            )
    return _FACTORIES[name](**options)


def family(*members: str) -> Callable[[Function], Function]:
    """Register `factory(name, **options)` under each name."""

    def register(factory: Function) -> Function:
        _FACTORIES.update({name: partial(factory, name) for name in members})
        return factory

    return register


def fixed(
    spellings: str, summary: str, variables: Collection[Any], objectives: Any, **details: Any
) -> Callable[[Function], Function]:
    """Register, under names split by spaces, a formula that takes one column for each variable."""

    def register(formula: Function) -> Function:
        @family(*spellings.split())
        def factory(name: str) -> Benchmark:
            return Benchmark(
                name, summary, lambda X: formula(*X.T), variables, objectives, **details
            )

        return formula

    return register


def size(n_var: Any, default: int, least: int) -> int:
    """The option `n_var`, checked."""
    given = default if n_var is None else n_var
    return accepted.whole_number("n_var", given, least, accepted.VARIABLES)
