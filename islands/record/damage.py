"""Keeping every id as it was, where a journal is damaged.

An id is a row's place, so the rows of a lost record must leave their places empty.
"""

import operator
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from islands.problem.schema import Schema
from islands.record.frames import MARK

FIRST = "first"  # the field of a record of new results that has the id of its first row
UNSURE = "No later record confirms that the ids after the damage begin at {:,}."
_NUMBER = 8  # bytes
_LENGTH = rb"(\xc4.|\xc5..|\xc6....)"  # how msgpack begins a string of bytes
_DESIGNS = re.compile(rb"\xa1X" + _LENGTH, re.DOTALL)
_VALUES = re.compile(rb"\xa6values" + _LENGTH, re.DOTALL)
_ROW = b"\xa3row"
_REPLACES = re.compile(_ROW + rb"(?:[\x00-\x7f]|\xcc.|\xcd..|\xce....)\Z", re.DOTALL)


def rows_before(later: Iterable[dict[str, Any]], least: int, schema: Schema) -> int | None:
    """How many rows came before these sound records, if one of them shows it."""
    return next((count for count in _signs(later, schema) if count >= least), None)


def _signs(later: Iterable[dict[str, Any]], schema: Schema) -> Iterator[int]:
    size, added = _NUMBER * schema.space.width, 0
    places: dict[bytes, int] = {}
    uses: Counter[bytes] = Counter()
    for content in later:
        if content["kind"] == "migration":
            yield content["row"] - added
        elif content["kind"] != "results":
            continue
        elif FIRST in content:
            yield content[FIRST] - added
        elif "row" in content:  # a told result repeats the design that was handed out
            if uses[content["X"]] == 1:
                yield content["row"] - places[content["X"]]
        else:
            for start in range(0, len(content["X"]), size):
                design = content["X"][start : start + size]
                places[design], added = added, added + 1
                uses[design] += 1


def rows_within(damaged: bytes, schema: Schema) -> int:
    """The new rows that these bytes held, as far as what is left of their records says."""
    return sum(_rows_of(part, schema) for part in damaged.split(MARK) if not _replaces(part))


def _replaces(record: bytes) -> bool:
    """Whether it ends in the field `row`. That of a told result may have one wrong byte."""
    if _REPLACES.search(record):
        return True
    keys = (record[-size - len(_ROW) : -size] for size in (1, 2, 3, 5))  # of msgpack's integers
    is_close = any(sum(map(operator.eq, key, _ROW)) >= len(_ROW) - 1 for key in keys)
    return is_close and b"\xa7outside" in record and b"\xa5given" not in record


def _rows_of(record: bytes, schema: Schema) -> int:
    """The designs and the values each say it. A length is sound if the next field follows it."""
    fields = (
        (_DESIGNS, schema.space.width, b"\xa6values"),
        (_VALUES, len(schema.outputs), b"\xa8failures"),
    )
    unconfirmed = 0
    for pattern, width, following in fields:
        if found := pattern.search(record):
            length = int.from_bytes(found[1][1:])
            rows, rest = divmod(length, _NUMBER * width)
            if not rest and record.startswith(following, found.end() + length):
                return rows
            if not rest and found.end() + length <= len(record):
                unconfirmed = unconfirmed or rows
    return unconfirmed
