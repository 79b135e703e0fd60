"""A list of designs, from which alone a run takes those that it evaluates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from islands.problem.descriptors import Descriptors
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array

SLACK = 0.25  # of the distance: in many variables, the very nearest takes far longer to find


class Measured(NamedTuple):
    """The rows of the list that have results, in plain values that any worker can take."""

    source: str
    row_word: str
    rows: list[int]
    columns: dict[str, list[Any]]
    others: dict[str, list[Any]]


@dataclass(eq=False)
class Candidates:
    """`numbers` and `unit` have a row for each design, without a parameter."""

    numbers: Array
    unit: Array
    descriptors: Descriptors | None = None
    measured: Measured | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: it for name, it in vars(self).items() if name not in ("_tree", "_rows")}

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.unit, balanced_tree=False)

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {key: row for row, key in enumerate(fingerprints(self.unit))}

    def rows_of(self, unit: Array) -> list[int]:
        """For each point of the unit box, its row, or -1 if it is not in the list."""
        return [self._rows.get(key, -1) for key in fingerprints(unit[:, : self.unit.shape[1]])]

    def nearest(self, unit: Array) -> Array:
        """For each point, its own row or one close to it."""
        return self._tree.query(unit[:, : self.unit.shape[1]], eps=SLACK)[1]
