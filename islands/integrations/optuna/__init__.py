"""Our search as a sampler of Optuna, and so of Ray Tune."""

from islands.integrations.extras import needing

with needing("optuna>=5"):
    from optuna.trial import FrozenTrial

    if not hasattr(FrozenTrial, "constraints"):
        raise ImportError("This Optuna is too old")

from islands.integrations.optuna.sampler import IslandsSampler

__all__ = ["IslandsSampler"]
