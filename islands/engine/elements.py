"""Constraints that turn out to be vectors.

The record holds each as its worst element, with all of them among the further outputs. The worst
has a kink wherever another takes over, so the search is shown the elements themselves.
"""

from dataclasses import replace

import numpy as np

from islands.basics.wording import listing
from islands.engine.results_view import ResultsView
from islands.problem.allowed import Check
from islands.problem.region import ObjectiveTransform
from islands.problem.vectors import Sizes, elements, vectors_among
from islands.record.history import HistoryTable, Rows
from islands.search.plan import IslandPlan, Plan
from localsearch.parts.points import Array


def worst_only(sizes: Sizes) -> str:
    return (
        f"The search sees only the worst element of {listing(sizes)}. For it to learn each one, "
        f"give the constraints' sizes beforehand, as in {dict(sizes)}."
    )


def vector_constraints(history: HistoryTable) -> dict[str, int]:
    """The size of each, as far as the results show."""
    schema, sizes = history.schema, vectors_among(history.outputs(slice(0)))
    return {name: sizes[name] for name in schema.inequalities + schema.equalities if name in sizes}


def widened(plan: Plan, history: HistoryTable, sizes: Sizes) -> Plan | None:
    """The same islands, with a constraint for each element. None if they cannot take that."""
    schema, description = history.schema, plan.islands[0].description
    has_derivatives = description.has_jacobian or description.has_hessian
    if plan.guests or schema.noisy or schema.fidelity or has_derivatives:
        return None

    def spread(names: list[str]) -> list[str]:
        return [it for n in names for it in (elements(n, sizes[n]) if n in sizes else [n])]

    tolerances = schema.tolerances.repeat([sizes.get(name, 1) for name in schema.equalities])
    wide = replace(
        schema,
        inequalities=spread(schema.inequalities),
        equalities=spread(schema.equalities),
        tolerance=tolerances.tolist() or schema.tolerance,
    )
    worst = history.ceilings * schema.signs[: len(schema.objectives)]
    transform = ObjectiveTransform.of(wide, [it if np.isfinite(it) else None for it in worst])
    description = replace(
        description,
        inequalities=transform.inequalities,
        equalities=transform.equalities,
        transform=transform,
        done=len(history),
    )
    try:
        islands = [IslandPlan(it.index, it.label, it.settings, description) for it in plan.islands]
    except ValueError:  # a method has a limit on the number of constraints
        return None
    is_same = [it.operators for it in islands] == [it.operators for it in plan.islands]
    return replace(plan, islands=islands, transform=transform) if is_same else None


class ElementsView(ResultsView):
    def __init__(
        self, history: HistoryTable, transform: ObjectiveTransform, check: Check, sizes: Sizes
    ) -> None:
        super().__init__(history, transform, check)
        self._sizes = sizes

    def _values(self, rows: Rows) -> Array:
        schema, kept = self._history.schema, self._history.outputs(rows)
        blocks = []
        for name, worst in zip(schema.outputs, self._history.values[rows].T, strict=True):
            if name not in self._sizes:
                blocks.append(worst)
                continue
            block = np.column_stack(
                [_numbers(kept[it]) for it in elements(name, self._sizes[name])]
            )
            # A result may lack elements, or have more, and must stay as feasible as it is.
            block = np.where(np.isnan(block), worst[:, None], block)
            places = (np.abs(block) if name in schema.equalities else block).argmax(axis=1)
            block[np.arange(len(block)), places] = worst
            blocks.append(block)
        return np.column_stack(blocks)


def _numbers(column: Array) -> Array:
    """A table may have left text among them."""
    if column.dtype != object:
        return column
    return np.array([cell if isinstance(cell, float) else np.nan for cell in column])
