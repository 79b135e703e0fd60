"""An optimizer inside another tool, which decides when to stop and may run designs of its own."""

from collections.abc import Sequence
from typing import Any

from islands.optimizer import Optimizer
from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.returns import Reading
from islands.record.history import GIVEN, START
from islands.tables import telling
from islands.tables.intake import Intake, measured
from localsearch.parts.points import Array


def checked_budget(budget: int | None) -> int:
    """0 if the tool's user has not said."""
    return 0 if budget is None else accepted.whole_number("budget", budget, 1, accepted.BUDGET)


class EmbeddedOptimizer(Optimizer):
    """It plans for the `expected` number of designs, but goes on past it.

    The further methods take designs in their stored form.
    """

    def __init__(self, problem: Problem, expected: int | None, **options: Any) -> None:
        self._expected = checked_budget(expected)
        super().__init__(problem, **options)

    def __getstate__(self) -> dict[str, Any]:
        """Tools copy and save their optimizers. The islands are built again from the record."""
        return vars(self) | {"_islands": None, "_journal": None}

    def _horizon(self, count: int) -> int:
        is_within = len(self._record.history) + count <= self._expected
        return self._expected if is_within else super()._horizon(count)

    def _read(self, values: Any) -> tuple[Reading, None]:
        """A tool reports once, so what is missing will not come later: the design has failed."""
        return super()._read(values)[0], None

    def numbers_of(self, id: int) -> Array:
        return self._record.history.designs[id].copy()

    def expect(self, numbers: Array) -> int:
        """The id of a design that is under way, though it was not asked for."""
        with self._writing() as record:
            out = telling.handed_out(numbers[None], record.schema, START, GIVEN, 0.0)
            telling.write(record, self._journal, [out])
            return len(record.history) - 1

    def take(self, ids: Sequence[int | None], numbers: Array, values: Array) -> None:
        """Record results, with NaN for a failure. The tool has its own record, and is not warned
        of designs that repeat or lie out of bounds."""
        with self._writing() as record:
            given = measured(record.schema, self._problem.rules, numbers, values, {}, None)
            telling.write(record, self._journal, Intake(record).take(given, ids).facts)

    def checked_id(self, given: Any) -> int:
        return telling.checked_id(self._reading(), given)
