"""What the report says of a run, against figures worked out by hand."""

import json
import re

import numpy as np
import pytest
from support import bowls, run_inline

import islands
from islands.record import journal
from islands.record.facts import Arrival, Record
from islands.record.history import GIVEN, Entry, Failure
from islands.views.report import write_report
from islands.views.report.document import content

NAN = [np.nan, np.nan]


def record_for(objectives=2, inequalities=0, **options):
    return Record(islands.Problem(print, [(0, 1)], objectives, inequalities, **options).schema)


def add(record, values, island="a", operator="op", worker="w", times=(0, 1), X=None, failures=None):
    X = np.zeros((len(values), 1)) if X is None else np.array(X, float)
    failures = {row: Failure(*failure) for row, failure in (failures or {}).items()}
    entry = Entry(X, np.array(values, float), failures, island, operator, worker, *times)
    record.add(entry)


def columns(record):
    return {column.name: column.values for column in content(record)["designs"].columns}


def test_hypervolume_follows_the_front_with_a_maximised_objective():
    record = record_for({"cost": "min", "power": "max"})
    add(record, [[0, 0], [4, 2], [2, 1]])
    curve = content(record)["convergence"]
    assert curve.evaluations.tolist() == [1, 2, 3]
    assert curve.values * 1.1**2 == pytest.approx([0.11, 0.21, 0.46])


def test_one_objective_converges_over_feasible_values_in_the_users_sign():
    record = record_for({"lift": "max"}, 1)
    add(record, [[9, 1], [2, 0], [1, 0], [5, -1], [4, 0]])
    curve = content(record)["convergence"]
    assert (curve.evaluations.tolist(), curve.values.tolist()) == ([2, 4, 5], [2, 5, 5])
    assert columns(record)["lift"] == [5, 4, 2, 1, 9]  # the infeasible one last


def test_islands_and_operators_are_charged_and_credited_and_given_results_cost_nothing():
    record = record_for()
    add(record, [[0, 9]], "start", GIVEN, "")
    add(record, [[5, 5], [6, 6]], "a", "host")
    add(record, [NAN], "a", "search", failures={0: ("error", "no")})
    record.add(Arrival("b", 4, 2))
    add(record, [[4, 4], [9, 0]], "b", "host")
    activity = content(record)["activity"]

    def totals(groups):
        return {g.name: (g.spent.sum(), g.credited[-1], g.failures) for g in groups}

    assert totals(activity.islands) == {"start": (0, 1, 0), "a": (3, 0, 1), "b": (2, 2, 0)}
    assert totals(activity.operators)["a: search"] == (1, 0, 1)
    assert activity.checkpoints.tolist() == [0, 1, 2, 3, 4, 5]
    assert activity.islands[1].credited.tolist() == [0, 1, 1, 1, 0, 0]
    assert [(m.island, m.received.tolist()) for m in activity.migration] == [("b", [0, 2])]


def test_a_family_keeps_its_fronts_apart_and_counts_the_values_without_one():
    record = record_for(2, 1, parameter=islands.Parameter("wind", [5, 10, 20]))
    values = [[1, 1, 0], [2, 2, 0], [3, 3, 0], [0, 0, 1]]
    add(record, values, X=[[0, 0], [0, 1], [0, 1], [0, 2]])
    assert (columns(record)["wind"][:2], columns(record)["f1"][:2]) == ([5, 10], [1, 2])
    assert [kind.total for kind in content(record)["designs"].kinds[:3]] == [2, 1, 1]
    assert "At 1 of its 3 values, no design is feasible" in content(record)["designs"].caption


def test_a_family_with_one_objective_converges_in_the_mean():
    record = record_for({"lift": "max"}, parameter=islands.Parameter("wind", [5, 10]))
    add(record, [[1], [3], [5]], X=[[0, 0], [0, 1], [0, 0]])
    assert content(record)["convergence"].values == pytest.approx([np.nan, 2, 4], nan_ok=True)


def test_failures_are_grouped_whatever_their_numbers_and_cancelled_calls_are_apart():
    record = record_for()
    failures = {
        0: ("timeout", "too slow"),
        1: ("error", "diverged at 0.25\n" + "x" * 10**6 + "last words"),
        2: ("error", "diverged at -1.5e-3"),
        3: ("cancelled", "stopped"),
    }
    add(record, [NAN] * 4, failures=failures)
    shown = content(record)
    causes = shown["failures"].causes
    assert [(cause.count, cause.status) for cause in causes] == [(2, "error"), (1, "timeout")]
    assert len(causes[0].examples[0].text) < 5000
    assert causes[0].examples[0].text.endswith("last words")
    assert shown["failures"].cancelled == 1
    assert shown["designs"].caption == "Every evaluation failed."


def test_a_long_timeline_is_binned_into_busy_shares():
    record = record_for()
    for second in range(3000):
        add(record, [[1, 1]], worker="w10", times=(second, second + 0.25))
    add(record, [[1, 1]], worker="w9", times=(1500, 3000))
    timeline = content(record)["timeline"]
    assert (timeline.lanes, timeline.unit, timeline.end) == (["w9", "w10"], "minutes", 50)
    assert timeline.busy.tolist() == [[0] * 100 + [1] * 100, [0.25] * 200]
    assert "binned" in timeline.caption


