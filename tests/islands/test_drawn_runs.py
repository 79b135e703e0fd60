"""Whatever the problem and however it is run, the record agrees with the function's own log.

ISLANDS_DRAWS sets how many runs are drawn, and ISLANDS_FIRST_SEED the seed of the first.
"""

import math
import os
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pytest
from drawn_problems import DrawnSpace, scatter

import islands

DRAWS = int(os.environ.get("ISLANDS_DRAWS", 60))
FIRST_SEED = int(os.environ.get("ISLANDS_FIRST_SEED", 0))

HOSTS = "nsga2 moead sms-emoa coordinate es eda adaptive-de eps-myde ig-nsga2 de monss eds"
SEARCHES = "stretch spm gsa dds ds mosls hnm hvds rough-sets simplex simplex2 nss eds"
THESES = ["nsga2+spm", "moead+gsa", "sms-emoa+hnm", "demors"]
WITH_MODELS = [
    None,
    ["eda+model"],
    ["es+trend"],
    ["de+restart+rivals"],
    ["moead-rbf"],
    ["mopso-svm"],
]


class Call(NamedTuple):
    design: dict
    load: float | None
    values: tuple | None  # None if it failed

    @property
    def place(self):
        """The design and the parameter's value, in a form that sets can hold."""
        pairs = sorted(self.design.items())
        return *((name, tuple(it) if isinstance(it, list) else it) for name, it in pairs), self.load


