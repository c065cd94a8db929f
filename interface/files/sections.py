"""The structure that TOML, JSON and mappings share: sections with keys and their values."""

from collections.abc import Collection, Mapping
from typing import Any

from edgeplace.files.keys import SECTIONS, known_key, known_section, section_key
from edgeplace.files.problems import Given
from edgeplace.files.values import to_si
from edgeplace.models.errors import InputError, shown, unknown


def read_sections(document: Any, skip: Collection[str], flat: bool = False) -> Given:
    """The keys of every section, but for those to skip. If `flat`, a key needs no section."""
    if not isinstance(document, Mapping) or {"method", "status"} <= document.keys():
        raise InputError("is not an instance; give a file with the sections 'system' and 'users'")
    written: dict[str, Any] = {}
    sections = set()
    for title, content in document.items():
        section = known_section(str(title))
        if section is None and flat:
            content = {title: content}
        elif section is None:
            if known_key(title):
                section_key("", title)
            raise unknown("section", title, SECTIONS)
        elif section != "system" and isinstance(content, list | tuple):
            content = _by_key(section, content)
        if not hasattr(content, "items"):
            raise InputError(f"{section} is {shown(content)}; give keys with their values")
        sections.add(section)
        for text, value in content.items():
            key = section_key(section, str(text))
            if key in written:
                raise InputError(f"{key} is given twice; remove one")
            written[key] = value
    names = written.get("name")
    values = {key: to_si(key, value, names) for key, value in written.items() if key not in skip}
    return Given(values, network=bool(sections & {"access_points", "services"}))


def _by_key(section: str, records: Any) -> dict[str, list[Any]]:
    """A list with a record for each user, access point or service, as a list for each key."""
    kind = section.removesuffix("s").replace("_", " ")
    for k, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"{kind} {k} is {shown(record)}; give keys with their values")
        if record.keys() != records[0].keys():
            odd = [section_key(section, text) for text in sorted(record.keys() ^ records[0].keys())]
            raise InputError(f"only one of {kind}s 0 and {k} has {odd[0]}; give all the same keys")
    return {text: [record[text] for record in records] for text in (records[0] if records else ())}
