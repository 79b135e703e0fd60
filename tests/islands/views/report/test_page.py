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
from islands.record.facts import Arrival, Record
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


def test_the_keyboard_reaches_and_works_every_part(opened):
    with opened(staircase()) as page:
        keys, focused = page.keyboard, page.locator(":focus")
        page.locator("#table tbody tr").nth(7).focus()
        for key in ("ArrowDown", "Enter", "Tab", "Tab"):
            keys.press(key)
        expect(page.locator("#table :focus")).to_have_count(0)
        expect(page.locator("#table [aria-current=true] td").nth(1)).to_have_text("18")

        page.get_by_label("colour").focus()
        for key in ("Tab", "Space", "ArrowLeft", "ArrowLeft", "Space"):
            keys.press(key)
        expect(column(page, 1)).to_have_text(["16", "18"])

        for name, then in [("Set as baseline", "Clear baseline"), ("Clear selection", "0")]:
            page.get_by_role("button", name=name).press("Enter")
            expect(focused).to_contain_text(then)
        page.get_by_role("button", name="Next").press("Enter")
        keys.press("Enter")
        expect(focused.locator("td").nth(1)).to_have_text("20")


def test_a_change_from_the_baseline_has_its_unit_and_percentage_and_a_failure_is_none(opened):
    problem = islands.Problem(print, [(0, 1)], ["mass", "lag", "gap"], units={"mass": "kg"})
    values = [[8, -4, 0], [6, -3, 1], [np.nan] * 3]
    record = written_record(problem, [[0], [0.5], [1]], values, {2: ("error", "no")})
    with opened(record, baseline=2) as page:
        expect(page.locator("#designs")).to_contain_text(
            "Id 2 failed, so it cannot be the baseline"
        )
        expect(page.locator("#hint")).not_to_contain_text("baseline")
        page.get_by_role("checkbox", name="failed (1)").check()
        column(page, 0).nth(2).click()
        expect(page.get_by_role("button", name="Set as baseline")).to_have_count(0)
        column(page, 0).nth(1).click()
        press(page, "Set as baseline")
        column(page, 0).nth(0).click()
        expect(page.locator("#picked .change")).to_have_text(
            [
                "−2 kg (−25%) from the baseline's 8 kg",
                "+1 (+25%) from the baseline's -4",
                "+1 from the baseline's 0",
            ]
        )


def test_typed_limits_begin_as_the_runs_own_can_be_widened_and_are_refused_if_unclear(opened):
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

        limit, refusal = page.get_by_label("size at most"), page.get_by_role("alert")
        for text, reason in [("1,000", "thousands or decimals"), ("0x2", "not a plain number")]:
            limit.fill(text)
            expect(refusal).to_contain_text(f"“size at most {text}” is not applied")
            expect(refusal).to_contain_text(reason)
            expect(column(page, 1)).to_have_text(["5", "6"])
        limit.fill("14.0")
        expect(refusal).to_be_empty()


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


def brush(page, axis, low, high):
    box = page.locator("#front .axis-brush .background").nth(axis).bounding_box()
    x, bottom = box["x"] + box["width"] / 2, box["y"] + box["height"]
    drag(page, (x, bottom - low * box["height"]), (x, bottom - high * box["height"]))


def test_brushing_parallel_axes_filters_the_table_and_combines_with_a_box(opened):
    with opened(staircase(), webgl=True) as page:
        press(page, "Parallel")
        brush(page, 0, 8.5 / 20, 14.5 / 20)
        expect(column(page, 1)).to_have_text(["9", "10", "11", "12", "13", "14"])
        settle(page)
        brush(page, 2, 9.5 / 20, 15.5 / 20)
        expect(column(page, 1)).to_have_text(["9", "10"])
        settle(page)

        page.get_by_role("checkbox", name="power", exact=True).uncheck()
        expect(page.locator("#front .axis-title")).to_have_text(["cost (min)", "size"])
        expect(column(page, 1)).to_have_text(["9", "10"])

        press(page, "2D")
        drag(page, point(page, 10) + [-6, 6], point(page, 13) + [6, -6])
        expect(column(page, 1)).to_have_text(["10"])
        press(page, "Parallel")
        page.get_by_role("checkbox", name="size", exact=True).uncheck()  # and so its brush
        expect(column(page, 1)).to_have_text(["10", "11", "12", "13"])
        page.get_by_role("checkbox", name="power", exact=True).check()
        settle(page)
        brush(page, 1, 11.5 / 20, 17.5 / 20)
        expect(column(page, 1)).to_have_text(["12", "13"])
        press(page, "Clear selection")
        expect(page.locator("#count")).to_have_text("21 designs")


