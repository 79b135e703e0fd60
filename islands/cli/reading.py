"""`islands show`, `islands export` and `islands report`."""

import io
import sys
from pathlib import Path
from typing import Any

from islands.analysis import export as exporting
from islands.basics.formatting import as_text, counted, printable
from islands.cli import values
from islands.cli.pending import under_way
from islands.problem.region import ceilings
from islands.record import journal
from islands.results.result import Result, columns_of, load, record_of
from islands.tables.batches import write_table
from islands.tables.telling import checked_id
from islands.views import summary
from localsearch.parts.points import Array


def show(run_dir: str, id: int | None, pending: bool, **choice: Any) -> None:
    if pending:
        if id is not None or any(map(_is_given, choice.values())):
            raise ValueError("--pending lists what is under way, so it goes with no other choice")
        print(as_text(under_way(journal.read(Path(run_dir).expanduser()))))
        return
    if id is None:
        print(_chosen(run_dir, **choice))
        return
    if any(map(_is_given, choice.values())):
        raise ValueError("--id names one design, so it goes with no other choice")
    record = record_of(load(run_dir))
    print(as_text(summary.of_one(record, checked_id(record, id))))


def _is_given(flag: Any) -> bool:
    return flag is not None and flag is not False


def _chosen(
    run_dir: str, select: int | None, knee: bool, limits: str | None, weights: str | None
) -> Result:
    """The front, within these limits in place of the run's own, or a choice from it."""
    if knee + (select is not None) + (weights is not None) > 1:
        raise ValueError("give only one of --knee, --select and --weights")
    record = journal.read(Path(run_dir).expanduser())
    worst = None
    if limits is not None:
        worst = values.read_flags({"limits": limits})["limits"]
        record.history.ceilings = ceilings(None, record.schema)
    result = Result(record)
    if worst and len(result):
        result.best(limits=worst)  # which says what the front has, if nothing meets them
        result = result.within(worst)
    if weights is not None:
        return result.best(values.read_flag("weights", weights, values.amounts))
    if select is not None:
        return result.select(select)
    return result.knee() if knee else result


def export(
    run_dir: str,
    output: str | None,
    history: bool,
    archive: bool,
    least_violating: bool,
    **choice: Any,
) -> None:
    is_chosen = any(_is_given(choice[name]) for name in ("select", "knee", "weights"))
    if history + archive + is_chosen + least_violating > 1:
        raise ValueError(
            "give only one of --history, --archive, --least-violating, --select, --knee "
            "and --weights"
        )
    if choice["limits"] and (history or least_violating):
        raise ValueError("--limits chooses from the front, so it goes with neither of those")
    chosen = result = _chosen(run_dir, **choice)
    if archive:
        chosen = result.archive
    elif least_violating:
        chosen = result.least_violating
    if not (len(result) or history or least_violating):
        print("No design is feasible: try --least-violating or --history.", file=sys.stderr)
    table = columns_of(chosen, history)
    if output in (None, "-"):
        print_table(table)
        return
    assert output is not None
    write_table(table, exporting.output_path(output))
    print(f"Wrote {counted(len(next(iter(table.values()))), 'row')} to {printable(output)}")


def print_table(table: dict[str, Array]) -> None:
    if sys.stdout.isatty():  # a terminal would obey control codes in the users' text
        text = io.StringIO(newline=None)
        exporting.write_csv(table, text)
        print(*map(printable, text.getvalue()[:-1].split("\n")), sep="\n")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
        exporting.write_csv(table, sys.stdout)


def report(run_dirs: list[str], output: str | None, baseline: int | None, watch: bool) -> None:
    from islands.cli import watching
    from islands.views.report import write_report

    folders = [Path(run_dir).expanduser() for run_dir in run_dirs]
    home = folders[0].parent if folders[0].name == journal.JOURNAL else folders[0]
    path = Path(output or home / "report.html").expanduser()
    if watch:
        watching.watch(folders, path, baseline)
    else:
        first, *others = map(journal.read, folders)
        write_report(first, path, baseline, others)
    print(f"Wrote the report to {printable(str(path))}")
