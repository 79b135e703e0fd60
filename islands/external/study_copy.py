"""The copy of a study that a run keeps, so that its folder is enough to go on from."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from islands.external.files import CARRIED_BYTES
from islands.external.study import Study
from islands.record.journal import JOURNAL

COPY = "study.copy"  # a folder in the run's
_MAIN = ".study"  # a file in that, with the study's place


def save_copy(study: Study, run_dir: Path) -> list[Path]:
    """Files keep their places relative to the study. Returns those that are too large to copy."""
    home, path = run_dir.resolve() / COPY, Path(os.path.normpath(study.path))
    if path.resolve().is_relative_to(home):
        return []
    sources = [path, *(study.program.sources() if study.program else ()), *_named_files(study)]
    files = [Path(os.path.normpath(it)) for it in sources if it.is_file()]
    files = [it for it in dict.fromkeys(files) if not it.resolve().is_relative_to(home)]
    root, room, left_out = os.path.commonpath([it.parent for it in files]), 2 * CARRIED_BYTES, []
    for file in files:
        if (size := file.stat().st_size) > room:
            left_out.append(file)
            continue
        room, target = room - size, home / file.relative_to(root)
        if not target.is_file() or target.read_bytes() != file.read_bytes():
            target.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy(file, f"{target}.draft")).replace(target)
    (home / _MAIN).write_bytes(os.fsencode(path.relative_to(root).as_posix()))
    return left_out


def _named_files(study: Study) -> list[Path]:
    """Its candidates, initial designs and own algorithms, without which it cannot be read."""
    table, names = study.run_table, [study.candidates] if study.candidates else []
    if isinstance(initial := table.get("initial"), str):
        names += [initial, f"{initial}/{JOURNAL}"]
    entries = table.get("algorithms", [])
    for entry in entries.split(",") if isinstance(entries, str) else entries:
        spec = entry.get("algorithm", "") if isinstance(entry, dict) else entry
        names += re.findall(r"^\s*(.+\.py):", str(spec))
    return [study.path.parent / it for it in names if not Path(it).expanduser().is_absolute()]


def find_copy(run_dir: Path) -> Path | None:
    with suppress(OSError):
        return run_dir / COPY / os.fsdecode((run_dir / COPY / _MAIN).read_bytes())
    return None