def test_in_three_dimensions_a_click_reads_a_design_and_a_shift_click_selects_it(opened):
    problem = islands.Problem(print, [(0, 1)], 3)
    values = [[0, 2, 1], [1, 1, 1], [2, 0, 1], [1, 2, 0], [1, 0, 2]]
    with opened(written_record(problem, np.linspace(0, 1, 5)[:, None], values), webgl=True) as page:
        # Aim the camera at the middle of the scene, where (1, 1, 1) lies.
        page.evaluate("explorer.zoom.camera = {center: {x: 0, y: 0, z: 0}}; explorer.redraw()")
        settle(page)
        page.mouse.move(*centre(page.locator("#front #scene canvas")), steps=2)
        expect(page.locator("#front .hovertext")).to_contain_text("f1: 1f2: 1f3: 1")
        page.keyboard.down("Shift")
        page.mouse.down()
        page.mouse.up()
        page.keyboard.up("Shift")
        expect(column(page, 4)).to_have_text(["0.25"])
        settle(page)

        page.mouse.down()
        page.mouse.up()
        settle(page)
        expect(page.locator("#picked")).to_contain_text("id 1 ·")
        expect(column(page, 4)).to_have_text(["0.25"])

        tooltip = page.locator("#front .hovertext:visible")
        page.mouse.move(*centre(page.locator("#front #scene canvas")) + 1)
        expect(tooltip).to_contain_text("id 1")
        page.locator("#front").press("ArrowLeft")  # the mark moves on, and the pointer stays
        expect(page.locator("#picked")).to_contain_text("id 4 ·")
        settle(page)
        page.evaluate("new Promise((r) => requestAnimationFrame(() => requestAnimationFrame(r)))")
        assert not any("id 4" in text for text in tooltip.all_text_contents())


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


def test_failures_are_plotted_against_what_acts_together_and_their_region_is_stated(opened):
    materials = islands.Choice(["steel", "brass", "titanium"])
    variables = {"material": materials, "wall": (2, 10), "ribs": islands.Integer(0, 6)}
    problem = islands.Problem(print, variables, 2, units={"wall": "mm"})
    # Thick walls were tried mostly in titanium, which alone tells more of failing than ribs do.
    X = [[(step + ribs) % 2, step / 2, ribs] for step in range(4, 18) for ribs in (0, 3, 4, 5, 6)]
    X += [[2, wall, ribs] for wall in (8.6, 9, 9.5, 10) for ribs in (4, 5, 6)] + [[0, 9, 5]]
    X += [[2, 8.5, 6], [0, 9, 4], [1, 10, 1]]
    failed = [row for row, (_, wall, ribs) in enumerate(X) if wall > 8.5 and ribs > 4]
    values = np.ones((len(X), 2))
    values[failed] = np.nan
    record = written_record(problem, X, values, dict.fromkeys(failed, ("error", "no mesh")))
    with opened(record) as page:
        expect(page.locator("#where .xtitle, #where .ytitle")).to_have_text(["wall [mm]", "ribs"])
        expect(page.locator("#regions li")).to_have_text(
            [
                "Where wall > 8.5 mm and ribs > 4, 9 of 9 evaluations failed.",
                "Elsewhere, 0 of 77 evaluations failed.",
            ]
        )


CUT_OFF = """() => {
  const passes = (text) => {
    const [own, plot] = [text, text.closest("svg")].map((it) => it.getBoundingClientRect());
    const sideways = Math.max(plot.left - own.left, own.right - plot.right);
    return own.width && Math.max(sideways, plot.top - own.top, own.bottom - plot.bottom) > 1;
  };
  const hides = (it) =>
    it.scrollWidth > it.clientWidth + 1 || it.scrollHeight > it.clientHeight + 1;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const boxes = all("#picked, #axes, td, th, #holds .scroll, #islands .scroll");
  return [...all(".plot text").filter(passes), ...boxes.filter(hides)].map((it) => it.textContent);
}"""


