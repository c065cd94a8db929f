"""`check_allocator` and `check_placer` with deadlines, added constraints and several faults."""

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, Instance
from edgeplace.validation import check_allocator, check_placer
from support import stored, varied

FEW = [varied(seed, users, 0.3) for seed, users in enumerate((4, 2))]


def conditions(report):
    return {finding.condition for finding in report.findings}


def paper(instance, local):
    return edgeplace.allocate(instance.replace(deadline="none"), local)


def test_every_broken_condition_is_named():
    def careless(instance, local):
        right = edgeplace.allocate(instance, local)
        edge = 0.4 * instance.edge_capacity / max((~local).sum(), 1) * ~local
        return right.bandwidth_share * 1.1, edge, right.local_frequency * 0.9

    report = check_allocator(careless, instances=FEW[:1])
    assert conditions(report) == {
        "breaks the bandwidth budget (12b)",
        "breaks stationarity in the edge frequency (31)",
        "breaks complementary slackness of the edge CPU",
        "breaks stationarity in the local frequency (15)",
    }
    assert all(condition in repr(report) for condition in conditions(report))
    assert report.failures == report.instances == 3


def cap(model):
    model.constraints["cap"] = model.edge_frequency <= 0.4 * model.instance.edge_capacity


def capped(instance, local):
    """(30) with a cap: fix the users who exceed it, and divide the rest again."""
    right, most = edgeplace.allocate(instance, local), 0.4 * instance.edge_capacity
    edge, free = right.edge_frequency.copy(), ~local
    while (over := edge > most).any():
        edge[over], free = most, free & ~over
        edge[free] *= (instance.edge_capacity - edge[~free].sum()) / (edge[free].sum() or 1)
    return right.bandwidth_share, edge, right.local_frequency


def test_a_right_formula_for_a_variant_passes():
    report = check_allocator(capped, extend=cap, instances=[*FEW, varied(2, 7), varied(3, 3)])
    assert (report.passed, report.instances) == (True, 11)
    assert not check_allocator(capped, instances=FEW)


def test_a_formula_that_ignores_the_added_constraint_fails():
    report = check_allocator(
        paper, extend=cap, instances=[Instance(uplink_gain=1e-12, downlink_gain=1e-12)]
    )
    assert conditions(report) == {"breaks the added constraint 'cap'"}


def test_a_formula_that_wastes_what_the_constraint_frees_fails():
    def clipped(instance, local):
        right = edgeplace.allocate(instance, local)
        edge = np.minimum(right.edge_frequency, 0.4 * instance.edge_capacity)
        return right.bandwidth_share, edge, right.local_frequency

    cell = Instance(uplink_gain=1e-12, downlink_gain=1e-12, task_size=[1e6, 9e6])
    report = check_allocator(clipped, extend=cap, instances=[cell])
    assert conditions(report) == {"is not optimal in the edge frequency"}


def test_an_added_constraint_may_bring_a_variable():
    def through_a_variable(model):
        most = cp.Variable(nonneg=True)
        model.constraints["each"] = model.edge_frequency <= most
        model.constraints["most"] = most <= 0.4 * model.instance.edge_capacity

    assert check_allocator(capped, extend=through_a_variable, instances=FEW)


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        (3, "give a function"),
        (lambda model: model.time <= 9, "added nothing"),
        (lambda model: model.constraints.update(never=model.time <= 1e-9), "no case.*infeasible"),
        (lambda model: model.constraints.update(far=model.time[7] <= 9), "no case.*lacks"),
    ],
)
def test_an_extension_that_cannot_judge_is_an_error(extend, message):
    with pytest.raises(InputError, match=message):
        check_allocator(capped, extend=extend, instances=FEW)


def test_deadlines_are_drawn_only_when_asked_for():
    assert check_allocator(paper)
    assert check_allocator(edgeplace.allocate, deadlines=True).instances == 190
    assert check_allocator(edgeplace.allocate, deadlines=True, seed=1)
    report = check_allocator(paper, deadlines=True, instances=FEW)
    finding = next(f for f in report.findings if f.condition == "breaks the deadline")
    instance, _ = eval(finding.arguments(), {"Instance": Instance, "np": np})
    assert instance == finding.instance and instance.has_deadlines


def test_finishing_early_is_a_fault_too():
    def hasty(instance, local):
        return vars(edgeplace.allocate(instance, local)) | {"local_frequency": 1e9 * local}

    cell = Instance(uplink_gain=1e-16, downlink_gain=1e-9, deadline=10.0)
    report = check_allocator(hasty, instances=[cell])
    assert "breaks complementary slackness of the deadline" in conditions(report)
    assert report.left_out == {"infeasible": 1}
    assert "Left out: 1 more (infeasible)" in str(report)


def test_a_placer_is_judged_with_the_deadlines():
    def blind(instance):
        return edgeplace.solve(instance.replace(deadline="none"))

    instances = [stored("barely-feasible"), stored("barely-infeasible")]
    report = check_placer(edgeplace.solve, instances=instances)
    assert (report.passed, report.instances, report.left_out) == (True, 1, {"infeasible": 1})
    hurried = Instance(uplink_gain=1e-15, downlink_gain=1e-9, deadline=10.0)
    assert conditions(check_placer(lambda _: "none", instances=[hurried])) == {"misses a deadline"}
    assert check_placer(edgeplace.solve, deadlines=True, instances=FEW * 3).instances == 6
    assert check_placer(blind, instances=FEW)
