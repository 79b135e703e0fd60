"""The [outputs] of a study without a program: what is measured, and what is worked out from it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from islands.basics.wording import listing, suggestion
from islands.external.tables import under
from islands.problem.expressions import unknown_names
from islands.problem.formulas import work_out
from islands.problem.schema import Schema


def with_formulas(schema: Schema, outputs: dict[str, Any]) -> Schema:
    formulas, listed = {}, []
    for name, entry in outputs.items():
        if name in schema.space.variables or name in schema.further_arguments:
            raise ValueError(f"outputs.{name}: the name is taken")
        if entry == {}:
            listed.append(name)
        elif isinstance(entry, dict) and list(entry) == ["expression"]:
            formulas[name] = entry["expression"]
        else:
            raise ValueError(
                f"program is missing, and outputs.{name} needs one. Without a program, an output "
                'is {} if it is measured, or else { expression = "..." }'
            )
    stated = [*schema.space.names, *schema.further_arguments, *schema.stated, *outputs]
    implied = _implied(formulas, stated, may_imply=not listed)
    schema = replace(schema, formulas=formulas, further=[*listed, *implied])
    # Once now, so that no mistake waits until there are results.
    design = schema.space.from_unit(np.full((1, schema.space.width), 0.5))
    work_out(schema, design, np.ones((1, len(schema.outputs))), [{}])
    if not schema.to_measure:
        raise ValueError(f"nothing is left to measure, as {listing(formulas)} need no results")
    return schema


def _implied(formulas: dict[str, Any], stated: Collection[str], may_imply: bool) -> list[str]:
    """The names that the expressions use and the study does not explain, which are measured."""
    implied: list[str] = []
    for name, text in formulas.items():
        with under(f"outputs.{name}"):
            for word in unknown_names(text, [*stated, *implied]) if may_imply else ():
                if hint := suggestion(word, stated):
                    raise ValueError(
                        f"{word!r} is not known{hint}. If it is measured, list it and all else "
                        f"that is under [outputs], as {word} = {{}}"
                    )
                implied.append(word)
    return implied
