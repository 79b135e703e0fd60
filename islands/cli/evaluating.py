"""`islands evaluate`."""

from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from islands.basics.formatting import Block, Table, as_text, number
from islands.cli import values
from islands.cli.errors import FAILED
from islands.cli.running import load_again, say
from islands.engine import worker
from islands.engine.messages import Evaluated
from islands.external.program import Program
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
    run_dir: str, id: int | None, given: str | None, keep: str | None, spec: str | None
) -> int:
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
    home = None
    if isinstance(program := problem.function, Program):
        home = _new_folder(keep, folder / KEPT, "values" if given else str(row))
        problem.function = lambda design, parameter=None: {
            name: found.value for name, found in program.run(design, parameter, home)[0].items()
        }
    elif keep:
        raise ValueError("--keep is for a program's folder, and this problem's function has none")
    report = worker.evaluate(problem, 0, X[None])
    blocks = _account(record, report, None if given else row)
    blocks += [f"Its files are in {home}"] if home else []
    if given or record.schema.noisy:
        blocks.append(
            "It is not recorded, as the model has changed."
            if edits
            else _record(folder, problem, report)
        )
    print(as_text(blocks))
    return FAILED if report.failures else 0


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

    def named(found: Array, outputs: dict[str, Any]) -> dict[str, Any]:
        pairs = zip(schema.outputs, found.tolist(), strict=True)
        return {n: it for n, it in pairs if n not in schema.margins or not outputs} | outputs

    now = named(report.values[0], (report.outputs or [{}])[0])
    table = Table(["output", "now"], [[name, number(value)] for name, value in now.items()])
    if row is not None:
        before = named(record.history.values[row], record.history.outputs_at(row))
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
