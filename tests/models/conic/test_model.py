"""The CVXPY model: what its expressions mean, its multipliers, and how it is extended."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize
from numpy.testing import assert_allclose

import edgeplace
from edgeplace import InputError
from edgeplace.models import ResourceModel
from edgeplace.models.equations import uplink_rate
from support import reference

INSTANCE = reference("every-field-differs")
LOCAL = [3, 4, 5, 7]
EDGE = ~np.isin(np.arange(INSTANCE.users), LOCAL)


def solved(model, solver="clarabel"):
    result = edgeplace.allocate(model.instance, model.local, solver, model=model)
    assert result.status == "optimal", result.note
    return result


def slope(cost, at, step=1e-3):
    return (cost(at * (1 + step)) - cost(at * (1 - step))) / (2 * step * at)


@pytest.fixture(scope="module", params=["clarabel", "scs", "ecos"])
def result(request):
    pytest.importorskip(request.param)
    return solved(ResourceModel(INSTANCE, LOCAL), request.param)


@pytest.mark.parametrize("local", [LOCAL, "none", "all"])
def test_expressions_are_in_si_and_follow_the_plain_equations(local):
    model = ResourceModel(INSTANCE, local)
    result = solved(model)
    for key in ("cost", "time", "energy", "bandwidth_share", "edge_frequency", "local_frequency"):
        assert_allclose(getattr(model, key).value, getattr(result, key), rtol=1e-12)
    sent = model.upload_time.value * uplink_rate(INSTANCE, result.bandwidth_share)
    assert_allclose(sent, INSTANCE.task_size * ~result.local, rtol=1e-12)


def test_the_cone_is_shannons_rate_away_from_the_typical_share_too():
    model = ResourceModel(INSTANCE, LOCAL)
    result = solved(model)
    rate = uplink_rate(INSTANCE, result.bandwidth_share)[EDGE]
    assert np.ptp(result.bandwidth_share[EDGE]) > 0.05
    assert_allclose(model.constraints["rate"].args[1].value, rate, rtol=1e-12)


def test_complementarity(result):
    prices = result.multipliers
    assert prices.bandwidth > 0 and prices.edge > 0
    assert np.array_equal(np.sign(prices.rate), EDGE)
    assert result.bandwidth_share.sum() == pytest.approx(1, rel=1e-7)
    assert result.edge_frequency.sum() == pytest.approx(INSTANCE.edge_capacity, rel=1e-7)


def test_stationarity(result):
    users, prices, share = INSTANCE, result.multipliers, result.bandwidth_share
    weight = users.time_weight + users.energy_weight * users.transmit_power
    rate = uplink_rate(users, share)
    assert_allclose((prices.rate * rate**2 / users.task_size)[EDGE], weight[EDGE], rtol=1e-4)
    gain = (uplink_rate(users, share * 1.001) - uplink_rate(users, share * 0.999))[EDGE]
    assert_allclose(prices.rate[EDGE] * gain / (0.002 * share[EDGE]), prices.bandwidth, rtol=1e-4)
    saving = (users.time_weight * users.workload)[EDGE] / result.edge_frequency[EDGE] ** 2
    assert_allclose(saving, prices.edge, rtol=1e-4)


def test_multipliers_are_the_slopes_of_the_optimum(result):
    def cost(**changes):
        return solved(ResourceModel(INSTANCE.replace(**changes), LOCAL)).cost

    prices = result.multipliers
    nu = -slope(lambda capacity: cost(edge_capacity=capacity), INSTANCE.edge_capacity)
    assert prices.edge == pytest.approx(nu, rel=1e-4, abs=0)
    mu = -slope(lambda budget: cost(uplink_bandwidth=budget * INSTANCE.uplink_bandwidth), 1.0)
    assert prices.bandwidth == pytest.approx(mu, rel=1e-4)

    # One more bit for user 0, at the same workload, asks for 1 / tau more bit/s.
    first = np.arange(INSTANCE.users) == 0
    per_bit = slope(
        lambda bits: cost(
            task_size=np.where(first, bits, INSTANCE.task_size), workload=INSTANCE.workload
        ),
        INSTANCE.task_size[0],
    )
    seconds = INSTANCE.task_size[0] / uplink_rate(INSTANCE, result.bandwidth_share)[0]
    assert prices.rate[0] == pytest.approx(per_bit * seconds, rel=1e-4, abs=0)


@pytest.mark.parametrize(("key", "user"), [("time", 0), ("energy", 3), ("edge_frequency", 1)])
def test_the_price_of_an_added_limit_is_in_si(key, user):
    model = ResourceModel(INSTANCE, LOCAL)
    limit = 0.9 * getattr(solved(model), key)[user]

    def cost(limit):
        model.constraints["limit"] = getattr(model, key)[user] <= limit
        return solved(model).cost

    expected = -slope(cost, limit)
    cost(limit)
    assert getattr(model, key).value[user] == pytest.approx(limit, rel=1e-6)
    assert model.price("limit") == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_problem_can_be_solved_with_cvxpy_alone(recwarn):
    model = ResourceModel(INSTANCE, LOCAL)
    model.problem().solve(solver="CLARABEL")
    exact = edgeplace.allocate(INSTANCE, LOCAL)
    assert model.cost.value == pytest.approx(exact.cost, rel=1e-6)
    assert model.price("bandwidth") == pytest.approx(exact.multipliers.bandwidth, rel=1e-3)
    assert not recwarn


def test_printing_names_every_constraint():
    model = ResourceModel(INSTANCE, LOCAL)
    model.constraints["deadline"] = model.time <= 100
    lines = str(model).splitlines()
    named = [line.split(":")[0].strip() for line in lines if ": " in line]
    assert named == ["max_frequency", "rate", "bandwidth", "edge_capacity", "deadline"]
    assert "rel_entr" in str(model)
    assert max(map(len, lines)) <= 80


def test_a_price_needs_a_solve_and_a_known_name():
    model = ResourceModel(INSTANCE, LOCAL)
    with pytest.raises(InputError, match="solve the model first"):
        model.price("rate")
    with pytest.raises(InputError, match="did you mean 'bandwidth'"):
        model.price("bandwith")


def test_no_price_outlives_an_infeasible_solve():
    model = ResourceModel(INSTANCE, LOCAL)
    solved(model)
    model.constraints["deadline"] = model.time <= 1e-3
    edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model)
    assert model.time.value is None
    with pytest.raises(InputError, match="no price"):
        model.price("bandwidth")


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda model: model.time >= 1, "convexity rules"),
        (lambda model: [model.time <= 9], "one CVXPY constraint"),
        (lambda model: model.time <= np.inf, "infinity"),
        (lambda model: model.time <= cp.Parameter(), "no value"),
        (lambda model: model.time <= 99 * cp.Variable(boolean=True), "Pyomo"),
    ],
)
def test_a_constraint_that_no_conic_solver_takes_is_refused_by_name(constraint, message):
    model = ResourceModel(INSTANCE, LOCAL)
    model.constraints["mine"] = constraint(model)
    with pytest.raises(InputError, match=f"'mine'.*{message}"):
        model.problem()


@pytest.mark.parametrize("distance", [150, 600])
def test_the_problem_s_value_is_the_cost(distance):
    cell = edgeplace.generate(4, seed=1, distance=distance)
    value = ResourceModel(cell, [0]).problem().solve(solver="CLARABEL")
    assert value == pytest.approx(edgeplace.allocate(cell, [0]).cost, rel=1e-6)


def test_an_attribute_that_nothing_reads_is_refused():
    model = ResourceModel(INSTANCE, LOCAL)
    with pytest.raises(AttributeError, match=r"'objective'.*model\.cost"):
        model.objective = cp.max(model.time)


def test_a_form_that_hides_constraints_is_refused_by_name():
    model, spare = ResourceModel(INSTANCE, LOCAL), cp.Variable()
    inner = cp.Problem(cp.Minimize(spare), [spare >= model.time[1]])
    forms = {
        "indicator": cp.transforms.indicator([model.time <= 99]),
        "partial_optimize": partial_optimize(inner, [spare]),
    }
    for name, form in forms.items():
        model.constraints["mine"] = model.time[1] + form <= 99
        with pytest.raises(InputError, match=f"'mine' uses {name}"):
            edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model)
