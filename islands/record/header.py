"""The journal's header, which describes the problem, and how two such descriptions differ."""

from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any

from islands.basics.wording import listing
from islands.problem.fidelity import Fidelity
from islands.problem.identity import Label
from islands.problem.schema import Schema
from islands.problem.space import Space
from islands.problem.variables import (
    Choice,
    Constant,
    Integer,
    Parameter,
    Permutation,
    Real,
    Variable,
    short_label,
)
from islands.record import codec

FORMAT = 3
_PARTS = "named", "parameter", "objectives", "inequalities", "equalities", "tolerance"


def encode(schema: Schema) -> dict[str, Any]:
    space, parameter = schema.space, schema.space.parameter
    problem = {
        "name": schema.name,
        "variables": [_entry(name, space) for name in space.names],
        "named": space.named,
        "vectors": space.vectors,
        "parameter": parameter and {"name": parameter.name, "values": list(parameter.values)},
        "objectives": [list(pair) for pair in schema.objectives.items()],
        "inequalities": schema.inequalities,
        "equalities": schema.equalities,
        "tolerance": schema.tolerance,
        "rules": schema.rules,
        "noisy": schema.noisy,
        "units": schema.units,
        "targets": schema.targets,
        "formulas": schema.formulas,
        "further": schema.further,
        "fidelity": schema.fidelity and asdict(schema.fidelity),
    }
    return codec.unpack(codec.pack({"kind": "header", "format": FORMAT, "problem": problem}))


def _entry(name: str, space: Space) -> dict[str, Any]:
    variable = space.variables[name]
    entry: dict[str, Any] = {"name": name} | _described(variable)
    if variable.when:
        entry["when"] = {}
        for parent, values in variable.when.items():
            if isinstance(choice := space.variables[parent], Choice):
                values = [choice.labels[int(at)] for at in space.conditions.needs[name][parent]]
            entry["when"][parent] = values
    return entry


def _described(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Constant):
        return {"type": "constant", "value": variable.value}
    if isinstance(variable, Choice | Permutation):
        entry: dict[str, Any] = {"type": "permutation", "options": variable.labels}
        if isinstance(variable, Choice):
            entry |= {"type": "choice", "ordered": variable.ordered}
        identities = [getattr(label, "identity", "") for label in variable.labels]
        return entry | ({"identities": identities} if any(identities) else {})
    kind = "integer" if isinstance(variable, Integer) else "real"
    scale = {"log": bool(variable.log), "step": variable.step}
    return {"type": kind, "low": variable.low, "high": variable.high, **scale}


def decode(header: dict[str, Any]) -> Schema:
    problem = header["problem"]
    variables = {entry["name"]: _variable(entry) for entry in problem["variables"]}
    parameter = problem["parameter"] and Parameter(**problem["parameter"])
    schema = Schema(
        problem["name"],
        Space(variables, problem["named"], parameter, vectors=problem.get("vectors")),
        dict(problem["objectives"]),
        problem["inequalities"],
        problem["equalities"],
        problem["tolerance"],
        fidelity=Fidelity(**problem["fidelity"]) if problem.get("fidelity") else None,
    )
    optional = "rules", "noisy", "units", "targets", "formulas", "further"
    return replace(schema, **{key: problem[key] for key in optional if key in problem})


def _variable(entry: dict[str, Any]) -> Variable:
    kind, when = entry["type"], entry.get("when")
    if kind == "constant":
        return Constant(entry["value"])
    if kind in ("real", "integer"):
        scale = {key: entry[key] for key in ("log", "step") if key in entry}
        return (Real if kind == "real" else Integer)(
            entry["low"], entry["high"], **scale, when=when
        )
    options = list(entry["options"])
    for place, identity in enumerate(entry.get("identities", ())):
        if identity:
            options[place] = Label(options[place])
            options[place].identity = identity
    if kind == "choice":
        return Choice(options, entry.get("ordered"), when)
    return Permutation(options, when)


def differences(header: dict[str, Any], schema: Schema, trust_objects: bool) -> list[str]:
    """Why the results under this header are not those of `schema`, a line for each reason.

    With `trust_objects`, an option that is an object may have changed, unless it has moved.
    """
    old, new = encode(decode(header))["problem"], encode(schema)["problem"]
    found = []
    old_names, new_names = ([entry["name"] for entry in it["variables"]] for it in (old, new))
    if old_names != new_names:
        found.append(f"the variables were {listing(old_names)}, and are {listing(new_names)}")
    for before, after in zip(old["variables"], new["variables"], strict=False):
        variable = schema.space.variables[after["name"]]
        if header["format"] == 1 and isinstance(variable, Choice):
            after = after | {"options": _labels_of_format_1(variable), "identities": None}
        if before["name"] == after["name"]:
            found += _changed_variable(before, after, trust_objects)
    for part in (*_PARTS, "rules", "noisy", "fidelity", "formulas"):
        if old[part] != new[part]:
            found.append(f"the {part} differ: {_shown(old[part])} has become {_shown(new[part])}")
    return found


def _changed_variable(old: dict[str, Any], new: dict[str, Any], trust_objects: bool) -> list[str]:
    name = f"the variables differ: {old['name']}"
    if old["type"] != new["type"]:
        return [f"{name} had the type {old['type']}, and has {new['type']}"]
    found = [
        f"{name} had {key} = {old.get(key)!r}, and has {new.get(key)!r}"
        for key in ("low", "high", "log", "step", "value", "when")
        if old.get(key) != new.get(key)
    ]
    before, after = _identities(old), _identities(new)
    for place, (was, now) in enumerate(zip_longest(before, after, fillvalue="nothing")):
        is_object = len(before) == len(after) and all(
            it.get("identities") and it["identities"][place] for it in (old, new)
        )
        if was != now and not (trust_objects and is_object and now not in before):
            return [*found, f"{name} had {was} as option {place + 1}, and has {now}"]
    return found


def _identities(entry: dict[str, Any]) -> list[str]:
    pairs = zip_longest(entry.get("options", ()), entry.get("identities") or ())
    # The options 1 and 1.0 are the same, but "1" is another.
    return [it or (f"{o:.17g}" if type(o) is float else repr(o)) for o, it in pairs]


def _labels_of_format_1(choice: Choice) -> list[Any]:
    labels = [short_label(option) for option in choice.options]
    if len({repr(label) for label in labels}) < len(labels):
        return [f"{label} ({place + 1})" for place, label in enumerate(labels)]
    return labels


def _shown(part: Any) -> str:
    if isinstance(part, list):
        return f"[{listing(' '.join(it) if isinstance(it, list) else it for it in part)}]"
    return repr(part)
