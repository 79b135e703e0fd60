"""`islands show --pending`. It only reads, and needs no lock."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from islands.basics.formatting import Block, Table, counted, duration, number
from islands.engine.on_queue.folder import JOBS, JobFolder
from islands.record.facts import Job, Record
from islands.record.history import PENDING
from islands.record.under_way import published, worker_of
from islands.views.summary import MOST_VARIABLES

SILENT_SECONDS = 120.0  # several of a running job's signs of life


class _Line(NamedTuple):
    number: int
    state: str
    since: float  # seconds since the epoch
    where: str
    job: str
    island: str
    design: list[float]
    level: int


def under_way(record: Record) -> list[Block]:
    run_dir, history = Path(str(record.run_dir)), record.history
    lines = [_of_job(job, JobFolder(run_dir / JOBS / job.name)) for job in record.jobs.values()]
    for it in published(run_dir) if record.stop_reason == "running" else ():
        where, state = "the driver", "running"
        if record.sessions[-1].backend == "ray":
            where = worker_of(run_dir, it.task)
            state = "running" if where else "waiting"
        lines.append(_Line(it.number, state, it.since, where, "", it.island, it.design, it.level))
    for row in history.rows_with(PENDING).tolist():
        out = history.entry_at(row)
        since = out.started + (record.sessions[0].began if record.sessions else 0)
        design = out.X[0].tolist(), history.level_at(row)
        lines.append(_Line(row, "handed out", since, "", "", out.island, *design))
    if not lines:
        return ["Nothing is under way."]
    heading = f"Under way: {counted(len(lines), 'design')}."
    if record.jobs and record.stop_reason != "running":
        heading += " No driver runs, so results are taken in on resuming."
    return [heading, _table(record, sorted(lines))]


def _of_job(job: Job, folder: JobFolder) -> _Line:
    pulse, state = folder.pulse(), "waiting" if job.id else "to submit"
    if folder.has_result():
        state = "finished"
    elif pulse and pulse.is_over:
        state = "interrupted"
    elif pulse:
        state = "running" if time.time() - pulse.time < SILENT_SECONDS else "silent"
    elif folder.has_begun():
        state = "in setup"
    state += f", try {job.tries}" * (job.tries > 1)
    where = pulse.host if pulse else ""
    return _Line(job.number, state, job.since, where, job.id, job.island, job.design, job.level)


def _table(record: Record, lines: list[_Line]) -> Table:
    space, X, now = record.schema.space, np.array([it.design for it in lines]), time.time()
    designs = list(space.columns(X, labelled=True).items())[:MOST_VARIABLES]
    if fidelity := record.schema.fidelity:
        designs.insert(0, (fidelity.name, np.array([fidelity.levels[it.level] for it in lines])))
    rows = [
        [
            *(str(it.number), it.state, time.strftime("%Y-%m-%d %H:%M", time.localtime(it.since))),
            *(duration(max(now - it.since, 0)), it.where, it.job, it.island),
            *(number(column[at]) for _, column in designs),
        ]
        for at, it in enumerate(lines)
    ]
    header = ["number", "state", "since", "for", "where", "job", "island"]
    return Table([*header, *(name for name, _ in designs)], rows, "><<><<<>")
