"""Finding numbers in what a program wrote."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from islands.basics.wording import listing, suggestion
from islands.external.columns import TAKES, Column
from islands.external.files import inside
from islands.external.matching import Found, Pattern
from islands.external.printed import SUFFIXES, Unreadable, row_of, whole_number
from islands.external.processes import STDOUT
from islands.external.wholeness import sign_of_a_cut
from islands.problem import accepted
from islands.tables.user_files import decode, plain_line_ends

OUTPUT_BYTES = 64 * 2**20
WAYS = ("pattern", "json", "position", "column", "expression")
_FURTHER = {"pattern": ("match", "suffix"), "column": ("take", "after")}
_MATCHES = {"first": 1, "last": -1}


@dataclass(frozen=True)
class Output:
    """Where one value is. With no way given, it is the next of the plain numbers in its file."""

    file: str
    pattern: Pattern | None = None
    json: str | None = None
    position: int | None = None
    column: Column | None = None
    expression: str | None = None
    description: str = ""

    @property
    def is_plain(self) -> bool:
        return all(getattr(self, way) is None for way in WAYS)


def parse_output(key: str, given: Any, default_file: str) -> Output:
    """From a regular expression, or a mapping with `file` and one of `WAYS`."""
    if isinstance(given, str | re.Pattern):
        given = {"pattern": given}
    if not isinstance(given, Mapping):
        raise TypeError(f"{key} must be a pattern, or a table with {listing(WAYS)}: not {given!r}")
    if len(ways := [way for way in WAYS if way in given]) > 1:
        raise ValueError(f"{key} has both {ways[0]} and {ways[1]}: keep one")
    known = ["file", *WAYS, *(_FURTHER.get(ways[0], ()) if ways else ())]
    for name in given:
        if name not in known:
            hint = suggestion(str(name), known)
            raise ValueError(f"{key}.{name} is not a known key{hint}: use {listing(known)}")
    file = inside(f"{key}.file", given["file"]) if "file" in given else default_file
    settings = {
        name: getattr(it, "pattern", it) for name, it in (dict(given) | {"file": file}).items()
    }
    description = ", ".join(f"{name} = {value!r}" for name, value in sorted(settings.items()))
    found = {way: _WAY_READERS[way](key, given) for way in ways}
    return Output(file, **found, description=description)


def _pattern(key: str, given: Mapping[str, Any]) -> Pattern:
    match, suffix = given.get("match"), given.get("suffix")
    if isinstance(match, str) and match not in _MATCHES:
        raise ValueError(f'{key}.match must be "first", "last" or a number, not {match!r}')
    if match is not None:
        match = _MATCHES[match] if isinstance(match, str) else _place(f"{key}.match", match)
    if suffix is not None and suffix not in SUFFIXES:
        raise ValueError(f'{key}.suffix must be "spice" or "ignore", not {suffix!r}')
    regex = compiled(f"{key}.pattern", given["pattern"])
    if regex.groups > 1:
        raise ValueError(
            f"{key}.pattern has {regex.groups} groups: keep the one round the number, "
            "and write the others as (?:...)"
        )
    return Pattern(regex, match, suffix)


def _column(key: str, given: Mapping[str, Any]) -> Column:
    which, take = given["column"], given.get("take")
    if not isinstance(take, str) or take not in TAKES:
        raise ValueError(f"{key}.take must be one of {listing(TAKES)}, not {take!r}")
    after = compiled(f"{key}.after", given["after"]) if "after" in given else None
    return Column(which if isinstance(which, str) else _place(f"{key}.column", which), take, after)


def _place(key: str, given: Any) -> int:
    if not (place := accepted.whole_number(key, given, -OUTPUT_BYTES)):
        raise ValueError(f"{key} is 0, but the first number is 1 and the last is -1")
    return place


def _words(key: str, given: Any, example: str) -> str:
    if not isinstance(given, str):
        raise TypeError(f"{key} must be {example}, not {given!r}")
    return given


_WAY_READERS: dict[str, Callable[[str, Mapping[str, Any]], Any]] = {
    "pattern": _pattern,
    "column": _column,
    "position": lambda key, given: _place(f"{key}.position", given["position"]),
    "json": lambda key, it: _words(f"{key}.json", it["json"], 'a key such as "results.mass"'),
    "expression": lambda key, it: _words(f"{key}.expression", it["expression"], "text"),
}


def compiled(key: str, given: Any) -> re.Pattern[str]:
    if not isinstance(given, str | re.Pattern) or not given:
        raise TypeError(f"{key} must be a regular expression, not {given!r}")
    try:
        pattern = re.compile(given, re.MULTILINE) if isinstance(given, str) else given
    except re.error as error:
        raise ValueError(f"{key} is not a regular expression: {error} of {given!r}") from None
    return pattern


def read_outputs(outputs: Mapping[str, Output], folder: Path) -> tuple[dict[str, Found], list[str]]:
    """What can be read from the program's files, and why the rest cannot."""
    found: dict[str, Found] = {}
    faults: list[str] = []
    read = {name: output for name, output in outputs.items() if output.expression is None}
    for file in dict.fromkeys(output.file for output in read.values()):
        wanted = {name: output for name, output in read.items() if output.file == file}
        where = "standard output" if file == STDOUT else file
        is_last = (it.pattern and (it.pattern.match or -1) < 0 for it in wanted.values())
        try:
            text = _text(folder, file, where, all(is_last))
            if sign := sign_of_a_cut(folder / file, all(it.json for it in wanted.values())):
                raise Unreadable(f"{where} {sign}")
            if plain := [name for name, output in wanted.items() if output.is_plain]:
                found |= _in_order(text, plain, where)
        except Unreadable as error:
            faults.append(str(error))
            continue
        for name, output in wanted.items():
            try:
                if not output.is_plain:
                    found[name] = _value(text, output)
            except Unreadable as error:
                faults.append(f"{name} cannot be read from {where}: {error}")
    return found, faults


