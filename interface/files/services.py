"""A network's services as sources give them: by name or by number, declared or only used."""

import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from edgeplace.files.binding import as_labelled, is_text, shared_values, unlabelled
from edgeplace.files.keys import PER_SERVICE, shape_of
from edgeplace.models.errors import InputError, shortened, shown
from edgeplace.models.keys import KEYS, MAX_SERVICES, USER


def service_numbers(values: dict[str, Any]) -> dict[str, Any]:
    """In a table or a setting a service's number is text. It is a name if a service is so named."""
    names = _as_list(values.get("service_name", []))

    def number(item: Any) -> Any:
        digits = item.removesuffix(".0") if isinstance(item, str) else ""
        return (
            int(digits) if digits.isdecimal() and len(digits) < 10 and item not in names else item
        )

    service = unlabelled(values.get("service"))
    return {"service": list(map(number, service)) if isinstance(service, list) else number(service)}


def with_services(
    values: dict[str, Any], by_user: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The values with every service declared and counted from 0, and remarks on what was assumed.

    The keys `by_user` have a value for each user, which is that of the user's service.
    """
    lists = [key for key in PER_SERVICE if key not in by_user and shape_of(values.get(key))]
    labels = [each for key in lists for each in as_labelled(values[key]).rows]
    if "service_name" not in values and (named := next(filter(is_text, labels), None)):
        values = values | {"service_name": list(named)}
    given = service_numbers(values)["service"]
    items = _in_one_spelling(_as_list(given), _as_list(values.get("service_name", [])))
    used = _services_used(items) if "service" in values else []

    remarks, groups = [], None
    count = len(unlabelled(values[lists[0]])) if lists else len(used)
    if used and isinstance(used[0], str) and "service_name" not in values.keys() - by_user:
        _refuse_two_spellings(used, items)
        if lists and count != len(items):
            raise InputError(
                f"{lists[0]} has {count} values, but the services have no names; give service_name "
                f"in the same order, or each user's service by its number"
            )
        if lists:
            remarks.append(f"without service_name, {lists[0]} is read user by user")
        if not values.keys() & PER_SERVICE:
            listed = shortened(", ".join(used))
            remarks.append(f"no column gives the services' keys, so {listed} get the defaults")
        by_user, lists = {*by_user, *lists} - {"service_name"}, []
        values = values | {"service_name": used}
    elif used and not isinstance(used[0], str):
        if not lists:
            _refuse_gap(used, items)
        headed_from_1 = any(list(each) == list(range(1, count + 1)) for each in labels)
        if used[0] > 0 and (used[-1] == count or (headed_from_1 and used[-1] < count)):
            remarks.append("the services are numbered from 1, but results count from 0")
            items, used = [item - 1 for item in items], [number - 1 for number in used]
        if not lists and "program_size" not in by_user:
            size = unlabelled(values.get("program_size", KEYS["program_size"].default))
            values = values | {"program_size": [size] * count}
    if used and not lists and isinstance(given, list):
        numbers = {service: number for number, service in enumerate(used)}
        groups = np.array([numbers[item] for item in items])

    shared = {
        key: shared_values(key, as_labelled(values[key]), groups, "service") for key in by_user
    }
    if "service" in values:
        service = items if isinstance(given, list) else items[0]
        shared["service"] = as_labelled(values["service"])._replace(values=service)
    return values | shared, remarks


def _as_list(value: Any) -> list[Any]:
    return list(unlabelled(value)) if shape_of(value) else [unlabelled(value)]


def _services_used(items: list[Any]) -> list[Any]:
    """The numbers in rising order, or the names as they first appear. A mixture gives none."""
    kinds = set(map(type, items))
    if kinds <= {int, float} and all(0 <= n <= MAX_SERVICES and n == int(n) for n in set(items)):
        return sorted(map(int, set(items)))
    used = list(dict.fromkeys(items)) if kinds == {str} else []
    return used if "" not in used and len(used) <= MAX_SERVICES else []


def _in_one_spelling(items: list[Any], names: list[Any]) -> list[Any]:
    """Unicode has two forms of an accented letter, which no reader can tell apart."""
    if not all(isinstance(item, str) for item in [*names, *items]):
        return items
    first = {unicodedata.normalize("NFC", name): name for name in [*names, *items][::-1]}
    spelling = {item: first[unicodedata.normalize("NFC", item)] for item in {*items} - {*names}}
    return [spelling.get(item, item) for item in items]


def _refuse_gap(used: list[int], items: list[Any]) -> None:
    for expected, number in enumerate(used, min(used[0], 1)):
        if number != expected:
            raise InputError(
                f"service of user {items.index(number)} is {number}, but no user has service "
                f"{expected}; number the services from 0 without a gap, name them, or declare them",
                key="service",
                at={USER: items.index(number)},
            )


def _refuse_two_spellings(names: list[str], items: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")
        if seen.setdefault(plain, name) != name:
            raise InputError(
                f"the service {shown(name)} is also written {shown(seen[plain])}; "
                "write it in one way",
                key="service",
                at={USER: items.index(name)},
            )
