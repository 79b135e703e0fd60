"""Levels at which a design can be evaluated, from the cheapest to the truth."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from islands.basics.wording import listing
from islands.problem import accepted
from islands.problem.variables import is_number

LAST = -1  # the index of the level that is the truth, which is also that of a problem without any
MOST_SCREENED = 100  # for each design that is finished, however cheap a level is


@dataclass(frozen=True, init=False)
class Fidelity:
    """Ways to evaluate a design, such as meshes or epochs, from the cheapest to the truth.

    Args:
        levels: Numbers or texts. The function gets one of them after the design. Or it takes the
            design alone and yields a result for each level, and may be closed after any.
        costs: What each level takes, in any unit. For a function that yields, that is all the
            work up to the level. If they are left out, the levels are timed.

    Example:
        >>> Fidelity("mesh", [8, 4, 1], costs=[2, 15, 100]).costs
        (0.02, 0.15, 1.0)
    """

    name: str
    levels: tuple[Any, ...]
    costs: tuple[float, ...] | None  # in evaluations of the last level

    def __init__(
        self, name: str, levels: Iterable[Any], costs: Iterable[float] | None = None
    ) -> None:
        if not isinstance(name, str) or not name:
            raise TypeError(f"a fidelity's name must be text, not {name!r}")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "levels", _levels(levels))
        object.__setattr__(self, "costs", None if costs is None else _costs(costs, self.levels))


def _levels(given: Any) -> tuple[Any, ...]:
    if isinstance(given, str | set | frozenset | dict) or not isinstance(given, Iterable):
        raise TypeError(f"levels must be a list, from the cheapest to the truth, not {given!r}")
    listed = islice(given, accepted.LEVELS + 1)
    levels = tuple(it.item() if hasattr(it, "item") else it for it in listed)
    if not 2 <= len(levels) <= accepted.LEVELS:
        raise ValueError(f"a fidelity needs from 2 to {accepted.LEVELS:,} levels")
    if len(set(map(repr, levels))) < len(levels):
        raise ValueError(f"levels must differ from each other: {list(levels)}")
    if all(isinstance(level, str) for level in levels):
        return levels
    if not all(map(is_number, levels)):
        raise TypeError(f"levels must all be numbers, or all be text, not {list(levels)}")
    numbers = [accepted.finite_number("each level", level) for level in levels]
    if not (all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))):
        raise ValueError(
            f"the levels {list(levels)} are out of order: list them from the cheapest to the "
            "truth, so that they only rise or only fall"
        )
    return levels


def _costs(given: Any, levels: tuple[Any, ...]) -> tuple[float, ...]:
    if not isinstance(given, list | tuple | range) and not hasattr(given, "tolist"):
        raise TypeError(f"costs must be a list with a number for each level, not {given!r}")
    if len(given) != len(levels):
        raise ValueError(f"costs has {len(given)} values for {len(levels)} levels")
    pairs = zip(levels, given, strict=True)
    costs = [accepted.positive_number(f"the cost of level {it!r}", cost) for it, cost in pairs]
    for place, (cost, following) in enumerate(pairwise(costs)):
        if following <= cost:
            raise ValueError(
                f"the levels are out of order: {levels[place + 1]!r} costs {following:g}, which is "
                f"no more than the {cost:g} of {levels[place]!r}. List them from the cheapest to "
                "the truth. The cost of a level that is yielded includes those before it"
            )
    if costs[0] < accepted.LEAST_COST * costs[-1]:
        raise ValueError(
            f"level {levels[0]!r} costs {costs[0] / costs[-1]:.3g} of the last, and the least is "
            f"{accepted.LEAST_COST:g}: give that, as choosing a design takes time too"
        )
    return tuple(cost / costs[-1] for cost in costs)


def level_of(fidelity: Fidelity | None, given: Any) -> int:
    """The index of a level that a user names for a result."""
    if fidelity is None:
        if given is not None:
            raise ValueError(f"the level {given!r} is given, but the problem has no fidelity")
        return LAST
    if isinstance(given, bool) or given not in fidelity.levels:
        levels = listing(map(repr, fidelity.levels))
        raise ValueError(
            f"fidelity must be the result's {fidelity.name}, one of {levels}, not {given!r}"
        )
    return fidelity.levels.index(given)


def yields_levels(function: Any, arguments: int) -> bool:
    """Whether it is to be called with only so many `arguments`, and without a level."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False

    def takes(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    bodies = function, inspect.unwrap(function), type(function).__call__
    is_generator = any(
        inspect.isgeneratorfunction(it) or inspect.isasyncgenfunction(it) for it in bodies
    )
    return takes(arguments) and (is_generator or not takes(arguments + 1))
