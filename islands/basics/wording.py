"""Words for saying what is wrong with an input."""

import difflib
import inspect
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question to append to a message, if one of the known words is close."""
    spellings = {other.casefold(): other for other in known if other != word}
    close = difflib.get_close_matches(word[:100].casefold(), spellings, 1, 0.7)
    return f" (did you mean {spellings[close[0]]!r}?)" if close else ""


def listing(words: Iterable[object], most: int = 12) -> str:
    shown = [str(word) for word in words]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def abridged(texts: Iterable[str], most: int = 5) -> str:
    """A line for each of the first few."""
    lines = list(texts)
    return "\n".join(lines[:most] + [f"and {len(lines) - most:,} more"] * (len(lines) > most))


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    """A warning at the user's own line. Where warnings are errors, it is printed instead, as
    raising one could cost the caller a result."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("islands", "contextlib"):
        level, frame = level + 1, frame.f_back
    with suppress(category):
        return warnings.warn(text, category, stacklevel=level)
    print(text, file=sys.stderr)
