"""Each kind of constraint that a user can add: solved, priced, or refused with its cause."""

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace import InputError
from edgeplace.models import ResourceModel
from edgeplace.solvers.conic import backends, feasibility, route

CELL, LOCAL = edgeplace.generate(users=4, seed=1), [0]
FREE = edgeplace.allocate(CELL, LOCAL)
CAP = 0.6 * FREE.edge_frequency[1]


@pytest.fixture(params=["clarabel", "scs", "ecos"])
def solver(request):
    pytest.importorskip(request.param)
    return request.param


def solved(write, solver="clarabel"):
    model = ResourceModel(CELL, LOCAL)
    written = write(model)
    for number, constraint in enumerate(written if isinstance(written, list) else [written]):
        model.constraints[f"mine {number}"] = constraint
    return model, edgeplace.allocate(CELL, LOCAL, solver, model=model)


@pytest.fixture(scope="module")
def capped():
    model, result = solved(lambda m: m.edge_frequency[1] <= CAP)
    assert result.cost > FREE.cost * 1.001
    return result.cost, model.price("mine 0")


def in_hertz(m):
    f = cp.Variable(nonneg=True)
    return [m.bandwidth_share[1] <= 0.05 + f / 1e10, f <= m.edge_frequency[1]]


def floor_in_hertz(m):
    f = cp.Variable(nonneg=True)
    return [m.edge_frequency[1:] >= f, f >= 3e9]


IDLE = {
    "a variable in Hz": in_hertz,
    "a floor in Hz": floor_in_hertz,
    "true": lambda m: sum([]) <= 3,
    "constants": lambda m: cp.Constant(1) <= cp.Parameter(value=1.0),
    "a local user's share": lambda m: m.bandwidth_share[0] == 0,
    "nothing times time": lambda m: 0 * m.time <= 0,
    "a budget again": lambda m: cp.sum(m.bandwidth_share) == 1,
    "abs": lambda m: cp.abs(m.bandwidth_share[1] - m.bandwidth_share[2]) <= 0.9,
    "a huge limit": lambda m: cp.sum_squares(m.edge_frequency) <= 1e40,
    "an unrelated variable": lambda m: cp.Variable(2) >= 1e15,
}
# CVXPY 1.6 itself refuses an empty expression and an infinite parameter.
RECENT = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)
if RECENT:
    IDLE["nobody"] = lambda m: m.time[np.zeros(4, bool)] <= 1


@pytest.mark.parametrize("kind", IDLE)
def test_a_constraint_that_binds_nothing_changes_nothing(solver, kind):
    model, result = solved(IDLE[kind], solver)
    assert (result.status, result.cost) == ("optimal", pytest.approx(FREE.cost, rel=1e-6))
    assert (result.objective, result.extensions[0]) == (result.cost, "mine 0")
    assert not np.any(model.price("mine 0"))
    assert model.price("bandwidth") == pytest.approx(FREE.multipliers.bandwidth, rel=1e-3)


@pytest.mark.parametrize("kind", IDLE)
def test_nor_does_it_beside_one_that_binds(kind, capped):
    def both(model):
        idle = IDLE[kind](model)
        return [model.edge_frequency[1] <= CAP, *(idle if isinstance(idle, list) else [idle])]

    result = solved(both)[1]
    assert (result.status, result.cost) == ("optimal", pytest.approx(capped[0], rel=1e-6))


@pytest.mark.parametrize("pinned", [lambda z: z == 0, lambda z: cp.abs(z) <= 0])
def test_a_switch_at_zero_is_no_violation_where_it_switches_nothing(pinned):
    model, z = ResourceModel(CELL, LOCAL), cp.Variable()
    model.constraints["cap"] = model.edge_frequency[0] <= 1e10 + 1e12 * z  # user 0 is local
    model.constraints["pinned"] = pinned(z)
    assert max(route.added_violations(model, FREE).values()) < 1e-8


def contradiction(m):
    u = cp.Variable()
    return [u == 1e-13, u >= 2e-13]


