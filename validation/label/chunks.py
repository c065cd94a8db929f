"""Label instances with their proved optima, a chunk of rows at a time."""

from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, about
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.scenario import EXTENSIONS, Scenario
from edgeplace.models.tabular import plain
from edgeplace.solvers.methods import solve
from edgeplace.validation.label.dataset import (
    ALLOCATION,
    VARYING,
    Arrays,
    type_of,
)

# A chunk is a fraction of a second of work: little to lose, and much more than sending it costs.
_CHUNK_ROWS, _CHUNK_CELLS = 256, 8192


class Chunk(NamedTuple):
    """Rows to label."""

    rows: range
    gains: tuple[Floats, Floats] | None = None  # their uplink and downlink, if not to be drawn


@dataclass(frozen=True)
class Recipe:
    """All that decides a row, besides its number and any given gains."""

    scenario: Scenario
    seed: int
    gap: float
    time_limit: float | None
    versions: dict[str, str]

    def instance(self, chunk: Chunk, row: int) -> Instance:
        if chunk.gains is None:
            return self.scenario.draw(self.seed, row)
        uplink, downlink = (matrix[row - chunk.rows.start] for matrix in chunk.gains)
        gains = {"uplink_gain": uplink, "downlink_gain": downlink}
        if self.scenario.tasks == "equal":
            return Instance(**self.scenario.settings, **gains)
        return self.scenario.draw(self.seed, row).replace(**gains)

    def describe(self, first: Chunk) -> dict[str, Any]:
        """The recipe as JSON data, with the values that every instance shares."""
        values = self.instance(first, 0).to_dict()
        shared = values["system"] | {
            key: column[0] if key != "name" and len(set(column)) == 1 else column
            for key, column in values["users"].items()
            if key not in VARYING
        }
        recipe = plain(asdict(self))
        for key in EXTENSIONS:
            del recipe["scenario"][key]
        return {**recipe, "shared": shared}


@cache
def installed_versions() -> dict[str, str]:
    """The packages whose code draws and solves a row."""
    return {package: version(package) for package in ("edgeplace", "numba", "numpy")}


def chunk_rows(count: int, users: int) -> list[range]:
    size = max(1, min(_CHUNK_ROWS, _CHUNK_CELLS // users))
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def label_chunk(recipe: Recipe, chunk: Chunk) -> Arrays:
    """Solve these rows. Only a result whose status is `optimal` is marked as proved."""
    if recipe.versions != installed_versions():
        raise InputError(
            f"a worker has {installed_versions()}, but this machine has {recipe.versions}; "
            "install the same versions on both, so that no row depends on where it is solved"
        )
    # Drawing all and then solving all is faster than alternating: each stays in the CPU's cache.
    instances = []
    for row in chunk.rows:
        with about(f"row {row}"):
            instances.append(recipe.instance(chunk, row))
    results = [solve(i, "exact", gap=recipe.gap, time_limit=recipe.time_limit) for i in instances]
    none = np.zeros(recipe.scenario.users)
    columns: dict[str, list[Any]] = {
        **{key: [getattr(instance, key) for instance in instances] for key in VARYING},
        **{
            k: [none if r.status == "failed" else getattr(r, k) for r in results]
            for k in ALLOCATION
        },
        "cost": [result.cost for result in results],
        "lower_bound": [result.lower_bound for result in results],  # None becomes NaN
        "proved": [result.status == "optimal" for result in results],
    }
    return {key: np.array(column, type_of(key)) for key, column in columns.items()}
