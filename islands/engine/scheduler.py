"""The coordinator's dealings with the islands and the archive: news out, proposals back."""

from collections.abc import Callable
from functools import partial

import numpy as np

from islands.analysis.pareto import front_rows
from islands.engine import elements
from islands.engine.backend import Backend, Pacing
from islands.engine.levels.ladder import Ladder
from islands.engine.line import Line, Origin
from islands.engine.messages import NOBODY, ActorDied, Work
from islands.engine.recorder import Recorder
from islands.engine.results_view import DenoisedView, ResultsView
from islands.record.facts import Arrival
from islands.record.history import PENDING
from islands.search.archive.exchange import SharedArchive, Visit
from islands.search.messages import Offer, Order, Proposal, Reply, Request, Step
from islands.search.plan import Plan
from islands.search.shares import Shares
from islands.search.under_way import Changes
from localsearch.parts.points import Array

RESTARTS = 3  # in a row without an answer, after which an island is given up
REPLAYED = 1000  # latest results from which a resumed run regains its shares
FORESEEN = 16  # of a batch's designs are made known to the searches of other workers
MOST_MISSED = 0.05  # of the budget is spent while one of our islands is silent. Then the run waits,
COMPILING_SECONDS = 180.0  # but no longer than this
HANDED_OUT = -1  # stands for a task, which has the designs that wait to be told
NO_ROWS = np.empty(0, int)
RATIONED = (
    "The function is so quick that models chose fewer points, to keep the workers busy. "
    "The inline backend uses them in full."
)
LEFT_OUT = "was left out from here on"
WAITS_IN_VAIN = "its `ask` gave no rows, though no result was left to wait for"


