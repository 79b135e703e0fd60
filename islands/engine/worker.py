"""What a worker does with a task: evaluate designs or advance searches, reporting as it goes."""

import time
from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from islands.basics.tracebacks import describe
from islands.engine.enclosure import enclosed
from islands.engine.messages import Evaluated, Report, Started, Work
from islands.problem.definition import Problem, batches, call_once
from islands.problem.returns import Incomplete, NoResult, Reading, WrongOutput, joined, read_one
from islands.record.history import Failure
from localsearch.parts.points import Array

# Their frames mean nothing to the user.
_CALLERS = __name__, call_once.__module__, enclosed.__module__


def perform(problem: Problem, work: Work) -> Generator[Report, None, None]:
    for stepper in work.steppers:
        yield stepper.step(lambda: problem)
    for index, batch in enumerate(work.batches):
        step = batch.size if problem.vectorized else 1
        for first in range(0, batch.size, step):
            yield Started(index, batch.X[first : first + step])
            yield evaluate(problem, index, batch.X[first : first + step])


def evaluate(problem: Problem, batch: int, X: Array) -> Evaluated:
    """Call the function, turning whatever goes wrong into data."""
    schema, started = problem.schema, time.time()
    answers = [_answer(problem, X[rows]) for rows in batches(problem, len(X))]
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


def _answer(problem: Problem, X: Array) -> _Answer:
    try:
        return _Answer(call_once(problem, X))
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
