"""A study file: a problem that a program or a laboratory evaluates, and how to run it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.wording import suggestion
from islands.external.measurements import with_formulas
from islands.external.program import Program, ProgramError
from islands.external.queue_table import read_queue_table
from islands.external.run_table import read_run_table
from islands.external.tables import read_toml, table, under
from islands.external.templates import WHOLE_DESIGN
from islands.external.vector_outputs import spread_limits, spread_outputs
from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.fidelity import Fidelity
from islands.problem.margins import Margin
from islands.problem.schema import TOLERANCE
from islands.problem.targets import Target
from islands.problem.variables import (
    Choice,
    Constant,
    Integer,
    Parameter,
    Permutation,
    Real,
    Variable,
)
from islands.problem.vectors import elements

STUDY = "study.toml"

_NEEDED = ("variables", "objectives")
_FOR_PROGRAM = ("templates", "inputs", "queue")
_OPTIONAL: tuple[str, ...] = (
    "name",
    "tolerance",
    "rules",
    "candidates",
    "noisy",
    "units",
    "constraints",
    "parameter",
    "fidelity",
    "program",
)
_OPTIONAL += (*_FOR_PROGRAM, "outputs", "run")
_PROGRAM = (
    "command",
    "files",
    "stdin",
    "output_file",
    "timeout",
    "exit_codes",
    "environment",
    "scratch",
    "progress",
)
_KEYS_BY_TYPE = {  # those that it needs, and those that it may have
    "real": (("low", "high"), ("log", "step", "when", "size")),
    "log": (("low", "high"), ("step", "when", "size")),
    "integer": (("low", "high"), ("log", "step", "when", "size")),
    "choice": (("options",), ("ordered", "when", "descriptors")),
    "permutation": (("items",), ("when",)),
}


@dataclass(frozen=True)
class Study:
    """`islands.optimize(study.problem, **study.options)` runs it, if the file gives a budget."""

    problem: Problem
    options: dict[str, Any]
    program: Program | None  # None for a laboratory's study
    path: Path
    run_table: dict[str, Any]  # as it is written
    candidates: str | None = None  # likewise


def read_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, or in a folder's study.toml. A mistake raises `ValueError`."""
    file = Path(path).expanduser()
    file = file / STUDY if file.is_dir() else file
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist: `islands init` writes a starter")
    with under(file):
        return _study(table("", read_toml(file), _NEEDED + _OPTIONAL, _NEEDED), file.absolute())


def _study(content: dict[str, Any], path: Path) -> Study:
    entries = table("variables", content["variables"])
    if not isinstance(candidates := content.get("candidates"), str | None):
        raise ValueError(
            f'candidates must be a file\'s name such as "list.csv", not {candidates!r}'
        )
    variables = {
        name: None if candidates and entry == {} else _variable(f"variables.{name}", entry)
        for name, entry in entries.items()
    }
    objectives = _objectives(content["objectives"])
    outputs = table("outputs", content.get("outputs", {}))
    outputs = content["outputs"] = spread_outputs(outputs, _given_names(content, variables))
    constraints = spread_limits(table("constraints", content.get("constraints", {})), outputs)
    inequalities, equalities, tolerances = _margins(constraints)
    common = accepted.positive_number("tolerance", content.get("tolerance", TOLERANCE))
    parameter = None
    if "parameter" in content:
        entry = table("parameter", content["parameter"], ("name", "values"), ("name", "values"))
        with under("parameter"):
            parameter = Parameter(**entry)
    uses = {name: f"constraints.{name}" for name in constraints}
    uses = {name: f"objectives.{name}" for name in objectives} | uses
    if not objectives:
        raise ValueError('objectives is empty: add a line such as mass = "min"')
    program = _program(content, uses, parameter, path.parent) if "program" in content else None
    if not program and (orphans := [key for key in _FOR_PROGRAM if key in content]):
        raise ValueError(f"program is missing, and [{orphans[0]}] needs one")
    name = content.get("name", path.resolve().parent.name if path.name == STUDY else path.stem)
    if not isinstance(name, str):
        raise ValueError(f"name must be text, not {name!r}")
    problem = Problem(
        program,
        variables,
        objectives,
        [margin.name for margin in inequalities],
        [margin.name for margin in equalities],
        parameter=parameter,
        fidelity=_fidelity(content["fidelity"]) if "fidelity" in content else None,
        name=name,
        candidates=candidates and path.parent / Path(candidates).expanduser(),
        tolerance=[tolerances.get(margin.output, common) for margin in equalities] or common,
        **{key: content[key] for key in ("rules", "noisy", "units") if key in content},
    )
    if program:
        _check_placeholders(program, problem)
        if "queue" in content:
            program.queue = read_queue_table(content["queue"], path.parent)
    elif outputs:
        problem.schema = with_formulas(problem.schema, outputs)
    run_table = content.get("run", {})
    options = read_run_table(run_table, problem.schema, path.parent, "queue" in content)
    return Study(problem, options, program, path, run_table, candidates)


