"""A user's function, with the description of what it takes and returns."""

import dis
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.returns import (
    Outputs,
    Reading,
    WrongOutput,
    is_safe_batch,
    read_many,
    read_one,
)
from islands.problem.rules import Rules
from islands.problem.schema import (
    TOLERANCE,
    Schema,
    parse_names,
    parse_objectives,
    parse_tolerance,
    parse_units,
)
from islands.problem.space import Forms, Space
from islands.problem.variables import Parameter, Permutation, Variable, parse_variables
from localsearch.parts.points import Array

FOLDER = "islands.folder"  # the output that names an evaluation's folder, if that is kept


class Described(ABC):
    """A function that can say more about itself than Python's own can, as a `Program` does."""

    @abstractmethod
    def forms(self, variables: Mapping[str, Variable]) -> Forms:
        """By variable, the formats in which it is written. Refuses what it cannot write."""

    @abstractmethod
    def dependencies(self) -> dict[str, str]:
        """By label, the text or a digest of each thing that its results depend on."""

    @abstractmethod
    def receives(self, name: str) -> bool:
        """Whether a variable can affect any output that is not one of its `expressions`."""

    @abstractmethod
    def expressions(self) -> list[str]:
        """The outputs that are worked out from its others and from the design."""

    @abstractmethod
    def derive(self, calls: Iterable[tuple[tuple[Any, ...], Outputs]]) -> Iterator[Outputs]:
        """For the arguments and outputs of earlier calls, the `expressions` that they allow."""

    @abstractmethod
    def keeping(self, staging: Path, kinds: Collection[str]) -> "Described":
        """The same function, but one that leaves the folders of these kinds in `staging`."""


class Problem:
    """What to optimize.

    `function` returns the objectives, then the inequalities (met when <= 0), then the equalities
    (met when within `tolerance` of 0), as one flat sequence or as a mapping by name. Further
    numbers and short texts in a mapping are kept. It may be None, for `Optimizer`.

    Args:
        variables: A list of `(low, high)`, and the function gets a float array. Or a mapping from
            names to `Real`, `Integer`, `Choice`, `Permutation` or a constant, and it gets a dict.
        objectives: A count, a list of names, or a mapping from names to "min" or "max".
        inequalities, equalities: A count or a list of names.
        vectorized: The function takes and returns a row per point. Named variables then come as
            a dict of columns.
        jacobian, hessian: Exact derivatives of all the values at one point, with the shapes
            (values, variables) and (values, variables, variables). The budget does not count them.
        tolerance: How near 0 an equality must be, in its own units: for all, or by name.
        parameter: A condition that cannot be chosen. Its value is the function's second argument.
        rules: Constraints on the variables alone. Each is an expression such as "a + b <= 10", or
            a function of the design that returns True, or at most 0, for an allowed one. A design
            that breaks a rule is never evaluated.
        noisy: The same design gives different values each time. Leading designs are then
            evaluated again, and results are estimates with standard errors.
        units: Text to show beside a name, as in `{"mass": "kg"}`. Nothing is converted.

    Example:
        >>> Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], objectives=2, name="bowl")
        Problem('bowl', variables=1, objectives=2, inequalities=0, equalities=0)
    """

    def __init__(
        self,
        function: Callable[..., Any] | None,
        variables: Iterable[Any] | Mapping[str, Any] | Permutation,
        objectives: int | Iterable[str] | Mapping[str, str],
        inequalities: int | Iterable[str] = 0,
        equalities: int | Iterable[str] = 0,
        *,
        vectorized: bool = False,
        jacobian: Callable[..., Any] | None = None,
        hessian: Callable[..., Any] | None = None,
        tolerance: float | Iterable[float] | Mapping[str, float] = TOLERANCE,
        parameter: Parameter | None = None,
        name: str | None = None,
        rules: Iterable[str | Callable[[Any], Any]] = (),
        noisy: bool = False,
        units: Mapping[str, str] | None = None,
    ) -> None:
        given = {"function": function, "jacobian": jacobian, "hessian": hessian}
        for what, part in given.items():
            if part is not None and not callable(part):
                raise TypeError(f"{what} must be callable, not {reprlib.repr(part)}")
        if parameter is not None and not isinstance(parameter, Parameter):
            raise TypeError(f"parameter must be an islands.Parameter, not {parameter!r}")
        self.function: Any = function
        self.returns_nothing = _returns_nothing(function)
        self.vectorized = vectorized
        self.jacobian = jacobian
        self.hessian = hessian
        self.notes: list[str] = []  # for each run to pass on, such as how a problem was adapted
        parsed, named = parse_variables(variables)
        # A function that writes numbers as text says how, so that it sees the recorded design.
        forms = function.forms(parsed) if isinstance(function, Described) else None
        space = Space(parsed, named, parameter, forms)
        if (jacobian or hessian) and (space.orders or space.chosen != len(parsed)):
            raise ValueError("derivatives cannot go with a constant or a permutation")
        self.rules = Rules(rules, space)
        equality_names = parse_names("equalities", equalities, "h", 0, accepted.CONSTRAINTS)
        self.schema = Schema(
            str(name or getattr(function, "__name__", "problem")),
            space,
            parse_objectives(objectives),
            parse_names("inequalities", inequalities, "g", 0, accepted.CONSTRAINTS),
            equality_names,
            parse_tolerance(tolerance, equality_names),
            self.rules.texts,
            accepted.flag("noisy", noisy),
            parse_units(units),
        )

    @property
    def name(self) -> str:
        return self.schema.name

    def __repr__(self) -> str:
        schema = self.schema
        return (
            f"Problem({self.name!r}, variables={len(schema.space.names)}, "
            f"objectives={len(schema.objectives)}, inequalities={len(schema.inequalities)}, "
            f"equalities={len(schema.equalities)})"
        )


def batches(problem: Problem, count: int) -> Iterator[slice]:
    """The rows that go into each call of the function, for so many designs."""
    first = 0
    while first < count:
        size = count - first if problem.vectorized else 1
        while not is_safe_batch(size, problem.schema):
            size -= 1
        yield slice(first, first + size)
        first += size


def call_once(problem: Problem, numbers: Array) -> Reading:
    """One of the `batches`, in stored form. Raises what the function raises."""
    schema = problem.schema
    if problem.vectorized:
        returned = problem.function(*schema.space.vectorized_arguments(numbers))
    else:
        returned = problem.function(*schema.space.arguments(numbers[0]))
    if returned is None and problem.returns_nothing:
        raise WrongOutput("the function returned None, and has no return statement with a value")
    if problem.vectorized:
        return read_many(returned, schema, len(numbers))
    return read_one(returned, schema)


def call(problem: Problem, numbers: Array) -> Array:
    """The values of designs in their stored form, a row each."""
    parts = batches(problem, len(numbers))
    return np.concatenate([call_once(problem, numbers[rows]).values for rows in parts])


def _returns_nothing(function: Any) -> bool:
    """Whether None is all that it can return, as against its way of saying that a design failed."""
    if not isinstance(function, FunctionType):
        return False
    steps = list(dis.get_instructions(function))
    for before, step in pairwise(steps):
        source = step if step.opname == "RETURN_CONST" else before
        is_none = "CONST" in source.opname and source.argval is None
        is_joint = step.opname == "RETURN_VALUE" and step.is_jump_target
        if step.opname in ("RETURN_CONST", "RETURN_VALUE") and (is_joint or not is_none):
            return False
    return True
