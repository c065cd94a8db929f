import numpy as np
import pytest

from edgeplace import InputError, solve
from edgeplace.solvers.derivation.reduced import placement_cost, reduced_form
from edgeplace.solvers.exact import batch
from edgeplace.solvers.exact.batch import solve_batch
from edgeplace.solvers.exact.cell.enumeration import best_placements
from support import assert_rows_equal, batch_of, cell, classes, near_ties, varied, with_deadlines


def assert_as_single_calls(rows, **options):
    found = solve_batch(rows, **options)
    results = [solve(rows.instance(row), **options) for row in range(rows.shape[0])]
    assert_rows_equal(found, results)
    proved, gap = found.proved, options.get("gap", 1e-9)
    assert (found.lower_bound[proved] <= found.cost[proved]).all()
    assert (found.lower_bound[proved] >= found.cost[proved] * (1 - gap)).all()
    return found


@pytest.mark.parametrize("users", [1, 2, 10, 30, 200])
def test_the_papers_scenario_needs_no_single_call(users, monkeypatch):
    monkeypatch.setattr(batch, "solve", pytest.fail)
    assert_as_single_calls(batch_of([cell(users, seed=seed) for seed in range(40)]))


@pytest.mark.parametrize("decades", [0.02, 0.3, 1, 3, 6])
def test_every_field_varied(decades):
    for users in (3, 9, 25):
        assert_as_single_calls(batch_of([varied(users + s, users, decades) for s in range(25)]))


@pytest.mark.parametrize("gap", [1e-12, 1e-9, 1e-3, 0.5])
def test_ties_are_broken_as_in_a_single_call(gap):
    tied = [classes(10, 3 + seed % 3, seed=seed) for seed in range(12)] + [cell(10, fading=False)]
    assert_as_single_calls(batch_of(tied), gap=gap)
    close = [near_ties(seed, 12, noise) for seed in range(3) for noise in (0, 1e-3, 0.1)]
    assert_as_single_calls(batch_of(close), gap=gap)


def test_a_row_is_settled_exactly_if_its_optimum_is_clear():
    """Users share levels here, and the margin is wide enough for some runners-up."""
    rows = [varied(seed, 6, 0.3) for seed in range(30)]
    rows = batch_of(
        [row.replace(downlink_gain=row.downlink_gain[[0, 0, 0, 3, 3, 5]]) for row in rows]
    )
    placements = (np.arange(64)[:, np.newaxis] >> np.arange(6)) % 2 == 1
    local, settled = best_placements(rows, margin=0.01)
    for row in range(30):
        users = reduced_form(rows.instance(row))
        costs = np.array([placement_cost(users, placement) for placement in placements])
        assert settled[row] == ((costs <= costs.min() * 1.01).sum() == 1)
        assert (local[row] == placements[costs.argmin()]).all()
    assert set(settled) == {True, False}


def test_the_options_mean_what_they_do_in_a_single_call():
    rows = batch_of([cell(5, seed=seed) for seed in range(3)])
    assert not assert_as_single_calls(rows, time_limit=0).proved.any()
    with pytest.raises(InputError, match="gap is 2"):
        solve_batch(rows, gap=2)


def test_deadlines_that_are_slack_binding_or_impossible():
    rows = [with_deadlines(cell(5, seed=s), s, 0.25 * (1 + s), 0.3 * (1 + s)) for s in range(16)]
    assert set(assert_as_single_calls(batch_of(rows)).infeasible) == {True, False}
