"""An island: one algorithm and its refiners, fed with news and asked for work.

This object is the island actor on Ray, and is called directly by the inline backend.
"""

from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from islands.basics.tracebacks import describe
from islands.problem.region import BEYOND
from islands.search import methods
from islands.search.archive.front import Front
from islands.search.assembly import assemble
from islands.search.context import Brief, Context
from islands.search.hosts.parts.base import Proposals
from islands.search.hosts.parts.ranking import best_first
from islands.search.memory import CAPACITY
from islands.search.messages import HOST, SEARCH_FAILED, Batch, Job, Reply, Request, SearchJob
from islands.search.orders.reordering import Reordering
from islands.search.partial import completed
from islands.search.refiners.parts.base import Search
from islands.search.settings import Island
from localsearch.parts.evaluator import Evaluator, are_among
from localsearch.parts.points import Points

FOUNDERS = 500  # of a long history, the host sees the front and this many of the latest points
BARREN_SEARCHES = 5  # after so many in a row that evaluated nothing, the host gets a turn
REDRAWS = 3  # of a proposal that lies among failures; the last draw stands, to keep exploring


@dataclass(slots=True)
class _UnderWay:
    refiner: str
    tag: Any
    aim: Any = None  # if the island chose its points
    fruitful: bool = False


class SingleIsland:
    def __init__(self, index: int, settings: Island, brief: Brief, seed: np.random.SeedSequence):
        self.index = index
        self.context = Context(brief, np.random.default_rng(seed))
        self.host, self.refiners = assemble(settings, self.context)
        self.start_size = self.host.start_size
        adaptive = [name for name, refiner in self.refiners.items() if refiner.adaptive]
        # What the run's budget can be moved between: the host, then each adaptive refiner.
        self.arms = [methods.parse(settings.algorithm)[0], *adaptive]
        self.are_one_step = [True, *(self.refiners[name].is_one_step for name in adaptive)]
        self._scheduled = [name for name in self.refiners if name not in adaptive]
        self._orders = Reordering(self.context) if brief.orders else None
        self._remembers = bool(self.refiners or self._orders) or self.host.uses_memory
        self._searches: dict[int, _UnderWay] = {}
        self._tickets = count()
        self._barren = 0
        counts = brief.objectives, brief.inequalities
        self._box = Evaluator(
            np.copy, *counts, 0, 1, tolerance=brief.tolerance, levels=brief.levels
        )

    def step(self, request: Request, migrants: Points | None = None) -> Reply:
        self.learn(request, migrants)
        tasks = [self.task(arm, request) for arm in request.arms]
        return Reply(self.index, tasks, len(migrants or ()), self.take_notes())

    def take_notes(self) -> list[str]:
        notes = self.context.notes.copy()
        self.context.notes.clear()
        return notes

    def learn(self, request: Request, migrants: Points | None) -> None:
        news, context = request.news, self.context
        context.progress, context.pending = request.progress, request.pending
        context.seconds = request.seconds
        # An island that has no use for neighbours starts remembering when something fails.
        self._remembers = self._remembers or bool(news.failed.any())
        if self._remembers and len(news):
            context.memory.add(news)
        if self._orders:
            self._orders.observe(news)
        if context.brief.domain:
            context.brief.domain.remember(news.X)
        news = self._completed(news)
        if len(request.common):
            self._adopt(self._founders(news.take(request.common).successful()))
        for delivery in request.deliveries:
            points = news.take(delivery.rows)
            if delivery.ticket == HOST:
                for refiner in self.refiners.values():
                    refiner.observe(points, delivery.tags)
                self.host.tell(points, delivery.tags)
            elif search := self._searches.get(delivery.ticket):
                search.fruitful = True
                self.refiners[search.refiner].tell(points, search.tag)
                if search.aim:
                    self._finish(delivery.ticket, search.aim.outcome(points[0]))
            else:
                self._adopt(points.successful())
        for ticket, outcome in request.outcomes:
            self._finish(ticket, outcome)
        if migrants is not None:
            self._adopt(self._completed(migrants))

    def _completed(self, points: Points) -> Points:
        brief = self.context.brief
        if not brief.inequalities + brief.equalities:
            return points
        return completed(points, self.host.population)

    def _finish(self, ticket: int, outcome: Any) -> None:
        search = self._searches.pop(ticket)
        self._barren = 0 if search.fruitful else self._barren + 1
        self.refiners[search.refiner].finish(search.tag, outcome)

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

    def task(self, arm: int, request: Request) -> list[Job]:
        """Work for one worker: about the request's number of evaluations, or one longer search."""
        size = request.task_size
        names = self._takers(self.arms[arm]) if arm else self._scheduled
        if request.one_step_only:
            names = [name for name in names if self.refiners[name].is_one_step]
        # A migrant can arrive before the news of any success does.
        is_empty = not (len(self.host.population) and len(self.context.memory.front))
        if self._barren >= BARREN_SEARCHES or is_empty:
            names, self._barren = [], 0
        jobs: list[Job] = []
        for_host = 0 if names else size
        while (room := size - for_host - sum(job.size for job in jobs)) > 0:
            plans = (self._plan(name, room, request.aims_here) for name in names)
            if job := next(filter(None, plans), None):
                jobs.append(job)
            else:
                for_host += 1
        return [*self._labelled(self._propose(for_host)), *jobs] if for_host else jobs

    def _takers(self, name: str) -> list[str]:
        stand_in = self.refiners[name].stand_in
        return [name, stand_in] if stand_in else [name]

    def _labelled(self, proposals: Proposals) -> list[Batch]:
        """All are the host's to take back, but each bears the name of the part that made it."""
        X, tags, batches = proposals.X, proposals.tags, []
        for name, refiner in self.refiners.items():
            if (is_its := refiner.has_made(X)) is not None and is_its.any():
                batches.append(Batch(X[is_its], tags[is_its], name))
                X, tags = X[~is_its], tags[~is_its]
        return [Batch(X, tags, self.arms[0]), *batches] if len(X) else batches

    def _plan(self, name: str, room: int, aims_here: bool) -> Job | None:
        search = self.refiners[name].plan()
        if search is None:
            return None
        ticket = next(self._tickets)
        self._searches[ticket] = _UnderWay(name, search.tag)
        if search.aim and (aims_here or self.context.brief.domain):
            return self._aim(search, name, ticket, room)
        return SearchJob(replace(search, tag=None), name, ticket, max(search.allowance, 1))

    def _aim(self, search: Search, name: str, ticket: int, room: int) -> Batch | None:
        """Choose the search's points here, which leaves a worker only the evaluations."""
        assert search.aim
        try:
            aim = search.aim(search.start, search.neighbours, self._box, room, **search.options)
        except Exception as error:
            aim = None
            self.context.notes.append(SEARCH_FAILED.format(name, describe(error)))
        if aim is None:
            self._finish(ticket, None)
            return None
        self._searches[ticket].aim = aim
        self.context.pending = np.concatenate([self.context.pending, aim.X])
        return Batch(aim.X, np.full(len(aim.X), -1), name, ticket)

    def _propose(self, size: int) -> Proposals:
        proposals, memory = self.host.ask(size), self.context.memory
        rows = list(range(size if memory.has_failures else 0))
        for _ in range(REDRAWS):
            if not (rows := [row for row in rows if memory.looks_doomed(proposals.X[row])]):
                break
            again = self.host.ask(len(rows))
            proposals.X[rows], proposals.tags[rows] = again.X, again.tags
        if self._orders and len(self.host.population):
            return replace(proposals, X=self._orders.vary(proposals.X, self.host.population))
        return proposals
