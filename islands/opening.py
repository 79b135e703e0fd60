"""Opening a run, new or stored: what `optimize` and `Optimizer` both do before they search."""

import os
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.formatting import counted, shell_word
from islands.basics.wording import listing, warn
from islands.engine.messages import Batch
from islands.engine.on_queue.queue import Queue
from islands.engine.options import CLUSTER_VARIABLE, Options
from islands.engine.recorder import Recorder
from islands.external.program import Program
from islands.external.study import read_study
from islands.external.study_copy import save_copy
from islands.problem.definition import Described, Problem
from islands.problem.dependencies import CODE, changes, dependencies_of
from islands.problem.fidelity import LAST
from islands.problem.region import ObjectiveTransform
from islands.problem.space import Space
from islands.problem.variables import Constant
from islands.record import journal
from islands.record.facts import ASKING, QUEUED, Record, Session, Steer
from islands.record.history import CANCELLED, DESIGN, GIVEN, INITIAL, WITHDRAWN
from islands.search.plan import Plan, description_of, for_levels, islands_of, plan_islands
from islands.search.start import shared_start, start_size
from islands.search.survey import survey
from islands.tables import reworking, telling
from islands.tables.initial import Known, listed_results, read_initial
from islands.tables.intake import Intake

_STORED = "workers address resources shares timeout retries time_limit seed patience keep"
MENDED = (
    "The model changed after evaluations that had all failed. The search still avoids those "
    "designs and their surroundings, which a new run would not."
)
IN_RAYS_COPY = (
    "The run is stored in {}, inside Ray's copy of this job's folder, which Ray may delete once "
    "the job ends. To keep it, give an absolute run_dir (--run-dir) on a lasting disk."
)


def problem_of(given: Any) -> Problem:
    if isinstance(given, Problem):
        return given
    from islands.problem.adapters import as_problem

    return as_problem(given)


def queue_of(problem: Problem, options: Options) -> Queue | None:
    """That of the problem's study, if it has one and the options can go with it."""
    queue = problem.function.queue if isinstance(problem.function, Program) else None
    if queue is None:
        if options.once:
            raise ValueError("--once is for a study with a [queue], whose jobs go on without it")
        return None
    if options.run_dir is None:
        raise ValueError("a study with a [queue] needs a run_dir, on a disk that the nodes share")
    if "\n" in os.path.abspath(options.run_dir):  # a queue reads a script's options by the line
        raise ValueError("the run_dir of a study with a [queue] cannot have a line break")
    for name in ("address", "resources"):
        if getattr(options, name) is not None:
            raise ValueError(f"{name} is for Ray: with a [queue], say it in queue.options")
    return queue


def require_queue(record: Record, queue: Queue | None) -> None:
    """Jobs that are out can only be followed in the system that has them."""
    if record.jobs:
        had = [it.options["queue"]["system"] for it in record.sessions if it.backend == QUEUED]
        if queue is None or had[-1:] not in ([], [queue.system]):
            raise ValueError(f"the study no longer has the run's [queue]. {_end_jobs(record)}")


def _end_jobs(record: Record) -> str:
    command = f"islands stop {shell_word(str(record.run_dir))} --cancel"
    return f"First end the run's {counted(len(record.jobs), 'job')}:\n  {command}"


def copy_study(options: Options, recorder: Recorder) -> None:
    """Keep the study that the command line has read in the run's folder."""
    if recorder.journal and "run" in (source := options.source or {}):
        try:
            large = save_copy(read_study(source["problem"]), recorder.journal.run_dir)
        except (OSError, ValueError) as error:
            return recorder.note(f"The study could not be copied to the run's folder: {error}")
        if large:
            recorder.note(f"Too large for the run's copy of its study: {listing(large)}.")


