"""Which level each design is evaluated at, and what the islands see of the results.

The islands *screen* designs at one cheap level, and see the results calibrated towards the truth.
Part of the budget *finishes* the most promising of them, at the last level. Where the cheap level
misleads, the search climbs to a dearer one, and in the end to the last.

A function that yields cannot be taken up again once it is closed. So there each design goes on for
as long as it is promising, and a level that misleads stops none.
"""

import math
from collections.abc import Sequence

import numpy as np

from islands.engine.levels.evidence import Evidence
from islands.engine.levels.finishing import Candidates
from islands.engine.messages import Batch
from islands.engine.recorder import Recorder
from islands.problem.fidelity import LAST, MOST_SCREENED
from islands.problem.region import ObjectiveTransform
from islands.record.history import COMPARE, CONFIRM, FINISH, GIVEN, INITIAL, PENDING
from islands.search.levels.calibration import ENOUGH, FEWEST, Calibration
from islands.search.levels.stopping import StoppingRule
from localsearch.parts.points import Array

RUNG = 2  # times the cost of the level below, at least, for a level to be worth using
FINISHING, MOST_FINISHING = 0.4, 0.7  # of the cost: as a rule, and once screening has stalled
CLOSING = 0.1  # of the budget or of the time, in which finishing comes first
REVISION = 1.5  # growth of the finished designs, after which the levels are judged again
TELLING = 0.25  # of the error that a level must remove, if it is on the way to the truth anyway
STOPPED_EARLY = 1 / 3  # the cost to expect of a design, if the function yields


