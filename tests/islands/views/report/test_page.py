"""The report as a user meets it: opened from disk in Chromium, and worked with the mouse."""

import csv
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from browser import launch
from playwright.sync_api import expect, sync_playwright
from support import bowls, run_inline

import islands
from islands.record.facts import Record
from islands.record.history import Entry, Failure
from islands.results.result import record_of
from islands.views.report import write_report

MARKUP = "<b>x</b>&lt;%{y}$a$"
SCRIPT = "</script><!--<script><img src=x onerror=alert(1)>"
MOST_IDLE = 60_000

expect.set_options(timeout=MOST_IDLE)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield launch(playwright, chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a record's report, and holds it to no errors, dialogs or requests."""

    @contextmanager
    def open_report(record, width=1000, webgl=False, **options):
        address = write_report(record, tmp_path / "report.html", **options).as_uri()
        page, errors, requests = browser.new_page(viewport={"width": width, "height": 1000}), [], []
        page.set_default_timeout(MOST_IDLE)
        if not webgl:  # it is slow to start without a graphics card
            page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        try:
            page.goto(address)
            settle(page)
            yield page
            assert errors == []
            assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {address}
        finally:
            page.close()

    return open_report


def written_record(problem, X, values, failures=None):
    record = Record(problem.schema)
    X, values = np.array(X, float), np.array(values, float)
    failures = {row: Failure(*failure) for row, failure in (failures or {}).items()}
    record.add(Entry(X, values, failures, "nsga2", "nsga2", "one", 0.0, 1.0))
    return record


def staircase():
    """A front of 21 designs: cost 0 to 20, with a power of ten times that, which is maximised."""
    problem = islands.Problem(print, {"size": (0, 30)}, {"cost": "min", "power": "max"})
    steps = np.arange(21)
    return written_record(problem, (20 - steps)[:, None], np.column_stack([steps, 10 * steps]))


def settle(page):
    expect(page.locator("#front[aria-busy=true]")).to_have_count(0)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def column(page, place):
    """Counted from 1, after the ids."""
    return page.locator(f"#table tbody td:nth-child({place + 1})")


def centre(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def point(page, index, trace=0):
    return centre(
        page.locator("#front .scatterlayer .trace").nth(trace).locator(".point").nth(index)
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def test_the_flat_view_and_the_table_follow_each_other(opened):
    with opened(staircase()) as page:
        page.mouse.move(*point(page, 17))
        expect(page.locator("#front .hovertext")).to_contain_text("cost: 17")
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#table [aria-current=true] td").nth(1)).to_have_text("17")
        settle(page)

        drag(page, point(page, 4) + [-6, 6], point(page, 7) + [6, -6])
        expect(column(page, 1)).to_have_text(["4", "5", "6", "7"])
        expect(column(page, 2)).to_have_text(["40", "50", "60", "70"])
        expect(page.locator("#count")).to_have_text("4 of 21 designs selected")

        column(page, 1).nth(2).click()
        settle(page)
        assert point(page, 0, trace=1) == pytest.approx(point(page, 6), abs=1)
        expect(page.locator("#picked dd").nth(2)).to_have_text("14")

        page.mouse.dblclick(*(point(page, 3) - [0, 100]))
        expect(page.locator("#count")).to_have_text("21 designs")
        settle(page)

        page.get_by_label("y", exact=True).select_option("size")
        expect(page.locator("#front .ytitle")).to_have_text("size")
        settle(page)
        assert point(page, 0)[1] < point(page, 20)[1]

        press(page, "size")
        expect(column(page, 3)).to_have_text([str(size) for size in range(10)])
        page.locator("#table th").nth(3).click()
        expect(column(page, 3)).to_have_text([str(size) for size in range(20, 10, -1)])
        press(page, "Next")
        expect(column(page, 3).first).to_have_text("10")


def test_typed_limits_begin_as_the_runs_own_and_can_be_widened(opened):
    record = staircase()
    record.history.ceilings = np.array([3, np.inf])
    with opened(record) as page:
        expect(column(page, 1)).to_have_text(["0", "1", "2", "3"])
        page.get_by_label("cost at most").fill("6")
        page.get_by_label("power at least").fill("4.5e1")
        expect(column(page, 1)).to_have_text(["5", "6"])
        page.get_by_label("Add a limit").select_option("size")
        page.get_by_label("size at most").fill("14")
        expect(page.locator("#count")).to_have_text("1 of 21 designs within the limits")


def test_the_download_has_the_listed_designs_with_ids_every_digit_and_no_formula(opened):
    variables = {"=kind": islands.Choice(["@sum(1,2)", 'a "b"']), "x": (-1, 1)}
    X = [[1, 0], [0, -1 / 3], [1, 0.5], [1, 0.25]]
    values = [[9, 0], [0.1 + 0.2, 5], [np.nan] * 2, [1, 6]]
    problem = islands.Problem(print, variables, 2, units={"x": "mm"})
    record = written_record(problem, X, values, {2: ("error", "-no")})
    with opened(record) as page:
        page.get_by_label("f1 at most").fill("5")
        page.get_by_role("checkbox", name="failed (1)").check()
        with page.expect_download() as download:
            press(page, "Download CSV")
        assert list(csv.reader(download.value.path().read_text().splitlines())) == [
            ["id", "'=kind", "x", "f1", "f2", "kind", "cause", "units: x [mm]"],
            ["1", "'@sum(1,2)", repr(-1 / 3), repr(0.1 + 0.2), "5", "front", "", ""],
            ["2", 'a "b"', "0.5", "", "", "failed", "'-no", ""],
        ]


def test_a_watched_page_reloads_and_keeps_the_users_choices(opened, tmp_path):
    record = staircase()
    with opened(record, reload=4) as page:
        page.get_by_label("Keep current").uncheck()
        page.get_by_label("cost at most").fill("2")
        page.get_by_label("y", exact=True).select_option("size")
        column(page, 1).nth(1).click()
        record.add(Entry(np.ones((1, 1)), np.array([[1.5, 15]]), {}, "a", "a", "a", 1.0, 2.0))
        write_report(record, tmp_path / "report.html")
        page.get_by_label("Keep current").check()
        expect(column(page, 1)).to_have_text(["0", "1", "1.5", "2"])
        expect(page.locator("#front .ytitle")).to_have_text("size")
        expect(page.locator("#picked")).to_contain_text("id 1 ·")


def test_brushing_parallel_axes_filters_the_table(opened):
    def brush(axis, low, high):
        box = page.locator("#front .axis-brush .background").nth(axis).bounding_box()
        x, bottom = box["x"] + box["width"] / 2, box["y"] + box["height"]
        drag(page, (x, bottom - low * box["height"]), (x, bottom - high * box["height"]))

    with opened(staircase(), webgl=True) as page:
        press(page, "Parallel")
        brush(0, 8.5 / 20, 14.5 / 20)
        expect(column(page, 1)).to_have_text(["9", "10", "11", "12", "13", "14"])
        settle(page)
        brush(2, 9.5 / 20, 15.5 / 20)
        expect(column(page, 1)).to_have_text(["9", "10"])
        settle(page)

        page.get_by_role("checkbox", name="power", exact=True).uncheck()
        expect(page.locator("#front .axis-title")).to_have_text(["cost (min)", "size"])
        expect(column(page, 1)).to_have_text(["9", "10"])
        press(page, "Clear selection")
        expect(page.locator("#count")).to_have_text("21 designs")


def test_clicking_a_point_in_three_dimensions_filters_the_table(opened):
    problem = islands.Problem(print, [(0, 1)], 3)
    values = [[0, 2, 1], [1, 1, 1], [2, 0, 1], [1, 2, 0], [1, 0, 2]]
    with opened(written_record(problem, np.linspace(0, 1, 5)[:, None], values), webgl=True) as page:
        # Aim the camera at the middle of the scene, where (1, 1, 1) lies.
        page.evaluate("Plotly.relayout('front', {'scene.camera.center': {x: 0, y: 0, z: 0}})")
        page.mouse.move(*centre(page.locator("#front #scene canvas")), steps=2)
        expect(page.locator("#front .hovertext")).to_contain_text("f1: 1f2: 1f3: 1")
        page.mouse.down()
        page.mouse.up()
        expect(column(page, 4)).to_have_text(["0.25"])


def test_markup_in_names_choices_and_errors_stays_text(opened):
    choice, objective = "<i>a</i>&lt;", "f" + MARKUP
    variables = {MARKUP: islands.Choice([choice, SCRIPT])}
    problem = islands.Problem(print, variables, [objective, "<br>"], name="</title>" + SCRIPT)
    failure = {2: ("error", f"ValueError: {SCRIPT}\n{MARKUP}")}
    record = written_record(problem, [[0], [1], [0]], [[0, 1], [1, 0], [np.nan] * 2], failure)
    record.add(Entry(np.ones((1, 1)), np.full((1, 2), 5.0), {}, MARKUP, MARKUP, MARKUP, 1.0, 2.0))
    record.notes.append(SCRIPT)
    with opened(record, webgl=True) as page:
        expect(page).to_have_title(f"</title>{SCRIPT} · islands report")
        expect(page.locator("#notes li")).to_have_text(SCRIPT)
        expect(column(page, 3)).to_have_text([choice, SCRIPT])
        expect(page.locator("#front .xtitle")).to_have_text(f"{objective} (min)")
        expect(page.locator("#workers .legendtext")).to_have_text([MARKUP, "failed"])

        page.get_by_label("y", exact=True).select_option(index=2)
        expect(page.locator("#front .ytick").first).to_have_text(choice)
        settle(page)
        page.mouse.move(*point(page, 0))
        lines = ["id 0", f"{objective}: 0", "<br>: 1", f"{MARKUP}: {choice}"]
        expect(page.locator("#front .hovertext tspan.line")).to_have_text(lines)

        press(page, "Parallel")
        titles = page.locator("#front .axis-title")
        expect(titles).to_contain_text([objective[:15], "<br> (min)", MARKUP[:15]])
        expect(page.locator("#front .tick text").filter(has_text=choice)).to_have_count(1)

        page.locator("#spent .trace").last.locator(".point").hover(force=True)
        expect(page.locator("#spent .hovertext")).to_have_text(f"{MARKUP}: 25%")
        page.locator("#failures summary").click()
        expect(page.locator("#failures pre")).to_have_text(f"ValueError: {SCRIPT}\n{MARKUP}")
        expect(page.locator("main img, main i, main script")).to_have_count(0)


def test_a_real_run_fits_a_narrow_window_without_webgl(opened):
    result = run_inline(bowls(), 200, ["nsga2", "moead"])
    with opened(record_of(result), width=380) as page:
        expect(page.locator("#front .scatterlayer .point")).to_have_count(len(result.F) + 1)
        expect(page.get_by_role("button", name="3D")).to_be_disabled()
        expect(page.locator("#workers")).to_contain_text("simulated")
        expect(page.locator("#migration .scatterlayer .trace")).to_have_count(2)
        press(page, "By operator")
        expect(page.locator("#islands tbody td.text")).to_contain_text(["nsga2: nsga2"])
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_one_objective_shows_the_best_design_and_convergence(opened):
    problem = islands.Problem(print, {"flaps": islands.Integer(0, 9)}, {"lift": "max"})
    with opened(written_record(problem, [[1], [7], [3]], [[2], [8], [4]])) as page:
        expect(page.locator("#picked")).to_contain_text("id 1 · bestObjectiveslift (max)8")
        expect(column(page, 2)).to_have_text(["8", "4", "2"])
        expect(page.locator("#convergence .ytitle")).to_have_text("lift")


def test_with_nothing_feasible_the_missed_constraints_stand_out(opened):
    problem = islands.Problem(print, [(0, 1)], 2, ["stress", "gap"])
    with opened(written_record(problem, [[0], [1]], [[1, 1, 5, -1], [2, 2, -1, 3]])) as page:
        expect(page.locator("#designs h2")).to_have_text("No feasible design")
        expect(page.locator("#table .violated")).to_have_text(["3", "5"])


def test_a_run_with_no_evaluations_yet_opens_and_may_not_fetch(opened):
    with opened(Record(bowls().schema)) as page:
        expect(page.locator("#state")).to_contain_text("still going")
        expect(page.locator("#designs")).to_contain_text("No evaluation has finished")
        policy = page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
        assert policy.startswith("default-src 'none';")
        assert "http" not in policy
