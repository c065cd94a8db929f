"""`generate`: instances of the paper's scenario, from options as people write them."""

import warnings
from typing import Any

from edgeplace.files.keys import KEYS
from edgeplace.files.plausibility import unit_mistake
from edgeplace.files.services import service_numbers
from edgeplace.files.settings import SCENARIO_KEYS, parse_settings, typed_value
from edgeplace.files.sites import read_places
from edgeplace.files.units import KINDS
from edgeplace.models.errors import InputError, InputWarning, unknown, whole_number
from edgeplace.models.keys import MAX_ACCESS_POINTS, USER, keys_along
from edgeplace.models.labels import has_labels, in_order
from edgeplace.models.scenario import DEFAULT_USERS, Scenario


def generate(users: int = DEFAULT_USERS, seed: int = 0, **options: Any) -> Any:
    """Draw an `Instance` of Section V's scenario, a `Network`, or with `slots` an `Episode`.

    The options are the fields of `Scenario` and the keys of an instance, as SI numbers or as text
    with units: `generate(20, seed=1, distance="300 m", task_size="4 Mbit", fading=False)`.
    `area=[west, south, east, north]` keeps only the `sites` and `positions` in that rectangle.
    """
    return read_scenario({"users": users, **options}, stacklevel=3).draw(seed)


def make_scenario(**options: Any) -> Scenario:
    """The scenario with the options of `generate`. `settings` takes what `--set` does."""
    scenario = read_scenario(options)
    if scenario.settings:
        scenario.draw(0)  # so that a bad value is refused now, and not by a worker later
    return scenario


def read_scenario(options: dict[str, Any], stacklevel: int = 4) -> Scenario:
    """Like `make_scenario`, but its settings are not tried on a draw."""
    for key in options:
        if key not in (*SCENARIO_KEYS, *KEYS, "area", "settings"):
            raise unknown("option", key, (*SCENARIO_KEYS, *KEYS, "area"))
    given = {key: value for key, value in options.items() if value is not None}
    places, settings = _places(given)
    settings |= parse_settings({key: given[key] for key in KEYS if key in given}, settings)
    settings |= parse_settings(given.get("settings"), settings)
    if "service" in settings:
        settings |= service_numbers(settings)
    if has_labels(distance := given.get("distance")):
        # The users stand in the order of their names, or else of the first key that has labels.
        labelled = (given.get(key) for key in keys_along(USER))
        orders = [
            settings.get("name", ()),
            *(v.index.tolist() for v in labelled if v is not None and has_labels(v)),
        ]
        given["distance"] = in_order("distance", distance, {USER: orders})
    parameters = {key: _parameter(key, given[key]) for key in SCENARIO_KEYS if key in given}
    scenario = Scenario(**parameters, **places, settings=settings)
    unit_mistakes = (unit_mistake(key, value) for key, value in (parameters | settings).items())
    for message in filter(None, [*unit_mistakes, *_without_effect(scenario)]):
        warnings.warn(message, InputWarning, stacklevel=stacklevel)
    return scenario


def _places(given: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    """Take the lists of places out of the options, and read them with their names."""
    sites, positions, area = (given.pop(key, None) for key in ("sites", "positions", "area"))
    if sites is None and positions is None:
        if area is not None:
            raise InputError("area chooses among sites and positions; give a list, or leave it out")
        return {}, {}
    count = whole_number("access_points", given.get("access_points", 1), 1, MAX_ACCESS_POINTS)
    return read_places(sites, positions, count, area)


def _parameter(key: str, value: Any) -> Any:
    if key not in KINDS:
        return value.strip().lower() if isinstance(value, str) else value
    number = typed_value(key, value)
    return tuple(number) if isinstance(number, list) else number


def _without_effect(scenario: Scenario) -> list[str]:
    unused: dict[str, str] = {}
    if scenario.tasks == "equal":
        unused |= dict.fromkeys(("min_task_size", "max_task_size"), "unless tasks are unequal")
    if not scenario.fading:
        unused |= dict.fromkeys(
            ("correlation", "correlation_model", "fading_correlation"), "without fading"
        )
    if scenario.slots is None:
        unused |= dict.fromkeys(("request_rate", "fading_correlation"), "without slots")
    if scenario.has_layout:
        unused |= dict.fromkeys(("distance", "max_distance"), "where users have positions")
    else:
        unused["radius"] = "without access_points, sites or positions"
    if not scenario.has_layout or (scenario.sites and scenario.positions):
        unused["spacing"] = "without a grid of access_points"
    return [
        f"{key} has no effect {reason}"
        for key, reason in unused.items()
        if getattr(scenario, key) != getattr(Scenario, key)
    ]
