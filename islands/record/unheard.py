"""Results that workers had finished, and that a driver did not live to record.

Each task on Ray writes its results to a file under the run's folder, in the journal's own frames.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from islands.basics.formatting import counted
from islands.problem.fidelity import LAST
from islands.record import codec
from islands.record.facts import Fact, Note, Record
from islands.record.frames import Gap, scan
from islands.record.history import Entry, label_of

SPOOL = "journal.tasks"  # has a folder for the session, with a file for each recent task


def contents(data: bytes) -> list[dict[str, Any]]:
    """Of a task's file, which ends wherever its worker did."""
    return [codec.unpack(item) for item in scan(data) if not isinstance(item, Gap)]


def unheard(run_dir: Path, record: Record) -> list[Fact]:
    """What the tasks' files have and the record lacks, with a note to say so."""
    entries = sorted(_entries(run_dir, record), key=lambda entry: entry.finished)
    if not entries:
        return []
    history, missing = record.history, []
    rows = zip(history.worker, history.designs, history.readings, history.levels, strict=True)
    # Counted, since a noisy or retried design is evaluated several times.
    heard = Counter((worker, x.tobytes(), y.tobytes(), level) for worker, x, y, level in rows)
    now = history.finished.max(initial=0.0)
    for entry in entries:
        level = entry.levels.get(0, history.last)
        key = entry.worker, entry.X[0].tobytes(), entry.values[0].tobytes(), level
        heard[key] -= 1
        if heard[key] < 0:
            seconds = entry.finished - entry.started
            missing.append(replace(entry, started=max(now - seconds, 0.0), finished=now))
    if not missing:
        return []
    results = counted(sum(len(entry.X) for entry in missing), "result")
    return [*missing, Note(f"The workers' own files held {results} that the driver had not.")]


def _entries(run_dir: Path, record: Record) -> list[Entry]:
    entries = []
    for path in (run_dir / SPOOL).glob("*/*") if record.sessions else ():
        with suppress(OSError):
            for content in contents(path.read_bytes()):
                if content["kind"] == "results":
                    if not isinstance(island := content["island"], str):
                        labels = record.sessions[-1].islands
                        content["island"] = label_of(labels, island, content["operator"])
                    entry = codec.decode(content, record.schema)
                    assert isinstance(entry, Entry)
                    entries.append(entry.at_level(content.get("level", LAST), record.history.last))
    return entries
