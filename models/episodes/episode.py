"""The data of an episode: T slots at one access point, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Instance
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import INSTANCE_KEYS, KEYS, SLOT, USER
from edgeplace.models.labels import has_labels
from edgeplace.models.tabular import Table
from edgeplace.models.values import whose

MAX_SLOTS = 10_000
MAX_PAIRS = 1_000_000  # slots x users


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Episode(Keyed):
    """The life of one version of the program. Build it from the keywords of an `Instance`.

    The gains, `task_size` and `workload` may have a row for each slot. A task of size 0 is no task.
    `has_program` is the state at the start.
    """

    kind = "episode"
    axes = (SLOT, USER)
    key_names = INSTANCE_KEYS
    has_deadlines = False

    program_size: float
    task_size: Floats
    workload: Floats
    max_frequency: Floats
    active: Bools  # T x K: who has a task

    @property
    def slots(self) -> int:
        """T, the number of slots."""
        return self.sizes[SLOT]

    def served_by(self) -> None:
        """The equations of one cell ask for this, so here they refuse an episode."""
        raise InputError("this takes one cell or a network, not an episode; take episode.slot(t)")

    def padded(self) -> "Episode":
        """A copy with a task for everyone in every slot. The added tasks' numbers mean nothing."""
        by_slot = (key for key in self.keywords() if SLOT in self.axes_of()[key])
        return self.replace(
            **{key: np.where(self.active, getattr(self, key), 1) for key in by_slot}
        )

    @cached_property
    def pairs(self) -> Instance:
        """The `padded` tasks as T K users of one instance, for formulas that go user by user."""
        values = (self if self.active.all() else self.padded()).keywords()
        values.pop("name", None)
        for key, value in values.items():
            if self.axes_of()[key]:
                values[key] = np.broadcast_to(value, self.active.shape).ravel()
        return Instance(**values)

    def slot_keywords(self, slot: int) -> dict[str, Any]:
        """The keywords of one slot, for all K users. They hold nothing of any other slot."""
        return {
            key: value[slot].copy() if SLOT in self.axes_of()[key] else value
            for key, value in self.keywords().items()
        }

    def slot(self, slot: int, has_program: Bools | None = None) -> Instance | None:
        """The instance of the users who have a task in a slot, or None if nobody has."""
        holders = self.has_program if has_program is None else has_program
        return instance_of_tasks(self.slot_keywords(slot) | {"has_program": holders})

    def holders(self, local: Bools) -> Bools:
        """Who has the program at the start of each slot, under a placement."""
        earlier = np.vstack((self.has_program, (local & self.active)[:-1]))
        return np.logical_or.accumulate(earlier, axis=0)

    def receivers(self, local: Bools) -> Bools:
        """Who receives the program in each slot: a user who is local for the first time."""
        return local & self.active & ~self.holders(local)

    def tables(self) -> list[Table]:
        rows = []
        for key, value in self.keywords().items():
            if key != "name":
                axes = self.axes_of()[key]
                values = value[self.active] if SLOT in axes else np.atleast_1d(value)
                ends = sorted({values.min(), values.max()}) if values.size else []
                texts = (str(end).lower() if key == "has_program" else f"{end:.4g}" for end in ends)
                rows.append([key, " to ".join(texts)])
        title = f"Episode of {self.users:,} users and {self.slots:,} slots, in SI units"
        note = f"Tasks: {self.active.sum():,}. JSON has every value."
        return [Table(title, ["key", "values"], rows, [note])]

    def by_pair(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Arrays of K or T x K values as columns, with a row for each slot and user."""
        slot, user = np.indices(self.active.shape)
        return {
            key: np.broadcast_to(values, self.active.shape).ravel()
            for key, values in ({"slot": slot, "user": user} | columns).items()
        }

    def __repr__(self) -> str:
        return f"<Episode of {self.users:,} users and {self.slots:,} slots>"

    def _frame_data(self) -> dict[str, Any]:
        return self.by_pair(super()._frame_data())

    def _fill(self, values: Mapping[str, Any], checked: dict[str, Any]) -> None:
        for key, value in values.items():
            if key in KEYS and KEYS[key].network_only and value is not None:
                raise InputError(f"an episode cannot be a network; remove {key}", key=key)
        vars(self).pop("pairs", None)  # those of the episode that this one is copied from
        super()._fill({key: in_time_order(value) for key, value in values.items()}, checked)

    def _require_downlinks(self, given: Any) -> None:
        """`_finish` does that, since it depends on who has a task."""

    def _finish(self) -> None:
        check_episode_size(self.slots, self.users)
        if "deadline" in self.features:
            raise InputError("an episode has no deadlines; remove deadline", key="deadline")
        self._derive(active=self.task_size > 0)
        for key in ("uplink_gain", "downlink_gain", "workload"):
            missing = self.active & (getattr(self, key) == 0)
            if key == "downlink_gain":
                missing &= ~self.has_program
            if missing.any():
                at = dict(zip(self.axes, np.argwhere(missing)[0].tolist(), strict=True))
                raise InputError(
                    f"{key}{whose(at, vars(self))} is 0, but that user has a task; give a "
                    "positive number, or a task_size of 0 for no task",
                    key=key,
                    at=at,
                )


def instance_of_tasks(keywords: dict[str, Any]) -> Instance | None:
    """The instance of those of one slot's K users who have a task, or None if nobody has."""
    users = np.flatnonzero(keywords["task_size"])
    if not len(users):
        return None
    values = dict(keywords)
    for key, value in keywords.items():
        if USER in KEYS[key].axes:
            values[key] = [value[k] for k in users] if key == "name" else value[users]
    return Instance(**values)


def in_time_order(value: Any) -> Any:
    """A DataFrame whose rows are labelled by numbers or by times, sorted; else `value` itself."""
    if has_labels(value) and value.ndim == 2 and value.index.dtype.kind in "iufmM":
        return value.sort_index(kind="stable")
    return value


def check_episode_size(slots: int, users: int) -> None:
    """Refuse an episode past the limits."""
    if slots > MAX_SLOTS or slots * users > MAX_PAIRS:
        raise InputError(
            f"{slots:,} slots x {users:,} users is past the limit of {MAX_SLOTS:,} slots and "
            f"{MAX_PAIRS:,} for slots x users; use fewer slots or users"
        )


def as_episode(given: object) -> Episode:
    """`given` itself, refused unless it is an episode."""
    if not isinstance(given, Episode):
        raise InputError(
            f"{shown(given)} is not an episode; draw one with generate(slots=...), or load a file "
            "that has slots"
        )
    return given
