"""Opening a run, new or stored: what `optimize` and `Optimizer` both do before they search."""

import os
import time
from collections.abc import Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.formatting import shell_word
from islands.basics.wording import listing, warn
from islands.engine.messages import Batch
from islands.engine.options import CLUSTER_VARIABLE, Options
from islands.engine.recorder import Recorder
from islands.problem.definition import Described, Problem
from islands.problem.dependencies import CODE, changes, dependencies_of
from islands.problem.region import ObjectiveTransform
from islands.problem.space import Space
from islands.problem.variables import Constant
from islands.record import journal
from islands.record.facts import ASKING, Record, Session
from islands.record.history import GIVEN
from islands.search.plan import Plan, description_of, islands_of, plan_islands
from islands.search.start import shared_start, start_size
from islands.search.survey import survey
from islands.tables import reworking, telling
from islands.tables.initial import Known, read_initial
from islands.tables.intake import Intake

_STORED = "workers address resources shares timeout retries time_limit seed patience keep"
MENDED = (
    "The model changed after evaluations that had all failed. The search still avoids those "
    "designs and their surroundings, which a new run would not."
)


def problem_of(given: Any) -> Problem:
    if isinstance(given, Problem):
        return given
    from islands.problem.adapters import as_problem

    return as_problem(given)


def plan_of(problem: Problem, options: Options, workers: int, done: int = 0) -> Plan:
    schema, worst = problem.schema, options.limits_by_name(problem.schema)
    description = description_of(problem, options.budget, workers, worst, done)
    return Plan(
        plan_islands(options.algorithms, description),
        options.migration,
        options.resolution(schema),
        options.shares == "adaptive",
        ObjectiveTransform.of(schema, worst),
    )


def known_of(problem: Problem, options: Options) -> Known | None:
    if options.initial is None:
        if options.assume or options.reevaluate:
            raise ValueError("assume and reevaluate apply to `initial`, and there is none")
        return None
    return read_initial(options.initial, problem, options.assume, options.reevaluate)


def open_journal(problem: Problem, options: Options, **opening: Any) -> journal.Journal:
    """Refuses a stored run of another problem, and says how to build on it."""
    assert options.run_dir is not None
    folder, trusts = Path(options.run_dir).expanduser(), options.accept_changes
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


def take_in(recorder: Recorder, known: Known | None, seen: set[int] | None = None) -> list[Batch]:
    """Record the known results, say so, and return the designs that have none.

    What the run already has is passed over, so `initial` can stay when resuming.
    """
    if known is None:
        return []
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
    return [Batch(X, list(waiting), "initial")]


def start_of(
    plan: Plan, recorder: Recorder, at_once: int, most: int, rng: np.random.Generator
) -> Batch:
    """What is left of the space-filling design, up to `most` points."""
    record, history = recorder.record, recorder.history
    is_given = history.operator == GIVEN
    is_given[[*history.failures, *history.outside]] = False
    given = np.unique(history.schema.space.to_unit(history.designs[is_given]), axis=0)
    size = start_size(
        plan, recorder.budget.total, at_once, record.evaluations + record.pending, given
    )
    points = shared_start(plan, record.schema.space, min(size, max(most, 0)), rng)
    admitted = recorder.duplicate_filter.admit(points)
    return Batch(admitted.X, admitted.keys, "design")
