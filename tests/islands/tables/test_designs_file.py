import codecs
import re

import numpy as np
import pytest
from support import bowls, initial_of, run_inline

import islands
from islands.results.history import table_of
from islands.tables import spreadsheet

VARIABLES = {
    "Höhe": islands.Real(0, 2000),
    "rib_count": islands.Integer(0, 6),
    "metal": islands.Choice(["Stähl", "tin"]),
}
PROBLEM = islands.Problem(print, VARIABLES, {"mass": "min", "gain": "max"})
CLEAN = "Höhe,rib_count,metal,mass,gain\n1250.75,3,Stähl,-1.5,0.004\n1.125,0,tin,,\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()

SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": GERMAN.encode("cp1252"),
    "dos code page": CLEAN.encode("cp850") + b"\x1a",
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "decomposed letters": CLEAN.replace("ö", "o\u0308").replace("ä", "a\u0308"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1250", "1.250"),
    "spaced thousands": GERMAN.replace("1250", "1\u202f250").replace("-", "\u2212"),
    "quoted thousands": CLEAN.replace("1250.75", '"1,250.75"'),
    "quoted decimal commas": re.sub(r"([^;\n]+)", r'"\1"', GERMAN).replace(";", ","),
    "semicolons with points": CLEAN.replace(",", ";"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces": "# " + CLEAN.replace(",", "   ").replace("0.004", "0.004 "),
    "title": "Results: mass, by metal\n\n" + CLEAN,
    "padded title": "Beams;;;;\n;;;;\n" + GERMAN + ";;;;\n",
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",tin,", ', "tin" ,'),
    "other case": CLEAN.upper().replace("_", " "),
    "units in the header": CLEAN.replace("Höhe", "Höhe [mm]").replace("mass", "Mass (kg)"),
    "units below it": CLEAN.replace("gain\n", "gain\nmm,-,,kg/m3,1/s\n"),
    "other order": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "extra columns": "\n".join(f'{i or ""},{line},"a,\nb"' for i, line in enumerate(LINES)),
    "repeated header": "\n".join([*LINES[:2], "# second day", LINES[0], LINES[2]]),
    "short rows": CLEAN.replace(",,", ""),
    "error cells": CLEAN.replace(",,", ",#N/A,NaN"),
    "formats": CLEAN.replace("-1.5", "(1.5)").replace("0.004", "4.00E-03").replace(",3,", ",3.0,"),
}


def read(tmp_path, content, problem=PROBLEM):
    path = tmp_path / "designs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return initial_of(path, problem)


@pytest.mark.parametrize("way", SAVED)
def test_a_file_is_read_however_it_was_saved(tmp_path, way):
    numbers, values = read(tmp_path, SAVED[way])
    assert numbers.tolist() == [[1250.75, 3, 0], [1.125, 0, 1]]
    np.testing.assert_array_equal(values, [[-1.5, 0.004], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("word", "page"), [("сталь", "cp1251"), ("鋼材", "cp932"), ("żel", "cp1250")]
)
def test_the_problems_own_words_tell_the_code_page(tmp_path, word, page):
    problem = islands.Problem(print, {"x": (0, 1), "metal": islands.Choice(["a", word])}, 1)
    assert read(tmp_path, f"x;metal\n0,5;{word}".encode(page), problem)[0].tolist() == [[0.5, 1]]


def test_bytes_that_spell_two_options_are_not_guessed(tmp_path):
    problem = islands.Problem(print, {"letter": islands.Choice(["ä", "д"])}, 1)
    with pytest.raises(ValueError, match="unknown code page"):
        read(tmp_path, b"letter\n\xe4", problem)


@pytest.mark.parametrize("content", ["0.5,1\n0,0.25", "0,5;1\n0;0,25", "5.0e-01 1\n0 2.5e-01\n"])
def test_nothing_but_variables_needs_no_header(tmp_path, content):
    assert read(tmp_path, content, bowls(2))[0].tolist() == [[0.5, 1], [0, 0.25]]


@pytest.mark.parametrize("content", ["x1\n0,5\n1", "x1\n0.5\n1", "0.5\n1\n"])
def test_a_single_column_is_read(tmp_path, content):
    assert read(tmp_path, content, bowls(1))[0].tolist() == [[0.5], [1]]


def test_a_bound_rounded_to_fifteen_digits_is_still_inside(tmp_path):
    problem = islands.Problem(print, [(0, 2 / 3)], 1)
    assert read(tmp_path, "x1\n0.666666666666667", problem)[0].tolist() == [[2 / 3]]


def test_numeric_options_follow_the_decimal_mark(tmp_path):
    problem = islands.Problem(print, {"x": (0, 1), "d": islands.Choice([1.5, 10, 1500])}, 1)
    numbers, _ = read(tmp_path, "x;d\n0,5;1,50\n1;10,0\n0;1.500", problem)
    assert numbers[:, 1].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Höhe;rib_count;metal\n1.250;3;tin",
            "line 2: Höhe is '1.250', which may mean 1.25 or 1250",
        ),
        ('Höhe,rib_count,metal\n"1,250",3,tin', "write 1,2500 or 1250"),
        ("Höhe,rib_count,metal\n1,5,3,tin", "line 2 has 4 cells under a header of 3"),
        ("Title\n\n" + CLEAN.replace(",3,", ",70,"), "line 4: rib_count is '70', which is outside"),
        (CLEAN.replace("-1.5", "5%"), "line 2: mass is '5%', which is not a number"),
        (CLEAN.replace("-1.5", "10²"), "which is not a number"),
        (CLEAN.replace("-1.5", "1.5.2024"), "which is not a number"),
        (CLEAN.replace("gain", "gian"), "no column for gain (did you mean 'gian'?)"),
        (CLEAN.replace("gain", "mass"), "has mass in the columns 4 ('mass') and 5 ('mass')"),
        (CLEAN.replace("Stähl", '"Stähl'), "line 2: a quote is never closed"),
        ("a,b,c\n1,2,tin", "needs a header with the names Höhe, rib_count, metal"),
        (LINES[0], "no designs under its header"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04\x14\x00", "save it as CSV"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(tmp_path, content)


def test_a_file_with_more_variables_is_refused(tmp_path):
    with pytest.raises(ValueError, match="has x3, but the problem's variables end at x2"):
        read(tmp_path, "x1,x2,x3\n0,0,0", bowls(2))


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "CSV_BYTES", 10)
    with pytest.raises(ValueError, match="the limit is 10"):
        read(tmp_path, CLEAN)


def test_our_own_export_is_read_back_exactly(tmp_path):
    options = ["=1+1", "-", "@a", "a;b", 'say "x",\ny', "A", "a", " a", "#1", None, -2.5, True]
    variables = {"+x": islands.Real(-1e-9, 1e9), "X": (1, 9), "x": islands.Choice(options)}

    def function(design, wind):
        return (design["+x"], design["X"], -wind) if design["X"] < 8 else 1 / 0

    wind = islands.Parameter("wind", [0.1 + 0.2, 1.125])
    problem = islands.Problem(function, variables, ["status", "=f"], ["-5 - t"], parameter=wind)
    start = [[0.125, 2, option] for option in options] + [[0, 9, "a"]]
    result = run_inline(problem, 60, "nsga2", initial=start)
    history = result.history
    result.to_csv(tmp_path / "all.csv", history=True)
    numbers, values = initial_of(tmp_path / "all.csv", problem)
    assert len(set(numbers[:, 2])) == len(options) and np.isnan(values).any()
    np.testing.assert_array_equal(numbers, table_of(history).designs)
    np.testing.assert_array_equal(values, table_of(history).values)
