"""Labels are matched, and services are counted, in the same way whatever the source."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import edgeplace
from edgeplace import InputError, InputWarning, Network, load, save

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

UP = [[1e-12, 2e-14], [3e-12, 4e-14], [2e-12, 1e-14]]
GAINS = pd.DataFrame(UP, index=["a", "b", "c"], columns=["north", "south"])
SITES = pd.DataFrame({"name": ["south", "north"], "edge_capacity": [20e9, 1e9]})
USERS = pd.DataFrame({"name": ["c", "a", "b"], "task_size": [1e6, 4e6, 9e6]})
MATCHED = Network(
    name=["c", "a", "b"],
    task_size=[1e6, 4e6, 9e6],
    access_point_name=["south", "north"],
    edge_capacity=[20e9, 1e9],
    uplink_gain=np.array(UP)[[2, 0, 1], ::-1],
    downlink_gain=np.array(UP)[[2, 0, 1], ::-1],
)
BOTH = {"uplink_gain": GAINS, "downlink_gain": GAINS[::-1]}
PLAIN = Network(uplink_gain=UP, downlink_gain=UP)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


PARTS = {
    "frames": {"users": USERS, "access_points": SITES},
    "names in the index": {
        "users": USERS.set_index("name"),
        "access_points": SITES.set_index("name"),
    },
    "lists": {"users": USERS.to_dict("list"), "access_points": SITES.to_dict("list")},
    "records": {"users": USERS.to_dict("records"), "access_points": SITES.to_dict("records")},
    "series": {
        "name": ["c", "a", "b"],
        "access_point_name": ["south", "north"],
        "task_size": USERS.set_index("name").task_size.sort_index(),
        "edge_capacity": SITES.set_index("name")[::-1],
    },
}


@pytest.mark.parametrize("form", PARTS)
def test_frames_in_a_mapping_are_matched_by_label(form):
    assert load(PARTS[form] | BOTH) == MATCHED


def test_a_workbook_gives_what_the_mapping_does():
    with pd.ExcelWriter("a.xlsx") as book:
        for title, frame in (PARTS["frames"] | BOTH).items():
            frame.to_excel(book, sheet_name=title, index=title in BOTH)
    assert load("a.xlsx") == MATCHED
    assert edgeplace.solve(MATCHED).cost == pytest.approx(2.403, abs=1e-3)


def test_identifiers_that_are_numbers_are_names_too():
    users, gains = USERS.assign(name=[103, 101, 102]), GAINS.set_axis([101, 102, 103])
    loaded = load({"users": users, "access_points": SITES} | dict.fromkeys(BOTH, gains))
    assert loaded == MATCHED.replace(name=["103", "101", "102"])


def test_a_setting_is_matched_by_name_by_index_or_by_number():
    save(MATCHED, "a.toml")
    servers = pd.Series({"north": 3e9, "south": 9e9})
    assert load("a.toml", {"edge_capacity": servers}).edge_capacity.tolist() == [9e9, 3e9]
    assert load("a.toml", {"uplink_gain": GAINS}) == MATCHED
    for labels in (["a", "b", "c"], [1, 2, 0]):
        tasks = pd.Series([2e6, 3e6, 1e6], labels)
        assert load("a.toml", {"task_size": tasks}).task_size.tolist() == [1e6, 2e6, 3e6]
    frame, tasks = MATCHED.to_frame().set_axis([7, 3, 9]), pd.Series({3: 2e6, 9: 3e6, 7: 1e6})
    assert load(frame, {"task_size": tasks}).task_size.tolist() == [1e6, 2e6, 3e6]
    assert load(frame).replace(task_size=tasks).task_size.tolist() == [1e6, 2e6, 3e6]


def test_labels_that_do_not_fit_are_never_dropped_in_silence():
    with pytest.raises(InputError, match="uplink_gain lists the unknown user 'd'"):
        load(PARTS["frames"] | BOTH | {"uplink_gain": GAINS.rename({"c": "d"})})
    with pytest.warns(InputWarning, match="name no access point"):
        load(MATCHED, {"edge_capacity": pd.Series({"east": 1e9, "west": 2e9})})


def test_an_error_names_the_cell_that_a_matched_value_came_from():
    with pd.ExcelWriter("a.xlsx") as book:
        USERS.to_excel(book, sheet_name="users", index=False)
        GAINS.to_excel(book, sheet_name="uplink_gain")
        GAINS.replace(4e-14, -1.0).to_excel(book, sheet_name="downlink_gain")
    with pytest.raises(InputError, match=r"cell C3: downlink_gain of user 2 \(b\)"):
        load("a.xlsx")


def test_frames_of_a_batch_follow_the_names():
    gains = pd.DataFrame([[1e-12, 2e-12, 3e-12]] * 4, columns=["u1", "u2", "u3"])
    for names in (["u3", "u1", "u2"], ["u1", "u2", "u3"]):
        keys = {"uplink_gain": gains, "downlink_gain": gains, "name": names, "workers": 1}
        assert edgeplace.solve_many(**keys).uplink_gain.tolist() == gains[names].values.tolist()


def test_budgets_that_pandas_dropped_are_missed_aloud():
    frame = MATCHED.to_frame()
    joined = frame.drop(columns="task_size").join(pd.Series([1e6] * 3, name="task_size"))
    joined.attrs.clear()  # as most versions of pandas do
    frame.to_csv("a.csv", index=False)
    for source in (joined, "a.csv"):
        with pytest.warns(InputWarning, match="keeps in attrs"):
            load(source)
    assert load(joined, ["edge_capacity=[20, 1] GHz"]).edge_capacity.tolist() == [20e9, 1e9]


@pytest.mark.parametrize(
    "heading",
    [
        "{key}_{site}",
        "{key}[{site}]",
        "{site} {key}",
        "{key}_{site} (linear)",
        "{key}_{site}_linear",
    ],
)
@pytest.mark.parametrize("sites", [("north", "South roof"), ("AP1", "AP2"), ("101", "205")])
def test_gain_columns_named_after_access_points(heading, sites):
    columns = {heading.format(key="uplink_gain", site=sites[m]): GAINS.iloc[:, m] for m in (0, 1)}
    columns |= {f"downlink_gain_{sites[m]}": GAINS.iloc[:, m] for m in (1, 0)}
    columns |= {f"edge_capacity_{sites[1]} (GHz)": 5, f"edge_capacity_{sites[0]} (GHz)": 20}
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    assert load("a.csv") == PLAIN.replace(access_point_name=sites, edge_capacity=[20e9, 5e9])


def test_two_levels_of_columns_name_the_access_points():
    frame = pd.concat(BOTH, axis=1).rename_axis("name")
    assert load(frame) == PLAIN.replace(name=[*"abc"], access_point_name=["north", "south"])


@pytest.mark.parametrize("parts", [("mean", "std"), ("re", "im"), ("dBW", "dBm")])
def test_statistics_and_units_are_no_access_points(parts):
    with pytest.raises(InputError):
        load(pd.DataFrame({f"{key}_{part}": [1e-12] for key in BOTH for part in parts}))


def in_format(form, service, **lists):
    """A network whose services have these keys, and no other declaration."""
    users = {"uplink_gain": UP, "downlink_gain": UP, "service": service}
    if form == "mapping":
        return load(users | lists)
    if form == "settings":
        return load({"uplink_gain": UP, "downlink_gain": UP}, {"service": service} | lists)
    if form == "json":
        with open("a.json", "w") as file:  # noqa: PTH123
            json.dump({"users": users, "services": lists}, file)
    elif form == "mat":
        as_matlab = np.array(service, object if isinstance(service[0], str) else float)
        savemat("a.mat", users | lists | {"service": as_matlab})
    else:
        columns = {f"{key}_{m}": np.array(UP)[:, m] for key in BOTH for m in (0, 1)}
        rows = {
            key: [v[sorted(set(service)).index(n)] for n in service] for key, v in lists.items()
        }
        pd.DataFrame(columns | {"service": service} | rows).to_csv("a.csv", index=False)
    return load(f"a.{form}")


@pytest.mark.parametrize("form", ["mapping", "settings", "json", "mat", "csv"])
def test_services_from_one_or_undeclared(form):
    sizes = [8e6, 32e6]
    assert in_format(form, [1, 0, 1]) == PLAIN.replace(
        service=[1, 0, 1], program_size=[32e6] * 2, downlink_share=None
    )
    with pytest.warns(InputWarning, match="numbered from 1"):
        network = in_format(form, [2, 1, 2], program_size=sizes)
    assert network.program_size[network.service].tolist() == [32e6, 8e6, 32e6]
    with pytest.warns(InputWarning, match="vision, speech get the defaults"):
        network = in_format(form, ["vision", "speech", "vision"])
    assert (network.service_name, network.service.tolist()) == (("vision", "speech"), [0, 1, 0])
    with pytest.raises(InputError, match="service of user 1 is 3"):
        in_format(form, [0, 3, 0])
    with pytest.raises(InputError, match="is 10, but no user has service 1"):
        in_format(form, [10, 20, 10])


def test_the_keys_of_undeclared_services_go_by_label_or_by_user():
    users = {"uplink_gain": UP, "downlink_gain": UP, "service": ["b", "a", "b"]}
    with pytest.warns(InputWarning, match="read user by user"):
        by_user = load(users | {"program_size": [32e6, 8e6, 32e6]})
    for network in (by_user, load(users | {"program_size": pd.Series({"a": 8e6, "b": 32e6})})):
        assert network.program_size[network.service].tolist() == [32e6, 8e6, 32e6]
    with pytest.raises(InputError, match="give service_name"):
        load(users | {"program_size": [8e6, 32e6]})


@pytest.mark.parametrize("first", [0, 1])
def test_columns_from_one_count_the_services_from_one(first):
    columns = {f"{key}_{m + first}": np.array(UP)[:, m] for key in BOTH for m in (0, 1)}
    frame = pd.DataFrame(columns | {"service": 1, "program_size_1": 8e6, "program_size_2": 32e6})
    with pytest.warns(InputWarning, match="numbered from 1"):
        assert load(frame).service.tolist() == [0, 0, 0]
