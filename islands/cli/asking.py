"""`islands ask` and `islands tell`."""

import inspect
import os
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from islands.analysis.export import output_path
from islands.basics.formatting import as_text, counted, shell_word
from islands.basics.wording import listing, warn
from islands.cli import values
from islands.cli.reading import print_table
from islands.cli.running import load, load_again, problem_options, say
from islands.engine.scheduler import LEFT_OUT
from islands.optimizer import SINCE, Optimizer
from islands.problem.definition import Problem
from islands.problem.rules import Rules
from islands.record import header, journal
from islands.record.facts import ASKING, Record
from islands.record.history import INCOMPLETE, PENDING
from islands.results.result import record_of
from islands.tables import telling
from islands.tables.batches import Delivery, batch_table, read_batch, write_table
from localsearch.parts.points import Array

_TAKEN = list(inspect.signature(Optimizer).parameters)  # of the flags and of a study's [run]
_REPEATS = (
    "\nA repeat needs a row of its own, with an empty cell under id. "
    "Repeats that disagree need `noisy = true`."
)
_ADVICE = {  # by a part of the fault that calls for it
    " already ": " To correct an earlier result, add --replace." + _REPEATS,
    " for the same id": _REPEATS,
    " not a whole number": "\nWrite the nearest one, and keep the exact value in a new column.",
    " needs a number ": "\nDelete any row that is no design, such as one of totals.",
}


class _Named(Optimizer):
    """Its run knows the problem's file."""

    def __init__(self, problem: Problem, source: dict[str, Any], **settings: Any) -> None:
        self._source = source | {"command": ASKING}
        super().__init__(problem, **settings)


def ask(
    problem: str,
    count: int | None,
    output: str | None,
    pending: bool,
    fix: list[str] | None,
    same: list[str] | None,
    settings: list[str] | None,
    **flags: Any,
) -> None:
    given = values.read_flags(flags)
    if pending and (count is not None or fix or same):
        raise ValueError("--pending hands out nothing new, so it takes no count, --fix or --same")
    fixed = values.design(",".join(fix or ()), "fix")
    target = None if output in (None, "-") else output_path(str(output))
    if (Path(problem) / journal.JOURNAL).is_file():
        if pending:
            return _write_pending(problem, target)
        sessions = journal.read(problem).sessions
        found, source, stated = load_again(sessions[-1], problem, None, settings)
        stated["run_dir"] = problem
    else:
        found, source, stated = load(problem, problem_options(settings))
    chosen = stated | given
    if chosen.get("run_dir") is None:
        raise ValueError("give --run-dir, the folder in which the run is kept between calls")
    if pending:
        return _write_pending(chosen["run_dir"], target)
    if target and target.is_file():
        _refuse_overwriting(target, found.rules, chosen["run_dir"])
    optimizer = _Named(found, source, **{name: chosen[name] for name in _TAKEN if name in chosen})
    wanted = 1 if count is None else count
    trials = optimizer.ask(wanted, fixed=fixed, same=values.split(",".join(same or ())))
    record = record_of(optimizer.result)
    for note in record.notes if len(record.history) and "initial" in given else ():
        say(as_text([note]).replace("\n", " "))
    if len(trials) < wanted:
        say(_why_fewer(record, len(trials), bool(fix or same)))
    if trials:
        _write_batch(record, np.array([trial.id for trial in trials]), chosen["run_dir"], target)


def _write_pending(run_dir: str, target: Path | None) -> None:
    """This only reads, so it does not wait for a writer."""
    record = journal.read(Path(run_dir).expanduser())
    if record.jobs or record.stop_reason == "running":
        say(f"For what the run itself evaluates, see: islands show {shell_word(run_dir)} --pending")
    if not len(rows := record.history.rows_with(PENDING, INCOMPLETE)):
        return say("No design is out.")
    if target and target.is_file():
        _refuse_overwriting(target, _rules_of(record, run_dir), run_dir)
    _write_batch(record, rows, run_dir, target)


