"""Values typed on a command line: `--set KEY=VALUE`, and the options of a scenario."""

import csv
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from edgeplace.files.binding import bind, unlabelled
from edgeplace.files.keys import (
    PER_ACCESS_POINT,
    PER_SERVICE,
    PER_SLOT,
    PER_USER,
    TEXT_KEYS,
    axes_of,
    known_section,
    section_key,
)
from edgeplace.files.numerals import is_flag, numeral, tidy
from edgeplace.files.units import find_unit, is_unit
from edgeplace.files.values import labelled_si, takes_list, to_si
from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.keys import GAINS
from edgeplace.models.scenario import Scenario

Settings = Iterable[str] | Mapping[str, Any] | None

SCENARIO_KEYS = tuple(field.name for field in fields(Scenario) if field.name != "settings")
_QUOTES = "\"'\u201c\u201d "


def parse_settings(settings: Settings, names: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Keywords of a problem, in SI. Of two settings of one key, the last holds.

    A Series is put in the order of the names among the settings, or of these other `names`.
    """
    values = labelled_settings(settings)
    bound = bind({**(names or {}), **values}, axes_of)
    plain = {key: unlabelled(bound[key]) for key in values}
    return {
        key: v.astype(float).tolist() if isinstance(v, np.ndarray) else v
        for key, v in plain.items()
    }


def labelled_settings(settings: Settings, network: bool = False) -> dict[str, Any]:
    """The same with their labels, before they are matched.

    "20,5 GHz" is one value for a key that all users share, but is ambiguous in a `network`.
    """
    if isinstance(settings, Mapping):
        pairs = list(settings.items())
    else:
        pairs = list(map(_pair, [settings] if isinstance(settings, str) else settings or ()))
    values = {}
    for written, value in pairs:
        section, _, rest = str(written).strip().partition(".")
        if written in SCENARIO_KEYS:
            option = section.replace("_", "-")
            raise InputError(
                f"{section} is not a key of an instance; give generate or label --{option}"
            )
        if known_section(section) and rest:
            key = section_key(known_section(section), rest)
        else:
            key = section_key(None, str(written))
        values[key] = typed_value(key, value) if isinstance(value, str) else labelled_si(key, value)
        may_be_list = key in (*PER_ACCESS_POINT, *PER_SERVICE) and key not in TEXT_KEYS
        if network and isinstance(value, str) and may_be_list:
            values[key] = to_si(key, list_items(key, tidy(value)))
    return values


def typed_value(key: str, value: Any) -> Any:
    """`value` in SI. Text may hold a list: "4 Mbit, 8 Mbit" or "[4, 8] Mbit"."""
    if not isinstance(value, str):
        return to_si(key, value)
    if not takes_list(key):
        return to_si(key, value.strip(_QUOTES))
    if key in TEXT_KEYS:
        return _names(key, value.strip())
    text = tidy(value)
    if key not in (*PER_USER, "distance") and numeral(text.strip(_QUOTES)):
        return to_si(key, text.strip(_QUOTES))  # "2,5 MHz" is one value
    matrix = re.fullmatch(r"\[ ?\[(.*)\] ?,? ?\] ?([^\d,;]*)", text)
    if key in PER_SLOT and matrix:
        rows = re.split(r"\] ?[,;]? ?\[", matrix[1])
        items = [list_items(key, f"[{row}] {matrix[2]}") for row in rows]
        return to_si(key, items, in_slots=key not in GAINS)
    return to_si(key, list_items(key, text))


def _pair(setting: str) -> tuple[str, Any]:
    key, equals, value = str(setting).partition("=")
    if not equals:
        raise InputError(
            f'{shown(setting, 60)} has no value; write KEY=VALUE, as in "task_size=4 Mbit"'
        )
    return key.strip(), value


def _names(key: str, text: str) -> str | list[str]:
    listed = text.startswith("[") and text.endswith("]")
    inner = (text[1:-1] if listed else text).strip()
    try:
        quote = "'" if inner.startswith("'") else '"'
        cells = next(csv.reader([inner], skipinitialspace=True, quotechar=quote))
    except csv.Error:
        raise InputError(f"{key} is not a list of names; write them on one line") from None
    names = [name.strip() for name in cells] or [""]
    return names if listed or len(names) > 1 else names[0]


def list_items(key: str, text: str) -> str | list[str]:
    """The text of one value, or of each value in a list."""
    brackets = re.fullmatch(r"\[(.*)\] ?([^\d,;]*)", text)
    inner, shared_unit = brackets.groups() if brackets else (text, "")
    separator = ";" if ";" in inner else "," if "," in inner else r"(?<=\d) (?=[-+.]?\d)"
    items = [item.strip(_QUOTES) for item in re.split(separator, inner.strip().rstrip(",;"))]
    if len(items) == 1 and not brackets:
        return items[0]
    if is_flag(key):  # 1,0 is two of them
        return items
    # No item of a list starts like the 000 of 1,000, and a list spaces all its commas or none.
    grouped = any(re.match(r"0\d", item) for item in items)
    uneven = separator == "," and ", " in inner and re.search(r"\d,\d", inner)
    one_number = not brackets and numeral(text.strip(_QUOTES)) is not None
    if one_number and grouped:
        return text.strip(_QUOTES)
    if grouped or uneven or (one_number and key != "distance"):
        raise InputError(
            f"{key} is {shown(text)}, which is ambiguous; write numbers with a decimal point and "
            "no thousands separator, and a list in brackets: [0.5, 1000]"
        )
    if one_number and len(items) == 2:
        message = f"distance {text!r} is read as a list of two; write one distance with a point"
        warnings.warn(message, InputWarning, stacklevel=2)
    if not shared_unit:
        _refuse_trailing_unit(key, items)
    return [f"{item} {shared_unit}".strip() for item in items]


def _refuse_trailing_unit(key: str, items: list[str]) -> None:
    *others, last = (number.unit if (number := numeral(item)) else "" for item in items)
    if others and not any(others) and is_unit(key, last) and find_unit(key, last).factor != 1:
        raise InputError(
            f"{key} has a unit on its last value only; give each value its unit, "
            f"or put one after brackets: [1, 2] {last}"
        )
