"""Deadlines and networks, in every format."""

import json
from pathlib import Path

import numpy as np
import pytest

from edgeplace import InputError, InputWarning, Instance, Network, load, save
from edgeplace.files import documents
from support import NETWORK_OPTIMA, NETWORKS, ROOT, stored, varied_network

pytestmark = pytest.mark.filterwarnings("error")

FORMATS = [".toml", ".json", ".csv", ".tsv", ".xlsx", ".mat", ".npz"]
CELL = ROOT / "examples" / "cell.toml"
UP, DOWN = (
    [[7e-13, 1e-13], [2e-13, 9e-13], [4e-13, 0]],
    [[5e-13, 2e-13], [1e-13, 8e-13], [6e-13, 0]],
)
GAINS = f"uplink_gain = {UP}\ndownlink_gain = {DOWN}\n"
TOML = f"""
[access_points]
name = ["north", "south"]
uplink_bandwidth = "2 MHz"
edge_capacity = ["20 GHz", "5 GHz"]
[services]
name = ["vision", "speech"]
program_size = ["32 Mbit", "8 Mbit"]
downlink_share = [0.7, "30 %"]
[users]
service = ["vision", "speech", 0]
{GAINS}"""
PLAIN = Network(uplink_gain=UP, downlink_gain=DOWN)
TWO = PLAIN.replace(
    access_point_name=["north", "south"],
    edge_capacity=[20e9, 5e9],
    service_name=["vision", "speech"],
    program_size=[32e6, 8e6],
    downlink_share=[0.7, 0.3],
    service=[0, 1, 0],
)
HEADER = "uplink_gain_0,uplink_gain_1,downlink_gain_0,downlink_gain_1"


def table(header=HEADER, **columns):
    rows = zip(*np.c_[UP, DOWN].T.tolist(), *columns.values(), strict=True)
    return "\n".join([",".join([header, *columns]), *(",".join(map(str, row)) for row in rows)])


@pytest.fixture
def read(tmp_path):
    def read(text, *settings):
        suffix = ".json" if text[0] == "{" else ".toml" if "=" in text else ".csv"
        (tmp_path / f"a{suffix}").write_text(text)
        return load(tmp_path / f"a{suffix}", settings)

    return read


@pytest.mark.parametrize("name", NETWORK_OPTIMA)
def test_the_stored_cases_load(name):
    assert load(NETWORKS / f"{name}.json") == stored(name)


@pytest.mark.parametrize("suffix", FORMATS)
def test_what_is_saved_loads_back_exactly(tmp_path, suffix):
    placed = TWO.replace(
        name=["=a", "7", "Total"],
        service_name=["1", "0"],
        x=[-5.5, 0, 1e3],
        y=2.0,
        access_point_x=[0, 300],
        access_point_y=0.0,
        deadline=[1.5, np.inf, 2],
    )
    shapes = [(1, 1, 1), (1, 3, 1), (3, 1, 1), (3, 1, 3), (2, 2, 4)]
    drawn = [varied_network(0, *shape, decades=0.3) for shape in shapes]
    wide = varied_network(0, 2, 400, decades=0.3).replace(uplink_bandwidth=2e6)
    for problem in (PLAIN, TWO, placed, wide, *drawn, *map(stored, NETWORK_OPTIMA)):
        save(problem, tmp_path / f"a{suffix}")
        assert load(tmp_path / f"a{suffix}") == problem


@pytest.mark.parametrize("suffix", [".csv", ".mat", ".npz"])
def test_stored_files_keep_opening(suffix):
    stored_file = Path(__file__).parent / "stored" / f"network{suffix}"
    assert load(stored_file) == TWO.replace(deadline=[2.5, np.inf, 9])


def test_sections_with_names_and_units(read):
    assert read(TOML) == TWO


def test_a_record_for_each_user_access_point_and_service(read):
    sections = TWO.to_dict()
    for title in ("users", "access_points", "services"):
        lists = sections[title]
        sections[title] = [
            dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)
        ]
    assert read(json.dumps(sections)) == TWO


