"""Failed evaluations, grouped by cause."""

from dataclasses import dataclass

from islands.analysis.failing import Cut, Failing, Region, where_it_fails
from islands.basics.formatting import counted
from islands.problem.schema import Schema
from islands.problem.variables import Choice
from islands.record.history import CANCELLED, HistoryTable
from islands.views.report.columns import setting_text
from islands.views.report.common import shortened
from islands.views.summary import without_numbers

MOST_CAUSES = 20
EXAMPLES = 3


@dataclass(frozen=True)
class Example:
    id: int
    island: str
    design: str
    text: str


@dataclass(frozen=True)
class Cause:
    status: str
    message: str
    count: int
    wordings: int
    examples: list[Example]


@dataclass(frozen=True)
class Failures:
    causes: list[Cause]
    others: int  # failures whose causes are too rare to list
    cancelled: int
    suspects: list[str]  # the two variables on which failing depends most
    regions: list[str]  # where it fails, in sentences


def failures(history: HistoryTable) -> Failures:
    failed = history.failed_rows().tolist()
    groups: dict[tuple[str, str], dict[str, list[int]]] = {}
    for row in failed:
        status, text = history.failures[row]
        message = shortened(text.partition("\n")[0], 300)
        group = groups.setdefault((status, without_numbers(message)), {})
        group.setdefault(message, []).append(row)
    commonest = sorted(groups.values(), key=lambda group: -sum(map(len, group.values())))
    causes = [_cause(history, group) for group in commonest[:MOST_CAUSES]]
    others = len(failed) - sum(cause.count for cause in causes)
    cancelled = len(history.rows_with(CANCELLED))
    if not failed:
        return Failures(causes, others, cancelled, [], [])
    found = where_it_fails(history)
    regions = _in_words(history.schema, found) if len(failed) < len(history) else []
    return Failures(causes, others, cancelled, found.suspects[:2], regions)


def _in_words(schema: Schema, found: Failing) -> list[str]:
    if not found.regions:
        return ["No region of the variables stands out from chance."]
    sentences = [
        f"{'Of the rest, where' if place else 'Where'} "
        f"{' and '.join(_cut_text(schema, cut) for cut in region.cuts)}, {_rate(region)}."
        for place, region in enumerate(found.regions)
    ]
    return [*sentences, f"Elsewhere, {_rate(found.elsewhere)}."]


def _rate(region: Region) -> str:
    return f"{region.failed:,} of {counted(region.tried, 'evaluation')} failed"


def _cut_text(schema: Schema, cut: Cut) -> str:
    variable = schema.space.variables.get(cut.variable)
    if isinstance(variable, Choice) and not variable.is_numeric:
        return f"{cut.variable} {cut.test} {shortened(setting_text(variable, cut.value), 200)}"
    unit = schema.units.get(cut.variable, "")
    return f"{cut.variable} {cut.test} {cut.value + 0:.15g} {unit}".rstrip()


def _cause(history: HistoryTable, rows_by_message: dict[str, list[int]]) -> Cause:
    rows = sorted(row for own in rows_by_message.values() for row in own)
    varied = dict.fromkeys([own[0] for own in rows_by_message.values()] + rows[:EXAMPLES])
    examples = [_example(history, row) for row in list(varied)[:EXAMPLES]]
    status, message = history.failures[rows[0]].status, next(iter(rows_by_message))
    return Cause(status, message, len(rows), len(rows_by_message), examples)


def _example(history: HistoryTable, row: int) -> Example:
    space = history.schema.space
    design = space.design(history.designs[row])
    if space.parameter:
        design[space.parameter.name] = space.parameter.values[int(history.designs[row, -1])]
    text = ", ".join(f"{name} = {value!r}" for name, value in design.items())
    island = history.labels[history.column("island")[row]]
    return Example(row, island, shortened(text), shortened(history.failures[row].text))
