"""What a callback and the live display see of a run."""

import random
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

from islands import summary
from islands.formatting import as_text, printable
from islands.result import Result
from islands.standing import IslandShare, Standing, Tracker
from islands.storage.record import Record

TIME_SHARE = 0.01  # of the run for measuring the front, and as much again for drawing


class Progress:
    """A run at one moment. The front and what follows from it are worked out only if asked for.

    Attributes:
        evaluations, budget, failures: Counts over the whole run, earlier sessions included.
        elapsed: Seconds since this call of `optimize` began to evaluate.
        time_left: Seconds to go at the pace so far, or None until that is known.
    """

    def __init__(
        self, record: Record, standing: Standing, elapsed: float, time_left: float | None
    ) -> None:
        self._record, self._standing = record, standing
        self.evaluations = record.evaluations
        self.budget = record.sessions[-1].budget
        self.failures = record.failures
        self.elapsed = elapsed
        self.time_left = time_left

    @property
    def front_size(self) -> int:
        return len(self._standing.rows)

    @property
    def hypervolume(self) -> float:
        """From 0 to 1, on the front's own scale. That moves with the front, so it can fall."""
        return self._standing.hypervolumes[0]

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
        result = Result(self._record, self._standing.rows)
        result.evaluations, result.failures = self.evaluations, self.failures
        return result

    def __repr__(self) -> str:
        return f"<Progress: {self.evaluations:,} of {self.budget:,} evaluations>"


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
        self._seen = self._first = record.evaluations
        self._began = time.monotonic()
        self._measuring, self._drawing = Pacer(), Pacer()
        self._display = None
        if display:
            self._display = _display_module().open_display(record)

    def __enter__(self) -> Self:
        return self

    def update(self) -> bool:
        """Called on every turn of the driver's loop. True if the callback asks to stop."""
        if self._display and (now := time.monotonic()) >= self._drawing.due:
            display, progress = self._display, self._progress()
            if now >= self._measuring.due:
                self._measuring.run(lambda: display.measure(progress._standing), 0.0)
            self._drawing.run(lambda: display.draw(progress), display.pause(progress.elapsed))
        if self._callback is None or self._record.evaluations == self._seen:
            return False
        self._seen = self._record.evaluations
        return bool(self._callback(self._progress()))

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        record, say = self._record, lambda text: _display_module().say(text)
        if self._display:
            self._display.close()
            say(as_text(summary.of_run(record, self._tracker)))
        elif record.stop_reason in ("interrupted", "terminated"):
            say(as_text([summary.STOPS[record.stop_reason], summary.how_to_resume(record) or ""]))
        elif kind is None and (warning := _warning(record)):
            # Where warnings are errors, raising one here would cost the caller the result.
            with suppress(RuntimeWarning):
                return warnings.warn(warning, RuntimeWarning, stacklevel=_callers_level())
            say(warning)

    def _progress(self) -> Progress:
        record, session = self._record, self._session
        elapsed, done = time.monotonic() - self._began, record.evaluations - self._first
        to_go = max(session.budget - record.evaluations - record.forfeited, 0)
        estimates = [elapsed * to_go / done] if done else []
        if time_limit := session.options.get("time_limit"):
            estimates.append(max(time_limit - elapsed, 0.0))
        standing = self._tracker.standing(session.islands)
        return Progress(record, standing, elapsed, min(estimates, default=None))


def _display_module() -> Any:
    """Imported when needed. Importing Rich draws from the global random state, so restore that."""
    state = random.getstate()
    from islands import display

    random.setstate(state)
    return display


def _warning(record: Record) -> str | None:
    """What a user who has turned the display off must still hear."""
    history, reason = record.history, record.stop_reason
    has_succeeded = len(history) > len(history._failures)
    if reason in ("journal", "islands_lost"):
        notes = (printable(note.partition("\n")[0]) for note in record.notes[-1:])
        return " ".join([summary.STOPS[reason], *notes])
    if reason == "failures" and has_succeeded:  # otherwise `optimize` raises
        _, _, cause = summary.failures_by_cause(history)[0]
        return f"The run stopped, as too many evaluations failed in a row: {printable(cause)}"
    if has_succeeded and not history.feasible.any():
        return "No feasible design was found: the result's `least_violating` has the nearest."
    return None


def _callers_level() -> int:
    """The stack level of the code that called `optimize`."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals["__name__"].split(".")[0] in ("islands", "contextlib"):
        level, frame = level + 1, frame.f_back
    return level
