"""The default islands, chosen from what the user states and nothing else."""

from islands.algorithms.context import Brief
from islands.settings import Island


def default_portfolio(brief: Brief) -> list[Island]:
    return [Island(name) for name in ("nsga2", "moead", "sms-emoa")]
