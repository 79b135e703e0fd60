"""`check_algorithm` passes sound algorithms, and names the mistake of each broken one."""

import subprocess
import sys

import numpy as np
import pytest
from guests import Climber, Generations

import islands
from islands import Island
from islands.testing import check_algorithm, race


class Uniform:
    def __init__(self, search):
        self.search = search

    def ask(self, count):
        return self.search.rng.random((count, self.search.variables))

    def tell(self, results):
        pass


class Central(Uniform):
    """On most test problems this beats uniform points, without learning anything."""

    def ask(self, count):
        return 0.25 + super().ask(count) / 2


class Strategy(Uniform):
    """A (5, 20) evolution strategy with a fixed step, which takes no migrants."""

    def __init__(self, search):
        super().__init__(search)
        self.mean, self.scored = np.full(search.variables, 0.5), []

    def ask(self, count):
        steps = self.search.rng.normal(0, 0.1, (count, self.search.variables))
        return np.clip(self.mean + steps, 0, 1)

    def tell(self, results):
        self.scored += zip(self.scores(results), self.rows(results), strict=True)
        if len(self.scored) >= 20:
            self.scored.sort(key=lambda pair: pair[0])
            self.mean, self.scored = np.mean([x for _, x in self.scored[:5]], axis=0), []

    def scores(self, results):
        return np.where(results.failed, np.inf, results.F.sum(axis=1))

    def rows(self, results):
        return results.X


class Maximising(Strategy):
    def scores(self, results):
        return -super().scores(results)


class Queueing(Uniform):
    """Takes each result to be that of its oldest row."""

    def __init__(self, search):
        super().__init__(search)
        self.queue = []

    def ask(self, count):
        self.queue += list(rows := super().ask(count))
        return rows

    def tell(self, results):
        for row in results.asked:
            assert (self.queue.pop(0) == row).all()


class MixingUp(Strategy):
    """Pairs results with its latest rows, and never notices."""

    def ask(self, count):
        self.latest = super().ask(count)
        return self.latest

    def rows(self, results):
        return np.resize(self.latest, results.X.shape)


class FollowingNan(Climber):
    def adopt(self, results):
        is_taken = results.failed | (results.violation == 0)
        self.X, self.F = np.r_[self.X, results.X[is_taken]], np.r_[self.F, results.F[is_taken]]


class AwaitingFailures(Generations):
    def tell(self, results):
        super().tell(results)
        self.out += results.failed.sum()


class LookingUpX(Queueing):
    def tell(self, results):
        for row in results.X:
            [tuple(it) for it in self.queue].index(tuple(row))


def asking(rows):
    """A climber whose `ask` returns `rows(climber, what a sound one would)`."""
    return type("Odd", (Climber,), {"ask": lambda it, count: rows(it, Climber.ask(it, count))})


def needing(method, condition):
    """A climber that raises if the argument of that method does not meet the condition."""

    def strict(climber, results):
        if not condition(climber, results):
            raise RuntimeError("unforeseen")
        Climber.adopt(climber, results)

    return type("Odd", (Climber,), {"tell": Climber.adopt, method: strict})


def is_new(climber, results):
    return not (results.X[:, None] == climber.X).all(axis=2).any()


class NeedingASuccess(Climber):
    def tell(self, results):
        super().tell(results)
        self.F.min()


class NeedingAFeasiblePoint(Climber):
    def tell(self, results):
        super().tell(results)
        if not results.failed.any():
            self.F.min()


