import itertools
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import edgeplace
from edgeplace import InputError, Instance
from edgeplace.validation import check_allocator, check_placer
from support import reference, varied

FEW = [varied(seed, users) for seed, users in enumerate((6, 1, 2, 2, 4))]


def snr(instance):
    noise = instance.uplink_bandwidth * instance.noise_density
    return instance.transmit_power * instance.uplink_gain / noise


def upload_weight(instance):
    return instance.time_weight + instance.energy_weight * instance.transmit_power


def by_bisection(instance, local):
    """A right answer from nested searches that share nothing with the library."""
    w, s = (upload_weight(instance) * instance.task_size)[~local], snr(instance)[~local]

    def shares(log_price):
        low, high = np.full(len(w), -40.0), np.full(len(w), 1.0)
        for _ in range(40):
            middle = (low + high) / 2
            a = np.exp(middle)
            y = np.log1p(s / a)
            wants_more = w * (y - s / (a + s)) / (a * y) ** 2 > math.exp(log_price)
            low, high = np.where(wants_more, middle, low), np.where(wants_more, high, middle)
        return a

    share, edge = np.zeros((2, instance.users))
    if len(w):
        share[~local] = shares(brentq(lambda p: shares(p).sum() - 1, -20, 50, xtol=1e-9))
        edge[~local] = np.sqrt(instance.time_weight * instance.workload)[~local]
        edge *= instance.edge_capacity / edge.sum()
    with np.errstate(divide="ignore"):
        cube = instance.time_weight / (2 * instance.energy_weight * instance.energy_coefficient)
    return share, edge, np.minimum(instance.max_frequency, np.cbrt(cube)) * local


def altered(**formulas):
    """The right allocator with some of its formulas replaced."""

    def allocator(instance, local):
        best = vars(edgeplace.allocate(instance, local))
        return best | {
            key: formula(instance, local, best[key]) for key, formula in formulas.items()
        }

    return allocator


def divided(weights, local, total=1.0):
    return np.where(local, 0, weights) * total / (weights[~local].sum() or 1)


def high_snr_shares(instance, local, share):
    """Drops the 1 beside the SNR in the slope of the rate."""
    for _ in range(30):
        y = np.log1p(snr(instance) / np.where(local, 1, share))
        slope = np.maximum(y - 1, y / 2) / y**2
        share = divided(np.sqrt(upload_weight(instance) * instance.task_size * slope), local)
    return share


def equal_weight_shares(instance, local, _):
    same = instance.replace(time_weight=float(instance.time_weight.mean()))
    return edgeplace.allocate(same, local).bandwidth_share


def equal_weight_edge(instance, local, _):
    return divided(np.sqrt(instance.workload), local, instance.edge_capacity)


def no_square_root(instance, local, _):
    return divided(instance.time_weight * instance.workload, local, instance.edge_capacity)


def no_factor_two(instance, local, right):
    return np.minimum(right * 2 ** (1 / 3), instance.max_frequency)


def no_cap(instance, local, _):
    cube = instance.time_weight / (2 * instance.energy_weight * instance.energy_coefficient + 1e-40)
    return np.cbrt(cube)


def low_snr_shares(instance, local, _):
    return divided(np.sqrt(upload_weight(instance) * instance.task_size), local)


def failing(report):
    return {row.family for row in report.families if row.failures}


def test_an_independent_right_allocator_is_accepted():
    report = check_allocator(by_bisection)
    assert report
    assert report.passed is True
    assert (report.failures, report.findings) == (0, ())
    assert "by_bisection passes on all" in repr(report)


def test_an_allocator_that_is_only_as_accurate_as_cvxpy_is_accepted():
    assert check_allocator(lambda instance, local: edgeplace.allocate(instance, local, "clarabel"))


def test_equation_24_typed_as_printed_is_accurate_enough():
    def as_printed(instance, local, share):
        prices = edgeplace.allocate(instance, local).multipliers
        rate_price = np.where(local, 1, prices.rate)
        exponent = prices.bandwidth * math.log(2) / (rate_price * instance.uplink_bandwidth)
        w = lambertw(-1 / np.exp(np.where(local, 1, exponent) + 1)).real
        return snr(instance) / (-1 / w - 1) * ~local

    assert check_allocator(altered(bandwidth_share=as_printed))