def plan_of(problem: Problem, options: Options, workers: int, done: int = 0) -> Plan:
    schema, worst = problem.schema, options.limits_by_name(problem.schema)
    description = description_of(problem, options.budget, workers, worst, done)
    islands, either = plan_islands(options.algorithms, description), None
    if schema.fidelity:
        islands, either = for_levels(options.algorithms, description, schema.fidelity)
    return Plan(
        islands,
        options.migration,
        options.resolution(schema),
        options.shares == "adaptive",
        ObjectiveTransform.of(schema, worst),
        options.budget,
        problem.yields,
        either,
    )


def known_of(problem: Problem, options: Options) -> Known | None:
    listed = listed_results(problem)
    if options.initial is None:
        if options.assume or options.reevaluate:
            raise ValueError("assume and reevaluate apply to `initial`, and there is none")
        return listed
    known = read_initial(options.initial, problem, options.assume, options.reevaluate)
    return replace(known, listed=listed)


def open_journal(problem: Problem, options: Options, **opening: Any) -> journal.Journal:
    """Refuses a stored run of another problem, and says how to build on it."""
    assert options.run_dir is not None
    folder, trusts = Path(options.run_dir).expanduser(), options.accept_changes
    if "/runtime_resources/working_dir_files/" in folder.resolve().as_posix():
        warn(IN_RAYS_COPY.format(folder.resolve()))
    try:
        return journal.Journal(
            folder, problem.schema, options.resume, trust_objects=trusts, **opening
        )
    except journal.OtherProblem as refusal:
        space = journal.read(folder).schema.space
        new = [name for name in problem.schema.space.names if name not in space.names]
        if changed := _changed_constants(space, problem):
            intro = f"Its results are for another {listing(changed)}. To evaluate its best designs"
            way = _fresh_run(options, folder, new, afresh=True)
            raise ValueError(f"{refusal}\n{intro} again in a new run:\n  {way}") from None
        way = _fresh_run(options, folder, new, afresh=False)
        raise ValueError(f"{refusal}\nTo carry its results over to a new run:\n  {way}") from None


def _changed_constants(earlier: Space, problem: Problem) -> list[str]:
    """Those that the results may depend on."""
    function = problem.function
    return [
        name
        for name, now in problem.schema.space.variables.items()
        if isinstance(now, Constant) and isinstance(old := earlier.variables.get(name), Constant)
        if old != now and (not isinstance(function, Described) or function.receives(name))
    ]


def check_dependencies(problem: Problem, record: Record, options: Options) -> list[str]:
    """Notes on how the function has changed since the run's last results.

    Raises:
        ValueError: A program's inputs have changed, and the user has not accepted that.
    """
    found = changes(record.dependencies, dependencies_of(problem))
    if not found:
        return []
    # A job works expressions out by the study as it was, and no later session would rework them.
    has_stale_jobs = any(label.startswith(("inputs.", "outputs.")) for label in found)
    if record.jobs and (has_stale_jobs or not options.accept_changes):
        what = "\n".join(f"  {text.splitlines()[0]}" for text in found.values())
        raise ValueError(
            f"the model has changed while jobs are in the queue:\n{what}\nUndo the edit until they "
            f"have ended, or go on with the new model. {_end_jobs(record)}"
        )
    if len(record.history) == len(record.history.failures):
        return [MENDED] if record.failures else []
    what = "\n".join(f"  {line}" for text in found.values() for line in text.split("\n"))
    note = f"The model changed after the first {len(record.history):,} results:\n{what}"
    if options.accept_changes:
        return [note]
    folder = Path(str(record.run_dir))
    afresh = (
        f"If not, evaluate its best designs again in a new run:\n  {_fresh_run(options, folder)}"
    )
    # An edit to Python code is as often a mended crash or a new print, so it stops nothing.
    if all(label.startswith(CODE) for label in found):
        warn(f"{note}\nThe run goes on, which is right if the old results still hold. {afresh}")
        return [note]
    go_on = "accept_changes=True"
    if options.source:
        go_on = (
            f"islands resume {shell_word(str(folder))} --accept-changes --budget {options.budget}"
        )
        if (problem_file := options.source["problem"]) != _stored_problem(record):
            go_on += f" --problem {shell_word(problem_file)}"
    raise ValueError(
        f"the model has changed since the run in {folder}, and one front must not mix two:\n"
        f"{what}\nIf the old results still hold, go on with:\n  {go_on}\n{afresh}"
    )