@pytest.mark.parametrize(
    "write",
    [
        lambda m: sum([]) >= 3,
        lambda m: cp.Constant(2e-13) <= 1e-13,
        lambda m: m.bandwidth_share >= 0.01,  # user 0 is local
        lambda m: cp.sum(m.edge_frequency) >= 1.00001 * CELL.edge_capacity,
        lambda m: [m.bandwidth_share[1] == 0.2, m.bandwidth_share[1] == 0.3],
        lambda m: cp.SOC(cp.Constant(1e9), m.edge_frequency - 2e10),
        contradiction,
    ],
)
def test_what_cannot_be_met_is_proved_so(solver, write):
    result = solved(write, solver)[1]
    assert (result.status, result.infeasible) == ("failed", True)


@pytest.mark.parametrize("hertz", [1e6, 1e3, 1.0])
def test_a_limit_far_from_the_usual_values_is_not_called_infeasible(solver, hertz):
    result = solved(lambda m: m.edge_frequency[1] <= hertz, solver)[1]
    assert not result.infeasible
    if solver == "clarabel" or result.status == "optimal":
        assert (result.status, result.edge_frequency[1]) == ("optimal", pytest.approx(hertz))


CONES = {
    "SOC": lambda f, s: cp.SOC(cp.Constant(s * CAP), s * cp.hstack([0.6 * f, 0.8 * f])),
    "rotated SOC": lambda f, s: cp.SOC(
        cp.Constant(s * CAP * 2.5), s * cp.hstack([CAP * 1.5, 2 * f])
    ),
    "ExpCone": lambda f, s: cp.ExpCone(s * f, s * CAP, s * CAP * np.e),
    "PowCone3D": lambda f, s: cp.PowCone3D(s * CAP, s * CAP, s * f, 0.3),
    "PowConeND": lambda f, s: cp.PowConeND(
        cp.Constant(np.full(3, s * CAP)), s * f, np.array([0.2, 0.3, 0.5])
    ),
    "PSD": lambda f, s: s * cp.bmat([[CAP, 0, f], [0, CAP / 3, 0], [f, 0, CAP]]) >> 0,
    "PSD in two units": lambda f, s: s * cp.bmat([[CAP**2, f], [f, 1]]) >> 0,
}


@pytest.mark.parametrize("scale", [1e-13, 1.0])
@pytest.mark.parametrize("kind", CONES)
def test_a_cone_is_solved_and_priced(kind, scale, capped):
    model, result = solved(lambda m: CONES[kind](m.edge_frequency[1], scale))
    assert (result.status, result.cost) == ("optimal", pytest.approx(capped[0], rel=1e-6))
    # The multipliers times the change of the arguments with f are the price of a hertz.
    prices = model.price("mine 0")
    one, zero = (CONES[kind](cp.Constant(f), scale).args for f in (CAP, 0.0))
    pairs = zip(prices if isinstance(prices, list) else [prices], one, zero, strict=True)
    per_hertz = sum(np.sum(y * (a.value - b.value)) for y, a, b in pairs) / CAP
    assert -per_hertz == pytest.approx(capped[1], rel=1e-3, abs=0)


PRODUCTS = {
    "SOC": lambda f, t: cp.SOC(f + t, cp.hstack([2, f - t])),
    "norm": lambda f, t: cp.norm(cp.hstack([2, t - f])) <= f + t,
    "PSD": lambda f, t: cp.bmat([[f, 1], [1, t]]) >> 0,
}


@pytest.mark.parametrize("unit", [1.0, 1e6, 1e10, 1e20])
@pytest.mark.parametrize("kind", PRODUCTS)
def test_the_factors_of_a_product_may_have_different_units(kind, unit):
    """Each form says that f t >= 1, so a limit on t is a floor on f."""
    floor, t = 1.5 * FREE.edge_frequency[1], cp.Variable()
    plain, expected = solved(lambda m: m.edge_frequency[1] >= floor)
    model, result = solved(
        lambda m: [PRODUCTS[kind](m.edge_frequency[1] / unit, t), t <= unit / floor]
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected.cost, rel=1e-6))
    per_hertz = plain.price("mine 0")
    assert model.price("mine 1") * unit / floor**2 == pytest.approx(per_hertz, rel=1e-3, abs=0)
    if kind == "norm":  # loosening it by d lowers the floor by d (f + t) / (2 t)
        hertz = unit * (1 + (floor / unit) ** 2) / 2
        assert model.price("mine 0") == pytest.approx(per_hertz * hertz, rel=1e-3, abs=0)


