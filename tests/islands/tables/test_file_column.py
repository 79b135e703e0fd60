"""Units, percentages and words for true and false, in any file."""

import re

import pytest

import islands
from islands.tables.initial import read_initial


@pytest.fixture
def read(tmp_path):
    def read(text, variable=(0, 100), encoding="utf-8", **units):
        (tmp_path / "rows.csv").write_text(text, encoding=encoding)
        problem = islands.Problem(print, {"x": variable}, ["y"], units=units)
        return read_initial(tmp_path / "rows.csv", problem).entry

    return read


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("x;y\n1;3,5%", "wt%"),
        ("x;y (%)\n1;3,5 %", ""),
        ("x;y\n-;%\n1;3,5%", ""),
        ("x;y\n1;350%", "fraction"),
        ("x;y [W/(m K)]\n1;3,5", "W/(m·K)"),
        ("x;y (kg/m3)\n1;3,5", "kg/m³"),
        ("x;y (Â°C)\n1;3,5 degC", "°C"),
        ("X;Y (MM)\n1;3,5", "mm"),
        ("x;y (mean, N)\n1;3,5", "N"),
        ("x;y (?m)\n1;3,5", "µm"),
        ("x;y (Mpa)\n1;3,5", "MPa"),
        ("x;y;units: y [µm]\n1;3,5;", "um"),
    ],
)
def test_a_number_in_the_problems_unit_is_read(read, text, unit):
    assert read(text, y=unit).values.tolist() == [[3.5]]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("x,y (kPa)\n1,2", "MPa", "the heading 'y (kPa)' gives y in kPa, but it must be in MPa"),
        ("x,y [mW]\n1,2", "MW", "gives y in mW"),
        ("x,y\n-,°F\n1,2", "°C", "line 2 gives y in °F"),
        ("x,y,units: x [s]; y [g]\n1,2,", "kg", "gives y in g"),
        ("x,y (g)\n-,kg\n1,2", "", "line 2 gives y in kg, but it must be in g"),
        ("x,y\n1,2 kPa", "MPa", "not a number"),
        ("x,y\n1,2%", "", "line 2: y is '2%', which is not a number: it may mean 2 or 0.02"),
        ("x,y\n2%,1", "", "it may mean 2 or 0.02"),
        ("x,y,failed\n1,,#N/A", "", "line 2: failed is '#N/A', a spreadsheet's error"),
    ],
)
def test_another_unit_or_an_unknown_one_is_refused(read, text, unit, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text, y=unit)


@pytest.mark.parametrize(("bounds", "meant"), [((0, 1), [0.005, 0.4]), ((0.4, 60), [0.5, 40])])
def test_a_variables_bounds_settle_its_percentages(read, bounds, meant):
    assert read("x\n0.5%\n40%", bounds).X[:, 0].tolist() == meant


@pytest.mark.parametrize(
    ("true", "false", "encoding"),
    [
        ("WAHR", "FALSCH", "cp1252"),
        ("VRAI", "FAUX", "utf-8"),
        ("TOSI", "EPÄTOSI", "cp1252"),
        ("ИСТИНА", "ЛОЖЬ", "cp1251"),
        ("DOĞRU", "YANLIŞ", "utf-8"),
        ("sí", "no", "utf-8"),
    ],
)
def test_true_and_false_are_read_in_other_languages(read, true, false, encoding):
    text = f"x;y;failed\n{true};;{false}\n{false};;{true}"
    entry = read(text, islands.Choice([False, True]), encoding)
    assert entry.X[:, 0].tolist() == [1, 0] and list(entry.failures) == [1]


def test_an_option_is_not_translated(read):
    assert read("x\nfaux\nfalsch", islands.Choice([False, "faux"])).X[:, 0].tolist() == [1, 0]


@pytest.mark.parametrize("cell", ["1 672,875", "1\u00a0672.875", "1'672.875", "1.672,875"])
def test_three_decimals_after_a_group_of_thousands_are_decimals(read, cell):
    assert read(f"x;y\n1;{cell}").values.tolist() == [[1672.875]]


def test_a_heading_in_memory_is_held_to_the_problems_unit_too():
    problem = islands.Problem(print, {"x": (0, 9)}, 1, units={"x": "mm"})
    with pytest.raises(ValueError, match="gives x in cm, but it must be in mm"):
        read_initial({"x (cm)": [1, 2]}, problem)
