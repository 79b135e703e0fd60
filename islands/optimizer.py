"""`Optimizer`: ask for designs, evaluate them in your own time, and tell the results."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from islands import opening
from islands.basics.wording import warn
from islands.engine.coordinator import Coordinator
from islands.engine.handout import Handout
from islands.engine.ledger import Ledger
from islands.engine.options import Options
from islands.problem import limits as sizes
from islands.problem.returns import NoResult, Reading, read_one
from islands.record.facts import ASKING, Record
from islands.record.history import DAMAGED, PENDING, Failure, label_of
from islands.record.journal import Journal
from islands.results.result import Result
from islands.search import methods
from islands.search.messages import Batch
from islands.search.plan import Plan
from islands.search.portfolio import SMALL_BUDGET
from islands.search.settings import Island
from islands.tables import telling
from islands.tables.initial import Known, read_design
from islands.tables.intake import Intake, measured
from localsearch.parts.points import Array

HORIZON = SMALL_BUDGET  # what a run without a budget plans for; past it, twice those so far


@dataclass(frozen=True)
class Trial:
    """A design to evaluate: what the function would get. `id` is its row in the history."""

    id: int
    design: Any
    parameter: float | None = None


class Optimizer:
    """Opens the run in `run_dir`, or begins it.

    Every call is on disk when it returns, and holds the run's lock only while it lasts. So any
    later process can carry on, and several can share a run. Each `ask` builds the islands anew
    from the results so far. Without a `run_dir`, the run lives in this object alone.

    Args:
        budget: Designs to hand out in all. Without one, a run keeps its own, or has no end.
        algorithms, limits, seed: As for `optimize`. Without them, a run keeps its own.
        initial, assume, reevaluate, accept_changes: As for `optimize`. Designs without results
            are handed out first.

    Example:
        >>> from islands import Problem
        >>> with Optimizer(Problem(None, {"x": (-5, 5)}, ["near", "far"]), budget=20) as optimizer:
        ...     while trials := optimizer.ask(4):
        ...         for trial in trials:
        ...             x = trial.design["x"]
        ...             optimizer.tell(trial.id, {"near": x**2, "far": (x - 2) ** 2})
        >>> optimizer.result.evaluations
        20
    """

    _source: dict[str, Any] | None = None  # how the command line found the problem

    def __init__(
        self,
        problem: Any,
        budget: int | None = None,
        *,
        run_dir: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        algorithms: Iterable[str | Island] | str | None = None,
        limits: Mapping[str, float] | Iterable[float | None] | None = None,
        initial: Any = None,
        assume: Mapping[str, Any] | None = None,
        reevaluate: bool = False,
        accept_changes: bool = False,
    ) -> None:
        self._problem = opening.problem_of(problem)
        self._journal: Journal | None = None
        self._record = Record(self._problem.schema)
        self._counted: set[int] = set()  # the rows that this object was given or told
        self._options = Options(
            HORIZON,
            run_dir=run_dir and os.path.abspath(os.path.expanduser(run_dir)),
            resume=run_dir is not None,
            initial=initial,
            assume=assume,
            reevaluate=reevaluate,
            accept_changes=accept_changes,
            source=self._source,
        )
        given = {"seed": seed, "algorithms": algorithms, "limits": limits, "budget": budget}
        known = opening.known_of(self._problem, self._options)
        with self._writing() as record:
            settings = _stored_settings(record)
            settings |= {name: value for name, value in given.items() if value is not None}
            self._options = replace(self._options, **settings)
            self._budget = self._options.budget if "budget" in settings else None
            self._begin(record, known)

    def _begin(self, record: Record, known: Known | None) -> None:
        problem, options = self._problem, self._options
        notes = [*problem.notes, *opening.check_dependencies(problem, record, options)]
        plan, rng = self._plan(1), self._generator()
        if not record.sessions:
            opening.find_allowed(plan, record, known, rng)
        ledger = Ledger(record, self._journal, options.budget, rng)
        opening.rework_results(problem, ledger)
        session = opening.session_of(problem, options, plan, 1)
        settings = session.options | {"budget": self._budget}
        session = replace(session, backend=ASKING, options=settings)
        if not record.sessions or replace(record.sessions[-1], began=session.began) != session:
            ledger.write(session)
        for text in [*notes, *_standing_aside(plan)]:
            ledger.note(text)
        self._waiting = opening.take_in(ledger, known, self._counted)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to save or to release."""

    @contextmanager
    def _writing(self) -> Iterator[Record]:
        if self._options.run_dir is None:
            yield self._record
            return
        opened = opening.open_journal(
            self._problem, self._options, wait=telling.WAIT_SECONDS, known=self._journal
        )
        self._journal, self._record = opened, opened.record
        with closing(opened):
            yield opened.record
        opened.check()

    def _plan(self, count: int) -> Plan:
        done = len(self._record.history)
        budget = self._budget or (HORIZON if done + count <= HORIZON else 2 * (done + count))
        return opening.plan_of(self._problem, replace(self._options, budget=budget), count, done)

    def _generator(self) -> np.random.Generator:
        seed = secrets.randbits(64) if self._options.seed is None else self._options.seed
        return np.random.default_rng([seed, len(self._record.history)])

    def ask(self, n: int = 1) -> list[Trial]:
        """`n` new designs. Fewer, or none, once the budget or the designs themselves run out."""
        count = sizes.whole_number("the number of designs", n, 1, sizes.WORKERS)
        with self._writing() as record:
            plan, rng = self._plan(count), self._generator()
            budget = plan.islands[0].brief.budget
            ledger = Ledger(record, self._journal, budget, rng, plan.domain)
            ledger.leased = record.pending
            if (count := min(count, ledger.available)) <= 0:
                return []
            opening.find_allowed(plan, record, None, rng)
            start = [_unclaimed(ledger, batch) for batch in self._waiting]
            has_results = len(record.history) > len(record.history.failures)
            start.append(opening.start_of(plan, ledger, 1 if has_results else count, count, rng))
            handout = Handout(self._problem, count, rng)
            coordinator = Coordinator(plan, ledger, handout, start, 0, rng)
            coordinator.run(lambda: "asked" if handout.is_done else None)
            first = len(record.history)
            for island, batch in handout.batches:
                label = label_of(plan.labels, island, batch.operator)
                ledger.write(telling.handed_out(record, batch.X, label, batch.operator))
            return [self._trial(row) for row in range(first, len(record.history))]

    def tell(self, id: int, values: Any, design: Any = None, *, replace: bool = False) -> None:
        """Record what the function would return for a design that was asked for.

        Telling the same again changes nothing, and telling something else raises `ValueError`
        unless `replace` is set. `design` has the values that were really used, if they differ.
        They are recorded as they are, even off a step, a bound or a rule.
        """
        reading = self._read(values)
        with self._writing() as record:
            row = telling.checked_id(record, id)
            X = self._design_of(row, design)
            self._enter(row, X, reading, replace=replace)

    def fail(self, id: int, cause: str = "it failed") -> None:
        """Record that a design could not be evaluated. The search then avoids its surroundings."""
        with self._writing() as record:
            row = telling.checked_id(record, id)
            failure = Failure("error", str(cause) or "it failed")
            self._enter(row, self._design_of(row), self._read(None), failure)

    def add(self, design: Any, values: Any) -> int:
        """Record a result that was not asked for, at no cost to the budget. Returns its id."""
        reading = self._read(values)
        with self._writing() as record:
            return self._enter(None, read_design(design, record.schema), reading)

    def _read(self, values: Any) -> Reading:
        try:
            return read_one(values, self._problem.schema)
        except NoResult:
            return Reading(np.full((1, len(self._problem.schema.outputs)), np.nan))

    def _design_of(self, row: int, used: Any = None) -> Array:
        history = self._record.history
        is_lost = history.status_at(row) == DAMAGED
        if used is not None:
            return read_design(used, history.schema, None if is_lost else history.designs[row])
        if is_lost:
            raise ValueError(f"the journal has lost the design of id {row}: tell it with design=")
        return history.designs[row]

    def _enter(
        self,
        row: int | None,
        X: Array,
        reading: Reading,
        failure: Failure | None = None,
        replace: bool = False,
    ) -> int:
        record, failures = self._record, {0: failure} if failure else {}
        given = measured(
            record.schema, self._problem.rules, X[None], reading.values, failures, reading.outputs
        )
        receipt = Intake(record, replace, self._counted).take(given, [row])
        if receipt.faults:
            raise ValueError(
                f"{receipt.faults[0]}. To correct it, tell it with replace=True. To record a "
                "repeat, use `add`: repeats that disagree need a problem that is noisy"
            )
        telling.write(record, self._journal, receipt.facts)
        for text in [*receipt.warnings(lambda _: f"id {receipt.ids[0]}"), *reading.notes]:
            warn(text)
        return receipt.ids[0]

    def _trial(self, row: int) -> Trial:
        return Trial(row, *self._problem.schema.space.arguments(self._record.history.designs[row]))

    @property
    def pending(self) -> list[Trial]:
        """The designs that are out, oldest first."""
        with self._writing() as record:
            return [self._trial(row) for row in record.history.rows_with(PENDING).tolist()]

    @property
    def result(self) -> Result:
        with self._writing() as record:
            return Result(record)


