"""`Optimizer`: ask for designs, evaluate them in your own time, and tell the results."""

import os
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from islands import opening
from islands.asking import LONGEST_LIFE, Islands, LastingIslands
from islands.basics.wording import warn
from islands.engine.options import Options
from islands.engine.recorder import Recorder
from islands.engine.scheduler import LEFT_OUT
from islands.problem import accepted
from islands.problem.returns import NoResult, Reading, read_one
from islands.record import codec
from islands.record.facts import ASKING, Fact, Note, Record, Session
from islands.record.history import DAMAGED, PENDING, Failure
from islands.record.journal import Journal
from islands.results.result import Result
from islands.search.plan import Plan
from islands.search.portfolio import SMALL_BUDGET
from islands.search.settings import Island
from islands.tables import telling
from islands.tables.initial import Known, read_design
from islands.tables.intake import Intake, measured
from localsearch.parts.points import Array

HORIZON = SMALL_BUDGET  # what a run without a budget plans for; past it, twice those so far
SINCE = "islands_since"  # among a session's options, the row at which lasting islands were built


@dataclass(frozen=True)
class Trial:
    """A design to evaluate: what the function would get. `id` is its row in the history."""

    id: int
    design: Any
    parameter: float | None = None


class Optimizer:
    """Opens the run in `run_dir`, or begins it.

    Every call is on disk when it returns, and holds the run's lock only while it lasts. So any
    later process can carry on, and several can share a run. Without a `run_dir`, the run lives
    in this object alone.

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
        algorithms: Iterable[Any] | Any = None,
        limits: Mapping[str, float] | Iterable[float | None] | None = None,
        initial: Any = None,
        assume: Mapping[str, Any] | None = None,
        reevaluate: bool = False,
        accept_changes: bool = False,
    ) -> None:
        self._problem = opening.problem_of(problem)
        self._journal: Journal | None = None
        self._record = Record(self._problem.schema)
        self._islands: LastingIslands | None = None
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
            settings = _stored_settings(record, with_algorithms=algorithms is None)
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
        recorder = Recorder(record, self._journal, options.budget, rng)
        opening.rework_results(problem, recorder)
        session = opening.session_of(problem, options, plan, 1)
        settings = session.options | {"budget": self._budget}
        session = replace(session, backend=ASKING, options=settings)
        self._session = session
        self._needs_answers = any(island.needs_answers for island in plan.islands)
        if not record.sessions or _settings_of(record.sessions[-1]) != _settings_of(session):
            recorder.write(session)
        for text in [*notes, *(text for island in plan.islands for text in island.notes)]:
            recorder.note(text)
        self._waiting = opening.take_in(recorder, known, self._counted)
        self._has_own_designs = any(batch.size for batch in self._waiting)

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

    def _horizon(self, count: int) -> int:
        wanted = len(self._record.history) + count
        return self._budget or (HORIZON if wanted <= HORIZON else 2 * wanted)

    def _plan(self, count: int) -> Plan:
        options = replace(self._options, budget=self._horizon(count))
        return opening.plan_of(self._problem, options, count, len(self._record.history))

    def _generator(self) -> np.random.Generator:
        seed = secrets.randbits(64) if self._options.seed is None else self._options.seed
        return np.random.default_rng([seed, len(self._record.history)])

    def ask(self, n: int = 1) -> list[Trial]:
        """`n` new designs. Fewer, or none, once the budget or the designs themselves run out, or
        while every island is a guest that waits for results."""
        count = accepted.whole_number("the number of designs", n, 1, accepted.WORKERS)
        with self._writing() as record:
            spent = record.evaluations + record.forfeited + record.pending
            if self._budget and (count := min(count, self._budget - spent)) <= 0:
                return []
            first = len(record.history)
            facts: list[Fact] = []
            # Islands that an error or Ctrl-C catches half-way are out of step with the run.
            islands, self._islands = self._islands, None
            if self._needs_answers:
                islands = self._lasting_islands(islands, count)
                handed, facts = islands.hand_out(count), islands.take_facts(record.history)
            else:
                parts = self._problem, self._plan(count), record, self._journal, self._generator()
                handed = [it[1:] for it in Islands(*parts, self._waiting, count).hand_out(count)]
            for note in (it.text for it in facts if isinstance(it, Note) and LEFT_OUT in it.text):
                warn(note, RuntimeWarning)
            now = telling.clock(record)
            for label, batch in handed:
                facts.append(telling.handed_out(batch.X, record.schema, label, batch.operator, now))
            telling.write(record, self._journal, facts)
            self._islands = islands
            return [self._trial(row) for row in range(first, len(record.history))]

    def _lasting_islands(self, kept: LastingIslands | None, count: int) -> LastingIslands:
        """The islands that handed out the latest designs if they can go on, or else new ones."""
        record, session = self._record, self._record.sessions[-1]
        done, since = len(record.history), session.options.get(SINCE)
        has_room = self._budget is not None or done + count <= session.budget
        # Islands that were built earlier know nothing of this object's `initial` designs.
        is_ours = _settings_of(session) == _settings_of(self._session) and not self._has_own_designs
        self._has_own_designs = False
        if since is not None and is_ours and has_room and done - since < LONGEST_LIFE:
            islands = kept if kept and kept.session == session else self._islands_of(session)
            if islands.catch_up(record.history):
                return islands
        session = replace(
            self._session,
            began=time.time(),
            budget=self._horizon(count),
            workers=count,
            options=self._session.options | {SINCE: done},
        )
        telling.write(record, self._journal, [session])
        return self._islands_of(session)

    def _islands_of(self, session: Session) -> LastingIslands:
        """All that they draw on is in the session, so that every process builds the same."""
        since, options = session.options[SINCE], replace(self._options, budget=session.budget)
        plan = opening.plan_of(self._problem, options, session.workers, since)
        seed = int(1e6 * session.began) if options.seed is None else options.seed
        rng = np.random.default_rng([seed, since])
        return LastingIslands(self._problem, plan, self._record, since, rng, self._waiting)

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


def _settings_of(session: Session) -> dict[str, Any]:
    """What the user set, apart from when and for how many designs islands were last built."""
    options = {name: value for name, value in session.options.items() if name != SINCE}
    plain = replace(session, began=0.0, budget=0, workers=1, options=options)
    return codec.unpack(codec.pack(codec.encode(plain)))  # as the journal would give it back


def _stored_settings(record: Record, with_algorithms: bool) -> dict[str, Any]:
    if not record.sessions:
        return {}
    stored = record.sessions[-1].options
    settings: dict[str, Any] = {
        name: stored[name] for name in ("budget", "seed", "limits") if name in stored
    }
    if with_algorithms and (chosen := stored.get("algorithms")):
        settings["algorithms"] = [Island.restored(each) for each in chosen]
    return {name: value for name, value in settings.items() if value is not None}
