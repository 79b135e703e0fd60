"""Guests on real Ray, from a script of the user's."""

import os
from collections import Counter

from processes import CallLog, Family, wait_until

import islands
from islands.search.portfolio import DEFAULT

SCRIPT = """
    import os, time
    import islands, numpy as np, optuna, pygmo, ray
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from processes import CallLog
    from support import two_bowls

    calls, turns = CallLog(os.path.abspath("calls")), CallLog(os.path.abspath("turns"))

    def function(x):
        time.sleep(0.05)
        calls.write(x)
        return two_bowls(x)

    class Walker:
        def __init__(self, search, step):
            self.rng, self.step, self.x = search.rng, step, np.full(search.variables, 0.5)

        def ask(self, count):
            turns.write([], actor=ray.get_runtime_context().get_actor_id())
            return (self.x + self.step * self.rng.normal(size=(count, len(self.x)))).clip(0, 1)

        def tell(self, results):
            self.x = results.X[-1]

    algorithms = [
        "default",
        islands.Island(Walker, name="walker", local_search="model", step=0.1),
        NSGA3(np.c_[np.linspace(0, 1, 8), np.linspace(1, 0, 8)]),
        optuna.samplers.TPESampler(),
        islands.Island(pygmo.nspso(), population=8),
    ]
    result = islands.optimize(
        islands.Problem(function, [(0, 1)] * 3, 2), 420, algorithms=algorithms, workers=2,
        shares="equal", run_dir="run", resume=True, progress=False,
    )
    print(result.stop_reason, result.evaluations, os.getpid())
"""
GUESTS = {"walker", "pymoo-nsga3", "optuna-tpe", "pygmo-nspso"}


def test_the_default_and_four_guests_are_killed_resumed_and_spend_exactly_the_budget(tmp_path):
    calls, run = CallLog(tmp_path / "calls"), tmp_path / "run"
    with Family.of_script(tmp_path, SCRIPT) as driver:
        wait_until(lambda: len(calls) > 20 and GUESTS <= set(islands.load(run).history.island), 240)
        os.kill(driver.process.pid, 9)
        wait_until(lambda: not driver.members(), 60)
    before = islands.load(run).history
    with Family.of_script(tmp_path, SCRIPT) as driver:
        assert driver.finish().startswith("budget 420")
    result = islands.load(run)
    history = result.history
    assert not [note for note in result.notes if "Island" in note]
    assert history.X[: len(before)].tolist() == before.X.tolist()
    assert set(history.island[len(before) :]) == {*DEFAULT, *GUESTS}
    assert "model" in history.operator[history.island == "walker"]
    assert max(Counter(calls.designs()).values()) == 1
    # A call that the kill cut off between its log and its return has no result.
    assert set(map(tuple, history.X)) <= set(calls.designs()) and 420 <= len(calls) <= 422
    assert len({turn["actor"] for turn in CallLog(tmp_path / "turns").read()} - {None}) == 2
