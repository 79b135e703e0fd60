"""Where the budget went among the levels of a fidelity, and how far each can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from islands.analysis.levels import FEWEST, Agreement, Twins, agreement
from islands.basics.formatting import counted, number
from islands.problem.schema import Schema
from islands.record.history import HistoryTable

MOST_LEVELS, MOST_VALUES = 12, 40


@dataclass(frozen=True)
class Levels:
    """Two tables, each with its headings as the first row."""

    caption: str
    spending: list[list[str]]
    agreement: list[list[str]]


def levels(history: HistoryTable) -> Levels | None:
    if not (fidelity := history.schema.fidelity):
        return None
    cost = history.cost
    spending = [[fidelity.name, "cost of one", "evaluations", "cost in all", "share"]]
    for level in np.unique(history.levels[cost > 0]).tolist():
        own = cost[history.levels == level]
        figures = f"{history.prices[level]:.3g}", f"{np.count_nonzero(own):,}", f"{own.sum():,.1f}"
        spending.append([number(fidelity.levels[level]), *figures, f"{own.sum() / cost.sum():.0%}"])
    caption = (
        f"Only {fidelity.name} = {number(fidelity.levels[-1])} is the truth. The other sections "
        "show only its results, and count each evaluation by its cost."
    )
    if not fidelity.costs:
        caption += " The costs were timed."
    return Levels(caption, spending, _agreement(history))


def _agreement(history: HistoryTable) -> list[list[str]]:
    schema, twins = history.schema, Twins(history)
    assert schema.fidelity
    used = {*history.levels.tolist(), *(it for way in history.passed.values() for it in way)}
    table = [["value"], *([name] for name in schema.outputs[:MOST_VALUES])]
    for level in sorted(used - {history.last})[:MOST_LEVELS]:
        designs, found = agreement(history, twins.pairs(level))
        name = f"{schema.fidelity.name} = {number(schema.fidelity.levels[level])}"
        table[0].append(f"{name}, on {counted(designs, 'design')}")
        for place, row in enumerate(table[1:]):
            row.append(_words(schema, place, found[place]) if found else f"needs {FEWEST} designs")
    return table if len(table[0]) > 1 else []


def _words(schema: Schema, place: int, found: Agreement) -> str:
    name, bias = schema.outputs[place], found.bias
    if margin := schema.margins.get(name):
        name, bias = margin.output, margin.output_at(bias) - margin.output_at(0.0)
    order = "no variation" if math.isnan(found.correlation) else f"order {found.correlation:.2f}"
    text = f"{order}; bias {bias + 0:+.3g} {schema.units.get(name, '')}".rstrip()
    return text if name in schema.objectives else f"{text}; misjudges {found.misjudged:,}"
