"""What a worker does with a task: evaluate designs or advance searches, reporting as it goes."""

import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from islands.basics.tracebacks import describe
from islands.engine.enclosure import enclosed
from islands.engine.messages import Evaluated, Report, Started, Work
from islands.problem.definition import Problem, batches, call_once, yielded
from islands.problem.fidelity import LAST
from islands.problem.returns import Incomplete, NoResult, Reading, WrongOutput, joined, read_one
from islands.record.history import Failure
from islands.search.levels.stopping import StoppingRule
from localsearch.parts.points import Array

# Their frames mean nothing to the user.
_CALLERS = __name__, call_once.__module__, enclosed.__module__, closing.__module__


def perform(problem: Problem, work: Work) -> Generator[Report, None, None]:
    for stepper in work.steppers:
        yield stepper.step(lambda: problem)
    for index, batch in enumerate(work.batches):
        step = batch.size if problem.vectorized else 1
        for first in range(0, batch.size, step):
            yield Started(index, batch.X[first : first + step])
            X = batch.X[first : first + step]
            yield evaluate(problem, index, X, batch.level, work.stopping)


def evaluate(
    problem: Problem, batch: int, X: Array, level: int = LAST, stopping: StoppingRule | None = None
) -> Evaluated:
    """Call the function, turning whatever goes wrong into data."""
    if not problem.yields:
        report = _evaluated(problem, batch, X, partial(call_once, problem, level=level))
        report.level = level
        return report
    climb = _Climb(problem, level, stopping)
    report = _evaluated(problem, batch, X, climb.run)
    return replace(report, level=climb.level, passed=climb.passed, laps=climb.laps)


class _Climb:
    """One call of a function that yields. `level` is the last that it has begun."""

    def __init__(self, problem: Problem, highest: int, stopping: StoppingRule | None) -> None:
        self._problem, self._highest, self._stopping = problem, highest, stopping
        self.level = 0
        self.passed: dict[int, list[float]] = {}
        self.laps: list[float] = []

    def run(self, X: Array) -> Reading:
        schema, stopping, began = self._problem.schema, self._stopping, time.time()
        assert schema.fidelity
        highest = range(len(schema.fidelity.levels))[self._highest]
        with closing(yielded(self._problem, X[0])) as readings:
            for reading in readings:
                self.laps.append(time.time() - began)
                if self.level == highest:
                    break
                if stopping and self.level in stopping.recorded:
                    if stopping.stops(schema, X, self.level, reading.values):
                        break
                    self.passed[self.level] = reading.values[0].tolist()
                self.level += 1
        return reading


def _evaluated(
    problem: Problem, batch: int, X: Array, call: Callable[[Array], Reading]
) -> Evaluated:
    schema, started = problem.schema, time.time()
    answers = [_answer(problem, X[rows], call) for rows in batches(problem, len(X))]
    reading = (
        answers[0].reading if len(answers) == 1 else joined([a.reading for a in answers], schema)
    )
    failures: dict[int, Failure] = {}
    if not (finite := np.isfinite(reading.values)).all():
        causes = [answer.failure for answer in answers for _ in answer.reading.values]
        for row in np.flatnonzero(schema.outcomes(reading.values).failed).tolist():
            column = finite[row].argmin()
            lack = Failure("invalid", f"{schema.outputs[column]} is {reading.values[row, column]}")
            failures[row] = causes[row] or lack
    finished, is_misshapen = time.time(), any(answer.is_misshapen for answer in answers)
    results = reading.values, failures, finished - started, finished, reading.outputs
    return Evaluated(batch, X, *results, is_misshapen, reading.notes)


class _Answer(NamedTuple):
    reading: Reading
    failure: Failure | None = None
    is_misshapen: bool = False


def _answer(problem: Problem, X: Array, call: Callable[[Array], Reading]) -> _Answer:
    try:
        return _Answer(call(X))
    except (Exception, SystemExit) as error:
        schema = problem.schema
        reading = Reading(np.full((len(X), len(schema.outputs)), np.nan))
        if isinstance(error, Incomplete) and len(X) == 1:
            with suppress(NoResult, WrongOutput):
                part = read_one(error.values, schema)
                violation = schema.outcomes(part.values).violation[0]
                if 0 < violation < np.inf:
                    error.forgive()
                    return _Answer(part)
                reading = part if violation else part._replace(values=reading.values)
            return _Answer(reading, Failure("error", str(error)))
        if isinstance(error, NoResult | WrongOutput):
            return _Answer(reading, Failure("invalid", str(error)), isinstance(error, WrongOutput))
        status = "timeout" if isinstance(error, TimeoutError) else "error"
        return _Answer(reading, Failure(status, describe(error, _CALLERS)))