@pytest.mark.parametrize(
    ("key", "formula", "condition", "users"),
    [
        ("bandwidth_share", high_snr_shares, "stationarity in the bandwidth share", 2),
        ("bandwidth_share", low_snr_shares, "stationarity in the bandwidth share", 2),
        ("bandwidth_share", equal_weight_shares, "stationarity in the bandwidth share", 2),
        ("bandwidth_share", lambda i, local, a: a * 0.999, "slackness of the bandwidth", 1),
        ("bandwidth_share", lambda i, local, a: a * 1.0001, "bandwidth budget (12b)", 1),
        ("bandwidth_share", lambda i, local, a: a + local / 10, "bandwidth budget (12b)", 2),
        ("bandwidth_share", lambda i, local, a: -a, "positive bandwidth share (12e)", 1),
        ("edge_frequency", equal_weight_edge, "stationarity in the edge frequency", 2),
        ("edge_frequency", no_square_root, "stationarity in the edge frequency", 2),
        ("edge_frequency", lambda i, local, f: f / 1e9, "slackness of the edge CPU", 1),
        ("edge_frequency", lambda i, local, f: f * 2, "edge CPU budget (12c)", 1),
        ("local_frequency", no_factor_two, "stationarity in the local frequency", 1),
        ("local_frequency", lambda i, local, f: f * 0.99, "stationarity in the local frequency", 1),
        ("local_frequency", no_cap, "local frequency cap (12d)", 1),
    ],
)
def test_a_wrong_formula_is_caught_named_and_shrunk(key, formula, condition, users):
    allocator = altered(**{key: formula})
    report = check_allocator(allocator)
    assert not report
    assert report.worst_error > 1e-5
    assert condition in repr(report)
    finding = report.findings[0]
    assert finding.instance.users == users
    instance, local = eval(finding.arguments(), {"Instance": Instance, "np": np})
    assert instance == finding.instance
    assert local.tolist() == finding.local
    assert not check_allocator(allocator, instances=[instance]) or 0 < local.sum() < users


def test_the_families_show_where_a_formula_is_right():
    high = failing(check_allocator(altered(bandwidth_share=high_snr_shares)))
    assert "SNR near 1" in high
    assert "SNR near 1e8" not in high
    report = check_allocator(altered(edge_frequency=equal_weight_edge))
    assert "unequal weights" in failing(report)
    assert not {"the paper's scenario", "unequal tasks"} & failing(report)
    assert "time_weight=[" in repr(report)
    assert "task_size" not in repr(report)
    assert len(repr(report)) <= 240  # what pytest shows whole


def test_an_exception_is_a_finding_with_its_place():
    def divides(instance, local):
        [1 / float(weight) for weight in instance.energy_weight]
        return edgeplace.allocate(instance, local)

    report = check_allocator(divides)
    (finding,) = report.findings
    assert finding.condition == "raises ZeroDivisionError"
    assert "test_functions.py, line" in finding.detail
    assert finding.instance.time_weight.tolist() == [1.0]
    assert report.worst_error == math.inf
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["worst_error"] is None


def test_nan_is_a_finding():
    def loses_digits(instance, local, share):
        return np.where(snr(instance) < 1e-3, np.nan, share)

    report = check_allocator(altered(bandwidth_share=loses_digits))
    assert "SNR near 1e-5" in failing(report)
    assert "NaN" in repr(report)


@pytest.mark.parametrize(
    ("wrap", "words"),
    [
        (lambda r: None, "the answer is None"),
        (lambda r: r.bandwidth_share, "the answer is"),
        (lambda r: (r.bandwidth_share, r.edge_frequency), "the answer is"),
        (lambda r: {"bandwidth_share": r.bandwidth_share}, "is missing"),
        (lambda r: vars(r) | {"bandwidth_share": r.bandwidth_share[~r.local]}, "has length"),
        (lambda r: vars(r) | {"bandwidth_share": np.ones((2, 2))}, "has shape"),
        (lambda r: vars(r) | {"bandwidth_share": r.bandwidth_share + 0j}, "real number"),
        (lambda r: vars(r) | {"local": ~r.local}, "not the placement"),
        (lambda r: vars(r) | {"status": "failed"}, "no answer"),
    ],
)
def test_an_unusable_answer_is_a_finding(wrap, words):
    report = check_allocator(lambda i, local: wrap(edgeplace.allocate(i, local)), instances=FEW)
    assert not report
    assert words in str(report)


