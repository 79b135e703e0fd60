"""The runs of a comparison, each on the inline backend, several at a time."""

import multiprocessing
import os
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islands import catalogue
from islands.analysis.pareto import by_slice, minimised
from islands.analysis.standing import RunningFront
from islands.engine.interrupts import REASONS, Interrupts
from islands.engine.scheduler import LEFT_OUT
from islands.results.result import record_of
from islands.run import EvaluationError, optimize
from islands.search.settings import Island, Migration
from localsearch.parts.points import Array

CHECKPOINTS = 30


@dataclass(frozen=True, eq=False)
class Rival:
    """The settings of a run that a comparison varies."""

    name: str
    algorithms: list[Island]
    migration: Migration
    shares: str


@dataclass(frozen=True, eq=False)
class Trial:
    problem: str  # as the command line names it
    options: dict[str, Any]
    rival: Rival
    seed: int
    budget: int
    workers: int


@dataclass(frozen=True, eq=False)
class Course:
    """How one trial went."""

    fronts: list[list[Array]]  # minimised objectives, by value of the parameter and by checkpoint
    remarks: list[str]
    faults: list[str] = field(default_factory=list)  # why islands were left out, with tracebacks


def checkpoints(budget: int) -> Array:
    return np.unique(np.ceil(np.linspace(0, budget, CHECKPOINTS + 1)[1:]).astype(int))


def perform(trial: Trial) -> Course:
    problem = catalogue.resolve(trial.problem, **trial.options)
    remarks = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No feasible design")  # the table counts these
        warnings.filterwarnings("ignore", f".*{LEFT_OUT}")  # and these are among the faults
        try:
            result = optimize(
                problem,
                trial.budget,
                algorithms=trial.rival.algorithms,
                migration=trial.rival.migration,
                shares=trial.rival.shares,
                workers=trial.workers,
                backend="inline",
                seed=trial.seed,
                progress=False,
            )
        except EvaluationError as error:
            result = error.result
            remarks.append(f"Every evaluation failed: {result.history[0].cause}")
    if result.stop_reason in REASONS.values():
        raise KeyboardInterrupt
    if result.stop_reason != "budget" and not remarks:
        remarks.append(f"A run stopped early: {result.stop_reason}")
    history = record_of(result).history
    front = RunningFront(history)
    counts = history.cost.cumsum().round(6).searchsorted(checkpoints(trial.budget), "right")
    stages = [by_slice(history, front.after(count)) for count in counts.tolist()]
    fronts = [[minimised(history, rows) for rows in part] for part in zip(*stages, strict=True)]
    faults = [note for note in result.notes if LEFT_OUT in note]
    remarks += [note.partition("\n")[0] for note in result.notes if note not in faults]
    return Course(fronts, remarks, faults)


def perform_all(trials: Sequence[Trial], jobs: int) -> Generator[tuple[Trial, Course], None, None]:
    """Each trial with its course, as it ends."""
    if min(jobs, len(trials)) == 1:
        yield from ((trial, perform(trial)) for trial in trials)
        return
    for library in ("OMP", "OPENBLAS", "MKL"):  # the processes already fill the CPUs
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with Interrupts() as interrupts, ProcessPoolExecutor(min(jobs, len(trials)), context) as pool:
        interrupts.must_raise = lambda: True
        try:
            futures = {pool.submit(perform, trial): trial for trial in trials}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BaseException:
            # Otherwise the pool would first finish every trial that it was given.
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise
