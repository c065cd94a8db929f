"""The columns of a table of users, gathered into one value for each key.

A network's table numbers its columns: `uplink_gain_1` and `edge_capacity_1` are those of access
point 1, and `program_size_1` is that of service 1.
"""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeplace.files.grid import cell_name
from edgeplace.files.headers import Heading
from edgeplace.files.keys import PER_SERVICE, PER_USER
from edgeplace.models.errors import InputError, shortened, shown
from edgeplace.models.network_input import MAX_SERVICES


class Layout:
    """Which columns hold each key, in the order of their numbers."""

    def __init__(self, header_row: int, headings: dict[int, Heading]) -> None:
        self.rows: Sequence[int] = ()
        self.indices: dict[str, list[int]] = {}
        self._headings = headings
        for index in sorted(headings, key=lambda index: headings[index].number or 0):
            self.indices.setdefault(str(headings[index].key), []).append(index)
        # MATLAB's writetable numbers the columns of a matrix from 1.
        numbered = [found.number for found in headings.values() if found.number is not None]
        self.first = int(min(numbered, default=0) == 1)
        for key, indices in self.indices.items():
            numbers = [headings[index].number for index in indices]
            if numbers == [None]:
                continue
            if None in numbers:
                place = cell_name(header_row, indices[numbers.index(None)])
                raise InputError(f"{place}: {key} also has numbered columns; remove one or other")
            for expected, (number, index) in enumerate(zip(numbers, indices, strict=True)):
                if number != expected + self.first:
                    raise InputError(
                        f"{cell_name(header_row, index)}: there is {key}_{number} but no "
                        f"{key}_{expected + self.first}; number the columns from 0, without a gap"
                    )

    def is_numbered(self, key: str) -> bool:
        return self._headings[self.indices[key][0]].number is not None

    def cell(self, key: str, user: int, number: int = 0) -> str | None:
        """Where the value of this key is, for this user and this access point or service."""
        indices = self.indices.get(key, [])
        if user >= len(self.rows) or number >= len(indices):
            return None
        return cell_name(self.rows[user], indices[number])

    def gather(
        self, cells: dict[int, Any], services_known: bool
    ) -> tuple[dict[str, Any], list[str]]:
        """The value of each key, from the cells of each column by index, and any remarks."""
        columns = {
            key: [cells[i] for i in at] for key, at in self.indices.items() if at[0] in cells
        }
        values: dict[str, Any] = {}
        remarks = []
        if self.first:
            remarks.append("the columns are numbered from 1, but results count from 0")
        numbered = any(key in columns and self.is_numbered(key) for key in PER_SERVICE)
        if "service" in columns and not (numbered or services_known):
            values = self._services(columns)
            if not any(key in self.indices for key in PER_SERVICE) and "service_name" in values:
                listed = shortened(", ".join(values["service_name"]))
                remarks.append(f"no column gives the services' keys, so {listed} get the defaults")
        for key, found in columns.items():
            if key in PER_USER:
                values[key] = np.column_stack(found) if self.is_numbered(key) else found[0]
            elif key not in values:
                shared = [self._shared(key, n, column) for n, column in enumerate(found)]
                values[key] = shared if self.is_numbered(key) else shared[0]
        return values, remarks

    def _shared(self, key: str, number: int, column: Any, users: Any = None) -> Any:
        """The one value that a column has for these users, by default all."""
        cells = np.asarray(column, object if isinstance(column, list) else None)
        chosen = np.arange(len(cells)) if users is None else users
        first = int(chosen[0])
        for user in chosen[1:][cells[chosen[1:]] != cells[first]][:1]:
            who = "all users" if users is None else "the users of one service"
            raise InputError(
                f"{self.cell(key, user, number)}: {key} differs from "
                f"{self.cell(key, first, number)}; {who} share it, so give the same value in "
                f"{'every row' if users is None else 'their rows'}"
            )
        return cells.item(first)

    def _refuse_two_spellings(self, names: list[str], wanted: list[str]) -> None:
        seen: dict[str, str] = {}
        for name in names:
            plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")
            if seen.setdefault(plain, name) != name:
                raise InputError(
                    f"{self.cell('service', wanted.index(name))}: the service {shown(name)} is "
                    f"also written {shown(seen[plain])}; write it in one way"
                )

    def _services(self, columns: dict[str, Any]) -> dict[str, Any]:
        """The services that the users name, each with the keys in its own users' rows."""
        wanted = columns["service"][0]
        names = list(dict.fromkeys(wanted))
        values: dict[str, Any] = {}
        if "" in names or len(names) > MAX_SERVICES:
            return values
        if all(name.removesuffix(".0").isdecimal() for name in names):
            names.sort(key=float)
            if list(map(float, names)) != list(range(len(names))):
                return {}
            values["downlink_share"] = [1 / len(names)] * len(names)
        else:
            self._refuse_two_spellings(names, wanted)
            values["service_name"] = names
        numbers = {name: number for number, name in enumerate(names)}
        service = np.array([numbers[name] for name in wanted])
        for key in PER_SERVICE:
            if key in columns and (key != "service_name" or key not in values):
                groups = (np.flatnonzero(service == number) for number in range(len(names)))
                values[key] = [self._shared(key, 0, columns[key][0], users) for users in groups]
        return values
