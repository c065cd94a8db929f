"""What a policy sees of an episode."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import Episode, instance_of_tasks
from edgeplace.models.instance import Instance
from edgeplace.models.keys import GAINS


@dataclass(frozen=True, eq=False)
class State:
    """One slot, with K values in each array. It holds nothing of any later slot."""

    slot: int  # from 0
    slots: int
    uplink_gain: Floats
    downlink_gain: Floats
    task_size: Floats  # 0 for a user without a task
    has_program: Bools
    _keywords: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, episode: Episode, slot: int, has_program: Bools) -> "State":
        values = episode.slot_keywords(slot)
        values["has_program"] = has_program.copy()
        seen = {key: values[key] for key in (*GAINS, "task_size", "has_program")}
        for array in seen.values():
            array.setflags(write=False)
        return cls(slot, episode.slots, **seen, _keywords=values)

    @cached_property
    def instance(self) -> Instance | None:
        """The slot's problem, of the users who have a task; None if nobody has."""
        return instance_of_tasks(self._keywords)


Policy = Callable[[State], ArrayLike]  # says which of the K users are local
