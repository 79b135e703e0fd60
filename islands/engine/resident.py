"""An island in its process, on any backend. Whatever it raises becomes a message."""

from collections.abc import Callable
from typing import Any

from islands.basics.tracebacks import describe
from islands.engine.messages import ActorDied
from islands.problem.definition import Problem
from islands.search.messages import GuestFault, Reply, Request
from localsearch.parts.points import Points


class Resident:
    def __init__(
        self, index: int, build: Callable[..., Any], problem: Callable[[], Problem]
    ) -> None:
        self._index, self._stillborn = index, None
        try:
            self.island = build(problem)
        except Exception as error:
            self._stillborn = self._death(error)

    def reply(self, request: Request, migrants: Points | None) -> Reply | ActorDied:
        try:
            return self._stillborn or self.island.step(request, migrants)
        except Exception as error:
            return self._death(error)

    def _death(self, error: Exception) -> ActorDied:
        is_guests = isinstance(error, GuestFault)
        cause = str(error) if is_guests else describe(error)
        return ActorDied(self._index, cause, is_guests_fault=is_guests)
