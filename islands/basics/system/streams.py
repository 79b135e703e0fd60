"""Saving what a program prints.

It prints into pipes. Given a file, a program that opens /dev/stdout by name would empty that
file, and on a full disk most programs lose their output without noticing.
"""

import os
import selectors
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

_PIPEFUL = 2**20  # bytes, the most that a pipe holds


@dataclass
class Streams:
    descriptors: list[int] = field(default_factory=list)  # for the program, one for each file
    error: OSError | None = None  # if something could not be saved


@contextmanager
def saved_to(paths: Sequence[Path]) -> Iterator[Streams]:
    """What is written to the descriptors within the block is in the files after it."""
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("ab", buffering=0)) for path in paths]
        if sys.platform == "win32":  # which has no /dev/stdout, and cannot wait on pipes
            yield Streams([file.fileno() for file in files])
        else:
            streams, selector = Streams(), stack.enter_context(selectors.PollSelector())
            for file in files:
                streams.descriptors.append(_pipe(stack, selector, file))
            # The end of a pipe is no sign to wait for: a process that escaped may hold it open.
            stop = _pipe(stack, selector, None)
            copier = threading.Thread(target=_copy, args=(selector, streams), daemon=True)
            copier.start()
            stack.callback(copier.join)
            stack.callback(os.write, stop, b".")
            yield streams


def _pipe(stack: ExitStack, selector: selectors.BaseSelector, file: BinaryIO | None) -> int:
    source, sink = os.pipe()
    stack.callback(os.close, source)
    stack.callback(os.close, sink)
    selector.register(source, selectors.EVENT_READ, file)
    return sink


def _copy(selector: selectors.BaseSelector, streams: Streams) -> None:
    def copy_ready() -> bool:
        ready = [key for key, _ in selector.select()]
        for key in ready:
            # After an error it still reads, or the program would wait for ever.
            data = os.read(key.fd, _PIPEFUL) if key.data else b""
            try:
                while data:
                    data = data[key.data.write(data) :]
            except OSError as error:
                streams.error = error
        return all(key.data for key in ready)

    while copy_ready():
        pass
    copy_ready()  # what came just before the sign to stop
