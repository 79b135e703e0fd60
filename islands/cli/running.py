"""`islands run` and `islands resume`."""

import math
import os
import re
import sys
import time
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from islands import catalogue
from islands.analysis.export import output_path
from islands.basics.formatting import printable
from islands.basics.wording import listing
from islands.cli import values
from islands.cli.errors import FAILED
from islands.engine.options import CLUSTER_VARIABLE, Options
from islands.external.program import Program
from islands.external.study import read_study
from islands.external.study_copy import find_copy
from islands.problem.definition import Problem
from islands.record import journal
from islands.record.facts import ASKING, QUEUED, Session
from islands.results.result import Result, columns_of
from islands.run import run
from islands.search.settings import Island, Migration
from islands.tables.batches import write_table

BUDGET = 2_000
RUNS = Path("islands-runs")
RUN_DIR_VARIABLE = "ISLANDS_RUN_DIR"  # by which a job that is started again finds its run
EXIT_CODES = {"interrupted": 130, "terminated": 143} | dict.fromkeys(
    ("failures", "journal", "islands_lost", "jobs_lost"), FAILED
)


def start(problem: str, settings: list[str] | None, output: str | None, **flags: Any) -> int:
    given = values.read_flags(flags)
    found, source, stated = load(problem, problem_options(settings))
    defaults = {"budget": BUDGET, "run_dir": os.environ.get(RUN_DIR_VARIABLE) or None}
    options = _options(found, defaults | stated, given, source)
    if options.run_dir is not None:
        return _optimize(found, options, output)
    options.run_dir = folder = _new_folder(found.name)
    try:
        return _optimize(found, options, output)
    finally:
        for empty in (folder, RUNS):  # left by a run that was refused
            with suppress(OSError):
                empty.rmdir()


def carry_on(
    run_dir: str, problem: str | None, settings: list[str] | None, output: str | None, **flags: Any
) -> int:
    given = values.read_flags(flags)
    folder, session, spent = _last_session(run_dir)
    if given.get("budget", spent) < spent:
        raise ValueError(f"--budget is the total, and the run has already spent {spent:,}")
    if session.backend == ASKING:
        raise ValueError(f"the results of {folder} are told: go on with `islands ask`")
    found, source, stated = load_again(session, folder, problem, settings)
    defaults = _settings_of(session, given) | {"run_dir": folder, "resume": True}
    _apply_edits(defaults, session, source, stated, given)
    return _optimize(found, _options(found, defaults, given, source), output)


def load(spec: str, options: dict[str, Any]) -> tuple[Problem, dict[str, Any], dict[str, Any]]:
    """The problem, how to find it again, and the arguments in a study's [run] table."""
    source = {"problem": _absolute(spec), "options": options}
    found = catalogue.resolve(spec, **options)
    if not catalogue.is_study(spec):
        return found, source, {}
    study = read_study(spec)
    return found, source | {"run": study.run_table}, study.options


def load_again(
    session: Session, folder: str | None, problem: str | None, settings: list[str] | None = None
) -> tuple[Problem, dict[str, Any], dict[str, Any]]:
    """`load` for a stored run, unless `problem` names another file."""
    earlier = session.source or {}
    if problem is None and not earlier:
        raise ValueError(
            f"{folder} was last run from Python: name its problem with --problem file.py:name"
        )
    spec = problem or earlier["problem"]
    is_gone = problem is None and catalogue.is_study(spec) and not os.access(spec, os.R_OK)
    if is_gone and (kept := find_copy(Path(folder or "").expanduser())):
        say(f"{spec} is not at hand, so the run's own copy is used: {kept}")
        spec = str(kept)
    try:
        return load(spec, earlier.get("options", {}) | problem_options(settings))
    except FileNotFoundError as error:
        if problem or os.path.exists(catalogue.file_of(spec)):
            raise
        raise FileNotFoundError(
            f"{catalogue.file_of(spec)} is gone: say where the problem is now, with --problem"
        ) from error


def _apply_edits(
    settings: dict[str, Any],
    session: Session,
    source: dict[str, Any],
    stated: dict[str, Any],
    given: dict[str, Any],
) -> None:
    """Let what has been edited in a study's [run] table since the last session take effect."""
    old, new = (session.source or {}).get("run"), source.get("run", {})
    names = [name for name in (old or {}) | new if name not in given and name != "resume"]
    if old is None:  # the session did not record its table, so an edit looks like a flag
        if differing := [n for n in names if n != "run_dir" and settings.get(n) != stated[n]]:
            say(f"[run] has no effect on {listing(differing)} here: use flags to change them.")
        return
    for name in (name for name in names if old.get(name) != new.get(name)):
        if name == "run_dir":
            say("The edit to run.run_dir has no effect: a run stays in its folder.")
        elif name in new:
            say(f"Taking the edit to run.{name}, which is now {new[name]!r}.")
            settings[name] = stated[name]
        elif name == "budget":
            say(f"run.budget is gone, so the budget stays {settings[name]:,}.")
        else:
            say(f"run.{name} is gone, so it returns to its default.")
            settings.pop(name, None)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def problem_options(settings: list[str] | None) -> dict[str, Any]:
    def read(entries: list[str]) -> dict[str, Any]:
        return values.pairs(part for entry in entries for part in values.split(entry))

    return values.read_flag("set", settings or [], read)


