"""`islands evaluate`."""

from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from islands.analysis.export import output_path
from islands.analysis.scatter import scattered
from islands.basics.formatting import Block, Table, as_text, number
from islands.cli import scattering, values
from islands.cli.errors import FAILED
from islands.cli.running import load_again, say
from islands.engine import worker
from islands.engine.messages import Evaluated
from islands.engine.on_queue.queue import Queue
from islands.engine.on_queue.single import as_job
from islands.external.program import Program
from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.dependencies import changes, dependencies_of
from islands.record import header, journal
from islands.record.facts import Record
from islands.record.folders import KEPT
from islands.tables import telling
from islands.tables.initial import allowed, changed_design
from islands.tables.intake import Intake, measured
from localsearch.parts.points import Array


def evaluate(
    run_dir: str,
    id: int | None,
    given: str | None,
    keep: str | None,
    spec: str | None,
    use_queue: bool,
    scatter: str | None = None,
    copies: int | None = None,
    output: str | None = None,
) -> int:
    if scatter is None and (copies is not None or output is not None):
        raise ValueError("--count and --output go with --scatter NAME=TOLERANCE,...")
    if id is None and given is None:
        raise ValueError("say which design: --id N, or --values NAME=VALUE,...")
    folder = Path(run_dir).expanduser().absolute()
    record = journal.read(folder)
    if not record.sessions:
        raise ValueError(f"the run in {run_dir} never began")
    problem, _, _ = load_again(record.sessions[-1], run_dir, spec)
    if problem.function is None:
        raise ValueError("the problem has no function or program to run")
    if different := header.differences(header.encode(record.schema), problem.schema, False):
        raise journal.OtherProblem(folder, different, "its designs cannot be run with this one")
    edits = changes(record.dependencies, dependencies_of(problem))
    for text in edits.values():
        say(f"Since the run, {text.splitlines()[0]}.")
    row = None if id is None else telling.checked_id(record, id)
    X = _design(problem, record, row, given)
    program = problem.function if isinstance(problem.function, Program) else None
    if keep and not program:
        raise ValueError("--keep is for a program's folder, and this problem's function has none")
    if queue := program.queue if program and use_queue else None:
        say("Each evaluation is a job in the study's queue. --no-queue would run it here.")
    run = partial(_run, queue, folder)
    if scatter is not None:
        columns = _scattered(problem, X, scatter, copies)
        target = None if output is None else output_path(output)
        kept = _new_folder(keep, folder, "") if keep else None

        def run_copy(problem: Problem, X: Array, place: int) -> Evaluated:
            return run(problem, X, kept and _new_folder(None, kept, str(place + 1)))

        return scattering.try_copies(problem, X, columns, run_copy, target)
    home = _new_folder(keep, folder / KEPT, "values" if given else str(row)) if program else None
    report = run(problem, X, home)
    # A design that has only been screened gets its truth here.
    is_new = bool(given) or row in record.history.cheap_rows()
    blocks = _account(record, report, None if given else row)
    blocks += [f"Its files are in {home}"] if home else []
    if is_new or record.schema.noisy:
        blocks.append(
            "It is not recorded, as the model has changed."
            if edits
            else _record(folder, problem, report)
        )
    print(as_text(blocks))
    return FAILED if report.failures else 0


def _scattered(problem: Problem, X: Array, text: str, copies: int | None) -> dict[str, Array]:
    count = scattering.USUAL_COUNT if copies is None else copies
    accepted.whole_number("--count", count, 2, scattering.MOST)
    # Always the same draws, so that two designs are compared fairly.
    space, rng = problem.schema.space, np.random.default_rng(0)

    def read(text: str) -> dict[str, Array]:
        if not (tolerances := values.pairs(values.split(text), str.strip)):
            raise ValueError("name a variable and its tolerance, as in wall=0.1 or wall=2%")
        return scattered(space, X, tolerances, count, rng)

    return values.read_flag("scatter", text, read)


def _run(
    queue: Queue | None, folder: Path, problem: Problem, X: Array, home: Path | None
) -> Evaluated:
    """A program's files stay in `home`, if one is given."""
    if home:
        problem = copy(problem)
        problem.function = partial(_run_in, home, problem.function)
        problem.yields = False  # it runs through all its levels
    if queue:
        return as_job(problem, X, queue, folder)[0].report
    return worker.evaluate(problem, 0, X[None])


def _run_in(home: Path, program: Program, design: Any, *further: Any) -> dict[str, Any]:
    parameter, level = (*further, None, None)[:2]
    return {name: it.value for name, it in program.run(design, parameter, home, level)[0].items()}


def _design(problem: Problem, record: Record, row: int | None, given: str | None) -> Array:
    X = None if row is None else record.history.designs[row]
    if given is not None:
        X = changed_design(values.design(given), problem, X)
    assert X is not None
    return allowed(X, problem)


def _new_folder(given: str | None, home: Path, name: str) -> Path:
    if given is None:
        names = (name if n == 1 else f"{name}-{n}" for n in count(1))
        folder = next(home / it for it in names if not (home / it).exists())
    else:
        folder = Path(given).expanduser().absolute()
        # A file that is already there could pass for the program's output.
        if folder.exists() and any(folder.iterdir()):
            raise ValueError(f"{given} is not empty: name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _account(record: Record, report: Evaluated, row: int | None) -> list[Block]:
    schema = record.schema
    design = schema.space.design(report.X[0])
    blocks: list[Block] = ["\n".join(f"{name} = {value!r}" for name, value in design.items())]
    if report.failures:
        return [*blocks, f"It failed: {report.failures[0].text}"]
    named = partial(scattering.named_outputs, schema)
    now = named(report.values[0], (report.outputs or [{}])[0])
    table = Table(["output", "now"], [[name, number(value)] for name, value in now.items()])
    if row is not None:
        before = named(record.history.readings[row], record.history.outputs_at(row))
        rows = [[*cells, number(before.get(cells[0]))] for cells in table.rows]
        table = replace(table, header=[*table.header, "in the run"], rows=rows)
    is_feasible = schema.outcomes(report.values).feasible[0]
    verdict = f"It is {'feasible' if is_feasible else 'not feasible'}."
    return [*blocks, table, *report.notes, verdict]


def _record(folder: Path, problem: Problem, report: Evaluated) -> str:
    """A new result is paid for, so it joins the run."""
    results = report.X, report.values, report.failures, report.outputs
    try:
        with closing(journal.Journal(folder, problem.schema, True)) as writer:
            receipt = Intake(writer.record).take(measured(problem.schema, problem.rules, *results))
            telling.write(writer.record, writer, receipt.facts)
        writer.check()
    except (RuntimeError, OSError) as error:
        return f"It is not recorded: {error}"
    name = f"id {receipt.ids[0]}"
    return "\n".join([f"It is in the run as {name}.", *receipt.warnings(lambda _: name)])
