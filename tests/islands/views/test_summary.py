import shlex

import numpy as np
import pytest
from written_runs import enter, open_record, result_of

import islands
from islands.basics.formatting import duration
from islands.record.facts import Note
from islands.results.result import record_of
from islands.views import summary


@pytest.mark.parametrize("reason", summary.STOPS)
def test_every_stop_is_explained_also_before_any_result(reason):
    record = open_record()
    record.stop_reason = reason
    assert summary.STOPS[reason] in str(islands.Result(record))


def test_failures_are_grouped_by_cause_whatever_numbers_they_quote():
    record = open_record()
    causes = ["no mesh at 1.5e-3\nTraceback", "no mesh at -20", "no licence"]
    for failure in [*(("error", cause) for cause in causes), ("cancelled", "stopped")]:
        enter(record, [[np.nan] * 2], failure=failure)
    record.add(Note("The Newton step is off."))
    assert summary.failures_by_cause(record.history) == [
        (2, "error", "no mesh at 1.5e-3"),
        (1, "error", "no licence"),
    ]
    text = str(islands.Result(record))
    assert "3 failed" in text and "no licence" in text and "The Newton step is off." in text


@pytest.mark.parametrize(
    ("folder", "word"), [("a b/$(rm x); 'q'", "a b/$(rm x); 'q'"), ("-x", "./-x")]
)
def test_the_command_to_resume_survives_a_shell(folder, word):
    result = result_of([[1, 2]], reason="interrupted", session={"source": {"problem": "zdt1"}})
    record_of(result).run_dir = folder
    assert shlex.split(str(result).splitlines()[-1]) == ["islands", "resume", word]


def test_a_run_from_python_is_told_to_resume_from_python():
    result = result_of([[1, 2]], reason="terminated")
    assert "initial=result" in str(result)
    record_of(result).run_dir = "it's"
    assert str(result).endswith("""budget=100, run_dir="it's", resume=True""")


def test_a_larger_budget_is_advised_only_while_the_front_grows():
    ends, poor = [[0, 1], [1, 0]], [[2, 2]] * 17
    assert "still growing" in str(result_of([*ends, *poor, [0.2, 0.2]]))
    assert "still growing" not in str(result_of([*ends, [0.2, 0.2], *poor]))


def test_times_read_naturally():
    times = [duration(seconds) for seconds in (0.24, 59.7, 3725, 200_000)]
    assert times == ["0.2 s", "1 min 0 s", "1 h 2 min", "2 d 7 h"]


def test_the_front_and_its_knee_are_given_with_their_units():
    units = {"wall": "mm", "mass": "kg"}
    result = result_of([[1, 2]], ["mass", "sag"], [[3]], variables={"wall": (0, 9)}, units=units)
    text = str(result)
    assert "mass [kg] (min)" in text and "sag (min)" in text and "wall = 3 mm" in text
    assert "mass [kg]" in str(result.knee()) and "wall [mm]" in str(result.knee())
