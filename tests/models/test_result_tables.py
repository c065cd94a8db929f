"""What a result's tables say."""

from dataclasses import replace

import numpy as np
import pytest

from edgeplace import Result, allocate, solve
from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.outcome import Answer
from support import cell, varied_network


def text(result):
    return "\n".join(line for table in result.tables() for line in (table.title, *table.notes))


def column(table, heading):
    return [row[table.header.index(heading)] for row in table.rows]


def evenly(network, local):
    """A result in which the users who offload share their home's budgets equally."""
    crowd = np.bincount(network.home[~local], minlength=network.access_points)[network.home]
    share = ~local / np.maximum(crowd, 1)
    edge = share * network.edge_capacity[network.home]
    allocation = Allocation(local, share, edge, local * network.max_frequency)
    prices = np.arange(network.access_points, dtype=float)
    multipliers = Multipliers(np.zeros(network.users), prices, 1e-9 * prices)
    return Result.of(network, "even", Answer("feasible", allocation, multipliers=multipliers))


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [
        (2.0, 1.0, "relative gap 5.0e-01"),
        (-2.0, -2.5, "relative gap 2.5e-01"),
        (0.0, -1e-9, "absolute gap 1.0e-09"),
        (0.0, 0.0, "absolute gap 0.0e+00"),
        (1e-15, -1e-9, "absolute gap 1.0e-09"),
    ],
)
def test_the_gap_refers_to_the_objective(objective, bound, gap):
    plain = allocate(cell(3), [1])
    own = replace(plain, objective=objective, lower_bound=bound, extensions=("fee", "objective"))
    assert f"objective {objective:.12g}, lower bound {bound:.12g}, {gap}\ncost" in text(own)
    assert "Extensions of the model: fee, objective." in text(own)
    assert "objective" not in text(plain)


def test_an_infeasible_result_reads_as_an_answer():
    answer = Answer.proved_infeasible("user 2 is too slow")._replace(extensions=("cap",))
    proved = Result.of(cell(3), "exact", answer)
    assert "failed" not in text(proved) + repr(proved)
    assert "User 2 is too slow." in text(proved)
    assert "cap" in text(proved)
    unfinished = Result.of(cell(3), "exact", Answer("failed", None, lower_bound=1.5, note="time"))
    assert text(unfinished).splitlines() == ["exact: failed", "time", "lower bound 1.5"]


def test_deadlines_show_with_the_prices_of_those_that_bind():
    free = allocate(cell(3), [1])
    instance = cell(3).replace(deadline=[np.inf, free.time[1], 2 * free.time[2]])
    prices = replace(free.multipliers, deadline=np.array([0.0, 0.25, 0.0]))
    result = replace(free, _instance=instance, multipliers=prices)
    users = result.tables()[-1]
    assert column(users, "deadline") == ["-", *(f"{d:#.4g}" for d in instance.deadline[1:])]
    assert column(users, "eta") == ["-", "0.25", "-"]
    assert "Deadlines that bind: 1 of 2." in text(result)
    assert column(replace(result, multipliers=None).tables()[-1], "binds") == ["-", "yes", "-"]


def test_of_many_users_both_kinds_show():
    result = solve(cell(1000))
    users = result.tables()[-1]
    assert column(users, "runs") == ["edge"] * 8 + ["local"] * 7
    assert [result.local[int(k)] for k in column(users, "user")] == [False] * 8 + [True] * 7
    assert len(allocate(cell(1000), [999]).tables()[-1].rows) == 15


@pytest.mark.parametrize("access_points", [3, 40])
def test_a_networks_table_sums_up_each_access_point(access_points):
    network = varied_network(0, 50, access_points, 2)
    result = evenly(network, np.arange(50) % 3 == 0)
    table = result.tables()[1]
    assert len(table.rows) == min(access_points, 15)
    for row in table.rows:
        cells, here = dict(zip(table.header, row, strict=True)), network.home == int(row[0])
        assert int(cells["offload"]) == np.sum(here & ~result.local)
        assert int(cells["local"]) == np.sum(here & result.local)
        assert float(cells["mu"]) == int(row[0])
    assert result.to_frame()["access_point"].tolist() == network.home.tolist()
    assert "access_point" not in allocate(cell(3), [1]).to_frame()
