"""The result of a method for an episode."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from edgeplace.models.allocation import RESOURCES
from edgeplace.models.episodes.equations import evaluate
from edgeplace.models.outcome import Answer
from edgeplace.models.result import Result
from edgeplace.models.result_tables import verdict_table
from edgeplace.models.tabular import Table, user_table


@dataclass(frozen=True, eq=False, repr=False)
class EpisodeResult(Result):
    """Each user's arrays are T x K, with 0 where there is no task.

    `broadcast_time`, and the prices of the band and of the edge CPU, have a value for each slot.
    """

    @classmethod
    def of(cls, instance: Any, method: str, answer: Answer, seconds: float = 0.0) -> Self:
        if found := answer.allocation:
            found = replace(found, access_point=np.zeros(found.local.shape, np.int64))
            answer = answer._replace(allocation=found, evaluation=evaluate(instance, found))
            answer.evaluation.broadcast_time.setflags(write=False)
        return super().of(instance, method, answer, seconds)

    def tables(self) -> list[Table]:
        if self.status == "failed":
            return [verdict_table(self)]
        episode, broadcast_time = self._instance, np.asarray(self.broadcast_time)
        receivers = episode.receivers(self.local)
        counts = episode.active, episode.active & ~self.local, self.local, receivers

        def row(t: int) -> list[str]:
            amounts = broadcast_time[t], self.time[t].sum(), self.energy[t].sum()
            return [str(t), *(f"{c[t].sum():,}" for c in counts), *(f"{a:#.4g}" for a in amounts)]

        header = ["slot", "tasks", "offload", "local", "receive"]
        header += ["broadcast (s)", "time (s)", "energy (J)"]
        notes = (
            f"{receivers.sum():,} of {episode.users:,} users receive the program. "
            "Time and energy are summed over a slot's users.",
            f"Iterations: {self.iterations:,}, in {self.seconds:.3g} s.",
        )
        slots = user_table("", header, episode.slots, row, *notes, kind="slots")
        return [verdict_table(self), slots]

    def _frame_data(self) -> dict[str, Any]:
        columns = {key: getattr(self, key) for key in ("local", *RESOURCES, "time", "energy")}
        if self.status == "failed":
            return columns
        return dict(self._instance.by_pair(({"name": self.name} if self.name else {}) | columns))
