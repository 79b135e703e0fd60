"""All that describes a problem but its function: what a journal stores and a result shows."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.problem.derived import Derived
from islands.problem.fidelity import Fidelity
from islands.problem.margins import Margin
from islands.problem.space import Space
from islands.problem.targets import Distance, Target
from islands.problem.variables import Permutation
from islands.problem.vectors import elements, for_each_element, vectors_among
from localsearch.parts.points import Array, Points

TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    space: Space
    objectives: dict[str, str]  # name -> "min" or "max"
    inequalities: list[str]
    equalities: list[str]
    tolerance: float | list[float]  # for all equalities, or for each
    rules: list[str] = field(default_factory=list)  # as text; the problem has the rules themselves
    noisy: bool = False
    units: dict[str, str] = field(default_factory=dict)  # by name, only for showing
    fidelity: Fidelity | None = None
    targets: dict[str, float] = field(default_factory=dict)  # by output
    # A laboratory's: expressions by name, and what is measured beside objectives and constraints.
    formulas: dict[str, str] = field(default_factory=dict)
    further: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        names = [*self.space.names, *self.further_arguments, *self.outputs, *self.targets]
        for name in names:
            if not isinstance(name, str) or not name:
                raise TypeError(f"a name must be a non-empty string, not {name!r}")
        units = for_each_element(self.units, self.vectors)
        units |= {n: units[it.output] for n, it in self.distances.items() if it.output in units}
        object.__setattr__(self, "units", units)
        name, uses = Counter([*names, *self.space.vectors]).most_common(1)[0]
        if uses > 1:
            raise ValueError(
                f"the name {name!r} is used {uses} times: "
                "variables, objectives and constraints each need their own"
            )

    @property
    def further_arguments(self) -> list[str]:
        """The names of what the function may get after the design."""
        return [it.name for it in (self.space.parameter, self.fidelity) if it]

    def arguments(self, numbers: Array, level: int) -> tuple[Any, ...]:
        """What the function gets for one stored design, at the level of this index."""
        levels = [self.fidelity.levels[level]] if self.fidelity else []
        return *self.space.arguments(numbers), *levels

    @cached_property
    def outputs(self) -> list[str]:
        """The names of the function's values, in order."""
        return [*self.objectives, *self.inequalities, *self.equalities]

    @cached_property
    def signs(self) -> Array:
        """For each value, the factor that turns a maximised objective into a minimised one."""
        return np.array([-1.0 if self.objectives.get(n) == "max" else 1.0 for n in self.outputs])

    def split(self, values: Array) -> list[Array]:
        """Copies of the objectives, the inequalities and the equalities."""
        ends = np.cumsum([len(self.objectives), len(self.inequalities)])
        return [part.copy() for part in np.split(values, ends, axis=1)]

    @cached_property
    def counts(self) -> tuple[int, int, int]:
        return len(self.objectives), len(self.inequalities), len(self.equalities)

    @cached_property
    def margins(self) -> dict[str, Margin]:
        """The constraints whose names say that they limit an output."""
        named = {name: Margin.named(name) for name in self.inequalities + self.equalities}
        return {name: margin for name, margin in named.items() if margin}

    @cached_property
    def distances(self) -> dict[str, Distance]:
        """The objectives that say how far an output is from its target."""
        return {it.name: it for it in starmap(Distance, self.targets.items())}

    @cached_property
    def sources(self) -> dict[str, Margin | Distance]:
        """The values that follow from one output, each with how."""
        return {**self.distances, **self.margins}

    @cached_property
    def stated(self) -> list[str]:
        """For each value, the output that it is or follows from."""
        return [self.sources[n].output if n in self.sources else n for n in self.outputs]

    def source_among(self, name: str, given: Collection[str]) -> str | None:
        """Which of these names a value is to be read from. One from a formula is never read."""
        output = self.sources[name].output if name in self.sources else name
        order = (output, name) if name in self.distances else (name, output)
        return None if output in self.formulas else next((n for n in order if n in given), None)

    @cached_property
    def to_measure(self) -> list[str]:
        """The columns that a laboratory fills in."""
        given = {*self.formulas, *self.space.names, *self.further_arguments}
        return [name for name in dict.fromkeys(self.stated + self.further) if name not in given]

    @cached_property
    def measured(self) -> list[str]:
        """The further outputs from which targets and formulas are worked out."""
        names = self.to_measure if self.targets or self.formulas or self.further else []
        return [name for name in names if name not in self.outputs]

    @cached_property
    def derived(self) -> Derived:
        variables, parameter = self.space.variables, self.space.parameter
        given = [name for name, it in variables.items() if not isinstance(it, Permutation)]
        given += [parameter.name] if parameter else []
        return Derived("outputs", self.formulas, given + self.to_measure)

    @cached_property
    def ingredients(self) -> list[str]:
        """What must be measured, for the formulas to give the objectives and constraints."""
        used = self.derived.names([name for name in self.stated if name in self.formulas])
        return [name for name in self.to_measure if name in used]

    @cached_property
    def vectors(self) -> dict[str, int]:
        """The size of each variable and each result that may be given as one array."""
        results = vectors_among([*self.outputs, *self.stated, *self.further])
        taken = self.space.variables
        return self.space.vectors | {n: size for n, size in results.items() if n not in taken}

    @cached_property
    def tolerances(self) -> Array:
        return np.broadcast_to(np.array(self.tolerance, float), len(self.equalities))

    def points(self, numbers: Array, values: Array) -> Points:
        """Stored evaluations in the unit box, and minimised."""
        return self._points(self.space.to_unit(numbers), values)

    def outcomes(self, values: Array) -> Points:
        """`points` without the designs, which can be large."""
        return self._points(np.empty((len(values), 0)), values)

    def _points(self, X: Array, values: Array) -> Points:
        return partial_points(X, values * self.signs, *self.counts[:2], self.tolerances)


