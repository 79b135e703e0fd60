"""The coordinator's dealings with the islands and the archive: news out, tasks back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from islands.analysis.pareto import front_rows
from islands.engine.backend import Backend
from islands.engine.handout import Handout
from islands.engine.ledger import Ledger
from islands.engine.messages import NOBODY, ActorDied
from islands.engine.sight import NoisySight, Sight
from islands.record.facts import Arrival
from islands.search.archive.exchange import SharedArchive, Visit
from islands.search.messages import Delivery, Job, Reply, Request, SearchJob
from islands.search.plan import Plan
from islands.search.shares import Shares
from localsearch.parts.points import Array

RESTARTS = 3  # in a row without an answer, after which an island is given up
REPLAYED = 1000  # latest results from which a resumed run regains its shares
RATIONED = (
    "The function is so quick that models chose fewer points, to keep the workers busy. "
    "The inline backend uses them in full."
)


@dataclass(frozen=True, slots=True)
class Origin:
    """Whose work a task is. `life` counts the island's restarts."""

    island: int = NOBODY
    life: int = 0
    arm: int | None = None


@dataclass(slots=True)
class Order:
    """One task that was asked of an island, and what it counts for in the shares meanwhile."""

    arm: int
    size: int


@dataclass(eq=False)
class _Line:
    """What an island has not yet been told, and what it has been asked."""

    first_arm: int
    arms: int
    life: int = 0
    deaths: int = 0
    cursor: int = 0  # rows of the history that it has had
    visited: float = -np.inf
    common: list[Array] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)
    outcomes: list[tuple[int, Any]] = field(default_factory=list)
    wanted: list[Order] = field(default_factory=list)
    asked: list[Order] = field(default_factory=list)
    asked_at: float = 0.0