def _given_names(content: dict[str, Any], variables: dict[str, Variable | None]) -> list[str]:
    """Those that an output's expression may use, beside other outputs."""
    names = list(table("inputs", content.get("inputs", {})))
    for key in content.keys() & {"parameter", "fidelity"}:
        names.append(str(table(key, content[key]).get("name")))
    for name, variable in variables.items():
        names += elements(name, size) if (size := getattr(variable, "size", 0)) else [name]
    return names


def _variable(key: str, given: Any) -> Variable:
    if isinstance(given, list) and len(given) == 2 and not isinstance(given[0], str | list):
        given = {"low": given[0], "high": given[1]}
    if isinstance(given, float):
        accepted.finite_number(key, given)
    name, is_table = key.removeprefix("variables."), str(given).endswith((".csv", ".xlsx"))
    if (name == "rules" and isinstance(given, list)) or (name == "candidates" and is_table):
        raise ValueError(f"{name} belongs at the top of the file, above the first [table]")
    if isinstance(given, int | float | str):
        return Constant(given)
    if not isinstance(given, dict):
        raise ValueError(
            f'{key} must be a table such as {{ low = 0, high = 1 }} or {{ options = ["a", "b"] }}, '
            f"or a constant, not {given!r}"
        )
    every = dict.fromkeys(name for keys in _KEYS_BY_TYPE.values() for name in keys[0] + keys[1])
    settings = dict(table(key, given, ["type", *every]))
    implied = "choice" if "options" in given else "permutation" if "items" in given else "real"
    kind = settings.pop("type", implied)
    if not isinstance(kind, str) or kind not in _KEYS_BY_TYPE:
        hint = suggestion(str(kind), _KEYS_BY_TYPE) or " (did you mean 'integer'?)" * (
            kind == "int"
        )
        kinds = "real, log, integer, choice or permutation"
        raise ValueError(f"{key}.type must be {kinds}, not {kind!r}{hint}")
    needed, optional = _KEYS_BY_TYPE[kind]
    table(key, given, ("type", *needed, *optional), needed)
    if not isinstance(log := settings.pop("log", kind == "log"), bool):
        raise ValueError(f"{key}.log must be true or false, not {log!r}")
    with under(key):
        if kind in ("choice", "permutation"):
            listed = settings[needed[0]]
            is_plain = isinstance(listed, list) and all(
                isinstance(it, str | int | float) for it in listed
            )
            if not is_plain and not (kind == "permutation" and isinstance(listed, int)):
                raise ValueError(f"{needed[0]} must be a list of text or numbers, not {listed!r}")
            return (Choice if kind == "choice" else Permutation)(**settings)
        return (Integer if kind == "integer" else Real)(**settings, log=log)


def _fidelity(given: Any) -> Fidelity:
    entry = dict(table("fidelity", given, ("name", "levels", "costs"), ("name", "levels")))
    with under("fidelity"):
        if isinstance(entry["levels"], int):  # so many, such as epochs
            count = accepted.whole_number("levels", entry["levels"], 2, accepted.LEVELS)
            entry["levels"] = range(1, count + 1)
        return Fidelity(**entry)


def _objectives(given: Any) -> dict[str, str | Target]:
    senses: dict[str, str | Target] = {}
    for name, sense in table("objectives", given).items():
        if isinstance(sense, dict):
            value = table(f"objectives.{name}", sense, ["target"], ["target"])["target"]
            senses[name] = Target(accepted.finite_number(f"objectives.{name}.target", value))
            continue
        word = str(sense).strip().lower()
        if word not in ("min", "max", "minimize", "maximize", "minimise", "maximise"):
            raise ValueError(
                f'objectives.{name} must be "min" or "max", or have a target, not {sense!r}'
            )
        senses[name] = word[:3]
    return senses


