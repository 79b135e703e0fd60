"""A user's class as an island."""

import gc
import itertools
import re
import sys
import threading
import time
from collections import Counter

import numpy as np
import pytest
from guests import Climber, Generations
from processes import wait_until
from structured import frame_problem
from support import bowls, run_inline, two_bowls

import islands
from islands import Island
from islands.cli import main
from islands.search import methods
from islands.search.portfolio import DEFAULT


def optimize(problem, budget, algorithms, **options):
    options = {"seed": 1, "workers": 4, "progress": False} | options
    return islands.optimize(problem, budget, algorithms=algorithms, backend="inline", **options)


def diary_of(kind):
    """A subclass that notes each row that it proposes, is told of or adopts."""
    asked, told, adopted = [], [], []

    class Noting(kind):
        def ask(self, count):
            rows = super().ask(count)
            asked.extend(map(tuple, rows))
            return rows

        def tell(self, results):
            told.extend(zip(map(tuple, results.asked), results, strict=True))
            self.is_telling = True
            super().tell(results)
            self.is_telling = False

        def adopt(self, results):
            adopted.extend([] if getattr(self, "is_telling", False) else results)
            super().adopt(results)

    return Noting, asked, told, adopted


def patchy(x):
    if x[0] > 0.7:
        raise RuntimeError("diverged")
    return two_bowls(x)


@pytest.mark.parametrize("kind", [Climber, Generations])
@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (bowls(3, patchy), {"retries": 1}),
        (bowls(3, patchy), {"callback": lambda progress: progress.evaluations > 60}),
        (islands.Problem(lambda x: two_bowls(x / 3), [islands.Integer(0, 3)] * 3, 2), {}),
        (frame_problem(noisy=True), {}),
    ],
    ids=["failures", "stopped", "small-space", "rules-and-noise"],
)
def test_each_row_is_answered_once_even_if_it_repeats_or_is_never_run(kind, problem, options):
    guest, asked, told, _ = diary_of(kind)
    result = optimize(problem, 120, [guest, "nsga2"], shares="equal", **options)
    assert not [note for note in result.notes if "left out" in note]
    assert len(asked) > 10 and Counter(asked) == Counter(row for row, _ in told)


def test_results_are_minimised_in_the_unit_box_and_say_what_was_evaluated():
    variables = {"n": islands.Integer(1, 4), "x": (10, 20)}
    problem = islands.Problem(
        lambda d: (d["n"] + d["x"], d["x"], d["x"] - 15), variables, {"a": "max", "b": "min"}, 1
    )
    guest, _, told, _ = diary_of(Climber)
    optimize(problem, 60, [guest])
    assert len(told) > 30
    for asked, point in told:
        n, x = min(int(asked[0] * 4), 3) + 1, 10 + 10 * asked[1]
        assert point.x == pytest.approx([(n - 0.5) / 4, asked[1]])
        assert [*point.f, point.violation] == pytest.approx([-n - x, x, max(x - 15, 0)])


def test_a_repeat_is_answered_from_the_history_and_a_stuck_guest_still_spends_the_budget():
    class Stuck(Climber):
        def ask(self, count):
            return np.full((count, 3), 0.5)

    calls = []
    guest, _, told, _ = diary_of(Stuck)
    result = optimize(bowls(3, lambda x: calls.append(tuple(x)) or two_bowls(x)), 40, [guest])
    assert result.evaluations == len(set(calls)) == len(calls) == 40
    assert all(point.x.tolist() == [0.5] * 3 for _, point in told[:20])


def test_it_has_its_name_its_share_and_migrants_beside_the_default_islands():
    guest, _, _, adopted = diary_of(Climber)
    result = run_inline(bowls(), 260, ["default", Island(guest, name="mine", step=0.05)])
    history = result.history
    assert set(history.island) == {"start", "mine", *DEFAULT}
    assert set(history.operator[history.island == "mine"]) == {"mine"}
    found_by = dict(zip(map(tuple, history.X), history.island, strict=True))
    assert {found_by[tuple(point.x)] for point in adopted} >= {"start", "eda+model"}


def test_the_others_keep_the_workers_busy_while_a_generation_is_out():
    result = run_inline(bowls(), 200, [Island(Generations, size=2), "nsga2"], workers=8)
    history = result.history
    assert 10 < (history.island == "Generations").sum() < 60
    assert (history.finished - history.started).sum() > 0.93 * 8 * history.finished.max()


@pytest.mark.parametrize("search", methods.REFINERS)
def test_any_local_search_works_on_a_guest(search):
    problem = bowls(8, lambda x: (*two_bowls(x), x[0] + 0.1 - x[1]), inequalities=1)
    options = {"hvds": {"hvds_rate": 0.2}}.get(search, {})
    island = Island(Generations, local_search=search, **options)
    history = run_inline(problem, 25 if search == "bayes" else 200, [island]).history
    assert set(history.island) == {"start", f"Generations+{search}"}
    assert search in history.operator


def test_each_value_of_a_parameter_gets_a_copy_that_may_wait():
    load = islands.Parameter("load", [0.0, 0.5])
    problem = islands.Problem(lambda x, p: two_bowls(x - p), [(0, 1)] * 2, 2, parameter=load)
    history = run_inline(problem, 150, [Generations]).history
    assert len(history) == 150
    assert min(Counter(history.parameter[history.operator == "Generations"]).values()) > 10


