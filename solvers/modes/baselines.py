"""The baselines for a `ModeModel`, each with the best values for its modes."""

import numpy as np

from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.modes.model import ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.solvers.modes.allocation import allocate

_MODE_NAMES = {"all-local": ("local",), "all-edge": ("offload", "edge")}


def solve(method: str, model: ModeModel, *, seed: int = 0) -> Answer:
    """Everyone in the mode of that name, or in a random one, among those that are allowed."""
    if method == "random":
        liking = np.random.default_rng(whole_number("seed", seed, 0)).random(model.allowed.shape)
    else:
        liking = np.isin(model.mode_names, _MODE_NAMES[method]).astype(float)
        if not liking.any():
            names = " or ".join(map(repr, _MODE_NAMES[method]))
            raise InputError(f"{method} needs a mode named {names}; use allocate for any other")
    answer = allocate("clarabel", model, (liking + model.allowed * 2).argmax(axis=1))
    if answer.allocation is None:  # which says nothing of other modes
        return Answer("failed", None, answer.iterations, note=answer.cause or answer.note)
    return answer._replace(status="feasible") if answer.status == "optimal" else answer
