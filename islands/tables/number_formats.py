"""What a workbook's number format, such as `0.0%` or `#,##0.0 "kg"`, makes a cell show.

The grammar is that of ECMA-376, part 1, 18.8.31. Rounding is left out: the stored digits count.
"""

import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from islands.tables.spreadsheet import DoubtfulCell, NumberCell

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_FACTOR = re.compile(r"(?!1/)\d|[x×·]\s*10|[eE][-+]?\d|k$")  # written beside the digits
_DIGITS = {"0", "#", "?", "general", "@"}
_SIGNS = " \u00a0+-−–—"


@dataclass(frozen=True)
class _Section:
    """One of the parts between semicolons: for positive numbers, negative ones, zero, and text."""

    condition: tuple[str, float] | None
    has_digits: bool
    percents: int  # each multiplies by 100
    is_scaled: bool  # by a comma after the digits, which divides by 1,000, or a point among them
    before: str
    after: str
    is_for_text: bool

    @property
    def has_minus(self) -> bool:
        return self.before.strip() in ("-", "−")


def doubtful(text: str, why: str) -> DoubtfulCell:
    cell = DoubtfulCell(text)
    cell.why = why
    return cell


def shown_number(value: float, form: str) -> str:
    if form == "General":
        return NumberCell(repr(value))
    section = _section_for(value, _sections(form))
    words = " ".join(filter(None, (section.before.strip(_SIGNS), section.after.strip(_SIGNS))))
    is_dash_for_zero = value == 0 and not words and (section.before + section.after).strip()
    is_changed = section.is_scaled or section.percents > 1 or bool(_FACTOR.match(words))
    is_changed = is_changed or (value > 0 and section.has_minus)
    if is_changed or not (section.has_digits or is_dash_for_zero):
        why = f"but its format {form} shows something else: give it the format General"
        return doubtful(repr(value), why)
    # In decimal, so that 0.07 is 7 and not 7.000000000000001.
    cell = NumberCell(f"{Decimal(repr(value)).scaleb(2):f}" if section.percents else repr(value))
    cell.unit = words
    return cell


def shown_text(text: str, form: str) -> str:
    """With what its format adds, as our own headings add their unit."""
    section = _sections(form)[-1]
    return section.before + text + section.after if section.is_for_text else text


def _section_for(value: float, sections: list[_Section]) -> _Section:
    sections = [it for it in sections if not it.is_for_text] or _sections("General")
    usual = [(">", 0.0), ("<", 0.0)] if len(sections) > 2 else [(">=", 0.0)]
    for section, otherwise in zip(sections[:-1], usual, strict=False):
        sign, bound = section.condition or otherwise
        if _COMPARISONS[sign](value, bound):
            return section
    return sections[min(len(sections), 3) - 1]


@lru_cache(maxsize=256)
def _sections(form: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(form):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(tokens) for tokens in parts]


def _section(tokens: list[str]) -> _Section:
    digits = [place for place, token in enumerate(tokens) if token.lower() in _DIGITS]
    first, last = (digits[0], digits[-1] + 1) if digits else (0, 0)
    conditions = [found for token in tokens if (found := _CONDITION.fullmatch(token))]
    code = "".join(token for token in tokens if len(token) == 1)
    before, after = ("".join(map(_literal, part)) for part in (tokens[:first], tokens[last:]))
    if "(" in before and ")" in after and "@" not in tokens:  # an accountant's minus
        before, after = before.replace("(", "", 1), "".join(after.rsplit(")", 1))
    has_false_point = any(token in ('"."', "\\.") for token in tokens[first:last])
    return _Section(
        condition=(conditions[0][1], float(conditions[0][2])) if conditions else None,
        has_digits=bool(digits),
        percents=tokens.count("%"),
        is_scaled=bool(re.search(r"[0#?]\.?,+(?![0#?,])", code)) or has_false_point,
        before=before,
        after=after,
        is_for_text="@" in tokens,
    )


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency, and then its country
        return token[2:-1].partition("-")[0]
    if token.startswith(("[", "_", "*")) or token in ".,":  # colours, conditions and padding
        return ""
    return token.strip('"') if token.startswith('"') else token.removeprefix("\\")
