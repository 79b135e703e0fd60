"""The default islands: the mixes that needed the fewest evaluations in docs/benchmarks.md."""

from islands.search.context import Description
from islands.search.refiners.bayes import obstacle

DEFAULT = "eda+model", "sms-emoa+trend", "adaptive-de+restart+rivals", "coordinate+stretch"
# A small budget cannot feed four islands, and its evaluations are worth far more thought.
SMALL_BUDGET, FOR_SMALL_BUDGETS = 200, ("eda+bayes",)


def default_for(description: Description) -> tuple[str, ...]:
    if description.likeness and description.likeness.has_descriptors and not obstacle(description):
        # No other method reads descriptors, and each is of use only where there is more to vary.
        is_enough = description.budget <= SMALL_BUDGET or description.likeness.tells_all
        return FOR_SMALL_BUDGETS if is_enough else FOR_SMALL_BUDGETS + DEFAULT
    is_plain = not (description.parameter_values or obstacle(description))
    return FOR_SMALL_BUDGETS if description.budget <= SMALL_BUDGET and is_plain else DEFAULT
