"""What users ask of a run, as files in its folder. Whoever holds the journal answers them."""

import json
import os
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from islands.problem import accepted
from islands.record.lock import has_writer

REQUESTS = "journal.requests"
NOW, DRAIN, CANCEL = "now", "drain", "cancel"  # the ways to stop
UNREAD_SECONDS = 3600.0  # after which nobody waits for a reply
_REQUEST, _REPLY, _TABLE = "request.json", "reply.json", "table"


@dataclass(frozen=True)
class Request:
    sessions: int  # that the run had when this was asked
    workers: int | None = None
    budget: int | None = None
    withdraw: list[int] = field(default_factory=list)
    stop: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            accepted.whole_number("workers", self.workers, 1, accepted.WORKERS)
        if self.budget is not None:
            accepted.whole_number("budget", self.budget, 1, accepted.BUDGET)
        for number in self.withdraw:
            accepted.whole_number("a number to withdraw", number, 0)


@dataclass
class Reply:
    done: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Letter:
    """A request, in a folder that also has any table of designs, and later the reply."""

    folder: Path
    request: Request

    @classmethod
    def post(cls, run_dir: Path, request: Request, table: Path | None = None) -> "Letter":
        """The table is copied, since the driver may be on another machine."""
        name = f"{time.time_ns()}-{secrets.token_hex(4)}"
        (draft := run_dir / REQUESTS / f".{name}").mkdir(parents=True)
        try:
            (draft / _REQUEST).write_text(json.dumps(asdict(request)))
            if table:
                (draft / _TABLE).mkdir()
                shutil.copyfile(table, draft / _TABLE / table.name)
            return cls(draft.rename(draft.with_name(name)), request)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    @property
    def table(self) -> Path | None:
        return next((self.folder / _TABLE).glob("*"), None)

    def answer(self, reply: Reply) -> None:
        with suppress(OSError):
            (draft := self.folder / f".{_REPLY}").write_text(json.dumps(asdict(reply)))
            draft.replace(self.folder / _REPLY)

    def reply(self) -> Reply | None:
        if _REPLY not in os.listdir(self.folder):
            return None
        return Reply(**json.loads((self.folder / _REPLY).read_text()))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def unanswered(run_dir: Path) -> list[Letter]:
    """Oldest first. What is no request is passed over."""
    letters = []
    with suppress(OSError):
        for folder in sorted((run_dir / REQUESTS).iterdir()):
            with suppress(OSError, ValueError, TypeError):
                if (folder / _REPLY).exists():
                    if time.time() - (folder / _REPLY).stat().st_mtime > UNREAD_SECONDS:
                        shutil.rmtree(folder)
                elif not folder.name.startswith("."):
                    request = Request(**json.loads((folder / _REQUEST).read_text()))
                    letters.append(Letter(folder, request))
    return letters


def drop_old_stops(run_dir: Path) -> None:
    """Before a driver starts. One that died unasked must not pass its order to stop on."""
    stops = [letter for letter in unanswered(run_dir) if letter.request.stop]
    for letter in stops if stops and not has_writer(run_dir) else ():
        letter.answer(Reply(["The run had already stopped."]))