def test_a_resumed_guest_adopts_the_earlier_results(tmp_path):
    first = run_inline(bowls(), 50, [Climber], run_dir=tmp_path)
    guest, _, _, adopted = diary_of(Climber)
    assert run_inline(bowls(), 60, [guest], run_dir=tmp_path, resume=True).evaluations == 60
    assert {tuple(point.x) for point in adopted} == set(map(tuple, first.history.X))


def faulty(method, fault):
    """A guest whose fifth call of that method goes wrong."""
    calls = itertools.count(1)

    def broken(self, argument):
        return fault() if next(calls) == 5 else getattr(Climber, method)(self, argument)

    return type("Faulty", (Climber,), {method: broken})


def divide():
    return 1 / 0


def spin():
    while True:
        pass


FAULTS = [
    ("ask", divide, "(?s)`ask` raised ZeroDivisionError.*in divide"),
    ("tell", divide, "(?s)`tell` raised ZeroDivisionError.*in divide"),
    ("ask", sys.exit, "`ask` raised SystemExit"),
    ("ask", spin, "(?s)`ask` had not returned after 1 s.*in spin"),
    ("tell", lambda: time.sleep(99), "(?s)`tell` had not returned.*time.sleep"),
    ("ask", lambda: None, "returned None"),
    ("ask", lambda: "abc", "other than rows of real numbers"),
    ("ask", lambda: [[0.5, 0.5]], r"shape \(1, 2\), where each row needs 3"),
    ("ask", lambda: [0.5, 0.5, 0.5], r"shape \(3,\)"),
    ("ask", lambda: [[0.5] * 3, [0.5]], "unlike lengths"),
    ("ask", lambda: [[0.5, np.nan, 0.5]], "the value nan"),
    ("ask", lambda: [[0.5, 1.5, 0.5]], "the value 1.5"),
    ("ask", lambda: np.full((9, 3), 0.5), "9 rows"),
]


@pytest.mark.parametrize(("method", "fault", "said"), FAULTS)
def test_a_faulty_guest_is_named_and_the_others_carry_on(method, fault, said):
    result = optimize(bowls(), 80, [Island(faulty(method, fault), answer_within=1), "nsga2"])
    assert (result.stop_reason, result.evaluations, result.failures) == ("budget", 80, 0)
    (note,) = result.notes
    assert note.startswith("Island Faulty was left out") and re.search(said, note)
    assert "calls.py" not in note and "threading.py" not in note


@pytest.mark.parametrize("fault", [divide, list], ids=["raises", "waits-for-nothing"])
def test_a_faulty_guest_that_is_alone_stops_the_run_with_its_results_kept(fault, tmp_path):
    with pytest.warns(RuntimeWarning, match="Island Faulty was left out"):
        result = optimize(bowls(), 80, [faulty("ask", fault)], workers=1, run_dir=tmp_path)
    assert result.stop_reason == "islands_lost" and len(result)
    assert Counter(islands.load(tmp_path).history.island) == {"start": 16, "Faulty": 4}


def test_a_guest_cannot_spoil_the_run_by_writing_to_what_it_is_given():
    class Scribbler(Climber):
        def adopt(self, results):
            super().adopt(results)
            results.X[:], results.F[:] = 9, -9

    result = run_inline(bowls(), 100, [Island(Scribbler, local_search="mosls"), "nsga2"])
    assert result.history.F.tolist() == [list(two_bowls(x)) for x in result.history.X]
    assert result.history.X[result.history.operator == "mosls"].mean() < 0.8


def test_no_thread_outlives_its_guest():
    before = threading.active_count()
    optimize(bowls(), 60, [Climber, Island(faulty("ask", spin), answer_within=0.5)])
    wait_until(lambda: gc.collect() >= 0 and threading.active_count() <= before)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Island(Climber, stride=1), "no option 'stride'. Its options are: step"),
        (lambda: Island(Climber, local_search="modle"), "Did you mean 'model'"),
        (lambda: Island(Climber, name="given"), "means something else"),
        (lambda: Island(Climber, name=""), "1 to 60 characters"),
        (lambda: Island("default", population=4), "takes no options"),
        (lambda: Climber.__new__(Climber), "give the class Climber itself"),
        (lambda: type("Mute", (), {"ask": print}), "needs the method `tell`"),
        (lambda: 7, "must be a name"),
        (lambda: "swarm.py", "as in swarm.py:Swarm"),
        (lambda: type("Odd", (Climber,), {"__init__": lambda *_: divide()}), "ZeroDivisionError"),
    ],
)
def test_bad_settings_are_refused_before_any_evaluation(make, said):
    with pytest.raises((TypeError, ValueError), match=said):
        optimize(bowls(3, lambda x: pytest.fail("it was called")), 10, [make()])


def test_a_guest_in_a_file_is_found_again_on_resuming_from_elsewhere(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("from guests import Climber as Mine\n")
    monkeypatch.chdir(tmp_path)
    flags = "-b 40 --backend inline --run-dir run -a nsga2,mine.py:Mine+mosls(step=0.2,name=mine)"
    assert main(["run", "zdt1", *flags.split()]) == 0
    monkeypatch.chdir(tmp_path / "run")
    assert main(["resume", ".", "-b", "90"]) == 0
    assert {"mine", "mosls", "nsga2"} == set(islands.load(".").history.operator[40:])
