import itertools
import signal

import numpy as np
import pytest

from edgeplace import allocate, certify, solve
from edgeplace.models.equations import user_costs
from edgeplace.solvers import stopping
from edgeplace.solvers.exact.cell import branching, search
from support import (
    EXPECTED,
    SYMMETRIC,
    assert_feasible,
    cell,
    classes,
    near_ties,
    reference,
    varied,
)


def assert_proves(instance, optimum):
    for result in solve(instance), certify(instance)[0]:  # only the second always grows a tree
        assert (result.method, result.status) == ("exact", "optimal")
        assert result.cost * (1 - 1e-9) <= result.lower_bound <= optimum
        assert result.cost == pytest.approx(optimum, rel=1e-9)
        assert_feasible(instance, result)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_optima(name):
    assert_proves(reference(name), EXPECTED[name]["optimum"])


@pytest.mark.parametrize("decades", [0.02, 0.3, 1, 2, 3, 6])
def test_it_matches_enumeration(decades):
    for seed in range(100):
        instance = varied(seed, 1 + seed % 10, decades)
        assert_proves(instance, solve(instance, "exhaustive").cost)


@pytest.mark.parametrize("noise", [0, 1e-3, 1e-1])
def test_deep_trees_with_fixing_match_enumeration(noise, monkeypatch):
    monkeypatch.setattr(branching, "_WORTH_FIXING", 1)
    for seed in range(20):
        instance = near_ties(seed, 10, noise)
        assert_proves(instance, solve(instance, "exhaustive").cost)


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.parametrize(("users", "kinds"), [(60, 1), (1000, 1), (40, 2), (30, 3)])
def test_classes_match_enumeration_of_their_counts(users, kinds, growing):
    for seed in range(2):
        instance = classes(users, kinds, growing, seed)
        place, kind = np.divmod(np.arange(users), kinds)
        counts = itertools.product(range(users // kinds + 1), repeat=kinds)
        costs = [allocate(instance, place < np.array(count)[kind]).cost for count in counts]
        assert_proves(instance, min(costs))


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetry_does_not_stall_it(name):
    result = solve(SYMMETRIC[name])
    assert result.status == "optimal"
    assert result.iterations < 50


@pytest.mark.parametrize(("users", "growing"), [(25, False), (25, True), (50, False)])
def test_it_matches_pyomo(users, growing):
    instance = cell(users, growing)
    ours, theirs = solve(instance), solve(instance, "pyomo-highs")
    assert theirs.status == "optimal"
    assert ours.lower_bound <= theirs.cost <= ours.cost * (1 + 1e-6)
    assert theirs.lower_bound <= ours.cost


@pytest.mark.parametrize(("growing", "least", "most"), [(False, 0.9, 1), (True, 0.2, 0.5)])
def test_a_hundred_thousand_users(growing, least, most):
    instance = cell(100_000, growing)
    result = solve(instance)
    assert result.status == "optimal"
    assert least < result.local.mean() < most
    assert_feasible(instance, result)


@pytest.mark.parametrize("decades", [0.3, 2, 6])
def test_a_sample_changes_only_where_the_search_begins(decades, monkeypatch):
    for seed in range(5):
        instance = varied(seed, 1100, decades)
        instance = instance.replace(has_program=np.arange(1100) % 7 < seed)
        plain = solve(instance)
        with monkeypatch.context() as patch:
            patch.setattr(search, "_WORTH_SAMPLING", 2)
            assert_proves(instance, plain.cost * (1 + 1e-13))


@pytest.mark.parametrize("deadline", ["none", 1e30])
@pytest.mark.parametrize("far", [1e-8, 1e-11, 1e-18])
def test_beside_a_far_user_the_others_are_placed_well_or_a_note_says_otherwise(far, deadline):
    def with_a_user_at(factor):
        gains = np.where(np.arange(40) == 0, factor, 1)
        instance = cell(40, growing=True, tasks="unequal").replace(deadline=deadline)
        instance = instance.replace(
            uplink_gain=instance.uplink_gain * gains,
            downlink_gain=instance.downlink_gain * gains**1.2,
        )
        result = solve(instance)
        assert result.status == "optimal"
        return result, user_costs(instance, result.time, result.energy)[1:].sum()

    # At so low an SNR, a user's share of the band no longer depends on its gain.
    (result, others), (_, best) = with_a_user_at(far), with_a_user_at(1e-5)
    assert bool(result.note) if far < 1e-13 else others == pytest.approx(best, rel=1e-3)


def test_a_billionth_of_a_huge_user_is_branched_on():
    instance = varied(16, 12, decades=12)
    assert_proves(instance, solve(instance, "exhaustive").cost)


def test_a_looser_gap_is_used():
    instance = near_ties(0, 18, 0)
    loose, tight = solve(instance, gap=1e-3), solve(instance)
    assert loose.iterations < tight.iterations
    assert loose.cost * (1 - 1e-3) <= loose.lower_bound <= tight.cost


def test_with_no_time_it_returns_all_edge_and_a_valid_bound():
    result = solve(reference("equal-tasks"), time_limit=0)
    assert (result.status, result.lower_bound, result.local.any()) == ("stopped", 0, False)


def interrupt_at(step, shown):
    def progress(text, *_):
        shown.append(text)
        if len(shown) == step:
            signal.raise_signal(signal.SIGINT)

    return progress


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a test run in the background does not have."""
    solve(cell(2))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("step", [1, 2, 5, 20])
def test_ctrl_c_returns_the_best_placement_and_a_valid_bound(step, ctrl_c, monkeypatch):
    monkeypatch.setattr(stopping, "_PATIENCE", 0)
    instance, shown = near_ties(0, 18, 0), []
    result, best = solve(instance, progress=interrupt_at(step, shown)), solve(instance)
    assert (result.status, result.note, result.iterations) == ("stopped", "interrupted", step)
    assert result.lower_bound <= best.cost <= result.cost * (1 + 1e-9)
    gaps = [float(text.split("gap ")[1]) for text in shown]
    assert gaps == sorted(gaps, reverse=True)


def test_ctrl_c_in_a_short_search_ends_the_callers_loop(ctrl_c, monkeypatch):
    monkeypatch.setattr(stopping, "_PATIENCE", np.inf)
    with pytest.raises(KeyboardInterrupt):
        solve(cell(10), progress=interrupt_at(1, []))
