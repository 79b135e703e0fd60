"""Reading what a function returns, so that each value goes to its own design and name."""

import dataclasses
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, product
from numbers import Integral, Number
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from islands.basics.wording import listing, suggestion
from islands.problem import accepted
from islands.problem.schema import Schema
from islands.problem.vectors import elements, vector_of
from localsearch.parts.points import Array

Outputs = dict[str, float | str]  # those beside the objectives and constraints, which are kept
_FLAT = {float, int, np.float64}
_NOT_SINGLE = (
    "Returned but not kept: {}. A further output is one number or one text for each design. "
    "Return the parts that matter under their own names, or save it and return the file's name."
)
_UNNAMED = "Returned but not kept: the values under {}. The name of an output must be text."
TOO_MANY = f"Returned but not kept: {{}}. A run keeps {accepted.KEPT_OUTPUTS} further outputs."
_CUT = f"Only the first {accepted.KEPT_TEXT} characters are kept of {{}}."
_ROUNDED = "Only about 16 digits are kept of {}. Return a longer whole number as text."


class NoResult(ValueError):
    """The function says, or shows, that it has no values for this design."""


class WrongOutput(ValueError):
    """What the function returned has another form than the problem declares."""


class Incomplete(RuntimeError):
    """The function got only some of its values, which may still show a constraint to be broken."""

    values: Mapping[str, Any] = {}

    def forgive(self) -> None:
        """Called if they do, so that this is no failure."""


class Reading(NamedTuple):
    values: Array  # a row a design
    outputs: list[Outputs] | None = None  # likewise, if there are any
    notes: tuple[str, ...] = ()  # on what was returned and is not kept


def is_safe_batch(rows: int, schema: Schema) -> bool:
    """Whether an answer for so many designs shows by its shape which way round it is."""
    kinds = [count for count in schema.counts if count]
    return rows == 1 or rows not in (
        len(schema.outputs),
        len(kinds),
        *kinds,
        *_result_vectors(schema).values(),
    )


def read_one(returned: Any, schema: Schema) -> Reading:
    """The answer for one design."""
    count = len(schema.outputs)
    if schema.targets or schema.formulas:
        return _read(returned, schema, 1)
    if type(returned) is np.ndarray and returned.shape == (count,) and returned.dtype == float:
        return Reading(returned[None].copy())
    is_list = type(returned) in (tuple, list)
    if is_list and len(returned) == count and _FLAT.issuperset(map(type, returned)):
        return Reading(np.array([returned], float))
    return _read(returned, schema, 1)


def read_many(returned: Any, schema: Schema, rows: int) -> Reading:
    """The answer of a vectorized function. `rows` must be a safe batch."""
    assert is_safe_batch(rows, schema)
    return _read(returned, schema, rows)


def _read(returned: Any, schema: Schema, rows: int) -> Reading:
    if isinstance(returned, Iterator | type({}.values())):
        returned = list(returned)
    if returned is None:
        raise NoResult(f"the function returned None, not {len(schema.outputs)} numbers")
    if (named := _by_name(returned, schema)) is not None:
        return _from_names(named, schema, rows)
    if isinstance(returned, tuple | list):
        is_one_row = len(returned) == 1 and isinstance(returned[0], tuple | list)
        if len(returned) == rows and (rows > 1 or is_one_row):
            each = [read_one(row, schema) if row is not None else None for row in returned]
            return joined(each, schema)
        parts = [_by_name(part, schema) for part in returned]
        if any(part is not None for part in parts):
            return _from_named_parts(returned, parts, schema, rows)
    if schema.formulas:
        raise WrongOutput(by_name_only(schema))
    values = _in_order(returned, schema, rows)
    if schema.targets:
        names = (schema.distances[n].output if n in schema.distances else n for n in schema.outputs)
        return _from_names(dict(zip(names, values.T, strict=True)), schema, rows)
    return Reading(values)


def by_name_only(schema: Schema) -> str:
    return f"give results by name, as some are worked out from others: {listing(schema.to_measure)}"


