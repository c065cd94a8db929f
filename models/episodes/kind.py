"""Episodes as a kind of problem. An answer is checked slot by slot, as that of one cell is."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgeplace.models.allocation import RESOURCES
from edgeplace.models.answers import entry
from edgeplace.models.deployment_kinds import CELL
from edgeplace.models.deployment_kinds import read_resource as read_resource
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.placements import as_placement, as_rows
from edgeplace.models.episodes.result import EpisodeResult
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.models.keys import SLOT
from edgeplace.models.kinds import Field, Kind, Values, Violation
from edgeplace.models.outcome import Answer


class EpisodeKind(Kind):
    """An answer has the arrays of one cell's, with a row for each slot."""

    name = "episode"
    noun = "an episode"
    problem = Episode
    checks = "validation.check.episodes:compare"
    picture = "plots.episode:draw_episode"
    player = "solvers.episodes.policies:follow"

    def fields(self, problem: Episode) -> tuple[Field, ...]:
        axes, shape = problem.axes, problem.active.shape
        local = Field("local", axes, shape, bool, choice=True)
        return (local, *(Field(name, axes, shape) for name in RESOURCES))

    def result(
        self, problem: Episode, method: str, answer: Answer, seconds: float = 0.0
    ) -> EpisodeResult:
        return EpisodeResult.of(problem, method, answer, seconds)

    def read_placement(self, problem: Episode, answer: Any, numbers: bool = False) -> Values:
        return {"local": as_placement(problem, entry(answer, "local"))}

    def read_resources(self, problem: Episode, answer: Any, placement: Values) -> Values | None:
        given = {key: entry(answer, key) for key in RESOURCES}
        rows = {key: as_rows(problem, key, v) for key, v in given.items() if v is not None}
        if not rows:
            return None
        local = placement["local"]
        offloads = problem.active & ~local
        read = {key: np.zeros(local.shape) for key in RESOURCES}
        for key, needs in zip(RESOURCES, (offloads, offloads, local), strict=True):
            for t, row in enumerate(rows.get(key, [None] * problem.slots)):
                try:
                    read[key][t] = read_resource(problem, key, row, needs[t])
                except InputError as error:
                    at = {SLOT: t, **error.at}
                    raise InputError(f"in slot {t}, {error}", key=key, at=at) from None
        return {key: np.where(problem.active, amounts, 0.0) for key, amounts in read.items()}

    def violations(self, problem: Episode, values: Values, tolerance: float) -> list[Violation]:
        """The worst of each constraint, over all slots."""
        # So that users keep their numbers, one without a task counts as local at its top speed.
        padded, idle = problem.padded(), ~problem.active
        frequency = np.where(idle, problem.max_frequency, values["local_frequency"])
        values = values | {"local": values["local"] | idle, "local_frequency": frequency}
        worst: dict[str, Violation] = {}
        for t in range(problem.slots):
            rows = {key: array[t] for key, array in values.items()}
            for found in CELL.violations(Instance(**padded.slot_keywords(t)), rows, tolerance):
                if found.constraint not in worst or found.excess > worst[found.constraint].excess:
                    worst[found.constraint] = replace(found, detail=f"in slot {t}, {found.detail}")
        return list(worst.values())

    def cost(self, problem: Episode, values: Values) -> float:
        holders, total = problem.holders(values["local"]), 0.0
        for t, users in enumerate(problem.active):
            if instance := problem.slot(t, holders[t]):
                total += CELL.cost(instance, {key: rows[t, users] for key, rows in values.items()})
        return total

    def hints(self, problem: Episode, values: Values) -> list[str]:
        return CELL.hints(problem.pairs, {key: rows.ravel() for key, rows in values.items()})


KIND = EpisodeKind()
