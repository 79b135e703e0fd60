"""An island for a problem with a parameter, made of one copy of its algorithm for each value."""

from collections import deque
from dataclasses import replace
from itertools import cycle

import numpy as np

from islands import methods
from islands.algorithms.context import Brief
from islands.algorithms.ranking import nondominated
from islands.engine.island import SingleIsland
from islands.engine.messages import Batch, Delivery, Job, Reply, Request
from islands.settings import Island
from localsearch.points import Array, Points

TRANSFER = -2  # the ticket of designs that are tried at a neighbouring value
TRANSFER_SHARE = 0.3


def build_island(
    index: int, settings: Island, brief: Brief, seed: np.random.SeedSequence
) -> "SingleIsland | FamilyIsland":
    host = methods.HOSTS[methods.parse(settings.algorithm)[0]].load()
    kind = FamilyIsland if brief.parameter_values and not host.spans_slices else SingleIsland
    return kind(index, settings, brief, seed)


class FamilyIsland:
    """The copies take turns. Neighbouring values help each other by passing on good designs.

    Where two values on one side are known, a design is moved on by their difference, which
    follows a Pareto set that drifts with the parameter.
    """

    def __init__(self, index: int, settings: Island, brief: Brief, seed: np.random.SeedSequence):
        self.index = index
        self._values = brief.parameter_values
        count = len(self._values)
        one = replace(
            brief,
            levels=brief.levels[:-1],
            categorical=brief.categorical[:-1],
            budget=max(brief.budget // count, 1),
            parameter_values=(),
        )
        self._copies = [SingleIsland(index, settings, one, child) for child in seed.spawn(count)]
        self.arms = self._copies[0].arms
        self.start_size = count * self._copies[0].start_size
        self._rng = np.random.default_rng(seed)
        self._turns = [cycle(range(count)) for _ in self.arms]
        self._helped = [deque([True], maxlen=20) for _ in range(2)]  # by copying, by drifting

    def step(self, request: Request, migrants: Points | None = None) -> Reply:
        news_slices = self._slices(request.news.X)
        migrant_slices = self._slices(migrants.X) if migrants else np.empty(0, int)
        ended = [ticket % len(self._copies) for ticket, _ in request.outcomes]
        for index in sorted({*news_slices.tolist(), *migrant_slices.tolist(), *ended}):
            arrivals = _within(migrants, migrant_slices == index) if migrants else None
            self._copies[index].learn(self._share(request, news_slices, index), arrivals)
        self._judge_transfers(request, news_slices)
        tasks = [self._task(arm, request) for arm in request.arms]
        return Reply(self.index, tasks, len(migrant_slices), self.take_notes())

    def take_notes(self) -> list[str]:
        return list(dict.fromkeys(note for copy in self._copies for note in copy.take_notes()))

    def _slices(self, X: Array) -> Array:
        return (X[:, -1] * len(self._copies)).astype(int)

    def _share(self, request: Request, slices: Array, index: int) -> Request:
        """The part of a request that concerns one value."""
        count, inside = len(self._copies), slices == index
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
            outcomes=[(t // count, found) for t, found in request.outcomes if t % count == index],
        )

    def _task(self, arm: int, request: Request) -> list[Job]:
        index, count = next(self._turns[arm]), len(self._copies)
        copy, coordinate = self._copies[index], (index + 0.5) / count
        copy.context.progress = request.progress
        copy.context.pending = request.pending[self._slices(request.pending) == index, :-1]
        transfer = self._transfer(index, request.task_size) if not arm else None
        jobs: list[Job] = [transfer] if transfer else copy.task(arm, request.task_size)
        for job in jobs:
            if isinstance(job, Batch):
                job.X = np.column_stack([job.X, np.full(job.size, coordinate)])
            else:
                job.fixed, job.ticket = np.array([coordinate]), job.ticket * count + index
        return jobs

    def _transfer(self, index: int, size: int) -> Batch | None:
        drifts, side = int(self._rng.integers(2)), int(self._rng.choice([-1, 1]))
        if self._rng.random() > 2 * TRANSFER_SHARE * max(np.mean(self._helped[drifts]), 0.1):
            return None
        near, far = (self._best(index + side * steps) for steps in (1, 2))
        if near is None:
            return None
        X = near[self._rng.integers(len(near), size=size)]
        if drifts:
            if far is None:
                return None
            here, first, second = (self._values[index + side * steps] for steps in range(3))
            partners = far[((X[:, None] - far) ** 2).sum(axis=2).argmin(axis=1)]
            X = X + (X - partners) * (here - first) / (first - second)
        return Batch(np.clip(X, 0, 1), np.full(size, drifts), "transfer", TRANSFER)

    def _best(self, index: int) -> Array | None:
        if not 0 <= index < len(self._copies):
            return None
        population = self._copies[index].host.population
        return population.X[nondominated(population)] if len(population) else None

    def _judge_transfers(self, request: Request, slices: Array) -> None:
        for delivery in request.deliveries:
            if delivery.ticket == TRANSFER:
                for row, drifts in zip(delivery.rows, delivery.tags, strict=True):
                    best = self._best(slices[row])
                    x = request.news.X[row, :-1]
                    self._helped[drifts].append(best is not None and (best == x).all(axis=1).any())


def _within(points: Points, rows: Array) -> Points:
    """Those rows, without the coordinate that picks the parameter's value."""
    chosen = points.take(rows)
    return replace(chosen, X=np.ascontiguousarray(chosen.X[:, :-1]))
