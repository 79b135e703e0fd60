import optuna
import pytest
from support import run_inline

import islands

VARIABLES = {
    "kind": islands.Choice(["plain", "ribbed"]),
    "width": (1, 9),
    "ribs": islands.Integer(1, 6, when={"kind": "ribbed"}),
}
OBJECTIVES = {"mass": "min", "stiffness": "max"}


def beam(design):
    width, ribs = design["width"], design.get("ribs", 0)
    return {"mass": width + ribs, "stiffness": width * ribs, "fits": width - 7}


def study_of(names=None, key="fits"):
    """Its objectives are in the other order if they have names."""

    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "ribbed"]) == "ribbed":
            trial.suggest_int("ribs", 1, 6)
        if trial.number == 1:
            raise ArithmeticError  # before it has a whole design
        trial.suggest_float("width", 1, 9)
        if trial.number in (2, 3):
            raise (ArithmeticError if trial.number == 2 else optuna.TrialPruned)
        values = beam(trial.params)
        trial.set_constraint(key, values["fits"])
        return [values[name] for name in order]

    order = ["stiffness", "mass"] if names else ["mass", "stiffness"]
    directions = [f"{OBJECTIVES[name]}imize" for name in order]
    study = optuna.create_study(directions=directions, sampler=optuna.samplers.RandomSampler(1))
    if names:
        study.set_metric_names(names)
    study.optimize(objective, 12, catch=[ArithmeticError])
    study.ask()
    return study


pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


@pytest.mark.parametrize("form", [{}, {"names": ["Stiffness", "Mass"]}, {"key": "0"}])
def test_a_study_gives_its_results_and_its_failures(form):
    study, problem = study_of(**form), islands.Problem(None, VARIABLES, OBJECTIVES, ["fits"])
    with pytest.warns(UserWarning, match="1 of 11 designs do not fit.*trial 1"):
        result = islands.Optimizer(problem, initial=study).result
    assert sorted(result.history.status) == ["error"] + ["ok"] * 9
    assert sorted(result.designs, key=lambda it: it["width"]) == sorted(
        (it.params for it in study.best_trials), key=lambda it: it["width"]
    )
    assert [[*F, *G] for F, G in zip(result.F, result.G, strict=True)] == [
        list(beam(design).values()) for design in result.designs
    ]


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ({}, {"objectives": ["mass", "stiffness"]}, "the study is to maximize"),
        ({}, {"objectives": ["mass"]}, "has 2 objectives"),
        ({"names": ["cost", "mass"]}, {}, "objectives are cost"),
        ({"key": "width"}, {}, "constraints are width"),
        ({}, {"inequalities": []}, "the problem's none"),
        ({}, {"variables": {"width": (1, 9)}}, "depend on kind"),
    ],
)
def test_results_that_may_mean_something_else_are_refused_but_the_designs_serve(
    form, change, message
):
    stated = {"variables": VARIABLES, "objectives": OBJECTIVES, "inequalities": ["fits"]} | change
    study, problem = study_of(**form), islands.Problem(beam, **stated)
    with pytest.raises(ValueError, match=f"{message}.*reevaluate"):
        run_inline(problem, 9, "nsga2", initial=study)
    result = run_inline(problem, 9, "nsga2", initial=study, reevaluate=True)
    widths = result.to_pandas(history=True)["width"]
    assert sorted(widths) == sorted(it.params["width"] for it in study.trials if it.values)
