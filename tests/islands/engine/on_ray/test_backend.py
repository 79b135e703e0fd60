"""Runs on one real Ray, which stands for a Ray that the user has initialised."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil
import pytest
import ray
from guests import Climber, Generations
from mpi_launch import HAS_MPI, launch
from processes import CallLog, is_alive, most_at_once, need, wait_until
from structured import frame, frame_problem
from support import THESIS_ISLANDS, bowls, two_bowls
from threadpoolctl import threadpool_info

import islands
from islands.engine.on_ray.private import private_ray
from islands.results.result import record_of


@pytest.fixture(scope="module", autouse=True)
def users_ray():
    with private_ray(4):
        yield
        assert ray.is_initialized()


@pytest.fixture
def log(tmp_path):
    return CallLog(tmp_path / "calls")


def optimize(function, budget, algorithms="nsga2", variables=3, **options):
    options = {"workers": 4, "seed": 1, "progress": False} | options
    result = islands.optimize(bowls(variables, function), budget, algorithms=algorithms, **options)
    assert not [note for note in result.notes if "Traceback" in note]
    return result


def logged(log, seconds=0.0):
    def function(x):
        began = time.time()
        time.sleep(seconds)
        log.write(x, began=began, task=ray.get_runtime_context().get_task_name())
        return two_bowls(x)

    return function


def actors(class_name):
    """The process ids of the living actors of a class."""
    table = ray._private.state.actors().values()
    return [a["Pid"] for a in table if a["State"] == "ALIVE" and a["ActorClassName"] == class_name]


def test_four_island_actors_share_points_through_an_archive_actor_while_searches_overlap(log):
    seen = set()

    def count_actors(progress):
        seen.add((len(actors("IslandActor")), len(actors("ArchiveActor"))))

    result = optimize(logged(log, 0.08), 401, THESIS_ISLANDS, shares="equal", callback=count_actors)
    history = result.history
    assert max(seen) == (4, 1)
    assert {arrival.island for arrival in record_of(result).arrivals} == set(THESIS_ISLANDS)
    assert len(log) == len(set(log.designs())) == result.evaluations == 401
    assert sorted(log.designs()) == sorted(map(tuple, history.X))
    assert all("run_" in call["task"] for call in log.read())
    assert {"gsa", "hnm", "rough-sets"} <= set(history.operator)
    others = history.finished[history.operator != "hnm"]
    newton = [e for e in history if e.operator == "hnm"]
    assert any(((others > e.started) & (others < e.finished)).any() for e in newton)
    wait_until(lambda: not actors("IslandActor") and not actors("ArchiveActor"))


def test_a_single_island_starts_no_archive_actor():
    before = set(ray._private.state.actors())
    optimize(two_bowls, 30, [Climber])
    started = [it for key, it in ray._private.state.actors().items() if key not in before]
    assert [actor["ActorClassName"] for actor in started] == ["IslandActor"]


@pytest.mark.parametrize("seconds", [0.0, 0.05])
def test_the_probes_of_one_gradient_run_on_several_workers(log, seconds):
    history = optimize(logged(log, seconds), 300, "sms-emoa+hnm", variables=8).history
    is_newton = history.operator == "hnm"
    assert len(log) == len(set(log.designs())) == 300
    X, workers = history.X[is_newton], history.worker[is_newton]
    assert max(len(set(workers[np.abs(X - x).max(axis=1) < 1e-5])) for x in X) > 1
    # The best trade-offs of two bowls have all variables equal.
    assert history.X[is_newton].std(axis=1).min() < 0.01


def test_the_others_go_on_while_one_evaluation_takes_long(log, tmp_path):
    def function(x):
        if len(log) >= 20 and not (tmp_path / "slow").exists():
            (tmp_path / "slow").touch()
            wait_until(lambda: len(log) >= 80)
        return logged(log, 0.1)(x)

    assert optimize(function, 100, "moead").failures == 0


def test_many_local_searches_keep_to_the_same_few_processes(log):
    result = optimize(logged(log, 0.002), 600, "nsga2+model", workers=2, shares="equal")
    assert (result.history.operator == "model").sum() >= 200
    # Ray may pick any of its idle workers, but never needs a new one for a search.
    assert len({call["pid"] for call in log.read()}) <= 8


def test_a_short_run_of_a_quick_function_chooses_each_design_on_the_latest_results(log):
    def function(x):
        log.write(x, task=ray.get_runtime_context().get_task_id())
        return two_bowls(x)

    result = optimize(function, 200, workers=2)
    assert len({call["task"] for call in log.read()}) == 200
    assert not [note for note in result.notes if "batches" in note]


def test_a_function_cheaper_than_a_message_runs_in_the_island_actor():
    def function(x):
        return x[0], float(ray.get_runtime_context().get_actor_id() is None)

    result = optimize(function, 3500, workers=2)
    assert (result.history.F[:, 1] == 0).mean() > 0.5
    assert any("inline backend would have been faster" in note for note in result.notes)
    assert any("sent in batches" in note for note in result.notes)
    assert optimize(function, 100, workers=2, timeout=60).history.F[:, 1].all()


@pytest.mark.parametrize(("seconds", "steps_in_tasks"), [(0.08, True), (0.0, False)])
def test_steps_of_a_search_are_tasks_unless_the_function_is_quick(log, seconds, steps_in_tasks):
    def function(x):
        time.sleep(seconds)
        return two_bowls(x)

    def jacobian(x):
        log.write(x, in_task=ray.get_runtime_context().get_actor_id() is None)
        return 2 * (x - [[0.25], [0.75]])

    options = {"algorithms": "sms-emoa+hnm", "workers": 4, "seed": 1, "progress": False}
    result = islands.optimize(bowls(3, function, jacobian=jacobian), 80, **options)
    assert result.history.X[result.history.operator == "hnm"].std(axis=1).min() < 1e-6
    assert (np.mean([call["in_task"] for call in log.read()]) > 0.5) == steps_in_tasks


def test_workers_that_have_a_core_each_fit_the_models(log):
    def function(x):
        time.sleep(0.08)
        log.write(x, has_fitted="localsearch.model.search" in sys.modules)
        return two_bowls(x)

    assert "model" in optimize(function, 60, "eda+model").history.operator
    assert any(call["has_fitted"] for call in log.read())


def test_a_large_problem_is_unpickled_once_in_each_worker(log):
    class Heavy:
        def __setstate__(self, state):
            log.write([])

        def __getstate__(self):
            return np.zeros(1_000_000)

        def __call__(self, x):
            x[:] = x  # it must be writable
            return two_bowls(x)

    assert optimize(Heavy(), 60).failures == 0
    assert set(Counter(call["pid"] for call in log.read()).values()) == {1}


def test_thread_pools_match_the_reserved_cpus():
    def function(x):
        return max(pool["num_threads"] for pool in threadpool_info()), int(
            os.environ["OMP_NUM_THREADS"]
        )

    for cpus in 2, 1:
        result = optimize(function, 4, workers=None, resources={"CPU": cpus})
        assert (result.history.F == cpus).all()
        assert record_of(result).sessions[0].workers == 4 // cpus


def spin():
    while True:
        pass


def test_a_timeout_ends_the_evaluation_and_its_worker_however_it_hangs(log):
    hangs = {
        0.125: spin,
        0.25: lambda: time.sleep(999),
        0.375: lambda: ctypes.PyDLL(None).sleep(999),
    }

    def function(x):
        log.write(x)
        if x[0] in hangs:
            hangs[x[0]]()
        return two_bowls(x)

    island, endless = islands.Island("nsga2", population=16), [[x, 0.9375, 0.875] for x in hangs]
    result = optimize(function, 32, [island], timeout=2, initial=endless)
    stuck = [e for e in result.history if e.status != "ok"]
    assert sorted(list(e.x) for e in stuck) == endless
    assert all(e.status == "timeout" and "2 s" in e.cause for e in stuck)
    assert len(log) == 32
    pids = [call["pid"] for call in log.read() if call["x"] in endless]
    wait_until(lambda: not any(map(is_alive, pids)))


def test_a_timeout_inside_a_local_search_blames_only_that_evaluation(log, tmp_path):
    def function(x):
        log.write(x)
        # Only a finite difference comes this close to an earlier design.
        is_probe = (np.abs(np.array(log.designs()) - x).max(axis=1) < 1e-3).sum() > 2
        if is_probe and not (tmp_path / "hung").exists():
            (tmp_path / "hung").touch()
            time.sleep(999)
        return two_bowls(x)

    result = optimize(function, 300, "sms-emoa+hnm", timeout=2, workers=1)
    (stuck,) = [e for e in result.history if e.status != "ok"]
    assert (stuck.status, stuck.operator) == ("timeout", "hnm")
    assert len(log) == result.evaluations == 300


def test_a_search_may_think_for_longer_than_the_timeout_between_evaluations(log, tmp_path):
    def jacobian(x):
        if len(log) > 20 and not (tmp_path / "began").exists():
            (tmp_path / "began").touch()
            time.sleep(3)
            (tmp_path / "ended").touch()
        return np.array([2 * (x - 0.25), 2 * (x - 0.75)])

    def function(x):
        log.write(x)
        return ((x - 0.25) ** 2).sum(), ((x - 0.75) ** 2).sum()

    problem = islands.Problem(function, [(0, 1)] * 3, 2, jacobian=jacobian)
    options = {"algorithms": "sms-emoa+hnm", "workers": 1, "seed": 1, "progress": False}
    result = islands.optimize(problem, 80, timeout=2, **options)
    assert (tmp_path / "ended").exists() and not result.failures


def test_no_descendant_of_an_evaluation_that_timed_out_or_was_killed_survives(log):
    grandchild = "import subprocess as s; print(s.Popen(['sleep', '999'], start_new_session=True, stdout=s.DEVNULL).pid)"  # noqa: E501

    def function(x):
        if x[0] in (0.25, 0.75):
            orphan = int(subprocess.check_output([sys.executable, "-c", grandchild]))
            log.write([orphan, subprocess.Popen(["sleep", "999"]).pid])
            time.sleep(999) if x[0] == 0.25 else os.kill(os.getpid(), 9)
        return two_bowls(x)

    history = optimize(function, 4, timeout=4, initial=[[0.25] * 3, [0.75] * 3]).history
    assert sorted(history.status) == ["crashed", "ok", "ok", "timeout"]
    first, second = log.designs()
    wait_until(lambda: not any(map(is_alive, first + second)), 30)


def test_a_function_that_kills_its_process_costs_only_that_evaluation(log):
    def function(x):
        log.write(x)
        if 0.5 < x[0] < 0.503:
            os._exit(1)
        return two_bowls(x)

    # So cheap a function runs in batches, and in the actors.
    result = optimize(function, 3100, ["nsga2", "moead+gsa"])
    history = result.history
    assert sorted(log.designs()) == sorted(map(tuple, history.X)) and len(log) == 3100
    is_deadly = (history.X[:, 0] > 0.5) & (history.X[:, 0] < 0.503)
    assert is_deadly.any()
    assert (history.status == np.where(is_deadly, "crashed", "ok")).all()


def test_a_design_whose_worker_a_scheduler_ends_gets_another_try_for_free(log):
    def function(x):
        log.write(x)
        if x[0] == 0.75 or (x[0] == 0.5 and len(log) == 1):
            with suppress(BaseException if x[0] == 0.5 else ()):  # a function may catch the exit
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(999)
        return two_bowls(x)

    result = optimize(function, 6, initial=[[0.5] * 3, [0.75] * 3], workers=1)
    tries = {x: [e.status for e in result.history if e.x[0] == x] for x in (0.5, 0.75)}
    assert tries == {0.5: ["cancelled", "ok"], 0.75: ["cancelled", "lost"]}
    assert "SIGTERM" in result.history[0].cause
    assert (result.evaluations, result.failures, len(log)) == (6, 1, 8)


def test_mpi_ranks_are_not_pinned_to_the_core_that_every_launcher_picks():
    need(HAS_MPI, "Open MPI and two cores")

    def function(x):
        (rank,) = launch(1)
        return rank["cores"], len(os.sched_getaffinity(0))

    assert launch(1)[0]["cores"] < len(os.sched_getaffinity(0))  # as it does when left alone
    allowed, usable = optimize(function, 2, workers=2).history.F.T
    assert allowed.tolist() == usable.tolist()


def test_a_function_that_always_raises_stops_early_with_its_own_traceback(log):
    def broken_simulator(x):
        log.write(x)
        raise KeyError("no licence")

    with pytest.raises(islands.EvaluationError, match=r"(?s)no licence.*in broken_simulator"):
        optimize(broken_simulator, 5000)
    assert len(log) <= 4 * 4


def test_a_problem_that_cannot_be_pickled_is_refused():
    event = threading.Event()
    with pytest.raises(TypeError, match="cannot be sent to workers"):
        optimize(lambda x: event and two_bowls(x), 10)


def test_a_time_limit_does_not_wait_for_evaluations_under_way(log):
    def function(x):
        log.write(x)
        if len(log) > 6:
            time.sleep(999)
        return two_bowls(x)

    result = optimize(function, 100, time_limit=6)
    assert result.stop_reason == "time_limit" and result.failures == 0
    assert set(log.designs()) <= set(map(tuple, result.history.X))
    assert result.evaluations <= 10
    stopped = {tuple(e.x) for e in result.history if e.status == "cancelled"}
    wait_until(lambda: not any(is_alive(c["pid"]) for c in log.read() if tuple(c["x"]) in stopped))


@pytest.mark.parametrize("victim", ["IslandActor", "ArchiveActor"])
def test_a_killed_actor_is_rebuilt_and_costs_no_evaluation(log, victim):
    killed_at = []

    def kill_once(progress):
        if not killed_at and progress.evaluations > 60 and len(actors("IslandActor")) == 2:
            killed_at.append(progress.evaluations)
            for pid in actors(victim):
                psutil.Process(pid).kill()

    result = optimize(logged(log, 0.02), 400, ["nsga2", "moead+gsa"], callback=kill_once)
    assert len(log) == result.evaluations == 400 and result.failures == 0
    assert any("was rebuilt" in note for note in result.notes)
    assert any(arrival.row > killed_at[0] + 50 for arrival in record_of(result).arrivals)
    # Rebuilt from the history, the islands carry on near the front.
    assert np.median(np.sqrt(result.history.F[-100:]).sum(axis=1)) < 1.1 * 0.75**0.5


@pytest.mark.usefixtures("quick_survey")
def test_a_problem_with_every_kind_of_structure_runs_on_ray(tmp_path):
    islands_of_every_sort = ["eda+model", "nsga2+spm", "moead+simplex"]
    options = {"algorithms": islands_of_every_sort, "limits": {"mass": 2.5}, "progress": False}
    result = islands.optimize(frame_problem(noisy=True), 80, run_dir=tmp_path, **options)
    assert (result.evaluations, result.failures) == (80, 0)
    assert not [note for note in result.notes if "died" in note or "Traceback" in note]
    assert {"model", "confirm"} <= set(result.history.operator)
    for design, f, shop in zip(result.designs, result.F, result.outputs["shop"], strict=True):
        assert [*f, shop] == [frame(design)[name] for name in ("mass", "sag", "shop")]


def test_a_vectorized_list_of_columns_and_a_programs_folders_come_back_right(tmp_path):
    columns = bowls(1, lambda X: [X[:, 0], 1 - X[:, 0] ** 2], vectorized=True)
    history = islands.optimize(columns, 300, algorithms="nsga2", workers=2, progress=False).history
    assert history.F.tolist() == np.c_[history.X, 1 - history.X**2].tolist()
    program = islands.Program(["cat", "in"], ["f1", "f2"], templates={"in": "{{x1}} 1"})
    options = {"algorithms": "nsga2", "run_dir": tmp_path, "keep": "all", "progress": False}
    for row, x in enumerate(islands.optimize(bowls(1, program), 8, **options).history.X[:, 0]):
        assert (tmp_path / "evaluations" / str(row) / "in").read_text() == f"{x} 1"


def test_guests_that_raise_hang_or_lose_their_process_stop_no_other_island(log, tmp_path):
    class Raising(Climber):
        def tell(self, results):
            raise KeyError("no such particle")

    class Hanging(Climber):
        def ask(self, count):
            spin()

    class Dying(Climber):
        def tell(self, results):
            if not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)

    class Counting(Generations):
        def ask(self, count):
            rows = super().ask(count)
            log.write([len(rows)])
            return rows

        def tell(self, results):
            log.write([-len(results.asked)])
            super().tell(results)

    guests = [Raising, islands.Island(Hanging, answer_within=2), Dying, Counting]
    function, options = logged(CallLog(tmp_path / "other"), 0.02), {"workers": 4, "shares": "equal"}
    result = islands.optimize(bowls(3, function), 200, algorithms=guests, progress=False, **options)
    assert (result.stop_reason, result.evaluations, result.failures) == ("budget", 200, 0)
    notes = {note.split()[1]: note for note in result.notes if note.startswith("Island")}
    assert "no such particle" in notes["Raising"] and "in tell" in notes["Raising"]
    assert "had not returned after 2 s" in notes["Hanging"] and "in spin" in notes["Hanging"]
    assert "was rebuilt" in notes["Dying"] and "Counting" not in notes
    assert len(log) > 20 and np.sum(log.designs()) == 0  # every row was answered


# Last, as its workers stay, and each uses a little of a core while it is idle.
def test_a_population_of_four_keeps_sixteen_workers_busy(log, tmp_path):
    starts = CallLog(tmp_path / "starts")

    def meet_the_others(x):
        wanted = 16 if len(starts) < 16 else 32
        starts.write(x)
        wait_until(lambda: len(starts) >= wanted)
        log.write(x)
        return two_bowls(x)

    # The second sixteen come from the island, and none can end before all have begun.
    result = optimize(meet_the_others, 32, [islands.Island("nsga2", population=4)], workers=16)
    assert result.failures == 0
    assert (
        most_at_once(*([call["time"] for call in part.read()[16:]] for part in (starts, log))) == 16
    )


def test_workers_evaluate_each_candidate_once():
    def function(design):
        return (int(design["name"][1:]) - 7) ** 2

    listed = [{"name": f"m{size}", "size": size} for size in range(14)]
    problem = islands.Problem(function, ["name"], 1, candidates=listed)
    result = islands.optimize(problem, 20, workers=1, seed=1, progress=False)
    assert result.stop_reason == "exhausted" and result.designs == [{"name": "m7"}]
    assert sorted(result.history.X[:, 0]) == sorted(row["name"] for row in listed)


def test_a_generator_is_closed_early_in_its_worker(log):
    def training(x):
        epochs = 0
        try:
            while True:
                epochs += 1
                yield np.add(two_bowls(x), 1 / epochs)
        finally:
            log.write(x, epochs=epochs)

    fidelity = islands.Fidelity("epoch", range(1, 10), range(1, 10))
    problem = islands.Problem(training, [(0, 1)] * 3, 2, fidelity=fidelity)
    result = islands.optimize(problem, 20, workers=2, algorithms="nsga2,de", progress=False)
    logged = sorted((call["x"], call["epochs"]) for call in log.read())
    assert logged == sorted((it.x.tolist(), it.fidelity) for it in result.history)
    assert result.cost == pytest.approx(sum(epochs for _, epochs in logged) / 9)
    assert len(logged) > 20 >= result.cost and not result.failures


def test_islands_are_renewed_once_a_constraint_turns_out_to_be_a_vector():
    def function(design):
        return {"cost": design["power"].sum(), "shortfall": [2, 6, 4] - design["power"]}

    power = islands.Real(0, 10, size=3)
    problem = islands.Problem(function, {"power": power}, ["cost"], ["shortfall"])
    result = islands.optimize(problem, 30, workers=1, seed=1, progress=False)
    assert not [note for note in result.notes if "died" in note or "worst" in note]
    assert result.designs[0]["power"] == pytest.approx([2, 6, 4], abs=0.1)
