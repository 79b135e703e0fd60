"""`optimize`: from the user's arguments to a result."""

import copy
import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from islands import opening
from islands.analysis.noise import judged
from islands.analysis.remarks import remarks
from islands.basics.system.cpus import usable_cpus
from islands.engine.backend import Backend
from islands.engine.coordinator import Coordinator
from islands.engine.inline import InlineBackend
from islands.engine.interrupts import Interrupts
from islands.engine.keeper import Keeper
from islands.engine.on_queue.backend import QueueBackend
from islands.engine.on_queue.queue import WORKERS
from islands.engine.options import Options
from islands.engine.recorder import Recorder
from islands.engine.steering import Steering
from islands.problem.definition import Described
from islands.problem.files import before_run
from islands.record.facts import Note, Record, Stop
from islands.record.folders import SCRATCH
from islands.record.history import GIVEN
from islands.record.requests import drop_old_stops
from islands.record.unheard import SPOOL
from islands.results.progress import Progress
from islands.results.result import Result
from islands.results.watcher import Watcher
from islands.search.settings import Migration


class EvaluationError(RuntimeError):
    """Every evaluation failed. `result.history` has each one's cause."""

    result: Result


def optimize(
    problem: Any,
    budget: int,
    *,
    algorithms: Iterable[Any] | Any = None,
    workers: int | None = None,
    backend: str = "ray",
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    epsilon: float | Iterable[float] | Mapping[str, float] | None = None,
    migration: Migration = Migration(),  # noqa: B008 (it is frozen)
    shares: str = "adaptive",
    run_dir: str | os.PathLike[str] | None = None,
    resume: bool = False,
    timeout: float | str | None = None,
    retries: int = 0,
    time_limit: float | str | None = None,
    initial: Any = None,
    seed: int | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
    progress: bool = True,
    limits: Mapping[str, float] | Iterable[float | None] | None = None,
    patience: int | None = None,
    keep: str | Iterable[str] | None = None,
    accept_changes: bool = False,
    assume: Mapping[str, Any] | None = None,
    reevaluate: bool = False,
) -> Result:
    """Search for the Pareto front of `problem`, an `islands.Problem` or one of pymoo or pygmo.

    Ctrl-C, SIGTERM and `islands stop` stop the run, and what has finished is returned.

    Args:
        budget: Calls of the function, all islands, local searches and failures together.
        algorithms: One island each: names such as "moead+gsa", classes with `ask` and `tell`,
            algorithms of pymoo or pygmo, samplers of Optuna, or `Island` settings for any of
            those. "default" among them stands for the default islands.
        workers: Evaluations at once. By default, the CPUs of the machine or the cluster.
        backend: "ray", or "inline": this process, repeatable from `seed`, with simulated workers.
        address: A Ray cluster to join, by default that in RAY_ADDRESS. Without one, or with
            "local", a private Ray is started and shut down.
        resources: What one evaluation needs, such as `{"CPU": 4, "GPU": 1, "memory": 8e9}`.
        epsilon: The archive's resolution in each objective. By default it adapts to the front.
        migration: How often islands receive each other's points, and how many.
        shares: "adaptive" moves the budget to what gains most; "equal" splits it evenly.
        run_dir: The folder for the journal. A used one is refused unless `resume` is set.
        resume: Carry on the run in `run_dir`, if there is one. `budget` is then the total.
        timeout: Seconds after which an evaluation is killed, with the processes it started.
        retries: Further tries of a design that failed. Each counts towards the budget.
        time_limit: Seconds, or a time such as "2h", after which the run stops.
        initial: Known designs, with or without results: arrays, a table or an earlier run.
        callback: Sees a `Progress` as results arrive, and stops the run by returning True.
        progress: Show a live display, and a summary at the end, on standard error.
        limits: By objective, the worst value of any interest. The search keeps inside them.
        patience: Stop once this many evaluations, all together, have added next to nothing.
        keep: Which folders of a `Program` to keep in `run_dir`: "front", "failures" or "all".
        accept_changes: Resume although the model has changed, as its old results still hold.
        assume: The values that `initial`'s designs had for variables that it does not list.
        reevaluate: Take only `initial`'s designs, of a run those on its front, and no results.

    Raises:
        EvaluationError: Nothing but failures came back. The message has the first traceback.

    Example:
        >>> from islands import Problem
        >>> bowl = Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], objectives=2)
        >>> optimize(bowl, budget=100, backend="inline", progress=False).evaluations
        100
    """
    arguments = locals()
    before_run.get()()
    return run(arguments.pop("problem"), Options(**arguments))


