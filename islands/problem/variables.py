"""The kinds of variable that a problem can have."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real as Number
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.identity import Label, identity

Condition = Mapping[str, Any]  # by variable, the values under which another exists


def _distinct(what: str, given: Iterable[Any], most: int) -> tuple[Any, ...]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{what} must be a list, not {given!r}")
    items = tuple(given.tolist() if hasattr(given, "tolist") else given)
    accepted.whole_number(f"the number of {what}", len(items), 1, most)
    if len({repr(item) for item in items}) < len(items):
        raise ValueError(f"{what} must differ from each other: {list(items)}")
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
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: Condition | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", accepted.finite_number("a lower bound", self.low))
        object.__setattr__(self, "high", accepted.finite_number("an upper bound", self.high))
        accepted.finite_number("the distance between the bounds", self.high - self.low)
        if self.step is not None:
            object.__setattr__(self, "step", accepted.positive_number("step", self.step))
        _check_range(self)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. The other arguments are `Real`'s."""

    low: int
    high: int
    log: bool = False
    step: int = 1
    when: Condition | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            bound = accepted.whole_number(
                "an integer's bound", getattr(self, name), -(2**52), 2**52
            )
            object.__setattr__(self, name, bound)
        object.__setattr__(self, "step", accepted.whole_number("step", self.step, 1))
        _check_range(self)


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
    """

    options: tuple[Any, ...]
    ordered: bool
    when: Condition | None = field(hash=False)

    def __init__(
        self,
        options: Iterable[Any],
        ordered: bool | None = None,
        when: Mapping[str, Any] | None = None,
    ) -> None:
        object.__setattr__(self, "options", _distinct("options", options, accepted.CHOICES))
        is_ordered = self.is_numeric if ordered is None else accepted.flag("ordered", ordered)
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


def parse_variables(given: Any) -> tuple[dict[str, Variable], bool]:
    """From a list of bounds or a mapping by name. Also says whether the user named them."""
    given = [given] if isinstance(given, Permutation) else given
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise TypeError(
            f"variables must be a list of (low, high) or a mapping by name, not {given!r}"
        )
    named = isinstance(given, Mapping)
    entries = given if named else {f"x{i + 1}": entry for i, entry in enumerate(given)}
    accepted.whole_number("the number of variables", len(entries), 1, accepted.VARIABLES)
    variables = {name: _variable(name, entry, named) for name, entry in entries.items()}
    for variable in [] if named else variables.values():
        is_among_others = isinstance(variable, Permutation) and len(variables) > 1
        if isinstance(variable, Choice) or is_among_others or variable.when:
            kind = "variable with a condition" if variable.when else type(variable).__name__
            raise TypeError(f"a {kind} needs a name: give the variables as a mapping by name")
    return variables, named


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
