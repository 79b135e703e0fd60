"""Where evaluations fail: regions such as `wall > 8.5 and ribs > 4`.

A region is scored by the log likelihood that a rate of failure inside it and another outside gain
over a single rate. Each of its cuts must gain more than the best of so many would by chance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from islands.problem.space import Space
from islands.problem.variables import Choice, Integer, Real
from islands.record.history import UNTRIED, HistoryTable
from localsearch.parts.points import Array

MOST_REGIONS = 3
MOST_CUTS = 4
# These bound the time, whatever the run's size.
MOST_ROWS = 5000
MOST_VARIABLES = 20
STARTS = 6

TESTS: dict[str, Callable[[Array, float], Array]] = {
    ">": np.greater,
    "≤": np.less_equal,
    "is": np.equal,
    "is not": lambda values, option: (values != option) & ~np.isnan(values),
}


@dataclass(frozen=True)
class Cut:
    """A design that lacks the variable does not pass."""

    variable: str
    test: str
    value: float  # a number for > and ≤, and otherwise the place of an option


@dataclass(frozen=True)
class Region:
    cuts: list[Cut]
    tried: int  # of the evaluations that no earlier region holds
    failed: int


@dataclass(frozen=True)
class Failing:
    regions: list[Region]
    elsewhere: Region
    suspects: list[str]  # the variables, those on which failing depends most first


def where_it_fails(history: HistoryTable) -> Failing:
    rows = np.setdiff1d(np.arange(len(history)), history.rows_with(*UNTRIED))
    rest = _Trials.of(history, rows)
    regions: list[Region] = []
    suspects = rest.ranked()
    price = math.log(max(2 * len(suspects) * min(len(rows), MOST_ROWS), 1))
    while len(regions) < MOST_REGIONS and (cuts := rest.best_region(price)):
        inside = rest.inside(cuts)
        regions.append(Region(cuts, int(inside.sum()), int(rest.failed[inside].sum())))
        rest = rest.part(~inside)
    leading = [cut.variable for region in regions for cut in region.cuts]
    elsewhere = Region([], len(rest.failed), int(rest.failed.sum()))
    return Failing(regions, elsewhere, list(dict.fromkeys(leading + suspects)))


@dataclass(frozen=True)
class _Trials:
    settings: dict[str, Array]  # by variable
    unordered: set[str]
    failed: Array

    @classmethod
    def of(cls, history: HistoryTable, rows: Array) -> "_Trials":
        settings, unordered = _settings(history.schema.space, history.designs[rows])
        return cls(settings, unordered, np.isin(rows, history.failed_rows()))

    def part(self, rows: Array) -> "_Trials":
        settings = {name: values[rows] for name, values in self.settings.items()}
        return replace(self, settings=settings, failed=self.failed[rows])

    def sample(self) -> "_Trials":
        if len(self.failed) <= MOST_ROWS:
            return self
        return self.part(np.random.default_rng(0).choice(len(self.failed), MOST_ROWS, False))

    def inside(self, cuts: list[Cut]) -> Array:
        inside = np.ones(len(self.failed), bool)
        for cut in cuts:
            inside &= TESTS[cut.test](self.settings[cut.variable], cut.value)
        return inside

    def ranked(self) -> list[str]:
        """The variables, by what the best cut of each gains alone."""
        sample = self.sample()
        gains = {name: sample.best_cut(name, [])[0] for name in self.settings}
        return sorted(gains, key=lambda name: -gains[name])

    def best_region(self, price: float) -> list[Cut]:
        """Grown from several first cuts, since the best one alone may have no part in it."""
        names, sample = self.ranked()[:MOST_VARIABLES], self.sample()
        best: list[Cut] = []
        most = 0.0
        for first in names[:STARTS]:
            cuts: list[Cut] = []
            for size in range(1, MOST_CUTS + 1):
                options = (sample.best_cut(name, cuts) for name in (names if cuts else [first]))
                gain, cut = max(options, key=lambda option: option[0])
                if cut is None:
                    break
                gain, cuts = sample.adjusted([*cuts, cut], gain)
                if gain - size * price > most:
                    best, most = cuts, gain - size * price
        return sorted(best, key=lambda cut: (list(self.settings).index(cut.variable), cut.value))

    def adjusted(self, cuts: list[Cut], gain: float) -> tuple[float, list[Cut]]:
        """Each cut placed anew, now that the others are known."""
        for place in [*range(len(cuts))] * 2:
            others = cuts[:place] + cuts[place + 1 :]
            new_gain, cut = self.best_cut(cuts[place].variable, others)
            if cut and new_gain >= gain:
                gain, cuts = new_gain, [*others[:place], cut, *others[place:]]
        return gain, cuts

    def best_cut(self, name: str, others: list[Cut]) -> tuple[float, Cut | None]:
        """Of this variable, and the gain of the region that it makes with the others."""
        counts = self.inside(others) & ~np.isnan(self.settings[name])
        levels, places = np.unique(self.settings[name][counts], return_inverse=True)
        if len(levels) < 2:
            return 0.0, None
        each = np.array([np.bincount(places), np.bincount(places, self.failed[counts])])
        is_unordered = name in self.unordered
        passing = each if is_unordered else each.cumsum(axis=1)[:, :-1]
        tried, failed = np.hstack([passing, each.sum(axis=1, keepdims=True) - passing])
        gains = _gains(tried, failed, len(self.failed), self.failed.sum())
        side, place = divmod(int(gains.argmax()), passing.shape[1])
        if is_unordered:
            cut = Cut(name, ("is", "is not")[side], levels[place])
        else:
            cut = Cut(name, ("≤", ">")[side], _roundest(levels[place], levels[place + 1]))
        return float(gains.max()), cut if gains.max() > 0 else None


def _settings(space: Space, designs: Array) -> tuple[dict[str, Array], set[str]]:
    """Each variable's values, and which of the variables are options that are no numbers."""
    settings, unordered = {}, set()
    for name, variable in space.variables.items():
        if isinstance(variable, Real | Integer | Choice):
            settings[name] = stored = designs[:, space.places[name].start]
            if isinstance(variable, Choice) and variable.is_numeric:
                options = np.array([*variable.options, np.nan], float)
                settings[name] = options[np.nan_to_num(stored, nan=-1).astype(int)]
            elif isinstance(variable, Choice):
                unordered.add(name)
    if parameter := space.parameter:
        settings[parameter.name] = np.array(parameter.values)[designs[:, -1].astype(int)]
    return settings, unordered


def _gains(tried: Array, failed: Array, all_tried: int, all_failed: int) -> Array:
    """0 for a region in which failing is no commoner than outside."""
    apart = _likelihood(tried, failed) + _likelihood(all_tried - tried, all_failed - failed)
    gains = apart - _likelihood(np.array(all_tried), np.array(all_failed))
    return np.where(failed * all_tried > all_failed * tried, gains, 0.0)


def _likelihood(tried: Array, failed: Array) -> Array:
    shares = (n * np.log(np.maximum(n, 1) / np.maximum(tried, 1)) for n in (failed, tried - failed))
    return np.asarray(sum(shares))


def _roundest(low: float, high: float) -> float:
    """A number of few digits from `low` up to, but not at, `high`."""
    if low.is_integer() and high.is_integer():
        return float((low + high) // 2)
    middle = (low + high) / 2
    nearby = (float(f"{near:.{digits}g}") for digits in range(1, 18) for near in (middle, low))
    return next(number for number in nearby if low <= number < high)
