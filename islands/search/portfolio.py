"""The default islands: the mixes that needed the fewest evaluations in docs/benchmarks.md."""

from islands.search.context import Description
from islands.search.refiners.bayes import obstacle

DEFAULT = "eda+model", "sms-emoa+trend", "adaptive-de+restart+rivals", "coordinate+stretch"
# A small budget cannot feed four islands, and its evaluations are worth far more thought.
SMALL_BUDGET, FOR_SMALL_BUDGETS = 200, ("eda+bayes",)


def default_for(description: Description) -> tuple[str, ...]:
    is_plain = not (description.noisy or description.parameter_values or obstacle(description))
    return FOR_SMALL_BUDGETS if description.budget <= SMALL_BUDGET and is_plain else DEFAULT
