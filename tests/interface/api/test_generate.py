import json
import tomllib
from dataclasses import fields

import pandas as pd
import pytest

from edgeplace import InputError, InputWarning, Scenario, generate, load
from edgeplace.api.generate import make_scenario

pytestmark = pytest.mark.filterwarnings("error")


def test_options_with_units_give_the_scenario_in_si():
    scenario = make_scenario(
        users=2,
        distance=["0.1 km", 300],
        carrier_frequency="2.4 GHz",
        antenna_gain="10 dBi",
        task_size="4 Mbit",
        settings=["program_size=1 MB"],
    )
    assert scenario == Scenario(
        users=2,
        distance=(100, 300),
        carrier_frequency=2.4e9,
        antenna_gain=10,
        settings={"task_size": 4e6, "program_size": 8e6},
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distanse": 3}, "did you mean 'distance'"),
        ({"distance": "3 MHz"}, "not of length"),
        ({"distance": "1,000"}, "ambiguous"),
        ({"max_distance": [200, 300]}, "is a list"),
        ({"task_size": [1e6, 2e6]}, "task_size has 2"),
        ({"time_weight": 0}, "time is free"),
        ({"settings": ["distance=300"]}, "--distance"),
    ],
)
def test_bad_options_are_refused_before_any_draw_is_asked_for(options, message):
    with pytest.raises(InputError, match=message):
        make_scenario(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"carrier_frequency": 915}, "carrier_frequency is 915 Hz"),
        ({"uplink_bandwidth": 2}, "uplink_bandwidth is 2 Hz"),
        ({"tasks": "unequal", "min_task_size": 1}, "min_task_size is 1 bit"),
        ({"max_task_size": "20 Mbit"}, "no effect unless tasks are unequal"),
        ({"fading": False, "correlation": 0.5}, "no effect without fading"),
        ({"users": 2, "distance": "150,5"}, "list of two"),
    ],
)
def test_doubtful_options_warn(options, message):
    with pytest.warns(InputWarning, match=message):
        generate(**options)


def test_every_parameter_of_the_scenario_is_an_option(cli):
    text = cli("generate", "--help").out
    for field in fields(Scenario):
        assert "--" + field.name.replace("settings", "set").replace("_", "-") in text


def test_the_command_passes_its_options_on(cli):
    run = cli(
        *("generate", "--users", 3, "--seed", 4, "--distance", "100,200,300", "--no-fading"),
        *("--tasks", "unequal", "--set", "time_weight=50%", "--json"),
    )
    same = generate(3, 4, distance=(100, 200, 300), fading=False, tasks="unequal", time_weight=0.5)
    assert run.json == same.to_dict()


def test_without_a_file_it_prints_toml(cli):
    assert tomllib.loads(cli("generate").out) == generate().to_dict()


@pytest.mark.parametrize("suffix", [".toml", ".json", ".csv"])
def test_a_generated_file_loads_without_a_warning(cli, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    assert cli("generate", "--users", 2000, "--tasks", "unequal", "--out", path).status == 0
    assert load(path) == generate(2000, tasks="unequal")


def test_another_file_is_overwritten_only_by_force(cli, tmp_path):
    path = tmp_path / "a.json"
    assert [cli("generate", "--out", path).status for _ in range(2)] == [0, 0]
    refused = cli("generate", "--seed", 1, "--out", path)
    assert (refused.status, refused.out, load(path)) == (2, "", generate())
    assert "--force" in refused.err
    forced = cli("generate", "--seed", 1, "--out", path, "--force", "--json")
    assert forced.json == json.loads(path.read_text()) == generate(seed=1).to_dict()


@pytest.mark.parametrize("option", [("--users", 0), ("--seed", -1), ("--correlation", "high")])
def test_a_bad_option_exits_with_one_line(cli, option):
    run = cli("generate", *option)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert option[0][2:] in run.err


def test_an_area_and_a_radius():
    sites = [[0, 0], [300, 0], [300, 400], [90_000, 0]]
    network = generate(20, sites=sites, area=[-10, -10, 500, 500], radius="0.4 km")
    assert network.access_points == 3 and not network.uplink_gain.all()
    assert network == generate(20, sites=sites[:3], radius=400)
    with pytest.raises(InputError, match="area chooses among sites and positions"):
        generate(area=[0, 0, 1, 1])


@pytest.mark.parametrize("key", ["request_rate", "fading_correlation", "radius"])
def test_options_of_episodes_and_networks_warn_in_one_cell(key):
    with pytest.warns(InputWarning, match=f"{key} has no effect without"):
        generate(**{key: 100 if key == "radius" else 0.5})


def test_the_command_draws_an_episode(cli, tmp_path):
    options = "--users", 3, "--slots", 4, "--request-rate", "80%", "--fading-correlation", 0.5
    assert "3 users and 4 slots" in cli("generate", *options, "--out", tmp_path / "e.toml").out
    drawn = generate(3, slots=4, request_rate=0.8, fading_correlation=0.5)
    assert load(tmp_path / "e.toml") == drawn


def test_a_series_of_distances_is_matched_by_label():
    names, expected = ["a", "b", "c"], [300, 200, 100]
    named = generate(3, name=names, distance=pd.Series({"c": 100, "b": 200, "a": 300}))
    assert named == generate(3, name=names, distance=expected)
    frame = pd.DataFrame({"distance": [100, 300, 200], "task_size": [1e6, 3e6, 2e6]})
    ordered = frame.sort_values("distance", ascending=False)
    paired = generate(3, distance=expected, task_size=[3e6, 2e6, 1e6])
    assert generate(3, **ordered) == paired
    assert generate(3, distance=frame.distance, task_size=ordered.task_size) == paired
