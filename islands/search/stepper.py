"""The one way in which a local search gets its evaluations: step by step.

A step runs the search until it wants points that have no answer yet, and proposes those. It depends
only on the search's start and the answers so far, so any process can take it, at any later time. A
process that took the last step goes on from there, and another first replays the search.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from greenlet import getcurrent, greenlet

from islands.basics.tracebacks import describe
from islands.problem.definition import Problem
from islands.problem.region import ObjectiveTransform
from islands.problem.returns import WrongOutput
from islands.search.messages import Proposal, Step
from localsearch.parts.evaluator import AllowanceSpent, Evaluator, fingerprint, fingerprints
from localsearch.parts.points import Array, Point, Points


@dataclass(frozen=True, slots=True)
class Search:
    """The call `method(start, neighbours, evaluate, allowance, **options)`.

    `evaluate` is a `localsearch.Evaluator` on the unit box that knows the start and the
    neighbours. As the method may be replayed, it must leave its arguments unchanged and take any
    randomness from a seed among its options. `tag` is the refiner's own, and stays on the island.
    """

    method: Callable[..., Any]
    start: Point | Points
    neighbours: Points
    allowance: int
    options: Mapping[str, Any] = field(default_factory=dict)
    tag: Any = None
    stays: bool = False  # on the island: its steps are not worth a message, or cannot be sent


@dataclass(frozen=True, eq=False)
class Box:
    """The problem as an island's searches see it."""

    levels: Array
    transform: ObjectiveTransform
    fixed: Array  # last coordinates, which they do not see
    has_jacobian: bool
    has_hessian: bool

    def whole(self, X: Array) -> Array:
        return np.column_stack([X, np.tile(self.fixed, (len(X), 1))]) if len(self.fixed) else X


@dataclass(eq=False)
class Stepper:
    """A search under way. One that `evaluates_once` only judges its results afterwards."""

    search: Search
    box: Box
    operator: str
    ticket: int
    evaluates_once: bool
    answers: dict[int, Points] = field(default_factory=dict)  # by the fingerprint that was asked
    memos: dict[Hashable, Any] = field(default_factory=dict)
    _paused: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_paused": None}

    def take_answers(self, asked: Array, points: Points) -> None:
        for row, key in enumerate(fingerprints(asked)):
            self.answers[key] = points.take(slice(row, row + 1))

    def step(self, problem: Callable[[], Problem]) -> Step:
        """`problem` is opened only if the search needs its derivatives."""
        if self._paused is None or self._paused.parent is not getcurrent():  # as in a new thread
            self._paused = greenlet(lambda: self._run(problem))
        step = Step(self.ticket, memos=self.memos)
        try:
            found = self._paused.switch()
        except AllowanceSpent:
            return step
        except Exception as error:
            step.error = describe(error, [__name__])
            return step
        if self._paused.dead:
            step.outcome = found
        # A replay on another processor may round otherwise, and ask for other points for ever.
        elif (left := self.search.allowance - len(self.answers)) > 0:
            follows_up = len(found) < left and not self.evaluates_once
            X = self.box.whole(found[:left])
            step.proposal = Proposal(X, self.operator, self.ticket, self.evaluates_once, follows_up)
        return step

    def _run(self, problem: Callable[[], Problem]) -> Any:
        search = self.search
        start = Points.of([search.start]) if isinstance(search.start, Point) else search.start
        evaluate = _Replaying(self, problem)
        evaluate.remember(start.join(search.neighbours))
        arguments = search.start, search.neighbours, evaluate, search.allowance
        return search.method(*arguments, **search.options)


class _Replaying(Evaluator):
    """Gives the answers that a search has had, and pauses it at points that have none."""

    def __init__(self, stepper: Stepper, problem: Callable[[], Problem]) -> None:
        box = self._box = stepper.box
        self._answers, self._memos, self._problem = stepper.answers, stepper.memos, problem
        super().__init__(
            np.copy,  # never called
            box.transform.objectives,
            box.transform.inequalities,
            lower=0.0,
            upper=1.0,
            jacobian=self._jacobian if box.has_jacobian else None,
            hessian=self._hessian if box.has_hessian else None,
            tolerance=box.transform.tolerance,
            levels=box.levels,
            limit=stepper.search.allowance,
        )

    def once(self, name: Hashable, work: Callable[[], Any]) -> Any:
        if name not in self._memos:
            self._memos[name] = work()
        return self._memos[name]

    def _results(self, X: Array) -> Iterator[Points]:
        keys = fingerprints(X)
        while missing := [row for row, key in enumerate(keys) if key not in self._answers]:
            caller = getcurrent().parent
            assert caller is not None
            caller.switch(X[missing])
        return (self._answers[key] for key in keys)

    def _derivative(self, kind: str, x: Array, order: int) -> tuple[Array, Array, Array]:
        """By the user's variables, and the first two derivatives of those by the unit box."""
        problem, count = self._problem(), len(x)
        space, shape = problem.schema.space, (len(problem.schema.outputs), *[count] * order)
        numbers = space.from_unit(self._box.whole(x[None]))[0]
        function, arguments = getattr(problem, kind), space.arguments(numbers)
        found = self.once((kind, fingerprint(x)), lambda: np.array(function(*arguments), float))
        if found.size != np.prod(shape):
            raise WrongOutput(f"a derivative has the shape {found.shape}, not {shape}")
        first, second = space.stretch(numbers)
        return self._box.transform.derivatives(found.reshape(shape)), first[:count], second[:count]

    def _jacobian(self, x: Array) -> Array:
        J, first, _ = self._derivative("jacobian", x, 1)
        return J * first

    def _hessian(self, x: Array) -> Array:
        H, first, second = self._derivative("hessian", x, 2)
        H = H * np.outer(first, first)
        if second.any() and self._box.has_jacobian:
            H += self._derivative("jacobian", x, 1)[0][:, :, None] * np.diag(second)
        return H
