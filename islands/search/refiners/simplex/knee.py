"""MOEA/D-RBF+LS (Zapotecas 2013, 8.3, Alg. 19 and 20).

Each cycle of the surrogate is followed by a short simplex search on the true objectives, at the
knee of the archive. The thesis also keeps a population P_ls, which nothing reads: it is left out.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.hosts.moead_rbf.host import LEAST_REACH, MoeadRbf
from islands.search.hosts.parts.decomposition import KNEE_PENALTY, Pbi, ideal_and_scale, ranked
from islands.search.refiners.parts.rounds import Descent, Rounds
from islands.search.refiners.parts.similarity import SimilarityTest
from localsearch.parts.points import Points
from localsearch.simplex.vertices import sampled


class KneeSearch(Rounds):
    """For a surrogate that misleads.

    Args:
        search_budget: Evaluations for the search after one batch. By default 2(n + 1), in n
            variables.
        similarity: How far a start must have moved, in the unit box, to be searched again.
    """

    host: MoeadRbf

    def __init__(
        self,
        host: MoeadRbf,
        context: Context,
        *,
        search_budget: int | None = None,
        similarity: float = 0.01,
    ) -> None:
        default = 2 * (context.variables + 1)
        super().__init__(host, context, default if search_budget is None else search_budget)
        self.period = host.batch
        self._similarity = SimilarityTest(similarity)
        self._knee = np.full(context.objectives, 1 / context.objectives)

    def rounds(self) -> list[Iterator[Descent]]:
        return [self._descents()]

    def _descents(self) -> Iterator[Descent]:
        archive, count = self.host.archive.points, self.context.variables
        ideal, scale = ideal_and_scale(self.host.population, archive, self.host.normalise)
        goal = Pbi(self._knee, KNEE_PENALTY, scale)
        head, *others = ranked(archive, goal(archive.F - ideal))
        if self.is_serving(self._knee) or not self._similarity.admits(archive.X[head]):
            return
        # 8.3.1.4: members of the archive, and samples around them if they are too few.
        neighbours, corners = archive.take(self.rng.permutation(others)[:count].astype(int)), None
        if missing := count - len(neighbours):
            corners = sampled(archive.X, missing, reach=0.0 if others else LEAST_REACH)
        yield Descent(archive[head], neighbours, [goal], ideal, corners, self._knee)

    def take(self, trials: Points, descent: Descent) -> None:
        self.host.keep(trials)

    def finish(self, tag: Any, outcome: Any) -> None:
        super().finish(tag, outcome)
        self.host.adopt(self.host.archive.points)  # 8.3.1.8
