"""Numbers that say which options, or which candidates, are alike."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islands.basics.wording import listing
from islands.problem import accepted
from localsearch.parts.points import Array


class Descriptors:
    """A row for each thing described. Their units do not count, and nor does a constant column."""

    def __init__(self, rows: Array) -> None:
        accepted.whole_number("the number of descriptor values", rows.size, 1, accepted.DESCRIBING)
        rows = rows[:, np.ptp(rows, axis=0) > 0]
        self._scaled = ((rows - rows.min(axis=0)) / np.ptp(rows, axis=0)).astype(np.float32)
        self._coordinates: dict[int, Array] = {}

    def coordinates(self, most: int) -> Array:
        """In the unit box: the columns themselves, or else so many principal components."""
        if most not in self._coordinates:
            rows, count = self._scaled.astype(float), min(most, len(self._scaled) - 1)
            if rows.shape[1] > count:
                rows = _components(rows - rows.mean(axis=0), count)
            self._coordinates[most] = rows
        return self._coordinates[most]


def _components(centred: Array, count: int) -> Array:
    if len(centred) < centred.shape[1]:
        left, sizes, _ = np.linalg.svd(centred, full_matrices=False)
        rows = (left * sizes)[:, :count]
    else:
        rows = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :count]
    # One scale for all, so that a minor component stays minor.
    return 0.5 + (rows - (rows.min(axis=0) + rows.max(axis=0)) / 2) / np.ptp(rows, axis=0).max()


def parse_descriptors(given: Any, options: Sequence[Any]) -> Descriptors:
    """From rows in the options' order, or by option in a mapping or a DataFrame's index."""
    rows = _in_order(given, options)
    if isinstance(rows, list | tuple) and rows and all(isinstance(it, Mapping) for it in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        rows = [[row.get(name) for name in names] for row in rows]
    try:
        numbers = np.array(rows, float)
    except (TypeError, ValueError):
        raise ValueError(
            f"descriptors must be rows of numbers, all of one length, not {reprlib.repr(given)}"
        ) from None
    if numbers.ndim not in (1, 2) or len(numbers) != len(options):
        raise ValueError(
            f"descriptors has the shape {numbers.shape}: give a row for each of the "
            f"{len(options):,} options"
        )
    numbers = numbers.reshape(len(options), -1)
    if len(lacking := np.flatnonzero(~np.isfinite(numbers).all(axis=1))):
        raise ValueError(
            f"the descriptors of {options[lacking[0]]!r} lack a number: fill it in, or leave "
            "that column out"
        )
    return Descriptors(numbers)


def _in_order(given: Any, options: Sequence[Any]) -> Any:
    if hasattr(given, "iloc"):
        labels, rows = given.index.tolist(), given.to_numpy()
        if labels == list(range(len(labels))) and len(labels) == len(options):
            is_shuffled = list(options) != labels and all(it in given.index for it in options)
            if is_shuffled:
                raise ValueError(
                    "the rows of descriptors may go by their order or by their index: "
                    "give them as an array in the options' order"
                )
            return rows
        if not any(isinstance(label, str) for label in labels) and options[0] not in labels:
            return rows  # the row numbers of a table that was sorted or filtered
        given = dict(zip(labels, rows, strict=True))
    if not isinstance(given, Mapping):
        return given
    # By their text, as a study file's keys are text whatever the options are.
    by_text = {str(option): row for option, row in given.items()}
    if missing := [option for option in options if str(option) not in by_text]:
        raise ValueError(f"descriptors has no row for {listing(map(repr, missing))}")
    if len(set(map(str, options))) < len(options):
        raise ValueError("some options have the same text: give descriptors as rows in their order")
    return [by_text[str(option)] for option in options]