BROKEN = {
    "outside": (asking(lambda _, X: 2 * X), "where the unit box runs from 0 to 1"),
    "too-many": (asking(lambda _, X: np.r_[X, X]), r"`ask\(1\)` returned 2 rows"),
    "flat-row": (asking(lambda _, X: X[0]), "each row needs 5 numbers"),
    "idle": (asking(lambda _, X: []), "may wait only while rows of its own are out"),
    "own-generator": (asking(lambda _, X: X * np.random.default_rng().random()), "search.rng"),
    "squeezed": (asking(lambda _, X: X[:, 0] if X.shape[1] == 1 else X), "with one variable"),
    "one-at-a-time": (needing("tell", lambda _, it: len(it) == 1), "several results, at once"),
    "in-order": (Queueing, "out of order"),
    "nan": (needing("tell", lambda _, it: np.isfinite(it.F).all()), "some evaluations fail"),
    "awaits-failures": (AwaitingFailures, "(?s)some evaluations fail.*do not wait for it"),
    "all-failed": (NeedingASuccess, "every evaluation so far has failed"),
    "infeasible": (NeedingAFeasiblePoint, "infeasible"),
    "ties": (needing("adopt", lambda _, it: len(it) < 9 or np.ptp(it.F)), "results are equal"),
    "moved": (LookingUpX, "moved or rounded"),
    "repeats": (needing("tell", lambda c, it: c.search.variables != 3 or is_new(c, it)), "repeat"),
    "late-adopt": (needing("adopt", lambda climber, _: not len(climber.X)), "start may come in"),
    "migrants": (needing("adopt", lambda climber, _: len(climber.X) < 60), "migrants arrive"),
    "resumed": (needing("adopt", lambda _, it: len(it) <= 100), "resumed"),
    "two-objectives": (needing("tell", lambda _, it: it.F[:, 1] is not None), "with 1 objective"),
    "no-tell": (type("Odd", (), {"ask": print}), "needs the method `tell`"),
    "constructor": (type("Odd", (Climber,), {"__init__": lambda *_: 1 / 0}), "ZeroDivisionError"),
}


@pytest.mark.parametrize(("algorithm", "said"), BROKEN.values(), ids=BROKEN)
def test_a_broken_algorithm_is_told_what_broke(algorithm, said):
    with pytest.raises(AssertionError, match=said):
        check_algorithm(algorithm, budget=400, beat_random=False)


@pytest.mark.parametrize(
    "algorithm", [Strategy, Island(Generations, size=30, local_search="gsa")], ids=["es", "island"]
)
def test_an_ordinary_algorithm_passes(algorithm):
    check_algorithm(algorithm)


@pytest.mark.parametrize(
    ("algorithm", "said"),
    [
        (Uniform, "beat_random=False"),
        (Island(Uniform, local_search="model+simplex"), "beat_random=False"),
        (Maximising, "minimises"),
        (Central, "learns from `tell`"),
        (FollowingNan, "learn from a failed row"),
        (MixingUp, "mix up results"),
    ],
    ids=["uniform", "helped", "maximising", "central", "nan", "mixing-up"],
)
def test_one_that_does_not_beat_random_search_fails_with_the_likely_cause(algorithm, said):
    with pytest.raises(AssertionError, match=f"does not clearly beat uniform random.*{said}"):
        check_algorithm(algorithm, objectives=2, budget=200)


def test_a_deliberate_baseline_may_waive_the_race():
    check_algorithm(Uniform, beat_random=False, budget=100)


def test_random_search_ranks_in_the_middle_of_its_rivals():
    """Otherwise the race's p-values would be wrong. The median of 8 has a deviation of 0.15."""
    shares = [race.race(Island(Uniform), race.ROUGH, 2, 100, seed)[1] for seed in range(5)]
    assert 0.3 < np.mean(shares) < 0.75


def test_an_algorithm_may_be_made_for_some_numbers_of_objectives():
    class ForFive(Climber):
        def __init__(self, search):
            if search.objectives != 5 or search.variables < 2:
                raise ValueError("it needs five objectives and two variables")
            super().__init__(search)

    check_algorithm(ForFive, objectives=5, budget=100, beat_random=False)
    with pytest.raises(AssertionError, match=r"give that as `objectives`.*needs five"):
        check_algorithm(ForFive)
    with pytest.raises(AssertionError, match=r"with 4 objectives.*needs five"):
        check_algorithm(ForFive, objectives=[5, 4], budget=100)


def test_a_librarys_algorithm_is_checked_on_the_objectives_that_it_takes():
    nsga3 = pytest.importorskip("pymoo.algorithms.moo.nsga3")
    directions = np.array([(a, b, 3 - a - b) for a in range(4) for b in range(4 - a)]) / 3
    check_algorithm(nsga3.NSGA3(directions), budget=200)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"algorithm": "default"}, "one at a time"),
        ({"algorithm": Island(Climber, stride=2)}, "no option 'stride'"),
        ({"algorithm": Climber, "objectives": []}, "at least one"),
        ({"algorithm": Climber, "budget": 10}, "budget"),
    ],
)
def test_bad_arguments_are_no_verdict_on_the_algorithm(arguments, said):
    with pytest.raises(ValueError, match=said):
        islands.testing.check_algorithm(**arguments)


@pytest.mark.slow
def test_it_needs_neither_pytest_nor_ray():
    script = (
        "import sys, islands; islands.testing.check_algorithm('es', budget=200); "
        "assert not {'ray', 'pytest'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
