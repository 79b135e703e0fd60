"""Placeholders such as {{width}} and {{width:.3f}}, in arguments and input files."""

import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from islands.basics.wording import listing, suggestion
from islands.problem.grids import DEFAULT_FORM, Steps, rounding_of, written
from islands.problem.variables import Choice, Constant, Permutation, Real, Variable, is_number
from islands.problem.vectors import elements, vector_of

# Double braces leave JSON, C and OpenFOAM input alone. Four opening braces stand for two.
_PLACEHOLDER = re.compile(
    r"\{\{\{\{|\{\{ *([^{}:|\n]+?) *(?::([^{}|\n]*?) *)?(?:\|([^{}\n]*))?\}\}"
)
WHOLE_DESIGN = ("values", "json")
FIELD = 20  # characters of a number that CalculiX, Abaqus and many others read


def names_in(template: str) -> list[str]:
    return [use.name for use in uses_in(template)]


class Use(NamedTuple):
    """One placeholder. `otherwise` is its text in a design that lacks the variable."""

    name: str
    form: str
    otherwise: str | None


def uses_in(template: str) -> list[Use]:
    return [Use(it[1], it[2] or "", it[3]) for it in _PLACEHOLDER.finditer(template) if it[1]]


def placeholders(
    design: Mapping[str, Any], inputs: Mapping[str, Any], **others: Any
) -> dict[str, Any]:
    """What each name stands for. A variable or an input hides a built-in name."""
    plain = {name: v.item() if hasattr(v, "item") else v for name, v in design.items()}
    flat = [it for v in plain.values() for it in (v if isinstance(v, list) else [v])]
    whole = {"values": flat, "json": json.dumps({**plain, **inputs}, default=str)}
    return {"python": sys.executable} | whole | others | with_elements(plain) | dict(inputs)


class Vector(list[Any]):
    """The values of a vector variable."""


def with_elements(design: Mapping[str, Any]) -> dict[str, Any]:
    """Each vector under its own name, and its elements under theirs."""
    found = dict(design)
    for name, values in design.items():
        if isinstance(values, Vector):
            found |= dict(zip(elements(name, len(values)), values, strict=True))
    return found


def fill(template: str, known: Mapping[str, Any]) -> str:
    return _PLACEHOLDER.sub(lambda found: " ".join(_words(found, known)), template)


def fill_argument(argument: str, known: Mapping[str, Any]) -> list[str]:
    found = _PLACEHOLDER.fullmatch(argument)
    return _words(found, known) if found else [fill(argument, known)]


def _words(found: re.Match[str], known: Mapping[str, Any]) -> list[str]:
    name, form, _ = found.groups("")
    if not name:
        return ["{{"]
    if name not in known and found[3] is not None:
        return [found[3].strip()]
    if name not in known:
        raise ValueError(
            f"{found[0]} names no variable{suggestion(name, known)}. "
            f"The placeholders are {listing(reversed(list(known)))}"
        )
    values = known[name] if isinstance(known[name], list) else [known[name]]
    try:
        return [_written(value, form) for value in values]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{found[0]} cannot be written for {known[name]!r}: {error}") from None


def _written(value: Any, form: str) -> str:
    if isinstance(value, bool) and not form:
        return str(value).lower()
    if form.endswith("d") and isinstance(value, float) and value.is_integer():
        value = int(value)  # unnamed integer variables arrive in an array of floats
    if isinstance(value, float) and not form and len(repr(value)) > FIELD:
        form = DEFAULT_FORM
    return format(value, form)


def forms_of(uses: Sequence[Use], variables: Mapping[str, Variable]) -> dict[str, list[str]]:
    """For each real variable, the formats that round it. Refuses what would change a design."""
    forms = {}
    for name, variable in variables.items():
        names = name, vector_of(name)
        own = [use for use in uses if use.name in names or use.name == "values" not in variables]
        if variable.when and (bare := [use for use in own if use.otherwise is None]):
            raise ValueError(
                f"{name} exists only in some designs, so {{{{{bare[0].name}}}}} needs a text for "
                f"the others: write {{{{{name}|0}}}}, or {{{{{name}|}}}} for none"
            )
        roundings = list(dict.fromkeys(rounding_of(use.form) for use in own if use.form))
        if isinstance(variable, Real) and not variable.step and variable.low < variable.high:
            forms[name] = [*roundings, DEFAULT_FORM]
        else:
            _refuse_rounding(name, _samples(variable), roundings)
    return forms


def _samples(variable: Variable) -> list[Any]:
    if isinstance(variable, Choice):
        return list(variable.options)
    if isinstance(variable, Constant):
        return [variable.value]
    if isinstance(variable, Permutation):
        return list(variable.items)
    steps = Steps(variable.low, variable.high, variable.step or 1)
    places = np.r_[: min(steps.count, 100), max(steps.count - 100, 0) : steps.count]
    return steps.at(places).tolist()


def _refuse_rounding(name: str, values: list[Any], forms: list[str]) -> None:
    for form, value in product(forms, filter(is_number, values)):
        if not math.isclose(seen := written(value, [form]), value, rel_tol=1e-12):
            raise ValueError(
                f"the format of {{{{{name}}}}} would give the program {seen:g} for {value!r}: "
                "write more digits"
            )
