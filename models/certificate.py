"""A proof of optimality as data. docs/certificates.md describes the format and the argument."""

import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.deployment import LOCAL
from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import MAX_ACCESS_POINTS, MAX_USERS
from edgeplace.models.kinds import Kind, kind_of
from edgeplace.models.tabular import Table, Tabular, plain

FORMAT = "edgeplace-certificate"
VERSIONS = (1, 2)  # the first serves the paper's problem; the second, deadlines and networks
_KINDS = ("cell", "network")  # of the problems that a certificate can describe


def certified_kind(problem: object) -> Kind:
    """The kind of a problem. One that has no certificates is refused."""
    if (kind := kind_of(problem)).name not in _KINDS:
        raise InputError(
            f"there is no certificate for {kind.noun}, only for one cell or a network; "
            "solve gives a lower bound, and check compares it with other methods"
        )
    return kind


@dataclass(frozen=True)
class Split:
    """Divides placements by whether they make at most `at_most` of some choices, or more.

    A choice is that a user goes to the access point beside it, or that a broadcast is at a level.
    Without `access_points`, each user's choice is to be local.
    """

    users: tuple[int, ...]
    at_most: int
    access_points: tuple[int, ...] = ()  # LOCAL stands for computing locally
    levels: tuple[tuple[int, int], ...] = ()  # a broadcast, and one of its levels

    @cached_property
    def sites_by_user(self) -> dict[int, frozenset[int]]:
        found = defaultdict(list)
        for user, site in zip(self.users, self.access_points or repeat(LOCAL), strict=False):
            found[user].append(site)
        return {user: frozenset(sites) for user, sites in found.items()}

    @cached_property
    def levels_by_broadcast(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for broadcast, level in self.levels:
            found[broadcast].append(level)
        return dict(found)

    @cached_property
    def choosers(self) -> int:
        """The number of users and broadcasts concerned. Each makes at most one of the choices."""
        return len(self.sites_by_user) + len(self.levels_by_broadcast)


@dataclass(frozen=True)
class Step:
    """One side of a split, with the price of that limit."""

    split: int  # its place in the certificate's list
    more: bool
    price: float


@dataclass(frozen=True)
class Leaf:
    """A set of placements, and the prices that bound their cost.

    A broadcast's level is 0 if none of its users is local, and j if the weakest local one has the
    j-th largest of their distinct downlink gains. Those who have the program do not count.
    """

    levels: tuple[tuple[int, int], ...] | None  # of broadcast 0, as ranges with both ends; or any
    path: tuple[Step, ...]
    bandwidth_price: float | tuple[float, ...]  # mu; in a network, of each access point
    edge_price: float | tuple[float, ...]  # nu


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate(Tabular):
    """An allocation, and leaves that show that no placement costs much less. It states no cost.

    Without an allocation, the leaves show that no placement meets the deadlines.
    """

    format: str = FORMAT
    format_version: int = 1
    allocation: Allocation | None
    splits: tuple[Split, ...]
    leaves: tuple[Leaf, ...]
    has_program: tuple[int, ...] = ()  # these users, on whom the levels' numbers depend

    @classmethod
    def from_dict(cls, data: Any) -> "Certificate":
        """Read a certificate's JSON data. This checks its shape and types, not its truth."""
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("this is not a certificate; write one with solve --certificate")
        if (version := _get(data, "format_version", int)) not in VERSIONS:
            raise InputError(f"format_version {version} is not known; try a newer edgeplace")
        allocation, users = None, MAX_USERS
        if version == 1 or data.get("allocation", {}) is not None:
            allocation = _allocation(_get(data, "allocation", dict))
            users = len(allocation.local)
        splits = tuple(
            _split(item, users, f"splits[{i}].")
            for i, item in enumerate(_list(data, "splits", dict))
        )
        leaves = tuple(
            _leaf(item, len(splits), version, f"leaves[{i}].")
            for i, item in enumerate(_list(data, "leaves", dict))
        )
        holders = tuple(_list(data, "has_program", int)) if "has_program" in data else ()
        return cls(
            format_version=version,
            allocation=allocation,
            splits=splits,
            leaves=leaves,
            has_program=holders,
        )

    def to_dict(self) -> dict[str, Any]:
        """The certificate as JSON data, without the keys that it does not need."""
        allocation = plain(self.allocation)
        if allocation and allocation["access_point"] is None:
            del allocation["access_point"]
        return {
            "format": self.format,
            "format_version": self.format_version,
            **({"has_program": list(self.has_program)} if self.has_program else {}),
            "allocation": allocation,
            "splits": list(map(_split_data, self.splits)),
            "leaves": list(map(_leaf_data, self.leaves)),
        }

    def tables(self) -> list[Table]:
        def price(value: Any) -> str:
            return (
                f"{value:.6g}" if np.ndim(value) == 0 else f"{min(value):.3g} to {max(value):.3g}"
            )

        rows = [
            [row["levels"], row["limits"], price(row["mu"]), price(row["nu"])]
            for row in map(self._row, self.leaves[:20])
        ]
        title = f"Certificate with {len(self.leaves):,} leaves"
        notes = ["The first 20 are shown."] if len(self.leaves) > 20 else []
        return [Table(title, ["levels", "limits", "mu", "nu"], rows, notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return list(map(self._row, self.leaves))

    def _row(self, leaf: Leaf) -> dict[str, Any]:
        def limit(step: Step) -> str:
            split = self.splits[step.split]
            side = f"{'more than' if step.more else 'at most'} {split.at_most}"
            if split.access_points or split.levels:
                return f"{side} of split {step.split}"
            few = len(split.users) <= 4
            who = f"users {list(split.users)}" if few else f"{len(split.users):,} users"
            return f"{side} local of {who}"

        ranges = (f"{a}-{b}" if a < b else str(a) for a, b in leaf.levels or ())
        return {
            "levels": "any" if leaf.levels is None else ", ".join(ranges),
            "limits": "; ".join(map(limit, leaf.path)) or "none",
            "mu": leaf.bandwidth_price,
            "nu": leaf.edge_price,
        }

    def __repr__(self) -> str:
        return f"<Certificate with {len(self.leaves):,} leaves>"


def _split_data(split: Split) -> dict[str, Any]:
    data: dict[str, Any] = {"users": list(split.users), "at_most": split.at_most}
    if split.access_points:
        data["access_points"] = list(split.access_points)
    if split.levels:
        data["levels"] = list(map(list, split.levels))
    return data


def _leaf_data(leaf: Leaf) -> dict[str, Any]:
    data = {} if leaf.levels is None else {"levels": plain(leaf.levels)}
    return data | {
        "path": [dict(vars(step)) for step in leaf.path],
        "bandwidth_price": plain(leaf.bandwidth_price),
        "edge_price": plain(leaf.edge_price),
    }


def _allocation(data: dict[str, Any]) -> Allocation:
    local = np.array(_list(data, "local", bool, "allocation."), bool)
    share, edge, own = (
        np.array(_list(data, key, float, "allocation."), float)
        for key in ("bandwidth_share", "edge_frequency", "local_frequency")
    )
    sites = None
    if "access_point" in data:
        sites = np.array(_numbers(data, "access_point", 0, "allocation."), np.int64)
    if any(len(values) != len(local) for values in (share, edge, own, sites) if values is not None):
        raise InputError("the lists of allocation differ in length; each needs one per user")
    return Allocation(local, share, edge, own, sites)


def _split(data: dict[str, Any], users: int, where: str) -> Split:
    members = _list(data, "users", int, where)
    sites = _numbers(data, "access_points", LOCAL, where) if "access_points" in data else []
    if sites and len(sites) != len(members):
        raise InputError(f"{where}access_points needs one for each of its users")
    choices = set(zip(members, sites or [LOCAL] * len(members), strict=True))
    if len(choices) < len(members) or not all(0 <= k < users for k in members):
        raise InputError(f"{where}users must be distinct user numbers from 0 to {users - 1}")
    levels = _pairs(data, where, "[broadcast, level]") if "levels" in data else ()
    if len(set(levels)) < len(levels):
        raise InputError(f"{where}levels must be distinct")
    return Split(tuple(members), _get(data, "at_most", int, where), tuple(sites), levels)


def _leaf(data: dict[str, Any], splits: int, version: int, where: str) -> Leaf:
    levels = _pairs(data, where, "[first, last]") if version == 1 or "levels" in data else None
    for first, last in levels or ():
        if first > last:
            raise InputError(f"{where}levels holds {[first, last]}; a range is [first, last]")
    path = []
    for i, item in enumerate(_list(data, "path", dict, where)):
        at = f"{where}path[{i}]."
        if not 0 <= (split := _get(item, "split", int, at)) < splits:
            raise InputError(f"{at}split is {split}, but the certificate has {splits} splits")
        path.append(Step(split, _get(item, "more", bool, at), _get(item, "price", float, at)))
    mu, nu = (
        tuple(_list(data, key, float, where))
        if version > 1 and isinstance(data.get(key), list)
        else _get(data, key, float, where)
        for key in ("bandwidth_price", "edge_price")
    )
    if () in (mu, nu):
        raise InputError(f"{where[:-1]} has an empty list of prices; give one per access point")
    return Leaf(levels, tuple(path), mu, nu)


def _pairs(data: dict[str, Any], where: str, form: str) -> tuple[tuple[int, int], ...]:
    pairs = _list(data, "levels", list, where)
    for pair in pairs:
        if [type(number) for number in pair] != [int, int] or min(pair) < 0:
            raise InputError(f"{where}levels holds {shown(pair)}; give {form}, counted from 0")
    return tuple((first, second) for first, second in pairs)


def _numbers(data: dict[str, Any], key: str, least: int, where: str) -> list[int]:
    numbers = _list(data, key, int, where)
    if not all(least <= number < MAX_ACCESS_POINTS for number in numbers):
        raise InputError(f"{where}{key} must hold numbers of access points, from {least}")
    return numbers


def _list(data: dict[str, Any], key: str, kind: type, where: str = "") -> list[Any]:
    name = f"an item of {where}{key}"
    return [_typed(item, kind, name) for item in _get(data, key, list, where)]


def _get(data: dict[str, Any], key: str, kind: type, where: str = "") -> Any:
    if key not in data:
        raise InputError(f"{where}{key} is missing; write the certificate again")
    return _typed(data[key], kind, where + key)


def _typed(value: Any, kind: type, name: str) -> Any:
    if kind is float and type(value) in (int, float) and abs(value) <= sys.float_info.max:
        return float(value)
    if kind is float or type(value) is not kind:
        kinds = {float: "a finite number", int: "a whole number", bool: "true or false"}
        wanted = (kinds | {list: "a list", dict: "an object"})[kind]
        raise InputError(f"{name} is {shown(value)}; it must be {wanted}")
    return value