def joined(readings: list[Reading | None], schema: Schema) -> Reading:
    """One below the other. None stands for one design without values."""
    nothing = Reading(np.full((1, len(schema.outputs)), np.nan))
    parts = [reading or nothing for reading in readings]
    values = np.concatenate([part.values for part in parts])
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    if not any(part.outputs for part in parts):
        return Reading(values, None, notes)
    outputs = [it for part in parts for it in part.outputs or [{}] * len(part.values)]
    return Reading(values, outputs, notes)


def _by_name(returned: Any, schema: Schema) -> dict[Any, Any] | None:
    """Its values by name, if it carries names that count."""
    if isinstance(returned, Mapping):
        return dict(returned)
    if dataclasses.is_dataclass(returned) and not isinstance(returned, type):
        return {field.name: getattr(returned, field.name) for field in dataclasses.fields(returned)}
    if isinstance(returned, SimpleNamespace):
        return vars(returned)
    if names := getattr(getattr(returned, "dtype", None), "names", None):
        return {name: returned[name] for name in names}
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        labelled = dict(zip(returned._fields, returned, strict=True))
    elif hasattr(returned, "columns") or hasattr(returned, "iloc"):  # a data frame or a series
        labels = list(returned.columns if hasattr(returned, "columns") else returned.index)
        if not all(isinstance(label, str) for label in labels):
            return None
        labelled = {label: returned[label] for label in labels}
    elif not isinstance(returned, Iterable | Number) and hasattr(returned, "__dict__"):
        labelled = {
            name: getattr(returned, name) for name in _wanted(schema) if hasattr(returned, name)
        }
        return vars(returned) | labelled if labelled else None
    else:
        return None
    # These have an order too, which counts if the names have nothing to do with the problem's.
    wanted = {name.casefold() for name in _wanted(schema)}
    return labelled if wanted.intersection(label.casefold() for label in labelled) else None


def left_out(told: Any, schema: Schema) -> list[str]:
    """The values that a mapping lacks, if it has some, and no name in it looks like a slip."""
    if not isinstance(told, Mapping):
        return []
    pairs = zip(schema.outputs, schema.stated, strict=True)
    names = {name: output for name, output in pairs if output not in schema.formulas}
    names |= {name: name for name in schema.ingredients}
    absent = [
        it for n, it in names.items() if not told.keys() & {n, it, vector_of(n), vector_of(it)}
    ]
    others = [str(label) for label in told if label not in _wanted(schema)]
    has_slip = any(suggestion(name, others) for name in absent)
    return [] if has_slip or len(absent) == len(names) else absent


def _wanted(schema: Schema) -> list[str]:
    return [*schema.outputs, *schema.stated, *schema.further, *_result_vectors(schema)]


def _result_vectors(schema: Schema) -> dict[str, int]:
    return {name: size for name, size in schema.vectors.items() if name not in schema.space.vectors}


def _by_element(named: dict[Any, Any], schema: Schema, rows: int) -> dict[Any, Any]:
    """With a column for each element of a vector.

    A constraint that was declared as one number stays one: it is as bad as its worst element.
    """
    spread = dict(named)
    for name, size in _result_vectors(schema).items():
        if name in named and f"{name}[0]" not in named:
            numbers = _numbers(spread.pop(name), name)
            if numbers.size <= rows and not np.isfinite(numbers).any():
                numbers = np.full((rows, size), np.nan)
            if (block := _block(numbers, rows)) is None or block.shape[1] != size:
                found = f"the function returned {name} with the shape {numbers.shape}"
                raise WrongOutput(f"{found}, but it needs {size} values for each design")
            spread |= dict(zip(elements(name, size), block.T, strict=True))
    for name in schema.inequalities + schema.equalities:
        if name in named and type(named[name]) not in _FLAT:
            block = np.atleast_2d(_numbers(named[name], name).squeeze())
            if rows > 1 and block.shape == (rows, rows):  # as a slip in broadcasting also gives
                found = f"the function returned {name} with the shape {block.shape}"
                raise WrongOutput(f"{found}: if it is a vector, declare it as {{{name!r}: {rows}}}")
            if block.ndim == 2 and len(block) == rows < block.size:
                spread[name] = _worst(block, name in schema.equalities)
                spread |= dict(zip(elements(name, block.shape[1]), block.T, strict=True))
    return spread


