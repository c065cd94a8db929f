"""The greedy search of Section III-B: keep moving the user whose move saves the most.

It costs at most (K^2 + K) / 2 placements after the first, and may miss the optimum: no move is ever
undone, and the first often takes a user whose slow download every later one then has to wait for.
"""

import math

import numpy as np

from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.placements import MISSED, choice_of, sites_of
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.derivation.shortlist import Shortlist
from edgeplace.solvers.derivation.single_moves import Descent
from edgeplace.solvers.heuristics.all_edge import uplinks
from edgeplace.solvers.stopping import Stop


def solve(
    instance: Deployment, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Start from all-edge, and stop when no move from K_0 to K_1 lowers the cost."""
    search = Evaluations(instance, time_limit, progress)
    with search:
        before = math.inf
        while search.best_cost < before:
            before, local = search.best_cost, search.best.copy()
            for k in np.flatnonzero(~local):
                local[k] = True
                search.cost(local)
                local[k] = False
    return search.answer()


def in_a_network(
    instance: Deployment, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """The paper has no networks. In one, a user may make any move; see `single_moves`.

    It starts from all-edge too, but a user who cannot offload at home takes another option.
    """
    failed = "no placement that was tried meets the deadlines; the method exact can decide"
    with Stop(time_limit) as stop:
        shortlist, sites, moves = Shortlist(instance), uplinks(instance), 1
        while True:
            options = shortlist.options
            counts = np.bincount(options.links["user"], minlength=instance.users)
            if not counts.all():  # some user cannot meet its deadline on the shortlist
                if shortlist.widen(np.where(counts, 0.0, math.inf)):
                    continue
                return Answer("failed", None, moves, note=failed)
            start = choice_of(options, sites)
            descent = Descent(options, np.where(start < 0, counts.cumsum() - 1, start))
            for tick, count in enumerate(descent.steps()):
                if limit := stop.limit:
                    break
                if tick % 100 == 0:
                    cost = descent.costs.sum()
                    text = f"best cost {cost:.8g}" if cost < MISSED else "no feasible placement yet"
                    progress(text, moves + count)
            moves += count
            sites = sites_of(options, descent.choice)
            # A link off the shortlist could only help a user who saves more than that by leaving.
            if limit or not shortlist.widen(descent.savings()):
                break
    if descent.costs.max() >= MISSED:
        return Answer("failed", None, moves, note=str(limit or failed), limit=limit)
    found = allocate(instance, sites == LOCAL, sites)
    return found._replace(
        status="stopped" if limit else "feasible",
        iterations=moves,
        note=str(limit or found.note),
        infeasible=False,
        limit=limit,
    )
