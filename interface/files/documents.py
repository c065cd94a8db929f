"""TOML and JSON, in any encoding, within limits that are checked before parsing."""

import json
import re
import secrets
import tomllib
from collections.abc import Callable
from functools import partial
from typing import Any

from edgeplace.files.text import FilePath, read_text
from edgeplace.models.errors import InputError, about
from edgeplace.models.instance import MAX_USERS

MAX_DEPTH = 32
# Each alternative matches even if it is never closed, which keeps the scan linear.
_JSON_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_TOML_TEXT = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    rf"|{_JSON_STRING}|'[^'\n]*+'?|#[^\n]*+"
)
_LONG_LIST = re.compile(rf"{_TOML_TEXT}|= *\[(?P<numbers>[-+0-9.eE, \t\n]{{1000,}}+)\]")
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[^.,=\n]*+\.){{{MAX_DEPTH}}}")


def read_json(path: FilePath) -> Any:
    """The data of a JSON file. Errors name the file."""
    return _read(
        path, "JSON", _JSON_STRING, partial(json.loads, object_pairs_hook=_without_repeats)
    )


def read_toml(path: FilePath) -> Any:
    """The data of a TOML file. Errors name the file."""
    return _read(path, "TOML", _TOML_TEXT, _parse_toml)


def _read(path: FilePath, language: str, free_text: str, parse: Callable[[str], Any]) -> Any:
    with about(path):
        text = read_text(path)
        if "\u00a0" in text:  # as in anything copied from a web page
            text = re.sub(f"({free_text})|\u00a0", lambda match: match[1] or " ", text)
        _check_limits(re.sub(free_text, "", text))
        try:
            return parse(text)
        except InputError:
            raise
        except ValueError as error:
            raise _malformed(language, error, text) from None


def _parse_toml(text: str) -> Any:
    """`tomllib.loads`, with long lists of numbers left to `json`, which is ten times faster."""
    lists: dict[str, tuple[float, ...]] = {}

    def set_aside(match: re.Match[str]) -> str:
        if not match["numbers"]:
            return match[0]
        stand_in = f"0.{secrets.randbits(128)}"
        lists[stand_in] = tuple(json.loads(f"[{match['numbers'].rstrip().removesuffix(',')}]"))
        return f"= {stand_in} "

    try:
        shortened = _LONG_LIST.sub(set_aside, text)
        return tomllib.loads(shortened, parse_float=lambda text: lists.get(text, float(text)))
    except ValueError:
        return tomllib.loads(text)  # which knows all of TOML's numbers, and the line of a fault


def _check_limits(structure: str) -> None:
    """Refuse deep nesting and overlong lists, given a document without its strings."""
    depth = opened = 0
    for bracket in re.finditer(r"[][{}]", structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH or depth < 0:
            break
        if structure.count(",", opened, bracket.start()) > MAX_USERS:
            raise InputError(f"has a list that is over the limit of {MAX_USERS:,} users; split it")
        opened = bracket.end()
    if depth > MAX_DEPTH or _LONG_DOTTED_KEY.search(structure):
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"{key!r:.60} is given twice; remove one")
        data[key] = value
    return data


def _malformed(language: str, error: ValueError, text: str) -> InputError:
    cause = str(error).partition(" (char")[0].partition("; use sys.")[0]
    place = re.search(r"line (\d+),? column (\d+)", cause)
    if not place:
        return InputError(f"is not valid {language}: {cause:.200}; check that it is complete")
    row, column = map(int, place.groups())
    near = text.split("\n", row)[row - 1][max(column - 40, 0) : column + 20].strip()
    advice = "mend that line"
    if re.search("[\u2018\u2019\u201c\u201d]", near):
        advice = 'use straight quotes (")'
    elif language == "JSON" and re.search(r"^//|^#|,\s*[]}]|^[]}]", near):
        advice = "JSON allows no comments, and no comma after the last value"
    elif re.search(r"[=:,[]\s*[-\u2212]?\d[\d.]*(,\d+)? ?[A-DF-Za-df-z%]|= *\d+,\d", near):
        advice = 'put a value with a unit or a decimal comma in quotes, as in "2 MHz"'
    return InputError(f"is not valid {language}: {cause:.200}, near {near!r}; {advice}")