def test_keys_under_system_hold_for_all(read):
    text = f'[system]\nedge_capacity = "5 GHz"\nprogram_size = "1 MB"\n[users]\n{GAINS}'
    assert read(text) == PLAIN.replace(edge_capacity=5e9, program_size=8e6)


def test_services_alone_make_a_network_of_one_access_point(read):
    text = "[services]\nprogram_size = [1e6, 2e6]\n[users]\n"
    text += "uplink_gain = 1e-12\ndownlink_gain = 1e-12\n"
    network = read(text + "service = [0, 1, 1]")
    assert (network.uplink_gain.shape, network.downlink_share.tolist()) == ((3, 1), [0.5, 0.5])


def test_settings_reach_access_points_and_services(read):
    settings = ["edge_capacity=[20, 5] GHz", "access_points.name=north,south", "service=0,speech,0"]
    settings += ["services.name=vision,speech", "program_size=[4,1] MB", "downlink_share=70%,30%"]
    assert read(table(), *settings) == TWO
    with pytest.raises(InputError, match=r"--set: edge_capacity .* ambiguous"):
        read(table(), "edge_capacity=20,5 GHz")


@pytest.mark.parametrize(
    "header",
    [
        "Uplink Gain 0,Uplink Gain 1,downlink_gain[0],downlink_gain[1]",
        "uplink_gain_0 (linear),uplink_gain_1_linear,downlink_gain_linear_0,downlinkGain1",
    ],
)
def test_numbered_headings(read, header):
    assert read(table(header)) == PLAIN


def test_columns_go_by_their_numbers(read):
    swapped = read(table("uplink_gain_1,uplink_gain_0,downlink_gain_1,downlink_gain_0"))
    assert swapped.uplink_gain.tolist() == [row[::-1] for row in UP]
    with pytest.warns(InputWarning, match="numbered from 1"):
        assert read(table(HEADER.replace("1", "2").replace("0", "1"))) == PLAIN


def test_a_table_may_give_a_service_in_the_rows_of_its_users(read):
    columns = {"service": ["vision", "speech", "vision"], "program_size (Mbit)": [32, 8, 32]}
    network = read(table(**columns, downlink_share=[0.7, 0.3, 0.7]))
    assert network == TWO.replace(access_point_name=None, edge_capacity=20e9)
    assert read(table(service=[1, 0, 1], program_size=[1e6, 2e6, 1e6])).program_size[0] == 2e6
    with pytest.warns(InputWarning, match="so vision, visoin get the defaults"):
        assert read(table(service=["vision", "visoin", "vision"])).services == 2


