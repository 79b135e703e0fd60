"""What a live run is evaluating, as a file that anyone may read without a lock.

The driver replaces it whole. Jobs in a queue outlive the driver, so the journal has those.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from islands.problem.fidelity import LAST
from islands.record import codec
from islands.record.unheard import SPOOL, contents

UNDER_WAY = "journal.pending"


class Underway(NamedTuple):
    number: int
    design: list[float]  # in stored form
    island: str
    since: float  # seconds since the epoch
    task: int
    level: int = LAST


def publish(run_dir: Path, designs: list[Underway]) -> None:
    """A full disk is for the journal to report."""
    draft = run_dir / f"{UNDER_WAY}.draft"
    with suppress(OSError):
        draft.write_bytes(codec.pack({"designs": designs}))
        draft.replace(run_dir / UNDER_WAY)


def retract(run_dir: Path) -> None:
    with suppress(OSError):
        (run_dir / UNDER_WAY).unlink()


def published(run_dir: Path) -> list[Underway]:
    with suppress(FileNotFoundError):
        return [Underway(*it) for it in codec.unpack((run_dir / UNDER_WAY).read_bytes())["designs"]]
    return []


def worker_of(run_dir: Path, task: int) -> str:
    """On Ray, the driver hears of a task's worker only at its end, but the task's file has it."""
    for path in (run_dir / SPOOL).glob(f"*/{task}"):
        with suppress(OSError, IndexError):
            return str(contents(path.read_bytes())[0]["worker"])
    return ""