class Fleet:
    def __init__(
        self, plan: Plan, ledger: Ledger, backend: Backend, rng: np.random.Generator
    ) -> None:
        self._hands_out = isinstance(backend, Handout)
        self._plan, self._ledger, self._backend, self._rng = plan, ledger, backend, rng
        self._history, schema = ledger.history, ledger.record.schema
        self._space = schema.space
        firsts = np.cumsum([0, *(len(island.arms) for island in plan.islands)]).tolist()
        self._lines = [_Line(firsts[i], len(p.arms)) for i, p in enumerate(plan.islands)]
        self._line_of_arm = [line for line in self._lines for _ in range(line.arms)]
        self.sight = (NoisySight if schema.noisy else Sight)(
            self._history, plan.lens, ledger.gate.check
        )
        self._no_points = self.sight.points(slice(0))
        arm_methods = [method for island in plan.islands for method in island.arm_methods]
        self._fits_models = [method.fits_models for method in arm_methods]
        are_one_step = [flag for island in plan.islands for flag in island.are_one_step]
        # An arm that cannot work would stay furthest behind its share, and take every turn.
        self._can_work = [flag or not self._hands_out for flag in are_one_step]
        self._modelled = 0  # evaluations that were ordered of those arms
        no_outcomes = self.sight.outcomes(slice(0))
        sizes = self._space.slices, self._space.chosen
        claims = [method.claim for method in arm_methods]
        self.shares = Shares(claims, plan.adaptive_shares, no_outcomes, *sizes)
        self._migrates = len(self._lines) > 1 and plan.migration.migrants > 0
        self._uncredited: dict[int | None, list[Array]] = {}  # rows by arm, until the next order
        self._archive_life = 0
        self._archive_asked: dict[int, int] = {}
        self._regain_shares()

    def start(self) -> None:
        self._start_archive()
        for island in range(len(self._lines)):
            self._start_island(island)

    def _start_island(self, island: int) -> None:
        line = self._lines[island]
        line.cursor, line.common = 0, [np.arange(len(self._history))]
        line.deliveries, line.outcomes = [], []
        self._backend.start_island(island, self._plan.islands[island].builder(self._rng))

    def _start_archive(self) -> None:
        plan, slices = self._plan, self._space.slices
        self._backend.start_archive(
            partial(SharedArchive, self._no_points, plan.epsilon, slices, len(self._lines))
        )
        self._archive_life += 1
        # Islands have their own copies of older points, so only one that restarts would miss them.
        self._unarchived = [(front_rows(self._history), NOBODY)]

    def _regain_shares(self) -> None:
        arms = {
            (island.label, operator): line.first_arm + place
            for island, line in zip(self._plan.islands, self._lines, strict=True)
            for place, operator in enumerate(island.arms)
        }
        recent = max(len(self._history) - REPLAYED, 0)
        self._credit(None, np.arange(recent))
        labels = zip(self._history.island[recent:], self._history.operator[recent:], strict=True)
        for row, label in enumerate(labels, recent):
            self._credit(arms.get(label), np.array([row]))
        # An ask builds the islands anew each time, so turns must go on where they left off.
        if not self._hands_out:
            self.shares.forgive()

    def _credit(self, arm: int | None, rows: Array) -> None:
        if len(self._line_of_arm) > 1 and len(rows):
            self.shares.credit(arm, self.sight.outcomes(rows), self._history.slices(rows))

    @property
    def is_lost(self) -> bool:
        return all(line.deaths > RESTARTS for line in self._lines)

    def announce(self, origin: Origin, ticket: int, rows: Array, tags: Array) -> None:
        """Pass on new rows of the history, with the next request to each island."""
        self._uncredited.setdefault(origin.arm, []).append(rows)
        if self._migrates:
            self._unarchived.append((rows, origin.island))
        if origin.island == NOBODY:
            for line in self._lines:
                line.common.append(rows)
        elif (line := self._lines[origin.island]).life == origin.life:
            line.deliveries.append(Delivery(ticket, rows - line.cursor, tags))
        else:
            line.common.append(rows)

    def conclude(self, origin: Origin, ticket: int, outcome: Any) -> None:
        if (line := self._lines[origin.island]).life == origin.life:
            line.outcomes.append((ticket, outcome))

    def order(self, tasks: int, calls: int, pending: Callable[[], Array]) -> None:
        """See that this many more tasks are on their way, but for no more than `calls` calls."""
        backend = self._backend
        for earner, rows in self._uncredited.items():
            self._credit(earner, np.concatenate(rows))
        self._uncredited.clear()
        eligible: list[int] = []
        for line in self._lines:
            if line.asked and backend.now() - line.asked_at > backend.patience():
                self._release(line.wanted)
            elif line.deaths <= RESTARTS:
                arms = range(line.first_arm, line.first_arm + line.arms)
                eligible.extend(arm for arm in arms if self._can_work[arm])
                tasks -= len(line.wanted) + len(line.asked)
                calls -= sum(order.size for order in (*line.wanted, *line.asked))
        modelled = len(self._history) // max(self._space.slices, 1) if self._modelled else 0
        # Smaller tasks near the end let all workers finish together.
        size = min(backend.task_size(modelled), max(self._ledger.available // backend.workers, 1))
        while eligible and tasks > 0 and calls > 0:
            arm = self.shares.choose(self._affordable(eligible), size)
            self._modelled += size * self._fits_models[arm]
            self._line_of_arm[arm].wanted.append(Order(arm, size))
            tasks, calls = tasks - 1, calls - size
        for island, line in enumerate(self._lines):
            if line.wanted and not line.asked:
                self._ask(island, line, pending())

    def _affordable(self, arms: list[int]) -> list[int]:
        if not self._modelled or self._modelled < self._backend.model_allowance():
            return arms
        self._ledger.note(RATIONED)
        return [arm for arm in arms if not self._fits_models[arm]]

    def _ask(self, island: int, line: _Line, pending: Array) -> None:
        line.asked, line.wanted, line.asked_at = line.wanted, [], self._backend.now()
        news = self.sight.points(slice(line.cursor, None))
        common = np.concatenate([np.empty(0, int), *line.common]) - line.cursor
        if not line.cursor and not line.deliveries:  # its first news, in which all is common
            news = news.take(self.sight.known_rows())
            common = np.arange(len(news))
        request = Request(
            news,
            common,
            _merged(line.deliveries),
            line.outcomes,
            pending,
            self._ledger.spent / self._ledger.budget,
            [order.arm - line.first_arm for order in line.asked],
            line.asked[0].size,
            self._backend.aims_in_islands(),
            self._hands_out,
            self._backend.thinking_seconds(),
        )
        line.cursor, line.common, line.deliveries, line.outcomes = len(self._history), [], [], []
        self._backend.ask(island, request, self._visit(island, line))

    def _visit(self, island: int, line: _Line) -> Visit | None:
        migration = self._plan.migration
        if not self._migrates or len(self._history) - line.visited < migration.period:
            return None
        line.visited, self._archive_asked[island] = len(self._history), self._archive_life
        news, self._unarchived = [(np.empty(0, int), NOBODY), *self._unarchived], []
        rows = np.concatenate([rows for rows, _ in news])
        origins = np.repeat([origin for _, origin in news], [len(rows) for rows, _ in news])
        points, slices = self.sight.points(rows), self._history.slices(rows)
        return Visit(island, migration.migrants, points, origins, slices)

    def receive(self, reply: Reply) -> list[tuple[Origin, Order, list[Job]]]:
        line = self._lines[reply.island]
        orders, line.asked, line.deaths = line.asked, [], 0
        for text in reply.notes:
            self._ledger.note(text)
        if reply.migrants:
            label = self._plan.islands[reply.island].label
            self._ledger.write(Arrival(label, len(self._history), reply.migrants))
        for job in (job for jobs in reply.tasks for job in jobs if isinstance(job, SearchJob)):
            job.lens = self._plan.lens
        pairs = zip(orders, reply.tasks, strict=True)
        return [(Origin(reply.island, line.life, order.arm), order, jobs) for order, jobs in pairs]

    def revive(self, death: ActorDied) -> None:
        """Rebuild what died from the history. Tasks under way belong to the driver and go on."""
        line, label = self._lines[death.island], self._plan.islands[death.island].label
        self._release(line.asked)
        self._release(line.wanted)
        line.life, line.deaths = line.life + 1, line.deaths + 1
        if not death.was_archive:
            self._ledger.note(
                f"Island {label} died, and was rebuilt from the results so far: {death.cause}"
            )
        elif self._archive_asked[death.island] == self._archive_life:
            self._ledger.note(
                f"The archive died, and was rebuilt from the results so far: {death.cause}"
            )
            self._start_archive()
        if line.deaths > RESTARTS:
            self._ledger.note(f"Island {label} kept dying, so the run went on without it.")
        else:
            self._start_island(death.island)

    def _release(self, orders: list[Order]) -> None:
        for order in orders:
            self.shares.release(order.arm, order.size)
        orders.clear()


def _merged(deliveries: list[Delivery]) -> list[Delivery]:
    """One delivery a ticket, since an algorithm takes many points faster at once."""
    groups: dict[int, list[Delivery]] = {}
    for delivery in deliveries:
        groups.setdefault(delivery.ticket, []).append(delivery)
    return [
        Delivery(t, np.concatenate([d.rows for d in g]), np.concatenate([d.tags for d in g]))
        for t, g in groups.items()
    ]
