"""The best of a stream of points, in bounded memory."""

from islands.search.hosts.parts.ranking import best_first
from localsearch.parts.points import Points


class Shortlist:
    """Holds at least the best `limit` of the successful points added. It sorts them only rarely."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._parts: list[Points] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, points: Points) -> None:
        points = points.take(~points.failed)
        if len(points):
            self._parts.append(points)
            self._count += len(points)
        if self._count > 2 * self.limit:
            self.best()

    def best(self) -> Points:
        """Up to `limit` points, the best first. There must be some."""
        points = Points.join(*self._parts)
        points = points.take(best_first(points)[: self.limit])
        self._parts, self._count = [points], len(points)
        return points

    def pop(self, count: int) -> Points:
        """Remove and return up to `count` of the best."""
        points = self.best()
        self.clear()
        self.add(points.take(slice(count, None)))
        return points.take(slice(count))

    def clear(self) -> None:
        self._parts, self._count = [], 0
