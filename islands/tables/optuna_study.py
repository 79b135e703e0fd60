"""The trials of an Optuna study as a table of designs. Optuna is not imported here."""

import sys
from typing import Any

from islands.basics.wording import listing
from islands.problem.schema import Schema
from islands.record.history import Failure
from islands.tables.designs import Table, axes, labelled
from islands.tables.spreadsheet import find_columns

AFRESH = "To evaluate its designs again instead, use reevaluate"


def is_study(given: Any) -> bool:
    return isinstance(given, getattr(sys.modules.get("optuna"), "Study", ()))


def table_of_study(study: Any, schema: Schema, afresh: bool) -> tuple[Table, dict[int, Failure]]:
    """Its complete trials, and unless `afresh` their results and the trials that failed."""
    states = ("COMPLETE",) if afresh else ("COMPLETE", "FAIL")
    trials = [
        it for it in study.get_trials(deepcopy=False) if it.state.name in states and it.params
    ]
    if not trials:
        raise ValueError(f"the study {study.study_name!r} has no complete trial")
    names = list(dict.fromkeys(name for trial in trials for name in trial.params))
    cells = [[trial.params.get(name) for trial in trials] for name in names]
    table = labelled("the study", names, cells, schema)
    table.rows, table.row_word = [trial.number for trial in trials], "trial"
    if clash := table.columns.keys() - axes(schema).keys():
        raise ValueError(f"{listing(sorted(clash))} is an output, but a parameter in the study")
    if not afresh:
        if varied := [name for name, it in table.others.items() if len(set(it)) > 1]:
            lacked = f"{listing(varied)}, which the problem lacks"
            raise ValueError(f"the study's results depend on {lacked}. {AFRESH}")
        for place, name in enumerate(_objectives(study, schema)):
            table.columns[name] = [trial.values and trial.values[place] for trial in trials]
        for key, name in _constraints(trials, schema).items():
            # To Optuna, a constraint that a trial did not set is met.
            table.columns[name] = [it.values and it.constraints.get(key, 0.0) for it in trials]
    failed = [place for place, trial in enumerate(trials) if trial.state.name == "FAIL"]
    return table, dict.fromkeys(failed, Failure("error", "its trial failed"))


def _objectives(study: Any, schema: Schema) -> list[str]:
    """The problem's name for each of the study's objectives."""
    names = list(schema.objectives)
    if len(study.directions) != len(names):
        counts = f"{len(study.directions)} objectives, and the problem {len(names)}"
        raise ValueError(f"the study has {counts}. {AFRESH}")
    if found := find_columns(study.metric_names or [], names):
        if sorted(found.values()) != [[place] for place in range(len(names))]:
            theirs = listing(study.metric_names)
            raise ValueError(f"the study's objectives are {theirs}, not {listing(names)}. {AFRESH}")
        names.sort(key=found.__getitem__)
    for name, direction in zip(names, study.directions, strict=True):
        if not direction.name.lower().startswith(schema.objectives[name]):
            senses = f'"{schema.objectives[name]}", but the study is to {direction.name.lower()} it'
            raise ValueError(f"{name} is {senses}. {AFRESH}")
    return names


def _constraints(trials: list[Any], schema: Schema) -> dict[str, str]:
    """By its key in the study, the problem's name for each constraint."""
    keys = {key for trial in trials for key in getattr(trial, "constraints", ())}
    by_order = {str(place): name for place, name in enumerate(schema.inequalities)}
    if keys == by_order.keys():
        return by_order
    if keys != set(schema.inequalities):
        theirs, ours = (listing(sorted(it)) if it else "none" for it in (keys, schema.inequalities))
        raise ValueError(
            f"the study's constraints are {theirs}, and the problem's {ours}. {AFRESH}"
        )
    return {name: name for name in schema.inequalities}