class Experiment:
    """A drawn problem, a drawn way to run it, and the log of its function."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.space, self.folder = DrawnSpace(rng), folder
        self.log, self.measured = [], []
        self.interrupt_at, self.cut_off = None, []
        self.loads = [1.0, 2.5] if rng.random() < 0.15 else [None]
        self.outputs = ["f1", "f2", "f3"][: rng.choice([1, 2, 2, 2, 3])]
        objectives = {name: rng.choice(["min", "max"]) for name in self.outputs}
        inequalities = ["g"] * (rng.random() < 0.3)
        self.outputs += inequalities
        self.is_noisy, is_vectorized = rng.random() < 0.2, rng.random() < 0.15
        self.always_fails, self.may_fail = rng.choice([(0, 0), (0, 0), (0.2, 0), (0.1, 0.15)])
        self.budget, self.retries = rng.choice([5, 30, 60]) + rng.randrange(30), 0
        size = len(self.space.allowed_designs()) * len(self.loads)
        if self.space.is_finite and size < 100 and not self.space.rules:
            self.budget = size + 10  # so that the last designs have to be found
        self.problem = islands.Problem(
            self.many if is_vectorized else self.one,
            {name: variable.stated for name, variable in self.space.variables.items()},
            objectives,
            inequalities,
            rules=[rule.stated for rule in self.space.rules],
            parameter=islands.Parameter("load", self.loads) if self.loads[0] else None,
            noisy=self.is_noisy,
            vectorized=is_vectorized,
        )
        self.settings = {"seed": seed, "algorithms": self.drawn_algorithms()}

    def drawn_algorithms(self):
        rng = self.rng
        if rng.random() < 0.06:  # they think for long
            self.budget = min(self.budget, 25)
            wanted = rng.choice(WITH_MODELS)
        elif rng.random() < 0.1:
            wanted = THESES
        else:
            hosts = HOSTS.split() + ["sns", "pmoead"] * 3 * bool(self.loads[0])
            searches = [f"+{name}" for name in SEARCHES.split()] + [""] * 4
            wanted = [rng.choice(hosts) + rng.choice(searches) for _ in range(rng.randint(1, 2))]
        if wanted is None:
            return None
        # Small populations let local searches begin within a small budget.
        suited = [islands.Island(name, population=rng.randint(4, 8)) for name in wanted]
        return [island for island in suited if self.is_suited(island)] or ["nsga2"]

    def is_suited(self, island):
        try:
            islands.Optimizer(self.problem, algorithms=[island])
        except ValueError:
            return False
        return True

    def values_at(self, design, load):
        numbers = [
            math.atan(value) if type(value) in (int, float) else scatter(value)
            for value in design.values()
        ]
        return tuple(
            sum((number - 0.4 * place * (load or 1)) ** 2 for number in numbers)
            - 1
            + self.is_noisy * self.rng.gauss(0, 0.05)
            for place in range(len(self.outputs))
        )

    def measure(self, design, load):
        if len(self.log) == self.interrupt_at:
            self.interrupt_at = None
            self.cut_off.append(Call(design, load, None))
            raise KeyboardInterrupt
        fails = scatter(design, load) < self.always_fails or self.rng.random() < self.may_fail
        self.log.append(Call(design, load, None if fails else self.values_at(design, load)))
        return self.log[-1].values

    def one(self, design, load=None):
        if (values := self.measure(design, load)) is None and self.rng.random() < 0.5:
            raise RuntimeError("it did not converge")
        return values or [math.nan] * len(self.outputs)

    def many(self, columns, loads=None):
        designs = [self.design_of(row) for row in zip(*columns.values(), strict=True)]
        loads = [None] * len(designs) if loads is None else loads.tolist()
        rows = [self.measure(*pair) for pair in zip(designs, loads, strict=True)]
        return np.array([values or [math.nan] * len(self.outputs) for values in rows])

    def design_of(self, row):
        cells = (cell.tolist() if hasattr(cell, "tolist") else cell for cell in row)
        pairs = zip(self.space.variables, cells, strict=True)
        return {name: cell for name, cell in pairs if cell is not None and cell == cell}

    def weighed(self):
        """A result from outside, whose reals are a little off their steps or past their bounds."""
        design, load = (
            dict(self.rng.choice(self.space.allowed_designs())),
            self.rng.choice(self.loads),
        )
        parents = {name for variable in self.space.variables.values() for name in variable.when}
        for name in sorted(design.keys() - parents):
            stated = self.space.variables[name].stated
            if isinstance(stated, islands.Real):
                design[name] += self.rng.choice([-1e-4, 1e-4]) * (stated.high - stated.low)
        call = Call(design, load, self.values_at(design, load))
        is_new = call.place not in {it.place for it in self.measured + self.log}
        if not is_new or not all(rule.holds(design) for rule in self.space.rules):
            return None
        self.measured.append(call)
        return design | ({"load": load} if load else {}), dict(
            zip(self.outputs, call.values, strict=True)
        )

    def initial(self):
        rows = [self.weighed() for _ in range(self.rng.choice([0, 0, 0, 4]))]
        return [design | values for design, values in filter(None, rows)] or None

    def optimize(self, budget, **options):
        options |= {"backend": "inline", "progress": False, "workers": self.rng.choice([1, 3, 8])}
        try:
            return islands.optimize(
                self.problem, budget, retries=self.retries, **self.settings, **options
            )
        except islands.EvaluationError as error:
            return error.result

    def run_at_once(self):
        self.retries = self.rng.choice([0, 0, 1, 2])
        return self.optimize(self.budget, initial=self.initial())

    def run_and_resume(self):
        self.retries = self.rng.choice([0, 0, 1])
        options = {"run_dir": self.folder, "resume": True, "initial": self.initial()}
        first = self.rng.randint(1, self.budget)
        ending = self.rng.choice(["budget", "callback", "Ctrl-C"])
        if ending == "budget":
            self.verify(self.optimize(first, **options), first)
        elif ending == "callback":
            self.optimize(self.budget, callback=lambda _: len(self.log) >= first, **options)
        else:
            self.interrupt_at = first // 3
            self.optimize(self.budget, **options)
            self.interrupt_at = None
        self.verify(self.optimize(self.budget, **options), self.budget)
        return islands.load(self.folder)

    def ask_and_tell(self):
        rng, out = self.rng, []
        options = {"initial": self.initial(), "run_dir": rng.choice([None, self.folder])}
        self.budget = min(self.budget, 24)
        optimizer = islands.Optimizer(self.problem, self.budget, **self.settings, **options)
        while len(self.log) < self.budget:
            wanted = min(rng.randint(4, 12), self.budget - len(self.log))
            trials = optimizer.ask(wanted)
            out += [(trial.id, self.measure(trial.design, trial.parameter)) for trial in trials]
            if has_run_out := len(trials) < wanted:
                is_in_doubt = any("may be left" in note for note in optimizer.result.notes)
                self.verify_doubt() if is_in_doubt else self.verify_nothing_is_left()
            rng.shuffle(out)
            is_last = has_run_out or len(self.log) >= self.budget
            for _ in range(len(out) if is_last else rng.randint(0, len(out))):
                id, values = out.pop()
                optimizer.tell(id, values) if values else optimizer.fail(id)
            if rng.random() < 0.2 and (row := self.weighed()):
                optimizer.add(*row)
            if has_run_out:
                break
            if options["run_dir"] and rng.random() < 0.5:
                optimizer = islands.Optimizer(self.problem, run_dir=self.folder)
        assert not optimizer.pending
        if len(self.log) == self.budget:
            assert not optimizer.ask(), "a design past the budget"
        return optimizer.result

    def verify(self, result, budget):
        assert not [note for note in result.notes if "Traceback" in note]
        calls = self.log + self.cut_off
        for call in calls:
            assert self.space.allows(call.design) and call.load in self.loads, "not allowed"
        self.verify_repeats()
        self.verify_record(result.history)
        assert result.evaluations == len(self.log) <= budget, "the budget is not kept"
        if result.stop_reason == "budget":
            assert len(self.log) == budget, "the budget is not spent"
        elif result.stop_reason == "exhausted":
            self.verify_nothing_is_left()
        elif result.stop_reason == "failures":
            assert not any(call.values for call in self.log[-5:])
        elif result.stop_reason == "none_found":
            self.verify_doubt()
        else:
            assert result.stop_reason == "open"

    def verify_repeats(self):
        outcomes = defaultdict(list, {call.place: [call.values] for call in self.measured})
        for call in [] if self.is_noisy else self.log:
            earlier = outcomes[call.place]
            assert not any(earlier) and len(earlier) <= self.retries, f"a repeat: {call}"
            earlier.append(call.values)

    def verify_record(self, history):
        recorded = Counter()
        for it in history:
            values = (*it.f.tolist(), *it.g.tolist()) if it.status == "ok" else None
            recorded[Call(self.design_of(it.x), it.parameter, values).place, values] += 1
        calls = self.measured + self.log + self.cut_off
        returned = Counter((call.place, call.values) for call in calls)
        assert recorded == returned, "the record is not what was returned"

    def verify_doubt(self):
        assert self.space.rules and not self.space.is_finite, "it gave up too soon"

    def verify_nothing_is_left(self):
        tried = {call.place for call in self.measured + self.log}
        every = [Call(it, load, None) for it in self.space.allowed_designs() for load in self.loads]
        assert not [call for call in every if call.place not in tried], "not exhausted"


@pytest.mark.filterwarnings("ignore:No feasible design")
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + DRAWS))
def test_each_call_is_allowed_and_recorded_as_it_was_returned(seed, tmp_path):
    experiment = Experiment(seed, tmp_path / "run")
    ways = [experiment.run_at_once] * 2 + [experiment.run_and_resume, experiment.ask_and_tell]
    way = experiment.rng.choice(ways)
    print(way.__name__, experiment.space, experiment.settings)
    experiment.verify(way(), experiment.budget)
