"""A user's function, with the description of what it takes and returns."""

import dis
import inspect
import reprlib
from abc import ABC, abstractmethod
from collections.abc import (
    AsyncIterator,
    Callable,
    Collection,
    Generator,
    Iterable,
    Iterator,
    Mapping,
)
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.fidelity import LAST, Fidelity, yields_levels
from islands.problem.returns import (
    NoResult,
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
    parse_constraints,
    parse_objectives,
    parse_targets,
    parse_tolerance,
    parse_units,
)
from islands.problem.space import Forms, Space
from islands.problem.targets import Target
from islands.problem.variables import (
    Integer,
    Parameter,
    Permutation,
    Real,
    Variable,
    parse_variables,
    refuse_long_choices,
)
from localsearch.parts.points import Array

FOLDER = "islands.folder"  # the output that names an evaluation's folder, if that is kept


class Described(ABC):
    """A function that can say more about itself than Python's own can, as a `Program` does."""

    @abstractmethod
    def forms(self, variables: Mapping[str, Variable]) -> Forms:
        """By variable, the formats in which it is written. Refuses what it cannot write."""

    @abstractmethod
    def expect(self, fidelity: Fidelity | None, has_parameter: bool) -> bool:
        """Learn what follows the design in a call. Returns whether it yields the levels."""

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
        objectives: A count, a list of names, or a mapping from names to "min", "max" or a `Target`.
        inequalities, equalities: A count or a list of names. One with a name may be a vector, and
            a mapping from names to sizes says so beforehand.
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
        candidates: The only designs to choose from, as a file's path, a DataFrame or dicts. Its
            other columns of numbers describe them, and results that it has are taken in. A
            variable that is None, or only a name in a list, has the values in its column.
        fidelity: Cheaper ways to evaluate a design. The level is the function's last argument,
            unless that yields a result for each.

    Example:
        >>> Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], objectives=2, name="bowl")
        Problem('bowl', variables=1, objectives=2, inequalities=0, equalities=0)
    """

    def __init__(
        self,
        function: Callable[..., Any] | None,
        variables: Iterable[Any] | Mapping[str, Any] | Permutation | Real | Integer,
        objectives: int | Iterable[str] | Mapping[str, str | Target],
        inequalities: int | Iterable[str] | Mapping[str, int] = 0,
        equalities: int | Iterable[str] | Mapping[str, int] = 0,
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
        candidates: Any = None,
        fidelity: Fidelity | None = None,
    ) -> None:
        given = {"function": function, "jacobian": jacobian, "hessian": hessian}
        for what, part in given.items():
            if part is not None and not callable(part):
                raise TypeError(f"{what} must be callable, not {reprlib.repr(part)}")
        if parameter is not None and not isinstance(parameter, Parameter):
            raise TypeError(f"parameter must be an islands.Parameter, not {parameter!r}")
        if fidelity is not None and not isinstance(fidelity, Fidelity):
            raise TypeError(f"fidelity must be an islands.Fidelity, not {fidelity!r}")
        if isinstance(function, Described):
            self.yields: bool = function.expect(fidelity, parameter is not None)
        else:
            self.yields = bool(fidelity) and yields_levels(function, 2 if parameter else 1)
        if fidelity and (jacobian or hessian):
            raise ValueError("derivatives cannot go with a fidelity, as each level has its own")
        if self.yields and vectorized:
            raise ValueError(
                "a vectorized function cannot yield its levels, as each design is stopped by "
                "itself: let it take the level as its last argument"
            )
        self.function: Any = function
        self.returns_nothing = _returns_nothing(function)
        self.vectorized = vectorized
        self.jacobian = jacobian
        self.hessian = hessian
        self.notes: list[str] = []  # for each run to pass on, such as how a problem was adapted
        if candidates is not None:
            from islands.tables.candidates import read_candidates, with_listed_values

            variables = with_listed_values(variables, candidates)
        parsed, named, vectors = parse_variables(variables)
        # A function that writes numbers as text says how, so that it sees the recorded design.
        forms = function.forms(parsed) if isinstance(function, Described) else None
        space = Space(parsed, named, parameter, forms, vectors)
        if (jacobian or hessian) and (space.orders or space.chosen != len(parsed)):
            raise ValueError("derivatives cannot go with a constant or a permutation")
        self.rules = Rules(rules, space)
        equality_names = parse_constraints("equalities", equalities, "h")
        self.schema = Schema(
            str(name or getattr(function, "__name__", "problem")),
            space,
            parse_objectives(objectives),
            parse_constraints("inequalities", inequalities, "g"),
            equality_names,
            parse_tolerance(tolerance, equality_names),
            self.rules.texts,
            accepted.flag("noisy", noisy),
            parse_units(units),
            fidelity=fidelity,
            targets=parse_targets(objectives),
        )
        if (jacobian or hessian) and self.schema.targets:
            raise ValueError("derivatives cannot go with a target: minimise a squared difference")
        if candidates is None:
            refuse_long_choices(parsed)
        else:
            space.candidates, account = read_candidates(candidates, self.schema, self.rules)
            self.notes.append(account)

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


def call_once(problem: Problem, numbers: Array, level: int = LAST) -> Reading:
    """One of the `batches`, in stored form. Raises what the function raises."""
    schema = problem.schema
    if problem.vectorized:
        levels = [np.full(len(numbers), schema.fidelity.levels[level])] if schema.fidelity else []
        returned = problem.function(*schema.space.vectorized_arguments(numbers), *levels)
    else:
        returned = problem.function(*schema.arguments(numbers[0], level))
    returned = awaited(returned)
    if returned is None and problem.returns_nothing:
        raise WrongOutput("the function returned None, and has no return statement with a value")
    if problem.vectorized:
        return read_many(returned, schema, len(numbers))
    return read_one(returned, schema)


def awaited(returned: Any) -> Any:
    """The result of an `async def` function's call. That of any other stays as it is."""
    if not inspect.isawaitable(returned):
        return returned
    from islands.problem.awaiting import result_of

    return result_of(returned)


def yielded(problem: Problem, numbers: Array) -> Generator[Reading, None, None]:
    """Of a function that yields, one design's result at each level. Closing this closes that."""
    schema, fidelity = problem.schema, problem.schema.fidelity
    assert fidelity
    results = problem.function(*schema.space.arguments(numbers))
    with closing(as_generator(results, fidelity)) as each:
        for count, level in enumerate(fidelity.levels):
            try:
                returned = next(each)
            except StopIteration:
                raise WrongOutput(
                    f"the function ended after {count:,} of its {len(fidelity.levels):,} results, "
                    f"with none for {fidelity.name} = {level!r}. It must yield one for each level, "
                    "or raise an error where a design fails"
                ) from None
            try:
                yield read_one(returned, schema)
            except NoResult:
                yield Reading(np.full((1, len(schema.outputs)), np.nan))


def as_generator(results: Any, fidelity: Fidelity) -> Generator[Any, None, None]:
    if isinstance(results, AsyncIterator):
        from islands.problem.awaiting import results_of

        results = results_of(results)
    if not isinstance(results := awaited(results), Iterator):
        raise WrongOutput(
            f"the function takes no {fidelity.name}, so it must yield a result for each level, "
            f"but it returned {reprlib.repr(results)}"
        )
    yield from results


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