class Scheduler:
    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        backend: Backend,
        rng: np.random.Generator,
        ladder: Ladder | None = None,
    ) -> None:
        self._ladder = ladder
        self._plan, self._recorder, self._backend, self._rng = plan, recorder, backend, rng
        self._history, schema = recorder.history, recorder.record.schema
        self._space, self._budget = schema.space, recorder.budget
        ends = np.cumsum([0, *(len(island.operators) for island in plan.islands)]).tolist()
        self._lines = [Line(it, range(*ends[it.index : it.index + 2])) for it in plan.islands]
        self._island_of = [it.index for it in plan.islands for _ in it.operators]
        viewed = self._history, plan.transform, recorder.duplicate_filter.check, ladder
        self._as_drawn = ResultsView(*viewed)
        self.view = DenoisedView(*viewed) if schema.noisy else self._as_drawn
        self._no_points = self.view.points(slice(0))
        methods = [method for island in plan.islands for method in island.methods]
        self._fits_models = [method.fits_models for method in methods]
        self._modelled = 0  # evaluations that were ordered of those operators
        self._priors = [method.prior for method in methods]
        self.shares = self._new_shares()
        self._migrates = len(self._lines) > 1 and plan.migration.migrants > 0
        self._are_apart = len(self._lines) > 1 and not self._migrates
        self._looks_around = any(island.looks_around for island in plan.islands)
        self._under_way: dict[int, tuple[int, Array]] = {}  # by task, its island and its points
        self._set_out(HANDED_OUT, NOBODY, self._history.designs[self._history.rows_with(PENDING)])
        self._uncredited: dict[int | None, list[Array]] = {}  # rows, until the next order
        self._unarchived: list[tuple[Array, int]] = []  # rows, with their island
        self._looked_at = 0.0  # results, when vectors were last sought among them
        self._archive_life = 0
        self._archive_asked: dict[int, int] = {}
        self._regain_shares()

    def _new_shares(self) -> Shares:
        plan, space, ladder = self._plan, self._space, self._ladder
        self._resting = plan.either.resting(ladder.designs()) if plan.either and ladder else set()
        resting = [it for island in self._resting for it in self._lines[island].operators]
        sizes = space.slices, space.chosen, self._backend.workers
        no_outcomes = self.view.outcomes(slice(0))
        return Shares(self._priors, plan.adaptive_shares, no_outcomes, *sizes, resting)

    def renew(self) -> None:
        """The view has changed, so our islands begin anew, as on resuming. Guests just go on."""
        earlier, self.shares = self.shares, self._new_shares()
        self._uncredited.clear()
        self._regain_shares()
        self.shares.forgive()
        self.shares.take_over(earlier)
        self._start_archive(self._backend.renew_archive)
        for line in self._lines:
            line.is_outdated = not (line.is_retired or line.plan.settings.is_guest)

    def _look_for_vectors(self) -> None:
        """Only a result shows that a constraint is one. The islands then begin anew."""
        history, recorder = self._history, self._recorder
        if (results := len(history) - len(history.failures)) <= 2 * self._looked_at:
            return
        self._looked_at = results
        if not (sizes := elements.vector_constraints(history)):
            return
        self._looked_at = np.inf
        if not (plan := elements.widened(self._plan, history, sizes)):
            return recorder.note(elements.worst_only(sizes))
        self._plan, check = plan, recorder.duplicate_filter.check
        self.view = self._as_drawn = elements.ElementsView(history, plan.transform, check, sizes)
        self._no_points = self.view.points(slice(0))
        for line in self._lines:
            line.plan = plan.islands[line.plan.index]
        self.renew()

    def start(self) -> None:
        self._start_archive(self._backend.start_archive)
        for island in self._plan.islands:
            self._backend.start_island(island.index, island.builder(self._rng))

    def _start_archive(self, start: Callable[[Callable[[], SharedArchive]], None]) -> None:
        if not self._migrates:  # on Ray, an archive would be a process that nobody visits
            return
        plan, slices = self._plan, self._space.slices
        start(partial(SharedArchive, self._no_points, plan.epsilon, slices, len(self._lines)))
        self._archive_life += 1
        # Islands have their own copies of older points, so only one that restarts would miss them.
        known = self.view.known_rows() if self._ladder else front_rows(self._history)
        self._unarchived = [(known, NOBODY)]

    def _regain_shares(self) -> None:
        operators = {
            (line.plan.label, name): operator
            for line in self._lines
            for name, operator in zip(line.plan.operators, line.operators, strict=True)
        }
        history, rows = self._history, np.arange(len(self._history))
        rows = self._ladder.news_among(rows) if self._ladder else rows
        self._credit(None, rows[:-REPLAYED])
        recent = rows[-REPLAYED:]
        labels = zip(history.island[recent], history.operator[recent], strict=True)
        for row, label in zip(recent.tolist(), labels, strict=True):
            if history.is_tried(row):
                self._credit(operators.get(label), np.array([row]))

    def _credit(self, operator: int | None, rows: Array) -> None:
        if len(self._island_of) > 1 and len(rows):
            cost = self._ladder.relative_cost(rows) if self._ladder else 1.0
            self.shares.credit(operator, self.view.outcomes(rows), self._history.slices(rows), cost)

    @property
    def is_lost(self) -> bool:
        return not self._working()

    def _working(self) -> list[Line]:
        return [
            it for it in self._lines if not it.is_retired and it.plan.index not in self._resting
        ]

    def _living(self, origin: Origin) -> Line | None:
        if origin.island != NOBODY and (line := self._lines[origin.island]).life == origin.life:
            return line
        return None

    def announce(self, origin: Origin, rows: Array) -> None:
        """Pass on new rows of the history, with the next request to each island."""
        rows = self._ladder.news_among(rows) if self._ladder else rows
        self._uncredited.setdefault(origin.operator, []).append(rows)
        if self._migrates:
            self._unarchived.append((rows, origin.island))
        if not self._living(origin):
            for line in self._lines if origin.island == NOBODY else [self._lines[origin.island]]:
                line.common.append(rows)

    def task_began(self, task: int, origin: Origin, work: Work) -> None:
        if self._looks_around and work.batches:
            designs = np.concatenate([batch.X[:FORESEEN] for batch in work.batches])
            self._set_out(task, origin.island, designs)

    def _set_out(self, task: int, island: int, designs: Array) -> None:
        self._under_way[task] = island, (X := self._space.to_unit(designs))
        for line in self._lines:
            if self._sees(line, island):
                line.under_way.began[task] = X

    def task_ended(self, task: int) -> None:
        if task in self._under_way:
            island, _ = self._under_way.pop(task)
            for line in self._lines:
                if self._sees(line, island):
                    line.under_way.end(task)

    def _sees(self, line: Line, island: int) -> bool:
        """Whether it is told what that island has under way."""
        is_hidden = self._are_apart and island not in (NOBODY, line.plan.index)
        return line.plan.looks_around and not line.is_retired and not is_hidden

    def expect(self, origin: Origin, proposal: Proposal) -> None:
        """Each row of the proposal is to have its `answer`."""
        self._count(origin, len(proposal.X))
        if line := self._living(origin):
            line.unanswered += len(proposal.X)
            if proposal.follows_up:
                line.awaited[proposal.ticket] = len(proposal.X)

    def answer(
        self, origin: Origin, ticket: int, places: Array, rows: Array | None, is_new: bool
    ) -> None:
        """These places of a proposal have those rows of the history, or will never be run."""
        self._count(origin, -len(places))
        if not (line := self._living(origin)):
            return
        if is_new and rows is not None:
            line.results.setdefault(ticket, []).append((places, rows))
        else:
            line.unpaid.append((ticket, places, rows))
        line.unanswered -= len(places)
        if ticket in line.awaited and origin.operator is not None:
            line.awaited[ticket] -= len(places)
            if not line.awaited[ticket]:
                del line.awaited[ticket]
                line.due.add(line.operators.index(origin.operator))

    def stepped(self, origin: Origin, step: Step) -> None:
        """A worker has taken the step of a search."""
        self._count(origin, -1)
        if line := self._living(origin):
            line.steps.append(step)

    def _count(self, origin: Origin, calls: int) -> None:
        if origin.operator is not None:
            self.shares.expect(origin.operator, calls)

    def order(self, tasks: int, calls: int) -> None:
        """See that this many more tasks are on their way, but for no more than `calls` calls."""
        backend, pacing = self._backend, self._backend.pacing()
        self._look_for_vectors()
        for earner, rows in self._uncredited.items():
            self._credit(earner, np.concatenate(rows))
        self._uncredited.clear()
        eligible: list[int] = []
        for line in self._lines:
            if line.is_outdated and line.asked is None:
                self._next_life(line)
                backend.renew_island(line.plan.index, line.plan.builder(self._rng))
        for line in self._working():
            if self._is_passed_over(line, pacing):
                self._withdraw(line, line.wanted)
            else:
                if line.waiting and line.has_news(len(self._history)):
                    line.waiting.clear()
                eligible += [it for it in line.operators if it not in line.waiting]
                orders = line.wanted + (line.asked or [])
                tasks -= len(orders) + len(line.due)
                calls -= sum(order.size for order in orders) + len(line.due)
        modelled = len(self._history) // max(self._space.slices, 1) if self._modelled else 0
        left = self._budget.available
        left = self._ladder.new_designs(left) if self._ladder else left
        # Smaller tasks near the end let all workers finish together.
        size = min(backend.task_size(modelled), max(int(left) // backend.workers, 1))
        while eligible and tasks > 0 and calls > 0:
            operator = self.shares.choose(self._affordable(eligible, pacing), size)
            self._modelled += size * self._fits_models[operator]
            line = self._lines[self._island_of[operator]]
            self._want(line, Order(line.operators.index(operator), size))
            tasks, calls = tasks - 1, calls - size
        for line in self._lines:
            if (line.wanted or line.due) and line.asked is None:
                for operator in sorted(line.due):
                    self._want(line, Order(operator, size, is_follow_up=True))
                line.due.clear()
                self._ask(line, pacing)

    def _is_passed_over(self, line: Line, pacing: Pacing) -> bool:
        """Whether it has been silent for so long that its turns go to the others."""
        waited = self._backend.now() - line.asked_at
        if line.asked is None or waited <= pacing.silence:
            return False
        if line.plan.settings.is_guest or waited > COMPILING_SECONDS:
            return True
        # One of ours is probably compiling, and a quick run would be over without it.
        missed = len(self._history) - (line.cursor or 0)
        return missed < MOST_MISSED * self._budget.total

    def _want(self, line: Line, order: Order) -> None:
        self.shares.expect(line.operators[order.operator], order.size)
        line.wanted.append(order)

    def _withdraw(self, line: Line, orders: list[Order]) -> None:
        for order in orders:
            self.shares.expect(line.operators[order.operator], -order.size)
        orders.clear()

    def _affordable(self, operators: list[int], pacing: Pacing) -> list[int]:
        if not self._modelled or self._modelled < pacing.model_allowance:
            return operators
        self._recorder.note(RATIONED)
        return [it for it in operators if not self._fits_models[it]] or operators

    def _ask(self, line: Line, pacing: Pacing, is_last: bool = False) -> None:
        view, rows = self._as_drawn if line.plan.takes_noise else self.view, self._unheard(line)
        news = view.points(rows)
        if line.cursor is None:
            common = np.arange(len(news))
        else:
            common = rows.searchsorted(np.concatenate(line.common)) if line.common else NO_ROWS
        line.asked, line.wanted, line.asked_at = line.wanted, [], self._backend.now()
        request = Request(
            news,
            common,
            line.steps,
            line.answers(news, rows, view),
            line.under_way,
            self._budget.spent / self._budget.total,
            list(line.asked),
            pacing.steps_in_tasks,
            pacing.thinking_seconds,
            is_last,
        )
        line.cursor, line.common, line.steps = len(self._history), [], []
        line.results, line.unpaid, line.under_way = {}, [], Changes()
        self._backend.ask(line.plan.index, request, None if is_last else self._visit(line))

    def _unheard(self, line: Line) -> Array:
        """The rows of its news. Without migration, those of other islands are kept from it."""
        history, rows = self._history, NO_ROWS
        if line.cursor is None:
            rows = self.view.known_rows()
            others = [it for it in self._plan.labels if it != line.plan.label]
            return rows[~np.isin(history.island[rows], others)] if self._are_apart else rows
        if not self._are_apart:
            rows = self.view.news_among(np.arange(line.cursor, len(history)))
            if not self._ladder:
                return rows
        own = [rows for parts in line.results.values() for _, rows in parts]
        return np.unique(np.concatenate([rows, *line.common, *own]))

    def _visit(self, line: Line) -> Visit | None:
        migration, island = self._plan.migration, line.plan.index
        if not self._migrates or len(self._history) - line.visited < migration.period:
            return None
        line.visited, self._archive_asked[island] = len(self._history), self._archive_life
        news, self._unarchived = [(NO_ROWS, NOBODY), *self._unarchived], []
        rows = np.concatenate([rows for rows, _ in news])
        origins = np.repeat([origin for _, origin in news], [len(rows) for rows, _ in news])
        points, slices = self.view.points(rows), self._history.slices(rows)
        return Visit(island, migration.migrants, points, origins, slices)

    def receive(self, reply: Reply) -> list[tuple[Origin, Order, Offer]]:
        line = self._lines[reply.island]
        orders, line.asked, line.deaths = line.asked or [], None, 0
        for text in reply.notes:
            self._recorder.note(text)
        if reply.migrants:
            self._recorder.write(Arrival(line.plan.label, len(self._history), reply.migrants))
        offers = []
        for order, offer in zip(orders, reply.offers, strict=True):
            origin = Origin(reply.island, line.life, operator := line.operators[order.operator])
            self._count(origin, len(offer.steppers) - order.size)
            if offer:
                offers.append((origin, order, offer))
            elif not order.is_follow_up:
                line.waiting.add(operator)
        return offers

    def revive(self, death: ActorDied) -> None:
        """Rebuild what died from the history. Tasks under way belong to the driver and go on."""
        old = self._lines[death.island]
        label = old.plan.label
        if death.is_guests_fault:
            return self._retire(old, f"Island {label} {LEFT_OUT}, as {death.cause}")
        rebuilt = f"died, and was rebuilt from the results so far: {death.cause}"
        if not death.was_archive:
            self._recorder.note(f"Island {label} {rebuilt}")
        elif self._archive_asked[death.island] == self._archive_life:
            self._recorder.note(f"The archive {rebuilt}")
            self._start_archive(self._backend.start_archive)
        if old.deaths >= RESTARTS:
            return self._retire(old, f"Island {label} kept dying, so the run went on without it.")
        self._next_life(old).deaths = old.deaths + 1
        self._backend.start_island(death.island, old.plan.builder(self._rng))

    def _next_life(self, old: Line) -> Line:
        self._withdraw(old, old.wanted + (old.asked or []))
        line = self._lines[old.plan.index] = Line(old.plan, old.operators, old.life + 1)
        for task, (island, X) in self._under_way.items():
            if self._sees(line, island):
                line.under_way.began[task] = X
        return line

    def _retire(self, line: Line, why: str) -> None:
        self._next_life(line).is_retired = True
        self._recorder.note(why)

    def retire_if_all_wait(self) -> None:
        """While nothing is being evaluated, no news could end their waiting."""
        lines = self._working()
        are_idle = (len(it.waiting) == len(it.operators) and it.asked is None for it in lines)
        if all(are_idle) and not any(it.has_news(len(self._history)) for it in lines):
            for line in lines:
                self._retire(line, f"Island {line.plan.label} {LEFT_OUT}, as {WAITS_IN_VAIN}")

    def see_guests_off(self) -> list[str]:
        """Tell guests their last results. Returns the names of those that have yet to reply."""
        guests = [self._lines[island] for island in self._plan.guests]
        for line in guests:
            if line.asked is None and (line.results or line.unpaid or line.unanswered):
                self._withdraw(line, line.wanted)
                self._ask(line, self._backend.pacing(), is_last=True)
                line.life, line.unanswered = line.life + 1, 0
        return [line.plan.label for line in guests if line.asked is not None]
