"""The structure that TOML and JSON instances share: the sections `system` and `users`."""

from collections.abc import Collection
from typing import Any

from edgeplace.files.keys import SECTIONS, known_key, section_key, squash
from edgeplace.files.values import to_si
from edgeplace.models.errors import InputError, unknown


def section_values(document: Any, skip: Collection[str]) -> dict[str, Any]:
    """The keys of both sections, but for those to skip, with their values in SI."""
    if not isinstance(document, dict) or {"method", "status"} <= document.keys():
        raise InputError("is not an instance; give a file with the sections 'system' and 'users'")
    written: dict[str, Any] = {}
    for title, content in document.items():
        section = squash(title)
        if section not in SECTIONS:
            if known_key(title):
                section_key("", title)
            raise unknown("section", title[:60], SECTIONS)
        if section == "users" and isinstance(content, list):
            content = _by_key(content)
        if not isinstance(content, dict):
            raise InputError(f"{section} is {content!r:.40}; give keys with their values")
        for text, value in content.items():
            key = section_key(section, text)
            if key in written:
                raise InputError(f"{key} is given twice; remove one")
            written[key] = value
    names = written.get("name")
    return {key: to_si(key, value, names) for key, value in written.items() if key not in skip}


def _by_key(users: list[Any]) -> dict[str, list[Any]]:
    """A list with a record for each user, turned into a list for each key."""
    for k, user in enumerate(users):
        if not isinstance(user, dict):
            raise InputError(f"user {k} is {user!r:.40}; give keys with their values")
        if user.keys() != users[0].keys():
            odd = [section_key("users", text) for text in sorted(user.keys() ^ users[0].keys())]
            raise InputError(f"only one of users 0 and {k} has {odd[0]}; give all the same keys")
    return {text: [user[text] for user in users] for text in (users[0] if users else ())}