@pytest.mark.parametrize("kind", CONES)
def test_an_allocation_outside_a_cone_is_seen(kind):
    model, result = solved(lambda m: CONES[kind](m.edge_frequency[1], 1e-13))
    assert route.added_violations(model, result)["mine 0"] < 1e-7
    assert route.added_violations(model, FREE)["mine 0"] > 0.05


@pytest.mark.parametrize("scale", [1e-13, 1e12])
def test_a_price_is_per_unit_of_the_constraint_as_written(solver, scale, capped):
    model, _ = solved(lambda m: scale * m.edge_frequency[1] <= scale * CAP, solver)
    assert model.price("mine 0") * scale == pytest.approx(capped[1], rel=1e-3, abs=0)


def test_the_users_own_variable_keeps_its_unit(solver):
    used = cp.Variable(bounds=[0, 1.5e10])
    result = solved(lambda m: used == cp.sum(m.edge_frequency), solver)[1]
    assert result.status == "optimal"
    assert used.value == pytest.approx(1.5e10) == result.edge_frequency.sum()


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("off", [0, 1])
def test_a_big_m_hides_no_violation(solver, big, off):
    limit, z = 0.8 * FREE.time[1], cp.Variable(bounds=[0, 1])
    best = solved(lambda m: m.time[1] <= limit)[1]
    switch = 1 - z if off else z
    result = solved(lambda m: [m.time[1] <= limit + big * switch, z == off], solver)[1]
    assert not result.infeasible
    assert result.status == "failed" or result.time[1] <= limit * (1 + 1e-6)
    if result.status == "optimal" or (solver, big) == ("clarabel", 1e6):
        assert (result.status, result.cost) == ("optimal", pytest.approx(best.cost, rel=2e-6))


def big_m_two_steps_away(m):
    extra, z, y = cp.Variable(), cp.Variable(nonneg=True), cp.Variable()
    chain = [extra <= 1e15 * z, z <= y, y <= 0, m.bandwidth_share[1] >= 0.01 * y]
    return [m.edge_frequency[1] <= CAP + extra, *chain]


def variables_that_cancel(m):
    u, v = cp.Variable(), cp.Variable()
    return [m.edge_frequency[1] <= CAP + u - v, u <= v]


def through_many_units(m):
    u = [m.edge_frequency[1], *(cp.Variable() for _ in range(4))]
    steps = [u[i + 1] == u[i] * factor for i, factor in enumerate([1e5, 1e-22, 1e9, 1e-9])]
    return [*steps, u[4] <= CAP * 1e-17]


def harmonic_mean(m):
    return cp.harmonic_mean(m.edge_frequency[2:]) >= (CELL.edge_capacity - CAP) / 2


def squared_difference(m):
    return cp.square(m.edge_frequency[2] - 2 * m.edge_frequency[1]) <= 1e16


@pytest.mark.parametrize(
    "write",
    [big_m_two_steps_away, variables_that_cancel, through_many_units, harmonic_mean],
)
def test_a_size_is_found_however_far_away_it_is_stated(solver, write, capped):
    result = solved(write, solver)[1]
    assert (result.status, result.cost) == ("optimal", pytest.approx(capped[0], rel=1e-6))


def test_an_answer_outside_a_functions_domain_does_not_meet_it(solver):
    # A queue's delay 1 / (f - load) is negative at the frequency that the user would get anyway.
    load = 1.1 * FREE.edge_frequency[1]
    result = solved(lambda m: cp.inv_pos(m.edge_frequency[1] - load) <= 1e-9, solver)[1]
    assert (result.status, result.edge_frequency[1]) == ("optimal", pytest.approx(load + 1e9))


