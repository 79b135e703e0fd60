"""Scoring the trials of one problem on a common scale, and testing the differences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from islands import indicators
from islands.basics.formatting import Table, number
from islands.comparison.trials import Course
from islands.problem.schema import Schema
from localsearch.parts.points import Array
from localsearch.parts.scale import Scale

INDICATORS = "hypervolume", "igd+"
SIGNIFICANCE = 0.05
MOST_TARGETS = 2_000  # points of the pooled front that IGD+ measures from


@dataclass(frozen=True, eq=False)
class Scores:
    """`losses` has, for each rival, a row a seed and a column a checkpoint. Less is better.

    A loss times `sign` is the measure. A run without a feasible design has the worst loss.
    """

    problem: str
    measure: str
    sign: float
    losses: dict[str, Array]
    infeasible: dict[str, int]  # runs that ended without a feasible design

    @property
    def medians(self) -> dict[str, float]:
        return {rival: float(np.median(runs[:, -1])) for rival, runs in self.losses.items()}

    @property
    def title(self) -> str:
        return f"{self.problem}: {self.measure}, {'lower' if self.sign > 0 else 'higher'} is better"


def score(
    problem: str, schema: Schema, courses: Mapping[str, Sequence[Course]], indicator: str
) -> Scores:
    every = [course for runs in courses.values() for course in runs]
    if len(schema.objectives) == 1:
        measure, sign, losses_of = f"best {schema.outputs[0]}", schema.signs[0], _best_values
    elif indicator == "igd+":
        measure, sign, losses_of = "IGD+", 1.0, _distances
    else:
        measure, sign, losses_of = "hypervolume", -1.0, _volumes
    slices = zip(*(course.fronts for course in every), strict=True)
    losses = np.mean([losses_of(runs) for runs in slices], axis=0)
    infeasible = {
        rival: sum(not all(len(stages[-1]) for stages in course.fronts) for course in runs)
        for rival, runs in courses.items()
    }
    by_rival = dict(zip(courses, np.split(losses, len(courses)), strict=True))
    return Scores(problem, measure, float(sign), by_rival, infeasible)


def _best_values(runs: Sequence[list[Array]]) -> Array:
    return np.array([[F.min(initial=np.inf) for F in stages] for stages in runs])


def _pooled(runs: Sequence[list[Array]]) -> Array:
    """The front of all that any run found."""
    F = np.concatenate([stages[-1] for stages in runs])
    return F[moocore.is_nondominated(F)] if len(F) else F


def _volumes(runs: Sequence[list[Array]]) -> Array:
    if not len(pooled := _pooled(runs)):
        return np.zeros((len(runs), len(runs[0])))
    scale, stages = Scale.of(pooled), list(zip(*runs, strict=True))
    volumes = [
        indicators.scaled_volumes(scale, fronts, quick=fronts is not stages[-1])
        for fronts in stages
    ]
    return -np.array(volumes).T


def _distances(runs: Sequence[list[Array]]) -> Array:
    if not len(pooled := _pooled(runs)):
        return np.full((len(runs), len(runs[0])), np.inf)
    scale = Scale.of(pooled)
    targets = scale(pooled[pooled[:, 0].argsort()][:: math.ceil(len(pooled) / MOST_TARGETS)])
    return np.array([[indicators.igd_plus(scale(F), targets) for F in stages] for stages in runs])


def quartiles(losses: Array) -> tuple[Array, Array]:
    """Over seeds. They are values that occurred, since nothing lies halfway to an infinity."""
    lower = np.quantile(losses, 0.25, axis=0, method="lower")
    return lower, np.quantile(losses, 0.75, axis=0, method="higher")


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted for being tested together (Holm 1979)."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for place, index in enumerate(np.argsort(p_values).tolist()):
        highest = max(highest, (len(p_values) - place) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def table(scores: Scores) -> Table:
    """The rivals, best first, each with a two-sided Mann-Whitney test against the best."""
    from scipy.stats import mannwhitneyu, rankdata

    medians, finals = scores.medians, {r: runs[:, -1] for r, runs in scores.losses.items()}
    first, *others = sorted(medians, key=medians.__getitem__)
    # Ranks stand in for the losses, which may be infinite.
    ranks = (np.split(rankdata([finals[first], finals[rival]]), 2) for rival in others)
    tests = holm([float(np.nan_to_num(mannwhitneyu(*pair).pvalue, nan=1.0)) for pair in ranks])

    def shown(loss: float) -> str:
        return number(float(loss * scores.sign)) if np.isfinite(loss) else "none"

    rows = []
    for rival, p in zip([first, *others], [None, *tests], strict=True):
        low, high = sorted(map(float, quartiles(finals[rival])), key=lambda q: q * scores.sign)
        test = ["", ""]
        if p is not None:
            test = [f"{p:.2g}", "worse" if p < SIGNIFICANCE else "no clear difference"]
        if missed := scores.infeasible[rival]:
            test[1] = f"{test[1]}; {missed} with nothing feasible".removeprefix("; ")
        rows.append([rival, shown(medians[rival]), f"{shown(low)} to {shown(high)}", *test])
    return Table(["algorithm", "median", "quartiles", "p", "against the best"], rows, "<>>><")


def ranking(all_scores: Sequence[Scores]) -> Table:
    """Each rival's rank by its median, averaged over the problems."""
    from scipy.stats import rankdata

    means = np.mean([rankdata(list(scores.medians.values())) for scores in all_scores], axis=0)
    pairs = sorted(zip(all_scores[0].losses, means.tolist(), strict=True), key=lambda p: p[1])
    return Table(["algorithm", "mean rank"], [[rival, f"{rank:.2f}"] for rival, rank in pairs])
