"""ln(1 + x) in plain arithmetic, so that a loop over many users can use vector instructions.

A call of the C library's function would keep the loop at one user a time.
"""

import numpy as np

from edgeplace.solvers.derivation.compiling import inlined

_LN2 = float(np.log(2))
_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))  # as bits; the lowest 52 hold the mantissa


@inlined
def log1p(x: float) -> float:
    """For x >= 0, to within two units in the last place."""
    rounded = 1 + x  # as mantissa * 2^exponent, with the mantissa between sqrt(1/2) and sqrt(2)
    bits = np.float64(rounded).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    # ln(mantissa) = 2 artanh(f) = 2 (f + f^3 / 3 + f^5 / 5 + ...), in two independent halves.
    f = (mantissa - 1) / (mantissa + 1)
    f2, f4 = f * f, f * f * (f * f)
    odd = 1 / 3 + f4 * (1 / 7 + f4 * (1 / 11 + f4 * (1 / 15 + f4 * (1 / 19))))
    even = 1 / 5 + f4 * (1 / 9 + f4 * (1 / 13 + f4 * (1 / 17 + f4 * (1 / 21))))
    lost = (x - (rounded - 1)) / rounded  # in rounding 1 + x
    return exponent * _LN2 + (2 * f + (2 * f * (f2 * odd + f4 * even) + lost))
