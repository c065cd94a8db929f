"""The optimum in hindsight from the Pyomo model of an episode, by HiGHS or SCIP."""

import math

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.minlp import by_slot, episode_model
from edgeplace.models.errors import InputError, require
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.minlp import highs, scip
from edgeplace.solvers.minlp.search.outer_approximation import run
from edgeplace.solvers.timing import loading

MAX_TASKS = 1_000
SOLVERS = {"pyomo-highs": highs.branch_and_bound, "pyomo-scip": scip.branch_and_bound}


def solve(
    method: str,
    episode: Episode,
    *,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Search as for one cell. The history has the bound and the best cost after each round."""
    if method == "pyomo-scip":
        with loading():
            require("pyscipopt", "scip")
    if (tasks := int(episode.active.sum())) > MAX_TASKS:
        raise InputError(
            f"{method} takes at most {MAX_TASKS:,} tasks, not {tasks:,}; use the method exact"
        )
    if not tasks:
        nothing = Allocation(episode.active, *np.zeros((3, *episode.active.shape)))
        return Answer("optimal", nothing, lower_bound=0.0)
    found = run(SOLVERS[method], episode, None, gap, time_limit, progress, build=episode_model)
    return found._replace(allocation=found.allocation and by_slot(episode, found.allocation))
