"""The main job: solve one problem every way, and see whether the answers agree."""

from typing import Any

from edgeplace.models.kinds import kind_of, named
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.check.report import CheckReport
from edgeplace.validation.check.runs import Runner


def check(instance: Any, *, time_limit: float = 120.0, progress: Progress = silent) -> CheckReport:
    """Compare the hand derivation, CVXPY and Pyomo, and measure each heuristic's gap.

    For a model of modes, the search is compared with enumeration and with a second cone solver.

    `time_limit` is in seconds, for each search. The report has `passed` if nothing disagrees and
    each route gave a conclusive answer. A proof that nothing is feasible is such an answer.
    """
    check_limit("time_limit", time_limit)
    compare = named(kind_of(instance).checks)
    return CheckReport.of(instance, compare(Runner(instance, time_limit, progress)))