def end_of(path: Path, size: int) -> str:
    """The last `size` bytes of a file, as text with plain line ends."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size) // 4 * 4)
        return plain_line_ends(decode(file.read()))


def _text(folder: Path, file: str, where: str, end_is_enough: bool) -> str:
    path = folder / file
    if not path.is_file():
        hint = suggestion(file, [p.name for p in folder.iterdir()])
        raise Unreadable(f"the program did not write {where}{hint}")
    if path.stat().st_size > OUTPUT_BYTES and not end_is_enough:
        raise Unreadable(f"{where} has more than {OUTPUT_BYTES:,} bytes: read it by a pattern")
    text = end_of(path, OUTPUT_BYTES).replace("\u2212", "-")
    return re.sub(r"\x1b\[[\d;]*m", "", text)  # without its colours


def _in_order(text: str, names: list[str], where: str) -> dict[str, Found]:
    numbers = _plain_numbers(text, may_have_pairs=True)
    if len(numbers) != len(names):
        raise Unreadable(
            f"{where} has {len(numbers)} numbers on lines without words, "
            f"but {len(names)} are expected: {listing(names)}"
        )
    return dict(zip(names, numbers, strict=True))


def _value(text: str, output: Output) -> Found:
    if reader := output.pattern or output.column:
        return reader.read(text)
    if output.json is not None:
        return Found(_looked_up(_document(text), output.json))
    numbers, position = _plain_numbers(text), output.position or 1
    if abs(position) > len(numbers):
        raise Unreadable(f"it has only {len(numbers)} numbers on lines without words")
    return numbers[position - (position > 0)]


def _plain_numbers(text: str, may_have_pairs: bool = False) -> list[Found]:
    """`1,5` is two numbers only `may_have_pairs`, where their count will show if it was one."""
    numbers, previous = [], ""
    for line in text.splitlines():
        row, source = row_of(line), f"from the line {line.strip()[:200]!r}"
        if row is None and re.fullmatch(r"\s*\*+\s*", line) and len(line) == len(previous):
            row = [math.nan]  # as wide as the number above, so an overflow and not a rule
        if row and not may_have_pairs and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line):
            raise Unreadable(f"the line {line.strip()!r} may have a decimal comma")
        numbers += [Found(number, source) for number in row or ()]
        previous = line if row and len(row) == 1 else ""
    return numbers


def _document(text: str) -> Any:
    """The last JSON value that begins a line, so that a log may surround it."""
    documents: list[Any] = []
    end, problem = 0, "it holds no JSON"
    text = text.strip()
    for start in re.finditer(r"^[{\[]", text, re.MULTILINE):
        if start.start() >= end:
            try:
                document, stop = json.JSONDecoder().raw_decode(text, start.start())
            except json.JSONDecodeError as error:
                problem = f"it is not valid JSON: {error}"
                if start[0] == "{":  # an earlier, complete record would be a stale result
                    documents, end = [], error.pos
            else:
                if not text[stop : stop + 80].partition("\n")[0].strip():
                    documents, end = [document], stop
    if not documents:
        raise Unreadable(problem)
    return documents[0]


def _looked_up(value: Any, key: str) -> float:
    rest = key
    while rest:
        step, rest = (rest, "") if isinstance(value, dict) and rest in value else _split(rest)
        try:
            value = value[int(step) if isinstance(value, list) else step]
        except (LookupError, TypeError, ValueError):
            hint = suggestion(step, value) if isinstance(value, dict) else ""
            raise Unreadable(f"the JSON has no {step!r}{hint} for the key {key!r}") from None
    if isinstance(value, bool):
        return float(value)
    return whole_number(value if isinstance(value, str) else json.dumps(value))


def _split(key: str) -> tuple[str, str]:
    step, _, rest = key.partition(".")
    return step, rest