def run(
    problem: Any, options: Options, simulator: Callable[..., Backend] = InlineBackend
) -> Result:
    """`optimize`, for callers within the project. `simulator` stands in for the inline backend."""
    problem, began = opening.problem_of(problem), time.monotonic()
    if problem.function is None:
        raise ValueError(
            "the problem has no function or program to run: give it one, or hand its designs out "
            "with islands.Optimizer or `islands ask`"
        )
    if options.keep and not (options.run_dir and isinstance(problem.function, Described)):
        raise ValueError("keep needs a run_dir, and a Program as the problem's function")
    queue = opening.queue_of(problem, options)
    workers = options.workers or (WORKERS if queue else usable_cpus())
    seed = secrets.randbits(64) if options.seed is None else options.seed
    plan, known = opening.plan_of(problem, options, workers), opening.known_of(problem, options)

    with ExitStack() as stack:
        journal, record = None, Record(problem.schema)
        if options.run_dir is not None:
            drop_old_stops(Path(options.run_dir).expanduser())
            journal = stack.enter_context(closing(opening.open_journal(problem, options)))
            record = journal.record
        opening.require_queue(record, queue)
        notes = [*problem.notes, *opening.check_dependencies(problem, record, options)]
        if done := len(record.history) + (len(known.entry.X) if known else 0):
            plan = opening.plan_of(problem, options, workers, done)
        # A resumed run must not draw the points of its earlier sessions again.
        rng = np.random.default_rng([seed, len(record.history) + len(record.jobs)])
        opening.find_allowed(plan, record, known, rng)
        interrupts = stack.enter_context(Interrupts())
        recorder = Recorder(record, journal, options.budget, rng, plan.domain)
        opening.rework_results(problem, recorder)
        session = opening.session_of(problem, options, plan, workers)
        if journal and options.keep:
            keeper = Keeper(journal.run_dir, options.keep, record.history)
            recorder.keeper, problem = keeper, copy.copy(problem)
            stack.callback(lambda: None if record.jobs else keeper.close())  # as jobs need it
            problem.function = problem.function.keeping(keeper.staging, options.keep)
        backend: Backend
        if queue and journal:
            session, in_job = opening.with_queue(session, queue, record), copy.copy(problem)
            in_job.function = problem.function.in_job(journal.run_dir / SCRATCH, options.timeout)
            backend = QueueBackend(
                in_job, queue, recorder, workers, rng, lambda: interrupts.reason is not None
            )
        elif options.backend == "ray" and recorder.budget.available >= 1:
            from islands.engine.on_ray.backend import RayBackend

            spool = journal.run_dir / SPOOL if journal else None
            calls, guests = recorder.budget.available, plan.guests
            connecting = RayBackend.connect(problem, options, calls, spool, interrupts, guests)
            backend = stack.enter_context(connecting)
            interrupts.install()
        else:
            backend = simulator(problem, options.budget, workers, rng)
        interrupts.must_raise = lambda: backend.task_in_call is not None
        # The function keeps the script's np.seterr, which our own arithmetic must not run under.
        stack.enter_context(np.errstate(all="warn", under="ignore"))

        recorder.write(replace(session, workers=backend.workers))
        opening.copy_study(options, recorder)
        notes += [text for island in plan.islands for text in island.notes]
        if options.backend == "inline" and options.time_limit and not queue:
            notes.append("The inline backend checks time_limit only between evaluations.")
        for text in notes:
            recorder.note(text)
        start = opening.owed(recorder)
        start += opening.take_in(recorder, opening.without_withdrawn(recorder, known))
        start.append(
            opening.start_of(plan, recorder, backend.workers, recorder.budget.available, rng)
        )
        watcher = stack.enter_context(Watcher(record, options.callback, options.progress))
        deadline, steering = began + (options.time_limit or np.inf), None

        def should_stop() -> str | None:
            told = interrupts.reason  # before obeying, so that a request to stop gets its answer
            if steering:
                steering.obey()
            if watcher.update():
                return "callback"
            if watcher.has_converged():
                return "converged"
            # However short a session is, it leaves its queue filled.
            if told or (isinstance(backend, QueueBackend) and not backend.has_filled):
                return told
            if options.once:
                return "queued"
            if options.time_limit:
                coordinator.mind_time(deadline - time.monotonic(), options.time_limit)
            return "time_limit" if time.monotonic() > deadline else None

        reason = "error"
        try:
            coordinator = Coordinator(plan, recorder, backend, start, options.retries, rng)
            if journal:
                add = partial(opening.add_designs, problem, recorder)
                steering = Steering(recorder, coordinator, backend, interrupts, add)
            with steering or nullcontext():
                reason = coordinator.run(should_stop)
            for text in backend.remarks() if reason == "budget" else ():
                recorder.note(text)
            for text in remarks(judged(record.history)):
                recorder.note(text)
        except BaseException as error:
            error.result = Result(record)  # type: ignore[attr-defined]
            error.add_note("The results so far are in this exception's `result`.")
            raise
        finally:
            recorder.write(Stop(reason, time.monotonic() - began))
            if journal and reason != "error":
                journal.clear_spool()
            if journal and reason != "journal":
                journal.close()
                if journal.error:
                    record.add(Note(f"The journal could not be written: {journal.error}"))
                    record.stop_reason = "journal"
    return _checked(record)


def _checked(record: Record) -> Result:
    result, failures = Result(record), record.history.failures
    ran_its_course = record.stop_reason in ("failures", "budget", "exhausted", "none_found")
    if ran_its_course and record.failures and len(failures) == len(record.history):
        paid = record.history.operator != GIVEN
        cause = next(it.text for row, it in failures.items() if it.is_fault and paid[row])
        intro = f"all {record.failures} evaluations failed. The first"
        error = EvaluationError(
            f"{intro if record.evaluations > 1 else 'the first call failed'}: {cause}"
        )
        error.result = result
        raise error
    return result
