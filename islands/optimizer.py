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
from islands.asking import LONGEST_LIFE, Islands, ReplayedIslands, taken
from islands.basics.wording import warn
from islands.engine.options import Options
from islands.engine.recorder import Recorder
from islands.engine.scheduler import LEFT_OUT
from islands.problem import accepted
from islands.problem.fidelity import LAST, level_of
from islands.problem.formulas import work_out
from islands.problem.returns import NoResult, Reading, left_out, read_one
from islands.problem.space import Held
from islands.record import codec, journal
from islands.record.facts import ASKING, Note, Record, Session
from islands.record.history import DAMAGED, INITIAL, PENDING, Failure
from islands.record.journal import Journal
from islands.results.result import Result
from islands.search.plan import Plan
from islands.search.portfolio import SMALL_BUDGET
from islands.search.settings import Island
from islands.tables import telling
from islands.tables.holding import fixed_numbers, newest_values, same_columns
from islands.tables.initial import Known, read_design
from islands.tables.intake import Intake, gaps, measured
from localsearch.parts.points import Array

HORIZON = SMALL_BUDGET  # what a run without a budget plans for; past it, twice those so far
SINCE = "islands_since"  # among a session's options, the row at which replayed islands were built


@dataclass(frozen=True)
class Trial:
    """A design to evaluate: what the function would get. `id` is its row in the history."""

    id: int
    design: Any
    parameter: float | None = None
    fidelity: Any = None  # the level to evaluate it at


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
        if (fidelity := self._problem.schema.fidelity) and not fidelity.costs:
            raise ValueError(
                f"ask and tell cannot time the levels of {fidelity.name}, as it does not see when "
                "an evaluation begins: give their costs"
            )
        self._journal: Journal | None = None
        self._record = Record(self._problem.schema)
        self._islands: Islands | None = None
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
        opening.copy_study(options, recorder)
        for text in [*notes, *(text for island in plan.islands for text in island.notes)]:
            recorder.note(text)
        self._waiting = opening.owed(recorder)
        known = opening.without_withdrawn(recorder, known)
        self._waiting += opening.take_in(recorder, known, self._counted)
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

    def _reading(self) -> Record:
        """This never waits for a writer."""
        if self._journal is None or self._journal.is_current():
            return self._record
        return journal.read(self._journal.run_dir, self._problem.schema)

    def _horizon(self, count: int) -> int:
        wanted = taken(self._record) + count
        return self._budget or (HORIZON if wanted <= HORIZON else 2 * wanted)

    def _plan(self, count: int) -> Plan:
        options = replace(self._options, budget=self._horizon(count))
        return opening.plan_of(self._problem, options, count, len(self._record.history))

    def _generator(self) -> np.random.Generator:
        seed = secrets.randbits(64) if self._options.seed is None else self._options.seed
        return np.random.default_rng([seed, len(self._record.history)])

    def ask(
        self,
        n: int = 1,
        *,
        fixed: Mapping[str, Any] | None = None,
        same: Iterable[str] | str = (),
    ) -> list[Trial]:
        """`n` new designs. Fewer, or none, once the budget or the designs themselves run out, or
        while every island is a guest that waits for results.

        All have the values in `fixed`. For each variable in `same`, the search chooses one value.
        """
        space = self._problem.schema.space
        held = fixed_numbers({} if fixed is None else fixed, space)
        shared = same_columns(same, held, space)
        count = accepted.whole_number("the number of designs", n, 1, accepted.WORKERS)
        with self._writing() as record:
            if self._budget:
                left = self._budget - record.spent - record.cost_of_pending - record.cost_of_jobs
                if round(left, 9) < 1:
                    return []
                count = min(count, max(int(left / record.history.prices[0]), 1))
            first = len(record.history)
            if shared:
                held |= self._shared_values(shared, count, held)
            self._hand_out(count, held)
            return [self._trial(record, row) for row in range(first, len(record.history))]

    def _shared_values(self, columns: list[int], count: int, held: Held) -> Held:
        """Those of one design in a batch that is chosen without sharing them, and not recorded."""
        batches = [it for _, it in self._holding_islands(count, held).hand_out(count)]
        own = [batch for batch in batches if batch.operator == INITIAL]
        history = self._record.history
        proposed = [batch.X[0] for batch in own[:1] or batches]
        return newest_values(columns, proposed, history.designs, history.schema.space)

    def _hand_out(self, count: int, held: Held) -> None:
        record = self._record
        # Islands that an error or Ctrl-C catches half-way are out of step with the run.
        islands, self._islands = self._islands, None
        if held:
            islands = self._holding_islands(count, held)
        elif self._needs_answers:
            islands = self._replayed_islands(islands, count)
        elif not (islands and islands.suit(record, count) and islands.catch_up(record.history)):
            plan, rng = self._plan(count), self._generator()
            islands = Islands.of(self._problem, plan, record, rng, self._waiting)
        handed, facts = islands.hand_out(count), islands.take_facts(record.history)
        facts = [it for it in facts if not (isinstance(it, Note) and it.text in record.notes)]
        for note in (it.text for it in facts if isinstance(it, Note) and LEFT_OUT in it.text):
            warn(note, RuntimeWarning)
        now = telling.clock(record)
        for label, batch in handed:
            out = telling.handed_out(batch.X, record.schema, label, batch.operator, now)
            facts.append(out.at_level(batch.level, record.history.last))
        telling.write(record, self._journal, facts)
        self._islands = None if held else islands

    def _holding_islands(self, count: int, held: Held) -> Islands:
        """They serve one batch alone."""
        plan, record = self._plan(count), self._record
        try:
            if held:
                plan.hold(self._problem, held)
            return Islands.of(self._problem, plan, record, self._generator(), self._waiting)
        except ValueError as error:
            raise ValueError(f"with the values that the batch is to share, {error}") from None

    def _replayed_islands(self, kept: Islands | None, count: int) -> Islands:
        """The islands that handed out the latest designs if they can go on, or else new ones."""
        record, session = self._record, self._record.sessions[-1]
        done, since = len(record.history), session.options.get(SINCE)
        has_room = self._budget is not None or taken(record) + count <= session.budget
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

    def _islands_of(self, session: Session) -> Islands:
        """All that they draw on is in the session, so that every process builds the same."""
        since, options = session.options[SINCE], replace(self._options, budget=session.budget)
        plan = opening.plan_of(self._problem, options, session.workers, since)
        seed = int(1e6 * session.began) if options.seed is None else options.seed
        rng = np.random.default_rng([seed, since])
        return ReplayedIslands.built_at(
            since, self._problem, plan, self._record, rng, self._waiting
        )

    def tell(self, id: int, values: Any, design: Any = None, *, replace: bool = False) -> None:
        """Record what the function would return for a design that was asked for.

        Values that are left out by name can be told later, and the search learns from the others.
        Telling the same again changes nothing, and telling something else raises `ValueError`
        unless `replace` is set. `design` has the values that were really used, if they differ.
        They are recorded as they are, even off a step, a bound or a rule.
        """
        reading, lack = self._read(values)
        with self._writing() as record:
            row = telling.checked_id(record, id)
            X = self._design_of(row, design)
            self._enter(row, X, reading, lack, replace)

    def fail(self, id: int, cause: str = "it failed") -> None:
        """Record that a design could not be evaluated. The search then avoids its surroundings."""
        with self._writing() as record:
            row = telling.checked_id(record, id)
            failure = Failure("error", str(cause) or "it failed")
            self._enter(row, self._design_of(row), self._read(None)[0], failure)

    def withdraw(self, id: int) -> None:
        """Take back a design that is out, or a result that is spoilt.

        It then costs no budget, and the search holds nothing against it.
        """
        with self._writing() as record:
            facts = telling.withdrawal(record, telling.checked_id(record, id))
            telling.write(record, self._journal, facts)

    def add(self, design: Any, values: Any, fidelity: Any = None) -> int:
        """Record a result that was not asked for, at no cost to the budget. Returns its id.

        If the problem has a fidelity, say at which level the result was got.
        """
        reading, lack = self._read(values)
        level = level_of(self._problem.schema.fidelity, fidelity)
        with self._writing() as record:
            return self._enter(None, read_design(design, record.schema), reading, lack, level=level)

    def _read(self, values: Any) -> tuple[Reading, Failure | None]:
        """With what it lacks, if the rest may still come."""
        schema = self._problem.schema
        absent = left_out(values, schema)
        try:
            reading = read_one(
                dict(values) | dict.fromkeys(absent, np.nan) if absent else values, schema
            )
        except NoResult:
            reading = Reading(np.full((1, len(schema.outputs)), np.nan))
        # From a function, NaN means that the design failed.
        is_in_parts = absent or self._problem.function is None
        return reading, gaps(schema, reading.values).get(0) if is_in_parts else None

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
        level: int = LAST,
    ) -> int:
        record, failures = self._record, {0: failure} if failure else {}
        if record.schema.formulas:
            reading = reading._replace(outputs=(outputs := reading.outputs or [{}]))
            work_out(record.schema, X[None], reading.values, outputs)
            failures = gaps(record.schema, reading.values, outputs) or failures
        given = measured(
            record.schema, self._problem.rules, X[None], reading.values, failures, reading.outputs
        )
        level = level if row is None else record.history.level_at(row)
        given = given.at_level(level, record.history.last)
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

    def _trial(self, record: Record, row: int) -> Trial:
        schema, history = self._problem.schema, record.history
        level = schema.fidelity and schema.fidelity.levels[history.level_at(row)]
        return replace(Trial(row, *schema.space.arguments(history.designs[row])), fidelity=level)

    @property
    def pending(self) -> list[Trial]:
        """The designs that are out, oldest first."""
        record = self._reading()
        return [self._trial(record, row) for row in record.history.rows_with(PENDING).tolist()]

    @property
    def result(self) -> Result:
        return Result(self._reading())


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
