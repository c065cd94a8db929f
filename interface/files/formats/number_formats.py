"""The unit that a workbook shows beside a number, such as that of the format `[Blue]0 "ms"_)`."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from edgeplace.files.formats.table import Hidden, Stored
from edgeplace.files.units import is_any_unit

# Text in quotes, a character after \, _ or *, anything in brackets, or one character.
_TOKEN = re.compile(r'(?s)"[^"]*"|[\\_*].|\[[^\]]*\]|General|[Ee][-+]|.')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?\d*\.?\d+(?:[Ee][-+]?\d+)?)\]")
_COMPARE = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "=": "eq", "<>": "ne"}
_DIGITS = ("0", "#", "?", "General")


class _Section(NamedTuple):
    """A format has up to three sections for numbers, each for those that meet its condition."""

    comparison: str  # a name in the module `operator`
    bound: float
    unit: str
    exponent: int  # the number is shown times this power of ten


def as_shown(value: float, number_format: str) -> Stored:
    """A number with every digit, in the unit that its format shows."""
    if number_format == "General":
        return Stored(value)
    if number_format == "0" and 0 < value < 0.5:
        return Hidden(value)
    sections = _sections(number_format)
    fitting = (s for s in sections[:-1] if getattr(operator, s.comparison)(value, s.bound))
    section = next(fitting, sections[-1])
    number = Decimal(repr(value)).scaleb(section.exponent) if section.exponent else value
    return Stored(f"{number} {section.unit}".rstrip())


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    # With no conditions, the sections are for positive numbers, negative ones, and zero.
    usual = [("gt" if len(parts) > 2 else "ge", 0.0), ("lt", 0.0), ("eq", 0.0)]
    sections: list[_Section] = []
    for tokens, (comparison, bound) in zip(parts, usual, strict=False):
        unit, exponent = _unit(tokens)
        if condition := next(filter(None, map(_CONDITION.fullmatch, tokens)), None):
            comparison, bound = _COMPARE[condition[1]], float(condition[2])
        if sections and not unit and not _CONDITION.search(number_format):
            unit, exponent = sections[0].unit, sections[0].exponent
        sections.append(_Section(comparison, bound, unit, exponent))
    return sections


def _unit(tokens: list[str]) -> tuple[str, int]:
    digits = [at for at, token in enumerate(tokens) if token in _DIGITS]
    if "%" in tokens:
        return "%", 2
    if not digits:
        return "", 0
    before, after = _literal(tokens[: digits[0]]), _literal(tokens[digits[-1] + 1 :])
    thousands = tokens[digits[-1] + 1 :].count(",")  # each such comma divides by 1000
    if is_any_unit(after):
        return after, -3 * thousands
    if is_any_unit(before):
        return before, -3 * thousands
    return "" if thousands else after, 0  # an unknown unit is refused; the M of `0,,"M"` is none


def _literal(tokens: list[str]) -> str:
    """The text that these tokens show. Padding, a colour and a locale show none."""
    text = ""
    for token in tokens:
        if currency := re.fullmatch(r"\[\$([^-\]]*).*", token):
            text += currency[1]
        elif token[0] not in "_*[,.":
            text += token.strip('"').removeprefix("\\")
    return text.strip("()[]-+ \u00a0").replace("%", "percent")
