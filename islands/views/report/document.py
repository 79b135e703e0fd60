"""Putting the page, its scripts and a run's data into one file."""

import base64
import hashlib
import html
import json
import math
import os
from collections.abc import Sequence
from dataclasses import is_dataclass
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from islands.analysis.export import output_path
from islands.analysis.noise import judged
from islands.record.facts import Record
from islands.views.report.activity import activity
from islands.views.report.convergence import course_of
from islands.views.report.designs import baseline_of, check_overlay, designs, run_names
from islands.views.report.failures import failures
from islands.views.report.influences import influences
from islands.views.report.levels import levels
from islands.views.report.race import race
from islands.views.report.sources import sources
from islands.views.report.summary import summary
from islands.views.report.timeline import timeline
from islands.views.summary import title_of

SCRIPTS = (
    *("common.js", "columns.js", "views.js", "table.js", "limits.js", "download.js"),
    *("designs.js", "influences.js", "failures.js", "charts.js", "watch.js", "main.js"),
)


def write_report(
    record: Record,
    path: str | os.PathLike[str],
    baseline: int | None = None,
    others: Sequence[Record] = (),
    reload: float | None = None,
) -> Path:
    """Write the report of a run, finished or not, and return the file's path.

    With `reload`, the page loads itself again after that many seconds.
    """
    from plotly.offline import get_plotlyjs

    data = _plain(content(record, baseline, others) | {"reload": reload})
    path = output_path(path)
    plotly, script = get_plotlyjs(), "\n".join(map(_asset, SCRIPTS))
    page = Template(_asset("page.html")).substitute(
        title=html.escape(title_of(record.schema)),
        hashes=f"{_hash(plotly)} {_hash(script)}",
        style=_asset("style.css"),
        # Without "<", no text of the user's can end the element that holds it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=plotly,
        script=script,
    )
    _replace(path, page.encode(errors="backslashreplace"))
    return path


def _replace(path: Path, data: bytes) -> None:
    """All at once, so that a browser never loads half a page."""
    if path.exists() and not path.is_file():  # such as a pipe
        path.write_bytes(data)
        return
    path = path.resolve()
    draft = path.with_name(f".report-{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def content(
    record: Record, baseline: int | None = None, others: Sequence[Record] = ()
) -> dict[str, Any]:
    """All that the page shows. Its size has a bound that does not depend on the run's length."""
    records = [record, *others]
    check_overlay(records)
    baseline = baseline_of(record.history, baseline)
    histories = [judged(each.history) for each in records]
    course = course_of(histories[0])
    return {
        "summary": summary(record, histories[0], course),
        "designs": designs(histories, run_names(records), baseline),
        "influences": influences(record.history, histories[0], course.front),
        "levels": levels(record.history),
        "convergence": course.curve,
        "activity": activity(record, course),
        "sources": sources(record, course),
        "race": race(histories, run_names(records)),
        "timeline": timeline(record),
        "failures": failures(record.history),
    }


def _plain(value: Any) -> Any:
    """`value` in JSON's types, with null for a number that is not finite."""
    if is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _asset(name: str) -> str:
    return (files("islands.views.report") / "page" / name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """How a Content-Security-Policy names a script that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
