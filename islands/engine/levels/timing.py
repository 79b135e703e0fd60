"""The costs of levels that were given none, from how long their evaluations take."""

from collections import defaultdict, deque
from statistics import median

from islands.engine.messages import Evaluated
from islands.engine.recorder import Recorder
from islands.problem.accepted import LEAST_COST
from islands.record.facts import Prices

REMEMBERED = 25  # times of each level. Their median passes over a first call that loads things
NOTABLE = 1.1  # a smaller change of a cost is not worth a record


class Timing:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._last = recorder, recorder.history.last
        self._seconds: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=REMEMBERED))

    def take(self, report: Evaluated) -> None:
        if report.laps:
            times = dict(enumerate(report.laps))
        else:
            times = {report.level % (self._last + 1): report.seconds / len(report.X)}
        for level, seconds in times.items():
            # A failure may be much quicker, but it is all there is to go by until one succeeds.
            if seconds > 0 and not (report.failures and self._seconds[level]):
                self._seconds[level].append(seconds)
        if self._seconds[self._last]:
            self._reprice(median(self._seconds[self._last]))

    def _reprice(self, full: float) -> None:
        recorder, old = self._recorder, self._recorder.history.prices
        new = [
            min(max(median(times) / full, LEAST_COST), 1)
            if (times := self._seconds[level])
            else price
            for level, price in enumerate(old)
        ]
        ratios = [now / before for now, before in zip(new, old, strict=True)]
        if max(ratios) < NOTABLE and min(ratios) > 1 / NOTABLE:
            return
        # A rise holds for the calls so far too, and must leave room for those under way.
        budget, record = recorder.budget, recorder.record
        if record.cost_at(new) + record.forfeited + budget.reserved * max(ratios) <= budget.total:
            recorder.write(Prices(new))
