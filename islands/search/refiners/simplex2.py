"""MOEA/D+LS-II (Zapotecas 2013, 7.1, Alg. 16 and 17).

Each generation is followed by simplex searches at the ends of the front and then at its knee,
wherever the best member has moved since the last search. Line 10 of Alg. 16 would skip the last
end; the text does not, and is followed.
"""

from collections.abc import Iterator

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.decomposition import KNEE_PENALTY, PENALTY, ranked
from islands.search.refiners.parts.decomposed import DecomposedRounds
from islands.search.refiners.parts.rounds import Descent
from islands.search.refiners.parts.similarity import SimilarityTest


class Simplex2(DecomposedRounds):
    """A MOEA/D host scalarises by PBI with it, unless the user says otherwise.

    Args:
        search_budget: Evaluations for the searches after one generation. By default 3 a member up
            to 300, and at least 3(n + 1) in n variables.
        similarity: How far a start must have moved, in the unit box, to be searched again.
        normalise: Scale the objectives by the population's range. The thesis does not, so turn it
            off if they share a scale.
    """

    locality = 0.5

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        search_budget: int | None = None,
        similarity: float = 0.001,
        normalise: bool = True,
    ) -> None:
        super().__init__(host, context, search_budget, normalise)
        count = context.objectives
        self._directions = np.vstack([np.eye(count), np.full(count, 1 / count)])
        self._similarity = [SimilarityTest(similarity) for _ in self._directions]

    def rounds(self) -> list[Iterator[Descent]]:
        return [self._descents()]

    def _descents(self) -> Iterator[Descent]:
        for index, weight in enumerate(self._directions):
            view, is_end = self.subproblems(), index < self.context.objectives
            goal = view.goal(weight, PENALTY if is_end else KNEE_PENALTY)
            slot = ranked(view.members, goal(view.members.F - view.ideal))[0]
            if not self.is_serving(weight) and self._similarity[index].admits(view.members.X[slot]):
                yield self.descent(view, slot, [goal], weight, sample=is_end)
