"""Functions that are `async def`."""

import asyncio
import signal
import threading

import pytest
from support import run_inline

import islands
from islands.problem.awaiting import result_of


def in_a_notebook(action):
    async def cell():
        return action()

    loop = asyncio.new_event_loop()  # unlike `asyncio.run`, it leaves Ctrl-C alone
    try:
        return loop.run_until_complete(cell())
    finally:
        loop.close()


everywhere = pytest.mark.parametrize(
    "place", [lambda action: action(), in_a_notebook], ids=["script", "notebook"]
)


@everywhere
def test_it_is_awaited_on_one_loop_and_its_errors_are_failures(place):
    loops = set()

    async def service(x):
        await asyncio.sleep(0)
        loops.add(asyncio.get_running_loop())
        if x[0] > 0.7:
            raise ConnectionError("no answer")
        return x[0] ** 2, 1 - x[0]

    history = place(lambda: run_inline(islands.Problem(service, [(0, 1)], 2), 12, "nsga2")).history
    works = history.X[:, 0] <= 0.7
    assert history.F[works, 0] == pytest.approx(history.X[works, 0] ** 2) and len(loops) == 1
    assert set(history.status[~works]) == {"error"}


@everywhere
def test_a_call_that_is_interrupted_is_cancelled(place):
    ended = []

    async def service():
        try:
            await asyncio.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            await asyncio.sleep(60)
        finally:
            ended.append(True)

    with pytest.raises(KeyboardInterrupt):
        place(lambda: result_of(service()))
    assert ended and result_of(asyncio.sleep(0, 7)) == 7


def test_it_may_yield_its_levels():
    async def train(x):
        for epoch in 1, 2, 3:
            await asyncio.sleep(0)
            yield x[0] + 1 / epoch

    problem = islands.Problem(train, [(0, 1)], 1, fidelity=islands.Fidelity("epoch", [1, 2, 3]))
    result = run_inline(problem, 6, "de")
    assert result.F[0, 0] == pytest.approx(result.X[0, 0] + 1 / 3)
