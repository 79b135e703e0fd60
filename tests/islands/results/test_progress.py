import io
import signal
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from support import bowls, run_inline, two_bowls
from written_runs import enter, open_record

from islands.record.facts import Note, Stop
from islands.results.watcher import Watcher
from islands.views import display


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    fake = SimpleNamespace(monotonic=lambda: clock.now, thread_time=lambda: clock.now)
    monkeypatch.setattr("islands.results.watcher.time", fake)
    return clock


def use_terminal(monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    return terminal


def test_a_kept_progress_still_tells_of_its_own_moment():
    kept = []
    F = run_inline(bowls(), 120, "nsga2,moead", callback=kept.append).history.F
    for seen in (kept[50], kept[-1], kept[10]):
        own = F[: seen.evaluations]
        front = [f for f in own.tolist() if not ((own <= f).all(1) & (own < f).any(1)).any()]
        assert seen.result.F.tolist() == sorted(front)
        assert seen.front_size == sum(island.points for island in seen.islands) == len(front)
        assert sum(island.evaluations for island in seen.islands) == seen.result.evaluations


def test_progress_gives_shares_gain_and_the_time_left_at_this_sessions_pace(clock):
    record, kept = open_record(budget=40), []
    enter(record, [[0, 1], [1, 0], *[[2, 2]] * 13])
    enter(record, [[2, 2]], island="b")
    watcher = Watcher(record, kept.append, False)
    enter(record, [*[[2, 2]] * 3, [0.5, 0.5]], island="b")
    clock.now = 10
    watcher.update(), watcher.update()
    (seen,) = kept
    assert (seen.elapsed, seen.time_left, seen.best) == (10, 10 * 20 / 4, None)
    shares = [(island.name, island.share, island.contribution) for island in seen.islands]
    assert shares == [("a", 0.75, 2 / 3), ("b", 0.25, 1 / 3)]
    assert seen.gain == pytest.approx(0.25 / 0.46)
    assert (seen.idle, seen.bests) == (0, {"f1": 0, "f2": 0})


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(1, "start", 8), (20, "a", 1), (40, "b", 1), (41, "a", 10)], [None, None, None, 18]),
        ([(1, "start", 8), (20, "a", 12), (21, "a", 10)], [None, None, 17]),  # b never delivers
        ([(1, "start", 8), (20, "a", 12), (60, "b", 10), (61, "a", 10)], [None, None, None, 16]),
        ([(3600, "start", 2)], [99 * 3600]),  # a slow function need not wait for the islands
    ],
)
def test_the_time_left_leaves_out_the_islands_compiling(clock, steps, expected):
    record, kept = open_record(budget=200), []
    watcher = Watcher(record, kept.append, False)
    for clock.now, island, count in steps:
        enter(record, [[1, 1]] * count, island=island)
        watcher.update()
    assert [seen.time_left for seen in kept] == expected


def test_the_front_is_not_worked_out_unless_somebody_asks(monkeypatch):
    monkeypatch.delattr("islands.analysis.standing.front_rows")
    assert run_inline(bowls(), 40, "nsga2", callback=lambda seen: None).evaluations == 40


@pytest.mark.parametrize("cost", [0.001, 0.05, 3.0])
def test_the_display_takes_two_percent_of_the_time_however_slow_it_is(monkeypatch, clock, cost):
    calls = []

    def slow(*arguments):
        clock.now += cost
        calls.append(cost)

    use_terminal(monkeypatch, Terminal())
    monkeypatch.setattr(display.LiveDisplay, "measure", slow)
    monkeypatch.setattr(display.LiveDisplay, "draw", slow)
    watcher = Watcher(open_record(), None, True)
    for _ in range(20_000):
        clock.now += cost
        watcher.update()
    assert 50 < len(calls) and sum(calls) / clock.now <= 0.02


def test_a_log_gets_few_plain_lines_and_then_the_summary(capsys, clock):
    record = open_record(budget=3600)
    with Watcher(record, None, True) as watcher:
        for clock.now in range(3600):
            enter(record, [[clock.now, -clock.now]])
            watcher.update()
        record.add(Stop("budget", 3600))
    out, err = capsys.readouterr()
    lines = [line for line in err.splitlines() if "left" in line]
    assert 10 < len(lines) < 40 and "best f1 = 0" in lines[-1] and "a 100%/100%" in lines[-1]
    assert "The budget is spent" in err and "\x1b" not in err and not out


def test_a_terminal_shows_users_text_as_text_and_gets_its_cursor_back(monkeypatch, capsys):
    terminal = use_terminal(monkeypatch, Terminal())
    record = open_record({"[/x]": "max"}, name="[red]:smile:\x1b]0;title\x07")
    enter(record, [[4], [7]])
    enter(record, [[np.nan]], failure=("error", "[/bold]\x1b[2J"))
    with Watcher(record, None, True) as watcher:
        watcher.update()
        live = terminal.getvalue()
        print("the function's own output")
    for words in ("[red]:smile:", "[/x] = 7", r"[/bold]\x1b[2J", "3 of 100"):
        assert words in live
    shown = terminal.getvalue()
    assert "\x1b[2J" not in shown and "\x07" not in shown and "\x1b[?25h" in shown
    assert capsys.readouterr().out == "the function's own output\n"


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
@pytest.mark.parametrize("error", [BrokenPipeError, OSError])
def test_the_run_outlives_its_terminal_or_pipe(monkeypatch, stream, error):
    class Gone(stream):
        def write(self, text):
            raise error

    use_terminal(monkeypatch, Gone())
    assert run_inline(bowls(), 30, "nsga2", progress=True).stop_reason == "budget"


def test_without_the_display_a_sound_run_says_nothing(capsys, recwarn):
    run_inline(bowls(), 30, "nsga2")
    assert capsys.readouterr() == ("", "") and not recwarn


@pytest.mark.parametrize(("reason", "words"), [("journal", "disk full"), ("failures", "licence")])
def test_without_the_display_a_bad_end_is_a_warning(reason, words):
    record = open_record()
    with pytest.warns(RuntimeWarning, match=words), Watcher(record, None, False):
        enter(record, [[1, 1]])
        enter(record, [[np.nan] * 2], failure=("error", "no licence"))
        record.add(Note("disk full"))
        record.add(Stop(reason, 1))


def test_a_warning_turned_into_an_error_does_not_cost_the_result(capsys):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "No feasible")
        result = run_inline(bowls(function=lambda x: (*x[:2], 1), inequalities=1), 20, "nsga2")
    assert result.evaluations == 20 and "No feasible" in capsys.readouterr().err


def test_without_the_display_a_signal_still_says_how_to_resume(capsys, tmp_path):
    def callback(seen):
        signal.raise_signal(signal.SIGTERM)

    run_inline(bowls(function=two_bowls), 50, "nsga2", run_dir=tmp_path, callback=callback)
    assert f"run_dir={str(tmp_path)!r}, resume=True" in capsys.readouterr().err
