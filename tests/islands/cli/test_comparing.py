"""Guests on the command line, and what `islands compare` varies."""

import html
import sys
from collections import Counter
from pathlib import Path

import pytest

import islands
from islands.cli.rivals import read_rivals
from islands.comparison import trials

MINE = """
from guests import Climber

class Mine(Climber):
    pass

class Brittle(Climber):
    def tell(self, results):
        raise KeyError("<lost>")
"""
QUICK = "compare zdt1 -s n_var=4 -b 40 --seeds 2 -o plots.html"


@pytest.fixture(autouse=True)
def own_files(typed, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder in (".", "lib", "es"):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "mine.py").write_text(MINE)
    Path("es/only.py").write_text(MINE)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("nsga2//moead/", ["nsga2", "moead"]),
        ("default/mine.py:Mine", ["default", "HERE/mine.py:Mine"]),
        ("default / mine.py:Mine / de", ["default", "HERE/mine.py:Mine", "de"]),
        ("lib/mine.py:Mine+model(name=a/b)/de", ["HERE/lib/mine.py:Mine", "de"]),
        (
            "de(population=9)/lib/mine.py:A/mine.py:B",
            ["de", "HERE/lib/mine.py:A", "HERE/mine.py:B"],
        ),
        ("de/es/only.py:Mine", ["de", "HERE/es/only.py:Mine"]),
        ("es/./mine.py:Mine", ["es", "HERE/mine.py:Mine"]),
        ("./es/mine.py:Mine", ["HERE/es/mine.py:Mine"]),
        ("HERE/es/mine.py:Mine", ["HERE/es/mine.py:Mine"]),
        ("es/HERE/mine.py:Mine", ["es", "HERE/mine.py:Mine"]),
    ],
)
def test_a_slash_joins_islands_or_belongs_to_a_path(text, meant):
    here = Path.cwd().as_posix()
    (rival,), _ = read_rivals([text.replace("HERE", here)], None, None, None)
    found = [Path(island.algorithm).as_posix() for island in rival.algorithms]
    assert found == [name.replace("HERE", here) for name in meant]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("-a es/mine.py:Mine", "as in ./es/mine.py:Mine or es/./mine.py:Mine"),
        ("-a default/gone.py:Mine", "there is no file"),
        ("-a default/mine.py", "as in mine.py:Swarm"),
        ("-a default/mine.py:Mien", "Mine"),
        ("-a 'mine.py:Mine(stride=1)'", "no option 'stride'"),
        ("-a de --migrants 0,-1", "--migrants: "),
        ("-a de --migrants 0,", "--migrants: "),
        ("-a de --migration-period 0", "--migration-period: "),
        ("-a de --shares equal,fair", "--shares: "),
    ],
)
def test_bad_rivals_are_refused_before_any_run(typed, flags, said):
    assert said in typed(f"{QUICK} {flags}", code=2)
    assert not Path("plots.html").exists()


def test_each_rival_runs_with_each_migration_and_each_rule_of_shares(typed, monkeypatch):
    runs = Counter()

    def optimize(*arguments, **options):
        result = islands.optimize(*arguments, **options)
        migration, labels = options["migration"], frozenset(result.history.island)
        runs[labels, migration.migrants, migration.period, options["shares"]] += 1
        return result

    monkeypatch.setattr(trials, "optimize", optimize)
    flags = "--migrants 0,5 --migration-period 2 --shares adaptive,equal"
    printed = typed(f"{QUICK} -j 1 -a de/mine.py:Mine {flags}")
    labels = frozenset(["start", "de", "Mine"])
    varied = [(migrants, rule) for migrants in (0, 5) for rule in ("adaptive", "equal")]
    assert runs == {(labels, migrants, 2, rule): 2 for migrants, rule in varied}
    assert all(f"de/mine.py:Mine migrants={n} shares={rule} " in printed for n, rule in varied)
    assert "4 simulated workers, period=2." in printed


@pytest.mark.parametrize("rival", ["mine.py:Brittle", "de/mine.py:Brittle"])
def test_a_guest_that_was_left_out_is_not_scored_silently(typed, rival):
    printed = typed(f"{QUICK} -j 1 -a de,{rival}", code=1)
    for text in printed, html.unescape(Path("plots.html").read_text(encoding="utf-8")):
        assert f"{rival} (FAULTY)" in text and "de (FAULTY)" not in text
        assert "lost an island in 2 of 2 runs" in text and 'raise KeyError("<lost>")' in text


@pytest.mark.slow
def test_guests_score_the_same_in_one_process_and_in_two(typed):
    pytest.importorskip("pymoo")
    Path("theirs.py").write_text("from pymoo.algorithms.moo.nsga2 import NSGA2\nga = NSGA2(6)\n")
    line = f"{QUICK} -a 'theirs.py:ga,de/lib/mine.py:Mine+mosls(step=0.2)'"
    assert typed(f"{line} -j 2") == typed(f"{line} -j 1")


def test_a_study_finds_its_guest_beside_it_for_run_and_ask(typed):
    typed("init lib")
    study = Path("lib/study.toml")
    before = study.read_text().partition("[run]")[0]
    study.write_text(before + '[run]\nalgorithms = "de,mine.py:Mine"\nshares = "equal"\n')
    Path("mine.py").unlink()
    typed("ask lib/study.toml --run-dir asked -n 4 -b 4")
    typed("run lib/study.toml --run-dir run -b 10 -w 1 --backend inline")
    assert "Mine" in islands.load("run").history.island


def test_the_summary_and_the_report_show_a_guest_under_its_name_as_text(typed):
    name = "<b>[red]x"
    flags = f"-b 60 --backend inline --run-dir run -a 'de,mine.py:Mine(name=\"{name}\")'"
    typed(f"run zdt1 {flags}")
    assert name in typed("show run")
    typed("report run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "[red]x" in page and name not in page
