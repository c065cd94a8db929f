"""The cross-check of an episode. CVXPY allocates, and the other two routes find the optimum."""

from functools import partial

import numpy as np

from edgeplace.models.episodes.episode import Episode
from edgeplace.models.kinds import Values
from edgeplace.models.result import Result
from edgeplace.validation.check import routes
from edgeplace.validation.check.report import Sections
from edgeplace.validation.check.runs import Runner


def compare(runner: Runner) -> Sections:
    """The three routes, on the optimal and the all-edge placements, and each policy's gap."""
    return routes.compare(runner, partial(_placements, runner.problem))


def _placements(episode: Episode, best: Result | None) -> list[Values]:
    other = best.local if best else episode.active
    return [{"local": np.zeros_like(other)}, *([{"local": other}] if other.any() else [])]
