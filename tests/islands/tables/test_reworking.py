"""Expression outputs follow today's inputs, without a call of the program."""

import pytest
from support import run_inline

import islands


def plate(allow=200, mesh=1, price=2, limit="util - 1", **expressions):
    """Its stress is its variable."""
    outputs = {"stress": "s =", "util": {"expression": "stress / allow"}}
    outputs |= {name: {"expression": text} for name, text in expressions.items()}
    outputs["cost"] = {"expression": "price * (200 - load)"}
    command = ["echo", "s = {{load}} on mesh {{mesh}}"]
    program = islands.Program(command, outputs, inputs={"allow": str(allow)})
    variables = {"load": (50, 150), "mesh": mesh, "price": price}
    return islands.Problem(program, variables, ["cost"], [limit])


@pytest.fixture
def earlier(tmp_path):
    loads = [[60], [90], [140]]
    run_inline(plate(), 3, "nsga2", initial=loads, run_dir=tmp_path / "run", workers=1)
    return tmp_path / "run"


@pytest.mark.filterwarnings("ignore:(?s).*the model has changed")
@pytest.mark.parametrize("way", ["carried over", "exported", "resumed"])
def test_a_changed_input_changes_the_stored_expressions(earlier, way):
    islands.load(earlier).to_csv(earlier / "all.csv", history=True)
    options = {
        "carried over": {"initial": earlier, "run_dir": earlier / "next"},
        "exported": {"initial": earlier / "all.csv", "run_dir": earlier / "next"},
        "resumed": {"run_dir": earlier, "accept_changes": True},
    }[way]
    islands.Optimizer(plate(allow=100), **options)
    result = islands.load(options["run_dir"])
    assert result.history.outputs["util"].tolist() == [0.6, 0.9, 1.4]
    assert result.history.G[:, 0] == pytest.approx([-0.4, -0.1, 0.4])
    assert result.ids.tolist() == [1] and result.evaluations == 3 * (way == "resumed")


def test_optimize_too_corrects_the_results_that_it_resumes(earlier):
    options = {"run_dir": earlier, "resume": True, "accept_changes": True}
    assert run_inline(plate(allow=100), 3, "nsga2", **options).ids.tolist() == [1]


def test_a_new_expression_and_a_constant_that_only_expressions_use_need_no_calls(earlier):
    problem = plate(price=3, limit="spare - 0", spare="2 * util - 1")
    history = islands.Optimizer(problem, initial=earlier).result.history
    assert history.F[:, 0].tolist() == [420, 330, 180]
    assert history.G[:, 0] == pytest.approx([-0.4, -0.1, 0.4])


def test_a_constant_that_the_program_gets_needs_the_designs_evaluated_again(earlier):
    for options in ({"initial": earlier}, {"run_dir": earlier, "resume": True}):
        with pytest.raises(ValueError, match="(?s)mesh.*reevaluate"):
            run_inline(plate(mesh=3), 1, "nsga2", **options)
    islands.load(earlier).to_csv(earlier / "front.csv")
    for initial in (earlier, earlier / "front.csv"):
        result = run_inline(plate(mesh=3), 1, "nsga2", initial=initial, reevaluate=True)
        assert result.designs == [{"load": 140, "mesh": 3, "price": 2}]
