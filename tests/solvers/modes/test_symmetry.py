"""Users count as identical only if nothing in the model tells them apart."""

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace.models import Mode, ModeModel
from edgeplace.solvers.modes.cone_form import ConeForm
from edgeplace.solvers.modes.hull import Hull
from edgeplace.solvers.modes.symmetry import classes
from gallery import example

ONES, ODD = np.ones(4), np.array([1, 1, 1 + 1e-12, 1])


def found(cost=ONES, limit=ONES, bound=ONES, coupling=lambda x, z: []):
    x = cp.Variable(4, bounds=[0, 9 * bound])
    on = Mode(cp.multiply(cost, cp.inv_pos(x)), [x <= 5 * limit])
    model = ModeModel({"on": on, "off": Mode(3)}, [cp.sum(x) <= 2, *coupling(x, on.chosen)])
    return classes(Hull(ConeForm(model))).tolist()


@pytest.mark.parametrize(
    "coupling",
    [lambda x, z: [], lambda x, z: [cp.sum_squares(x) <= 1], lambda x, z: [z <= cp.Variable()]],
)
def test_identical_users(coupling):
    assert found(coupling=coupling) == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "change",
    [
        {"cost": ODD},
        {"limit": ODD},
        {"limit": np.array([1, 1, np.inf, 1])},
        {"bound": ODD},
        {"coupling": lambda x, z: [ODD @ z <= 2]},
        {"coupling": lambda x, z: [x <= ODD]},
        {"coupling": lambda x, z: [z <= cp.Variable(2)[[0, 0, 1, 0]]]},
        {"coupling": lambda x, z: [cp.norm(x[[0, 1, 3]]) <= 1, cp.norm(cp.hstack([x[2], 0])) <= 1]},
    ],
)
def test_one_user_differs(change):
    assert found(**change) == [0, 0, 1, 0]


def test_neighbours_in_a_ring_cannot_be_exchanged():
    assert found(coupling=lambda x, z: [z + z[[1, 2, 3, 0]] <= 1]) == [0, 1, 2, 3]


@pytest.mark.parametrize("gains", [[1e-5], [1e-5, 6e-6, 2e-6, 4e-6]])
def test_identical_users_with_a_shared_variable_close(gains):
    cell = edgeplace.Instance(uplink_gain=np.resize(gains, 100), has_program=True)
    result = edgeplace.solve(example("wireless_power")(cell))
    assert result.status == "optimal" and result.iterations < 80
