"""An output that should be near a value, as the objective that a search needs: its distance."""

from dataclasses import dataclass
from typing import Any

from islands.problem import accepted
from islands.problem.margins import Margin


@dataclass(frozen=True)
class Target:
    """In place of "min" or "max": the output should be as near `value` as may be.

    The function returns the output itself, which is kept. With `{"ph": Target(7.4)}`, the
    objective is then named `abs(ph - 7.4)`, and is that distance.
    """

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", accepted.finite_number("a target", self.value))


@dataclass(frozen=True)
class Distance:
    output: str
    target: float

    @property
    def name(self) -> str:
        return f"abs({Margin(self.output, self.target).name})"

    def of(self, output: Any) -> Any:
        return abs(output - self.target)
