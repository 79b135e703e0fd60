"""The values that a number can take: on a step, or as a format writes them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from localsearch.parts.points import Array

# With a sign and the longest exponent these digits fill 20 characters, a usual input field.
DEFAULT_FORM = ".13g"
MOST_WRITTEN = 20_000  # values of one variable, for them to be listed


@dataclass(frozen=True)
class Steps:
    low: float
    high: float
    step: float

    @cached_property
    def count(self) -> int:
        low, high, step = (Decimal(repr(part)) for part in (self.low, self.high, self.step))
        return int((high - low) / step + Decimal("1e-9")) + 1

    @cached_property
    def _digits(self) -> int:
        return max(-int(Decimal(repr(it)).as_tuple().exponent) for it in (self.low, self.step))

    def at(self, places: Array) -> Array:
        """Without the noise of floating point: the third step of 0.1 is 0.3."""
        values, digits = self.low + places * self.step, self._digits
        if 0 < digits <= 22 and max(abs(self.low), abs(self.high)) * 10.0**digits < 2**52:
            values = values.round(digits)
        return np.minimum(values, self.high)

    def nearest(self, values: Array) -> Array:
        return self.at(np.clip(np.rint((values - self.low) / self.step), 0, self.count - 1))


def rounding_of(form: str) -> str:
    """What a Python format does to a real number's value, as the simplest format that does it."""
    found = re.search(r"(?:\.(\d+))?([eEfFgGn%])?$", form)
    assert found
    if not found[0]:
        return DEFAULT_FORM
    digits, kind = int(found[1] or 6), (found[2] or "g").lower()
    return f".{digits + 2}f" if kind == "%" else f".{digits}{kind.replace('n', 'g')}"


def written(value: float, forms: Sequence[str]) -> float:
    """The nearest value that all of these formats write exactly."""
    for form in [*forms, *forms]:
        value = float(format(value, form))
    return value + 0.0


@dataclass(frozen=True)
class Digits:
    """The values between two bounds that some formats write exactly."""

    forms: Sequence[str]
    low: float
    high: float

    @classmethod
    def within(cls, low: float, high: float, forms: Sequence[str]) -> "Digits":
        least, most = _inwards(low, high, forms), _inwards(high, low, forms)
        if low < high and not least < most:
            raise ValueError(
                f"its format leaves fewer than two values from {low} to {high}: write more digits"
            )
        return cls(forms, least, most)

    def nearest(self, values: Array) -> Array:
        rounded = [written(value, self.forms) for value in values.tolist()]
        return np.clip(rounded, self.low, self.high)

    @cached_property
    def values(self) -> Array | None:
        """All of them, found by halving each gap. None if they are too many."""
        values = np.unique([self.low, self.high])
        while len(values) <= MOST_WRITTEN:
            more = np.union1d(values, self.nearest(values[:-1] + np.diff(values) / 2))
            if len(more) == len(values):
                return values
            values = more
        return None


def _inwards(bound: float, other: float, forms: Sequence[str]) -> float:
    """The first value from one bound towards the other that the formats write exactly."""
    if bound == other:
        return bound
    gap = 0.0
    while gap <= abs(other - bound):
        value = written(bound + math.copysign(gap, other - bound), forms)
        if min(bound, other) <= value <= max(bound, other):
            return value
        gap = max(1.5 * gap, math.ulp(bound))
    return math.nan
