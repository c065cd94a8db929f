"""The method `greedy` for a `ModeModel`: change one user's mode at a time, while that pays."""

import itertools

import numpy as np

from edgeplace.models.arrays import Ints
from edgeplace.models.modes.model import GAP, TIME_LIMIT, ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.modes.relax_round import Dive
from edgeplace.solvers.modes.search import Search
from edgeplace.solvers.stopping import Stop


@np.errstate(all="ignore")
def solve(
    model: ModeModel, *, time_limit: float = TIME_LIMIT, progress: Progress = silent
) -> Answer:
    """Start with everyone in one mode or, if no such start is feasible, from `relax-round`."""
    search, allowed = Search(model, GAP), model.allowed
    with Stop(time_limit) as stop:

        def attempt(mode: Ints) -> None:
            search.try_modes(mode, stop)
            progress(f"cost {search.cost:.10g}")

        if allowed.any(axis=1).all():
            for m in range(len(model.modes)):
                attempt(np.where(allowed[:, m], m, allowed.argmax(axis=1)))
        if search.best is None:
            dive = Dive(model, GAP)
            if (start := dive.run(time_limit, progress)).allocation is None:
                return start
            search.best, search.cost = dive.best, dive.cost

        moves, fruitless = np.argwhere(allowed), 0
        for user, m in itertools.cycle(moves):
            if fruitless == len(moves) or stop.limit or search.best is None:
                break
            mode, cost = search.best.decision.mode.copy(), search.cost
            mode[user] = m
            attempt(mode)
            fruitless = 0 if search.cost < cost else fruitless + 1
    if fruitless == len(moves):
        return search.answer()
    return search.answer()._replace(status="stopped", note=str(stop.limit), limit=stop.limit)
