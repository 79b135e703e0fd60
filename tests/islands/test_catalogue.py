import subprocess
import sys

import pytest

import problems
from islands import catalogue

BOWL = """
import islands

def bowl(x):
    return x[0] ** 2, (x[0] - 2) ** 2

problem = islands.Problem(bowl, [(-5, 5)], 2, name={name!r})

def make(n=1):
    return islands.Problem(bowl, [(-5, 5)] * n, 2)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, text=BOWL, name="bowl"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text.format(name=name))


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_built_in_name_takes_options():
    assert len(catalogue.resolve("zdt1", n_var=4).schema.space.names) == 4


def test_the_listing_holds_every_built_in_problem():
    assert [problem.name for problem in catalogue.listing()] == problems.names()


def test_problems_reach_a_worker_beside_a_users_problems_file(tmp_path):
    write(tmp_path / "problems.py", "mine = True")
    write(tmp_path / "my-model.py")
    python(
        "import problems, cloudpickle, pathlib, sys\n"
        "from islands import catalogue\n"
        "sent = catalogue.listing(), catalogue.resolve('my-model.py')\n"
        "pathlib.Path('sent').write_bytes(cloudpickle.dumps(sent))\n"
        "assert sys.modules['problems'] is problems and problems.mine"
    )
    printed = python(
        "import pickle, problems\n"
        "from islands.problem.definition import call\n"
        "found, own = pickle.load(open('sent', 'rb'))\n"
        "for p in found: call(p, p.schema.space.high[None])\n"
        "mop1 = next(p for p in found if p.name == 'mop1')\n"
        "print(mop1.jacobian([0, 0]).tolist(), len(mop1.front(5)), own.function([1]))"
    )
    assert printed == "[[-2.0, -2.0], [2.0, 2.0]] 5 (1, 1)"


def test_another_package_adds_problems_and_a_broken_one_hides_nothing(tmp_path):
    info = tmp_path / "extra-1.dist-info"
    write(info / "METADATA", "Name: extra\nVersion: 1\n")
    write(info / "entry_points.txt", "[islands.problems]\nbroken = absent\nextra = extra\n")
    catalogue_code = "names = lambda: ['bowl', 'zdt1', 'bad']\nget = dict(bowl=problem).__getitem__"
    write(tmp_path / "extra.py", BOWL + catalogue_code)
    sys.path.insert(0, str(tmp_path))
    with pytest.warns(UserWarning) as warned:
        assert catalogue.find("bowl").name == "bowl"
        assert catalogue.find("zdt1").name == "zdt1"
        assert [problem.name for problem in catalogue.listing()] == [*problems.names(), "bowl"]
    assert {str(w.message).split("'")[1] for w in warned} == {"broken", "bad"}


def test_a_file_gives_its_problem_by_name_alone_or_from_a_function(tmp_path):
    write(tmp_path / "a:b" / "sibling.py", "")
    write(tmp_path / "a:b" / "model.py", "import sibling\n" + BOWL)
    problem = catalogue.resolve("a:b/model.py:problem")
    assert problem is catalogue.resolve(tmp_path / "a:b" / "model.py")
    assert problem is sys.modules["model"].problem
    assert len(catalogue.resolve("a:b/model.py:make", n=3).schema.space.names) == 3


@pytest.mark.parametrize("stem", ["json", "problems", "model"])
def test_a_file_never_replaces_another_module(tmp_path, stem):
    before = sys.modules.get(stem)
    for name in ("one", "two"):
        write(tmp_path / name / f"{stem}.py", name=name)
        assert catalogue.resolve(f"{name}/{stem}.py").name == name
    assert before is None or sys.modules[stem] is before


def test_a_pymoo_problem_in_a_file_is_adapted(tmp_path):
    write(tmp_path / "model.py", "from pymoo.problems.multi import BNH\nproblem = BNH()")
    for spec in ("model.py:problem", "model.py:BNH"):
        assert len(catalogue.resolve(spec).schema.inequalities) == 2


def test_a_file_that_raised_is_read_again(tmp_path):
    write(tmp_path / "model.py", "1 / 0")
    with pytest.raises(ZeroDivisionError):
        catalogue.resolve("model.py")
    write(tmp_path / "model.py")
    assert catalogue.resolve("model.py").name == "bowl"


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("ZDT1", {}, "did you mean 'zdt1'"),
        ("absent.py:problem", {}, "there is no file 'absent.py'"),
        ("model:problem", {}, "expected a Python file"),
        ("model.py:problm", {}, "did you mean 'problem'"),
        ("model.py:bowl", {}, "wrap it in islands.Problem"),
        ("model.py:make", {"m": 2}, "unexpected keyword argument 'm'"),
        ("model.py:problem", {"n": 2}, "takes no options"),
        ("empty.py", {}, "holds no islands.Problem"),
        ("pair.py", {}, r"several problems \(problem, other\)"),
    ],
)
def test_a_mistake_gets_a_clear_error(tmp_path, spec, options, message):
    write(tmp_path / "model.py")
    write(tmp_path / "empty.py", "")
    write(tmp_path / "pair.py", BOWL + "other = make()")
    with pytest.raises((TypeError, ValueError, FileNotFoundError), match=message):
        catalogue.resolve(spec, **options)
