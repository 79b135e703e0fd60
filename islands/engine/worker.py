"""What a worker does with a task: evaluate points and run searches, reporting as it goes."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from greenlet import getcurrent, greenlet

from islands.basics.tracebacks import describe
from islands.engine.enclosure import enclosed
from islands.engine.messages import Evaluated, Report, SearchEnded, Started
from islands.problem.definition import Problem, batches, call_once
from islands.problem.region import Lens
from islands.problem.returns import Incomplete, NoResult, Reading, WrongOutput, joined, read_one
from islands.record.history import Failure
from islands.search.messages import Batch, Job, SearchJob
from localsearch.parts.evaluator import AllowanceSpent, Evaluator, fingerprints
from localsearch.parts.points import Array, Point, Points

# Their frames mean nothing to the user.
_CALLERS = __name__, call_once.__module__, enclosed.__module__


def perform(problem: Problem, jobs: list[Job], taken: Array) -> Generator[Report, None, None]:
    """Do the jobs in order. `taken` holds the fingerprints of the run's latest points."""
    for index, job in enumerate(jobs):
        if isinstance(job, Batch):
            step = job.size if problem.vectorized else 1
            for first in range(0, job.size, step):
                yield Started(index, job.X[first : first + step])
                yield evaluate(problem, index, job.X[first : first + step])
        else:
            yield from _search(problem, index, job, taken)


def evaluate(problem: Problem, job: int, X: Array) -> Evaluated:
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
    times = finished - started, finished
    values, outputs, notes = reading
    return Evaluated(job, X, values, failures, *times, outputs, is_misshapen, notes)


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


def _search(problem: Problem, index: int, job: SearchJob, taken: Array) -> Iterator[Report]:
    """Run a search as a coroutine, so that each evaluation is reported when it ends."""
    space, search = problem.schema.space, job.search
    start = Points.of([search.start]) if isinstance(search.start, Point) else search.start
    known = start.join(search.neighbours)
    lens = job.lens or Lens.of(problem.schema)
    evaluator = _evaluator(problem, job, lens, getcurrent().switch)
    evaluator.remember(known)
    coroutine = greenlet(
        lambda: search.method(
            search.start, search.neighbours, evaluator, search.allowance, **search.options
        )
    )
    left = job.size
    is_box = space.is_box and not problem.rules
    try:
        asked = coroutine.switch()
        while not coroutine.dead:
            unit = np.concatenate([asked, job.fixed])[None]
            X = _allowed(problem, unit, np.concatenate([start.X[0], job.fixed]))
            (key,) = fingerprints(space.to_unit(X))
            if key in job.answers:
                values = job.answers[key]
            elif not (left and is_box and _is_unique(asked, known, evaluator)) or key in taken:
                yield SearchEnded(index, wanted=X)
                return
            else:
                left -= 1
                yield Started(index, X)
                yield (report := evaluate(problem, index, X))
                values = report.values[0]
            asked = coroutine.switch(lens.values(values))
    except AllowanceSpent:
        yield SearchEnded(index)
    except Exception as error:
        yield SearchEnded(index, error=describe(error, _CALLERS))
    else:
        yield SearchEnded(index, outcome=asked)


def _allowed(problem: Problem, unit: Array, start: Array) -> Array:
    """The design that a search's point stands for. A replay of the search gets the same."""
    space = problem.schema.space
    if problem.rules:
        from islands.search.domain import Domain  # with Numba, which plain evaluations do without

        domain = Domain(space, problem.rules)
        domain.remember(start[None])
        unit, is_allowed = domain.repair(unit, np.random.default_rng(0))
        if not is_allowed[0]:
            raise AllowanceSpent
    return space.from_unit(unit)


def _is_unique(x: Array, known: Points, evaluator: Evaluator) -> bool:
    """Whether x has a real coordinate of its own, so that no other worker can be at that point.

    A point made only of bounds, discrete values and copied coordinates goes to the coordinator.
    """
    is_new = (np.abs(known.X - x) > 1e-12).all(axis=0)
    return bool((is_new & (evaluator.levels == 0) & (x > 0) & (x < 1)).any())


def _evaluator(
    problem: Problem, job: SearchJob, lens: Lens, ask: Callable[[Array], Array]
) -> Evaluator:
    schema, space = problem.schema, problem.schema.space
    count = space.width - len(job.fixed)

    def derivative(function: Any, x: Array, order: int) -> tuple[Array, Array, Array]:
        numbers = space.from_unit(np.concatenate([x, job.fixed])[None])[0]
        shape = (len(schema.outputs), *[count] * order)
        found = np.asarray(function(*space.arguments(numbers)), float)
        if found.size != np.prod(shape):
            raise WrongOutput(f"a derivative has the shape {found.shape}, not {shape}")
        first, second = space.stretch(numbers)
        return lens.derivatives(found.reshape(shape)), first[:count], second[:count]

    def jacobian(x: Array) -> Array:
        J, first, _ = derivative(problem.jacobian, x, 1)
        return J * first

    def hessian(x: Array) -> Array:
        H, first, second = derivative(problem.hessian, x, 2)
        H = H * np.outer(first, first)
        if second.any() and problem.jacobian:
            H += derivative(problem.jacobian, x, 1)[0][:, :, None] * np.diag(second)
        return H

    return Evaluator(
        ask,
        lens.objectives,
        lens.inequalities,
        lower=0.0,
        upper=1.0,
        jacobian=jacobian if problem.jacobian else None,
        hessian=hessian if problem.hessian else None,
        tolerance=lens.tolerance,
        levels=space.levels[:count],
        limit=job.search.allowance,
    )
