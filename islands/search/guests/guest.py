"""Somebody else's algorithm as an island's host: held to the contract, and never trusted."""

import inspect
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.guests.calls import Caller
from islands.search.guests.libraries import adapter_for
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.decomposition import distinct
from islands.search.hosts.parts.ranking import best_first
from islands.search.messages import GuestFault, Results
from localsearch.parts.points import Array, Points


@dataclass(frozen=True, eq=False)
class SearchFacts:
    """The first argument of a guest's constructor. The `Context` of our hosts has these too."""

    variables: int
    objectives: int
    budget: int  # of the whole run
    workers: int
    rng: np.random.Generator
    levels: Array  # per variable: how many values it takes, or 0 if it is real
    categorical: Array  # per variable: whether those values have no order


class Guest(Host):
    """Its `population`, from which local searches start, holds the best that the guest was given.

    The guest's rows are proposed as they are, without the redraws and the moves of permutations
    that our own hosts have, so that a run measures the guest itself.
    """

    moves_repeats = False
    needs_answers = True

    def __init__(
        self,
        context: Context,
        algorithm: Any,
        options: Mapping[str, Any],
        seconds: float,
        population: int | None,
    ) -> None:
        super().__init__(context, population=population)
        description, self._call = context.description, Caller(seconds)
        sizes = context.variables, context.objectives, context.budget, context.workers
        rng = np.random.default_rng(context.seed())
        facts = SearchFacts(*sizes, rng, description.levels.copy(), description.categorical.copy())
        kind, arguments = class_of(algorithm)
        self._guest = self._call("__init__", lambda: kind(facts, *arguments, **options))
        self._adopts = callable(getattr(self._guest, "adopt", None))
        # A library draws its own first generation.
        self._wants_start = self._adopts and not arguments

    @property
    def start_size(self) -> int:
        return self.size if self._wants_start else 0

    def ask(self, count: int) -> Array:
        return self.breed(count).X

    def breed(self, count: int) -> Children:
        def listed() -> Any:
            rows = self._guest.ask(count)
            return list(rows) if isinstance(rows, Iterator) else rows

        return Children.untagged(_checked(self._call("ask", listed), count, self.context.variables))

    def tell(self, results: Results) -> None:
        self._keep_best(results.successful())
        own = Results(*_copy(results).columns, results.asked.copy())
        self._call("tell", lambda: self._guest.tell(own))

    def adopt(self, points: Points) -> None:
        self._keep_best(points)
        if self._adopts:
            self._call("adopt", lambda: self._guest.adopt(_copy(points)))

    def _keep_best(self, points: Points) -> None:
        if len(pool := distinct(self.population.join(points))):
            self.population = pool.take(best_first(pool)[: self.size])


def class_of(algorithm: Any) -> tuple[type, tuple[Any, ...]]:
    """The class that keeps the contract, and its arguments between the facts and the options."""
    adapted = adapter_for(algorithm)
    return (adapted[0], (algorithm,)) if adapted else (algorithm, ())


def options_of(algorithm: Any) -> list[str] | None:
    """The options that a guest takes, or None if it takes any."""
    kind, arguments = class_of(algorithm)
    parameters = list(inspect.signature(kind).parameters.values())
    if any(it.kind is it.VAR_KEYWORD for it in parameters):
        return None
    return [it.name for it in parameters[1 + len(arguments) :] if it.kind is not it.VAR_POSITIONAL]


def _copy(points: Points) -> Points:
    return Points(*(column.copy() for column in points.columns))


def _checked(rows: Any, count: int, variables: int) -> Array:
    def fault(what: str) -> GuestFault:
        return GuestFault(f"its `ask({count})` returned {what}: {reprlib.repr(rows)}")

    if rows is None:
        raise GuestFault("its `ask` returned None. To wait for results, it returns no rows: []")
    try:
        X = np.array(rows)
    except (TypeError, ValueError):
        raise fault("rows of unlike lengths") from None
    if X.ndim and not len(X):
        return np.empty((0, variables))
    if X.dtype.kind not in "fiub":
        raise fault("something other than rows of real numbers")
    if X.ndim != 2 or X.shape[1] != variables:
        raise fault(f"the shape {X.shape}, where each row needs {variables} numbers")
    if len(X) > count:
        raise fault(f"{len(X)} rows")
    if not (is_inside := (X >= 0) & (X <= 1)).all():
        raise fault(f"the value {X[~is_inside][0]}, where the unit box runs from 0 to 1")
    return X.astype(float)