def test_multipliers_just_outside_the_dual_cone_prove_nothing(solver):
    assert not solved(squared_difference, solver)[1].infeasible


@pytest.mark.parametrize("seed", range(6))
def test_a_solver_that_answers_at_random_proves_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)

    def guess(solver, program, settings):
        y = rng.normal(size=len(program.b)) * (rng.random(len(program.b)) < 0.1 * seed)
        return backends.Run(rng.uniform(0.5, 2, len(program.c)), y)

    for module in (route, feasibility):
        monkeypatch.setattr(module, "run", guess)
    result = solved(lambda m: [m.edge_frequency[1] <= CAP, *floor_in_hertz(m)])[1]
    assert result.status != "optimal" and not result.infeasible
    assert result.status == "failed" or result.edge_frequency[1] <= CAP * (1 + 1e-6)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda m: cp.FiniteSet(m.edge_frequency[1], [1e9, 2e9]), "FiniteSet.*integer"),
        (lambda m: ResourceModel(CELL, LOCAL).time <= 1, "another model"),
        (lambda m: m.time <= cp.Variable(integer=True), "integer"),
        (lambda m: cp.abs(cp.Variable(complex=True)) <= m.bandwidth_share[1], "complex"),
        (lambda m: m.time <= (cp.Parameter(value=np.inf) if RECENT else np.inf), "infinity"),
        (lambda m: cp.log(m.bandwidth_share) >= -9, "no value.*only the users"),
        (lambda m: cp.inv_pos(m.edge_frequency)[1:] <= 1, "no value.*only the users"),
        (lambda m: m.time / cp.Parameter(value=0.0) <= 1, "no value"),
        (
            lambda m: cp.multiply(m.bandwidth_share, cp.log1p(9 / m.bandwidth_share)) >= 0.1,
            "model.uplink_rate",
        ),
    ],
)
def test_what_is_not_supported_is_refused_with_its_cause(write, cause):
    with pytest.raises(InputError, match=f"'mine 0'.*{cause}"):
        solved(write)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: -cp.rel_entr(a, a + 9) / np.log(1 + 9 / 0.2) / 0.2,
        lambda a: cp.sqrt(a / 0.2),
        lambda a: cp.entr(a) / (-0.2 * np.log(0.2)),
    ],
)
@pytest.mark.parametrize("binding", [False, True])
def test_a_function_is_taken_at_its_limit_for_a_local_user(function, binding):
    offloads = np.array([0, 1, 1, 1])
    beside = lambda m: m.bandwidth_share[1] >= (0.55 if binding else 0)  # noqa: E731
    plain = solved(lambda m: [function(m.bandwidth_share[1:]) >= 1, beside(m)])[1]
    result = solved(lambda m: [function(m.bandwidth_share) >= offloads, beside(m)])[1]
    assert (result.status, result.cost) == ("optimal", pytest.approx(plain.cost, rel=1e-6))


def test_a_held_problem_follows_its_parameter():
    model, budget = ResourceModel(CELL, LOCAL), cp.Parameter(nonneg=True, value=1e10)
    model.constraints["cap"] = model.edge_frequency[1] <= budget
    problem = model.problem()
    for budget.value in (CAP, CAP / 2):
        expected, result = solved(lambda m: m.edge_frequency[1] <= budget.value)
        problem.solve(solver="CLARABEL")
        assert model.cost.value == pytest.approx(result.cost, rel=1e-6)
        assert model.price("cap") == pytest.approx(expected.price("mine 0"), rel=1e-3, abs=0)


@pytest.mark.parametrize("big", [1e6, 1e16, 1e18])
def test_an_offset_that_rounds_a_time_away_hides_no_violation(big):
    v, w, limit = cp.Variable(), cp.Variable(), 0.99 * FREE.time[1]
    result = solved(lambda m: [v >= m.time[1] + w, w == big, v - w <= limit])[1]
    assert not result.infeasible
    assert result.status == "optimal" or big > 1e6
    assert result.status == "failed" or result.time[1] <= limit * (1 + 1e-6)
