"""Lists of candidates, and options with descriptors."""

import itertools

import moocore
import numpy as np
import pandas as pd
import pytest
from support import DEFAULT, run_inline

import islands
from islands import Choice, Optimizer, Problem
from islands.cli import main
from islands.external.study import read_study

POOL = np.random.default_rng(0).random((900, 5))
NAMES = [f"m{row}" for row in range(len(POOL))]
LEVELS = {"Ligand": ["L1", "L2", "L3", "L4"], "Molarity": [0.033, 0.05, 0.1], "Base": ["a", "b"]}


def assay(x):
    rest = 3 * ((x[1:] - [0.2, 0.8, 0.3, 0.9]) ** 2).sum()
    return x[0] + rest, (1 - x[0]) ** 2 + rest


def by_name(design):
    return assay(POOL[int(design["name"][1:])])


def molecules(count=900):
    return pd.DataFrame(POOL[:count]).add_prefix("d").assign(name=NAMES[:count], note="in stock")


def scope():
    """Every other reaction, of which the first five are measured."""
    table = pd.DataFrame(list(itertools.product(*LEVELS.values()))[::2], columns=list(LEVELS))
    table["priority"], table["yield"], table["ee"] = 0.0, "PENDING", "PENDING"
    table.loc[:4, ["yield", "ee"]] = [[str(10 * row), str(50 - row)] for row in range(5)]
    return table


def reactions(**options):
    variables = {name: Choice(options) for name, options in LEVELS.items()}
    return Problem(None, variables, {"yield": "max", "ee": "max"}, **options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Problem(by_name, ["name"], 2, candidates=molecules()),
        lambda: Problem(by_name, {"name": Choice(NAMES, descriptors=POOL)}, 2),
    ],
)
def test_descriptors_lead_to_the_best_of_900_molecules(make):
    result = run_inline(make(), 40, None, workers=1)
    best = moocore.hypervolume([assay(x) for x in POOL], ref=1.1)
    assert moocore.hypervolume(result.F, ref=1.1) > 0.9 * best
    assert len(set(result.history.X[:, 0])) == 40


@pytest.mark.parametrize("algorithms", [None, DEFAULT, "nsga2+spm"])
def test_each_allowed_candidate_is_evaluated_once_and_exactly(algorithms):
    listed, seen = 10 ** POOL[:30, :2], []
    variables = [islands.Real(1, 10, log=True), (0, 11)]
    problem = Problem(
        lambda x: seen.append(tuple(x)) or x, variables, 2, rules=["x1 <= 7"], candidates=listed
    )
    assert run_inline(problem, 100, algorithms).stop_reason == "exhausted"
    assert sorted(seen) == sorted(map(tuple, listed[listed[:, 0] <= 7]))


def test_a_list_goes_with_conditions_and_a_parameter():
    rows = [{"kind": "plain"}, {"kind": "ribbed", "ribs": 2}, {"kind": "ribbed", "ribs": 5}]
    variables = {
        "kind": Choice(["plain", "ribbed"]),
        "ribs": islands.Integer(1, 9, when={"kind": "ribbed"}),
    }
    seen = []
    problem = Problem(
        lambda design, load: seen.append((design.get("ribs", 0), load)) or load,
        variables,
        1,
        parameter=islands.Parameter("load", [1, 3]),
        rules=["ribs >= load"],
        candidates=rows,
    )
    assert run_inline(problem, 20).stop_reason == "exhausted"
    assert sorted(seen) == [(0, 1), (0, 3), (2, 1), (5, 1), (5, 3)]


@pytest.mark.parametrize("mark", ["PENDING", ""])
def test_a_scope_gives_its_results_and_its_open_rows(mark, tmp_path):
    table, file = scope().replace("PENDING", mark), tmp_path / "scope.csv"
    table.to_csv(file, index=False)
    optimizer = Optimizer(reactions(candidates=file), run_dir=tmp_path / "run", seed=1)
    assert optimizer.result.history.F.tolist() == [[10 * row, 50 - row] for row in range(5)]
    first = optimizer.ask(2)
    row = table.index[(table[list(LEVELS)] == pd.Series(first[0].design)).all(axis=1)]
    table.loc[row, ["yield", "ee"]] = "90", "91"
    table.to_csv(file, index=False)
    later = Optimizer(reactions(candidates=file), run_dir=tmp_path / "run")
    assert later.result.F.tolist() == [[90, 91]] and later.pending == first[1:]
    asked = [tuple(trial.design.values()) for trial in first + later.ask(20)]
    assert sorted(asked) == sorted(map(tuple, table[list(LEVELS)][5:].to_numpy()))


def test_pending_rows_of_initial_are_not_handed_out_in_order():
    with pytest.warns(UserWarning, match="marked as pending: 7 rows.*candidates"):
        optimizer = Optimizer(reactions(), initial=scope(), seed=1)
    optimizer.ask(3)
    assert len(optimizer.result.history) == 8 and "initial" not in optimizer.result.history.operator


def test_a_design_off_the_list_may_be_measured_but_not_asked_for():
    off = {"Ligand": "L1", "Molarity": 0.033, "Base": "b"}
    problem = reactions(candidates=scope())
    with pytest.raises(ValueError, match="not among the candidates"):
        Optimizer(problem, initial=[off])
    result = Optimizer(problem, initial=[off | {"yield": 99, "ee": 99}]).result
    assert result.designs == [off] and len(result.history) == 6


