"""A run in a real Jupyter kernel, of a function and an algorithm that a cell defines."""

import ast

from jupyter_client.manager import start_new_kernel
from processes import wait_until

CELL = """
import time, islands

def function(x):
    with open("calls", "a") as file:
        file.write("x")
    time.sleep(0.1)
    return x[0], 1 - x[0] + x[1]

class Guess:
    def __init__(self, search):
        self.rng = search.rng

    def ask(self, count):
        return self.rng.random((count, 2))

    def tell(self, results):
        pass

problem = islands.Problem(function, [(0, 1)] * 2, 2)
result = islands.optimize(problem, 2000, algorithms=[Guess], workers=2, run_dir="run")
"""


def test_an_interrupt_returns_the_results_and_leaves_the_kernel_alive(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    kernel, client = start_new_kernel(cwd=str(tmp_path))
    try:
        client.execute(CELL)
        calls = tmp_path / "calls"
        wait_until(lambda: calls.exists() and calls.stat().st_size > 12)
        kernel.interrupt_kernel()
        assert client.get_shell_msg(timeout=120)["content"]["status"] == "ok"
        asked = {"it": "result.stop_reason, result.failures, result.evaluations"}
        reply = client.execute("", user_expressions=asked, reply=True, timeout=60)
        shown = reply["content"]["user_expressions"]["it"]["data"]["text/plain"]
        reason, failures, evaluations = ast.literal_eval(shown)
        assert (reason, failures) == ("interrupted", 0)
        assert 0 <= calls.stat().st_size - evaluations <= 2  # a cancelled call is free
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
