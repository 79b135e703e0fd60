"""A run's progress on standard error: redrawn in a terminal, and elsewhere a line now and then."""

import math
import sys
from contextlib import suppress

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from islands.analysis.standing import IslandShare, Moment, Standing
from islands.basics.formatting import counted, duration, printable
from islands.basics.wording import listing
from islands.record.facts import QUEUED, Record
from islands.views import summary

MOST_ISLANDS = 10
MOST_BESTS = 6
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

    def draw(self, moment: Moment) -> None:
        if not self._has_begun:
            self._has_begun = True
            islands = ", ".join(self._record.sessions[-1].islands)
            return say(f"{_title(self._record)}; islands {islands}")
        parts = [f"{_spent(moment)}, {_times(moment)}"]
        parts += [f"{label} {fact}" for label, fact in self._facts.items()]
        shares = (f"{i.name} {i.share:.0%}/{i.contribution:.0%}" for i in self._islands)
        parts.append(f"share/contribution {', '.join(shares)}")
        if self._record.failures:
            parts.append(f"{self._record.failures:,} failed")
        say(" | ".join(parts))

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

    def draw(self, moment: Moment) -> None:
        # Laid out once, since Rich draws it again under every line that the function prints.
        options = self._console.options.update(no_wrap=False)
        picture = Segments(list(self._console.render(self.picture(moment), options)))
        with suppress(*CLOSED):
            self._live.start()
            self._live.update(picture, refresh=True)

    def close(self) -> None:
        with suppress(*CLOSED):
            self._live.stop()

    def picture(self, moment: Moment) -> RenderableType:
        facts = Table.grid(padding=(0, 2))
        facts.add_column(style="dim", no_wrap=True)
        budget = Table.grid(padding=(0, 2))
        spent = self._record.cost / self._record.sessions[-1].budget
        budget.add_row(_bar(spent, 30, "cyan"), _spent(moment))
        facts.add_row("budget", budget)
        facts.add_row("time", _times(moment))
        for label, fact in self._facts.items():
            facts.add_row(Text(label), Text(fact))
        facts.add_row("failures", self._failures(moment))
        return Group(Text(_title(self._record), "bold"), facts, Text(), self._shares())

    def _failures(self, moment: Moment) -> Text:
        if not moment.record.failures:
            return Text("none")
        faults = (it for it in reversed(self._record.history.failures.values()) if it.is_fault)
        latest = printable(next(faults).cause, 200)
        line = f"{moment.record.failures:,}, the latest: {latest}"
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
    where = {"inline": "inline", QUEUED: "in a queue"}.get(session.backend, "on Ray")
    title = printable(summary.title_of(record.schema), 60)
    return f"{title}: {counted(session.workers, 'worker')}, {where}"


def _spent(moment: Moment) -> str:
    return summary.spending(moment.record)


def _times(moment: Moment) -> str:
    left = "" if moment.time_left is None else f", about {duration(moment.time_left)} left"
    return f"{duration(moment.elapsed)} so far{left}"


def _facts(record: Record, standing: Standing) -> dict[str, str]:
    """Lines by their labels."""
    if not len(standing.rows):
        if math.isinf(standing.least_violation):
            return {"front": "empty"}
        return {"front": f"empty: the least violation is {standing.least_violation:.4g}"}
    pairs = [f"{printable(name, 30)} = {value:.6g}" for name, value in standing.bests.items()]
    facts = {"best": listing(pairs, MOST_BESTS), "improved": summary.last_improvement(standing)}
    if standing.best is not None:
        name, row = printable(record.schema.outputs[0], 30), standing.rows.min()
        return facts | {"best": f"{name} = {standing.best:.10g}, id {row}"}
    return {"front": counted(len(standing.rows), "design")} | facts


def _bar(fraction: float, width: int, colour: str) -> ProgressBar:
    return ProgressBar(1.0, fraction, width, complete_style=colour, finished_style=colour)
