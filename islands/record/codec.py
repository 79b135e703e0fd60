"""The journal's records as msgpack. docs/journal.md describes the format."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import msgpack
import numpy as np

from islands.problem.schema import Schema
from islands.record.facts import Arrival, Fact, Forfeit, Job, Note, Prices, Session, Steer, Stop
from islands.record.history import Entry, Failure

_KINDS: dict[str, type[Fact]] = {
    "session": Session,
    "results": Entry,
    "migration": Arrival,
    "note": Note,
    "forfeit": Forfeit,
    "job": Job,
    "steer": Steer,
    "prices": Prices,
    "stop": Stop,
}
_BY_NUMBER = "outside", "costs", "levels", "passed"  # an entry's mappings, stored as pairs
_LAYOUTS = {cls: (kind, [f.name for f in fields(cls)]) for kind, cls in _KINDS.items()}


def packer() -> Callable[[dict[str, Any]], bytes]:
    """`pack` for one thread's repeated use, which saves making a buffer each time."""
    return msgpack.Packer(default=_plain, unicode_errors="backslashreplace").pack


def pack(content: dict[str, Any]) -> bytes:
    return packer()(content)


def unpack(payload: bytes) -> dict[str, Any]:
    return msgpack.unpackb(payload, strict_map_key=False)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def encode(fact: Fact) -> dict[str, Any]:
    kind, names = _LAYOUTS[type(fact)]
    content = {"kind": kind} | {name: getattr(fact, name) for name in names}
    if isinstance(fact, Entry):
        content["X"] = fact.X.astype("<f8").tobytes()
        content["values"] = fact.values.astype("<f8").tobytes()
        content["failures"] = [[row, *failure] for row, failure in fact.failures.items()]
        for name in _BY_NUMBER:
            content[name] = list(getattr(fact, name).items()) or None
        return {name: value for name, value in content.items() if value is not None}
    return content


def decode(content: dict[str, Any], schema: Schema) -> Fact:
    cls = _KINDS[content["kind"]]
    if cls is Entry:
        content["X"] = np.frombuffer(content["X"], "<f8").reshape(-1, schema.space.width)
        content["values"] = np.frombuffer(content["values"], "<f8").reshape(len(content["X"]), -1)
        content["failures"] = {row: Failure(*failure) for row, *failure in content["failures"]}
        content |= {name: dict(content.get(name, ())) for name in _BY_NUMBER}
    return cls(**{name: content[name] for name in _LAYOUTS[cls][1] if name in content})
