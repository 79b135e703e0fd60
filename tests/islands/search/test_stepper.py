"""A local search, step by step."""

import pickle

import numpy as np
import pytest
from support import bowls, evaluated, run_inline, two_bowls

from islands.engine.backend import Pacing
from islands.engine.inline import InlineBackend
from islands.problem.region import ObjectiveTransform
from islands.search.stepper import Box, Search, Stepper
from localsearch.parts.derivatives import jacobian

START = evaluated(two_bowls, np.full((1, 3), 0.5), 2)


def descend(start, neighbours, evaluate, allowance):
    """Two exact steps down the first bowl, each half of the way."""
    point = start
    for _ in range(2):
        point = evaluate(point.x - jacobian(point, evaluate)[0] / 4)
    return point


def steps_of(problem, allowance, is_sent):
    """The number of points that each step proposed, and the last step."""
    transform, has_jacobian = ObjectiveTransform.of(problem.schema), bool(problem.jacobian)
    box = Box(np.zeros(3, int), transform, np.empty(0), has_jacobian, False)
    stepper, sizes = Stepper(Search(descend, START[0], START, allowance), box, "test", 0, False), []
    while True:
        step = (pickle.loads(pickle.dumps(stepper)) if is_sent else stepper).step(lambda: problem)
        if step.proposal is None:
            return sizes, step
        sizes.append(len(step.proposal.X))
        stepper.memos.update(step.memos)
        stepper.take_answers(step.proposal.X, evaluated(two_bowls, step.proposal.X, 2))


@pytest.mark.parametrize("is_sent", [False, True])
def test_a_gradients_points_are_proposed_together_here_or_in_another_process(is_sent):
    sizes, last = steps_of(bowls(), 8, is_sent)
    assert sizes == [3, 1, 3, 1]
    assert last.outcome.x == pytest.approx([0.3125] * 3, abs=1e-5)


@pytest.mark.parametrize("is_sent", [False, True])
def test_a_search_proposes_no_more_than_its_allowance(is_sent):
    sizes, last = steps_of(bowls(), 6, is_sent)
    assert (sizes, last.outcome, last.error) == ([3, 1, 2], None, None)


def test_a_replay_does_not_call_the_users_jacobian_again():
    calls = []
    problem = bowls(jacobian=lambda x: calls.append(x) or 2 * (x - [[0.25], [0.75]]))
    sizes, last = steps_of(problem, 8, is_sent=True)
    assert (sizes, len(calls), last.outcome.x.tolist()) == ([1, 1], 2, [0.3125] * 3)


def test_an_error_ends_the_search_with_its_traceback():
    sizes, last = steps_of(bowls(jacobian=lambda x: 1 / 0), 8, is_sent=False)
    assert not sizes and last.error.startswith("ZeroDivisionError")


@pytest.mark.parametrize("in_tasks", [False, True])
@pytest.mark.parametrize("budget", range(40, 47))
def test_a_budget_that_ends_amid_a_gradient_is_kept(budget, in_tasks, monkeypatch):
    monkeypatch.setattr(InlineBackend, "pacing", lambda backend: Pacing(steps_in_tasks=in_tasks))
    calls = []
    result = run_inline(bowls(6, lambda x: calls.append(x) or two_bowls(x)), budget, "eds")
    assert len(calls) == result.evaluations == budget and "eds" in result.history.operator
