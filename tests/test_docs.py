"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest
from processes import Family

import islands
import localsearch
import problems
from islands.cli import main

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").rglob("*.md"))


def code_of(page, language="python"):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M))


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.stem)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(code_of(page), str(page), "exec"), {"__name__": "example"})


def test_the_simulator_tutorials_commands_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in filter(None, code_of(ROOT / "docs/tutorial-simulator.md", "sh").splitlines()):
        arguments = shlex.split(line, comments=True)[1:]
        assert main(arguments + ["--backend=inline"] * (arguments[0] == "run")) == 0, line
    assert islands.load("beam-run").evaluations == 40 and Path("front.xlsx").exists()


def test_the_comparison_of_your_own_algorithm_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/your-own-algorithm.md"
    Path("swarm.py").write_text(code_of(page).partition("import islands")[0])
    assert main([*shlex.split(code_of(page, "sh"))[1:], "-b", "20", "--seeds=1", "-j", "1"]) == 0


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: (.+)", (ROOT / "docs/reference.md").read_text(), re.M)
    packages = islands, islands.testing, localsearch, problems
    assert set(listed) == {f"{it.__name__}.{name}" for it in packages for name in it.__all__}


def test_the_readmes_example_runs_on_ray(tmp_path):
    with Family.of_script(tmp_path, code_of(ROOT / "README.md")) as script:
        script.finish()
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    "module", ["islands.problem.definition", "islands.run", "islands.optimizer"]
)
def test_a_docstrings_example_runs(module):
    outcome = doctest.testmod(import_module(module))
    assert outcome.attempted and not outcome.failed


def test_links_between_pages_lead_to_files():
    for page in [*ROOT.glob("*.md"), *PAGES]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
