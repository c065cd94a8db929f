"""What a sweep makes of each kind of method: baselines, variants, models and policies."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

from edgeplace import InputError, Scenario, allocate, best_policy, simulate, solve, sweep
from edgeplace.models import Mode, ModeModel, placement_model

MODEL = """
import cvxpy as cp
from edgeplace.models import Mode, ModeModel

def fares(cell, fare=0.0, seats=9):
    print("building")
    ride = Mode(fare * cell.time_weight)
    return ModeModel({"walk": Mode(cell.time_weight), "ride": ride}, [cp.sum(ride.chosen) <= seats])
"""


def fares(cell, fare, seats=9):
    """Walking costs 1, and a ride the fare."""
    time = cp.Variable(cell.users, name="time")
    walk, ride = Mode(time, [time >= 1]), Mode(np.full(cell.users, fare))
    return ModeModel({"walk": walk, "ride": ride}, [cp.sum(ride.chosen) <= seats])


def test_each_draw_gets_its_own_random_placement_which_every_value_shares():
    def local_users(seed):
        options = {"fading": False, "users": 12, "workers": 1}
        report = sweep({"receive_power": [0.01, 0.02]}, ["random"], 8, seed, **options)
        assert report.time[0] == pytest.approx(report.time[1], rel=1e-12)
        return report.time[0, 0].tolist()

    assert len(set(local_users(0))) > 3
    assert local_users(0) == local_users(0) != local_users(1)


def test_a_returned_result_keeps_its_own_cost_and_has_no_gap():
    def power_control(cell):
        tried = (solve(cell.replace(transmit_power=p)) for p in (0.025, 0.05, 0.1))
        return min(tried, key=lambda result: result.cost)

    methods = {"mine": power_control, "its placement": lambda cell: power_control(cell).local}
    report = sweep({"users": [10]}, methods, draws=30)
    mine, placement = report.summary()
    assert (mine["mean_cost"], placement["mean_cost"]) == pytest.approx((13.877, 14.189), abs=1e-3)
    assert (mine["variant"], placement["variant"]) == (True, False)
    assert np.isnan(report.gap[0, 0]).all()  # also on the draws where it kept the power
    assert placement["mean_gap"] > 0
    assert "no gap: mine." in report.tables()[0].notes[-1]


def test_an_infeasible_variant_is_no_failure_and_all_means_rest_on_the_same_draws():
    def battery(cell):
        m = placement_model(cell)
        m.battery = pyo.Constraint(m.users, rule=lambda m, k: m.energy[k] <= 0.04)
        return solve(cell, "pyomo-highs", model=m)

    def hopeless(cell):
        return solve(cell.replace(deadline=0.1))

    report = sweep({"users": [4]}, [battery, hopeless, "exact"], draws=5)
    limited, never, best = report.summary()
    counts = [(r["infeasible"], r["failed"], r["draws"]) for r in (limited, never, best)]
    assert counts == [(3, 0, 2), (5, 0, 0), (0, 0, 2)]
    kept = ~np.isnan(report.cost[0, 0])
    assert best["mean_cost"] == pytest.approx(report.optimum[0, kept].mean())
    assert best["mean_cost"] <= limited["mean_cost"]
    assert limited["mean_gap"] >= 0
    assert report.to_frame().groupby("method").infeasible.sum().tolist() == [3, 0, 5]


def test_one_infeasible_placement_is_a_failure():
    [record] = sweep({"deadline": [7.9]}, [lambda i: allocate(i, "all")], 2, users=2).summary()
    assert (record["failed"], record["infeasible"]) == (2, 0)


def test_another_objective_is_kept_and_shown():
    def with_fee(cell):
        m = placement_model(cell)
        m.cost.expr += 100
        return solve(cell, "pyomo-highs", model=m)

    report = sweep({"users": [2]}, [with_fee], draws=1)
    assert report.objective == pytest.approx(report.cost + 100)
    assert np.isnan(report.gap).all()
    assert "objective" in report.tables()[0].header


def test_a_keyword_of_a_model_is_varied_through_costs_of_any_sign():
    methods = {
        "exact": "exact",
        "walk": lambda cell: ["walk"] * cell.users,
        "too many": lambda cell: ["ride"] * cell.users,
        "own solve": lambda cell, fare, seats: solve(fares(cell, fare, seats), "greedy"),
    }
    report = sweep({"fare": [-3, -0.5, 0.5]}, methods, 1, model=fares, users=3, seats=2)
    best, walk, too_many, own = report.cost[..., 0].T
    assert np.array([best, walk, own]) == pytest.approx(
        np.array([[-5, 0, 2], [3] * 3, best]), abs=1e-6
    )
    assert report.gap[:, 1, 0] == pytest.approx([8 / 5, np.inf, 1 / 2], rel=1e-5)
    assert report.gap[:, [0, 3]] == pytest.approx(0, abs=1e-6)
    assert (np.isnan(too_many).all(), report.failed[:, 2].all()) == (True, True)
    assert report.time[:, 0, 0] == pytest.approx([1, 1, 1], rel=1e-5)
    assert report.plot().axes[0].get_yscale() == "linear"
    with pytest.raises(InputError, match="no variable named energy"):
        report.plot(x="time", y="energy")


def test_the_command_sends_a_model_from_a_file_to_workers(cli, tmp_path):
    (tmp_path / "trip.py").write_text(MODEL)
    command = ("sweep", "--model", f"{tmp_path / 'trip.py'}:fares", "--users", 3, "--draws", 1)
    run = cli(*command, "--vary", "seats=[0, 2]", "--set", "fare=-1", "--workers", 2, "--json")
    assert np.ravel(run.json["cost"]) == pytest.approx([0.3, -0.1], rel=1e-6)
    assert "both varied and set" in cli(*command, "--vary", "fare=[1]", "--set", "fare=2").err
    assert "did you mean 'seats'" in cli(*command, "--vary", "seat=[1]").err


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_the_model_s_file_is_one_line_and_keeps_the_draws(cli, tmp_path, workers):
    gain = Scenario(users=2).draw(0, 4).uplink_gain.item(0)
    fault = f"1 / (cell.uplink_gain.item(0) - {gain})"
    (tmp_path / "trip.py").write_text(MODEL.replace('print("building")', fault))
    options = ("--model", f"{tmp_path / 'trip.py'}:fares", "--users", 2, "--workers", workers)
    swept = cli("sweep", *options, "--vary", "fare=[0]", "--draws", 5, "--json")
    labelled = cli("label", *options, "--count", 5, "--out", tmp_path / "a.npz")
    for run in (swept, labelled):
        assert (run.status, run.err.count("\n")) == (2, 1)
        assert "trip.py: line 6: ZeroDivisionError" in run.err
    assert workers > 1 or swept.json["draws"] == 4


def test_over_episodes_a_function_is_a_policy():
    def weak(state):
        return state.has_program | (state.uplink_gain < 3e-13)

    options = {"users": 3, "slots": 4, "request_rate": 0.6}
    report = sweep({"program_size": [8e6, 32e6]}, ["best-online", weak], 3, 7, **options)
    best = best_policy(seed=7, program_size=32e6, **options)
    for draw in range(3):
        episode = Scenario(**options).draw(7, draw)
        results = [simulate(episode, policy) for policy in (best, weak)]
        assert report.cost[1, :, draw].tolist() == [result.cost for result in results]
        assert report.energy[1, :, draw].tolist() == [result.energy.sum() for result in results]
    assert report.gap.min() > -1e-9
    with pytest.raises(InputError, match="best-online is a policy for episodes"):
        sweep({"users": [3]}, ["best-online"])


def test_an_episode_without_tasks_has_no_gap():
    report = sweep({"request_rate": [1e-9]}, ["all-local"], 1, users=1, slots=1, workers=1)
    assert (report.cost.item(), report.gap.item()) == (0, 0)