def test_a_table_of_one_cell_stays_an_instance(read):
    with pytest.warns(InputWarning, match="ignored") as caught:
        cell = read("uplink_gain,downlink_gain,x,service,service type\n1e-12,1e-12,3,video,a")
    assert (cell, len(caught)) == (Instance(uplink_gain=1e-12, downlink_gain=1e-12), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOML.replace("[2e-13, 9e-13]", "[2e-13]"), "uplink_gain of user 1 has 1 values, not 2"),
        (TOML.replace("[2e-13, 9e-13]", "2e-13"), "uplink_gain of user 1 has 1 values, not 2"),
        (TOML.replace("9e-13", '"9 W"'), "uplink_gain of user 1 at access point 1 is in W"),
        (TOML.replace('"speech", 0', '"speach", 0'), "service of user 1 is 'speach'"),
        (TOML.replace("0.7", "0.8"), "downlink_share sums to 1.1"),
        (TOML.replace('"5 GHz"', '"5 W"'), "edge_capacity of access point 1 is in W"),
        (TOML.replace('"8 Mbit"', "-1"), r"program_size of service 1 \(speech\)"),
        (TOML.replace('"5 GHz"', '"5 GHz", 1e9'), "3 values for 2 access points"),
        (TOML.replace("4e-13", "0").replace("6e-13", "0"), "nothing reaches user 2"),
        (TOML + "edge_capacity = 1e9", "edge_capacity .* under 'system'"),
        (TOML + "[system]\nedge_capacity = 1e9", "edge_capacity is given twice"),
        (TOML + "x = 0", "only one of x and y"),
        (TOML.replace("[access_points]", "[access_point]"), "did you mean 'access_points'"),
        ("[system]\nprogram_size = [1e6, 2e6]\n[users]\nuplink_gain = 1e-12", "is a list"),
        (table().replace("9e-13", "-9"), "B3: uplink_gain of user 1 at access point 1 is -9"),
        (table().replace("9e-13", ""), "B3: uplink_gain_1 is empty.* user 1"),
        (table(HEADER.replace("uplink_gain_1", "uplink_gain_2")), "B1: .* no uplink_gain_1"),
        (table(HEADER.replace("uplink_gain_1", "uplink_gain_0")), "B1: .* also in cell A1"),
        (table(HEADER.replace("downlink_gain_1", "downlink_gian_1")), "D1: .* did you mean"),
        (table(edge_capacity=[1e9, 1e9, 2e9]), "E4: edge_capacity differs from cell E2"),
        (table(edge_capacity_0=[1e9] * 3, edge_capacity_1=[0] * 3), "F2: .* access point 1 is 0"),
        (
            table(service="aba", program_size=[1e6, 2e6, 3e6]),
            "F4: program_size differs from cell F2",
        ),
        (table(service="aca", service_name_0="aaa", service_name_1="bbb"), "E3: service of user 1"),
        (table(service=["a", "b", "A"]), "E4: the service 'A' is also written 'a'"),
        (table(service=[0, 2, 0]), "E3: service of user 1 is 2"),
        (table(cost=[1, 2, 3], lower_bound=[1, 2, 3]), "a data set, not an instance"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_bad_network_names_the_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("users", "sites", "limit"),
    [(1, 5001, "5,000 access points"), (10_001, 2000, "20,000,000 links")],
)
def test_a_table_past_the_limit_is_refused_before_any_number_is_read(read, users, sites, limit):
    header = ",".join(f"uplink_gain_{m}" for m in range(sites))
    with pytest.raises(InputError, match=f"limit of .*{limit}"):
        read(header + "\nx" * users)


@pytest.mark.parametrize("form", ["records", "rows"])
def test_a_document_past_the_limit_is_refused_before_it_is_parsed(read, monkeypatch, form):
    monkeypatch.setattr(documents, "MAX_LINKS", 600)
    for users, message in ((200, "not valid TOML"), (201, "over the limit of 20,000,000 links")):
        records = "[[users]]\nuplink_gain = [x, x, x]\n" * users
        rows = f"[users]\nuplink_gain = [{'[x, x, x],' * users}]"
        with pytest.raises(InputError, match=message):
            read(records if form == "records" else rows)


def test_deadlines_in_a_table(read):
    rows = (f"\n1e-12,1e-12,{cell}" for cell in ("250", "none", "inf", "1 min", "Infinity"))
    cell = read("uplink_gain,downlink_gain,Deadline (ms)" + "".join(rows))
    assert cell.deadline.tolist() == [0.25, np.inf, np.inf, 60, np.inf]


@pytest.mark.parametrize("bad", ["0", "-1", "nan", "-inf", "2 MHz", "0 ms"])
def test_a_bad_deadline_names_the_user(cli, tmp_path, bad):
    (tmp_path / "a.csv").write_text(
        f"name,uplink_gain,downlink_gain,deadline\na,1e-12,1e-12,5\ncamera,1e-12,1e-12,{bad}"
    )
    value = f'"{bad}"' if " " in bad else bad
    (tmp_path / "a.toml").write_text(f'{CELL.read_text()}\ndeadline = [5, {value}, "none"]')
    setting = [CELL, "--set", f"deadline=[5, {bad}, none]"]
    for arguments in ([tmp_path / "a.csv"], [tmp_path / "a.toml"], setting):
        run = cli("solve", *arguments)
        assert (run.status, "deadline" in run.err, "user 1 " in run.err) == (2, True, True)
        assert "(camera)" in run.err or arguments is setting  # which is read before the names


def test_a_deadline_under_a_microsecond_looks_like_a_slip():
    with pytest.warns(InputWarning, match=r"deadline of user 1 \(camera\) is 5e-07 s.* its unit"):
        load(CELL, ["deadline=[1 us, 0.5 us, none]"])
    assert load(CELL, ["deadline=none"]) == load(CELL)
