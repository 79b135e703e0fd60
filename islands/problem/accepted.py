"""The largest inputs that a run accepts, and the checks on numbers that users give."""

import math
import re
from numbers import Integral, Real
from typing import Any

VARIABLES = 1_000
OBJECTIVES = 20
CONSTRAINTS = 1_000
INTEGER_VALUES = 10**9
CHOICES = 1_000
CANDIDATES = 100_000  # in a list, or options of a choice with descriptors
DESCRIBING = 20_000_000  # numbers in one set of descriptors
ITEMS = 200  # of a permutation
PARAMETER_VALUES = 200
LEVELS = 1_000
LEAST_COST = 1e-6  # of a level, in evaluations of the last
RULES = 1_000
KEPT_OUTPUTS = 200
KEPT_TEXT = 200  # characters
BUDGET = 10_000_000
WORKERS = 4_096
ISLANDS = 64
POPULATION = 5_000

SECONDS = {"ms": 0.001, "s": 1, "min": 60, "m": 60, "h": 3600, "d": 86_400}


def whole_number(what: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int. A float such as 1e4 passes if it is whole."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole:
        raise TypeError(f"{what} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(f"{what} must be at least {least:,}, not {value}")
    if value > most:
        raise ValueError(f"{what} must be at most {most:,}, not {value:,}")
    return int(value)


def finite_number(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{what} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{what} must be finite, not {value}")
    return float(value)


def positive_number(what: str, value: Any) -> float:
    if finite_number(what, value) <= 0:
        raise ValueError(f"{what} must be above 0, not {value}")
    return float(value)


def flag(what: str, value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise TypeError(f"{what} must be true or false, not {value!r}")
    return bool(value)


def seconds(what: str, value: Any) -> float:
    """A positive time, from a number of seconds or from text such as "10m" or "1h30m"."""
    if not isinstance(value, str):
        return positive_number(what, value)
    part = rf"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*({'|'.join(SECONDS)})\s*"
    text = value.strip()
    if re.fullmatch(f"(?:{part})+", text[:100]) and len(text) <= 100:
        parts = re.findall(part, text)
        return positive_number(what, sum(float(size) * SECONDS[unit] for size, unit in parts))
    try:
        number = float(text)
    except ValueError:
        raise ValueError(
            f"{what} must be a time such as 90, 15m, 2h or 3d, not {value!r}"
        ) from None
    return positive_number(what, number)
