"""Our own files read back as they were written."""

import csv
import math

import numpy as np
import openpyxl
import pytest
from support import initial_of
from written_runs import result_of

import islands
from islands.results.result import record_of
from islands.tables.batches import batch_table, read_batch, write_table

OPTIONS = {
    "numbers": [1, 1.0, "1", "01", "1.0", True, -1, -1.0, 0.1 + 0.2, 0.3, 2**60, 2**60 + 1],
    "nothing": [None, "None", "none", "", " ", "NA", math.inf, -math.inf, math.nan, "nan"],
    "truth": [True, "True", "TRUE", False, "FALSCH", 0],
    "guards": ["-a", "'-a", "=1+1", "'", "#N/A", "a\rb", "a\nb", "\x07", "\x08", "x, ", " y", "y"],
    "marks": [1, "1", '"1"', "1 (int)"],
    "objects": [(50,), (50, 20), "(50,)", "(50, 20)", [1, 2], {"a": 1}, min, max, "min", 1j],
    "spreadsheet": ["5%", "2024-03-01", "1,5", "1/2", "3 mm", "50", 5],
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("kind", OPTIONS)
def test_every_option_and_digit_comes_back(tmp_path, kind, suffix):
    options, rng = OPTIONS[kind], np.random.default_rng(0)
    count = len(options)
    variables = {
        "on": islands.Choice([False, True]),
        "option": islands.Choice(options, when={"on": [True]}),
        "order": islands.Permutation(options),
        "-size (max)": (0, 2),
        "-Size (max)": "a, b",
        "ID": 7,
    }
    units = {"-size (max)": 'W/(m K); "', "f1": "%", "ID": "mm"}
    X = [[1, place, *rng.permutation(count), rng.random()] for place in range(count)]
    X.append([0, np.nan, *range(count), 1.125])
    F = rng.normal(size=(count + 1, 2))
    result = result_of(F, X=X, variables=variables, units=units)
    problem, path = islands.Problem(print, variables, 2, units=units), tmp_path / f"out{suffix}"
    result.to_csv(path, history=True)
    for got, written in zip(initial_of(path, problem), (X, F), strict=True):
        np.testing.assert_array_equal(got, written)
    write_table(batch_table(record_of(result).history, np.arange(len(X))), path)
    np.testing.assert_array_equal(initial_of(path, problem)[0], X)


def test_files_carry_units_and_keep_their_plain_headings(tmp_path):
    result = result_of([[1, 2]], X=[[0.5]], units={"x1": "mm", "f2": "kg"})
    other = islands.Problem(print, [(0, 1)], 2, units={"f2": "g"})
    for name in ("out.csv", "out.xlsx"):
        result.to_csv(tmp_path / name)
        with pytest.raises(ValueError, match="gives f2 in kg, but it must be in g"):
            initial_of(tmp_path / name, other)
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows == [
        {"x1": "0.5", "f1": "1.0", "f2": "2.0", "id": "0", "units: x1 [mm]; f2 [kg]": ""}
    ]
    heading = openpyxl.load_workbook(tmp_path / "out.xlsx").active["C1"]
    assert (heading.value, heading.number_format) == ("f2", '@" [kg]"')


def test_an_option_that_a_spreadsheet_made_into_another_is_not_recorded(tmp_path):
    problem = islands.Problem(None, {"lot": islands.Choice(["01", "1"])}, ["y"])
    optimizer = islands.Optimizer(problem, run_dir=tmp_path / "run", algorithms=["nsga2"])
    (asked,) = (trial.id for trial in optimizer.ask(2) if trial.design["lot"] == "01")
    (tmp_path / "told.csv").write_text(f"id,lot,y\n{asked},1,5")
    with pytest.raises(ValueError, match="what a spreadsheet makes of the '01'"):
        read_batch(tmp_path / "told.csv", record_of(optimizer.result), problem.rules, False)
    book = openpyxl.Workbook()
    book.active.append(["lot", "y"])
    book.active.append([1, 5])
    book.save(tmp_path / "told.xlsx")
    with pytest.raises(ValueError, match='cell A2: lot is .1., which may mean "01" or "1"'):
        initial_of(tmp_path / "told.xlsx", problem)
