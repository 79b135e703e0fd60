"""The kinds of variable that a problem can have."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real as Number
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.descriptors import Descriptors, parse_descriptors
from islands.problem.identity import Label, identity
from islands.problem.vectors import elements

Condition = Mapping[str, Any]  # by variable, the values under which another exists


def _distinct(what: str, given: Iterable[Any], most: int) -> tuple[Any, ...]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{what} must be a list, not {given!r}")
    items = tuple(given.tolist() if hasattr(given, "tolist") else given)
    accepted.whole_number(f"the number of {what}", len(items), 1, most)
    twice, uses = Counter(map(repr, items)).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{what} must differ from each other, but {twice} is there {uses} times")
    return items


def _condition(given: Any) -> Condition | None:
    if given is None:
        return None
    if not isinstance(given, Mapping) or not given:
        raise TypeError(f'when must be a mapping such as {{"kind": ["truss"]}}, not {given!r}')
    return {
        name: list(values) if isinstance(values, list | tuple | range | set) else [values]
        for name, values in given.items()
    }


def is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`.

    Args:
        log: Every decade gets equal attention.
        step: Only `low`, `low + step` and so on are used.
        when: The variable exists only if each variable named here has one of the listed values.
        size: It is a vector of so many, which the function gets as an array. So it is if a bound
            is an array.
    """

    low: Any  # a float, or for a vector a tuple of them
    high: Any
    log: bool = False
    step: float | None = None
    when: Condition | None = field(default=None, hash=False)
    size: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if _settle_vector(self):
            return
        object.__setattr__(self, "low", accepted.finite_number("a lower bound", self.low))
        object.__setattr__(self, "high", accepted.finite_number("an upper bound", self.high))
        accepted.finite_number("the distance between the bounds", self.high - self.low)
        if self.step is not None:
            object.__setattr__(self, "step", accepted.positive_number("step", self.step))
        _check_range(self)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. The other arguments are `Real`'s."""

    low: Any
    high: Any
    log: bool = False
    step: int = 1
    when: Condition | None = field(default=None, hash=False)
    size: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if _settle_vector(self):
            return
        for name in ("low", "high"):
            bound = accepted.whole_number(
                "an integer's bound", getattr(self, name), -(2**52), 2**52
            )
            object.__setattr__(self, name, bound)
        object.__setattr__(self, "step", accepted.whole_number("step", self.step, 1))
        _check_range(self)


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0


def _settle_vector(variable: Real | Integer) -> bool:
    """Whether it is a vector. If so, it gets its size, and both bounds for each element."""
    bounds = {"low": variable.low, "high": variable.high}
    sizes = {name: len(bound) for name, bound in bounds.items() if _is_list(bound)}
    if variable.size is not None:
        sizes["size"] = accepted.whole_number("size", variable.size, 1)
    if not sizes:
        return False
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{size} by {name}" for name, size in sizes.items())
        raise ValueError(f"a vector cannot have several sizes: {found}")
    size = accepted.whole_number("a vector's size", max(sizes.values()), 1, accepted.VARIABLES)
    object.__setattr__(variable, "size", size)
    for name, bound in bounds.items():
        object.__setattr__(variable, name, tuple(bound) if name in sizes else (bound,) * size)
    _elements_of(variable)
    return True


def _elements_of(vector: Real | Integer) -> list[Real | Integer]:
    pairs = list(zip(vector.low, vector.high, strict=True))
    if any(_is_list(bound) for pair in pairs for bound in pair):
        raise ValueError("a vector's bounds must be flat: reshape it in the function")
    return [replace(vector, low=low, high=high, size=None) for low, high in pairs]


