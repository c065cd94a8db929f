"""What the exercises use to check themselves."""

import numpy as np


def check(exercise, got, expected, *, rtol=1e-4, hint=""):
    """Say whether an answer matches: numbers to a relative tolerance, anything else exactly."""
    if got is None:
        print(f"{exercise}: not answered yet")
    elif _matches(got, expected, rtol):
        print(f"{exercise}: correct")
    else:
        print(f"{exercise}: not right yet. {hint}".rstrip())


def _matches(got, expected, rtol):
    try:
        got, expected = np.squeeze(got), np.squeeze(expected)
        if expected.dtype.kind != "f":
            return np.array_equal(got, expected)
        # No absolute tolerance: a price per Hz is near 1e-11, and any would accept 0 for it.
        return got.shape == expected.shape and np.allclose(got, expected, rtol=rtol, atol=0)
    except (TypeError, ValueError):
        return False
