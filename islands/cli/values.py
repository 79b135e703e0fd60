"""The text of flags, as the values that `optimize` takes. Their ranges are checked there."""

import ast
from collections.abc import Callable, Iterable
from typing import Any

from islands.problem import accepted
from islands.search.settings import Island

CLEARED = "none", "default"


def literal(text: str) -> Any:
    """A number, list or flag as Python reads it. Anything else is text."""
    text = text.strip()
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return text


def number(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    raise ValueError(f"expected a number, not {text!r}")


def seconds(text: str) -> float:
    return accepted.seconds("it", text)


def pairs(entries: Iterable[str], read: Callable[[str], Any] = literal) -> dict[str, Any]:
    found = {}
    for entry in entries:
        name, equals, value = entry.partition("=")
        if not equals or not name.strip():
            raise ValueError(f"expected NAME=VALUE, not {entry!r}")
        found[name.strip()] = read(value)
    return found


def amounts(text: str) -> dict[str, Any]:
    return pairs(text.split(","), number)


def design(text: str, flag: str = "values") -> dict[str, str]:
    """The text of --values or its like, by variable."""
    return read_flag(flag, text, lambda it: pairs(split(it), str.strip))


def epsilon(text: str) -> Any:
    if "=" in text:
        return amounts(text)
    return [number(part) for part in text.split(",")] if "," in text else number(text)


def split(text: str, mark: str = ",") -> list[str]:
    return [part.strip() for part in pieces(text, mark) if part.strip()]


def pieces(text: str, mark: str) -> list[str]:
    """What lies between the marks that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == mark and not depth:
            parts.append("")
        else:
            parts[-1] += character
    if depth:
        raise ValueError(f"the brackets in {text!r} do not match")
    return parts


def island(text: str) -> Island:
    """From a name, or a name with options: `moead+gsa(population=100)`."""
    name, bracket, options = text.partition("(")
    if bracket and not options.endswith(")"):
        raise ValueError(f"in {text!r}, the options belong at the end: moead+gsa(population=100)")
    return Island(name, **pairs(split(options[:-1])))


def islands(text: str) -> list[Island]:
    return [island(part) for part in split(text)]


_READERS: dict[str, Callable[[str], Any]] = {
    "workers": number,
    "seed": number,
    "algorithms": islands,
    "resources": amounts,
    "epsilon": epsilon,
    "timeout": seconds,
    "time_limit": seconds,
    "address": str,
    "initial": str,
    "callback": str,
    "limits": amounts,
    "patience": number,
    "keep": str,
    "assume": lambda text: pairs(split(text)),
}


def read_flag(name: str, text: Any, read: Callable[[Any], Any]) -> Any:
    try:
        return read(text)
    except ValueError as error:
        raise ValueError(f"--{name.replace('_', '-')}: {error}") from None


def read_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given. One set to "none" is there too, as None."""
    given = {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() & _READERS.keys():
        is_cleared = given[name].strip().lower() in CLEARED
        given[name] = None if is_cleared else read_flag(name, given[name], _READERS[name])
    if "budget" in given:
        given["budget"] = read_flag("budget", given["budget"], number)
    return given
