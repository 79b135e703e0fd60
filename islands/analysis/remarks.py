"""What a finished run's values say about how its problem was stated."""

from collections.abc import Iterator

import numpy as np

from islands.analysis.noise import Estimates
from islands.analysis.pareto import front_rows, minimised
from islands.record.history import HistoryTable
from islands.search.penalties import are_penalties
from localsearch.parts.points import Array

ENOUGH = 20  # results, to say anything
NEAR = 1e-3  # of an equality's spread: a design this near would pass for met
HOLDING_BACK = 5  # times as many designs come that near as meet it


def remarks(history: HistoryTable) -> list[str]:
    """`history` is a judged table."""
    values = history.values[np.isfinite(history.values).all(axis=1)]
    if len(values) < ENOUGH:
        return list(_on_limits(history))
    return [
        *_on_limits(history),
        *_on_penalties(history, values),
        *_on_constraints(history, values),
        *_on_noise(history),
    ]


def _on_limits(history: HistoryTable) -> Iterator[str]:
    if np.isfinite(history.ceilings).any():
        F = minimised(history, front_rows(history))
        if (F > history.ceilings).any():
            yield "No design that was found meets the limits, so the front lies outside them."


def _on_penalties(history: HistoryTable, values: Array) -> Iterator[str]:
    schema = history.schema
    found = are_penalties(values * schema.signs)
    if len(rows := np.flatnonzero(found.any(axis=1))):
        column = int(found[rows[0]].argmax())
        yield (
            f"{schema.outputs[column]} was {values[rows[0], column]:g}, far beyond its other "
            f"values, which looks like a failure ({len(rows):,} of the results). The models took "
            "it for one. Raise an error or return NaN, so that it is recorded as one too."
        )


def _on_constraints(history: HistoryTable, values: Array) -> Iterator[str]:
    schema = history.schema
    _, G, H = schema.split(values)
    for name, column in zip(schema.inequalities, G.T, strict=True):
        if set(column.tolist()) == {0, 1}:
            yield (
                f"The constraint {name} was only ever 0 or 1. True, or 1, counts as broken. "
                "A signed distance from the limit would also guide the search."
            )
    for name, column, tolerance in zip(schema.equalities, H.T, schema.tolerances, strict=True):
        # The first designs fill the box, and later ones crowd at the equality.
        spread, sizes = float(np.abs(column[:ENOUGH]).mean()), np.abs(column)
        met, near = int((sizes <= tolerance).sum()), int((sizes <= NEAR * spread).sum())
        if tolerance > spread / 10 > 0:
            yield (
                f"The tolerance {tolerance:g} is loose for the equality {name}, whose values are "
                f"only about {spread:.2g} in size, so designs that miss it count as feasible. "
                f"Set a tolerance in its own units, such as {NEAR * spread / 10:.1g}."
            )
        elif near > HOLDING_BACK * met or (tolerance < 1e-6 * spread and near > 2 * met):
            yield (
                f"The tolerance {tolerance:g} holds the run back: the equality {name} has values "
                f"of about {spread:.2g}, and {near:,} designs came within {NEAR * spread:.1g} of "
                f"it, but {met:,} within the tolerance. Set a tolerance in its own units."
            )


def _on_noise(history: HistoryTable) -> Iterator[str]:
    if isinstance(history, Estimates) and (history.noise == 0).all():
        yield "The problem is declared noisy, but every repeat gave the same values."
