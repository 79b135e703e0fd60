"""A workbook means what it shows, or else the cell is named."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.worksheet.formula import ArrayFormula
from support import initial_of

import islands

VARIABLES = {"heat": (20, 120), "share": (0, 1), "dose": islands.Choice(["5%", "2024-03-01", "no"])}
PROBLEM = islands.Problem(
    print, VARIABLES, ["loss", "load", "gain"], units={"loss": "%", "load": "kN"}
)
ROWS = [
    ["heat", "share", "dose", "loss", "load", "gain"],
    [30, 0.25, "no", 1.5, 10, 4],
    [40, 0.5, "no", 2.5, 20, 5],
]


@pytest.fixture
def page():
    page = openpyxl.Workbook().active
    for row in ROWS:
        page.append(row)
    return page


@pytest.fixture
def read(page, tmp_path):
    def read(*edits):
        """The designs beside their results. Each edit is a pattern in the XML, and its new text."""
        page.parent.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as draft,
            zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book,
        ):
            for part in draft.namelist():
                text = draft.read(part).decode()
                for pattern, new in edits:
                    text = re.sub(pattern, new, text)
                book.writestr(part, text)
        return np.hstack(initial_of(tmp_path / "book.xlsx", PROBLEM))

    return read


@pytest.mark.parametrize(
    ("name", "value", "form", "meant"),
    [
        ("D2", 0.07, "0.00%", 7),
        ("D2", -0.035, "0.0%;[Red](0.0%)", -3.5),
        ("D2", 3.5, '0.0"%"', 3.5),
        ("D2", 3.5, r"0.0\ \%", 3.5),
        ("D2", 0.5, "[<0.1]0.0%;0.0", 0.5),
        ("D2", "3,5 %", "@", 3.5),
        ("B2", 0.35, "0%", 0.35),
        ("C2", 0.05, "0%", 0),
        ("C2", datetime.date(2024, 3, 1), "dd/mm/yyyy", 1),
        ("E2", 1234.5678, '#,##0.0 "kN"', 1234.5678),
        ("E2", 0, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)', 0),
        ("E2", -1500, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)', -1500),
        ("E2", 0.00012, "0.00E+00", 0.00012),
        ("E2", 1.5, "# ?/?", 1.5),
        ("F2", 12.5, "#,##0.00 [$€-407]", 12.5),
    ],
)
def test_a_cell_is_read_as_it_is_shown(page, read, name, value, form, meant):
    page[name], page[name].number_format = value, form
    assert read()[0, page[name].column - 1] == meant


@pytest.mark.parametrize(
    ("name", "value", "form", "why"),
    [
        ("F2", 0.035, "0.0%", "may mean 3.5 or 0.035"),
        ("B2", 0.005, "0.0%", "may mean 0.5 or 0.005"),
        ("E2", 0.035, "0.0%", "must be in kN"),
        ("E2", 12, '0 "N"', "must be in kN"),
        ("E2", 12000, "#,##0,", "shows something else"),
        ("F2", 12e6, '0.0,,"M"', "shows something else"),
        ("F2", 12, '0"000"', "shows something else"),
        ("F2", 125, '0"."0', "shows something else"),
        ("F2", 12, "-0.0", "shows something else"),
        ("F2", 3, ";;;", "shows something else"),
        ("F2", 1, '"pass";;"fail"', "shows something else"),
        ("F2", 0.5, '"<"0.0', "not a number"),
        ("F2", datetime.date(2024, 5, 1), "d-mmm", "a date"),
        ("A2", datetime.time(1, 30), "h:mm", "a date or a time"),
        ("F2", '=IF(A2="","",A2)', "General", "not calculated"),
        ("F2", ArrayFormula("F2:F3", "=A2:A3"), "General", "not calculated"),
    ],
)
def test_a_cell_that_cannot_be_known_is_named(page, read, name, value, form, why):
    page[name], page[name].number_format = value, form
    with pytest.raises(ValueError, match=f"cell {name}: .*{why}"):
        read()


def test_two_units_in_one_column_are_refused(page, read):
    page["F2"].number_format, page["F3"].number_format = '0 "g"', '0 "kg"'
    with pytest.raises(ValueError, match="cell F3: gain is '5 kg', but it must be in g"):
        read()


def stored(value, kind=""):
    return r'<c r="F2"[^>]*><f>A2</f><v ?/?>(</v>)?', f'<c r="F2"{kind}><f>A2</f><v>{value}</v>'


def calculation(attributes):
    return "<calcPr[^>]*>", f"<calcPr {attributes}/>"


def test_a_formula_counts_only_if_it_was_calculated(page, read):
    page["F2"] = "=A2"
    assert read(stored(0), calculation('calcId="1"'))[0, 5] == 0
    assert read(stored(30))[0, 5] == 30
    assert np.isnan(read(stored("", ' t="str"'), calculation(""))[0, 5])
    for edits in [stored(0)], [stored(7), calculation('calcMode="manual" calcOnSave="0"')]:
        with pytest.raises(ValueError, match="cell F2: gain is '=A2', a formula that was not calc"):
            read(*edits)


def test_doubts_in_other_columns_do_not_matter(page, read):
    page["G1"], page["G2"], page["G3"] = "note", "=A2", datetime.date(2024, 5, 1)
    assert read()[:, 5].tolist() == [4, 5]


def test_a_cell_merged_downwards_holds_for_each_row(page, read):
    page.merge_cells("A2:A3")
    page.merge_cells("F2:F3")
    assert read().tolist() == [[30, 0.25, 2, 1.5, 10, 4], [30, 0.5, 2, 2.5, 20, 4]]


def test_a_design_that_is_two_rows_high_counts_once(page, read):
    for column in "ABCDEF":
        page.merge_cells(f"{column}3:{column}4")
    page["G1"], page["G4"] = "note", "a second line"
    assert len(read()) == 2


def test_a_number_merged_across_columns_is_refused(page, read):
    page.merge_cells("E3:F3")
    with pytest.raises(ValueError, match="cell F3: gain is '20', merged across columns from E3"):
        read()


def test_a_header_may_be_two_rows_high(page, read):
    page.insert_rows(1)
    for column, name in zip("ABC", ROWS[0], strict=False):
        page[f"{column}1"] = name
        page.merge_cells(f"{column}1:{column}2")
    page["D1"] = "Results"
    page.merge_cells("D1:F1")
    assert read()[0].tolist() == [30, 0.25, 2, 1.5, 10, 4]


def test_a_heading_over_two_filled_columns_is_refused(page, read):
    page.merge_cells("F1:G1")
    assert len(read()) == 2
    page["G2"] = 4.2
    with pytest.raises(ValueError, match="has gain in the columns 6 .* and 7"):
        read()


def test_a_hidden_design_is_refused_but_not_a_hidden_column_or_copy(page, read):
    page.parent.copy_worksheet(page).sheet_state = "hidden"
    page.column_dimensions["A"].hidden = page.row_dimensions[4].hidden = True
    assert read()[:, 0].tolist() == [30, 40]
    page.row_dimensions[3].hidden = True
    with pytest.raises(ValueError, match="row 3 is hidden"):
        read()


def test_a_result_that_is_struck_through_is_refused(page, read):
    page["E3"].font = Font(strike=True)
    with pytest.raises(ValueError, match="cell E3: load is '20', but struck through"):
        read()
