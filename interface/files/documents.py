"""TOML and JSON, in any encoding, within limits that are checked before parsing."""

import json
import re
import secrets
import tomllib
from dataclasses import dataclass
from itertools import islice
from typing import Any

from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.text import format_of, read_text
from edgeplace.models.errors import InputError, about, shortened, shown
from edgeplace.models.keys import MAX_USERS

MAX_DEPTH = 32
MAX_LINKS = 20_000_000  # in text, which takes far more memory than an array while it is read
# Each alternative matches even if it is never closed, which keeps the scan linear.
_JSON_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_TOML_TEXT = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    rf"|{_JSON_STRING}|'[^'\n]*+'?|#[^\n]*+"
)
_NUMBERS = r"[-+0-9.eE, \t\n]"
_LONG_LIST = re.compile(rf"{_TOML_TEXT}|= *\[(?P<numbers>(?:{_NUMBERS}++|\[{_NUMBERS}*+\])++)\]")
_RECORD = re.compile(r"\}\s*+,\s*+\{|\n[ \t]*+\[\[\W*+users")
_FIRST_GAINS = re.compile(r"(?P<key>[Uu]plink.?[Gg]ain)\W?\s*+[=:]\s*+\[(?P<gains>[^\[\]]*+)\]")
_TOO_MANY_USERS = f"has a list that is over the limit of {MAX_USERS:,} users; split it"
_TOO_MANY_LINKS = f"is over the limit of {MAX_LINKS:,} links, users x access points; use .npz"
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[^.,=\n]*+\.){{{MAX_DEPTH}}}")


def read_json(path: FilePath) -> Any:
    """The data of a JSON file. Errors name the file."""
    file = as_path(path)
    with about(path):
        return parse_document(file, "JSON")


def parse_document(path: FilePath, language: str = "") -> Any:
    """The data of a file in either language, by default that of its extension."""
    language = language or ("TOML" if format_of(path) == ".toml" else "JSON")
    free_text = _TOML_TEXT if language == "TOML" else _JSON_STRING
    text = read_text(path)
    _check_records(text)
    if "\u00a0" in text:  # as in anything copied from a web page
        text = re.sub(f"({free_text})|\u00a0", lambda match: match[1] or " ", text)
    _check_limits(re.sub(free_text, "_", text))
    try:
        if language == "TOML":
            return _parse_toml(text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except ValueError as error:
        raise _malformed(language, error, text) from None


def _parse_toml(text: str) -> Any:
    """`tomllib.loads`, with long lists of numbers left to `json`, which is ten times faster."""
    lists: dict[str, tuple[float, ...]] = {}

    def set_aside(match: re.Match[str]) -> str:
        if len(match["numbers"] or "") < 1000:
            return match[0]
        stand_in = f"0.{secrets.randbits(128)}"
        lists[stand_in] = tuple(json.loads(f"[{match['numbers'].rstrip().removesuffix(',')}]"))
        return f"= {stand_in} "

    try:
        shortened = _LONG_LIST.sub(set_aside, text)
        return tomllib.loads(shortened, parse_float=lambda text: lists.get(text, float(text)))
    except ValueError:
        return tomllib.loads(text)  # which knows all of TOML's numbers, and the line of a fault


def _check_records(text: str) -> None:
    """Refuse too many records at a glance, since even finding their strings takes long."""
    if first := _FIRST_GAINS.search(text):
        records, gains = text.count(first["key"]), first["gains"].strip().rstrip(",").count(",") + 1
        if records > 100 and records * gains > MAX_LINKS:  # a few may be mentions in comments
            raise InputError(_TOO_MANY_LINKS)
    if max(text.count("{"), text.count("[[")) <= MAX_USERS:
        return
    separators = MAX_USERS if text.count("[[") > MAX_USERS else MAX_USERS - 1
    if next(islice(_RECORD.finditer(f"\n{text}"), separators, None), None):
        raise InputError(_TOO_MANY_USERS)


def _check_limits(structure: str) -> None:
    """Refuse deep nesting and overlong lists, given a document with a mark for each string."""
    lists: list[_Open] = []
    position = 0
    for bracket in re.finditer(r"[][{}]", structure):
        opens = bracket[0] in "[{"
        if lists:
            items = structure[position : bracket.start()]
            lists[-1].commas += items.count(",") - (not opens and items.rstrip().endswith(","))
            if lists[-1].commas >= MAX_USERS:
                raise InputError(_TOO_MANY_USERS)
        position = bracket.end()
        if opens:
            lists.append(_Open())
        elif lists:
            closed = lists.pop()
            if lists and bracket[0] == "]":
                lists[-1].inner += closed.commas + 1
            if bracket[0] == "]" and closed.inner > MAX_LINKS:
                raise InputError(_TOO_MANY_LINKS)
        if len(lists) > MAX_DEPTH:
            break
    if len(lists) > MAX_DEPTH or _LONG_DOTTED_KEY.search(structure):
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


@dataclass
class _Open:
    """A bracket that is not closed yet."""

    commas: int = 0  # between its own items
    inner: int = 0  # items of the lists in it


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"{shown(key, 60)} is given twice; remove one")
        data[key] = value
    return data


def _around(line: str, column: int) -> str:
    """The part of a line near a column, in whole words and numbers."""
    start, end = max(column - 40, 0), column + 20
    before = re.search(r"[^\s,]*$", line[max(start - 40, 0) : start])
    after = re.match(r"[^\s,]*", line[end : end + 40])
    assert before and after
    return f"{before[0]}{line[start:end]}{after[0]}".strip()


def _malformed(language: str, error: ValueError, text: str) -> InputError:
    cause = str(error).partition(" (char")[0].partition("; use sys.")[0]
    place = re.search(r"line (\d+),? column (\d+)", cause)
    if not place:
        return InputError(
            f"is not valid {language}: {shortened(cause, 200)}; check that it is complete"
        )
    row, column = map(int, place.groups())
    near = _around(text.split("\n", row)[row - 1], column)
    advice = "mend that line"
    if re.search("[\u2018\u2019\u201c\u201d]", near):
        advice = 'use straight quotes (")'
    elif language == "JSON" and re.search(r"^//|^#|,\s*[]}]|^[]}]", near):
        advice = "JSON allows no comments, and no comma after the last value"
    elif re.search(r"[=:,[]\s*[-\u2212]?\d[\d.]*(,\d+)? ?[A-DF-Za-df-z%]|= *\d+,\d", near):
        advice = 'put a value with a unit or a decimal comma in quotes, as in "2 MHz"'
    return InputError(f"is not valid {language}: {shortened(cause, 200)}, near {near!r}; {advice}")
