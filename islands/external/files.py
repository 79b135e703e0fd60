"""The files that travel inside a `Program`, so that its workers need no shared file system."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from islands.problem.identity import digest
from islands.tables.user_files import decode, read_bytes

CARRIED_BYTES = 16 * 2**20
CARRIED_FILES = 1_000
DIGESTED_BYTES = 256 * 2**20
_ADVICE = "Install large files on every node, and give the program their full path"


@dataclass(frozen=True)
class File:
    content: bytes
    is_executable: bool = False

    def write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.content)
        if self.is_executable:
            path.chmod(0o755)


def inside(key: str, name: Any) -> str:
    """`name` as a path within an evaluation's folder."""
    if not isinstance(name, str | os.PathLike):
        raise TypeError(f"{key} must be a file's name, not {name!r}")
    path = PurePath(name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(
            f"{key} must be a path within the evaluation's own folder, not {str(name)!r}: "
            "evaluations that run at once would share a file outside it"
        )
    return path.as_posix()


def read_template(key: str, given: Any, here: Path) -> str:
    """The text itself, or that of a path. Legacy bytes and line ends are kept as they are."""
    if isinstance(given, str):
        return given
    if not isinstance(given, os.PathLike):
        raise TypeError(f"{key} must be text or a pathlib.Path, not {given!r}")
    try:
        return decode(read_bytes(here / Path(given).expanduser(), CARRIED_BYTES))
    except (OSError, ValueError) as error:
        raise type(error)(f"{key}: {error}") from None


def gather(given: Any, here: Path, templates: Mapping[str, str]) -> dict[str, File]:
    """The listed files and folders, by their names in an evaluation's folder."""
    if isinstance(given, str | os.PathLike | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"files must be a list of paths, not {given!r}")
    files: dict[str, File] = {}
    sources: dict[str, Path] = {}
    size = sum(map(len, templates.values()))
    for name, path in (pair for entry in given for pair in _members(entry, here)):
        if sources.get(name, path) != path:
            raise ValueError(f"files: {sources[name]} and {path} would both become {name}")
        if name not in sources:
            sources[name] = path
            size += path.stat().st_size if path.is_file() else 0
            if size > CARRIED_BYTES or len(sources) > CARRIED_FILES:
                limit = f"{CARRIED_BYTES // 2**20} MiB and {CARRIED_FILES:,} files"
                raise ValueError(f"files: with {path} they pass the limit of {limit}. {_ADVICE}")
            try:
                files[name] = File(read_bytes(path, CARRIED_BYTES), os.access(path, os.X_OK))
            except OSError as error:
                raise type(error)(f"files: {error}") from None
    return files


def _members(entry: Any, here: Path) -> Iterator[tuple[str, Path]]:
    if not isinstance(entry, str | os.PathLike):
        raise TypeError(f"files must be a list of paths, but one is {entry!r}")
    given = Path(entry).expanduser()
    path = here / given
    name = Path(path.name) if given.is_absolute() or ".." in given.parts else given
    if not path.is_dir():
        yield name.as_posix(), path
    else:
        for member in path.rglob("*"):
            if member.is_file() and "__pycache__" not in member.parts:
                yield (name / member.relative_to(path)).as_posix(), member


def relative_sources(entries: Iterable[Any], here: Path) -> list[Path]:
    """The files behind those entries that are found from `here`."""
    relative = (it for it in entries if not Path(it).expanduser().is_absolute())
    return [path for entry in relative for _, path in _members(entry, here)]


def names_beside(texts: Iterable[str], here: Path) -> Iterator[str]:
    """The files beside the study that these texts name, and that do not travel."""
    start = rf"(?:\{{\{{ *here *\}}\}}|{re.escape(str(here))})/"
    for text in texts:
        whole = re.fullmatch(rf"{start}(.+)", text)
        for name in [whole[1]] if whole else re.findall(rf"{start}([^\s\"',;{{}}]+)", text):
            if (path := here / name).is_file() and os.access(path, os.R_OK):
                yield name


def named_files(texts: Iterable[str], here: Path) -> dict[str, str]:
    """A digest of each of the `names_beside`."""
    found = {}
    for name in names_beside(texts, here):
        size = (here / name).stat().st_size
        with (here / name).open("rb") as file:  # of a huge one, its size and its beginning
            found[f"the file {name}"] = f"digest {size} {digest(file.read(DIGESTED_BYTES))}"
    return found