def _stored_problem(record: Record) -> str | None:
    return (record.sessions[-1].source or {}).get("problem")


def _fresh_run(
    options: Options, old: Path, assumed: Sequence[str] = (), afresh: bool = True
) -> str:
    """How to begin a run from the old one's designs, and unless `afresh` from its results."""
    new = next(name for n in count(2) if not os.path.exists(name := f"{old}-{n}"))
    if not options.source:
        ways = [f"initial={str(old)!r}", f"run_dir={new!r}"]
        if assumed:
            ways.append(f"assume={{{', '.join(f'{name!r}: OLD_VALUE' for name in assumed)}}}")
        return ", ".join(ways + ["reevaluate=True"] * afresh)
    source = options.source
    words = ["islands", source.get("command", "run"), source["problem"]]
    for name, value in source["options"].items():
        words += ["--set", f"{name}={value!r}"]
    if source.get("command") != ASKING:
        words += ["--budget", str(options.budget)]
        words += ["--backend", "inline"] * (options.backend == "inline")
    flags = [" ".join(map(_word, words)), f"--initial {shell_word(str(old))}"]
    flags += [f"--assume {shell_word(name)}=OLD_VALUE" for name in assumed]
    flags += ["--reevaluate"] * afresh
    return " ".join([*flags, f"--run-dir {shell_word(new)}"])


def _word(word: str) -> str:
    return word if word in ("--set", "--budget", "--backend") else shell_word(word)


def session_of(problem: Problem, options: Options, plan: Plan, workers: int) -> Session:
    settings = {name: getattr(options, name) for name in _STORED.split()}
    settings["limits"] = options.limits_by_name(problem.schema)
    # A scheduler's cluster ends with its job, and the next job names its own.
    if options.address == os.environ.get(CLUSTER_VARIABLE):
        settings["address"] = None
    settings["migration"] = asdict(options.migration)
    chosen = [island.stored() for island in islands_of(options.algorithms)]
    settings["algorithms"] = None if options.algorithms is None else chosen
    return Session(
        time.time(),
        options.budget,
        workers,
        options.backend,
        plan.labels,
        None if plan.epsilon is None else plan.epsilon.tolist(),
        settings,
        options.source,
        dependencies_of(problem),
    )


def with_queue(session: Session, queue: Queue, record: Record) -> Session:
    """Cron begins thousands of sessions, so one repeats no dependencies that the run has."""
    changed = {} if session.dependencies == record.dependencies else session.dependencies
    options = session.options | {"queue": asdict(queue)}
    return replace(session, backend=QUEUED, options=options, dependencies=changed)


def find_allowed(plan: Plan, record: Record, known: Known | None, rng: np.random.Generator) -> None:
    """Find designs that meet the rules, or raise before anything is evaluated."""
    if plan.domain and plan.domain.rules:
        designs = np.concatenate([record.history.designs, *([known.entry.X] if known else [])])
        unit = record.schema.space.to_unit(designs).clip(0, 1)
        survey(plan.domain, rng, np.unique(unit, axis=0))  # sorted, so that no order counts


def rework_results(problem: Problem, recorder: Recorder) -> None:
    """Before a session is written: bring stored expression outputs up to its inputs."""
    if changes(recorder.record.dependencies, dependencies_of(problem)):
        entries = list(reworking.corrections(problem, recorder.history))
        for entry in entries:
            recorder.write(entry)
        if entries:
            recorder.note(reworking.account(len(entries)))


