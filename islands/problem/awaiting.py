"""Running what an `async def` function returns, from code that is not asynchronous.

asyncio is slow to import, so only a problem that has such a function imports this.
"""

import asyncio
import atexit
import inspect
import os
import threading
from collections.abc import AsyncIterator, Awaitable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from typing import Any

_END = object()


def result_of(awaitable: Awaitable[Any]) -> Any:
    task = asyncio.ensure_future(awaitable, loop=_loop_of(os.getpid(), threading.get_ident()))
    if _is_in_a_loop():
        _finish_aside(task)
    else:
        _finish(task)
    return task.result()


def results_of(results: AsyncIterator[Any]) -> Iterator[Any]:
    """What an asynchronous generator yields. Closing this closes that."""
    try:
        while (result := result_of(anext(results, _END))) is not _END:
            yield result
    finally:
        if inspect.isasyncgen(results):
            result_of(results.aclose())


@cache
def _loop_of(process: int, thread: int) -> asyncio.AbstractEventLoop:
    """It lasts, as a client that the function keeps between calls belongs to one loop."""
    loop = asyncio.new_event_loop()
    atexit.register(lambda: loop.is_running() or loop.close())
    return loop


def _is_in_a_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _finish(task: asyncio.Future[Any]) -> None:
    try:
        task.get_loop().run_until_complete(task)
    finally:
        # Left alone, a call that was interrupted would go on during the next one.
        if task.cancel():
            with suppress(asyncio.CancelledError, Exception):
                task.get_loop().run_until_complete(task)


def _finish_aside(task: asyncio.Future[Any]) -> None:
    """As in a notebook, whose thread already runs a loop and cannot run a second."""
    with ThreadPoolExecutor(1) as helper:
        try:
            wait([helper.submit(_finish, task)])
        finally:
            task.get_loop().call_soon_threadsafe(task.cancel)