def test_on_a_phone_every_label_is_whole_and_reads_plainly(opened):
    stress, options = (
        "largest von Mises stress at the root of the fillet",
        ["a", "b", "titanium grade"],
    )
    variables = {
        "material": islands.Choice(options),
        "thickness_of_the_wall_beside_the_upper_rib": (0, 1),
    }
    problem = islands.Problem(lambda x: x, variables, ["mass", stress], units={stress: "N/mm²"})
    X = np.column_stack([np.arange(30) % 3, np.linspace(0, 1, 30)])
    mass = 4000 * X.sum(axis=1)
    with opened(written_record(problem, X, np.column_stack([mass, 12_000 - mass])), 390) as page:
        expect(page.locator("h1")).to_have_text(f"mass, {stress}")
        expect(page.locator("#front .ytick")).to_contain_text(["2000", "10000"])
        expect(page.locator("#effects .plot").first.locator(".xtick:visible")).to_have_text(options)
        assert page.evaluate(CUT_OFF) == []
        page.get_by_label("x", exact=True).select_option("material")
        expect(page.locator("#front .xtick:visible")).to_have_text(options)
        settle(page)
        assert page.evaluate(CUT_OFF) == []


def test_the_page_says_whose_designs_led_to_the_front_and_which_run_is_ahead(opened):
    problem = islands.Problem(print, [(0, 1)], 2)
    record = Record(problem.schema)
    steps = [("start", 0.0, [9, 9], 0), ("a", 0.1, [0, 4], 1), ("a", 0.5, [3, 3], 2)]
    # The last two ran at once, so neither can have come from the other.
    steps += [("b", 0.6, [2, 2], 3), ("b", 0.61, [4, 0], 3)]
    for island, x, values, began in steps:
        X, values = np.array([[x]]), np.array([values], float)
        record.add(Entry(X, values, {}, island, "op", "w", began, began + 1))
    record.add(Arrival("b", 3, 1))
    slower = written_record(problem, np.zeros((8, 1)), [[9, 9]] * 5 + [[0, 4], [3, 3], [9, 9]])
    with opened(record, others=[slower]) as page:
        expect(page.locator("#sources th")).to_contain_text(["found by", "a", "b", "start"])
        expect(page.locator("#sources td")).to_have_text([*"a1001", *"b2200"])
        expect(page.locator("#sources")).to_contain_text(
            "3 front designs that islands found, 2 lay"
        )
        expect(page.locator("#race li")).to_contain_text("run 1 is ahead of run 2 by 4 evaluations")
        expect(page.locator("#race li")).to_contain_text("after 3, against 7")
        expect(page.locator("#race .legendtext")).to_have_text(["run 1", "run 2"])


def test_an_output_that_is_modelled_roughly_gets_ranges_and_no_surer_figure(opened):
    X = np.random.default_rng(0).random((89, 3))
    ripple = np.sqrt(2) * np.sin(4000 * X[:, 1])  # with a variance of 1, and too fine to learn
    stress = np.sqrt(12 * 9) * X[:, 0] + ripple
    problem = islands.Problem(print, dict.fromkeys(["wall", "fillet", "paint"], (0, 1)), ["stress"])
    with opened(written_record(problem, X, stress[:, None] - 20)) as page:
        expect(page.locator("#importances th").last).to_have_text("roughstress")
        ranges = {}
        for line in page.locator("#importances tbody tr").all_inner_texts():
            name, text = line.split()
            ranges[name] = [int(end) for end in text.removesuffix("%").split("–")]
        assert ranges["wall"][0] <= 90 <= ranges["wall"][1]
        assert ranges["wall"][0] > max(ranges["fillet"][1], ranges["paint"][1])
        expect(page.locator("#effect-part")).to_be_hidden()


def test_the_levels_show_their_spending_and_their_agreement(opened):
    def function(x, mesh):
        is_fine = mesh == "fine"
        return (
            x[0] + (0 if is_fine else 2),
            (1 - x[0]) * (1 if is_fine else -1),
            -1 if is_fine else 1,
        )

    fidelity = islands.Fidelity("mesh", [MARKUP, "fine"], [1, 4])
    optimizer = islands.Optimizer(islands.Problem(None, [(0, 1)], 2, 1, fidelity=fidelity))
    for x in np.linspace(0, 1, 8)[:, None]:
        for mesh in fidelity.levels:
            optimizer.add(x, function(x, mesh), mesh)
    for trial in optimizer.ask(6):
        optimizer.tell(trial.id, function(trial.design, trial.fidelity))
    with opened(record_of(optimizer.result), width=390) as page:
        spending = page.locator("#spending tbody tr").first.locator("td")
        assert spending.all_inner_texts() == [MARKUP, "0.25", "6", "1.5", "100%"]
        first, second, constraint = page.locator(
            "#agreement tbody td:nth-child(2)"
        ).all_inner_texts()
        assert first == "order 1.00; bias +2" and second.startswith("order -1.00")
        assert constraint == "no variation; bias +2; misjudges 8"
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
