"""Plotly figures for notebooks and scripts."""

import re
from typing import Any

import numpy as np
import plotly.graph_objects as go

from islands.analysis.export import as_text as value_text
from islands.analysis.noise import Estimates
from islands.analysis.sensitivities import spans_decades
from islands.basics.formatting import number, printable
from islands.record.history import HistoryTable
from islands.views.report.columns import Column, users_columns
from islands.views.report.convergence import course_of
from islands.views.report.listing import thinned
from islands.views.summary import objective_titles, title_of, with_unit
from localsearch.parts.points import Array

COLOUR = "#2563a8"
MOST_POINTS = 5000
MOST_HOVERED = 20  # lines


def front_figure(history: HistoryTable, chosen: Array) -> go.Figure:
    """These rows: points for two or three objectives, and parallel coordinates for more.

    One objective gives its convergence or, with a parameter, its best value against that.
    """
    schema = history.schema
    title = as_text(title_of(schema))
    if not len(chosen):
        title += ": no feasible design"
    if not len(chosen) or (len(schema.objectives) == 1 and not schema.space.parameter):
        figure = _convergence(history)
    else:
        rows = thinned(history, chosen, MOST_POINTS)
        if len(rows) < len(chosen):
            title += f": {len(rows):,} of {len(chosen):,} designs"
        figure = _front(history, rows)
    return figure.update_layout(title_text=title, template="plotly_white")


def as_text(text: str) -> str:
    """`text` such that Plotly finds no tag, entity, template field or TeX in it."""
    return re.sub(r"[&<>%$]", lambda found: f"&#{ord(found[0])};", text)


def as_text_in_3d(text: str) -> str:
    """A 3D scene reads tags but no entities, so an invisible character breaks the tags."""
    return text.replace("<", "<\u2060")


def _convergence(history: HistoryTable) -> go.Figure:
    figure = go.Figure(layout={"xaxis_title_text": "evaluations"})
    if curve := course_of(history).curve:
        line = {"color": COLOUR, "shape": "hv" if curve.stepped else "linear"}
        figure.add_scatter(x=curve.evaluations, y=curve.values, mode="lines", line=line)
        title = as_text(with_unit(history.schema, curve.label))
        figure.update_yaxes(title_text=title, type="log" if curve.log else "linear")
    return figure


def _front(history: HistoryTable, rows: Array) -> go.Figure:
    schema = history.schema
    titles = objective_titles(schema)
    axes = dict(zip(titles, history.values[rows].T, strict=False))
    errors = {}
    if isinstance(history, Estimates):
        errors = dict(zip(titles, history.errors[rows].T, strict=False))
    colours: dict[str, Any] = {"color": COLOUR}
    if parameter := schema.space.parameter:
        name, settings = with_unit(schema, parameter.name), history.parameter(rows)
        assert settings is not None
        if len(axes) == 1:
            axes = {name: settings} | axes
        else:
            bar = {"title": {"text": as_text(name)}}
            colours = {"color": settings, "colorscale": "Viridis", "colorbar": bar}
    if len(axes) > 3:
        dimensions = [_dimension(title, values) for title, values in axes.items()]
        return go.Figure(go.Parcoords(dimensions=dimensions, line=colours))

    columns = [it for it in users_columns(history, rows) if it.role != "constant"][:MOST_HOVERED]
    hover = [_hover(columns, place, row) for place, row in enumerate(rows.tolist())]
    trace: dict[str, Any] = {"mode": "markers", "text": hover, "hoverinfo": "text"}
    escape, layout = as_text if len(axes) == 2 else as_text_in_3d, {}
    for axis, (title, values) in zip("xyz", axes.items(), strict=False):
        trace[axis] = values
        if title in errors:
            trace[f"error_{axis}"] = {"array": errors[title], "thickness": 1, "width": 0}
        scale = "log" if spans_decades(values) else "linear"
        layout[f"{axis}axis"] = {"title": {"text": escape(title)}, "type": scale}
    if len(axes) == 2:
        return go.Figure(go.Scatter(**trace, marker=colours), layout=layout)
    return go.Figure(go.Scatter3d(**trace, marker=colours | {"size": 3}), layout={"scene": layout})


def _dimension(title: str, values: Array) -> dict[str, Any]:
    if spans_decades(values):  # Plotly has no logarithmic parallel axis
        title, values = f"log₁₀ {title}", np.log10(values)
    return {"label": as_text(title), "values": values}


def _hover(columns: list[Column], place: int, row: int) -> str:
    lines = [f"id: {row}"]
    for column in columns:
        if (value := column.values[place]) is not None:
            text = number(value) if isinstance(value, float) else value_text(value)
            if column.errors and column.errors[place]:
                text += f" ± {column.errors[place]:.2g}"
            text = ", ".join([f"{text} {column.unit}".rstrip(), *column.needs])
            lines.append(printable(f"{column.name}: {text}", 120))
    return "<br>".join(map(as_text, lines))
