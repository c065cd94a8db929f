"""The resource problem for a given placement, (15) and (17), as a CVXPY model.

Nothing here comes from the hand derivation: the solver finds the local frequencies too, and the
scale is measured with the plain equations.
"""

from collections.abc import Iterator
from dataclasses import replace
from textwrap import fill
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions import EvalParams
from scipy.sparse import eye_array

from edgeplace.models.allocation import Allocation, Multipliers, as_placement, within_budgets
from edgeplace.models.conic.scaling import Row, Scaled
from edgeplace.models.equations import LN2, download_time, evaluate, uplink_rate
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.instance import SMALLEST, Bools, Floats, Instance


class ResourceModel:
    """Minimise `cost`, objective (12a), subject to the named `constraints`.

    `time`, `energy`, `upload_time`, `bandwidth_share`, `edge_frequency` and `local_frequency` are
    CVXPY expressions in SI units, with one entry per user and 0 where one does not apply. To
    extend the model, add a convex constraint on them under a name of your own:

        model = ResourceModel(instance, [0, 3])
        model.constraints["deadline"] = model.time <= 12.0
        result = edgeplace.allocate(instance, [0, 3], "clarabel", model=model)
        model.price("deadline")
    """

    def __init__(self, instance: Instance, local: Any) -> None:
        self.instance = instance
        self.local = as_placement(instance, local)
        self.constraints: dict[str, Any] = {}
        self._scaled: dict[str, Scaled] = {}
        self._rows: dict[str, Row] = {}
        self._solved: dict[str, Any] = {}
        nothing = cp.Constant(np.zeros(instance.users), name="0")
        self.bandwidth_share = self.edge_frequency = self.local_frequency = nothing
        self.upload_time = nothing
        groups = [self._local_users()] if self.local.any() else []
        groups += [] if self.local.all() else [self._offloading_users()]
        self.time, self.energy = (sum(terms[1:], terms[0]) for terms in zip(*groups, strict=True))
        time_weight, energy_weight = self._data(slice(None), "time_weight", "energy_weight")
        self.cost = time_weight @ self.time + energy_weight @ self.energy  # (12a)
        self._paper = self.constraints | {"objective": self.cost}
        self.rescale()

    def _local_users(self) -> tuple[Any, Any]:
        """Problem (15). Returns the time and the energy of the users in K_1."""
        users, place = self.local, _placing(self.local, "local_users")
        workload, kappa, receive_power, max_frequency = self._data(
            users, "workload", "energy_coefficient", "receive_power", "max_frequency"
        )
        frequency = self._variable("f_l", users)
        broadcast = cp.Constant(download_time(self.instance)[users].max(), name="broadcast_time")

        self.constraints["max_frequency"] = frequency.itself <= max_frequency  # (12d)
        time = broadcast + cp.multiply(workload, frequency.inverse)  # (1), (3)
        computing = cp.multiply(cp.multiply(kappa, workload), frequency.square)  # (4)
        energy = broadcast * receive_power + computing  # (2)

        self.local_frequency = place @ frequency.itself
        return place @ time, place @ energy

    def _offloading_users(self) -> tuple[Any, Any]:
        """Problem (17). Returns the time and the energy of the users in K_0."""
        users, place = ~self.local, _placing(~self.local, "offloading_users")
        task_size, workload, power = self._data(users, "task_size", "workload", "transmit_power")
        capacity = cp.Constant(self.instance.edge_capacity, name="edge_capacity")
        upload = self._variable("tau_u", users)
        share = self._variable("a", users)
        frequency = self._variable("f_c", users)

        needed = cp.multiply(task_size, upload.inverse)
        self.constraints["rate"] = needed <= self._rate(share)  # (17b)
        self.constraints["bandwidth"] = cp.sum(share.itself) <= 1  # (17c)
        self.constraints["edge_capacity"] = cp.sum(frequency.itself) <= capacity  # (17d)
        time = upload.itself + cp.multiply(workload, frequency.inverse)  # (8)
        energy = cp.multiply(power, upload.itself)  # (7)

        self.upload_time = place @ upload.itself
        self.bandwidth_share = place @ share.itself
        self.edge_frequency = place @ frequency.itself
        return place @ time, place @ energy

    def _rate(self, share: Scaled) -> Any:
        """The right side of (17b) in bit/s, from a ln(1 + s / a) = -rel_entr(a, a + s).

        For any q > 0 that is also a ln q - rel_entr(a, (a + s) / q). With q = 1 + s / a at the
        typical share, the two arguments of the exponential cone are alike at any SNR.
        """
        instance = self.instance
        band = instance.uplink_bandwidth
        received = (instance.transmit_power * instance.uplink_gain)[~self.local]
        s = cp.Constant(received / (band * instance.noise_density), name="full_band_snr")
        a, snr = share.variable, s / share.unit
        nats = cp.multiply(cp.log1p(snr), a) - cp.rel_entr(a, (a + snr) / (1 + snr))
        return cp.Constant(band / LN2, name="uplink_bandwidth/ln2") * cp.multiply(share.unit, nats)

    def _data(self, users: Bools | slice, *keys: str) -> list[Any]:
        return [cp.Constant(getattr(self.instance, key)[users], name=key) for key in keys]

    def _variable(self, symbol: str, users: Bools) -> Scaled:
        self._scaled[symbol] = Scaled(symbol, int(users.sum()))
        return self._scaled[symbol]

    def _values(self, allocation: Allocation) -> Iterator[tuple[Scaled, Floats]]:
        """Each variable with its value at an allocation, by the plain equations."""
        local, edge = self.local, ~self.local
        rate = uplink_rate(self.instance, allocation.bandwidth_share)
        values = {
            "f_l": allocation.local_frequency[local],
            "tau_u": self.instance.task_size[edge] / rate[edge],
            "a": allocation.bandwidth_share[edge],
            "f_c": allocation.edge_frequency[edge],
        }
        return ((scaled, values[symbol]) for symbol, scaled in self._scaled.items())

    def rescale(self, typical: Allocation | None = None) -> None:
        """Take the units from an allocation, by default an equal split. The optimum stays put."""
        # The broadcast is a constant here, and a long one would hide the costs that can change.
        instance = self.instance.replace(program_size=SMALLEST)
        typical = typical or _equal_split(instance, self.local)
        for scaled, value in self._values(typical):
            scaled.unit.value = value
        self.cost_unit = evaluate(instance, typical).cost / instance.users

    def problem(self) -> Any:
        """The model as it now stands, scaled, as a `cvxpy.Problem` to solve."""
        for name, constraint in self.constraints.items():
            _check(name, constraint)
        # Sizes are measured at unequal values, at which a difference of two users is not zero.
        for scaled in self._scaled.values():
            scaled.variable.value = np.linspace(1, 2, scaled.variable.size)
        self._rows = {name: Row(constraint) for name, constraint in self.constraints.items()}
        for scaled in self._scaled.values():
            scaled.variable.value = None
        rows = [row.scaled for row in self._rows.values()]
        problem, _ = EvalParams().apply(cp.Problem(cp.Minimize(self.cost / self.cost_unit), rows))
        self._solved = dict(zip(self._rows, problem.constraints, strict=True))
        return problem

    def allocation(self) -> Allocation:
        """The last solve's answer, brought within the budgets."""
        found = {}
        for symbol, scaled in self._scaled.items():
            # A solver may round a small resource to nothing, and its user would never finish.
            found[symbol] = scaled.unit.value * np.fmax(scaled.variable.value, 1e-5)
        share, edge, own = np.zeros((3, self.instance.users))
        share[~self.local], edge[~self.local] = found.get("a", 0), found.get("f_c", 0)
        own[self.local] = found.get("f_l", 0)
        return within_budgets(self.instance, Allocation(self.local, share, edge, own))

    def violations(self, allocation: Allocation) -> dict[str, float]:
        """Give the expressions their values at an allocation, and measure each constraint."""
        for scaled, value in self._values(allocation):
            scaled.variable.value = value / scaled.unit.value
        return {name: row.violation() for name, row in self._rows.items()}

    def price(self, name: str) -> Any:
        """A constraint's multiplier: the cost saved per SI unit by which it is loosened."""
        if name not in self.constraints:
            raise unknown("constraint", name, self.constraints)
        if name not in self._solved or self._solved[name].dual_value is None:
            raise InputError(f"{name} has no price yet; solve the model first")
        return self._solved[name].dual_value * self.cost_unit / self._rows[name].size

    def multipliers(self) -> Multipliers:
        """The last solve's lambda, mu and nu, as in the Lagrangian (18)."""
        rate = np.zeros(self.instance.users)
        if self.local.all():
            return Multipliers(rate, 0.0, 0.0)
        rate[~self.local] = self.price("rate")
        return Multipliers(rate, float(self.price("bandwidth")), float(self.price("edge_capacity")))

    def extensions(self) -> list[str]:
        """The names of the constraints that were added. The paper's own must be untouched."""
        now = self.constraints | {"objective": self.cost}
        for name, original in self._paper.items():
            if now.get(name) is not original:
                raise InputError(
                    f"the model's {name} was changed or removed, so its answer would not be one "
                    "of (P1); add constraints under new names, or solve model.problem() yourself"
                )
        return [name for name, c in self.constraints.items() if c is not self._paper.get(name)]

    def __repr__(self) -> str:
        def line(text: str) -> str:
            return fill(text, 80, initial_indent="  ", subsequent_indent="      ")

        rows = (line(f"{name}: {constraint}") for name, constraint in self.constraints.items())
        return "\n".join(["minimise", line(str(self.cost)), "subject to", *rows])


