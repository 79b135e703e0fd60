"""A run's progress on standard error: redrawn in a terminal, and elsewhere a line now and then."""

import math
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from islands import summary
from islands.formatting import counted, duration, printable
from islands.standing import IslandShare, Standing
from islands.storage.record import Record

if TYPE_CHECKING:
    from islands.progress import Progress

MOST_ISLANDS = 10
CLOSED = OSError, ValueError  # the run must outlive its terminal or its pipe


def say(text: str) -> None:
    if sys.stderr:
        with suppress(*CLOSED):
            print(text, file=sys.stderr, flush=True)


class Display:
    """Plain lines, ever rarer, which suit a log file."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._facts: dict[str, str] = {}
        self._islands: list[IslandShare] = []
        self._has_begun = False

    def pause(self, elapsed: float) -> float:
        """Seconds until the next drawing."""
        return min(max(5.0, elapsed / 4), 300.0)

    def measure(self, standing: Standing) -> None:
        """Do the work that grows with the run, so that drawing needs none."""
        self._islands = standing.islands
        self._facts = _facts(self._record, standing)

    def draw(self, progress: "Progress") -> None:
        if not self._has_begun:
            self._has_begun = True
            islands = ", ".join(self._record.sessions[-1].islands)
            return say(f"{_title(self._record)}; islands {islands}")
        parts = [f"{_spent(progress)}, {_times(progress)}"]
        parts += [f"{label} {fact}" for label, fact in self._facts.items() if label]
        shares = (f"{i.name} {i.share:.0%}/{i.contribution:.0%}" for i in self._islands)
        parts.append(f"share/contribution {', '.join(shares)}")
        say(" | ".join(parts + ([f"{progress.failures:,} failed"] if progress.failures else [])))

    def close(self) -> None:
        pass


class LiveDisplay(Display):
    def __init__(self, record: Record, console: Console) -> None:
        super().__init__(record)
        self._console = console
        # Rich would send all that the function prints to standard error, also when it is piped.
        shares_terminal = bool(sys.stdout and sys.stdout.isatty())
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=shares_terminal
        )

    def pause(self, elapsed: float) -> float:
        return 0.25

    def draw(self, progress: "Progress") -> None:
        # Laid out once, since Rich draws it again under every line that the function prints.
        options = self._console.options.update(no_wrap=False)
        picture = Segments(list(self._console.render(self.picture(progress), options)))
        with suppress(*CLOSED):
            self._live.start()
            self._live.update(picture, refresh=True)

    def close(self) -> None:
        with suppress(*CLOSED):
            self._live.stop()

    def picture(self, progress: "Progress") -> RenderableType:
        facts = Table.grid(padding=(0, 2))
        facts.add_column(style="dim", no_wrap=True)
        budget = Table.grid(padding=(0, 2))
        budget.add_row(_bar(progress.evaluations / progress.budget, 30, "cyan"), _spent(progress))
        facts.add_row("budget", budget)
        facts.add_row("time", _times(progress))
        for label, fact in self._facts.items():
            facts.add_row(Text(label), Text(fact, "" if label else "dim"))
        facts.add_row("failures", self._failures(progress))
        return Group(Text(_title(self._record), "bold"), facts, Text(), self._shares())

    def _failures(self, progress: "Progress") -> Text:
        if not progress.failures:
            return Text("none")
        _, message = next(reversed(self._record.history._failures.values()))
        latest = printable(message.partition("\n")[0], 200)
        line = f"{progress.failures:,}, the latest: {latest}"
        return Text(line, "yellow", no_wrap=True, overflow="ellipsis")

    def _shares(self) -> Table:
        table = Table(box=None, pad_edge=False, header_style="dim")
        for heading in ("island", "share of evaluations", "contribution to the front"):
            table.add_column(heading, no_wrap=True)
        shown = self._islands
        if len(shown) > MOST_ISLANDS:
            shown = sorted(shown, key=lambda island: -island.share)[: MOST_ISLANDS - 1]
            table.caption = f"and {len(self._islands) - len(shown)} more"
        for island in shown:
            bars = self._part(island.share, "cyan"), self._part(island.contribution, "green")
            table.add_row(Text(island.name), *bars)
        return table

    def _part(self, fraction: float, colour: str) -> Text:
        mark = "-" if self._console.options.ascii_only else "━"
        return Text.assemble(f"{fraction:4.0%} ", (f"{mark * round(20 * fraction):20}", colour))


class _Console(Console):
    def on_broken_pipe(self) -> None:
        self.quiet = True  # Rich's own ends the process


def open_display(record: Record) -> Display:
    console = _Console(
        stderr=True, force_jupyter=False, markup=False, emoji=False, highlight=False, soft_wrap=True
    )
    with suppress(*CLOSED):
        if sys.stderr and sys.stderr.isatty() and console.is_interactive:
            return LiveDisplay(record, console)
    return Display(record)


def _title(record: Record) -> str:
    session = record.sessions[-1]
    where = "inline" if session.backend == "inline" else "on Ray"
    return f"{printable(record.schema.name, 60)}: {counted(session.workers, 'worker')}, {where}"


def _spent(progress: "Progress") -> str:
    return f"{progress.evaluations:,} of {progress.budget:,} evaluations"


def _times(progress: "Progress") -> str:
    left = "" if progress.time_left is None else f", about {duration(progress.time_left)} left"
    return f"{duration(progress.elapsed)} so far{left}"


def _facts(record: Record, standing: Standing) -> dict[str, str]:
    """Lines by their labels. One without a label explains the line above it."""
    if not len(standing.rows):
        if math.isinf(standing.least_violation):
            return {"front": "empty"}
        return {"front": f"empty: the least violation is {standing.least_violation:.4g}"}
    if standing.best is not None:
        name, since = printable(record.schema.outputs[0], 30), standing.rows.min() + 1
        return {"best": f"{name} = {standing.best:.10g}, from evaluation {since:,}"}
    facts = {"front": counted(len(standing.rows), "design")}
    if len(record.schema.objectives) > 1 and len(standing.rows) > 1:
        facts |= {"hypervolume": summary.quality(standing), "": summary.SCALE}
    return facts


def _bar(fraction: float, width: int, colour: str) -> ProgressBar:
    return ProgressBar(1.0, fraction, width, complete_style=colour, finished_style=colour)