def _check_range(variable: Real | Integer) -> None:
    low, high, step = variable.low, variable.high, variable.step
    if low > high:
        raise ValueError(f"the bounds ({low}, {high}) are reversed: give the lower one first")
    if variable.log and low <= 0:
        raise ValueError(f"a log scale needs a lower bound above 0, not {low}")
    if step and 0 < (high - low) * (1 + 1e-9) < step:
        raise ValueError(f"the step {step} is larger than the range from {low} to {high}")
    if step and (high - low) / step > accepted.INTEGER_VALUES:
        raise ValueError(
            f"the steps from {low} to {high} must be at most {accepted.INTEGER_VALUES:,}"
        )
    object.__setattr__(variable, "when", _condition(variable.when))


@dataclass(frozen=True, init=False)
class Choice:
    """One of several options.

    Args:
        ordered: Neighbouring options are alike, as in "small", "medium", "large". By default
            numbers are ordered, by their value, and other options are not.
        when: As for `Real`.
        descriptors: A row of numbers for each option. Options with like rows are alike.
    """

    options: tuple[Any, ...]
    ordered: bool
    when: Condition | None = field(hash=False)
    descriptors: Descriptors | None = field(compare=False, repr=False)

    def __init__(
        self,
        options: Iterable[Any],
        ordered: bool | None = None,
        when: Mapping[str, Any] | None = None,
        descriptors: Any = None,
    ) -> None:
        object.__setattr__(self, "options", _distinct("options", options, accepted.CANDIDATES))
        if descriptors is not None:
            descriptors = parse_descriptors(descriptors, self.options)
        object.__setattr__(self, "descriptors", descriptors)
        usual = self.is_numeric and not descriptors
        is_ordered = usual if ordered is None else accepted.flag("ordered", ordered)
        object.__setattr__(self, "ordered", is_ordered)
        object.__setattr__(self, "when", _condition(when))

    @property
    def is_numeric(self) -> bool:
        return all(is_number(option) and option == option for option in self.options)

    @cached_property
    def labels(self) -> list[Any]:
        return labels_of(self.options)


@dataclass(frozen=True, init=False)
class Permutation:
    """An order of `items`: a list, or a count that stands for 0, 1, 2 and so on.

    The function gets the items as a list.
    """

    items: tuple[Any, ...]
    when: Condition | None = field(hash=False)

    def __init__(self, items: int | Iterable[Any], when: Mapping[str, Any] | None = None) -> None:
        if not isinstance(items, Iterable):
            items = range(accepted.whole_number("the number of items", items, 2, accepted.ITEMS))
        object.__setattr__(self, "items", _distinct("items", items, accepted.ITEMS))
        accepted.whole_number("the number of items", len(self.items), 2)
        object.__setattr__(self, "when", _condition(when))

    @cached_property
    def labels(self) -> list[Any]:
        return labels_of(self.items)


@dataclass(frozen=True)
class Constant:
    """A value that the function gets with every design. Users write the value itself."""

    value: bool | int | float | str
    when: None = None


def short_label(option: Any) -> Any:
    """The option itself if a journal can hold it, or else its name or its text."""
    option = option.item() if isinstance(option, np.generic) else option
    if option is None or type(option) in (str, bool, float, Label):
        return option
    if type(option) is int and abs(option) < 2**63:
        return option
    label = getattr(option, "__name__", None) or str(option)
    return Label(type(option).__name__ if " at 0x" in label else label)


def labels_of(options: Iterable[Any]) -> list[Any]:
    """What stands for each option in a journal or a table. No two are the same."""
    options = list(options)
    labels = [short_label(option) for option in options]
    uses = Counter(map(repr, labels))
    taken = {repr(label) for label in labels if uses[repr(label)] == 1}
    for place, (option, label) in enumerate(zip(options, labels, strict=True)):
        if isinstance(label, Label):
            if uses[repr(label)] > 1:
                label = identity(option)
                label += f" ({place + 1})" if repr(label) in taken else ""
                taken.add(repr(label))
            labels[place] = Label(label)
            labels[place].identity = identity(option)
    return labels


