"""`islands report --watch`: writing a report again for as long as its run goes on."""

from collections.abc import Sequence
from pathlib import Path
from time import monotonic, sleep

from islands.basics.formatting import printable
from islands.record import journal
from islands.record.facts import Record
from islands.record.lock import has_writer
from islands.views.report import write_report

LEAST_PAUSE = 2.0  # seconds
IDLE = 9  # times as long as the work took, so that the run keeps nine tenths of this core
LEAST_RELOAD = 5.0
UNFINISHED = "running", "open", "queued"


def watch(folders: Sequence[Path], path: Path, baseline: int | None) -> None:
    """Until every run has ended, or Ctrl-C. The last page does not reload itself."""
    written, pause = None, LEAST_PAUSE
    try:
        while True:
            began = monotonic()
            records = [journal.read(folder) for folder in folders]
            if not any(record.stop_reason in UNFINISHED for record in records):
                break
            if (state := [_state(record) for record in records]) != written:
                reload = max(pause, LEAST_RELOAD)
                write_report(records[0], path, baseline, records[1:], reload=reload)
                if written is None:
                    where = printable(str(path))
                    print(f"Keeping {where} current: open it. Ctrl-C ends this.", flush=True)
                written = state
            pause = max(LEAST_PAUSE, IDLE * (monotonic() - began))
            _rest(pause, [record for record in records if record.stop_reason == "running"])
    except KeyboardInterrupt:
        records = [journal.read(folder) for folder in folders]
    write_report(records[0], path, baseline, records[1:])


def _rest(seconds: float, running: list[Record]) -> None:
    """A long run earns a long pause, which its end cuts short."""
    for _ in range(round(seconds / LEAST_PAUSE)):
        sleep(LEAST_PAUSE)
        if not all(has_writer(Path(record.run_dir or "")) for record in running):
            return


def _state(record: Record) -> tuple[object, ...]:
    """It changes whenever the journal does, as when a result is corrected."""
    size = (Path(record.run_dir or "") / journal.JOURNAL).stat().st_size
    return size, len(record.history), record.evaluations, record.stop_reason