def _margins(constraints: dict[str, Any]) -> tuple[list[Margin], list[Margin], dict[str, float]]:
    inequalities: list[Margin] = []
    equalities: list[Margin] = []
    tolerances = {}
    for name, entry in constraints.items():
        key = f"constraints.{name}"
        if not isinstance(entry, dict) or not entry:
            raise ValueError(f"{key} must be a table such as {{ at_most = 200 }}, not {entry!r}")
        entry = dict(table(key, entry, ("at_least", "at_most", "equals", "tolerance")))
        if "tolerance" in entry:
            if "equals" not in entry:
                raise ValueError(f"{key}.tolerance goes with equals")
            tolerances[name] = accepted.positive_number(f"{key}.tolerance", entry.pop("tolerance"))
        for word, limit in entry.items():
            margin = Margin(
                name, accepted.finite_number(f"{key}.{word}", limit), word == "at_least"
            )
            (equalities if word == "equals" else inequalities).append(margin)
        if "equals" in entry and len(entry) > 1:
            raise ValueError(f"{key} has equals, so it cannot have another limit")
        if entry.get("at_least", -np.inf) > entry.get("at_most", np.inf):
            raise ValueError(f"{key} can never be met: at_least is above at_most")
    return inequalities, equalities, tolerances


def _program(
    content: dict[str, Any], uses: dict[str, str], parameter: Parameter | None, here: Path
) -> Program:
    settings = dict(table("program", content["program"], _PROGRAM, ["command"]))
    outputs = table("outputs", content.get("outputs", {})) or {name: {} for name in uses}
    for name, key in uses.items():
        if name not in outputs:
            hint = suggestion(name, set(outputs) - set(uses))
            raise ValueError(f"{key} is not in [outputs]{hint}: say there how it is read")
    entries = table("templates", content.get("templates", {}))
    templates = {name: _template(f"templates.{name}", entry) for name, entry in entries.items()}
    if "stdin" in settings:
        settings["stdin"] = _template("program.stdin", settings["stdin"])
    settings["inputs"] = table("inputs", content.get("inputs", {}))
    if parameter:
        settings["parameter"] = parameter.name
    try:
        return Program(outputs=outputs, templates=templates, here=here, **settings)
    except (TypeError, ValueError, OSError) as error:
        raise ValueError(_keyed(error)) from None


def _keyed(error: Exception) -> str:
    """A complaint of `Program`, which begins with an argument's name, under its key in the file."""
    return f"program.{error}" if str(error).startswith(_PROGRAM) else str(error)


def _template(key: str, given: Any) -> str | Path:
    if isinstance(given, str):
        return given if "{{" in given or "\n" in given else Path(given)
    if isinstance(given, dict) and len(given) == 1:
        ((way, value),) = given.items()
        if way not in ("file", "text"):
            raise ValueError(f'{key}.{way} is not a known key: put a name with a dot in "quotes"')
        if isinstance(value, str):
            return value if way == "text" else Path(value)
    raise ValueError(f"{key} must be a template's text or its file's name, not {given!r}")


def _check_placeholders(program: Program, problem: Problem) -> None:
    space = problem.schema.space
    # An irrational place, so that a real variable cannot pass for an integer.
    numbers = space.from_unit(np.full((1, space.width), 1 / np.e))[0]
    design, parameter = (*space.arguments(numbers), None)[:2]
    try:
        program.prepare(design, parameter, Path())
    except ProgramError:  # an input has no value there, which may be so only there
        pass
    except ValueError as error:
        raise ValueError(_keyed(error)) from None
    used = program.names_used()
    # A constant may serve a rule alone, and a switch may only decide which variables exist.
    used |= {parent for variable in space.variables.values() for parent in variable.when or ()}
    varying = [name for name, it in space.variables.items() if not isinstance(it, Constant)]
    keys = {name: f"variables.{name}" for name in varying}
    keys |= {space.parameter.name: "parameter"} if space.parameter else {}
    if not used.intersection(WHOLE_DESIGN).difference(keys):
        for name, key in keys.items():
            if name not in used:
                advice = "put {{" + name + "}} in the command or a template"
                raise ValueError(f"{key} never reaches the program: {advice}")
