"""An island for a problem with a parameter, made of one copy of its algorithm for each value."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, cycle

import numpy as np

from islands.problem.definition import Problem
from islands.search.assembly import host_class_of
from islands.search.context import Description
from islands.search.hosts.parts.slices import coordinate_of, slice_of
from islands.search.island import SingleIsland
from islands.search.messages import Offer, Order, Reply, Request
from islands.search.methods import Prior
from islands.search.recent import Recent
from islands.search.settings import Island
from islands.search.shares import Shares
from islands.search.transfer import WAYS, guess
from islands.search.under_way import UnderWay
from localsearch.parts.evaluator import are_among
from localsearch.parts.points import Array, Points

MOST_TRANSFERS = 0.5  # of the host's turns: guesses alone would find nothing new


def build_island(
    index: int,
    settings: Island,
    description: Description,
    seed: np.random.SeedSequence,
    problem: Callable[[], Problem],
) -> "SingleIsland | FamilyIsland":
    """`problem` is opened only for the derivatives that a local search asks for."""
    if description.parameter_values and not host_class_of(settings).spans_slices:
        return FamilyIsland(index, settings, description, seed, problem)
    return SingleIsland(index, settings, description, seed, problem, count())


class FamilyIsland:
    """The copies take turns, and neighbouring values help each other.

    Some of a host's turns go to designs guessed from the values around its own. How many, and by
    which way of guessing, follows what each gains, so unrelated values lose little.
    """

    def __init__(
        self,
        index: int,
        settings: Island,
        description: Description,
        seed: np.random.SeedSequence,
        problem: Callable[[], Problem],
    ) -> None:
        self.index = index
        self._values = np.array(description.parameter_values)
        values = len(self._values)
        one = replace(
            description,
            levels=description.levels[:-1],
            categorical=description.categorical[:-1],
            budget=max(description.budget // values, 1),
            workers=math.ceil(description.workers / values),
            parameter_values=(),
            done=description.done // values,
        )
        self.copies: list[SingleIsland] = []
        for place, child in enumerate(seed.spawn(values)):
            fixed = coordinate_of(np.array([place]), values)
            own = replace(
                one, domain=description.domain and description.domain.at(fixed), fixed=tuple(fixed)
            )
            tickets = count(place, values)  # so that a ticket tells its copy
            self.copies.append(SingleIsland(index, settings, own, child, problem, tickets))
        self.operators, self.needs_answers = self.copies[0].operators, self.copies[0].needs_answers
        self.looks_around = self.copies[0].looks_around
        self.start_size = values * self.copies[0].start_size
        self._rng = np.random.default_rng(seed)
        self._turns = [
            cycle(np.roll(range(values), -description.done).tolist()) for _ in self.operators
        ]
        no_points = self.copies[0].context.no_points()
        # Its operators are the ways of guessing, then the host.
        self._shares = Shares([Prior()] * (len(WAYS) + 1), True, no_points, values)
        self._ways: Recent[int] = Recent()  # by ticket
        self._under_way = UnderWay(len(description.levels))

    def step(self, request: Request, migrants: Points | None = None) -> Reply:
        self._under_way.apply(request.under_way)
        news_slices = self._slices(request.news.X)
        migrant_slices = self._slices(migrants.X) if migrants else np.empty(0, int)
        tickets = [it.ticket for it in request.steps] + [it.ticket for it in request.answers]
        concerned = {*news_slices.tolist(), *migrant_slices.tolist(), *map(self._copy_of, tickets)}
        for index in range(len(self.copies)) if request.is_last else sorted(concerned):
            arrivals = _within(migrants, migrant_slices == index) if migrants else None
            self.copies[index].learn(self._share(request, news_slices, index), arrivals)
        self._credit(request, news_slices)
        offers = [self._offer(order, request) for order in request.orders]
        return Reply(self.index, offers, len(migrant_slices), self.take_notes())

    def take_notes(self) -> list[str]:
        return list(dict.fromkeys(note for copy in self.copies for note in copy.take_notes()))

    def _slices(self, X: Array) -> Array:
        return slice_of(X, len(self.copies))

    def _copy_of(self, ticket: int) -> int:
        return ticket % len(self.copies)

    def _share(self, request: Request, slices: Array, index: int) -> Request:
        """The part of a request that concerns one value."""
        inside, answers = slices == index, []
        for answer in (it for it in request.answers if self._copy_of(it.ticket) == index):
            if points := answer.points:
                # A repeat that found room only at another value is no result for this one.
                strays = np.flatnonzero(self._slices(points.X) != index)
                points = _within(points, np.arange(len(points)))
                points.put(strays, points.failures_at(points.X[strays]))
            answers.append(replace(answer, points=points))
        return replace(
            request,
            news=_within(request.news, inside),
            common=(np.cumsum(inside) - 1)[request.common[inside[request.common]]],
            steps=[step for step in request.steps if self._copy_of(step.ticket) == index],
            answers=answers,
        )

    def _offer(self, order: Order, request: Request) -> Offer:
        if order.is_follow_up:
            offers = [copy.offer(order, request.steps_in_tasks) for copy in self.copies]
            proposals = [proposal for offer in offers for proposal in offer.proposals]
            return Offer(proposals, [stepper for offer in offers for stepper in offer.steppers])
        for _ in self.copies:  # the turn of one that waits goes to the next
            copy = self.copies[index := next(self._turns[order.operator])]
            copy.context.progress = request.progress
            pending = self._under_way.X
            copy.context.pending = pending[self._slices(pending) == index, :-1]
            transfer = None if order.operator else self._transfer(index, order.size)
            if offer := transfer or copy.offer(order, request.steps_in_tasks):
                break
        for proposal in offer.proposals:
            if proposal.operator == self.operators[0]:
                self._ways[proposal.ticket] = len(WAYS)
        return offer

    def _transfer(self, index: int, size: int) -> Offer | None:
        shares = self._shares.weights[:-1].cumsum()
        way = int(shares.searchsorted(self._rng.random() * max(shares[-1] / MOST_TRANSFERS, 1)))
        if way == len(WAYS):
            return None
        sources = index + np.arange(3) * self._rng.choice([-1, 1])
        sources = sources[(sources >= 0) & (sources < len(self.copies))]
        populations = [self.copies[source].host.population for source in sources]
        categorical = self.copies[index].context.categorical
        X = guess(self._rng, WAYS[way], populations, self._values[sources], size, categorical)
        if X is None:
            return None
        proposal = self.copies[index].propose(X, "transfer", may_move=True, is_hosts=False)
        self._ways[proposal.ticket] = way
        return Offer([proposal])

    def _credit(self, request: Request, slices: Array) -> None:
        news, ways = request.news, np.full(len(slices), -1)
        for answer in request.answers:
            if answer.is_new and answer.points and answer.ticket in self._ways:
                ways[are_among(news.X, answer.points.X)] = self._ways[answer.ticket]
        for way in np.unique(ways).tolist():
            rows = ways == way
            self._shares.credit(None if way < 0 else way, _within(news, rows), slices[rows])


def _within(points: Points, rows: Array) -> Points:
    """Those rows, without the coordinate that picks the parameter's value."""
    chosen = points.take(rows)
    return replace(chosen, X=np.ascontiguousarray(chosen.X[:, :-1]))
