"""Small pieces that several parts of the report use."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from islands.analysis.notation import option_cells
from islands.basics.formatting import counted
from islands.problem.variables import Choice
from islands.record.history import HistoryTable
from localsearch.parts.points import Array

Label = TypeVar("Label", bound=Hashable)


def numbered(labels: Iterable[Label], first: Iterable[Label] = ()) -> tuple[list[Label], Array]:
    """The distinct labels, `first` and then in order of appearance, and each label's index."""
    places = {label: place for place, label in enumerate(dict.fromkeys(first))}
    codes = np.array([places.setdefault(label, len(places)) for label in labels], int)
    return list(places), codes


def is_paid(history: HistoryTable) -> Array:
    """Whether each row took from the budget. Given, pending and withdrawn ones did not."""
    return history.cost > 0


def calls_so_far(history: HistoryTable) -> Array:
    """Calls of the function when the history had 0, 1, 2... rows, or their cost in whole ones."""
    return np.ceil(np.concatenate([[0], np.cumsum(history.cost)]).round(6)).astype(int)


def option_names(choice: Choice) -> list[str]:
    return [str(cell) for cell in option_cells(choice.labels)]


def shortened(text: str, most: int = 4000) -> str:
    """`text` without its middle, since a traceback or a log says most at its ends."""
    if len(text) <= most:
        return text
    left_out = counted(len(text) - most, "character")
    return f"{text[: most // 2]} […{left_out} left out…] {text[-most // 2 :]}"
