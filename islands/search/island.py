"""An island: one algorithm and its refiners, fed with news and asked for proposals.

This object is the island actor on Ray, and is called directly by the inline backend.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from islands.problem.definition import Problem
from islands.problem.region import BEYOND
from islands.search.archive.front import Front
from islands.search.assembly import assemble
from islands.search.context import Context, Description
from islands.search.hosts.parts.ranking import best_first
from islands.search.memory import CAPACITY
from islands.search.messages import Answer, Offer, Order, Proposal, Reply, Request, Results, Step
from islands.search.partial import completed
from islands.search.settings import Island
from islands.search.stepper import Box, Stepper
from islands.search.under_way import UnderWay
from localsearch.parts.evaluator import are_among
from localsearch.parts.points import Array, Points

FOUNDERS = 500  # of a long history, the host sees the front and this many of the latest points
BARREN_SEARCHES = 5  # after so many in a row that evaluated nothing, the host gets a turn


@dataclass(slots=True)
class _Open:
    """A proposal that is not yet answered in full."""

    asked: Array
    is_hosts: bool
    left: int  # rows
    answered: list[Array] = field(default_factory=list)

    def open_rows(self) -> Array:
        return np.delete(np.arange(len(self.asked)), [row for it in self.answered for row in it])


@dataclass(slots=True)
class _Searching:
    stepper: Stepper
    tag: Any
    operator: int  # whose turn it took
    is_fruitful: bool = False


class SingleIsland:
    def __init__(
        self,
        index: int,
        settings: Island,
        description: Description,
        seed: np.random.SeedSequence,
        problem: Callable[[], Problem],
        tickets: Iterator[int],
    ) -> None:
        self.index = index
        self.context = Context(description, np.random.default_rng(seed))
        self.host, self.refiners = assemble(settings, self.context)
        self.start_size = self.host.start_size
        adaptive = [name for name, refiner in self.refiners.items() if refiner.adaptive]
        # What the run's budget can be moved between: the host, then each adaptive refiner.
        self.operators = [settings.host_name, *adaptive]
        self.needs_answers = self.host.needs_answers or not all(
            refiner.evaluates_once for refiner in self.refiners.values()
        )
        self.looks_around = bool(self.refiners) or self.host.uses_memory
        self._scheduled = [name for name in self.refiners if name not in adaptive]
        self._remembers = self.looks_around or bool(description.orders)
        derivatives = description.has_jacobian, description.has_hessian
        self._box = Box(
            self.context.levels, description.transform, np.array(description.fixed), *derivatives
        )
        self._problem, self._tickets = problem, tickets
        self._under_way = UnderWay(self.context.variables)
        self._open: dict[int, _Open] = {}
        self._searches: dict[int, _Searching] = {}
        self._due: list[_Searching] = []  # that have their answers, and may want more
        self._follows_up: set[int] = set()
        self._barren = 0

    def step(self, request: Request, migrants: Points | None = None) -> Reply:
        self._under_way.apply(request.under_way)
        self.context.pending = self._under_way.X
        self.learn(request, migrants)
        offers = [self.offer(order, request.steps_in_tasks) for order in request.orders]
        return Reply(self.index, offers, len(migrants or ()), self.take_notes())

    def take_notes(self) -> list[str]:
        notes = self.context.notes.copy()
        self.context.notes.clear()
        return notes

    def learn(self, request: Request, migrants: Points | None) -> None:
        news, context = request.news, self.context
        context.progress, context.seconds = request.progress, request.seconds
        # An island that has no use for neighbours starts remembering when something fails.
        self._remembers = self._remembers or bool(news.failed.any())
        if self._remembers and len(news):
            context.memory.add(news)
        if context.description.domain:
            context.description.domain.remember(news.X)
        if len(request.common):
            self._adopt(self._founders(self._completed(news).take(request.common).successful()))
        for step in request.steps:
            self._record(step)
        self._take_answers(request.answers)
        if migrants is not None:
            self._adopt(self._completed(migrants))
        if request.is_last:
            left = [(ticket, it.open_rows()) for ticket, it in self._open.items() if it.is_hosts]
            self._take_answers([Answer(*rows, None, is_new=False) for rows in left])

    def _completed(self, points: Points) -> Points:
        return completed(points, self.host.population)

    def _adopt(self, points: Points) -> None:
        if len(points := points.take(points.violation != BEYOND)):
            self.host.adopt(points)

    def _founders(self, points: Points) -> Points:
        if len(points) <= max(FOUNDERS, self.start_size):
            return points
        front = Front(self.context.no_points(), FOUNDERS)
        front.add(points)
        latest = points.take(slice(-CAPACITY, None))
        latest = latest.take(~are_among(latest.X, front.points.X))
        return front.points.join(latest.take(best_first(latest)[: max(FOUNDERS, self.start_size)]))

    def _take_answers(self, answers: list[Answer]) -> None:
        for_host: list[tuple[Array, Points]] = []
        for answer in answers:
            proposal = self._open[answer.ticket]
            proposal.answered.append(answer.places)
            proposal.left -= len(answer.places)
            if is_whole := not proposal.left:
                del self._open[answer.ticket]
            asked = proposal.asked.take(answer.places, axis=0)
            points = self._completed(answer.points or self.context.no_points().failures_at(asked))
            if proposal.is_hosts:
                for_host.append((asked, points))
            elif searching := self._searches.get(answer.ticket):
                searching.stepper.take_answers(asked, points)
                if answer.is_new:
                    searching.is_fruitful = True
                    self.refiners[searching.stepper.operator].tell(points, searching.tag)
                if is_whole:
                    self._go_on(searching)
            elif answer.is_new:
                self._adopt(points.successful())
        if len(for_host) > 1:  # all at once, which an algorithm takes faster
            rows, (first, *others) = zip(*for_host, strict=True)
            self._tell_host(np.concatenate(rows), first.join(*others))
        elif for_host:
            self._tell_host(*for_host[0])

    def _tell_host(self, asked: Array, points: Points) -> None:
        if self.refiners:
            tags = self.host.tags_of(asked)
            for refiner in self.refiners.values():
                refiner.observe(points, tags)
        self.host.tell(Results(*points.columns, asked))

    def _go_on(self, searching: _Searching) -> None:
        """A search has all its answers. One that can have no more points just runs to its end."""
        ticket = searching.stepper.ticket
        if ticket in self._follows_up:
            self._follows_up.remove(ticket)
            self._due.append(searching)
        else:
            self._record(replace(searching.stepper.step(self._problem), proposal=None))

    def _record(self, step: Step) -> None:
        searching = self._searches[step.ticket]
        stepper = searching.stepper
        stepper.memos.update(step.memos)
        if step.proposal:
            self._await(step.proposal, is_hosts=False)
            if step.proposal.follows_up:
                self._follows_up.add(step.ticket)
            return
        if step.error:
            self.context.notes.append(f"The local search {stepper.operator} failed: {step.error}")
        del self._searches[step.ticket]
        self._barren = 0 if searching.is_fruitful else self._barren + 1
        self.refiners[stepper.operator].finish(searching.tag, step.outcome)

    def _await(self, proposal: Proposal, is_hosts: bool) -> Proposal:
        asked = proposal.X[:, : self.context.variables]
        self._open[proposal.ticket] = _Open(asked, is_hosts, len(asked))
        return proposal

    def offer(self, order: Order, steps_in_tasks: bool) -> Offer:
        """About the order's number of evaluations, or the first step of one longer search."""
        offer = Offer()
        if order.is_follow_up:
            for searching in [it for it in self._due if it.operator == order.operator]:
                self._due.remove(searching)
                self._take_step(searching, offer, order, steps_in_tasks)
            return offer
        names = [self.operators[order.operator]] if order.operator else self._scheduled
        # A migrant can arrive before the news of any success does.
        is_empty = not (len(self.host.population) and len(self.context.memory.front))
        if self._barren >= BARREN_SEARCHES or is_empty:
            names, self._barren = [], 0
        room, for_host = (order.size, 0) if names else (0, order.size)
        while room > 0:
            self.context.room = room
            begun = (self._begin(name, order, offer, steps_in_tasks) for name in names)
            calls = next(filter(None, begun), 0)
            room, for_host = room - max(calls, 1), for_host + (not calls)
        if for_host:
            offer.proposals[:0] = self._from_host(for_host)
        return offer

    def _begin(self, name: str, order: Order, offer: Offer, steps_in_tasks: bool) -> int:
        """Add a search of this refiner to the offer. Returns the calls that it may take."""
        refiner = self.refiners[name]
        if (search := refiner.plan()) is None:
            return 0
        ticket, sent = next(self._tickets), replace(search, tag=None)
        stepper = Stepper(sent, self._box, name, ticket, refiner.evaluates_once)
        searching = self._searches[ticket] = _Searching(stepper, search.tag, order.operator)
        self._take_step(searching, offer, order, steps_in_tasks)
        if ticket not in self._searches:
            return 0
        is_all_proposed = refiner.evaluates_once and ticket in self._open
        return len(self._open[ticket].asked) if is_all_proposed else max(search.allowance, 1)

    def _take_step(self, searching: _Searching, offer: Offer, order: Order, in_task: bool) -> None:
        stepper = searching.stepper
        # Where evaluations are too quick for a message each, so are the steps between them.
        is_worth_sending = stepper.evaluates_once or order.size == 1
        if in_task and is_worth_sending and not stepper.search.stays:
            offer.steppers.append(stepper)
            return
        self._record(step := stepper.step(self._problem))
        if step.proposal:
            offer.proposals.append(step.proposal)
            asked = self._open[step.ticket].asked
            self.context.pending = np.concatenate([self.context.pending, asked])

    def _from_host(self, count: int) -> list[Proposal]:
        """All are the host's to take back, but each bears the name of the part that made it."""
        X, parts = self.host.ask(count), {}
        for name, refiner in self.refiners.items():
            if (is_its := refiner.has_made(X)) is not None:
                parts[name], X = X[is_its], X[~is_its]
        return [
            self.propose(rows, name, self.host.moves_repeats, is_hosts=True)
            for name, rows in [(self.operators[0], X), *parts.items()]
            if len(rows)
        ]

    def propose(self, X: Array, operator: str, may_move: bool, is_hosts: bool) -> Proposal:
        """The host adopts the results of points that are not its own."""
        proposal = Proposal(self._box.whole(X), operator, next(self._tickets), may_move)
        return self._await(proposal, is_hosts)
