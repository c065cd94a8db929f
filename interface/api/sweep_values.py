"""The parameter of a sweep: its name and its values, as people write them."""

import re
from collections.abc import Collection, Mapping
from itertools import islice
from numbers import Real
from os import PathLike
from typing import Any, get_type_hints

import numpy as np

from edgeplace.api.generate import make_scenario
from edgeplace.files.keys import known_key, known_section, section_key, squash
from edgeplace.files.numerals import tidy
from edgeplace.files.settings import SCENARIO_KEYS, list_items, parse_settings
from edgeplace.files.units import KINDS
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.keys import KEYS
from edgeplace.models.scenario import Scenario
from edgeplace.validation.model_functions import ModelFunction, own_keywords, with_keywords
from edgeplace.validation.sweep.running import Plan

MAX_VALUES = 1000
_TYPES = {key.name: key.dtype for key in KEYS.values()} | get_type_hints(Scenario)
_SWITCHES = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


def varied(vary: object, keywords: Collection[str]) -> tuple[str, list[Any]]:
    """The key, which may be among a model function's `keywords`, and its values as given."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(
            f'vary is {shown(vary)}; give one key with its values, as in {{"users": [5, 10, 20]}}'
        )
    [(written, values)] = vary.items()
    key = written if written in keywords else _key(str(written), keywords)
    if isinstance(values, str) and key not in keywords:
        values = _split(key, tidy(values))
    if isinstance(values, Mapping | str) or not np.iterable(values):
        raise InputError(f"{key} is varied over {shown(values)}; give a list of values")
    listed = list(islice(values, MAX_VALUES + 1))
    if not 1 <= len(listed) <= MAX_VALUES:
        found = "too many values" if listed else "no values"
        raise InputError(f"{key} is varied over {found}; give from 1 to {MAX_VALUES:,}")
    listed = [value.item() if isinstance(value, np.generic) else value for value in listed]
    return key, listed if key in keywords else [_typed(key, value) for value in listed]


def _key(written: str, keywords: Collection[str]) -> str:
    options = {squash(option): option for option in SCENARIO_KEYS}
    if squash(written) in options:
        return options[squash(written)]
    if not (known_section(written.partition(".")[0]) and "." in written) and not known_key(written):
        raise unknown("key", written, (*keywords, *SCENARIO_KEYS, *KEYS))
    section, _, key = written.rpartition(".")
    return section_key(known_section(section), key)


def _split(key: str, text: str) -> list[str]:
    """The values in text such as "[5, 10]" or "[2, 4] Mbit"."""
    if key in KINDS:
        items = list_items(key, text)
    else:
        items = re.split(r"[,;]|(?<=\d) (?=\d)", text.removeprefix("[").removesuffix("]"))
    words = (item.strip("\"' ") for item in ([items] if isinstance(items, str) else items))
    return [word for word in words if word]


def _typed(key: str, value: Any) -> Any:
    """Counts and switches as the scenario takes them. Quantities are read there, with units."""
    if _TYPES.get(key) is bool and isinstance(value, str):
        return _SWITCHES.get(value.strip().lower(), value)
    if _TYPES.get(key) in (int, int | None) and isinstance(value, str | float):
        try:
            return int(float(value)) if float(value).is_integer() else value
        except ValueError:
            return value
    return value


def plans_by_value(
    key: str, given: list[Any], model: ModelFunction | None, options: dict[str, Any]
) -> dict[Any, Plan]:
    """Each value as it was understood, a number in SI units or else text, and its plan.

    The plans have no methods yet. `options` are the scenario's and the model function's.
    """
    is_keyword = key in own_keywords(model)
    fixed = (
        getattr(model, "keywords", {}) if is_keyword else parse_settings(options.get("settings"))
    )
    if options.get(key) is not None or key in fixed:
        raise InputError(f"{key} is both varied and set; leave out one of the two")
    found: dict[Any, Plan] = {}
    for written in given:
        function, rest = with_keywords(model, options | {key: written})
        scenario = make_scenario(**rest)
        value = getattr(scenario, key) if key in SCENARIO_KEYS else scenario.settings.get(key)
        if is_keyword or (isinstance(written, str | PathLike) and key in ("sites", "positions")):
            value = written
        if not isinstance(value, Real):
            value = str(value.tolist() if isinstance(value, np.ndarray) else value)
        if value in found:
            raise InputError(f"{key} has the value {value} twice; remove one")
        found[value] = Plan(f"{key} = {value}", scenario, {}, function)
    return found


def unit_of(key: str) -> str:
    """The SI unit of a key, or of an option of the scenario."""
    return KINDS[key].si if key in KINDS else ""
