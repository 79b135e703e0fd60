"""How long a run has yet to go, at the pace that it keeps once it has warmed up.

An island compiles its loops before its first result, which can take longer than all the rest.
"""

from islands.record.facts import Record

SHARE = 0.1  # of the budget, after which an island that has delivered nothing is not waited for
LONG = 300.0  # seconds, beside which compiling matters little


class Pace:
    def __init__(self, record: Record) -> None:
        self._record, self._first = record, record.cost
        self._warm: tuple[float, float] | None = None  # the seconds and the cost by then
        self._delivering = 0  # islands, by then
        self.observe(0.0)

    def observe(self, elapsed: float) -> None:
        """The pace is taken anew when an island delivers its first result late."""
        record, session = self._record, self._record.sessions[-1]
        if self._warm and self._delivering == len(session.islands):
            return
        delivering = sum(island in record.history.labels for island in session.islands)
        is_due = delivering > self._delivering and record.cost >= SHARE * session.budget
        if is_due or delivering == len(session.islands):
            self._warm, self._delivering = (elapsed, record.cost), delivering

    def time_left(self, elapsed: float) -> float | None:
        record, session = self._record, self._record.sessions[-1]  # which steering may change
        to_go = max(session.budget - record.spent, 0)
        if not to_go:
            return 0.0
        # Results come in bursts, so less than one for each worker says nothing of the pace.
        if self._warm and (done := record.cost - self._warm[1]) >= session.workers:
            return (elapsed - self._warm[0]) * to_go / done
        done = record.cost - self._first
        return elapsed * to_go / done if done and elapsed > LONG else None