def test_a_front_of_100000_designs_is_thinned_to_a_small_file_that_says_so(tmp_path):
    record, share = record_for(), np.random.default_rng(0).permutation(np.linspace(0, 1, 100_000))
    add(record, np.column_stack([share, 1 - np.sqrt(share)]), X=share[:, None])
    empty = write_report(record_for(), tmp_path / "empty.html").read_bytes()
    page = write_report(record, tmp_path / "full.html").read_bytes()
    assert len(page) < len(empty) + 300_000
    designs = json.loads(re.search(rb'"application/json">(.*?)</script>', page)[1])["designs"]
    shown = designs["columns"][0]["values"]
    assert (min(shown), max(shown)) == (0, 1)
    assert shown[designs["first"]] == pytest.approx(0.25, abs=1e-4)
    assert (designs["kinds"][0]["total"], designs["kinds"][0]["listed"]) == (100_000, len(shown))


def test_designs_that_tie_count_once_in_a_thinned_front():
    record = record_for()
    add(record, [[0, 2], [2, 0]] + [[1, 1]] * 3000)
    assert columns(record)["f1"] == [0, 1, 2]


def test_pending_designs_are_neither_failures_nor_evaluations():
    record = record_for()
    add(record, [NAN, [1, 1]], failures={0: ("pending", "")})
    shown = content(record)
    assert (shown["failures"].causes, shown["failures"].cancelled) == ([], 0)
    assert shown["convergence"].evaluations.tolist() == [0, 1]


def test_the_users_only_design_is_the_baseline_and_an_unknown_id_is_refused():
    record = record_for()
    add(record, [[9, 9]], "start", GIVEN, "")
    add(record, [[1, 1]])
    assert columns(record)["id"][content(record)["designs"].baseline] == 0
    with pytest.raises(ValueError, match="ids 0 to 1"):
        content(record, baseline=2)


def test_overlaid_runs_keep_their_own_fronts_and_need_the_same_objectives():
    first, second = record_for(), record_for()
    add(first, [[1, 1]])
    add(second, [[2, 2]])
    assert content(first, others=[second])["designs"].kinds[0].total == 2
    with pytest.raises(ValueError, match=r"run 2 has f1 \(min\), f2 \(max\)"):
        content(first, others=[record_for({"f1": "min", "f2": "max"})])


@pytest.mark.parametrize(
    ("lifts", "verdict"),
    [
        (
            [1, 2, 3, 6, 9],
            "run 1 is ahead of run 2 by 2 evaluations: it reached lift 5, the best that both have, "
            "after 2, against 4. run 2 went on to lift 9 in 5 evaluations.",
        ),
        ([4], "run 2 is ahead of run 1 by 1 evaluation: it reached lift 4,"),
        ([0, 0, 7], "run 2 is ahead of run 1 by at least 1 evaluation: it passed lift 5 after 3"),
        ([0, 5], "run 1 and run 2 are level"),
        ([], "run 1 had a design that counts after 1 evaluation. run 2 has none after 0."),
    ],
)
def test_overlaid_runs_are_compared_at_the_best_value_that_both_reach(lifts, verdict):
    first, second = record_for({"lift": "max"}), record_for({"lift": "max"})
    add(first, [[1], [5], [2]])
    for lift in lifts:
        add(second, [[lift]])
    assert content(first, others=[second])["race"].verdicts[0].startswith(verdict)


def test_overlaid_families_are_compared_over_all_values_of_the_same_parameter():
    first, second = (record_for(1, parameter=islands.Parameter("wind", [5, 10])) for _ in "ab")
    add(first, [[1], [1], [1]], X=[[0, 0], [0, 0], [0, 1]])
    add(second, [[1], [1]], X=[[0, 0], [0, 1]])
    assert "run 2 is ahead of run 1 by 1 " in content(first, others=[second])["race"].verdicts[0]
    assert content(first, others=[record_for(1)])["race"].verdicts == []


def test_bounds_and_binding_constraints_are_counted_along_the_front():
    record = record_for(2, ["2 - vce"])
    add(record, [[0, 3, 0], [1, 2, -5], [2, 1, -5], [3, 0, -5]], X=[[1], [1], [0.5], [0.5]])
    held = content(record)["influences"]
    assert [(it.limit, it.share) for it in held.bounds] == [("upper bound, 1", 0.5)]
    assert [(it.name, it.limit, it.share) for it in held.constraints] == [
        ("vce", "at least 2", 0.25)
    ]
    assert columns(record)["vce"] == [2, 7, 7, 7]


def test_a_run_still_going_is_reported_from_its_journal(tmp_path):
    def report_halfway(progress):
        if progress.evaluations >= 50:
            write_report(journal.read(tmp_path / "run"), tmp_path / "new" / "report.html")
            return True

    run_inline(bowls(), 100, ["nsga2"], run_dir=tmp_path / "run", callback=report_halfway)
    page = (tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert '"running":true' in page
    assert '"value":"50","detail":"of 100"' in page