def _worst(block: Array, is_equality: bool) -> Array:
    """Of each row. A missing element leaves it open, unless another breaks an inequality."""
    if is_equality:
        return block[np.arange(len(block)), np.abs(block).argmax(axis=1)]
    known = np.fmax.reduce(block, axis=1)
    return np.where(known > 0, known, block.max(axis=1))


def _from_named_parts(
    returned: Any, parts: list[dict[Any, Any] | None], schema: Schema, rows: int
) -> Reading:
    merged: dict[Any, Any] = {}
    for part in parts:
        if part is None or merged.keys() & part.keys():
            raise WrongOutput(
                f"the function returned {reprlib.repr(returned)}: return one mapping that has "
                "every value by name, or numbers alone"
            )
        merged |= part
    return _from_names(merged, schema, rows)


def _from_names(named: dict[Any, Any], schema: Schema, rows: int) -> Reading:
    def column(name: str) -> Array:
        numbers = _numbers(named[name], name)
        if numbers.size != rows or numbers.squeeze().ndim > 1:
            found = f"the function returned {name} with the shape {numbers.shape}"
            raise WrongOutput(f"{found}, for {rows} design{'s' * (rows > 1)}")
        return numbers.ravel()

    named = _by_element(named, schema, rows)
    values, missing = np.full((rows, len(schema.outputs)), np.nan), []
    for place, name in enumerate(schema.outputs):
        if found := schema.source_among(name, named):
            values[:, place] = (
                column(name) if found == name else schema.sources[name].of(column(found))
            )
        elif schema.stated[place] not in schema.formulas:
            missing.append(schema.stated[place])
    missing += [name for name in schema.ingredients if name not in named]
    named |= {name: column(name) for name in schema.ingredients if name in named}
    # A broken constraint excuses what could not be worked out because of it.
    if missing and not (schema.outcomes(values).violation < np.inf).all():
        labels = [str(label) for label in named]
        hint = suggestion(missing[0], set(labels) - set(schema.outputs))
        found = f"the function returned {reprlib.repr(labels)}, without {missing}{hint}"
        raise (WrongOutput if named else NoResult)(found)
    further = {name: it for name, it in named.items() if name not in schema.outputs}
    outputs, notes = _further(further, rows)
    for kept, name in product(outputs or (), schema.measured):
        if kept.get(name) != kept.get(name):  # NaN must not replace what was told before
            del kept[name]
    return Reading(values, outputs, notes)


def _further(named: dict[Any, Any], rows: int) -> tuple[list[Outputs] | None, tuple[str, ...]]:
    """What can be kept of the further outputs, and notes on the rest."""
    outputs: list[Outputs] = [{} for _ in range(rows)]
    losses: dict[str, list[str]] = defaultdict(list)
    room = accepted.KEPT_OUTPUTS
    for name, given in named.items():
        if not isinstance(name, str):
            losses[_UNNAMED].append(reprlib.repr(name))
        elif not room:
            losses[TOO_MANY].append(name)
        else:
            cells = _cells(given, rows)
            room -= bool(cells)
            for kept, cell in zip(outputs, cells, strict=False):
                kept[name] = cell[: accepted.KEPT_TEXT] if isinstance(cell, str) else cell
            if loss := _loss(given, cells):
                losses[loss].append(name)
    notes = tuple(loss.format(listing(names)) for loss, names in losses.items())
    return outputs if any(outputs) else None, notes


def _cells(given: Any, rows: int) -> list[float | str]:
    """One number or text for each design, or nothing if it is something else."""
    if isinstance(given, str):
        return [given] * rows
    try:
        numbers = _numbers(given, "", text=False)
        is_column = numbers.size == rows and numbers.squeeze().ndim <= 1
        return numbers.ravel().tolist() if is_column else []
    except (WrongOutput, NoResult):
        is_column = isinstance(given, list | tuple | np.ndarray) or hasattr(given, "iloc")
        cells = list(given) if is_column and getattr(given, "ndim", 1) == 1 else []
        if len(cells) != rows or not any(isinstance(cell, str) for cell in cells):
            return []
        found = [_cells(cell, 1) for cell in cells]
        return [cell for (cell,) in found] if all(found) else []


