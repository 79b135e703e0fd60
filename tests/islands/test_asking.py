"""Local searches and guests in ask and tell, where each call may come from a new process."""

from collections import Counter

import numpy as np
import pytest
from guests import Generations
from support import run_inline, two_bowls

import islands
from islands.cli import main
from islands.engine.handout import Handout

SEARCHES = {
    "moead+gsa": "gsa",
    "nsga2+spm": "spm",
    "sms-emoa+hnm": "hnm",
    "demors": "rough-sets",
    "moead+simplex": "simplex",
    "eds": "eds",
}


def problem(inequalities=0):
    return islands.Problem(None, [(0, 1)] * 3, 2, inequalities)


def measure(optimizer, trials, function=two_bowls):
    for trial in trials:
        optimizer.tell(trial.id, function(trial.design))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_local_search_gets_its_evaluations_by_being_told(name):
    # spm acts only near a constraint, and so short a run may not come within its usual margin.
    island = islands.Island(name, **({"active_within": 1} if "spm" in name else {}))
    optimizer = islands.Optimizer(problem(1), 200, algorithms=island, seed=1)
    while trials := optimizer.ask(5):
        measure(optimizer, trials, lambda x: (*two_bowls(x), x[0] + 0.1 - x[1]))
    result = optimizer.result
    assert result.evaluations == len(np.unique(result.history.X, axis=0)) == 200
    assert Counter(result.history.operator)[SEARCHES[name]] >= 3
    assert not result.notes


def test_newton_steps_reach_the_pareto_set_though_each_ask_is_a_new_optimizer(tmp_path):
    def optimizer():
        return islands.Optimizer(problem(), 90, algorithms="sms-emoa+hnm", run_dir=tmp_path, seed=1)

    while trials := optimizer().ask(6):
        measure(optimizer(), trials)
    history = islands.load(tmp_path).history
    # The best trade-offs of two bowls have all variables equal.
    assert history.X[history.operator == "hnm"].std(axis=1).min() < 1e-4


@pytest.mark.parametrize("algorithms", [["moead+simplex"], [Generations, "sms-emoa+hnm"]])
def test_one_object_and_new_ones_hand_out_the_same_designs(algorithms, tmp_path):
    def optimizer(folder):
        return islands.Optimizer(problem(), 70, algorithms=algorithms, run_dir=folder, seed=3)

    def history(current):
        rng = np.random.default_rng(0)
        while current().ask(int(rng.integers(1, 6))) or current().pending:
            # Results come late and out of order, one fails, and one was never asked for.
            measure(current(), [it for it in current().pending[::-1] if rng.random() < 0.7])
            if rng.random() < 0.2 and (late := current().pending):
                current().fail(late[0].id)
                current().add(x := rng.random(3), two_bowls(x))
        return current().result.history

    kept = optimizer(tmp_path / "kept")
    first, second = history(lambda: kept), history(lambda: optimizer(tmp_path / "anew"))
    assert first.X.tolist() == second.X.tolist()


def test_a_guest_that_waits_hands_out_no_more_until_it_is_told():
    optimizer = islands.Optimizer(problem(), algorithms=[islands.Island(Generations, size=4)])
    measure(optimizer, optimizer.ask(16))  # the start, which it adopts
    generation = optimizer.ask(10)
    assert len(generation) == 4 and optimizer.ask(10) == []
    measure(optimizer, generation[:3])
    assert optimizer.ask(10) == []
    measure(optimizer, generation[3:])
    assert len(optimizer.ask(10)) == 4 and not optimizer.result.notes


def test_a_corrected_result_reaches_islands_that_have_had_the_wrong_one():
    seen = []

    class Watching(Generations):
        def adopt(self, results):
            seen.extend(results.F[:, 0].tolist())
            super().adopt(results)

    optimizer = islands.Optimizer(problem(), algorithms=[Watching], seed=1)
    measure(optimizer, optimizer.ask(16))
    measure(optimizer, optimizer.ask(6))
    optimizer.tell(0, (-7.0, -7.0), replace=True)
    assert len(optimizer.ask(6)) == 6 and -7.0 in seen


def test_a_run_names_the_guest_that_it_could_not_store(tmp_path):
    islands.Optimizer(problem(), algorithms=[Generations], run_dir=tmp_path).ask(3)
    with pytest.raises(ValueError, match="Generations was given as a Python object"):
        islands.Optimizer(problem(), run_dir=tmp_path)
    assert len(islands.Optimizer(problem(), algorithms="nsga2", run_dir=tmp_path).pending) == 3


