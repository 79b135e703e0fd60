"""Remake docs/images/report.png: the top of the report of a run on the welded beam.

Needs Playwright, and `chromium` on PATH.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from browser import launch
from playwright.sync_api import sync_playwright

import islands
import problems

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH = 1200


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("there is no chromium on PATH")
    problem = problems.get("welded-cantilever")
    result = islands.optimize(problem, 2000, backend="inline", workers=8, seed=1, progress=False)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch(playwright, chromium)
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(result.report(Path(folder) / "report.html").as_uri())
        page.wait_for_selector("#front[aria-busy=false]")
        bottom = page.locator("#sensitivities").evaluate(
            "part => part.getBoundingClientRect().bottom"
        )
        page.screenshot(
            path=PICTURE,
            full_page=True,
            clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 14},
        )
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
