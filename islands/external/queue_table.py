"""A study file's [queue] table."""

import re
import shlex
from pathlib import Path
from typing import Any

from islands.basics.wording import listing, suggestion
from islands.engine.on_queue.queue import Queue
from islands.engine.on_queue.systems import SYSTEMS
from islands.external.command import parse_command
from islands.external.tables import table, under
from islands.problem import accepted

LEAST_POLL = 0.05  # seconds
_COMMANDS = {"submit": "script", "status": None, "cancel": "job"}  # with the placeholder it needs
_PLACEHOLDER = re.compile(r"\{\{(.*?)\}\}")


def read_queue_table(given: Any, here: Path) -> Queue:
    entries = table("queue", given, ["system", "options", "setup", "poll", *_COMMANDS])
    poll = accepted.seconds("queue.poll", entries.get("poll", Queue.poll))
    if poll < LEAST_POLL:
        raise ValueError(f"queue.poll must be at least {LEAST_POLL} s, not {poll:g} s")
    setup = _texts("setup", entries.get("setup", []))
    if "system" not in entries:
        if "options" in entries:
            raise ValueError("queue.options goes with system: put them into queue.submit")
        if missing := [key for key in _COMMANDS if key not in entries]:
            needs = "a system, or else submit, status and cancel"
            raise ValueError(f"queue.{missing[0]} is missing: [queue] needs {needs}")
        submit, status, cancel = (_command(key, entries[key], here) for key in _COMMANDS)
        return Queue("", [], submit, status, cancel, setup, poll, str(here))
    if both := [key for key in _COMMANDS if key in entries]:
        raise ValueError(f"queue.{both[0]} cannot go with system: give one or the other")
    if (system := str(entries["system"]).strip().lower()) not in SYSTEMS:
        raise ValueError(
            f"queue.system must be one of {listing(SYSTEMS)}, not {entries['system']!r}"
            f"{suggestion(system, SYSTEMS)}. Any other system takes submit, status and cancel"
        )
    options = _options(system, _texts("options", entries.get("options", [])))
    return Queue(system, options, setup=setup, poll=poll, here=str(here))


def _texts(key: str, given: Any) -> list[str]:
    if not isinstance(given, list) or not all(isinstance(it, str | int) for it in given):
        raise ValueError(f'queue.{key} must be a list of text, as in ["..."], not {given!r}')
    texts = [str(it).strip() for it in given]
    for text in filter(_PLACEHOLDER.search, texts):
        raise ValueError(
            f"queue.{key} is the same for every job, so it takes no placeholder: {text!r}. "
            "Give values to the program, by its command, templates or environment"
        )
    return [text for text in texts if text and not (key == "setup" and _is_comment(text))]


def _is_comment(line: str) -> bool:
    if re.match(r"#(SBATCH|PBS|BSUB)\b", line):
        raise ValueError(f"queue.setup comes too late for {line!r}: put that into queue.options")
    return line.startswith("#") and "\n" not in line


def _options(system: str, entries: list[str]) -> list[str]:
    words = []
    for entry in entries:
        # As it would be typed, "-l walltime=1:00:00" is two words. So is "--time=10 --ntasks=4".
        is_several = re.match(r"-[\w-]+\s|-\S*\s+-", entry)
        with under(f"queue.options has {entry!r}"):
            words += shlex.split(entry) if is_several else [entry]
    if words and not words[0].startswith("-"):
        raise ValueError(f"queue.options must begin with an option, not {words[0]!r}")
    for word in words:
        if re.fullmatch(SYSTEMS[system].reserved or "", word):
            raise ValueError(
                f"queue.options cannot have {word!r}: islands names each job itself, and must "
                "find it again as one job of the default cluster"
            )
    return words


def _command(key: str, given: Any, here: Path) -> list[str]:
    with under(f"queue.{key}"):
        words, needed = parse_command(given, here, ()), _COMMANDS[key]
        used = {name.strip() for word in words for name in _PLACEHOLDER.findall(word)}
        known = [*filter(None, [needed]), "python", "here"]
        if unknown := sorted(used.difference(known)):
            raise ValueError(f"{{{{{unknown[0]}}}}} is not known here: there are {listing(known)}")
        if needed and needed not in used:
            raise ValueError(f"it needs {{{{{needed}}}}} among its arguments")
    return words
