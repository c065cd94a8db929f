"""What the claims share: deciding signs by algebra, and putting numbers into printed formulas."""

import math
from functools import cache
from typing import Any

import numpy as np
import sympy

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import require
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.validation.audit import printed as paper

Expression = Any  # SymPy has no types
Values = dict[Expression, Any]

SNR = sympy.Symbol("snr", positive=True)
# The slope of the rate in the share, over W_U / ln 2. Signs in Section III hang on its sign.
SLOPE = sympy.log(1 + SNR) - SNR / (1 + SNR)


def is_zero(expression: Expression) -> bool:
    """Whether SymPy can show that this is 0 for all values of its symbols."""
    return bool(sympy.simplify(expression) == 0)


def is_positive(expression: Expression) -> bool:
    """Whether SymPy can show that this is positive for all values of its symbols."""
    return sympy.factor(expression).is_positive is True


def at_own_snr(expression: Expression) -> Expression:
    """Replace the gain by the SNR on the user's own share of the band."""
    return expression.subs(paper.g, SNR * paper.a * paper.W_U * paper.N_0 / paper.p)


@cache
def slope_takes_every_positive_value() -> bool:
    """It starts at 0, rises, and has no bound."""
    unbounded = sympy.limit(SLOPE, SNR, sympy.oo) == sympy.oo
    return SLOPE.subs(SNR, 0) == 0 and is_positive(SLOPE.diff(SNR)) and unbounded


def values_at(instance: Instance, result: Result) -> Values:
    """Each symbol's value, per user, in an instance and a solver's answer to it."""
    with np.errstate(divide="ignore"):
        upload_time = result.time - instance.workload / result.edge_frequency
    values = {
        paper.beta_T: instance.time_weight,
        paper.beta_E: instance.energy_weight,
        paper.kappa: instance.energy_coefficient,
        paper.p: instance.transmit_power,
        paper.p_r: instance.receive_power,
        paper.g: instance.uplink_gain,
        paper.h: instance.downlink_gain,
        paper.I_k: instance.task_size,
        paper.L_k: instance.workload,
        paper.F_k: instance.max_frequency,
        paper.F_c: instance.edge_capacity,
        paper.K: np.count_nonzero(~result.local),
        paper.S: instance.program_size,
        paper.W_U: instance.uplink_bandwidth,
        paper.W_D: instance.downlink_bandwidth,
        paper.N_0: instance.noise_density,
        paper.p_0: instance.broadcast_power,
        paper.b: result.local,
        paper.f_l: result.local_frequency,
        paper.f_c: result.edge_frequency,
        paper.a: result.bandwidth_share,
        paper.tau_u: upload_time,
        paper.tau_0: result.broadcast_time,
    }
    if prices := result.multipliers:
        values |= {paper.lambda_k: prices.rate, paper.mu: prices.bandwidth, paper.nu: prices.edge}
    return {symbol: np.full(instance.users, value, float) for symbol, value in values.items()}


def of_users(values: Values, users: Any) -> Values:
    """The values of some users only."""
    return {symbol: column[users] for symbol, column in values.items()}


def numeric(expression: Expression, values: Values) -> Floats:
    """Evaluate for each user, NaN where undefined, with enough digits that none is lost."""
    mpmath = require("mpmath", "audit")  # comes with SymPy
    symbols, function = _compiled(expression)

    def one(*numbers: float) -> float:
        try:
            return float(function(*map(mpmath.mpf, numbers)))
        except (ZeroDivisionError, TypeError):  # TypeError: the value is complex
            return math.nan

    with mpmath.workdps(50):
        evaluated = np.vectorize(one, otypes=[float])(*(values[symbol] for symbol in symbols))
    return np.asarray(evaluated)


@cache
def _compiled(expression: Expression) -> tuple[list[Expression], Any]:
    symbols = sorted(expression.free_symbols, key=str)
    return symbols, sympy.lambdify(symbols, expression, "mpmath")
