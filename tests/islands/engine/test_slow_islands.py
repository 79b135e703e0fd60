"""An island that is slow to answer, as each is while it compiles, on the simulated clock."""

from functools import partial

from guests import Climber
from support import bowls

from islands.engine.backend import Pacing
from islands.engine.inline import InlineBackend
from islands.engine.options import Options
from islands.run import run


class SlowFirstIsland(InlineBackend):
    """Its first answer takes `delay` seconds, and an evaluation about `seconds`."""

    def __init__(self, delay, seconds, *arguments):
        super().__init__(*arguments)
        self.delays, self.seconds = [delay], seconds

    def pacing(self):
        return Pacing(silence=0.25)

    def duration(self, points):
        return self.seconds * super().duration(points)

    def ask(self, island, request, visit):
        delay = self.delays.pop() if island == 0 and self.delays else 0
        self.after(delay, partial(self.answer, island, request, visit))

    def wait(self):
        self.after(0.1, list)  # as on Ray, the driver also wakes without news
        return super().wait()


def history_of(first, delay, seconds):
    options = Options(300, [first, "de"], 4, "inline", seed=1, shares="equal", progress=False)
    return run(bowls(3), options, partial(SlowFirstIsland, delay, seconds)).history


def test_a_quick_run_is_not_over_before_an_island_has_compiled():
    history = history_of("nsga2", delay=60, seconds=0.1)
    assert (history.island == "nsga2").sum() > 100


def test_the_workers_of_a_slow_run_do_not_wait_for_it():
    history = history_of("nsga2", delay=60, seconds=15)
    assert (history.finished - history.started).sum() > 0.98 * 4 * history.started.max()


def test_an_island_that_never_answers_delays_the_run_and_does_not_stop_it():
    history = history_of("nsga2", delay=10**6, seconds=0.1)
    assert len(history) == 300 and history.finished.max() < 600


def test_a_slow_guest_is_not_waited_for():
    history = history_of(Climber, delay=60, seconds=0.1)
    assert len(history) == 300 and history.finished.max() < 15
