"""A proof of optimality as data. docs/certificates.md describes the format and the argument."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.errors import InputError
from edgeplace.models.tabular import Table, Tabular

FORMAT, VERSION = "edgeplace-certificate", 1


@dataclass(frozen=True)
class Split:
    """Divides placements by whether at most `at_most` of `users` are local, or more."""

    users: tuple[int, ...]
    at_most: int


@dataclass(frozen=True)
class Step:
    """One side of a split, with the price of that limit."""

    split: int  # its place in the certificate's list
    more: bool
    price: float


@dataclass(frozen=True)
class Leaf:
    """A set of placements, and the prices that bound their cost.

    A placement's level is 0 if nobody is local, and j if its weakest local user has the j-th
    largest of the distinct downlink gains.
    """

    levels: tuple[tuple[int, int], ...]  # ranges, both ends included
    path: tuple[Step, ...]
    bandwidth_price: float  # mu
    edge_price: float  # nu


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate(Tabular):
    """An allocation, and leaves that show that no placement costs much less. It states no cost."""

    format: str = FORMAT
    format_version: int = VERSION
    allocation: Allocation
    splits: tuple[Split, ...]
    leaves: tuple[Leaf, ...]

    @classmethod
    def from_dict(cls, data: Any) -> "Certificate":
        """Read a certificate's JSON data. This checks its shape and types, not its truth."""
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("this is not a certificate; write one with solve --certificate")
        if (version := _get(data, "format_version", int)) != VERSION:
            raise InputError(f"format_version {version} is not known; try a newer edgeplace")
        given = _get(data, "allocation", dict)
        local = np.array(_list(given, "local", bool, "allocation."), bool)
        resources = [
            np.array(_list(given, key, float, "allocation."), float)
            for key in ("bandwidth_share", "edge_frequency", "local_frequency")
        ]
        if any(len(resource) != len(local) for resource in resources):
            raise InputError("the lists of allocation differ in length; each needs one per user")
        splits = [
            _split(item, len(local), f"splits[{i}].")
            for i, item in enumerate(_list(data, "splits", dict))
        ]
        leaves = [
            _leaf(item, len(splits), f"leaves[{i}].")
            for i, item in enumerate(_list(data, "leaves", dict))
        ]
        allocation = Allocation(local, *resources)
        return cls(allocation=allocation, splits=tuple(splits), leaves=tuple(leaves))

    def to_dict(self) -> dict[str, Any]:
        """The certificate as JSON data."""
        data = super().to_dict()
        del data["allocation"]["access_point"]
        return data

    def tables(self) -> list[Table]:
        rows = [
            [row["levels"], row["limits"], f"{row['mu']:.6g}", f"{row['nu']:.6g}"]
            for row in self._frame_data()[:20]
        ]
        title = f"Certificate with {len(self.leaves):,} leaves"
        notes = ["The first 20 are shown."] if len(self.leaves) > 20 else []
        return [Table(title, ["levels", "limits", "mu", "nu"], rows, notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        def limit(step: Step) -> str:
            split = self.splits[step.split]
            few = len(split.users) <= 4
            who = f"users {list(split.users)}" if few else f"{len(split.users):,} users"
            return f"{'more than' if step.more else 'at most'} {split.at_most} local of {who}"

        return [
            {
                "levels": ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in leaf.levels),
                "limits": "; ".join(map(limit, leaf.path)) or "none",
                "mu": leaf.bandwidth_price,
                "nu": leaf.edge_price,
            }
            for leaf in self.leaves
        ]

    def __repr__(self) -> str:
        return f"<Certificate with {len(self.leaves):,} leaves>"


def _split(data: dict[str, Any], users: int, where: str) -> Split:
    members = _list(data, "users", int, where)
    if len(set(members)) < len(members) or not all(0 <= k < users for k in members):
        raise InputError(f"{where}users must be distinct user numbers from 0 to {users - 1}")
    return Split(tuple(members), _get(data, "at_most", int, where))


def _leaf(data: dict[str, Any], splits: int, where: str) -> Leaf:
    levels = _list(data, "levels", list, where)
    for pair in levels:
        if [type(end) for end in pair] != [int, int] or not 0 <= pair[0] <= pair[1]:
            raise InputError(f"{where}levels holds {pair!r:.40}; a range is [first, last], from 0")
    path = []
    for i, item in enumerate(_list(data, "path", dict, where)):
        at = f"{where}path[{i}]."
        if not 0 <= (split := _get(item, "split", int, at)) < splits:
            raise InputError(f"{at}split is {split}, but the certificate has {splits} splits")
        path.append(Step(split, _get(item, "more", bool, at), _get(item, "price", float, at)))
    mu, nu = (_get(data, key, float, where) for key in ("bandwidth_price", "edge_price"))
    return Leaf(tuple((first, last) for first, last in levels), tuple(path), mu, nu)


def _list(data: dict[str, Any], key: str, kind: type, where: str = "") -> list[Any]:
    return [_typed(item, kind, f"an item of {where}{key}") for item in _get(data, key, list, where)]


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
        raise InputError(f"{name} is {value!r:.40}; it must be {wanted}")
    return value