@dataclass(frozen=True, init=False)
class Parameter:
    """A condition that cannot be chosen, such as wind or load. Each value gets its own front."""

    name: str
    values: tuple[float, ...]

    def __init__(self, name: str, values: Iterable[float]) -> None:
        given = _distinct("parameter values", values, accepted.PARAMETER_VALUES)
        numbers = sorted(accepted.finite_number("a parameter value", value) for value in given)
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "values", _distinct("parameter values", numbers, len(given)))


Variable = Real | Integer | Choice | Permutation | Constant


def parse_variables(given: Any) -> tuple[dict[str, Variable], bool, dict[str, int]]:
    """From a list of bounds or a mapping by name, with each vector as its elements.

    Also says whether the user named them, and the size of each named vector.
    """
    given = [given] if isinstance(given, Permutation) or _is_vector(given) else given
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise TypeError(
            f"variables must be a list of (low, high) or a mapping by name, not {given!r}"
        )
    named = isinstance(given, Mapping)
    entries = given if named else {f"x{i + 1}": entry for i, entry in enumerate(given)}
    accepted.whole_number("the number of variables", len(entries), 1, accepted.VARIABLES)
    variables: dict[str, Variable] = {}
    sizes = {}
    for name, entry in entries.items():
        if isinstance(found := _variable_or_vector(name, entry, named), list):
            sizes[name] = len(found)
            variables |= dict(zip(elements(name, len(found)), found, strict=True))
        else:
            variables[name] = found
    if twice := [it for name in sizes for it in elements(name, sizes[name]) if it in entries]:
        raise ValueError(f"the name {twice[0]!r} is that of a vector's element: choose another")
    if not named:
        variables, sizes = {f"x{i + 1}": it for i, it in enumerate(variables.values())}, {}
    for variable in [] if named else variables.values():
        is_among_others = isinstance(variable, Permutation) and len(variables) > 1
        if isinstance(variable, Choice) or is_among_others or variable.when:
            kind = "variable with a condition" if variable.when else type(variable).__name__
            raise TypeError(f"a {kind} needs a name: give the variables as a mapping by name")
    return variables, named, sizes


def _is_vector(given: Any) -> bool:
    return isinstance(given, Real | Integer) and given.size is not None


def _variable_or_vector(name: str, entry: Any, named: bool) -> Variable | list[Real | Integer]:
    if (
        named
        and _is_list(entry)
        and len(entry)
        and all(_is_list(it) and len(it) == 2 for it in entry)
    ):
        if len(entry) == 2:
            raise ValueError(
                f"variable {name} may be two pairs of bounds, or the lower and the upper ones: "
                "write Real(lower_bounds, upper_bounds)"
            )
        entry = tuple(zip(*entry, strict=True))
    variable = _variable(name, entry, named)
    if not isinstance(variable, Real | Integer) or variable.size is None:
        return variable
    if not named and _is_list(entry):
        raise TypeError(f"variable {name} must be (low, high): for arrays write Real(low, high)")
    return _elements_of(variable)


def refuse_long_choices(variables: Mapping[str, Variable]) -> None:
    """For a problem without candidates. Among so many bare names, no search beats chance."""
    for name, it in variables.items():
        if isinstance(it, Choice) and len(it.options) > accepted.CHOICES and not it.descriptors:
            raise ValueError(
                f"{name} has {len(it.options):,} options, and may have at most "
                f"{accepted.CHOICES:,} unless it has descriptors or the problem has candidates"
            )


def _variable(name: str, entry: Any, named: bool) -> Variable:
    if isinstance(entry, Variable):
        return entry
    entry = entry.item() if isinstance(entry, np.generic) else entry
    if named and isinstance(entry, int | float | str):
        if is_number(entry):
            accepted.finite_number(f"the constant {name}", entry)
        return Constant(entry)
    try:
        low, high = entry
    except (TypeError, ValueError):
        raise TypeError(
            f"variable {name} must be (low, high), Real, Integer, Choice or Permutation, "
            f"or with a name a constant, not {entry!r}"
        ) from None
    try:
        return Real(low, high)
    except (TypeError, ValueError) as error:
        raise type(error)(f"variable {name}: {error}") from None