def _write_batch(record: Record, rows: Array, run_dir: str, target: Path | None) -> None:
    table = batch_table(record.history, rows)
    if target is None:
        return print_table(table)
    write_table(table, target)
    words = " ".join(shell_word(os.fspath(word)) for word in (run_dir, target))
    intro = f"Wrote {counted(len(rows), 'design')} to {target}. Fill in the results, then:"
    print(as_text([f"{intro}\n  islands tell {words}"]))


def _refuse_overwriting(target: Path, rules: Rules, run_dir: str) -> None:
    """A batch's file may hold the only copy of some results."""
    if not target.stat().st_size:
        return
    try:
        record = journal.read(Path(run_dir).expanduser())
        delivery = read_batch(target, record, rules, replace=False)
    except (ValueError, OSError):
        delivery = None
    if delivery is None or delivery.taken or delivery.infinite:
        raise ValueError(
            f"{target} holds something that the run does not: tell it, or name another file"
        )


def _why_fewer(record: Record, count: int, shares_values: bool) -> str:
    intro = f"Only {counted(count, 'design')} could be handed out" if count else "No design is left"
    if record.cost + record.cost_of_pending + record.cost_of_jobs + 1 <= (record.budget or np.inf):
        if any(LEFT_OUT in note for note in record.notes):
            return f"{intro}. An island was left out, and `islands show` says why."
        if record.pending and SINCE in record.sessions[-1].options:
            return f"{intro} for now: the search waits for the results of those that are out."
        which = " with these values" * shares_values
        return f"{intro}: every other one{which} has been evaluated or is out."
    out = f", {record.pending:,} of it by designs that are out" if record.pending else ""
    return f"{intro}: the budget of {record.budget:,} is taken{out}. Raise it with --budget."


def tell(run_dir: str, file: str, replace: bool) -> None:
    folder = Path(run_dir).expanduser()
    record = journal.read(folder)
    schema, rules = record.schema, _rules_of(record, run_dir)
    with closing(journal.Journal(folder, schema, True, wait=telling.WAIT_SECONDS)) as writer:
        try:
            delivery = read_batch(Path(file).expanduser(), writer.record, rules, replace)
        except ValueError as error:
            advice = "".join(text for sign, text in _ADVICE.items() if sign in str(error))
            raise ValueError(f"{error}\nNothing was taken from the file.{advice}") from None
        telling.write(writer.record, writer, delivery.facts)
    writer.check()
    print(as_text(["\n".join(_account(delivery, writer.record))]))
    for text in delivery.warnings:
        warn(text)


def _rules_of(record: Record, run_dir: str) -> Rules:
    """The journal has those that are expressions. A function is only in the problem's file."""
    space, texts = record.schema.space, []
    for text in record.schema.rules:
        with suppress(ValueError):
            texts += Rules(text, space).texts
    if functions := [text for text in record.schema.rules if text not in texts]:
        with suppress(ValueError, OSError):
            problem = load_again(record.sessions[-1], run_dir, None)[0]
            if not header.differences(header.encode(record.schema), problem.schema, True):
                return problem.rules
        say(
            f"The problem's file is not at hand, so no row is checked against {listing(functions)}."
        )
    return Rules(texts, space)


def _account(delivery: Delivery, record: Record) -> list[str]:
    counts = {"failed": delivery.failed, "that had not been asked for": delivery.unasked}
    parts = [f"Took {counted(len(delivery.taken), 'result')}"]
    lines = [
        ", ".join(parts + [f"{count:,} {what}" for what, count in counts.items() if count]) + "."
    ]
    rows = {
        "Told before": delivery.repeated,
        "Without results": delivery.empty,
        "To be completed, as a result is missing": delivery.incomplete,
        "Not taken, as a result is infinite": delivery.infinite,
        "Recorded with the file's values, which differ from those asked for": delivery.altered,
    }
    lines += [f"{what}: {delivery.row_word} {listing(it)}." for what, it in rows.items() if it]
    if delivery.kept and delivery.taken:
        lines.append(f"Kept as further outputs: {listing(delivery.kept)}.")
    return [
        *lines,
        f"The run has {counted(record.evaluations, 'evaluation')}, and {record.pending:,} out.",
    ]
