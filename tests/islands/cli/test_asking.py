"""A batch goes out as a file, and comes back as people save it."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import islands
from islands.record.journal import JOURNAL

STUDY = """
[variables]
"Wärme" = { low = 20.5, high = 80.25 }
dose = { low = 0, high = 2000 }
salt = { options = ["=NaCl", "KCl"] }
[objectives]
yield = "max"
cost = "min"
[constraints]
purity = { at_least = 95 }
"""


def read(name="batch.csv"):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def save(rows, name="batch.csv", encoding="utf-8", **dialect):
    with open(name, "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


@pytest.fixture
def rows(typed):
    """A header and four designs, with their results filled in."""
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    typed("ask study.toml --run-dir lab -n 4 -o batch.csv --seed 1 -a nsga2")
    header, *rows = read()
    assert header == ["id", "Wärme", "dose", "salt", "yield", "cost", "purity", "failed"]
    return [header, *([*row[:4], f"1{row[0]}.5", f"2{row[0]}.25", "97.5", ""] for row in rows)]


def assert_told(rows, tolerance=0.0):
    history = islands.load("lab").history
    assert history.F.tolist() == [[10.5 + i, 20.25 + i] for i in range(4)]
    assert history.G.tolist() == [[-2.5]] * 4 and history.outputs["purity"].tolist() == [97.5] * 4
    asked = np.array([row[1:3] for row in rows[1:]], float)
    assert history.X[:, :2].astype(float) == pytest.approx(asked, abs=tolerance, rel=1e-14)


def rounded(rows):
    return [
        rows[0],
        *([it[0], f"{float(it[1]):.1f}", f"{float(it[2]):.0f}", *it[3:]] for it in rows[1:]),
    ]


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


SAVINGS = {
    "plain": save,
    "re-sorted, with gaps": lambda rows: save(
        [rows[0], rows[3], [], rows[1], [""] * 8, rows[4], rows[2]]
    ),
    "german": lambda rows: save(
        [["Versuch 3"], [], *commas(rows)], encoding="cp1252", delimiter=";"
    ),
    "unicode text": lambda rows: save(rows, encoding="utf-16", delimiter="\t"),
    "without ids": lambda rows: save([row[1:] for row in [rows[0], *rows[:0:-1]]]),
    "ids and results alone": lambda rows: save([row[:1] + row[4:] for row in rows]),
    "with a row twice": lambda rows: save([*rows, rows[2]]),
}


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize("is_rounded", [False, True])
def test_a_batch_is_read_however_it_was_saved_and_twice_changes_nothing(
    typed, rows, how, is_rounded
):
    SAVINGS[how](rounded(rows) if is_rounded else rows)
    assert "Took 4 results." in typed("tell lab batch.csv")
    assert_told(rows, 0.5 * is_rounded)
    before = Path("lab", JOURNAL).read_bytes()
    assert "Took 0 results." in typed("tell lab batch.csv")
    save(rounded(rows))
    assert "Took 0 results." in typed("tell lab batch.csv")
    assert Path("lab", JOURNAL).read_bytes() == before


def test_a_workbook_goes_out_and_comes_back_and_starts_another_run(typed, rows):
    typed("ask lab --pending -o batch.xlsx")
    book = openpyxl.load_workbook("batch.xlsx")
    page = book.active
    assert {cell.data_type for cell in page["D"]} == {"s"}
    for line, row in enumerate(rows[1:], 2):
        for column, cell in zip("EFG", row[4:7], strict=True):
            page[f"{column}{line}"] = float(cell) if line % 2 else cell.replace(".", ",")
    page.insert_rows(1, 2)
    page["A1"] = "Batch of Monday"
    book.create_sheet("Notes", 0)["A1"] = "dose was hard to set"
    book.save("batch.xlsx")
    typed("tell lab batch.xlsx")
    assert_told(rows)
    assert "4 with results" in typed("ask study.toml --run-dir other --initial batch.xlsx -a nsga2")
    page["E4"] = "=1+1"
    book.save("batch.xlsx")
    assert "cell E4: yield is '=1+1'" in typed("tell lab batch.xlsx", 2)


def test_results_may_come_in_part_fail_or_be_of_other_designs(typed, rows):
    rows[1][4:7] = "", "", ""
    rows[2][5] = ""
    rows[3][4:] = "", "", "", "sample cracked"
    rows[4][2] = "1500"
    save(
        [
            [*row, note]
            for row, note in zip(
                [*rows, ["", 30, 5, "KCl", 1, 2, 90, ""]], ["note", *"abcde"], strict=True
            )
        ]
    )
    assert "holds something that the run does not" in typed("ask lab -o batch.csv", 2)
    printed = typed("tell lab batch.csv")
    for words in (
        "4 results, 1 failed, 1 that had not",
        "Without results: line 2",
        "missing: line 3",
        "asked for: line 5",
        "1 out",
    ):
        assert words in printed
    history = islands.load("lab").history
    assert history.status.tolist() == ["pending", "incomplete", "error", "ok", "ok"]
    assert (history[2].cause, history[3].x[1], history[4].outputs["note"]) == (
        "sample cracked",
        1500,
        "e",
    )


def test_a_conflict_names_its_row_and_nothing_is_taken(typed, rows):
    save(rows[:3])
    typed("tell lab batch.csv")
    rows[2][6] = "96"
    save(rows)
    assert "line 3: id 1 already has purity = 97.5, not 96" in typed("tell lab batch.csv", 2)
    assert islands.load("lab").evaluations == 2
    typed("tell lab batch.csv --replace")
    assert islands.load("lab").history.G[:, 0].tolist() == [-2.5, -1, -2.5, -2.5]


def test_ids_that_were_sorted_alone_are_refused(typed, rows):
    rows[1][0], rows[2][0] = rows[2][0], rows[1][0]
    save(rows)
    assert "line 2: it has the id 1, but the design of id 0" in typed("tell lab batch.csv", 2)


def test_wider_bounds_are_one_printed_command_away(typed, rows):
    save(rows)
    typed("tell lab batch.csv")
    Path("study.toml").write_text(STUDY.replace("2000", "3000").replace("95", "98"), "utf-8")
    typed(typed("ask lab", 2).splitlines()[-1].strip())
    assert islands.load("lab-2").history.G[:4].tolist() == [[0.5]] * 4


def test_a_table_past_the_limit_is_refused_before_it_is_parsed(typed, rows, monkeypatch):
    Path("huge.csv").write_text("dose\n" + "1\n" * 1_100_000)
    monkeypatch.delattr("csv.reader")
    assert "more than 1,000,000 rows" in typed("tell lab huge.csv", 2)


def test_a_result_may_be_written_with_its_own_unit_and_no_other(typed):
    Path("study.toml").write_text(STUDY + '[units]\nyield = "g"\npurity = "%"', encoding="utf-8")
    typed("ask study.toml --run-dir lab -n 2 -o batch.csv -a nsga2")
    header = ["id", "yield", "cost", "purity"]
    save([header, [0, "1,5 kg", 2, 97]])
    assert "'1,5 kg', which is not a number" in typed("tell lab batch.csv", 2)
    save([header, [0, "1,5 g", 2, "97%"]])
    typed("tell lab batch.csv")
    result = islands.load("lab")
    assert result.F.tolist() == [[1.5, 2]] and result.outputs["purity"].tolist() == [97]


def test_a_refused_sheet_comes_with_what_to_do(typed):
    Path("study.toml").write_text(STUDY.replace("2000", "2000, type = 'integer'"), encoding="utf-8")
    typed("ask study.toml --run-dir lab -n 1 -o batch.csv -a nsga2")
    header, row = read()
    save([header, [*row[:2], 1003.5, row[3], 1, 2, 97], ["", "", "", "mean", 1, 2, 97]])
    printed = typed("tell lab batch.csv", 2)
    assert "Write the nearest one" in printed and "such as one of totals" in printed


def test_a_run_that_waits_for_its_first_results_speaks_of_no_failure(typed, rows):
    assert "No result has come in yet" in typed("show lab")


def test_a_value_that_was_changed_is_recorded_and_a_later_change_is_no_rounding(typed):
    Path("GLUE.TOML").write_text(STUDY.replace("2000", "0.4, step = 0.4"), encoding="utf-8")
    typed("ask GLUE.TOML --run-dir lab -n 8 -o batch.csv --seed 1 -a nsga2")
    first, second = [row[0] for row in read() if row[2] == "0.4"][:2]
    header = ["id", "dose", "yield", "cost", "purity"]
    save([header, [first, 0, 1, 2, 97], [second, 0.4, 2, 3, 97]])
    assert "differ from those asked for: line 2." in typed("tell lab batch.csv")
    assert islands.load("lab").history.X[[int(first), int(second)], 1].tolist() == [0, 0.4]
    save([header, [second, 0, 2, 3, 97]])
    assert "already recorded with another design" in typed("tell lab batch.csv", 2)


def test_results_that_may_be_repeats_or_corrections_are_refused(typed, rows):
    again = [*rows[1][:4], 99, *rows[1][5:]]
    save([*rows, again])
    assert "noisy = true" in typed("tell lab batch.csv", 2)
    save(rows)
    typed("tell lab batch.csv")
    save([rows[0][1:], again[1:]])
    assert "id 0 already has other results" in typed("tell lab batch.csv", 2)
    save([rows[0], ["", *again[1:]]])
    assert "declare the problem noisy" in typed("tell lab batch.csv")
    assert islands.load("lab").history.F[[0, 4], 0].tolist() == [10.5, 99]


def test_the_sheet_brings_back_a_design_that_the_journal_has_lost(typed, rows):
    data = bytearray(Path("lab", JOURNAL).read_bytes())
    data[data.index(b"pending")] ^= 1
    Path("lab", JOURNAL).write_bytes(data)
    save(rows)
    assert "The run has 4 evaluations, and 0 out" in typed("tell lab batch.csv")
    with pytest.warns(UserWarning, match="damaged"):
        assert_told(rows)


def test_tell_finds_a_rule_that_is_a_function_in_the_problems_file(typed):
    Path("Mix.PY").write_text(
        "import islands\n"
        "def light(x):\n    return x[0] + x[1] - 1\n"
        "problem = islands.Problem(None, [(0, 1)] * 2, 1, rules=[light])\n"
    )
    typed("ask Mix.PY --run-dir lab -a nsga2")
    save([["x1", "x2", "f1"], [0.9, 0.8, 1]])
    assert "line 2: the design breaks the rule" in typed("tell lab batch.csv")