def stamped(name: str) -> str:
    """A file name from the user's text and the time."""
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:40].strip("-")
    return f"{plain or 'run'}-{time.strftime('%Y%m%d-%H%M%S')}"


def _new_folder(name: str) -> Path:
    stem = stamped(name)
    RUNS.mkdir(exist_ok=True)
    for attempt in count(1):
        folder = RUNS / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _last_session(run_dir: str) -> tuple[str | None, Session, int]:
    record = journal.read(Path(run_dir).expanduser())
    if record.stop_reason == "running":
        raise ValueError(f"the run in {run_dir} is still going: see it with `islands show`")
    if not record.sessions:
        raise ValueError(f"the run in {run_dir} never began: use `islands run --resume`")
    # An `ask` between two of cron's calls must not strand the queue.
    driven = [it for it in record.sessions if it.backend != ASKING]
    session = driven[-1] if driven and driven[-1].backend == QUEUED else record.sessions[-1]
    spent = math.ceil(record.spent + record.cost_of_jobs)
    return record.run_dir, session, spent


def _settings_of(session: Session, given: dict[str, Any]) -> dict[str, Any]:
    settings = dict(session.options)
    settings |= {"budget": session.budget, "backend": session.backend, "epsilon": session.epsilon}
    if session.backend == QUEUED:  # the study says whether it still has a queue
        del settings["backend"], settings["queue"]
    if os.environ.get(CLUSTER_VARIABLE):  # this job's cluster, and not the last one's
        settings["address"] = None
    settings["migration"] = Migration(**settings["migration"])
    if (chosen := settings["algorithms"]) and "algorithms" not in given:
        settings["algorithms"] = [Island.restored(each) for each in chosen]
    source = session.source or {}
    settings["callback"] = source.get("callback")
    # Given designs may still wait for their turn. A file that is gone is no reason to stop.
    if os.path.exists(source.get("initial", "")):
        settings |= {
            name: source[name] for name in ("initial", "assume", "reevaluate") if name in source
        }
    return settings


def _options(
    problem: Problem, defaults: dict[str, Any], given: dict[str, Any], source: dict[str, Any]
) -> Options:
    if isinstance(problem.function, Program) and problem.function.queue:
        defaults.pop("backend", None)
        if given.pop("backend", None):
            say("--backend has no effect: the study's [queue] runs each evaluation as a job.")
    if given.get("backend") == "inline":
        for name in ("timeout", "address", "resources"):
            if defaults.pop(name, None) is not None and name not in given:
                print(f"The inline backend goes without the {name} setting.", file=sys.stderr)
    changes = {name: given.pop(name) for name in ("period", "migrants") if name in given}
    chosen = defaults | given
    chosen["migration"] = replace(chosen.get("migration", Migration()), **changes)
    if chosen.get("resume") and chosen.get("run_dir") is None:
        raise ValueError("--resume needs the --run-dir of the run to carry on")
    if isinstance(chosen.get("initial"), str):
        source["initial"] = str(Path(chosen["initial"]).expanduser().absolute())
        source |= {name: chosen[name] for name in ("assume", "reevaluate") if name in chosen}
    elif chosen.get("initial") is None and "initial" in given:
        chosen |= {"assume": None, "reevaluate": False}
    if chosen.get("callback") is not None:
        source["callback"] = _absolute(chosen["callback"])
        chosen["callback"] = _function(chosen["callback"])
    return Options(**chosen, source=source)


def _function(spec: str) -> Any:
    file, _, name = spec.rpartition(":")
    if not catalogue.is_python(file):
        raise ValueError(f"--callback: expected file.py:name, not {spec!r}")
    return catalogue.from_file(file, name)


def _absolute(spec: str) -> str:
    file = catalogue.file_of(spec)
    return str(Path(file).expanduser().absolute()) + spec[len(file) :] if file else spec


def _optimize(problem: Problem, options: Options, output: str | None) -> int:
    target = None if output is None else output_path(output)
    try:
        result = run(problem, options)
    except Exception as error:
        if isinstance(so_far := getattr(error, "result", None), Result) and len(so_far):
            with suppress(OSError):
                _write_front(so_far, target)
        raise
    _write_front(result, target)
    return EXIT_CODES.get(result.stop_reason, 0)


def _write_front(result: Result, target: Path | None) -> None:
    assert result.run_dir
    target, apart = target or result.run_dir / "front.csv", result.run_dir / "least-violating.csv"
    write_table(columns_of(result, history=False), target)
    print(f"Wrote the front to {printable(str(target))}")
    if len(result.least_violating):
        result.least_violating.to_csv(apart)
        print(f"Wrote the least violating designs to {printable(str(apart))}")
    else:
        apart.unlink(missing_ok=True)  # an earlier session's, and no longer true