def owed(recorder: Recorder) -> list[Batch]:
    """Claim the designs that were interrupted, or added by steering, and have had no turn since."""
    record, history, duplicate_filter = recorder.record, recorder.history, recorder.duplicate_filter
    entries = map(history.entry_at, history.rows_with(CANCELLED).tolist())
    debts = [
        ((it.row or 0) + 1, it.X, it.operator, it.island, it.levels.get(0, LAST)) for it in entries
    ]
    debts += [(since, np.array([design]), INITIAL, "", LAST) for since, design in record.added]
    if not debts:
        return []
    keys = duplicate_filter.keys(history.designs)
    latest = {key: row for row, key in enumerate(keys)}
    for job in record.jobs.values():
        latest[duplicate_filter.keys(np.array([job.design]))[0]] = len(history)
    batches: dict[int, Batch] = {}
    for since, X, operator, island, level in debts:
        (key,) = duplicate_filter.keys(X)
        if latest.get(key, -1) < since and duplicate_filter.check.allows(X)[0]:
            batches.setdefault(key, Batch(X, [key], operator, label=island, level=level))
    duplicate_filter.claim(list(batches))
    return list(batches.values())


def without_withdrawn(recorder: Recorder, known: Known | None) -> Known | None:
    """`initial` is read again at every resuming, which must not bring back what was taken back."""
    keys, history = recorder.duplicate_filter.keys, recorder.history
    if known and len(rows := history.rows_with(WITHDRAWN)):
        known.listed = without_withdrawn(recorder, known.listed)
        gone = set(keys(history.designs[rows]))
        known.keep([place for place, key in enumerate(keys(known.entry.X)) if key not in gone])
    return known if known is None or known.rows else known.listed


def take_in(recorder: Recorder, known: Known | None, seen: set[int] | None = None) -> list[Batch]:
    """Record the known results, say so, and return the designs that have none.

    What the run already has is passed over, so `initial` can stay when resuming.
    """
    if known is None:
        return []
    beside = take_in(recorder, known.listed)
    record, duplicate_filter, first = (
        recorder.record,
        recorder.duplicate_filter,
        len(recorder.history),
    )
    settled = np.flatnonzero(~known.is_waiting).tolist()
    receipt = Intake(record, counted=seen).take(known.entry.part(settled))
    telling.write(record, recorder.journal, receipt.facts)
    recorder.take_over(first)
    X = known.entry.X[known.is_waiting]
    waiting = {
        key: x
        for key, x in zip(duplicate_filter.keys(X), X, strict=True)
        if duplicate_filter.row_of(key) is None
    }
    duplicate_filter.claim(list(waiting))
    if (new := len(receipt.taken) + len(waiting)) or len(record.sessions) == 1:
        recorder.note(known.account(new))
    for text in receipt.warnings(lambda place: known.name(settled[place])):
        warn(text)
    X = np.reshape(list(waiting.values()), (-1, X.shape[1]))
    return [*beside, Batch(X, list(waiting), INITIAL)]


def add_designs(problem: Problem, recorder: Recorder, table: Path) -> tuple[Batch, str]:
    """Take in a table as `initial` would, and record the designs that now wait for their turn."""
    known = read_initial(table, problem)
    known.table.source, before = table.name, len(recorder.history)
    (batch,) = take_in(recorder, known)
    recorder.write(Steer(added=batch.X.tolist()))
    account = known.account(batch.size + len(recorder.history) - before)
    if batch.size > recorder.budget.available:
        account += f"\nThe budget has room for {max(recorder.budget.available, 0):,} of them."
    return batch, account


def start_of(
    plan: Plan, recorder: Recorder, at_once: int, most: float, rng: np.random.Generator
) -> Batch:
    """What is left of the space-filling design, up to `most` points."""
    record, history = recorder.record, recorder.history
    is_given = history.operator == GIVEN
    is_given[[*history.failures, *history.outside]] = False
    given = np.unique(history.schema.space.to_unit(history.designs[is_given]), axis=0)
    paid = record.evaluations + record.pending + len(record.jobs)
    size = start_size(plan, round(recorder.budget.total / history.prices[0]), at_once, paid, given)
    most = most if history.last == 0 else size  # as the budget may pay for many at a cheap level
    points = shared_start(plan, record.schema.space, int(np.clip(most, 0, size)), rng)
    admitted = recorder.duplicate_filter.admit(points)
    return Batch(admitted.X, admitted.keys, DESIGN)
