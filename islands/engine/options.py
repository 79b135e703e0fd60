"""The arguments of `optimize`, checked once."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.region import by_objective
from islands.problem.schema import Schema
from islands.search.settings import Migration
from localsearch.parts.points import Array

CLUSTER_VARIABLE = "RAY_ADDRESS"  # where `ray job submit` and KubeRay name their cluster
KEEPABLE = "front", "failures", "all"


@dataclass
class Options:
    budget: int
    algorithms: Any = None
    workers: int | None = None
    backend: str = "ray"
    address: str | None = None
    resources: Mapping[str, float] | None = None
    epsilon: Any = None
    migration: Migration = field(default_factory=Migration)
    shares: str = "adaptive"
    run_dir: str | os.PathLike[str] | None = None
    resume: bool = False
    timeout: float | None = None
    retries: int = 0
    time_limit: float | None = None
    initial: Any = None
    seed: int | None = None
    callback: Callable[..., Any] | None = None
    progress: bool = True
    limits: Any = None
    patience: int | None = None
    keep: Any = None
    accept_changes: bool = False
    assume: Mapping[str, Any] | None = None
    reevaluate: bool = False
    # How the command line found the problem, kept in the journal for `islands resume`.
    source: dict[str, Any] | None = None
    once: bool = False  # stop as soon as the study's queue is filled

    def __post_init__(self) -> None:
        self.budget = accepted.whole_number("budget", self.budget, 1, accepted.BUDGET)
        self.retries = accepted.whole_number("retries", self.retries, 0)
        if self.workers is not None:
            self.workers = accepted.whole_number("workers", self.workers, 1, accepted.WORKERS)
        if self.seed is not None:
            self.seed = accepted.whole_number("seed", self.seed, 0, 2**64 - 1)
        for name in ("timeout", "time_limit"):
            if getattr(self, name) is not None:
                setattr(self, name, accepted.seconds(name, getattr(self, name)))
        if self.patience is not None:
            self.patience = accepted.whole_number("patience", self.patience, 1)
        for name in ("accept_changes", "reevaluate"):
            accepted.flag(name, getattr(self, name))
        if not isinstance(self.assume, Mapping | None):
            raise TypeError(f"assume must be a mapping by variable, not {self.assume!r}")
        if self.keep is not None:
            self.keep = _kinds(self.keep)
        _one_of("backend", self.backend, "ray", "inline")
        _one_of("shares", self.shares, "adaptive", "equal")
        if not isinstance(self.migration, Migration):
            raise TypeError(f"migration must be an islands.Migration, not {self.migration!r}")
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}")
        if self.address is not None and not isinstance(self.address, str):
            raise TypeError(f'address must be text such as "auto", not {self.address!r}')
        if self.resume and self.run_dir is None:
            raise ValueError("resume=True needs the run_dir of the run to carry on")
        if self.resources is not None:
            self.resources = _resources(self.resources)
        for name in ("timeout", "address", "resources") if self.backend == "inline" else ():
            if getattr(self, name) is not None:
                raise ValueError(
                    f"the inline backend cannot honour {name}, as it calls the function in this "
                    'process: use backend="ray"'
                )

    def limits_by_name(self, schema: Schema) -> dict[str, float] | None:
        if self.limits is None:
            return None
        worst = by_objective("limits", self.limits, list(schema.objectives)).tolist()
        return {name: it for name, it in zip(schema.objectives, worst, strict=True) if it == it}

    def resolution(self, schema: Schema) -> Array | None:
        """`epsilon` as one number an objective."""
        given, names = self.epsilon, list(schema.objectives)
        if given is None:
            return None
        if isinstance(given, Mapping):
            if set(given) != set(names):
                raise ValueError(f"epsilon must name the objectives {names}, not {list(given)}")
            given = [given[name] for name in names]
        given = [given] * len(names) if np.ndim(given) == 0 else list(given)
        if len(given) != len(names):
            raise ValueError(f"epsilon has {len(given)} values for {len(names)} objectives")
        return np.array([accepted.positive_number("epsilon", value) for value in given])


def _one_of(what: str, value: Any, first: str, second: str) -> None:
    if value not in (first, second):
        raise ValueError(f'{what} must be "{first}" or "{second}", not {value!r}')


def _kinds(given: Any) -> list[str]:
    kinds = given.split(",") if isinstance(given, str) else given
    if not isinstance(kinds, list | tuple) or not all(kind in KEEPABLE for kind in kinds):
        raise ValueError(
            f'keep must be "front", "failures", a list of both, or "all", not {given!r}'
        )
    return list(kinds)


def _resources(given: Any) -> dict[str, float]:
    """Amounts under Ray's names: CPU, GPU, memory (bytes), or a cluster's own."""
    if not isinstance(given, Mapping):
        raise TypeError(f'resources must be a mapping such as {{"CPU": 4}}, not {given!r}')
    spellings = {"cpu": "CPU", "gpu": "GPU", "memory": "memory"}
    amounts = {}
    for name, amount in given.items():
        plain = str(name).lower().removeprefix("num_").removesuffix("s")
        if accepted.finite_number(f"the amount of {name}", amount) < 0:
            raise ValueError(f"the amount of {name} must not be negative: {amount}")
        amounts[spellings.get(plain, str(name))] = float(amount)
    return amounts
