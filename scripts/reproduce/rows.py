"""A row of a thesis's results, and how to measure it again."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass

from islands.engine.inline import InlineBackend
from islands.engine.options import Options
from islands.run import run

HEADING = """\
| Table | Problem, budget | Indicator | Method | Reported | Ours | Baseline | Its result | Runs |
|---|---|---|---|---|---|---|---|---|"""


@dataclass(frozen=True)
class Row:
    """`ours` and `baseline` each measure one run, given its seed."""

    table: str
    setting: str
    indicator: str
    method: str
    reported: str
    ours: Callable[[int], float]
    baseline_name: str = ""
    baseline: Callable[[int], float] | None = None
    runs: int = 10
    average: Callable[[list[float]], float] = statistics.mean
    digits: int = 4

    def measure(self, runs: int | None = None) -> str:
        """The row in Markdown, each result as its average ± its standard deviation."""
        runs = runs or self.runs
        ours, baseline = self._summary(self.ours, runs), self._summary(self.baseline, runs)
        facts = self.table, self.setting, self.indicator, self.method, self.reported
        return f"| {' | '.join([*facts, ours, self.baseline_name, baseline, str(runs)])} |"

    def _summary(self, measure: Callable[[int], float] | None, runs: int) -> str:
        if measure is None:
            return ""
        values = [float(measure(seed)) for seed in range(1, runs + 1)]
        spread = f" ± {statistics.stdev(values):.2g}" if runs > 1 else ""
        return f"{self.average(values):.{self.digits}g}{spread}"


class OneByOne(InlineBackend):
    """Each child is selected before the next is bred, however long the run."""

    def task_size(self, modelled=0):
        return 1


def result_alone(problem, budget, island, seed, callback=None, backend=OneByOne):
    options = Options(budget, [island], 1, "inline", seed=seed, callback=callback, progress=False)
    return run(problem, options, backend)


def run_alone(problem, budget, island, seed, callback=None):
    """The result, and the island's host, as theses often score a final population."""
    backends = []

    def backend(*arguments):
        backends.append(OneByOne(*arguments))
        return backends[0]

    result = result_alone(problem, budget, island, seed, callback, backend)
    return result, backends[0].islands[0].island.host
