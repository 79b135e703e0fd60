"""The gradient step of IG-NSGA-II, and GSA in its place (Alvarado 2017, Alg. 7 and 28).

The step starts from a child that has been evaluated, and its result competes beside that child.
The thesis's text gives 10 generations as the period and its Table 4.12 gives 3, which is used here.
"""

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.refiners.parts.base import Search
from islands.search.refiners.parts.stepping import OnChildren, direction_count
from localsearch.multi_gsa import gradient_step, lara_step


class LaraGsa(OnChildren):
    """A step that costs one evaluation. With several objectives it is `gsa`, except on MOEA/D.

    Args:
        directions: The number of neighbours that give slopes.
        search_period: Generations from one round of steps to the next.
        search_rate: The share of that generation's children that get a step.
    """

    method = staticmethod(lara_step)

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        directions: int = 5,
        search_period: int = 3,
        search_rate: float = 0.1,
    ) -> None:
        super().__init__(host, context, search_period, search_rate)
        self.directions = direction_count(directions)

    @property
    def allowance(self) -> int:
        return 1

    def plan(self) -> Search | None:
        if not self.due:
            return None
        origin, count = self.due.popleft(), self.directions
        neighbours = self.nearby(origin.start, count)
        return self.search(self.method, origin, neighbours, self.allowance, directions=count)


class GradientStep(LaraGsa):
    """The same with the problem's Jacobian, or else with one more evaluation a variable."""

    method = staticmethod(gradient_step)

    @property
    def allowance(self) -> int:
        return 1 if self.context.description.has_jacobian else 1 + self.context.variables
