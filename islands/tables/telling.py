"""Designs that are handed out, and the ids by which their results come back."""

from collections.abc import Iterable
from dataclasses import replace
from time import time
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.schema import Schema
from islands.record.facts import Fact, Record
from islands.record.history import PENDING, TAKEN_BACK, TOLD, WITHDRAWN, Entry, Failure
from islands.record.journal import Journal
from localsearch.parts.points import Array

WAIT_SECONDS = 120  # for another ask or tell to let go of the journal


def checked_id(record: Record, given: Any) -> int:
    row, count = accepted.whole_number("an id", given, 0), len(record.history)
    if row >= count:
        raise ValueError(
            f"there is no id {row}: "
            + (f"the last is {count - 1}" if count else "the run is empty")
        )
    return row


def clock(record: Record) -> float:
    return time() - record.sessions[0].began if record.sessions else 0.0


def handed_out(X: Array, schema: Schema, island: str, operator: str, now: float) -> Entry:
    values = np.full((len(X), len(schema.outputs)), np.nan)
    failures = dict.fromkeys(range(len(X)), Failure(PENDING, ""))
    return Entry(X, values, failures, island, operator, TOLD, now, now)


def withdrawal(record: Record, row: int) -> list[Fact]:
    """What takes a row back, whether it is out or has a result."""
    old, status = record.history.entry_at(row), record.history.status_at(row)
    if status == WITHDRAWN:
        return []
    finished = clock(record) if status == PENDING else old.finished
    blank = replace(old, values=np.full_like(old.values, np.nan), outputs=None, outside={})
    return [replace(blank, failures={0: TAKEN_BACK}, finished=finished).priced()]


def write(record: Record, journal: Journal | None, facts: Iterable[Fact]) -> None:
    for fact in facts:
        if journal:
            journal.append(fact)
        record.add(fact)
