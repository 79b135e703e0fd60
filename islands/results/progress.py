"""What a callback sees of a run."""

from functools import cached_property

from islands.analysis.standing import IslandShare, Moment
from islands.results.result import Result


class Progress:
    """A run at one moment. The front and what follows from it are worked out only if asked for.

    Attributes:
        evaluations, budget, failures: Counts over the whole run, earlier sessions included.
        cost: What the evaluations took of the budget. It differs from them with a fidelity.
        elapsed: Seconds since this call of `optimize` began to evaluate.
        time_left: Seconds to go at the pace since warming up, or None until that is known.
    """

    def __init__(self, moment: Moment) -> None:
        self._record, self._standing = moment.record, moment.standing
        self.evaluations = moment.record.evaluations
        self.cost = moment.record.cost
        self.budget = moment.record.sessions[-1].budget
        self.failures = moment.record.failures
        self.elapsed = moment.elapsed
        self.time_left = moment.time_left

    @property
    def front_size(self) -> int:
        return len(self._standing.rows)

    @property
    def hypervolume(self) -> float:
        """From 0 to 1, on a scale that the first ten results fix, so that it never falls."""
        return self._standing.hypervolume

    @property
    def idle(self) -> int:
        """Evaluations since the front last improved, which together added next to nothing."""
        return self._standing.idle

    @property
    def bests(self) -> dict[str, float]:
        """Each objective's best value on the front, by name. Empty while nothing is feasible."""
        return self._standing.bests

    @property
    def gain(self) -> float:
        """The part of the hypervolume that the last tenth of the evaluations added."""
        return self._standing.gain

    @property
    def best(self) -> float | None:
        """With one objective, its best feasible value so far. Otherwise None."""
        return self._standing.best

    @property
    def islands(self) -> list[IslandShare]:
        """Each island's `name`, `evaluations`, `share`, front `points` and `contribution`."""
        return self._standing.islands

    @cached_property
    def result(self) -> Result:
        """The front so far."""
        result = Result(self._record, self._standing.rows, table=self._standing.table)
        result.evaluations, result.failures = self.evaluations, self.failures
        result.cost = self.cost
        return result

    def __repr__(self) -> str:
        return f"<Progress: {self.evaluations:,} of {self.budget:,} evaluations>"