def resources(result):
    return result.bandwidth_share, result.edge_frequency, result.local_frequency


@pytest.mark.parametrize(
    "wrap",
    [
        lambda r: r,
        lambda r: r.to_dict(),
        lambda r: SimpleNamespace(**vars(r)),
        resources,
        lambda r: np.array(resources(r)),
        lambda r: [column[:, None] for column in resources(r)],
        lambda r: [np.where(column > 0, column, np.nan) for column in resources(r)],
    ],
)
def test_every_natural_form_of_allocation_is_read(wrap):
    assert check_allocator(lambda i, local: wrap(edgeplace.allocate(i, local)), instances=FEW)


def test_a_function_cannot_change_the_placement_it_is_judged_on():
    def cheats(instance, local):
        local[:] = True
        return resources(edgeplace.allocate(instance, local))

    assert not check_allocator(cheats, instances=FEW)


def test_the_seed_decides_the_instances():
    allocator = altered(edge_frequency=no_square_root)
    first, again, other = (check_allocator(allocator, seed=seed) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert len(first.to_frame()) == len(first.families)


def test_a_placer_that_enumerates_is_accepted():
    assert check_placer(lambda instance: edgeplace.solve(instance, "exhaustive"))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda local: local.tolist(),
        lambda local: local.astype(int),
        lambda local: local * 0.9999999,
        lambda local: {"local": local},
        np.flatnonzero,
        np.nonzero,
        lambda local: set(np.flatnonzero(local).tolist()),
        lambda local: (k for k in range(len(local)) if local[k]),
    ],
)
def test_masks_and_user_numbers_are_told_apart_even_for_one_or_two_users(wrap):
    # Between them these have every placement of one and of two users as their optimum.
    small = [
        Instance(uplink_gain=list(gains), downlink_gain=1e-10)
        for users in (1, 2)
        for gains in itertools.product((1e-16, 1e-10), repeat=users)
    ]
    assert len({tuple(edgeplace.solve(instance).local) for instance in small}) == 6
    instances = [*small, reference("equal-tasks")]
    assert check_placer(lambda i: wrap(edgeplace.solve(i).local), instances=instances)


@pytest.mark.parametrize("method", ["greedy", "uplink", "all-edge"])
def test_a_heuristic_is_caught_on_a_small_instance(method):
    report = check_placer(lambda instance: edgeplace.solve(instance, method))
    assert not report
    instance = report.findings[0].instance

    def gap(instance):
        best = edgeplace.solve(instance, "exhaustive")
        return edgeplace.solve(instance, method).cost / best.cost - 1

    assert 1e-6 < gap(instance) == pytest.approx(report.findings[0].error)
    for others in itertools.combinations(range(instance.users), instance.users - 1):
        assert not others or gap(instance.select(list(others))) <= 1e-3  # every user is needed


def test_the_tolerance_admits_a_heuristic_within_its_promise():
    def greedy(instance):
        return edgeplace.solve(instance, "greedy")

    instances = [reference("greedy-misses")]
    gap = check_placer(greedy, instances=instances).worst_error
    assert check_placer(greedy, instances=instances, tolerance=gap * 1.01)
    assert not check_placer(greedy, instances=instances, tolerance=gap * 0.99)


@pytest.mark.parametrize(
    "placer",
    [
        lambda i: None,
        lambda i: np.full(i.users, np.nan),
        lambda i: np.full(i.users, 0.5),
        lambda i: [True] * (i.users + 1),
        lambda i: [i.users + 1],
        lambda i: [-1],
        lambda i: "yes",
        lambda i: 1 / 0,
        lambda i, local: local,
    ],
)
def test_a_placer_without_a_placement_fails(placer):
    report = check_placer(placer, instances=FEW)
    assert report.failures == len(FEW)
    assert report.worst_error == math.inf


@pytest.mark.parametrize("check", [check_allocator, check_placer])
@pytest.mark.parametrize(
    "options",
    [
        {"fn": 3},
        {"tolerance": math.nan},
        {"tolerance": -1},
        {"tolerance": math.inf},
        {"seed": -1},
        {"instances": []},
        {"instances": ["cell.toml"]},
    ],
)
def test_a_wrong_call_is_an_error_and_not_a_verdict(check, options):
    with pytest.raises(InputError):
        check(**{"fn": print} | options)
