import math

import numpy as np
import pytest

from edgeplace.solvers.derivation.kernel import all_buy_bandwidth, buy_bandwidth
from edgeplace.solvers.derivation.logarithm import log1p


def test_it_agrees_with_the_c_library():
    rng = np.random.default_rng(0)
    edges = np.sqrt(2) ** np.arange(1, 9) - 1  # where the exponent or the mantissa jumps
    spread = 10 ** np.concatenate([rng.uniform(-300, 300, 2000), rng.uniform(-17, 2, 8000)])
    for x in (0.0, *spread, *edges, *np.nextafter(edges, 0)):
        assert abs(log1p(x) - math.log1p(x)) <= 3 * math.ulp(math.log1p(x))
    assert math.isnan(log1p(math.nan))


@pytest.mark.parametrize("users", [1, 7, 300])
def test_users_buy_the_same_together_as_alone_from_any_guess(users):
    w, s, guess = 10 ** np.random.default_rng(users).uniform(-30, 30, (3, users))
    demand, cost = np.minimum(guess, np.sqrt(w / 2)), np.empty(users)
    all_buy_bandwidth(w, s, 0.3, demand, cost)
    alone = [buy_bandwidth(*user, 0.3, 0.0) for user in zip(w, s, strict=True)]
    np.testing.assert_allclose(np.transpose([cost, demand]), alone, rtol=1e-13)
