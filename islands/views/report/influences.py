"""What drives the outputs, and what holds the front back, as the page shows them."""

from dataclasses import dataclass

import numpy as np

from islands.analysis.binding import binding, on_bounds
from islands.analysis.sensitivities import Effect, Sensitivities, sensitivities
from islands.basics.formatting import counted, number
from islands.problem.schema import Schema
from islands.problem.variables import Choice, Integer, Real
from islands.record.history import HistoryTable
from islands.views.report.columns import need_of, outputs_of, setting_text
from localsearch.parts.points import Array

MOST_CURVES = 8
MOST_LINES = 30
LEAST_IMPORTANCE = 0.005


@dataclass(frozen=True)
class EffectCurve:
    variable: str
    settings: Array
    values: Array
    log: bool = False
    names: list[str] | None = None  # of the settings, if they are options
    joined: bool = True


@dataclass(frozen=True)
class Output:
    name: str
    withheld: str | None
    error: float | None
    designs: int
    log: bool
    is_rough: bool
    importances: list[tuple[str, float, float, float]]  # each with its likely range
    curves: list[EffectCurve]


@dataclass(frozen=True)
class Hold:
    name: str
    limit: str
    share: float  # of the front
    detail: str = ""


@dataclass(frozen=True)
class Influences:
    caption: str
    outputs: list[Output]
    bounds: list[Hold]
    constraints: list[Hold]


def influences(history: HistoryTable, judged: HistoryTable, front: Array) -> Influences:
    """The models learn from the values as they were drawn, since estimates would flatter them."""
    schema = history.schema
    columns = outputs_of(history, np.arange(len(history)))
    columns = {name: values for name, values in columns.items() if values.dtype != object}
    outputs = [_output(schema, found) for found in sensitivities(history, columns)]
    bounds = []
    for it in on_bounds(judged, front)[:MOST_LINES]:
        bound = setting_text(schema.space.variables[it.variable], it.bound)
        bounds.append(Hold(it.variable, f"{it.side} bound, {bound}", it.share))
    constraints = []
    for held in binding(judged, front)[:MOST_LINES]:
        need, margin = need_of(schema, held.constraint), schema.margins.get(held.constraint)
        nearest = margin.output_at(held.nearest) if margin else held.nearest
        detail = f"within {held.within:.2g}; the nearest is {number(nearest)}"
        constraints.append(Hold(need.output, need.words, held.share, detail))
    caption = _caption(history, len(columns) - len(outputs))
    return Influences(caption, outputs, bounds, constraints)


def _caption(history: HistoryTable, left_out: int) -> str:
    caption = (
        "The part of each output's variance in which a variable has a hand (its total Sobol "
        "index), over the whole of the variables' ranges and not only near the front. Variables "
        "that act together each get the credit, so a column can add up to more than 100%."
    )
    if history.schema.rules:
        caption += " A variable moves only as far as the rules let it while the others stay put."
    if history.schema.space.conditions:
        caption += (
            " A conditional variable counts as 0 where it is absent, and the variable that "
            "switches it on shares its credit."
        )
    if len(history.failed_rows()):
        caption += " Where evaluations fail, the model fills in from those around."
    if left_out:
        caption += f" To save time, {counted(left_out, 'further output')} got no model."
    return caption


def _output(schema: Schema, found: Sensitivities) -> Output:
    importances = [(effect.variable, effect.importance, *effect.likely) for effect in found.effects]
    notable = [effect for effect in found.effects if effect.importance >= LEAST_IMPORTANCE]
    curves = [curve for effect in notable if (curve := _curve(schema, effect))][:MOST_CURVES]
    facts = found.withheld, found.error, found.designs, found.log, found.is_rough
    return Output(found.output, *facts, importances, [] if found.is_rough else curves)


def _curve(schema: Schema, effect: Effect) -> EffectCurve | None:
    name, settings, values = effect.variable, effect.settings, effect.curve
    if settings is None or values is None:
        return None
    variable, parameter = schema.space.variables.get(name), schema.space.parameter
    if isinstance(variable, Real | Integer):
        return EffectCurve(name, settings, values, variable.log)
    if isinstance(variable, Choice) and not variable.is_numeric:
        names = [setting_text(variable, setting) for setting in settings]
        return EffectCurve(name, settings, values, names=names, joined=variable.ordered)
    options = variable.options if isinstance(variable, Choice) else parameter and parameter.values
    numbers = np.array(options, float)[settings.astype(int)]
    order = numbers.argsort()
    return EffectCurve(name, numbers[order], values[order], 0 < 10 * numbers.min() < numbers.max())
