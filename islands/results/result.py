"""What a run found, and the ways to choose from it."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from islands import indicators
from islands.analysis import choosing, export
from islands.analysis.noise import Estimates, judged
from islands.analysis.pareto import by_slice, front_rows, least_violating, minimised
from islands.analysis.standing import scaled_hypervolumes
from islands.basics.formatting import Block, as_html, as_text, counted
from islands.problem.accepted import finite_number, whole_number
from islands.problem.region import by_objective, ceilings
from islands.record import journal
from islands.record.facts import Record
from islands.record.history import HistoryTable
from islands.results.history import History
from islands.views import summary
from localsearch.parts.points import Array

PerObjective = Sequence[float | None] | Mapping[str, float] | Array


class Result:
    """Every feasible nondominated evaluation of a run, or a selection of them.

    With a parameter there is a front for each of its values, and a selection is made from each.

    Attributes:
        X, F, G, H: Variables, objectives, inequalities and equalities, a row a design, in the
            user's units and signs. They have no rows if nothing is feasible.
        ids: Each design's id, which is its row in the history.
        errors: With a noisy problem F, G and H are estimates, and these their standard errors:
            the objectives', then the inequalities', then the equalities'. Otherwise 0.
        parameter: Each row's value of the problem's parameter, or None without one.
        evaluations, failures: The calls of the function, and how many of them failed. Those
            that were cancelled or withdrawn do not count.
        cost: What those took of the budget, in evaluations of a fidelity's last level.
        history: Every evaluation of the run.
        notes: What the run has to tell, such as a local search that could not be used.
    """

    def __init__(
        self,
        record: Record,
        rows: Array | None = None,
        slices: list[int] | None = None,
        table: HistoryTable | None = None,
    ) -> None:
        table = judged(record.history) if table is None else table
        self._record, self._table, self._schema = record, table, record.schema
        self._is_whole = rows is None
        self._rows = front_rows(table) if rows is None else np.asarray(rows, int)
        self._slices = slices or list(range(max(record.schema.space.slices, 1)))
        self.history = History(record.history)
        self.X = record.schema.space.table(table.designs[self._rows])
        self.F, self.G, self.H = record.schema.split(table.values[self._rows])
        self.parameter = table.parameter(self._rows)
        self.ids = self._rows.copy()
        self.errors = np.zeros((len(self._rows), len(record.schema.outputs)))
        if isinstance(table, Estimates):
            self.errors = table.errors[self._rows]
        self.evaluations = record.evaluations
        self.cost = record.cost
        self.failures = record.failures
        self.notes = record.notes

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def stop_reason(self) -> str:
        """Such as "budget" or "interrupted". Printing the result explains it."""
        return self._record.stop_reason

    @property
    def run_dir(self) -> Path | None:
        """As it was given, or in full if the working folder has changed since."""
        given, full = self._record.run_dir, self._record.full_run_dir
        if given is None:
            return None
        still_leads_there = os.path.isdir(given) and os.path.realpath(given) == full
        return Path(full if full and not still_leads_there else given)

    @cached_property
    def designs(self) -> list[dict[str, Any]]:
        """The rows of X as dicts by name, with each variable in its own type."""
        return [self._schema.space.design(row) for row in self._table.designs[self._rows]]

    @cached_property
    def outputs(self) -> dict[str, Array]:
        """What else the function returned, by name. For a noisy design, at its first evaluation."""
        return self._table.outputs(self._rows)

    @property
    def violation(self) -> Array:
        """By how much each row misses its constraints in all. 0 if it is feasible."""
        return self._table.outcomes(self._rows).violation

    @cached_property
    def least_violating(self) -> "Result":
        """If nothing is feasible, the ten designs that come nearest, best first. Else empty."""
        parts = self._parts(np.arange(len(self._table)))
        return self._with(np.concatenate([least_violating(self._table, rows) for rows in parts]))

    @cached_property
    def archive(self) -> "Result":
        """The front thinned to one design an ε-box."""
        sessions = self._record.sessions
        given = sessions[-1].epsilon if sessions else None
        epsilon = None if given is None else np.array(given)
        return self._choose(lambda rows: choosing.thin(self._table.outcomes(rows), epsilon))

    def at(self, value: float) -> "Result":
        """The front for one value of the problem's parameter."""
        parameter = self._schema.space.parameter
        if parameter is None:
            raise ValueError("the problem has no parameter, so the result is its only front")
        values = np.array(parameter.values)
        index = int(np.abs(values - finite_number("the value", value)).argmin())
        if abs(values[index] - value) > 1e-9 * np.abs(values).max():
            raise ValueError(
                f"{parameter.name} has no value {value}: the nearest is {parameter.values[index]}"
            )
        return Result(self._record, by_slice(self._table, self._rows)[index], [index], self._table)

    def within(self, limits: PerObjective) -> "Result":
        """The designs that meet these limits, which are as in `best`."""
        is_inside = minimised(self._table, self._rows) <= ceilings(limits, self._schema)
        return self._with(self._rows[is_inside.all(axis=1)])

    def select(self, n: int) -> "Result":
        """`n` well-spread designs, the ends of the front first. All, if there are fewer.

        Designs that tie in every objective count as one.
        """
        count = whole_number("n", n, 1)
        return self._choose(lambda rows: choosing.spread(minimised(self._table, rows), count))

    def knee(self) -> "Result":
        """The design at which the front bulges most: any gain from there costs more elsewhere."""
        self._require_designs()
        return self._choose(lambda rows: [choosing.knee(minimised(self._table, rows))])

    def best(
        self, weights: PerObjective | None = None, limits: PerObjective | None = None
    ) -> "Result":
        """The one design that suits these wishes. With one objective, none are needed.

        Args:
            weights: How much each objective matters, as a list or by name. With each objective
                scaled to the front's range, the design with the least worst weighted loss wins.
                By default the objectives that have no limit matter equally.
            limits: The worst value that will do: a ceiling for a minimised objective, and a
                floor for a maximised one.
        """
        names = list(self._schema.objectives)
        if weights is None and limits is None and len(names) > 1:
            raise ValueError(
                f"no design is best in all of {names}: give weights or limits, or take knee()"
            )
        worst = by_objective("limits", {} if limits is None else limits, names)
        worst, is_free = worst * self._schema.signs[: len(names)], np.isnan(worst)
        importance = (is_free | ~is_free.any()).astype(float)
        if weights is not None:
            importance = choosing.read_weights(weights, names)
        self._require_designs()

        def pick(rows: Array) -> list[int]:
            F = minimised(self._table, rows)
            allowed = np.flatnonzero(~(F > worst).any(axis=1))
            Z = choosing.sound_scale(F)(F[allowed])
            return [allowed[choosing.compromise(Z * importance, Z)]] if len(Z) else []

        if not len(chosen := self._choose(pick)):
            spans = zip(names, self.F.min(axis=0), self.F.max(axis=0), strict=True)
            ranges = ", ".join(f"{name} from {low:.6g} to {high:.6g}" for name, low, high in spans)
            raise ValueError(f"no design meets the limits {limits}. The front has {ranges}")
        return chosen

    def hypervolume(self, reference: PerObjective | None = None) -> float:
        """The volume dominated up to `reference`, the mean over a parameter's values.

        Without a reference it is on this front's own scale, from 0 to 1, so it tells the front's
        shape and cannot be compared with another's.
        """
        parts = self._parts(self._rows)
        if reference is None:
            total = scaled_hypervolumes(self._table, self._rows, self._rows[:0])[0]
            return total * max(self._schema.space.slices, 1) / len(parts)
        names = list(self._schema.objectives)
        corner = by_objective("the reference point", reference, names)
        if np.isnan(corner).any():
            raise ValueError(f"the reference point needs a value for each of {names}")
        corner *= self._schema.signs[: len(names)]
        fronts = (minimised(self._table, rows) for rows in parts)
        return float(np.mean([indicators.hypervolume(F, corner) for F in fronts]))

    def igd(self, front: ArrayLike) -> float:
        """The mean distance from a point of the true `front` to the nearest of this one."""
        return self._against(indicators.igd, front)

    def igd_plus(self, front: ArrayLike) -> float:
        """IGD that counts only the objectives in which this front's point is the worse one."""
        return self._against(indicators.igd_plus, front)

    def epsilon_indicator(self, front: ArrayLike) -> float:
        """By how much this front must improve in every objective to cover the true `front`."""
        return self._against(indicators.epsilon, front)

    def delta_p(self, front: Any, p: float = 2) -> float:
        """The averaged Hausdorff distance to the true `front`.

        With a parameter, `front` is a list of true fronts in the order of its values, and this is
        the root mean square over them (Sosa 2017, Eq. 5.7).
        """
        if len(self._slices) == 1:
            return indicators.delta_p(self.F, front, p)
        values, count = self._table.values, self.F.shape[1]
        found = [values[rows, :count] for rows in self._parts(self._rows)]
        return indicators.delta_p_over_slices(found, front, q=p)

    def to_csv(self, path: str | os.PathLike[str] | TextIO, *, history: bool = False) -> None:
        """Write these designs with their values, or with `history` every evaluation.

        A name that ends in .xlsx gives a workbook.
        """
        table = columns_of(self, history)
        if isinstance(path, str | os.PathLike) and export.names_workbook(path):
            export.write_workbook(table, export.output_path(path))
        else:
            export.write_csv(table, path)

    def to_pandas(self, *, history: bool = False) -> Any:
        """The table of `to_csv`, as a DataFrame."""
        return export.as_frame(self._columns(history))

    def _columns(self, history: bool, **options: Any) -> dict[str, Array]:
        if history:
            return export.columns(self._record.history, None, **options)
        return export.columns(self._table, self._rows, **options)

    def plot(self) -> Any:
        """A Plotly figure of these designs' objectives."""
        from islands.views.report.figures import front_figure

        return front_figure(self._table, self._rows)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        baseline: int | None = None,
        others: "Sequence[Result]" = (),
    ) -> Path:
        """Write the report of the whole run, one HTML file that works offline.

        Args:
            baseline: The id of a design to compare the others with. By default it is your own
                design, if `initial` gave exactly one.
            others: Results of runs with the same objectives, to draw beside this one.
        """
        from islands.views.report import write_report

        if not isinstance(others, Sequence) or not all(isinstance(it, Result) for it in others):
            raise TypeError(
                f"others must be a list of results, such as [islands.load(DIR)], not {others!r}"
            )
        return write_report(self._record, path, baseline, [record_of(it) for it in others])

    def __repr__(self) -> str:
        counts = counted(len(self), "design"), counted(self.evaluations, "evaluation")
        return f"<Result of {self._schema.name!r}: {' from '.join(counts)} ({self.stop_reason})>"

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        if self._is_whole:
            return summary.of_run(self._record)
        return summary.of_designs(self._table, self._rows)

    def _parts(self, rows: Array) -> list[Array]:
        parts = by_slice(self._table, rows)
        return [parts[index] for index in self._slices]

    def _with(self, rows: Array) -> "Result":
        return Result(self._record, rows, self._slices, self._table)

    def _choose(self, pick: Callable[[Array], Array | list[int]]) -> "Result":
        """From each front, the places that `pick` gives for its rows."""
        chosen = [rows[pick(rows)] for rows in self._parts(self._rows) if len(rows)]
        return self._with(np.concatenate([self._rows[:0], *chosen]))

    def _require_designs(self) -> None:
        if not len(self):
            raise ValueError("there is no feasible design to choose: see `least_violating`")

    def _against(self, indicator: Callable[..., float], front: ArrayLike) -> float:
        if len(self._slices) > 1:
            raise ValueError("each value of the parameter has its own front: take at(value) first")
        maximise = [sense == "max" for sense in self._schema.objectives.values()]
        return indicator(self.F, front, maximise=maximise)


def load(run_dir: str | os.PathLike[str]) -> Result:
    """The result of the run in a folder, also of one that is still going or was killed."""
    return Result(journal.read(Path(run_dir).expanduser()))


def record_of(result: Result) -> Record:
    """What a `Result` wraps, for the package's own use."""
    return result._record  # noqa: SLF001


def columns_of(result: Result, history: bool) -> dict[str, Array]:
    """The table that a file of this result holds."""
    record = record_of(result)
    table = result._columns(history, no_cause="", labelled=True)  # noqa: SLF001
    designs = record.history.designs if history else record.history.designs[result.ids]
    return export.with_units(table | export.design_cells(record.schema, designs), record.schema)