def _stored_settings(record: Record) -> dict[str, Any]:
    if not record.sessions:
        return {}
    stored = record.sessions[-1].options
    settings: dict[str, Any] = {
        name: stored[name] for name in ("budget", "seed", "limits") if name in stored
    }
    if chosen := stored.get("algorithms"):
        settings["algorithms"] = [Island(each["algorithm"], **each["options"]) for each in chosen]
    return {name: value for name, value in settings.items() if value is not None}


def _unclaimed(ledger: Ledger, batch: Batch) -> Batch:
    """Those of the user's own designs that have not been handed out yet."""
    keys = batch.keys or []
    rows = [row for row, key in enumerate(keys) if ledger.gate.row_of(key) is None]
    ledger.gate.claim(keys)
    return Batch(batch.X[rows], batch.tags[rows], batch.operator, keys=[keys[row] for row in rows])


def _standing_aside(plan: Plan) -> Iterator[str]:
    for island in plan.islands:
        yield from island.notes
        host, refiners = methods.parse(island.settings.algorithm)
        waits = not all(methods.REFINERS[name].load().is_one_step for name in refiners)
        if waits or methods.HOSTS[host].load().own_refiner:
            yield (
                f"{island.label} runs without its local search, which needs each result at once. "
                "The default's searches do not."
            )