class Ladder:
    """One session's use of the levels. All that it needs to go on is in the history.

    Attributes:
        level: The index of the lowest level that the search trusts.
        is_out_of_time: There is only time left to finish what has been screened.
    """

    def __init__(self, recorder: Recorder, transform: ObjectiveTransform, yields: bool) -> None:
        history = self._history = recorder.history
        self._recorder, self._budget, self._yields = recorder, recorder.budget, yields
        self._evidence = Evidence(history, transform)
        self._candidates = Candidates(self._evidence, recorder.duplicate_filter.check, yields)
        assert history.schema.fidelity
        self._fidelity = history.schema.fidelity
        self._rungs = _rungs(self._fidelity.costs or _guessed_costs(history.last + 1))
        is_proposed = ~np.isin(history.operator, [GIVEN, FINISH, CONFIRM, INITIAL])
        self.level = 0 if yields else int(history.levels[is_proposed].max(initial=0))
        self._shown: dict[int, Calibration] = {}  # to the islands, which need values that stay
        self._trusted = self._rungs  # to stop a function that yields
        self._revised_at = -1
        self._finishes = int(history.has_operator(FINISH).sum())  # those under way too
        out = [row for row in history.rows_with(PENDING) if history.level_at(row) == history.last]
        self._finishing = {self._evidence.twins.keys[row] for row in out}
        self._to_compare: list[int] = []  # rows
        self._has_just_finished = self.is_out_of_time = False
        self.revise()

    @property
    def is_screening(self) -> bool:
        return self.level < self._history.last and not self._yields

    @property
    def _price(self) -> float:
        return self._history.prices[self.level]

    def revise(self) -> bool:
        """Climb or calibrate again, if that is due. Then the islands must begin anew.

        A screening level that costs c of the last must remove √c of the error in predicting the
        truth.
        """
        if self.level == self._history.last:
            return False
        self._evidence.catch_up()
        evidence, count = self._evidence, _milestone(len(self._evidence.twins.finished))
        if self.is_screening and self._always_fails():
            self._climb("as it kept failing")
        elif count == self._revised_at:
            return False
        elif self.is_screening and evidence.misleads(self.level, self._price**0.5, count):
            self._climb("as it says too little of the best designs for what it costs")
        elif self._yields:
            self._trusted = [it for it in self._rungs if not evidence.misleads(it, TELLING, count)]
        self._revised_at = count
        used = {*self._rungs, *self._history.levels.tolist()} - {self._history.last}
        self._shown = {level: self._evidence.calibration(level) for level in used}
        return True

    def _always_fails(self) -> bool:
        history = self._history
        if self._evidence.screening[self.level]:
            return False
        return (history.levels[history.failed_rows()] == self.level).sum() >= 2 * ENOUGH

    def _climb(self, why: str) -> None:
        history, fidelity, left = self._history, self._fidelity, self.level
        self.level = next((it for it in self._rungs if it > left), history.last)
        finished = self._evidence.twins.finished.values()
        rows = np.array([row for row in finished if row not in history.failures], int)
        check, X = self._recorder.duplicate_filter.check, history.designs[rows]
        succeeded = rows[check.allows(X) & check.space.holds(X)].tolist()
        self._to_compare = succeeded[-2 * ENOUGH :] if self.is_screening else []
        self._recorder.note(
            f"The search left {fidelity.name} = {fidelity.levels[left]} "
            f"for {fidelity.levels[self.level]}, {why}."
        )

    # What the islands see

    def news_among(self, rows: Array) -> Array:
        """They hear of a design once, and of its truth only when they begin anew."""
        history = self._history
        is_hidden = history.has_operator(COMPARE, rows) | (history.levels[rows] < self.level)
        if self.level < history.last:
            is_hidden |= history.has_operator(FINISH, rows)
        return rows[~is_hidden]

    def most_telling(self, rows: Array) -> Array:
        """Of each design, the results of its highest level, unless the search has left that."""
        self._evidence.catch_up()
        levels, keys = self._history.levels[rows], np.array(self._evidence.twins.keys, int)[rows]
        designs = np.unique(keys, return_inverse=True)[1]
        highest = np.full(len(rows), self.level)
        np.maximum.at(highest, designs, levels)
        return rows[levels == highest[designs]]

    def calibrated(self, rows: Array, truth: Array) -> Array:
        """The truth of these rows, with predictions for those of cheaper levels."""
        values, is_cheap = truth.copy(), self._history.levels[rows] < self._history.last
        values[is_cheap] = self._evidence.predicted(rows[is_cheap], self._shown)
        return values

    def relative_cost(self, rows: Array) -> float:
        """Of these calls, against a usual one of the islands. Only stopping makes them differ."""
        history, record = self._history, self._recorder.record
        if not (self._yields and record.evaluations):
            return 1.0
        usual = record.cost / record.evaluations
        return float(np.take(history.prices, history.levels[rows]).mean() / usual)

    def designs(self) -> float:
        """How many the islands will have had by the end, if the search stays at its level."""
        each = self._worth(self.level) / (1 - FINISHING) if self.is_screening else 1.0
        left = self._budget.total - self._budget.spent
        known = (self._history.levels >= self.level).sum()
        return float(known + left / (STOPPED_EARLY if self._yields else each))

    # What is evaluated

    def level_of_new(self) -> int:
        return self.level if self.is_screening else LAST

    def new_designs(self, available: float) -> int:
        """How many the islands may propose for that cost. It leaves enough to finish one."""
        if not self.is_screening:
            return int(available)
        if self.is_out_of_time:
            return 0
        return max(int((available - 1) / self._price), int(available >= 1))

    def stopping_rule(self, batches: list[Batch]) -> StoppingRule | None:
        """The user's own designs, and repeats, are never stopped."""
        if not self._yields:
            return None
        is_spared = any(it.operator in (CONFIRM, INITIAL, FINISH) for it in batches)
        evidence = self._evidence
        evidence.catch_up()
        rungs = {level: evidence.rung(level) for level in self._trusted if not is_spared}
        fronts = [front.points for front in evidence.fronts]
        return StoppingRule(self._rungs, rungs, evidence.transform, fronts)

    def expect(self, batch: Batch) -> None:
        """It is under way, or about to be."""
        if batch.operator == FINISH:
            self._finishing.update(batch.keys)
            self._finishes += batch.size

    def next_batch(self, available: float, is_all_else_done: bool) -> Batch | None:
        """A known design to evaluate at another level now, if one is due."""
        if available < 1 or self.level == self._history.last:
            return None
        if self._to_compare and available >= 2:
            return self._batch(self._to_compare.pop(), COMPARE, self.level)
        self._evidence.catch_up()
        self._finishing -= self._evidence.twins.finished.keys()
        if self._price == 1 and len(self._finishing) >= FEWEST:
            return None  # the levels are still being timed
        is_last_chance = is_all_else_done or self.is_out_of_time or available < 1 + self._price
        is_due = self._has_room(FINISHING) or (is_last_chance and not self._yields)
        is_closing = available <= CLOSING * self._budget.total and not self._yields
        if not (is_due or is_closing or self._has_just_finished):
            return None
        self._has_just_finished = False
        if not (best := self._candidates.best(self.level, self._finishing)):
            return None
        # A little screening that finds nothing better may only have been unlucky.
        may_stall = self._screening() >= ENOUGH and self._has_room(MOST_FINISHING)
        if not (is_due or (may_stall and best.is_stalled) or (is_closing and best.adds_to_front)):
            return None
        self._has_just_finished = True
        return self._batch(best.row, FINISH, LAST)

    def _has_room(self, share: float) -> bool:
        """Whether one more finished design keeps them within that share of the cost."""
        return (self._finishes + 1) * (1 - share) <= self._screening() * share

    def _screening(self) -> float:
        """Its cost so far. If the function yields, only given results are to be finished."""
        counts = self._evidence.given if self._yields else self._evidence.screening
        return sum(count * self._worth(level) for level, count in counts.items())

    def _worth(self, level: int) -> float:
        return max(self._history.prices[level], 1 / MOST_SCREENED)

    def _batch(self, row: int, operator: str, level: int) -> Batch:
        entry, key = self._history.entry_at(row), self._evidence.twins.keys[row]
        self.expect(batch := Batch(entry.X, [key], operator, label=entry.island, level=level))
        return batch


def _milestone(finished: int) -> int:
    """The latest count at which the levels are judged. A run that is often resumed keeps these."""
    count = 0
    while (following := max(math.ceil(REVISION * count), count + FEWEST)) <= finished:
        count = following
    return count


def _guessed_costs(count: int) -> list[int]:
    """A few levels are likely to be meshes, and many to be epochs."""
    return [RUNG**level if count <= 5 else level + 1 for level in range(count)]


def _rungs(costs: Sequence[float]) -> list[int]:
    """The cheaper levels that are far enough apart to be told from each other."""
    rungs = [0]
    for level, cost in enumerate(costs):
        if RUNG * costs[rungs[-1]] <= cost <= costs[-1] / RUNG:
            rungs.append(level)
    return rungs