def _check(name: str, constraint: Any) -> None:
    """Refuse a constraint that no conic solver can take."""
    if not isinstance(constraint, cp.Constraint):
        fault = f"is {constraint!r:.40}; give one CVXPY constraint, such as model.time <= 10"
    elif not constraint.is_dcp():
        fault = "breaks CVXPY's convexity rules; time, energy and cost take upper limits only"
    elif any(x.attributes["boolean"] or x.attributes["integer"] for x in constraint.variables()):
        fault = "has an integer variable; use the Pyomo model for those"
    elif any(parameter.value is None for parameter in constraint.parameters()):
        fault = "has a parameter with no value; give it one"
    elif not all(np.isfinite(np.sum(constant.value)) for constant in constraint.constants()):
        fault = "holds NaN or infinity; limit only the users you mean, as in model.time[[0, 2]]"
    else:
        return
    raise InputError(f"constraint {name!r} {fault}")


def _placing(users: Bools, name: str) -> Any:
    """The matrix that puts a vector over these users in their places among all."""
    return cp.Constant(eye_array(len(users), format="csc")[:, users], name=name)


def _equal_split(instance: Instance, local: Bools) -> Allocation:
    """Equal shares, with each local CPU slowed by halves for as long as that pays."""
    share = ~local / max(1, int((~local).sum()))
    fastest = Allocation(local, share, share * instance.edge_capacity, instance.max_frequency)

    def costs(frequency: Floats) -> Floats:
        spent = evaluate(instance, replace(fastest, local_frequency=frequency))
        return instance.time_weight * spent.time + instance.energy_weight * spent.energy

    frequency = instance.max_frequency * local
    while (pays := costs(frequency / 2) < costs(frequency)).any():
        frequency = np.where(pays, frequency / 2, frequency)
    return replace(fastest, local_frequency=frequency)
