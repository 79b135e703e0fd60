"""Functions that use their process. One script tries them all, on one Ray."""

import json
import textwrap

import pytest
from processes import Family

MODULES = {
    "parts/materials.py": """
        import enum, functools
        import numpy as np

        class Kind(enum.Enum):
            STEEL = 1

        DENSITY = {Kind.STEEL: 8}
        load = 1

        def square(number):
            return number**2

        def scaled(number):
            return load * number

        @functools.cache
        def cached_load():
            return load

        def density():
            return DENSITY[Kind.STEEL]
    """,
    "parts/settings.py": "factor = 1",
    "parts/late.py": "from settings import factor\nfrom materials import density",
    "parts/database.py": """
        import sqlite3
        import numpy as np

        connection = sqlite3.connect(":memory:")
        generator = np.random.default_rng(0)
        offset = 0

        def ask():
            return connection.execute("select 2").fetchone()[0] + offset
    """,
}

SCRIPT = """
    import asyncio, dataclasses, enum, functools, json, logging, multiprocessing, os, queue
    import random, signal, sqlite3, subprocess, sys, threading, time, warnings
    from concurrent.futures import ProcessPoolExecutor
    from random import gauss

    @dataclasses.dataclass
    class Load:
        size: int

    def doubled(load):
        return Load(2 * load.size)

    def forked_pool():
        with multiprocessing.get_context("fork").Pool(2) as pool:
            pool.apply_async(time.sleep, [999])  # so that the pool has to kill a child
            return pool.apply(doubled, [Load(3)]).size + pool.apply(square, [2])

    def spawned_pool():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(doubled, Load(3)).result().size + pool.submit(square, 2).result()

    def joblib_pool():
        from joblib import Parallel, delayed
        return sum(load.size for load in Parallel(2)(delayed(doubled)(Load(n)) for n in (1, 2)))

    @functools.lru_cache(maxsize=9)
    def fibonacci(n):
        return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    @functools.singledispatch
    def size(thing):
        return 0

    @size.register
    def _(thing: Load):
        return thing.size + size(None)

    class Colour(enum.Enum):
        RED = 100

    class Table:
        @functools.cached_property
        def entry(self):
            return 1000

    lock = threading.Lock()

    def decorated():
        with lock:
            return fibonacci(10) + size(Load(5)) + Colour.RED.value + Table().entry + cached_load()

    def late_import():
        import late
        return late.factor * late.density() + scaled(100)

    def surroundings():
        with open("number") as file:
            return int(file.read()) + int(os.environ["LOAD"]) + int(sys.argv[1])

    def strict():
        try:
            return np.float64(1) / 0
        except FloatingPointError:
            try:
                warnings.warn("careful", FutureWarning)
            except FutureWarning:
                return 1

    def unruly():
        os.chdir("/")
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            time.sleep(99)
        except KeyboardInterrupt:
            sys.stdout.close()
            return asyncio.run(asyncio.sleep(0, 7))

    async def asynchronous():
        return sum(await asyncio.gather(asyncio.sleep(0, 4), asyncio.sleep(0.01, 5)))

    def exit_status():
        return subprocess.run(["sh", "-c", "exit 3"]).returncode

    def blocked_signals():
        code = "import signal; print(len(signal.pthread_sigmask(signal.SIG_BLOCK, [])))"
        return int(subprocess.check_output([sys.executable, "-S", "-c", code]))

    def steps_in():
        os.chdir("..")
        return {"f1": os.path.isdir("inputs"), "curve": [1, 2]}

    def writes():
        logging.getLogger("model").info("logged")
        return appended.write("written\\n")

    def cancelled():
        raise asyncio.CancelledError

    def draws():
        return [generator.random(), legacy.rand(), plain.random(), gauss(0, 1)]

    def attempt(problem, budget=1):
        try:
            result = islands.optimize(problem, budget, algorithms="de", workers=1, progress=False)
        except Exception as error:
            return str(error)
        return result.history.F[0].tolist()

    def outcome(case, objectives=1):
        return attempt(islands.Problem(lambda x: case(), [(0, 1)], objectives))

    if __name__ == "__main__":
        import numba, numpy as np, pygmo, islands
        from multiprocessing.pool import ThreadPool
        from pymoo.constraints.as_penalty import ConstraintsAsPenalty
        from pymoo.parallelization.starmap import StarmapParallelization
        from pymoo.problems.functional import FunctionalProblem
        from islands.engine.on_ray.session import ray_session

        class Udp:
            def fitness(self, x):
                return [fibonacci(10)]

            def get_bounds(self):
                return [0], [1]

        # Ray's workers then ignore SIGCHLD.
        os.environ["RAY_kill_child_processes_on_worker_exit_with_raylet_subreaper"] = "true"
        with ray_session(None, 1):
            # Only now, so that no worker has any of this by inheritance.
            sys.path.append(os.path.abspath("parts"))
            import database, settings, materials
            from materials import cached_load, scaled, square
            materials.load, settings.factor, database.offset = 2, 3, 40
            os.chdir("inputs")
            os.environ["LOAD"] = "20"
            sys.argv.append("300")
            logging.basicConfig(filename="log", level=logging.INFO, format="%(message)s!")
            appended, overwritten = open("appended", "a"), open("overwritten", "w+")
            generator, legacy = np.random.default_rng(0), np.random.RandomState(0)
            plain = random.Random(0)
            connection, jobs = sqlite3.connect(":memory:"), queue.Queue()
            compiled = numba.njit(lambda n: n + 1)

            cases = [exit_status, blocked_signals]  # first, as a pool unblocks SIGINT
            cases += [forked_pool, spawned_pool, joblib_pool, decorated, late_import, surroundings]
            cases += [asynchronous]
            found = {case.__name__: outcome(case) for case in [*cases, unruly, writes, cancelled]}
            problem = islands.Problem(lambda x: steps_in(), [(0, 1)], 1)
            result = islands.optimize(problem, 3, algorithms="de", workers=1, progress=False)
            found["steps_in"], found["notes"] = [result.history.F.sum()], " ".join(result.notes)
            found["compiled"] = outcome(lambda: compiled(1))
            found["imported"] = outcome(database.ask)
            found["input"] = outcome(input)
            found["connection"] = outcome(lambda: connection.total_changes)
            found["queue"] = outcome(lambda: jobs.get())
            found["overwritten"] = outcome(lambda: overwritten.write("lost"))
            found["draws"] = [
                outcome(lambda: [*draws(), database.generator.random()], 5) for _ in range(2)
            ]
            with np.errstate(divide="raise"), warnings.catch_warnings():
                warnings.simplefilter("error", FutureWarning)
                found["strict"] = outcome(strict)
            runner = StarmapParallelization(ThreadPool(1).starmap)
            inner = FunctionalProblem(
                1, lambda x: 1, [lambda x: 3], xl=0, xu=1, elementwise_runner=runner
            )
            found["pymoo"] = attempt(ConstraintsAsPenalty(inner, penalty=2))
            found["pygmo"] = attempt(pygmo.translate(Udp(), [1]))
            __file__ = "/absent/script.py"  # as on another node
            found["absent_script"] = outcome(spawned_pool)
        with open("found", "w") as file:
            json.dump(found, file)
"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    pytest.importorskip("pygmo")
    pytest.importorskip("joblib")
    folder = tmp_path_factory.mktemp("functions")
    for name, text in (MODULES | {"inputs/number": "1"}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text))
    with Family.of_script(folder, SCRIPT) as script:
        script.finish()
    return folder / "inputs"


@pytest.fixture
def found(inputs):
    return json.loads((inputs / "found").read_text())


@pytest.mark.parametrize(
    ("case", "value"),
    [
        ("forked_pool", 6 + 4),
        ("spawned_pool", 6 + 4),
        ("joblib_pool", 2 + 4),
        ("decorated", 55 + 5 + 100 + 1000 + 2),
        ("compiled", 2),
        ("late_import", 3 * 8 + 200),
        ("imported", 2 + 40),
        ("surroundings", 321),
        ("strict", 1),
        ("unruly", 7),
        ("asynchronous", 4 + 5),
        ("exit_status", 3),
        ("blocked_signals", 0),
        ("pymoo", 1 + 2 * 3),
        ("pygmo", 55),
    ],
)
def test_a_function_gives_what_it_gives_in_a_plain_loop(found, case, value):
    assert found[case] == [value]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("input", "reads standard input"),
        ("cancelled", "raised CancelledError"),
        ("connection", "`connection`"),
        ("absent_script", "needs /absent/script.py"),
        ("queue", "`jobs`"),
        ("notes", "not kept: curve"),
        ("overwritten", "`overwritten`"),
    ],
)
def test_what_cannot_work_is_named(found, case, words):
    assert words in found[case]


def test_every_call_starts_in_the_scripts_folder(found):
    assert found["steps_in"] == [3]


def test_logs_and_appended_files_get_what_workers_write(inputs):
    assert "logged!\n" in (inputs / "log").read_text()
    assert (inputs / "appended").read_text() == "written\n"


def test_copies_of_a_seeded_generator_draw_different_numbers(found):
    first, second = found["draws"]
    assert len({*first, *second}) == 10
