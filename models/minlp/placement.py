"""The public way to the Pyomo model of an instance or a network."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from edgeplace.models.deployment import Deployment, as_deployment
from edgeplace.models.errors import InputError
from edgeplace.models.minlp.model import cell_model
from edgeplace.models.minlp.network import network_model

MAX_USERS = 5_000
MAX_LINKS = 20_000  # users x access points
Builder = Callable[[Any], pyo.ConcreteModel]
BUILDERS: dict[str, Builder] = {"cell": cell_model, "network": network_model}


def placement_model(instance: Deployment) -> pyo.ConcreteModel:
    """The MINLP of an instance or a network: to print, extend, and pass to `solve` as `model`.

    Write constraints, or another objective, on `local[k]`, the binary b_k, and on the expressions
    in SI units that bear the names of a result: `time[k]`, `energy[k]`, `bandwidth_share[k]`,
    `edge_frequency[k]`, `local_frequency[k]`, `broadcast_time` and `cost`. A network's model also
    has the binaries `offloads_to[k, j]`, for j in `access_points`.

        model = placement_model(instance)
        model.battery = pyo.Constraint(model.users, rule=lambda m, k: m.energy[k] <= 0.5)
        result = edgeplace.solve(instance, "pyomo-highs", model=model)
    """
    if as_deployment(instance).users > MAX_USERS:
        raise InputError(
            f"the Pyomo model takes at most {MAX_USERS:,} users, not {instance.users:,}; "
            "use the method exact"
        )
    if (links := instance.users * instance.access_points) > MAX_LINKS:
        raise InputError(
            f"the Pyomo model takes at most {MAX_LINKS:,} users x access points, not {links:,}; "
            "use the method exact"
        )
    return BUILDERS[instance.kind](instance)
