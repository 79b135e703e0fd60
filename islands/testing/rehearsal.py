"""One island, driven through a scene by the messages of a real run."""

from dataclasses import dataclass

import numpy as np

from islands.search.assembly import host_class_of
from islands.search.family import build_island
from islands.search.messages import Answer, GuestFault, Order, Request
from islands.search.plan import description_of
from islands.search.settings import Island
from islands.search.under_way import Changes
from islands.testing.landscape import Landscape
from islands.testing.scenes import Scene
from localsearch.parts.points import Array, Points

START = -1  # in place of a ticket
GRID = 64  # to which a moved design is rounded
WAITS_IN_VAIN = (
    "its `ask` gave no rows, though every row that it had proposed was answered. It may wait only "
    "while rows of its own are out"
)


@dataclass(frozen=True, slots=True)
class _Row:
    ticket: int
    place: int
    x: Array
    is_run: bool = True
    is_counted: bool = True  # towards the budget


class Rehearsal:
    """All turns go to the island's algorithm, and none to a local search that earns its own."""

    def __init__(
        self, settings: Island, scene: Scene, objectives: int, budget: int, seed: list[int]
    ) -> None:
        self._settings, self._scene, self._budget = settings, scene, budget
        ours, its = np.random.SeedSequence(seed).spawn(2)
        self._rng = np.random.default_rng(ours)
        is_family = host_class_of(settings).spans_slices
        self.landscape = Landscape(scene, objectives, is_family, self._rng)
        problem = self.landscape.problem
        self._schema = problem.schema
        description = description_of(problem, budget, scene.workers)
        self._island = build_island(0, settings, description, its, lambda: problem)
        self._width = len(description.levels)
        self._known: dict[bytes, Points] = {}  # by design
        self.successes = self._random(0)  # the designs, in the order of their results
        self._spent = self._steps = 0
        size = scene.earlier or min(self._island.start_size, budget // 2)
        self._out = [_Row(START, 0, x, is_counted=not scene.earlier) for x in self._random(size)]

    def play(self) -> None:
        while self.step():
            pass

    def step(self) -> bool:
        """Tell some results, and ask for more rows. False once the budget is spent."""
        scene, arrived = self._scene, self._arrivals()
        news, common, answers = self._results_of(arrived)
        self._spent += sum(row.is_counted for row in arrived)
        self.successes = np.concatenate([self.successes, news.X[~news.failed]])
        self._steps += 1
        # A run orders work ahead, so an island is also asked while the start is still out.
        own = sum(row.ticket != START for row in self._out)
        room = min(scene.workers - own, self._budget - self._spent - len(self._out))
        is_last = self._spent >= self._budget
        # Its searches go first, as in a run. An order for them is void if none is due.
        orders = [] if is_last else [Order(0, 1, is_follow_up=True)]
        if room > 0:
            orders.append(Order(0, int(self._rng.integers(room // 2, room)) + 1))
        pending = np.reshape([row.x for row in self._out], (-1, self._width))
        under_way = Changes(began={0: pending}, ended=[0])  # as one task, which replaces the last
        progress = min(self._spent / self._budget, 1.0)
        request = Request(news, common, [], answers, under_way, progress, orders, is_last=is_last)
        reply = self._island.step(request, self._migrants())
        if errors := [note for note in reply.notes if "Traceback" in note]:
            raise GuestFault(errors[0])
        for proposal in (it for offer in reply.offers for it in offer.proposals):
            # A guest must not pass on the strength of our local searches.
            is_own = proposal.operator == self._settings.host_name or not self._settings.is_guest
            for place, x in enumerate(proposal.X):
                is_run = is_own and self._rng.random() >= scene.never_run
                self._out.append(_Row(proposal.ticket, place, x, is_run, is_own))
        if not is_last and not self._out:
            raise GuestFault(WAITS_IN_VAIN)
        return not is_last

    def _random(self, count: int) -> Array:
        return self._rng.random((count, self._width))

    def _arrivals(self) -> list[_Row]:
        out, count = self._out, len(self._out)
        if self._scene.is_shuffled:
            out = [out[index] for index in self._rng.permutation(count)]
        if self._scene.is_gradual:
            count = min(int(self._rng.integers(self._scene.workers)), count) if self._steps else 0
        self._out = out[count:]
        return out[:count]

    def _migrants(self) -> Points | None:
        if not self._scene.has_migrants or self._rng.random() < 0.5:
            return None
        return self._evaluate(self._random(self._rng.choice([1, 2, 20])), 1.0)

    def _evaluate(self, asked: Array, progress: float) -> Points:
        scene, space = self._scene, self._schema.space
        designs = space.from_unit(np.round(asked * GRID) / GRID if scene.is_moved else asked)
        values = self.landscape.values(space.to_unit(designs), progress)
        failing = 1.0 if progress < scene.failing_until else scene.failing
        values[self._rng.random(len(values)) < failing] = np.nan
        return self._schema.points(designs, values)

    def _results_of(self, rows: list[_Row]) -> tuple[Points, Array, list[Answer]]:
        """The new evaluations, which of them belong to the start, and the answers."""
        asked = np.reshape([row.x for row in rows], (-1, self._width))
        points = self._evaluate(asked, self._spent / self._budget)
        new: list[int] = []
        common, answers = [], []
        for index, row in enumerate(rows):
            result, is_new = None, False
            if row.is_run:
                fresh = points.take(slice(index, index + 1))
                result = self._known.setdefault(fresh.X.tobytes(), fresh)
                is_new = result is fresh
            if row.ticket != START:
                answers.append(Answer(row.ticket, np.array([row.place]), result, is_new))
            elif is_new:
                common.append(len(new))
            if is_new:
                new.append(index)
        return points.take(np.array(new, int)), np.array(common, int), answers
