"""Writing and reading the one file that holds a run."""

import mmap
import os
import shutil
import threading
import warnings
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from typing import Any

from islands.problem.schema import Schema
from islands.record import codec, damage, header
from islands.record.facts import Fact, Note, Record, Session
from islands.record.folders import Folders
from islands.record.frames import Gap, frame, scan
from islands.record.history import Entry
from islands.record.lock import Lock, has_writer
from islands.record.unheard import SPOOL, unheard

JOURNAL = "journal.islands"
SYNC_SECONDS = 0.5
LOCK_SECONDS = 0.5  # a reader holds the lock for an instant, to see whether the run is live
_HEADER_MARK = codec.pack({"kind": "header"})[1:]  # past the byte that counts a map's keys


class OtherProblem(ValueError):
    """A run cannot go on with this problem. Callers add the ways forward, in their own terms."""

    def __init__(
        self, run_dir: Path, differences: list[str], so: str = "it cannot be resumed"
    ) -> None:
        intro = f"the run in {run_dir} is of another problem, so {so}:"
        super().__init__("\n  ".join([intro, *differences[:20]]))


class Journal:
    """The single writer of a run's folder.

    A record reaches the operating system at once, which saves it from the death of this process,
    and the disk within SYNC_SECONDS. After a failed write, `error` is set and no more is written.

    Args:
        trust_objects: Options that are objects may have changed since the run's last session.
        wait: Seconds to wait for another writer.
        known: This journal as it was last opened. It is not read again unless it has grown.
    """

    def __init__(
        self,
        run_dir: Path,
        schema: Schema,
        resume: bool,
        *,
        trust_objects: bool = False,
        wait: float = LOCK_SECONDS,
        known: "Journal | None" = None,
    ) -> None:
        self.run_dir = run_dir.absolute()
        path = run_dir / JOURNAL
        run_dir.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(self.run_dir, wait)
        self.error: OSError | None = None
        self._unsynced = False
        self._closing = threading.Event()
        # At once, since it also renews the lock while a long journal is read.
        self._syncer = threading.Thread(target=self._sync_until_closed, daemon=True)
        self._syncer.start()
        try:
            self.record: Record
            if known and known.is_current():
                self.record = known.record
            else:
                self.record = _earlier_record(run_dir, schema, resume, trust_objects)
            self._file = path.open("ab", buffering=0)
            self.size: int = path.stat().st_size
            self._take_in_unheard()
        except BaseException:
            self._closing.set()
            self._syncer.join()
            self._lock.release()
            raise

    def is_current(self) -> bool:
        """After closing: whether `record` still has all that the file has, and no more."""
        path = self.run_dir / JOURNAL
        return not self.error and path.exists() and path.stat().st_size == self.size

    def _take_in_unheard(self) -> None:
        folders = Folders(self.run_dir)
        for fact in unheard(self.run_dir, self.record):
            if isinstance(fact, Entry):
                fact = folders.file(fact, len(self.record.history))
            self.append(fact)
            self.record.add(fact)
        self.clear_spool()

    def clear_spool(self) -> None:
        """Remove the workers' copies of their results, if the journal's are safely on disk."""
        if (self.run_dir / SPOOL).exists() and self.secure():
            shutil.rmtree(self.run_dir / SPOOL, ignore_errors=True)

    def secure(self) -> bool:
        """Put all that was appended on disk now. False if some of it could not be written."""
        self._unsynced = True
        self._sync()
        return not self.error

    def append(self, fact: Fact) -> None:
        """Call this before the fact is added to `record`."""
        content = codec.encode(fact)
        if isinstance(fact, Entry) and fact.row is None:
            content[damage.FIRST] = len(self.record.history)
        data = frame(codec.pack(content))
        if isinstance(fact, Session):
            # Nothing can be read without a header, so damage to one must leave another.
            data = frame(codec.pack(header.encode(self.record.schema))) * 2 + data
        self._write(data)
        if isinstance(fact, Session):
            _sync_folder(self.run_dir)

    def _write(self, data: bytes) -> None:
        try:
            self._lock.renew()
            while data and not self.error:
                written = self._file.write(data)
                data, self.size = data[written:], self.size + written
        except OSError as error:
            self.error = error
        self._unsynced = True

    def _sync_until_closed(self) -> None:
        closed = False
        while not closed:
            closed = self._closing.wait(SYNC_SECONDS)
            self._sync()

    def _sync(self) -> None:
        try:
            self._lock.renew()
            if self._unsynced:
                self._unsynced = False
                os.fsync(self._file.fileno())
        except OSError as error:
            self.error = error

    def check(self) -> None:
        """After closing: raise unless all that was appended is on disk."""
        if self.error:
            text = f"the journal in {self.run_dir} could not be written: {self.error}"
            raise OSError(text) from self.error

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        self._file.close()
        self._lock.release()


