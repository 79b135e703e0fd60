"""The rivals of `islands compare`, from the text of its flags."""

import os
from collections.abc import Callable
from functools import partial
from itertools import product, takewhile
from typing import Any

from islands.cli import values
from islands.comparison.trials import Rival
from islands.engine.options import Options
from islands.search.guests.naming import split_file
from islands.search.settings import Island, Migration

PATH_OPENINGS = "", ".", "..", "~"  # what stands before the first "/" of a path that is plainly one


def read_rivals(
    algorithms: list[str], migrants: str | None, period: str | None, shares: str | None
) -> tuple[list[Rival], list[str]]:
    """Each mix of islands with each of the settings, and those that all have in common."""
    mixes = values.read_flag("algorithms", algorithms, _mixes)
    choices = {
        "migrants": _listed("migrants", migrants, partial(_of_migration, "migrants")),
        "period": _listed("migration_period", period, partial(_of_migration, "period")),
        "shares": _listed("shares", shares, lambda it: Options(budget=1, shares=it).shares),
    }
    given = {key: listed for key, listed in choices.items() if listed}
    rivals = []
    for (text, islands), *picks in product(mixes.items(), *given.values()):
        chosen = dict(zip(given, picks, strict=True))
        varied = [f"{key}={value}" for key, value in chosen.items() if len(given[key]) > 1]
        rule = chosen.pop("shares", Options.shares)
        rivals.append(Rival(" ".join([text, *varied]), islands, Migration(**chosen), rule))
    return rivals, [f"{key}={listed[0]}" for key, listed in given.items() if len(listed) == 1]


def _of_migration(setting: str, text: str) -> int:
    return int(getattr(Migration(**{setting: values.number(text)}), setting))


def _listed(flag: str, text: str | None, read: Callable[[str], Any]) -> list[Any]:
    if text is None:
        return []
    found = [values.read_flag(flag, part.strip(), read) for part in text.split(",")]
    return list(dict.fromkeys(found))


def _mixes(entries: list[str]) -> dict[str, list[Island]]:
    texts = [text for entry in entries for text in values.split(entry)]
    if not texts:
        raise ValueError('name some, as in "default,nsga2"')
    return {text: [values.island(part) for part in _islands_in(text)] for text in texts}


def _islands_in(text: str) -> list[str]:
    """A "/" stands between islands, and also within the path of a guest's file."""
    found: list[str] = []
    parts: list[str] = []
    for part in values.pieces(text, "/"):
        parts.append(part)
        if split_file(_without_options(part)):
            start = _start_of_path(parts)
            found += [*parts[:start], "/".join(parts[start:])]
            parts = []
    return [part.strip() for part in found + parts if part.strip()]


def _start_of_path(parts: list[str]) -> int:
    """The last part names a file. Those before it are islands, and then its folders."""
    names = len(list(takewhile(_is_name, parts[:-1])))
    if parts[names].strip() in PATH_OPENINGS:
        return names
    files = {start: _file_of("/".join(parts[start:])) for start in range(names + 1)}
    starts = [start for start, file in files.items() if os.path.isfile(file)]
    if len(starts) > 1:
        meant = ("/".join([*parts[:start], ".", *parts[start:]]) for start in starts)
        raise ValueError(
            f"{'/'.join(parts)} can be read in more than one way, as there are the files "
            f"{' and '.join(files[start] for start in starts)}. Begin the path with ./ as in "
            f"{' or '.join(meant)}"
        )
    return starts[0] if starts else names


def _without_options(text: str) -> str:
    return text.partition("(")[0].strip()


def _file_of(guest: str) -> str:
    return _without_options(guest).rpartition(":")[0]


def _is_name(text: str) -> bool:
    try:
        Island(_without_options(text))
    except ValueError:
        return False
    return True
