"""Section V's baseline in which nobody receives the program."""

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.labels import user_label
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation.route import allocate


def solve(instance: Deployment) -> Answer:
    """Everyone offloads, with the best allocation for that."""
    return baseline(instance, np.zeros(instance.users, bool), "if everyone offloads")


def uplinks(problem: Deployment) -> Ints:
    """Where each user would offload to: its home or, if that is out of reach, its best uplink."""
    strongest = problem.uplink_gain.reshape(problem.users, -1).argmax(axis=1)
    return np.where(problem.served_by().uplink_gain > 0, problem.home, strongest)


def baseline(problem: Deployment, local: Bools, condition: str) -> Answer:
    """The best allocation for a baseline's placement. A failure says nothing of other ones."""
    access_point = uplinks(problem)
    if (lost := problem.out_of_reach(local, access_point)).any():
        who = user_label(problem.name, int(lost.argmax()))
        lack = "no broadcast reaches" if local[lost.argmax()] else "no access point hears"
        return Answer("failed", None, 1, note=f"{condition}, {lack} user {who}")
    found = allocate(problem, local, access_point)
    if found.allocation is None:
        return Answer("failed", None, 1, note=f"{condition}, {found.cause or found.note}")
    return found._replace(status="feasible", iterations=1)