def _sync_folder(folder: Path) -> None:
    """Make the new file's name durable too, where the file system allows it."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass


def _earlier_record(run_dir: Path, schema: Schema, resume: bool, trust_objects: bool) -> Record:
    path = run_dir / JOURNAL
    if not path.exists() or not path.stat().st_size:
        return Record(schema, run_dir=str(run_dir))
    if not resume:
        raise FileExistsError(
            f"{run_dir} already holds a run. Carry it on with resume=True "
            "(or `islands resume`), or choose another folder"
        )
    record, torn_at = _read(path, schema, trust_objects)
    if torn_at is not None:
        os.truncate(path, torn_at)
    return record


def read(run_dir: str | os.PathLike[str], schema: Schema | None = None) -> Record:
    """The run in a folder, finished or not. Its `schema` has the objects that a header lacks."""
    path = Path(run_dir)
    path = path if path.name == JOURNAL else path / JOURNAL
    if not path.is_file():
        raise FileNotFoundError(f"{path.parent} holds no run: there is no {JOURNAL} in it")
    was_live = has_writer(path.parent)
    record, _ = _read(path, schema, trust_objects=True)
    if not was_live:
        for fact in unheard(path.parent, record):
            record.add(fact)
        if record.stop_reason == "running":
            record.stop_reason = "killed"
    return record


def _read(
    path: Path, expected: Schema | None = None, trust_objects: bool = False
) -> tuple[Record, int | None]:
    """The record, and where a torn last frame begins."""
    with path.open("rb") as file:
        is_empty = not path.stat().st_size
        data = b"" if is_empty else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        latest = _latest_header(path, data)
        if latest is None and expected and all(g.is_torn_end for g in _gaps(scan(data))):
            return Record(expected, run_dir=str(path.parent)), 0
        record = Record(_schema(path, latest, expected, trust_objects), run_dir=str(path.parent))
        torn_at = None
        for item in scan(data):
            if not isinstance(item, Gap):
                if (content := codec.unpack(item))["kind"] != "header":
                    record.add(codec.decode(content, record.schema))
            elif item.is_torn_end:
                torn_at = item.start
            else:
                text = f"{path} is damaged from byte {item.start} to {item.stop}; the rest was read"
                warnings.warn(text, stacklevel=2)
                record.add(Note(text))
                _leave_room(record, data, item)
    return record, torn_at


def _leave_room(record: Record, data: bytes | mmap.mmap, gap: Gap) -> None:
    """For the rows that the gap held."""
    sound = takewhile(lambda item: isinstance(item, bytes), scan(data, gap.stop))
    later = (codec.unpack(item) for item in sound if isinstance(item, bytes))
    history, schema = record.history, record.schema
    count = damage.rows_before(later, len(history), schema)
    if count is None:
        count = len(history) + damage.rows_within(data[gap.start : gap.stop], schema)
        record.add(Note(damage.UNSURE.format(count)))
    history.skip_to(count)


def _latest_header(path: Path, data: bytes | mmap.mmap) -> dict[str, Any] | None:
    latest = None
    for item in scan(data):
        if not isinstance(item, Gap) and item[1:].startswith(_HEADER_MARK):
            latest = codec.unpack(item)
            if latest["format"] > header.FORMAT:
                raise ValueError(
                    f"{path} has format {latest['format']}, and this release reads up to "
                    f"{header.FORMAT}: upgrade islands"
                )
    return latest


def _gaps(items: Iterable[bytes | Gap]) -> Iterable[Gap]:
    return (item for item in items if isinstance(item, Gap))


def _schema(
    path: Path, latest: dict[str, Any] | None, expected: Schema | None, trust_objects: bool
) -> Schema:
    if latest is None:
        raise ValueError(f"{path} has no readable header: it is empty, damaged or not a journal")
    if expected is None:
        return header.decode(latest)
    if differences := header.differences(latest, expected, trust_objects):
        raise OtherProblem(path.parent, differences)
    return expected
