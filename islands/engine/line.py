"""What the scheduler keeps for each island between two of its requests."""

from dataclasses import dataclass, field

import numpy as np

from islands.engine.messages import NOBODY
from islands.engine.results_view import ResultsView
from islands.search.messages import Answer, Order, Step
from islands.search.plan import IslandPlan
from islands.search.under_way import Changes
from localsearch.parts.points import Array, Points


@dataclass(frozen=True, slots=True)
class Origin:
    """Whose proposal it is. `life` counts the island's restarts, and `operator` is among all."""

    island: int = NOBODY
    life: int = 0
    operator: int | None = None


@dataclass(eq=False)
class Line:
    """What one life of an island has not yet been told, and what it has been asked."""

    plan: IslandPlan
    operators: range
    life: int = 0
    deaths: int = 0
    is_retired: bool = False
    is_outdated: bool = False  # it holds values that the islands are no longer shown
    cursor: int | None = None  # rows of the history that it has had
    visited: float = -np.inf
    common: list[Array] = field(default_factory=list)
    under_way: Changes = field(default_factory=Changes)
    steps: list[Step] = field(default_factory=list)
    # Places of its proposals with their rows of the history: new ones by ticket, and the others.
    results: dict[int, list[tuple[Array, Array]]] = field(default_factory=dict)
    unpaid: list[tuple[int, Array, Array | None]] = field(default_factory=list)
    unanswered: int = 0  # rows of its proposals
    awaited: dict[int, int] = field(default_factory=dict)  # the same, by ticket, before a follow-up
    due: set[int] = field(default_factory=set)  # operators with a search to follow up
    waiting: set[int] = field(default_factory=set)  # operators that have nothing until news comes
    wanted: list[Order] = field(default_factory=list)
    asked: list[Order] | None = None  # while a request is out
    asked_at: float = 0.0

    def has_news(self, rows: int) -> bool:
        """Whatever could end its waiting, now that the history has so many rows.

        Without rows of its own out, that may be a migrant.
        """
        has_more = not self.unanswered and self.cursor != rows
        return bool(self.results or self.unpaid or self.common or has_more)

    def answers(self, news: Points, news_rows: Array, view: ResultsView) -> list[Answer]:
        # A task's results come one by one, and an algorithm takes many faster at once.
        answers = []
        for ticket, parts in self.results.items():
            places, rows = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
            points = news if len(rows) == len(news) else news.take(news_rows.searchsorted(rows))
            answers.append(Answer(ticket, places, points))
        for ticket, places, known in self.unpaid:
            earlier = None if known is None else view.points(known)
            answers.append(Answer(ticket, places, earlier, is_new=False))
        return answers
