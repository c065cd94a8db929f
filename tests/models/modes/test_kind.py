"""Reading and judging someone's answer to a model of modes."""

import cvxpy as cp
import numpy as np
import pytest

from edgeplace import InputError
from edgeplace.models import Mode, ModeModel
from edgeplace.models.modes.kind import KIND

RIGHT = {"mode": ["edge", "edge", "local"], "cpu": [1e9, 2e9, None], "wait": 1, "servers": 1}


def judged(unit=1.0, **changes):
    cpu = cp.Variable(3, name="cpu")
    wait, servers = (
        cp.Variable(bounds=[0, 2], name="wait"),
        cp.Variable(integer=True, name="servers"),
    )
    edge = Mode(cp.multiply([1e9, 4e9, 9e9], cp.inv_pos(cpu)))
    local = Mode(wait, [unit * wait >= unit * np.array([2, 2, 1])], allowed=[0, 1, 1])
    model = ModeModel({"edge": edge, "local": local}, [unit * cp.sum(cpu) <= unit * 3e9 * servers])
    placement = KIND.read_placement(model, RIGHT | changes)
    values = placement | KIND.read_resources(model, RIGHT | changes, placement)
    return KIND.cost(model, values), KIND.violations(model, values, 1e-6)


def test_a_right_answer():
    assert judged() == (4, [])


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
@pytest.mark.parametrize(
    ("changes", "constraint", "user"),
    [
        ({"cpu": [1e9, 2.00001e9, 0]}, "constraint 0 of the model", None),
        ({"wait": 0.99999}, "constraint 0 of mode 'local'", 2),
        ({"wait": 2.1}, "the range of wait", None),
        ({"servers": 1.5}, "the integrality of servers", None),
        ({"cpu": [1e9, 1e9, 1e9]}, "cpu = 0 outside its modes", 2),
        ({"cpu": [-1e9, 2e9, 0]}, "cost", 0),
        ({"mode": ["local", "edge", "local"], "cpu": [0, 1, 0], "wait": 2}, "allowed", 0),
    ],
)
def test_what_an_answer_breaks(changes, constraint, user, unit):
    assert [(each.constraint, each.user) for each in judged(unit, **changes)[1]] == [
        (constraint, user)
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cpu": [1, 2]}, r"cpu has shape \(2,\)"),
        ({"cpu": [1, "2 GHz", 0]}, "cpu holds '2 GHz'"),
        ({"wait": None}, "wait is missing"),
        ({"values": {"cpus": [1, 2, 0]}}, "unknown variable 'cpus'; did you mean 'cpu'"),
    ],
)
def test_values_that_cannot_be_read(changes, message):
    with pytest.raises(InputError, match=message):
        judged(**changes)