@pytest.mark.parametrize("form", [lambda it: it, lambda it: it.to_dict("records"), dict])
def test_variables_take_their_kinds_from_the_columns(form):
    table = pd.DataFrame({"code": ["01", "02"], "T": [20, 60], "c": [1.0, 2.0], "size": [7, 3]})
    problem = Problem(None, ["code", "T", "c"], 1, candidates=form(table))
    designs = sorted((trial.design for trial in Optimizer(problem).ask(3)), key=str)
    assert repr(designs) == repr(table.drop(columns="size").to_dict("records"))
    assert "described by size." in problem.notes[0]


def test_descriptors_by_option_are_matched_by_name():
    frame = pd.DataFrame({"size": [3.0, 1.0, 2.0]}, index=["c", "a", "b"])
    for given in (frame, {"c": [3], "a": [1], "b": [2]}, [1, 2, 3]):
        descriptors = Choice(["a", "b", "c"], descriptors=given).descriptors
        assert descriptors.coordinates(4).ravel().tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Choice(["a", "b"], descriptors=[[1, 2]]), "a row for each of the 2 options"),
        (lambda: Choice(["a", "b"], descriptors=[[1], [np.nan]]), "of 'b' lack a number"),
        (lambda: Choice(["a", "b"], descriptors={"a": [1]}), "no row for 'b'"),
        (lambda: Problem(None, {"a": Choice(range(1001))}, 1), "1,000 unless it has descriptors"),
        (lambda: Problem(None, [(0, 1)], 1, candidates=np.zeros((100_001, 1))), "is 100,000"),
        (lambda: Problem(None, [(0, 1)], 1, candidates=[[0.5], [1.5]]), "row 2: x1 is 1.5"),
        (lambda: Problem(None, [(0, 1)], 1, candidates=[[1]], rules="x1 < 1"), "none of the 1"),
        (lambda: Problem(None, ["nam"], 1, candidates=molecules(3)), "did you mean 'name'"),
        (lambda: Problem(None, ["T"], 1, candidates={"T": [1, 2, "hot"]}), "but also 'hot'"),
    ],
)
def test_a_bad_list_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_unused_descriptors_are_noted():
    result = run_inline(Problem(by_name, ["name"], 2, candidates=molecules(20)), 5, "nsga2")
    assert any("descriptors go unused" in note for note in result.notes)


def test_a_study_lists_more_candidates_than_a_choice_could(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = np.random.default_rng(1).random(2500)
    table = pd.DataFrame({"name": [f"m{row}" for row in range(len(sizes))], "size": sizes})
    table.to_csv("list.csv", index=False, sep=";", decimal=",")
    (tmp_path / "study.toml").write_text(
        'candidates = "list.csv"\n[variables]\nname = {}\n[objectives]\nmiss = "min"\n'
    )
    assert main(["ask", "study.toml", "--run-dir=run", "-n6", "-o", "a.csv", "--seed=1"]) == 0
    for name in ("study.toml", "list.csv"):  # the run has its own copies
        (tmp_path / name).unlink()
    for _ in range(2):
        batch = pd.read_csv("a.csv")
        batch["miss"] = (sizes[batch["name"].str[1:].astype(int)] - 0.3) ** 2
        batch.to_csv("a.csv", index=False)
        assert main(["tell", "run", "a.csv"]) == main(["ask", "run", "-n4", "-o", "a.csv"]) == 0
    assert islands.load("run").F[0, 0] < 0.01**2
    assert main(["report", "run", "-o", "report.html"]) == 0


@pytest.mark.parametrize(
    ("last", "message"), [(b"Total", "ends with a row 'Total'"), (b"\xe9ther", "save it as UTF-8")]
)
def test_a_name_that_may_be_no_candidates_is_refused(last, message, tmp_path):
    (tmp_path / "list.csv").write_bytes(b"name,size\nwater,1\nacetone,2\n" + last + b",3\n")
    with pytest.raises(ValueError, match=message):
        Problem(None, ["name"], 1, candidates=tmp_path / "list.csv")


def test_a_batch_from_the_list_may_share_a_value():
    table = molecules(90).assign(T=[20, 40, 60] * 30)
    optimizer = Optimizer(Problem(None, ["name", "T"], 2, candidates=table), seed=1)
    for options in ({}, {"fixed": {"T": 40}}, {"same": "T"}):
        designs = [trial.design for trial in optimizer.ask(6, **options)]
        for trial in optimizer.pending:
            optimizer.tell(trial.id, by_name(trial.design))
        assert all(it["T"] == table["T"][int(it["name"][1:])] for it in designs)
        assert len(designs) == 6 and (not options or len({it["T"] for it in designs}) == 1)


def test_a_study_describes_its_options(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[variables.size]\noptions = [3, 1, 2]\ndescriptors = { 1 = [0], 2 = [4], 3 = [1] }\n"
        '[objectives]\ncost = "min"\n'
    )
    size = read_study(tmp_path).problem.schema.space.variables["size"]
    assert size.descriptors.coordinates(4).ravel().tolist() == [0.25, 0, 1]
