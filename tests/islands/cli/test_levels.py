"""Studies with a [fidelity], from the command line and with real processes."""

import csv
from collections import Counter
from pathlib import Path

import pytest
from processes import is_alive

import islands

HEAD = """
[variables]
x = [0, 1]
y = [0, 1]
[objectives]
mass = "min"
sag = "min"
[run]
algorithms = ["nsga2"]
seed = 1
"""
MESHES = """
[fidelity]
name = "mesh"
levels = ["coarse mesh", "fine"]
costs = [1, 4]
"""
SOLVER = """
[program]
command = [
    "sh", "-c", 'echo "$1,$2" >> "$3/calls"; echo "$1" "$4"',
    "-", "{{x}}", "{{mesh}}", "{{here}}", "{{y}}",
]
[outputs]
mass = { position = 1 }
gap = { position = 2 }
sag = { expression = "1 - mass + gap + (0 if mesh == 'fine' else 5)" }
"""
EPOCHS = """
[fidelity]
name = "epoch"
levels = 4
costs = [1, 2, 3, 4]
[program]
command = ["sh", "train.sh", "{{x}}", "{{y}}", "{{here}}"]
files = ["train.sh"]
progress = "^done"
[outputs]
mass = "mass ="
gap = "gap ="
sag = { expression = "1 - mass + 9 * gap" }
"""
# Of a poor design it would hang and fail after the second epoch, if it were not killed.
TRAINER = """
echo $$ >> "$3/pids"
for epoch in 1 2 3 4; do
    printf 'mass = %s\\ngap = %s\\ndone\\n' "$1" "$2"
    case "$epoch,$2" in 2,0.[2-9]*) [ -e "$3/hang" ] && sleep 20 && exit 1;; esac
done
"""
RUN = "run study.toml --backend inline --workers 1 --run-dir run"


def test_a_program_gets_its_level_as_a_placeholder(typed):
    Path("study.toml").write_text(HEAD + MESHES + SOLVER)
    assert "fine" in typed("check study.toml")
    Path("calls").unlink()
    assert "a cost of" in typed(f"{RUN} -b 8")
    result, calls = islands.load("run"), Path("calls").read_text().splitlines()
    counts = Counter(line.partition(",")[2] for line in calls)
    assert 7 < result.cost == counts["fine"] + counts["coarse mesh"] / 4 <= 8
    assert result.F[:, 1] == pytest.approx(1 - result.X[:, 0] + result.X[:, 1]) and len(result)
    assert "at a cheap level" in typed("show run --id 0")

    history = result.history
    finished = {tuple(x) for x in history.X[history.fidelity == "fine"]}
    screened = next(row for row, x in enumerate(history.X) if tuple(x) not in finished)
    assert f"in the run as id {len(history)}" in typed(f"evaluate run --id {screened}")
    assert islands.load("run").history[-1].fidelity == "fine"


def test_a_program_that_prints_its_progress_is_killed_where_it_is_poor(typed):
    Path("study.toml").write_text(HEAD + EPOCHS)
    Path("train.sh").write_text(TRAINER)
    Path("good.csv").write_text("x,y\n0,0\n0.25,0\n0.5,0\n0.75,0\n1,0\n")
    assert "The study works" in typed("check study.toml")
    Path("hang").touch()
    typed(f"{RUN} -b 12 --initial good.csv")
    result = islands.load("run")
    history, pids = result.history, Path("pids").read_text().split()
    assert history.fidelity[:5].tolist() == [4] * 5 and not result.failures
    assert set(history.fidelity[history.X[:, 1] >= 0.2]) == {1}
    assert result.cost == history.fidelity.sum() / 4 <= 12
    assert not any(map(is_alive, map(int, pids)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("in 1 2 3 4", "in 1 2 3", "wrote 3 lines that match progress, but epoch has 4 levels"),
        ("in 1 2 3 4", "in 1 2 3 4 5", "wrote 5 lines"),
        ("mass = %s\\ngap = %s\\ndone", "done\\nmass = %s\\ngap = %s", "mass cannot be read"),
        ("esac\ndone", "esac\ndone\nexit 3", "status 3"),
    ],
)
def test_a_program_whose_progress_is_not_one_line_a_level_fails(typed, old, new, words):
    Path("study.toml").write_text(HEAD + EPOCHS)
    Path("train.sh").write_text(TRAINER.replace(old, new))
    assert words in typed("check study.toml", code=1)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (MESHES + SOLVER.replace("{{mesh}}", "fine"), "mesh never reaches the program"),
        (MESHES.replace("[1, 4]", "[4, 1]") + SOLVER, "fidelity: the levels are out of order"),
        (MESHES.replace("costs", "cost") + SOLVER, "fidelity.cost is not a known key"),
        (EPOCHS[EPOCHS.index("[program]") :], "progress marks the levels of a fidelity"),
        (EPOCHS.replace('"gap ="', '{ file = "gap", position = 1 }'), "cannot be told apart"),
    ],
)
def test_a_mistake_in_a_studys_levels_is_named(typed, study, words):
    Path("study.toml").write_text(HEAD + study)
    Path("train.sh").touch()
    assert words in typed("check study.toml", code=2)


def fill_in(path, **changes):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            sag = 1 - float(row["x"]) + (row["mesh"] != "fine")
            writer.writerow(row | {"mass": row["x"], "sag": sag} | changes)
    return [row["mesh"] for row in rows]


def test_a_laboratorys_batch_says_the_level_of_each_row(typed):
    Path("study.toml").write_text(HEAD + MESHES)
    typed("ask study.toml --run-dir lab -b 10 -n 8 -o first.csv")
    assert "coarse mesh" in typed("show lab --pending")
    assert set(fill_in("first.csv", mesh="fine")) == {"coarse mesh"}
    assert "id 0 is for mesh = coarse mesh, not fine" in typed("tell lab first.csv", code=2)
    fill_in("first.csv", mesh="")
    typed("tell lab first.csv")
    typed("ask study.toml --run-dir lab -n 4 -o second.csv")
    assert 0 < (fine := fill_in("second.csv").count("fine")) < 4
    typed("tell lab second.csv")
    result = islands.load("lab")
    assert result.cost == fine + (12 - fine) / 4
    assert result.F.sum(axis=1) == pytest.approx([1] * fine)