def partial_points(
    X: Array, values: Array, objectives: int, inequalities: int, tolerance: Any
) -> Points:
    """As `Points.from_values`, but a row with a broken constraint has not failed, whatever else
    it lacks. It keeps NaN for those values."""
    points = Points.from_values(X, values, objectives, inequalities, tolerance)
    if values.shape[1] > objectives and len(rows := np.flatnonzero(points.failed)):
        is_known = np.isfinite(values[rows])
        part = Points.from_values(
            X[rows], np.where(is_known, values[rows], 0), objectives, inequalities, tolerance
        )
        ends = objectives, objectives + inequalities
        for block, known in zip(part.columns[1:4], np.split(is_known, ends, axis=1), strict=True):
            block[~known] = np.nan
        points.put(rows[~part.feasible], part.take(~part.feasible))
    return points


def parse_names(what: str, given: Any, prefix: str, least: int, most: int) -> list[str]:
    """Names from a count or a list."""
    if isinstance(given, str | set):
        raise TypeError(f"{what} must be a count or a list of names, not {given!r}")
    if isinstance(given, Iterable):
        names = list(given)
        accepted.whole_number(f"the number of {what}", len(names), least, most)
        return names
    return [f"{prefix}{i + 1}" for i in range(accepted.whole_number(what, given, least, most))]


def parse_constraints(what: str, given: Any, prefix: str) -> list[str]:
    """Also from a mapping of names to sizes, in which a size above 1 makes a vector."""
    if isinstance(given, Mapping) and all(
        type(size) is int and size > 0 for size in given.values()
    ):
        accepted.whole_number(f"the number of {what}", sum(given.values()), 0, accepted.CONSTRAINTS)
        given = [it for name, n in given.items() for it in (elements(name, n) if n > 1 else [name])]
    return parse_names(what, given, prefix, 0, accepted.CONSTRAINTS)


def parse_targets(objectives: Any) -> dict[str, float]:
    senses = objectives if isinstance(objectives, Mapping) else {}
    return {name: sense.value for name, sense in senses.items() if isinstance(sense, Target)}


def parse_objectives(given: Any) -> dict[str, str]:
    names = parse_names("objectives", given, "f", 1, accepted.OBJECTIVES)
    if len(set(names)) < len(names):
        raise ValueError(f"the objectives' names must differ: {names}")
    senses = dict(given) if isinstance(given, Mapping) else dict.fromkeys(names, "min")
    for name, sense in senses.items():
        if not isinstance(sense, Target) and sense not in ("min", "max"):
            raise ValueError(
                f'objective {name!r} must be "min" or "max", or a Target, not {sense!r}'
            )
    return dict(
        (Distance(name, sense.value).name, "min") if isinstance(sense, Target) else (name, sense)
        for name, sense in senses.items()
    )


def parse_tolerance(given: Any, equalities: list[str]) -> float | list[float]:
    """One number, or one for each equality from a list or a mapping by name."""
    if isinstance(given, Mapping):
        given = for_each_element(given, vectors_among(equalities))
        if unknown := [name for name in given if name not in equalities]:
            raise ValueError(f"tolerance names {unknown[0]!r}, but the equalities are {equalities}")
        given = [given.get(name, TOLERANCE) for name in equalities]
    if not isinstance(given, list | tuple | np.ndarray):
        return accepted.positive_number("tolerance", given)
    if len(given) != len(equalities):
        raise ValueError(f"tolerance has {len(given)} values for {len(equalities)} equalities")
    each = [accepted.positive_number("tolerance", value) for value in given]
    return each if len(set(each)) > 1 else next(iter(each), TOLERANCE)


def parse_units(given: Any) -> dict[str, str]:
    units = {} if given is None else given
    if not isinstance(units, Mapping) or not all(
        isinstance(text, str) for pair in units.items() for text in pair
    ):
        raise TypeError(f'units must be a mapping such as {{"mass": "kg"}}, not {given!r}')
    return dict(units)
