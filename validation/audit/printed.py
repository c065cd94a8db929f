"""The paper's equations as printed, in SymPy, for one user k.

Every claim reads them from here, for its algebra and for its numbers alike. So a change to one of
them changes the verdicts.
"""

from sympy import LambertW, Max, Min, Symbol, cbrt, exp, log, sqrt, symbols

# The data. K is the number of users over which a sum runs.
beta_T, beta_E, kappa, p, p_r, g, h = symbols("beta_T beta_E kappa p p_r g h", positive=True)
I_k, L_k, F_k, F_c, K = symbols("I_k L_k F_k F_c K", positive=True)
S, W_U, W_D, N_0, p_0 = symbols("S W_U W_D N_0 p_0", positive=True)
# The variables, and the multipliers of (18).
f_l, f_c, a, tau_u, tau_0 = symbols("f_l f_c a tau_u tau_0", positive=True)
lambda_k, mu, nu = symbols("lambda_k mu nu", positive=True)
b = Symbol("b", nonnegative=True)

# Section II
DOWNLOAD_TIME = S / (W_D * log(1 + p_0 * h / (W_D * N_0), 2))  # S over (1)
SPECTRAL_EFFICIENCY = log(1 + p * g / (a * W_U * N_0), 2)
RATE = a * W_U * SPECTRAL_EFFICIENCY  # (5)

# Section III-A. The two costs are the summands of (12a).
LOCAL_COST = beta_T * (tau_0 + L_k / f_l) + beta_E * (p_r * tau_0 + kappa * f_l**2 * L_k)  # (15)
OFFLOADING_COST = beta_T * (tau_u + L_k / f_c) + beta_E * p * tau_u  # (17a)
RATE_CONSTRAINT = I_k / tau_u - RATE  # (17b), at most 0
# (18) is the sum of this over the offloading users.
LAGRANGIAN = OFFLOADING_COST + lambda_k * RATE_CONSTRAINT + mu * (a - 1 / K) + nu * (f_c - F_c / K)

LOCAL_FREQUENCY = Min(F_k, cbrt(beta_T / (2 * beta_E * kappa)))  # (16)
UPLOAD_TIME = sqrt(lambda_k * I_k / (beta_T + beta_E * p))  # (21)
BANDWIDTH_SHARE = (p * g / (W_U * N_0)) / (  # (24)
    -1 / LambertW(-1 / exp(mu * log(2) / (lambda_k * W_U) + 1)) - 1
)
EDGE_FREQUENCY = sqrt(beta_T * L_k / nu)  # (30)

# Section III-C: each quantity, with the sign of its change as the gain g grows.
COROLLARY_3_1 = {"lambda": (lambda_k, -1)}
PROPOSITION_3_4 = {
    "the offloading time": (tau_u, -1),
    "the spectral efficiency": (SPECTRAL_EFFICIENCY, 1),
    "the rate": (RATE, 1),
}

# Section IV
P2_COST = b * (  # the summand of (38a)
    beta_T * (tau_0 + L_k / f_l) + beta_E * (p_r * tau_0 + kappa * f_l**2 * L_k)
) + (1 - b) * (beta_T * (I_k / RATE + L_k / f_c) + beta_E * p * I_k / RATE)

c = Symbol("c", positive=True)
x, y, z, rho, phi, varphi, psi, gamma = symbols("x y z rho phi varphi psi gamma", real=True)
STEP_2_COST = (  # the summand of (49)
    rho * (x - a)
    + phi * (y - f_c)
    + varphi * (z - tau_0)
    + c / 2 * ((x - a) ** 2 + (y - f_c) ** 2 + (z - tau_0) ** 2)
)
STEP_2_SHARE = Max(x + (rho - psi) / c, 0)  # (50)
STEP_2_FREQUENCY = Max(y + (phi - gamma) / c, 0)  # (51)
STEP_2_TIME = Max(z + varphi / c, 0)  # (52), where z and varphi are the means over the users
