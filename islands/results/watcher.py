"""Keeping the callback and the display up to date while a run goes on."""

import random
import time
from collections.abc import Callable
from typing import Any, Self

from islands.analysis.headway import has_improved
from islands.analysis.pace import Pace
from islands.analysis.standing import Moment, Tracker
from islands.basics.formatting import as_text, printable
from islands.basics.wording import warn
from islands.record.facts import Record
from islands.results.progress import Progress
from islands.views import summary

TIME_SHARE = 0.01  # of the run for measuring the front, and as much again for drawing
LOOKS = 10  # at whether the run has converged, within one span of patience


class Pacer:
    """Spaces out a job so that it takes at most TIME_SHARE of the time."""

    def __init__(self) -> None:
        self.due = 0.0

    def run(self, job: Callable[[], None], least_pause: float) -> None:
        # By this thread's own time: a moment's wait for a busy processor would freeze the display.
        began = time.thread_time()
        job()
        self.due = time.monotonic() + max(least_pause, (time.thread_time() - began) / TIME_SHARE)


class Watcher:
    """Tells the callback and the user how a run goes, and at the end how it went."""

    def __init__(self, record: Record, callback: Callable[..., Any] | None, display: bool) -> None:
        self._record, self._callback = record, callback
        self._session = record.sessions[-1]
        self._tracker = Tracker(record.history, quick=True)
        self._seen, self._pace = record.evaluations, Pace(record)
        # A resumed run gets its full patience again.
        self._next_look = self._age() + (self._session.options.get("patience") or 0) + 1
        self._began = time.monotonic()
        self._measuring, self._drawing = Pacer(), Pacer()
        self._display = None
        if display:
            self._display = _display_module().open_display(record)

    def __enter__(self) -> Self:
        return self

    def update(self) -> bool:
        """Called on every turn of the driver's loop. True if the callback asks to stop."""
        self._pace.observe(time.monotonic() - self._began)
        if self._display and (now := time.monotonic()) >= self._drawing.due:
            display, moment = self._display, self._moment()
            if now >= self._measuring.due:
                self._measuring.run(lambda: display.measure(moment.standing), 0.0)
            self._drawing.run(lambda: display.draw(moment), display.pause(moment.elapsed))
        if self._callback is None or self._record.evaluations == self._seen:
            return False
        self._seen = self._record.evaluations
        return bool(self._callback(Progress(self._moment())))

    def has_converged(self) -> bool:
        """Whether the last `patience` results have added next to nothing."""
        patience, count = self._session.options.get("patience"), len(self._record.history)
        if not patience or self._age() < self._next_look:
            return False
        self._next_look, history = self._age() + max(patience // LOOKS, 1), self._record.history
        if count == len(history.failures):
            return False
        since = count - patience
        if history.last:
            since = int(history.cost.cumsum().searchsorted(self._record.cost - patience))
        standing = self._tracker.standing([])
        return not has_improved(standing.table, standing.rows, since, count)

    def _age(self) -> float:
        """What `patience` counts: results, or with a fidelity their cost."""
        return self._record.cost if self._record.history.last else len(self._record.history)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        record, say = self._record, lambda text: _display_module().say(text)
        if self._display:
            self._display.close()
            say(as_text(summary.of_run(record, self._tracker)))
        elif record.stop_reason in ("interrupted", "terminated"):
            say(as_text([summary.STOPS[record.stop_reason], summary.how_to_resume(record) or ""]))
        elif kind is None and (warning := _warning(record)):
            warn(warning, RuntimeWarning)

    def _moment(self) -> Moment:
        record, session = self._record, self._record.sessions[-1]  # which steering may change
        elapsed = time.monotonic() - self._began
        estimates = [] if (left := self._pace.time_left(elapsed)) is None else [left]
        if time_limit := session.options.get("time_limit"):
            estimates.append(max(time_limit - elapsed, 0.0))
        standing = self._tracker.standing(session.islands)
        return Moment(record, standing, elapsed, min(estimates, default=None))


def _display_module() -> Any:
    """Imported when needed. Importing Rich draws from the global random state, so restore that."""
    state = random.getstate()
    from islands.views import display

    random.setstate(state)
    return display


def _warning(record: Record) -> str | None:
    """What a user who has turned the display off must still hear."""
    history, reason = record.history, record.stop_reason
    has_succeeded = len(history) > len(history.failures)
    if reason in ("journal", "islands_lost", "jobs_lost"):
        notes = (printable(note.partition("\n")[0]) for note in record.notes[-1:])
        return " ".join([summary.STOPS[reason], *notes])
    if reason == "failures" and has_succeeded:  # otherwise `optimize` raises
        _, _, cause = summary.failures_by_cause(history)[0]
        return f"The run stopped, as evaluations failed too often to go on: {printable(cause)}"
    if has_succeeded and not history.feasible.any():
        return "No feasible design was found: the result's `least_violating` has the nearest."
    return None