def _loss(given: Any, cells: list[float | str]) -> str | None:
    if not cells:
        return _NOT_SINGLE
    if any(isinstance(cell, str) and len(cell) > accepted.KEPT_TEXT for cell in cells):
        return _CUT
    if any(isinstance(cell, float) and 2**53 <= abs(cell) < np.inf for cell in cells):
        exact = np.asarray(given, object).ravel().tolist()
        if any(isinstance(it, Integral) and int(it) != float(it) for it in exact):
            return _ROUNDED
    return None


def _in_order(returned: Any, schema: Schema, rows: int) -> Array:
    """Columns, or blocks of the objectives, the inequalities and the equalities."""
    names = schema.outputs
    if not isinstance(returned, tuple | list) or len(returned) == 1:
        pieces = [_numbers(returned, f"{len(names)} numbers")]
        if rows == 1 and pieces[0].squeeze().ndim == 2:
            pieces = list(pieces[0].squeeze())
    else:
        pieces = [_numbers(piece, f"{len(names)} numbers") for piece in returned]
    pieces = [piece for piece in pieces if piece.size]
    blocks = [_block(piece, rows) for piece in pieces]
    widths = [-1 if block is None else block.shape[1] for block in blocks]
    ends = set(accumulate(widths))
    is_whole = min(widths, default=-1) > 0 and sum(widths) == len(names)
    # Blocks that straddle two kinds are a sign of another order than ours.
    is_grouped = len(widths) == 1 or ends.issuperset(accumulate(schema.counts))
    is_sure = rows == 1 or set(widths) <= {1, len(names), *schema.counts}
    if is_whole and is_grouped and is_sure:
        return np.concatenate([block for block in blocks if block is not None], axis=1)
    if not any(np.isfinite(piece).any() for piece in pieces):
        raise NoResult(f"the function returned {reprlib.repr(returned)}")
    if rows > 1:
        found = f"the shapes {listing(piece.shape for piece in pieces)} for {rows} designs"
    elif is_whole:
        found = f"groups of {listing(widths)} values"
    else:
        found = f"{sum(piece.size for piece in pieces)} values"
    raise WrongOutput(
        f"the function returned {found}, but the problem declares {len(names)} values: "
        f"{reprlib.repr(names)} (objectives, then inequalities, then equalities)"
    )


def _block(piece: Array, rows: int) -> Array | None:
    """With a row a design, if one of its sides fits."""
    piece = np.atleast_1d(piece.squeeze())
    if piece.ndim == 1:
        return piece[None] if rows == 1 else piece[:, None] if len(piece) == rows else None
    if piece.ndim == 2 and rows in piece.shape:
        return piece if len(piece) == rows else piece.T
    return None


def _numbers(given: Any, wanted: str, text: bool = True) -> Array:
    """Floats, in the shape that they came in. NaN stands for None and for a masked value."""
    if hasattr(given, "detach"):  # a tensor, which may be on a GPU or carry a gradient
        given = given.detach().cpu()
    elif isinstance(given, Iterator):
        given = list(given)
    try:
        if isinstance(given, tuple | list) and not _FLAT.issuperset(map(type, given)):
            return np.array([_numbers(part, wanted, text).squeeze() for part in given])
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        if hasattr(given, "isna"):  # pandas has marks of its own for a missing value
            given = given.astype(object).where(~given.isna(), None)
        elif type(given).__name__ == "NAType":
            given = None
        numbers = np.asarray(given)
        if numbers.dtype.kind == "c":
            if numbers.imag.any():
                raise NoResult(f"the function returned the complex number {reprlib.repr(given)}")
            return numbers.real.astype(float)
        has_text = numbers.dtype.kind in "OU" and any(isinstance(it, str) for it in numbers.flat)
        if numbers.dtype.kind in "biufOU" and (text or not has_text):
            return numbers.astype(float)
    except (NoResult, WrongOutput):
        raise
    except OverflowError:
        raise NoResult("the function returned a number too large for a float") from None
    except (TypeError, ValueError):
        pass
    role = f"not {wanted}" if wanted.endswith(" numbers") else f"not a number, for {wanted}"
    raise WrongOutput(f"the function returned {reprlib.repr(given)}, {role}")