def test_a_guest_in_a_file_goes_on_from_one_command_to_the_next(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.toml").write_text('[variables]\nx = [0, 1]\n[objectives]\nf = "min"\n')
    (tmp_path / "halving.py").write_text(
        "class Halving:\n"
        "    def __init__(self, search): self.x, self.is_out = 1.0, False\n"
        "    def ask(self, count):\n"
        "        rows, self.is_out = [] if self.is_out else [[self.x]], True\n"
        "        return rows\n"
        "    def tell(self, results): self.x, self.is_out = results.X[0, 0] / 2, False\n"
    )
    assert main(["ask", "lab.toml", "--run-dir", "lab", "-a", "halving.py:Halving"]) == 0
    for row in range(4):
        (tmp_path / "told.csv").write_text(f"id,f\n{row},1\n")
        assert main(["tell", "lab", "told.csv"]) == main(["ask", "lab"]) == 0
    history = islands.load("lab").history
    assert history.X[history.island == "Halving", 0].tolist() == [1, 0.5, 0.25, 0.125]


def test_a_space_is_not_exhausted_while_designs_are_out(tmp_path):
    six = islands.Problem(lambda x: (x[0], -x[0]), [islands.Integer(1, 6)], 2)
    islands.Optimizer(six, run_dir=tmp_path, algorithms="nsga2").ask(2)
    result = run_inline(six, 20, "nsga2", run_dir=tmp_path, resume=True)
    assert (result.stop_reason, result.evaluations) == ("none_found", 4)
    assert "handed out" in result.notes[0]


@pytest.mark.parametrize("rows", [[], "rubbish"])
def test_a_guest_that_goes_wrong_is_named_at_once(rows):
    mute = type("Mute", (Generations,), {"ask": lambda self, count: rows})
    optimizer = islands.Optimizer(problem(), algorithms=[mute])
    measure(optimizer, optimizer.ask(16))
    with pytest.warns(RuntimeWarning, match="Island Mute was left out"):
        assert optimizer.ask(4) == []
    assert optimizer.result.evaluations == 16


def test_an_ask_that_is_interrupted_loses_no_row_of_a_guest(monkeypatch):
    def interrupt(record):
        raise KeyboardInterrupt

    optimizer = islands.Optimizer(problem(), algorithms=[Generations])
    measure(optimizer, optimizer.ask(16))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("islands.tables.telling.clock", interrupt)
        optimizer.ask(4)
    assert [trial.id for trial in optimizer.ask(9)] == list(range(16, 22))


@pytest.fixture
def built(monkeypatch):
    """The islands that have been built to search with."""
    found, start = [], Handout.start_island
    monkeypatch.setattr(Handout, "start_island", lambda *it: found.append(it[1]) or start(*it))
    return found


def test_the_default_islands_stay_alive_while_results_come_late_or_unasked(built):
    optimizer, rng = islands.Optimizer(problem(), 300, seed=1), np.random.default_rng(1)
    optimizer.ask(3)
    for turn in range(60):
        measure(optimizer, optimizer.pending[:-2])
        if turn % 10 == 9:
            optimizer.add(x := rng.random(3), two_bowls(x))
        assert len(optimizer.ask(1 + turn % 2)) == 1 + turn % 2
    assert len(built) == len(set(built)) > 1


def test_living_islands_start_with_a_latin_hypercube_though_asked_for_one_at_a_time():
    optimizer = islands.Optimizer(problem(), 100, algorithms=islands.Island("nsga2", population=16))
    for _ in range(16):
        measure(optimizer, optimizer.ask(1))
    for column in optimizer.result.history.X.T:
        assert sorted((16 * column).astype(int)) == list(range(16))


@pytest.mark.parametrize("change", ["add", "correct", "elsewhere"])
def test_living_islands_breed_from_a_result_that_they_did_not_get_in_turn(change, tmp_path):
    def opened():
        plain = islands.Problem(None, [(0, 1)] * 8, 1)
        small = islands.Island("nsga2", population=4)
        return islands.Optimizer(plain, 100, algorithms=small, run_dir=tmp_path, seed=1)

    optimizer, best = opened(), np.full(8, 0.9)
    for _ in range(10):
        measure(optimizer, optimizer.ask(1), np.sum)
    if change == "add":
        optimizer.add(best, -100)
    elif change == "correct":
        optimizer.tell(0, -100, design=best, replace=True)
    else:
        opened().tell(opened().ask(1)[0].id, -100, design=best)
    assert any((trial.design == 0.9).any() for _ in range(20) for trial in optimizer.ask(1))
