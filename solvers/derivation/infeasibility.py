"""Why deadlines cannot be met, in words, where the reason is simple."""

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.labels import user_label
from edgeplace.solvers.derivation.deadlines import Records
from edgeplace.solvers.derivation.options import Options, time_alone
from edgeplace.solvers.derivation.sharing import share_resources


def named(problem: Deployment, users: Ints) -> str:
    """A few users, for a note."""
    labels = ", ".join(user_label(problem.name, k) for k in np.sort(users)[:8].tolist())
    more = f" and {len(users) - 8:,} more" if len(users) > 8 else ""
    return f"user {labels}" if len(users) == 1 else f"users {labels}{more}"


def why_not_shared(problem: Deployment, users: Ints, links: Records) -> str:
    """What keeps these offloading users, who share one access point, from their deadlines."""
    if (slow := time_alone(links) > links["deadline"]).any():
        return f"{named(problem, users[slow])} would be late even alone at the access point"
    # Each budget is tried with the other all but unlimited.
    quick_server, wide_band = links.copy(), links.copy()
    quick_server["edge_time"] *= 1e-15
    wide_band["upload_time"] *= 1e-15
    wide_band["snr"] *= 1e-15
    prices: Floats = np.zeros(2)
    short = [
        name
        for name, eased in (("the uplink band", quick_server), ("the edge CPU", wide_band))
        if share_resources(eased, prices.copy()) == np.inf
    ]
    lack = "the uplink band and the edge CPU together fall short"
    if len(short) == 2:
        lack = "the uplink band and the edge CPU both fall short"
    elif short:
        lack = f"{short[0]} falls short"
    return f"{lack} of the deadlines of {named(problem, users[links['deadline'] < np.inf])}"


def why_infeasible(problem: Deployment, options: Options) -> str:
    """The cause, for a problem in which no placement meets the deadlines."""
    links = options.links
    count = np.bincount(links["user"], minlength=problem.users)
    if not count.all():
        who = named(problem, options.order[count == 0])
        return f"{who} would be late even alone, whether local or offloading"
    forced = links[(count[links["user"]] == 1) & (links["access_point"] != LOCAL)]
    for site in np.unique(forced["access_point"]).tolist():
        there = forced[forced["access_point"] == site]
        if share_resources(there, np.zeros(2)) == np.inf:
            reason = why_not_shared(problem, options.order[there["user"]], there)
            return f"{at(problem, site)}{reason}, who have no other option"
    return "each user could meet its deadline alone, but no placement meets them all"


def at(problem: Deployment, site: int) -> str:
    """The place of a reason; nothing if there is only one access point."""
    if problem.access_points > 1:
        return f"at access point {user_label(problem.access_point_name, site)}, "
    return ""
