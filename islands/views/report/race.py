"""Overlaid runs on one scale: which is ahead, and by how many evaluations."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from islands.analysis.pareto import by_slice, front_rows, minimised
from islands.basics.formatting import counted, number
from islands.indicators import scaled_volumes
from islands.record.history import HistoryTable
from islands.views.report.common import calls_so_far
from localsearch.parts.points import Array
from localsearch.parts.scale import Scale

CHECKPOINTS = 40
NOTHING = -np.inf  # the score of a run with no design that counts

Fronts = list[Array]  # minimised, one for each value of the parameter


@dataclass(frozen=True)
class Lane:
    run: str
    evaluations: Array
    values: Array


@dataclass(frozen=True)
class Race:
    caption: str
    label: str
    verdicts: list[str]  # of the first run against each other
    lanes: list[Lane]


def race(histories: Sequence[HistoryTable], names: list[str]) -> Race | None:
    """The histories are judged ones."""
    if len(histories) < 2:
        return None
    schema = histories[0].schema
    if any(it.schema.space.parameter != schema.space.parameter for it in histories):
        return Race("Runs whose parameters differ cannot be compared.", "", [], [])
    ceilings = np.min([history.ceilings for history in histories], axis=0)
    if len(schema.objectives) == 1 and not schema.space.parameter:
        measure = _Measure(schema.outputs[0], _best, -schema.signs[0])
        caption = "The best feasible value so far."
    else:
        finals = [_fronts(history, len(history), ceilings) for history in histories]
        measure = _Measure("hypervolume", _hypervolume_among(finals), 1.0)
        caption = "Hypervolume so far, on one scale that spans all the runs' latest fronts."
    if np.isfinite(ceilings).any():
        caption += " Only designs within every run's limits count."
    if any(it.schema.outputs != schema.outputs for it in histories):
        caption += " The runs' constraints differ, and each is held to its own."
    caption += " Another seed can change the order: “islands compare” runs several."
    runners = [_Runner(*pair, ceilings, measure) for pair in zip(names, histories, strict=True)]
    verdicts = [_verdict(runners[0], other, measure) for other in runners[1:]]
    return Race(caption, measure.label, verdicts, [runner.lane() for runner in runners])


@dataclass(frozen=True)
class _Measure:
    label: str
    score: Callable[[Fronts], float]  # more is better
    sign: float  # from a score to what the user reads

    def text(self, score: float) -> str:
        return f"{self.label} {number(float(self.sign * score))}"


def _fronts(history: HistoryTable, count: int, ceilings: Array) -> Fronts:
    parts = by_slice(history, front_rows(history, np.arange(count)))
    return [F[(F <= ceilings).all(axis=1)] for F in (minimised(history, rows) for rows in parts)]


def _best(fronts: Fronts) -> float:
    return -float(fronts[0].min())


def _hypervolume_among(finals: list[Fronts]) -> Callable[[Fronts], float]:
    pooled = [np.concatenate(own) for own in zip(*finals, strict=True)]
    scales = {place: Scale.of(F) for place, F in enumerate(pooled) if len(F)}

    def score(fronts: Fronts) -> float:
        volumes = (scaled_volumes(scale, [fronts[at]], True)[0] for at, scale in scales.items())
        return sum(volumes) / len(pooled)

    return score


class _Runner:
    def __init__(
        self, name: str, history: HistoryTable, ceilings: Array, measure: _Measure
    ) -> None:
        self.name, self._history, self._ceilings, self._measure = name, history, ceilings, measure
        self.calls = calls_so_far(history)
        self.final = self._score(len(history))

    def _score(self, count: int) -> float:
        fronts = _fronts(self._history, count, self._ceilings)
        return self._measure.score(fronts) if any(map(len, fronts)) else NOTHING

    def needed_for(self, score: float) -> int:
        """Evaluations until the run had this score, which must be no more than its final one."""
        counts = range(len(self._history))
        return int(self.calls[bisect_left(counts, True, key=lambda n: self._score(n) >= score)])

    def lane(self) -> Lane:
        counts = np.unique(np.linspace(0, len(self._history), CHECKPOINTS + 1).round().astype(int))
        scores = np.array([self._score(count) for count in counts])
        return Lane(self.name, self.calls[counts], self._measure.sign * scores)


def _verdict(one: _Runner, other: _Runner, measure: _Measure) -> str:
    """At the best score that both have reached, since their budgets may differ."""
    worse, better = sorted((one, other), key=lambda runner: runner.final)
    if better.final == NOTHING:
        return f"Neither {one.name} nor {other.name} has a design that counts."
    if worse.final == NOTHING:
        return (
            f"{better.name} had a design that counts after "
            f"{counted(better.needed_for(-np.finfo(float).max), 'evaluation')}. "
            f"{worse.name} has none after {worse.calls[-1]:,}."
        )
    if better.final > worse.final and (verdict := _overtaking(better, worse, measure)):
        return verdict
    needs = {runner: runner.needed_for(worse.final) for runner in (one, other)}
    ahead, behind = sorted(needs, key=needs.__getitem__)
    level = f"{measure.text(worse.final)}, the best that both have,"
    if lead := needs[behind] - needs[ahead]:
        verdict = (
            f"{ahead.name} is ahead of {behind.name} by {counted(lead, 'evaluation')}: it reached "
            f"{level} after {needs[ahead]:,}, against {needs[behind]:,}."
        )
    else:
        spent = counted(needs[one], "evaluation")
        verdict = f"{one.name} and {other.name} are level: each reached {level} after {spent}."
    if better.final > worse.final:
        verdict += (
            f" {better.name} went on to {measure.text(better.final)} "
            f"in {counted(better.calls[-1], 'evaluation')}."
        )
    return verdict


def _overtaking(better: _Runner, worse: _Runner, measure: _Measure) -> str:
    """A run that led at first is not ahead if it then stood still while the other passed it."""
    passed, spent = better.needed_for(np.nextafter(worse.final, np.inf)), worse.calls[-1]
    reached = worse.needed_for(worse.final)
    if passed > spent or better.needed_for(worse.final) < reached:
        return ""
    return (
        f"{better.name} is ahead of {worse.name} by at least "
        f"{counted(spent - passed + 1, 'evaluation')}: it passed {measure.text(worse.final)} after "
        f"{passed:,}, where {worse.name} stood from {reached:,} to its last, at {spent:,}."
    )
