"""The best values of a `ModeModel`'s variables, for a given mode of each user."""

import numpy as np

from edgeplace.models.arrays import Ints
from edgeplace.models.modes.model import GAP, TIME_LIMIT, ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import silent
from edgeplace.solvers.modes.search import Search


def allocate(
    method: str, model: ModeModel, mode: Ints, *, time_limit: float = TIME_LIMIT
) -> Answer:
    """One cone program by the solver `method`, or a search if the model has integers of its own."""
    allowed = mode[:, None] == np.arange(len(model.modes))
    answer = Search(model, GAP, method, allowed).run(time_limit, silent)
    if answer.infeasible:
        return Answer.proved_infeasible("no values meet the constraints of these modes", 1)
    return answer._replace(lower_bound=None)  # it would be read as one over all modes
