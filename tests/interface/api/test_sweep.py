"""`sweep`, in Python and as a command."""

import csv
import errno
import signal
import threading

import numpy as np
import pytest

import edgeplace
from cluster import cluster
from edgeplace import InputError, InputWarning, Scenario, allocate, solve, sweep


def weak_uplinks(instance):
    return instance.uplink_gain < np.median(instance.uplink_gain)


def test_each_row_is_that_method_on_the_shared_draw():
    sizes = ["2 Mbit", 64e6]
    report = sweep(
        {"program_size": sizes}, ["greedy", weak_uplinks], 3, 5, users=6, distance="90 m"
    )
    frame = report.to_frame()
    assert len(frame) == len(frame.groupby(["value", "method", "draw"])) == 12
    assert set(frame.value) == {2e6, 64e6}
    for row in frame.itertuples():
        drawn = Scenario(users=6, distance=90).draw(5, row.draw).replace(program_size=row.value)
        own = row.method == "weak_uplinks"
        cost = (allocate(drawn, weak_uplinks(drawn)) if own else solve(drawn, "greedy")).cost
        assert row.cost == cost
        assert row.gap == pytest.approx(cost / solve(drawn, "exhaustive").cost - 1, abs=1e-9)
        assert (row.status, row.seconds > 0) == ("feasible", True)
    means = frame.groupby(["value", "method"], sort=False).cost.mean()
    assert [record["mean_cost"] for record in report.summary()] == pytest.approx(list(means))


@pytest.mark.parametrize(
    ("vary", "key", "values"),
    [
        ("users=[2, 4]", "users", [2, 4]),
        ("task_size=[2,4] Mbit", "task_size", [2e6, 4e6]),
        ("Edge Capacity = 2 GHz, 400 MHz", "edge_capacity", [2e9, 4e8]),
        ("max-distance=[0.2, 0.3] km", "max_distance", [200, 300]),
        ("transmit_power=[20 dBm]", "transmit_power", [0.1]),
        ("fading=[true, false]", "fading", [True, False]),
        ('tasks=["equal", "unequal"]', "tasks", ["equal", "unequal"]),
        ("has_program=[true, false]", "has_program", [True, False]),
        ("slots=[1, 2]", "slots", [1, 2]),
        ("correlation=[0, 0.5]", "correlation", [0, 0.5]),
    ],
)
def test_the_command_varies_any_key_or_option(cli, vary, key, values):
    costs = [solve(edgeplace.generate(seed=3, **{key: value})).cost for value in values]
    run = cli("sweep", "--vary", vary, "--draws", 1, "--seed", 3, "--workers", 1, "--json")
    assert (run.json["key"], run.json["values"], run.err) == (key, values, "")
    assert np.ravel(run.json["cost"]).tolist() == costs


def test_the_command_writes_the_rows_and_the_picture(cli, tmp_path):
    files = ("--out", tmp_path / "rows.csv", "--plot", tmp_path / "cost.pdf")
    options = ("--methods", "exact,all-edge", "--draws", 2, "--users", 4, "--workers", 1)
    run = cli("sweep", "--vary", "task_size=[2, 4] Mbit", *options, *files)
    assert run.status == 0
    assert "task_size (Mbit)" in run.out
    with (tmp_path / "rows.csv").open(newline="", encoding="ascii") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["value", "method", "draw", "cost", "gap", "seconds"]
    last = Scenario(users=4).draw(0, 1).replace(task_size=4e6)
    assert (len(rows), float(rows[-1]["cost"])) == (8, solve(last, "all-edge").cost)
    assert (tmp_path / "cost.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("option", "name"), [("--out", "users.csv"), ("--out", "paper.tex"), ("--plot", "paper.pdf")]
)
def test_only_a_sweeps_own_files_are_replaced(cli, tmp_path, option, name):
    (tmp_path / name).write_text("mine")
    command = ("sweep", "--vary", "users=[2]", "--draws", 1, option, tmp_path / name)
    assert "--force" in cli(*command).err
    assert (tmp_path / name).read_text() == "mine"
    assert cli(*command, "--force").status == cli(*command).status == 0


def test_a_placer_may_answer_in_any_form():
    def first(instance):
        return np.arange(instance.users) == 0

    forms = {
        "mask": first,
        "ones": lambda instance: 1 * first(instance),
        "numbers": lambda _: [0],
        "mapping": lambda instance: {"local": first(instance), "cost": 0.0},
        "result": lambda instance: allocate(instance, first(instance)),
        "of a copy": lambda instance: allocate(instance.replace(), first(instance)),
    }
    report = sweep({"users": [1, 2, 3]}, forms, draws=2)
    assert (report.cost == report.cost[:, :1]).all()
    assert (report.status == "feasible").all()
    assert not report.variant.any()
    pair = sweep({"users": [2]}, [lambda _: [0, 1], lambda i: np.arange(i.users) % 2], draws=1)
    both, second = (allocate(Scenario(users=2).draw(0), b).cost for b in ("all", [1]))
    assert pair.cost.ravel().tolist() == [both, second]
    assert pair.methods == ("<lambda>", "<lambda> (2)")


