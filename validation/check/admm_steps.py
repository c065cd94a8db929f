"""ADMM's subproblems (46), (47) and (49), posed in CVXPY and compared with the derived steps."""

from itertools import islice
from typing import Any

import cvxpy as cp
import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.equations import LN2, download_time
from edgeplace.models.instance import Instance
from edgeplace.solvers.conic.backends import ATTEMPTS, LOCK, run
from edgeplace.solvers.conic.program import ConeProgram
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.heuristics import admm, admm_steps

TOLERANCE = 1e-7
STEP, UNIT = 2.0, 1e9  # c, and the unit of edge frequency in Hz
USERS = 10  # the subproblems of this many users are solved
ITERATION = 5  # late enough for every multiplier to be in play


def step_errors(instance: Instance) -> dict[str, float | None]:
    """Each step's worst relative error in its objective, at a state that Algorithm 3 reaches.

    An error above TOLERANCE is the derivation's. It is None where the solver lost accuracy.
    """
    problem, steps = admm_steps.Problem.of(instance, UNIT), np.full((3, 1), STEP)
    state = next(islice(admm.iterates(problem, STEP), ITERATION - 1, None))
    at = (state.shared, state.prices)
    offloading = admm_steps.if_offloading(problem, *at, steps)
    local = admm_steps.if_local(problem, *at, steps)
    copies = admm_steps.update_users(problem, *at, steps)[1]
    users = range(min(instance.users, USERS))
    return {
        "(46)": _worst([_user_error(instance, k, False, *at, offloading) for k in users]),
        "(47)": _worst([_user_error(instance, k, True, *at, local) for k in users]),
        "(49)": shared_error(problem.capacity, copies, state.prices),
    }


def shared_error(capacity: float, copies: Floats, prices: Floats) -> float | None:
    """The error of (50)-(52) with Algorithm 2 in (49), bisecting until epsilon hides nothing."""
    derived = admm_steps.update_shared(capacity, copies, prices, np.full((3, 1), STEP), 1e-13)
    errors = []
    for row, budget in enumerate((1.0, capacity, None)):  # (49) is three separate problems
        size = np.abs(copies[row]).max() + np.abs(prices[row]).max() / STEP or 1.0
        scaled = cp.Variable(copies.shape[1] if budget else 1)
        difference = copies[row] / size - scaled
        objective = prices[row] / size @ difference + STEP / 2 * cp.sum_squares(difference)
        constraints = [scaled >= 0, *([cp.sum(scaled) <= budget / size] if budget else [])]
        point = {scaled: derived[row, : scaled.size] / size}
        errors.append(_error(objective, constraints, point, None, 1.0))
    return _worst(errors)


def _user_error(
    instance: Instance,
    k: int,
    local: bool,
    shared: Floats,
    prices: Floats,
    derived: admm_steps.Choice,
) -> float | None:
    """The error of one user's solution of (47) if it is local, else of (46)."""
    move = cp.Variable(3)
    x, y, z = copies = shared[:, k] + move
    point = {move: derived.copies[:, k] - shared[:, k]}
    work, rounding = instance.workload[k], 0.0
    if local:
        speed, cap = cp.Variable(), instance.max_frequency[k]  # the frequency is speed * cap
        time = z + work / cap * cp.inv_pos(speed)
        heat = instance.energy_coefficient[k] * cap**2 * work * cp.square(speed)
        energy = instance.receive_power[k] * z + heat
        constraints = [copies >= 0, speed <= 1, z >= download_time(instance)[k]]
        point[speed] = propositions.local_frequency(instance)[k] / cap
    else:
        band, power = instance.uplink_bandwidth, instance.transmit_power[k]
        snr = power * instance.uplink_gain[k] / (band * instance.noise_density)
        # x ln(1 + snr / x), with the cone's two entries brought to one size.
        nats = -cp.rel_entr(x, (x + snr) / (1 + snr)) + x * np.log1p(snr)
        rounding = 1e-15 * np.fmax(1, derived.copies[0, k]) / snr  # rel_entr cancels at low SNR
        upload = (
            instance.task_size[k] * LN2 / band / np.log1p(snr) * cp.inv_pos(nats / np.log1p(snr))
        )
        time, energy = upload + work / UNIT * cp.inv_pos(y), power * upload
        constraints = [z >= 0]
    cost = instance.time_weight[k] * time + instance.energy_weight[k] * energy
    objective = cost + prices[:, k] @ copies + STEP / 2 * cp.sum_squares(move)
    size = 1 + abs(derived.value[k]) + np.abs(prices[:, k] * shared[:, k]).sum()
    error = _error(objective, constraints, point, derived.value[k], size)
    # An error within the rounding of CVXPY's own expression is not the derivation's.
    return None if error is not None and TOLERANCE < min(error, 1) <= rounding else error


def _error(
    objective: Any,
    constraints: list[Any],
    point: dict[Any, Any],
    claimed: float | None,
    size: float,
) -> float | None:
    """Check a derived `point`, and the objective value `claimed` for it, by CVXPY's own minimum."""
    if not all(np.isfinite(value).all() for value in point.values()):
        return np.inf
    for variable, value in point.items():
        variable.value = value
    with LOCK, np.errstate(all="ignore"):  # lost accuracy and NaN are both reported below
        value = float(objective.value)
        errors = [np.max(constraint.violation()) / size for constraint in constraints]
        errors.append(0.0 if claimed is None else abs(claimed - value) / size)
        if not np.max(errors) <= TOLERANCE:
            return float(np.nan_to_num(np.max(errors), nan=np.inf))
        program = ConeProgram(cp.Problem(cp.Minimize(objective), constraints))
        for settings in ATTEMPTS["clarabel"]:
            ended = run("clarabel", program, settings)
            if not np.isfinite(ended.x).all():
                continue
            program.unpack(ended.x, ended.y)
            excess = (value - float(objective.value)) / size
            # A point that is cheaper only because it breaks a constraint shows nothing.
            feasible = all(np.max(constraint.violation()) <= 1e-9 for constraint in constraints)
            if abs(excess) <= TOLERANCE or (excess > 0 and feasible):
                return float(max(abs(excess), *errors))
    return None


def _worst(errors: list[float | None]) -> float | None:
    """The largest error. One that is unknown counts unless another already shows a fault."""
    largest = max((error for error in errors if error is not None), default=0.0)
    return None if None in errors and largest <= TOLERANCE else largest
