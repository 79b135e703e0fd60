"""Checksummed frames, which can be found again after damage anywhere in a file."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from mmap import mmap

MARK = b"\xc1ISL"  # 0xc1 never begins a msgpack value
_HEAD = struct.Struct("<4sII")  # mark, length of the payload, CRC-32 of the payload


@dataclass(frozen=True)
class Gap:
    """Bytes that hold no sound frame."""

    start: int
    stop: int
    is_torn_end: bool


def frame(payload: bytes) -> bytes:
    return _HEAD.pack(MARK, len(payload), zlib.crc32(payload)) + payload


def scan(data: bytes | mmap, start: int = 0) -> Iterator[bytes | Gap]:
    """Each sound payload, and each gap between them, in order."""
    sound, position = start, data.find(MARK, start)
    while position >= 0:
        payload = _payload(data, position)
        if payload is None:
            position = data.find(MARK, position + 1)
            continue
        if position > sound:
            yield Gap(sound, position, False)
        yield payload
        sound = position + _HEAD.size + len(payload)
        position = data.find(MARK, sound)
    if sound < len(data):
        yield Gap(sound, len(data), _is_torn(data, sound))


def _payload(data: bytes | mmap, position: int) -> bytes | None:
    body = position + _HEAD.size
    if body > len(data):
        return None
    _, length, checksum = _HEAD.unpack_from(data, position)
    if not 0 < length <= len(data) - body:
        return None
    payload = data[body : body + length]
    return payload if zlib.crc32(payload) == checksum else None


def _is_torn(data: bytes | mmap, position: int) -> bool:
    """Whether the file ends in the beginning of a frame, as an interrupted write leaves it."""
    head = data[position : position + _HEAD.size]
    if len(head) < _HEAD.size:
        return MARK.startswith(head[: len(MARK)])
    mark, length, checksum = _HEAD.unpack(head)
    rest = data[position + _HEAD.size :]
    return mark == MARK and length > len(rest) and zlib.crc32(rest) != checksum
