"""An island for a problem with a parameter, made of one copy of its algorithm for each value."""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np

from islands.search import methods
from islands.search.context import Brief
from islands.search.hosts.parts.slices import coordinate_of, slice_of
from islands.search.island import SingleIsland
from islands.search.messages import HOST, Batch, Delivery, Job, Reply, Request
from islands.search.methods import Claim
from islands.search.settings import Island
from islands.search.shares import Shares
from islands.search.transfer import WAYS, guess
from localsearch.parts.points import Array, Points

TRANSFER = -2  # the ticket of designs that are tried at a neighbouring value
MOST_TRANSFERS = 0.5  # of the host's turns: guesses alone would find nothing new


def build_island(
    index: int, settings: Island, brief: Brief, seed: np.random.SeedSequence
) -> "SingleIsland | FamilyIsland":
    host = methods.HOSTS[methods.parse(settings.algorithm)[0]].load()
    kind = FamilyIsland if brief.parameter_values and not host.spans_slices else SingleIsland
    return kind(index, settings, brief, seed)


class FamilyIsland:
    """The copies take turns, and neighbouring values help each other.

    Some of a host's turns go to designs guessed from the values around its own. How many, and by
    which way of guessing, follows what each gains, so unrelated values lose little.
    """

    def __init__(self, index: int, settings: Island, brief: Brief, seed: np.random.SeedSequence):
        self.index = index
        self._values = np.array(brief.parameter_values)
        count = len(self._values)
        one = replace(
            brief,
            levels=brief.levels[:-1],
            categorical=brief.categorical[:-1],
            budget=max(brief.budget // count, 1),
            workers=math.ceil(brief.workers / count),
            parameter_values=(),
            done=brief.done // count,
        )
        self.copies = []
        for place, child in enumerate(seed.spawn(count)):
            domain = brief.domain and brief.domain.at(coordinate_of(np.array([place]), count))
            self.copies.append(SingleIsland(index, settings, replace(one, domain=domain), child))
        self.arms, self.are_one_step = self.copies[0].arms, self.copies[0].are_one_step
        self.start_size = count * self.copies[0].start_size
        self._rng = np.random.default_rng(seed)
        self._turns = [cycle(np.roll(range(count), -brief.done).tolist()) for _ in self.arms]
        no_points = self.copies[0].context.no_points()
        # Its arms are the ways of guessing, then the host.
        self._shares = Shares([Claim()] * (len(WAYS) + 1), True, no_points, count)

    def step(self, request: Request, migrants: Points | None = None) -> Reply:
        news_slices = self._slices(request.news.X)
        migrant_slices = self._slices(migrants.X) if migrants else np.empty(0, int)
        ended = [ticket % len(self.copies) for ticket, _ in request.outcomes]
        for index in sorted({*news_slices.tolist(), *migrant_slices.tolist(), *ended}):
            arrivals = _within(migrants, migrant_slices == index) if migrants else None
            self.copies[index].learn(self._share(request, news_slices, index), arrivals)
        self._credit(request, news_slices)
        tasks = [self._task(arm, request) for arm in request.arms]
        return Reply(self.index, tasks, len(migrant_slices), self.take_notes())

    def take_notes(self) -> list[str]:
        return list(dict.fromkeys(note for copy in self.copies for note in copy.take_notes()))

    def _slices(self, X: Array) -> Array:
        return slice_of(X, len(self.copies))

    def _share(self, request: Request, slices: Array, index: int) -> Request:
        """The part of a request that concerns one value."""
        count, inside = len(self.copies), slices == index
        new_rows = np.cumsum(inside) - 1
        deliveries = []
        for delivery in request.deliveries:
            if (mine := inside[delivery.rows]).any():
                ticket = delivery.ticket if delivery.ticket < 0 else delivery.ticket // count
                rows = new_rows[delivery.rows[mine]]
                deliveries.append(Delivery(ticket, rows, delivery.tags[mine]))
        return replace(
            request,
            news=_within(request.news, inside),
            common=new_rows[request.common[inside[request.common]]],
            deliveries=deliveries,
            pending=self._pending(request, index),
            outcomes=[(t // count, found) for t, found in request.outcomes if t % count == index],
        )

    def _pending(self, request: Request, index: int) -> Array:
        return request.pending[self._slices(request.pending) == index, :-1]

    def _task(self, arm: int, request: Request) -> list[Job]:
        index, count = next(self._turns[arm]), len(self.copies)
        copy, coordinate = self.copies[index], coordinate_of(np.array([index]), count)
        copy.context.progress = request.progress
        copy.context.pending = self._pending(request, index)
        transfer = None if arm else self._transfer(index, request.task_size)
        jobs: list[Job] = [transfer] if transfer else copy.task(arm, request)
        for job in jobs:
            if isinstance(job, Batch):
                job.X = np.column_stack([job.X, coordinate.repeat(job.size)])
            else:
                job.fixed = coordinate
            if job.ticket >= 0:
                job.ticket = job.ticket * count + index
        return jobs

    def _transfer(self, index: int, size: int) -> Batch | None:
        shares = self._shares.weights[:-1].cumsum()
        way = int(shares.searchsorted(self._rng.random() * max(shares[-1] / MOST_TRANSFERS, 1)))
        if way == len(WAYS):
            return None
        sources = index + np.arange(3) * self._rng.choice([-1, 1])
        sources = sources[(sources >= 0) & (sources < len(self.copies))]
        populations = [self.copies[source].host.population for source in sources]
        categorical = self.copies[index].context.brief.categorical
        X = guess(self._rng, WAYS[way], populations, self._values[sources], size, categorical)
        return None if X is None else Batch(X, np.full(size, way), "transfer", TRANSFER)

    def _credit(self, request: Request, slices: Array) -> None:
        arms = np.full(len(slices), -1)
        for delivery in request.deliveries:
            if delivery.ticket in (HOST, TRANSFER):
                arms[delivery.rows] = len(WAYS) if delivery.ticket == HOST else delivery.tags
        for arm in np.unique(arms).tolist():
            rows = arms == arm
            self._shares.credit(None if arm < 0 else arm, _within(request.news, rows), slices[rows])


def _within(points: Points, rows: Array) -> Points:
    """Those rows, without the coordinate that picks the parameter's value."""
    chosen = points.take(rows)
    return replace(chosen, X=np.ascontiguousarray(chosen.X[:, :-1]))