def test_a_failure_never_flatters_a_mean():
    def gives_up(instance):
        best = solve(instance)
        return best if best.cost < limit else {"status": "failed"}

    costs = sweep({"users": [4]}, draws=5, workers=1).cost.ravel()
    limit = costs.max()
    report = sweep({"users": [4]}, [gives_up], draws=5)
    [record] = report.summary()
    assert (record["mean_cost"], record["failed"], record["infeasible"]) == (np.inf, 1, 0)
    assert record["median_cost"] == np.median(costs)
    assert report.tables()[0].rows[0][2] == "-"


def test_a_placers_error_says_where_it_happened():
    with pytest.raises(ZeroDivisionError, match="on draw 0 of seed 0, with users = 3"):
        sweep({"users": [4, 3]}, [lambda instance: [1 // (instance.users - 3)]], draws=2)
    with pytest.raises(InputError, match="users = 3: local has 2 booleans"):
        sweep({"users": [3]}, [lambda _: [True, False]], draws=1)
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        sweep({"users": [3]}, [lambda _: lock], draws=2, workers=2)


def test_the_numbers_are_the_same_on_workers_and_on_a_cluster(tmp_path):
    def costs(**engine):
        return sweep({"users": [3, 5]}, ["greedy", weak_uplinks], 3, **engine).cost.tolist()

    told = []
    alone = costs(progress=lambda *report: told.append(report[1:]))
    assert told == [(done, 6) for done in range(7)]
    assert costs(workers=2) == alone
    with cluster(tmp_path, workers=1) as running:
        assert costs(scheduler=running.address) == alone


def test_draws_in_batches_keep_their_order(monkeypatch):
    single = sweep({"users": [2, 3]}, draws=7, workers=1).cost
    monkeypatch.setattr("edgeplace.validation.sweep.running._TASKS", 5)
    assert np.array_equal(sweep({"users": [2, 3]}, draws=7, workers=1).cost, single)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["users"], "give --vary once"),
        (["users=[2]", "--vary", "distance=[9]"], "give --vary once"),
        (["user=[2]"], "did you mean 'users'"),
        (["users=[]"], "no values"),
        (["users=[2, 2.5]"], "give a whole number"),
        (["users=[2, 2]"], "twice"),
        (["task_size=[1, 2] GHz"], "GHz"),
        (["task_size=[1e6, -1]"], "give a positive number"),
        (["users=[2]", "--users", 3], "both varied and set"),
        (["task_size=[2e6]", "--set", "task_size=1 Mbit"], "both varied and set"),
        (["users=[2]", "--methods", "gredy"], "did you mean 'greedy'"),
        (["users=[2]", "--methods", "admm,admm"], "twice"),
        (["users=[2]", "--draws", 0], "draws is 0"),
        (["users=[2]", "--draws", 10**9], "over the limit"),
        (["users=[2]", "--time-limit", -1], "time_limit is -1"),
        (["users=[2]", "--statistic", "mode"], "unknown statistic"),
        (["users=[2]", "--plot", "cost.txt"], ".png"),
        (["users=[2]", "--out", "cost.txt"], ".csv"),
        (["users=[2]", "--y", "value"], "unknown y axis"),
        (["users=[2]", "--out", f"{__file__}/cost.tex"], "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, monkeypatch, arguments, message):
    monkeypatch.setattr("edgeplace.api.sweep.run_plans", pytest.fail)
    run = cli("sweep", "--vary", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("vary", [{}, {"users": 3}, {"users": range(1, 10**12)}, ["users"]])
def test_vary_needs_one_key_and_a_list(vary):
    with pytest.raises(InputError, match="give"):
        sweep(vary)


def test_infeasible_draws_are_counted_and_not_averaged():
    report = sweep({"deadline": ["1 s", "7 s", "none"]}, ["all-edge"], 12, users=5, workers=1)
    frame = report.to_frame()
    draws = [Scenario(users=5, settings={"deadline": 7.0}).draw(0, n) for n in range(12)]
    infeasible = [solve(instance, "exhaustive").infeasible for instance in draws]
    assert 0 < sum(infeasible) < 12
    assert frame[frame.value == 7].infeasible.tolist() == infeasible
    assert frame[frame.infeasible].cost.isna().all()
    never, some, always = report.summary()
    assert [r["infeasible"] for r in (never, some, always)] == [12, sum(infeasible), 0]
    assert (np.isnan(never["mean_cost"]), never["failed"]) == (True, 0)
    assert some["mean_cost"] == pytest.approx(frame[frame.value == 7].cost.mean())
    [top] = report.plot().axes[0].child_axes
    shares = [label.get_text() for label in top.get_xticklabels()]
    assert shares == ["100", f"{100 * np.mean(infeasible):.0f}", "0"]


def test_a_method_that_ignores_deadlines_is_refused_and_a_late_placer_fails():
    with pytest.raises(InputError, match="admm is derived without deadlines"):
        sweep({"deadline": ["none", 9]}, ["admm"])
    [record] = sweep({"deadline": [7.9]}, [lambda _: "all"], 2, users=2).summary()
    assert (record["failed"], record["infeasible"]) == (2, 0)


def test_networks_are_swept_with_a_placers_access_points():
    def best_uplink(network):
        return np.zeros(network.users, bool), network.uplink_gain.argmax(axis=1)

    report = sweep({"access_points": np.array([1, 3])}, [best_uplink], 2, users=5, services=2)
    network = Scenario(users=5, access_points=3, services=2).draw(0, 1)
    local, access_point = best_uplink(network)
    assert report.cost[1, 0, 1] == allocate(network, local, access_point=access_point).cost
    assert report.optimum[1, 1] == pytest.approx(solve(network, "exhaustive").cost, rel=1e-6)


def test_a_row_has_the_totals_and_the_summary_an_interval():
    report = sweep(
        {"time_weight": [0.3]},
        ["all-local"],
        200,
        users=2,
        fading=False,
        tasks="unequal",
        workers=1,
    )
    frame, [record] = report.to_frame(), report.summary()
    assert list(0.3 * frame.time + 0.7 * frame.energy) == pytest.approx(list(frame.objective))
    half = 1.96 * frame.cost.sem()
    ends = [record["cost_low"], record["cost_high"]] - frame.cost.mean()
    assert ends == pytest.approx([-half, half], rel=0.15)


@pytest.mark.parametrize("suffix", [".csv", ".tex"])
def test_save_writes_what_out_does(tmp_path, suffix):
    out, saved = tmp_path / f"out{suffix}", tmp_path / f"saved{suffix}"
    report = sweep({"users": [2]}, {"=a_b": "greedy"}, 2, workers=1, out=out)
    edgeplace.save(report, saved)
    assert saved.read_text() == out.read_text()
    assert {".csv": ",'=a_b,", ".tex": r"& =a\_b &"}[suffix] in saved.read_text()


def ending_at(call, end):
    """A placer that calls `end` when it is called for this time, counted from 0."""
    calls = iter(range(100))
    return lambda _: end() if next(calls) == call else "none"


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def test_ctrl_c_returns_the_complete_draws(tmp_path):
    with pytest.warns(InputWarning, match="2 of 9 draws are complete"):
        report = sweep({"users": [3, 4]}, [ending_at(5, press_ctrl_c)], 9, out=tmp_path / "a.csv")
    shorter = sweep({"users": [3, 4]}, [lambda _: "none"], 2)
    assert (report.interrupted, report.draws, shorter.interrupted) == (True, 2, False)
    assert np.array_equal(report.cost, shorter.cost)
    assert "interrupted" in report.tables()[0].title
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + 4
    with pytest.raises(KeyboardInterrupt):
        sweep({"users": [3, 4]}, [ending_at(1, press_ctrl_c)], 9)


def test_an_error_carries_the_complete_draws():
    with pytest.raises(ZeroDivisionError) as raised:
        sweep({"users": [3]}, [ending_at(4, lambda: 1 / 0)], 9)
    assert (raised.value.report.draws, raised.value.report.interrupted) == (4, True)


@pytest.mark.parametrize(("ending", "status"), [(KeyboardInterrupt, 130), (ConnectionError, 1)])
def test_the_command_keeps_only_draws_without_a_hole_before_them(
    cli, tmp_path, monkeypatch, ending, status
):
    def out_of_order(function, tasks, **_):
        tasks = list(tasks)
        yield from ((number, function(tasks[number])) for number in (1, 3, 0))
        raise ending

    monkeypatch.setattr("edgeplace.validation.sweep.running.run_tasks", out_of_order)
    run = cli("sweep", "--vary", "users=[2]", "--draws", 5, "--out", tmp_path / "a.csv", "--json")
    assert (run.status, run.json["draws"], run.json["interrupted"]) == (status, 2, True)
    assert len(run.err.splitlines()) == 1
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + 2


def test_the_table_is_printed_even_if_a_file_cannot_be_written(cli, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("edgeplace.api.sweep.write_records", full)
    run = cli("sweep", "--vary", "users=[2]", "--draws", 1, "--out", tmp_path / "a.csv")
    assert (run.status, "Cost against users" in run.out, "No space" in run.err) == (1, True, True)
