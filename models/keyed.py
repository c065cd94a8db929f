"""What every problem that is given by keys can do: be built, changed, cut down and stored."""

import warnings
from collections.abc import Collection, Mapping
from copy import copy
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError, InputWarning, shown, unknown
from edgeplace.models.keys import ACCESS_POINT, KEYS, NAMES, SECTIONS, USER
from edgeplace.models.labels import Labels, are_names, has_labels, in_order, is_numbering
from edgeplace.models.tabular import Tabular, plain
from edgeplace.models.values import Axes, as_value, filled, find_sizes, illegal, require_legal

_WORK = ("workload", "cycles_per_bit")  # either one gives the other


class Keyed(Tabular):
    """A problem whose attributes are keys of the table. It cannot be changed."""

    kind: ClassVar[str]  # its name in the table of kinds
    axes: ClassVar[Axes]
    key_names: ClassVar[tuple[str, ...]]

    sizes: Mapping[str, int]  # of each axis; 1 for an axis that it lacks
    features: frozenset[str]  # the keys beyond the paper that it uses
    name: tuple[str, ...] | None
    uplink_gain: Floats
    downlink_gain: Floats
    has_program: Bools
    _index: Mapping[str, Any] = {}  # pandas' labels of an axis, where they are not its names

    def __init__(self, **values: ArrayLike | None) -> None:
        self._fill(values, {})

    @property
    def users(self) -> int:
        """K, the number of users."""
        return self.sizes[USER]

    @classmethod
    @cache
    def axes_of(cls) -> Mapping[str, Axes]:
        """Its keys, each with the axes that it has here."""
        return {key: KEYS[key].axes_in(cls.axes) for key in cls.key_names}

    def replace(self, **changes: ArrayLike | None) -> Self:
        """A copy with some keys changed. Given cycles per bit, the workload follows the task."""
        changed = {*changes, *_WORK} if changes.keys() & _WORK else changes
        kept = {key: value for key, value in self.keywords().items() if key not in changed}
        other = copy(self)
        other._fill(changes, kept)
        return other

    def select(self, users: ArrayLike) -> Self:
        """The same system with only these users, by number in this order, or by a mask."""
        numbers, kept = self._user_numbers(users), self.keywords()
        for key, value in kept.items():
            if isinstance(value, tuple) and key == NAMES[USER]:
                kept[key] = tuple(value[k] for k in numbers)
            elif USER in (axes := self.axes_of()[key]):
                kept[key] = value.take(numbers, axes.index(USER))
                kept[key].setflags(write=False)  # so that it needs no second copy
        other = copy(self)
        index = self._index.get(USER)
        other.remember_labels(USER, numbers if index is None else [index[k] for k in numbers])
        other._fill({}, kept)
        return other

    def keywords(self) -> dict[str, Any]:
        """The keywords that build it again."""
        values = vars(self)
        derived = "cycles_per_bit" if values["cycles_per_bit"] is None else "workload"
        return {
            key: values[key]
            for key in self.key_names
            if values[key] is not None
            and key != derived
            and (key in self.features or not KEYS[key].feature)
        }

    def to_dict(self) -> dict[str, Any]:
        """Every value, in the structure of its file."""
        return self._sections(("system", *SECTIONS.values()))

    def labels(self, axis: str) -> list[Labels]:
        """The ways in which pandas may label an axis: by name, as when it was built, by number."""
        names, index = vars(self).get(NAMES.get(axis, "")), self._index.get(axis)
        orders = [list(order) for order in (names, index) if order is not None]
        return [*orders, range(self.sizes[axis])]

    def remember_labels(self, axis: str, labels: Any) -> None:
        """While it is built: keep pandas' labels of an axis, so that later values match them."""
        vars(self)["_index"] = {**self._index, axis: labels}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keyed) and self.to_dict() == other.to_dict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "sizes" in state:
            vars(self).update(state)
        else:  # pickled by a release that kept other attributes
            derived = "cycles_per_bit" if state["cycles_per_bit"] is None else "workload"
            self._fill({key: state.get(key) for key in self.key_names if key != derived}, {})

    def _fill(self, values: Mapping[str, Any], checked: dict[str, Any]) -> None:
        """Set the attributes, from new values and from values that another problem has checked."""
        axes_of = self.axes_of()
        for key in values:
            if key not in axes_of:
                raise unknown("key", key, axes_of)
        given = {key: value for key, value in values.items() if value is not None}
        if any(map(has_labels, given.values())):
            given = self._matched(given, checked)
        given = self._prepared(given, checked)
        if all(key in given for key in _WORK):
            raise InputError("workload and cycles_per_bit are both given; remove one of them")
        new = {key: as_value(KEYS[key], value, axes_of[key]) for key, value in given.items()}
        found = checked | new
        for key in ("uplink_gain", "downlink_gain"):
            if key not in found and (key == "uplink_gain" or not np.all(found.get("has_program"))):
                raise InputError(f"{key} is missing; give each user's gain, such as 6.8e-13")
        sizes = find_sizes(found, axes_of)
        for key, value in new.items():
            if KEYS[key].dtype is not str:
                require_legal(KEYS[key], value, self.axes, found)

        features = [k for k in found if KEYS[k].feature and np.any(found[k] != KEYS[k].default)]
        found.setdefault("downlink_gain", 0.0)
        if "workload" in found:
            found["cycles_per_bit"] = None
        attributes = vars(self)
        shapes = {axes: tuple(map(sizes.__getitem__, axes)) for axes in set(axes_of.values())}
        for key, axes in axes_of.items():
            value = found.get(key, KEYS[key].default)
            if axes and value is not None:
                value = filled(KEYS[key], value, shapes[axes])
            attributes[key] = value
        if attributes["workload"] is None:
            self._derive(workload=attributes["cycles_per_bit"] * attributes["task_size"])
        attributes.update(sizes=sizes, features=frozenset(features))
        self._derive(energy_weight=1 - attributes["time_weight"])
        if ACCESS_POINT not in self.axes:
            self._require_downlinks(found["downlink_gain"])
        self._finish()

    def _prepared(self, given: dict[str, Any], checked: dict[str, Any]) -> dict[str, Any]:
        """The new values, after whatever only this kind of problem does with them."""
        return given

    def _finish(self) -> None:
        """Check and derive what only this kind of problem has."""

    def _derive(self, **attributes: Any) -> None:
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        vars(self).update(attributes)

    def _require_downlinks(self, given: Any) -> None:
        """Outside a network, only a user who has the program may have a downlink gain of 0."""
        gain = self.downlink_gain
        if (
            np.count_nonzero(gain) < gain.size
            and not (valid := (gain > 0) | self.has_program).all()
        ):
            axes = self.axes_of()["downlink_gain"]
            if not np.ndim(given):  # one value for everyone
                gain, valid = given, np.array(False)
            raise illegal(KEYS["downlink_gain"], gain, valid, axes, vars(self))

    def _matched(self, given: dict[str, Any], checked: dict[str, Any]) -> dict[str, Any]:
        """The values with every Series and DataFrame in one order along each axis.

        That is the order of the names, or of this problem, or else of the first labelled value.
        """
        known: dict[str, list[Labels]] = {axis: [] for axis in self.axes}
        for axis in self.axes:
            key = NAMES.get(axis, "")
            if np.ndim(given.get(key, "")) == 1 and not (checked and has_labels(given[key])):
                known[axis].append(list(given[key]))
            if checked:
                known[axis] += self.labels(axis)
        given, indexed = dict(given), set(self.axes if checked else ())
        for key in sorted(given, key=lambda key: key not in NAMES.values()):
            value, axes = given[key], self.axes_of()[key]
            if not has_labels(value) or not axes:
                continue
            axes = (USER,) if value.ndim == 1 and USER in axes else axes
            for axis, index in zip(axes, value.axes, strict=False):
                labels = index.tolist()
                is_new = not any(set(labels) == set(order) for order in known[axis])
                if is_new and (not known[axis] or (axis not in indexed and not are_names(labels))):
                    known[axis].append(labels)
                    indexed.add(axis)
                    if not is_numbering(labels):
                        self.remember_labels(axis, labels)
                elif are_names(labels) and not any(map(are_names, known[axis])):
                    known[axis].insert(0, labels)  # the first names that this axis is given
                    self.remember_labels(axis, labels)
            given[key] = in_order(key, value, {axis: known[axis] for axis in axes})
        return given

    def _user_numbers(self, users: Any) -> Any:
        count = self.users
        try:
            given = np.asarray(users)
            if has_labels(users) and given.dtype.kind == "b":
                given = np.asarray(in_order("the mask", users, {USER: self.labels(USER)}))
            numbers = np.arange(count)[given].ravel()
        except (IndexError, ValueError):
            raise InputError(
                f"cannot select {shown(users)}; give user numbers from 0 to {count - 1}, "
                "or one boolean per user"
            ) from None
        is_mask = given.dtype.kind == "b"
        if not is_mask and len(numbers) == count > 2 and numbers.min() < numbers.max() == 1:
            message = "the 0s and 1s are read as user numbers; pass a mask as booleans"
            warnings.warn(message, InputWarning, stacklevel=3)
        return numbers

    def _sections(self, wanted: Collection[str]) -> dict[str, Any]:
        """These sections of its file, as strict JSON data."""
        sections: dict[str, Any] = {name: {} for name in wanted}
        for key, value in self.keywords().items():
            axes = self.axes_of()[key]
            if (section := SECTIONS[axes[0]] if axes else "system") not in wanted:
                continue
            data = plain(value)
            if KEYS[key].default == np.inf:
                data = ["none" if limit is None else limit for limit in data]
            sections[section][key.removeprefix(f"{section[:-1]}_")] = data
        return {name: section for name, section in sections.items() if section}

    def _shared_sections(self) -> dict[str, Any]:
        return self._sections(("system", "access_points", "services"))

    def _frame_data(self) -> dict[str, Any]:
        return {key: v for key, v in self.keywords().items() if USER in self.axes_of()[key]}
