"""One instance as a DataFrame, a mapping, MATLAB's or NumPy's arrays, or named sheets."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow
import pytest
from scipy.io import loadmat, savemat

import edgeplace
from edgeplace import InputError, InputWarning, Instance, Network, load, save
from support import varied

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

UP, DOWN = 7e-13 * np.random.default_rng(1).exponential(size=(2, 3, 2))
COLUMNS = {"uplink_gain": UP[:, 0], "downlink_gain": DOWN[:, 0], "task_size": [4e6, 8e6, 2e6]}
CELL = Instance(**COLUMNS)
NAMED = CELL.replace(name=["a", "phone", "camera"], deadline=[1, np.inf, 2])
NETWORK = Network(uplink_gain=UP, downlink_gain=DOWN, edge_capacity=[2e10, 5e9])
FRAME = pd.DataFrame(COLUMNS)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


IN_MEMORY = {
    "frame": (FRAME, CELL),
    "filtered": (FRAME.set_axis([7, 3, 9]), CELL),
    "nullable": (FRAME.convert_dtypes(), CELL),
    "units": (FRAME.drop(columns="task_size").assign(**{"Task size (Mbit)": [4, 8, 2]}), CELL),
    "names in the index": (NAMED.to_frame().set_index("name"), NAMED),
    "arrow": (pyarrow.table(COLUMNS), CELL),
    "records": (FRAME.to_dict("records"), CELL),
    "record array": (FRAME.to_records(index=False), CELL),
    "mapping": (COLUMNS | {"task_size": ["4 Mbit", "1 MB", 2e6]}, CELL),
    "columns": ({key: np.c_[value] for key, value in COLUMNS.items()}, CELL),
    "series in two orders": (dict(FRAME.items()) | {"task_size": FRAME.task_size[::-1]}, CELL),
    "sections": (NAMED.to_dict(), NAMED),
    "an instance": (NETWORK, NETWORK),
    "a network's frame": ({"users": NETWORK.to_frame(), "edge_capacity": [2e10, 5e9]}, NETWORK),
    "numbered keys": (
        NETWORK.to_frame().to_dict("list") | {"edge_capacity_0": 2e10, "edge_capacity_1": "5 GHz"},
        NETWORK,
    ),
    "columns of lists": (
        pd.DataFrame({"uplink_gain": list(UP), "downlink_gain": DOWN.tolist()}),
        NETWORK.replace(edge_capacity=2e10),
    ),
    "frames of gains": (
        {"uplink_gain": pd.DataFrame(UP)[[1, 0]], "downlink_gain": pd.DataFrame(DOWN)[::-1]},
        NETWORK.replace(edge_capacity=2e10),
    ),
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_data_in_memory(form):
    data, expected = IN_MEMORY[form]
    assert load(data) == expected


def through(frame, form):
    if form == "memory":
        return frame
    getattr(frame, {"xlsx": "to_excel"}.get(form, f"to_{form}"))(f"a.{form}")
    return f"a.{form}"


@pytest.mark.parametrize("form", ["memory", "csv", "xlsx", "parquet"])
def test_a_frame_and_its_files_follow_the_same_rules(form):
    frame = pd.DataFrame({"uplink_gain": [1e-12, 2e-12], "downlink_gain": 1e-12}, ["a", "b"])
    assert load(through(frame.rename_axis("name"), form)).name == ("a", "b")
    with pytest.warns(InputWarning, match="A2 has no heading"):
        assert load(through(frame, form)).name is None
    with pytest.raises(InputError, match="looks like a summary"):
        load(through(pd.concat([frame, frame.mean().to_frame("mean").T]), form))
    with pytest.raises(InputError, match=r"C3: downlink_gain .*(NaN|empty)"):
        load(through(frame.assign(downlink_gain=[1e-12, None]).rename_axis("name"), form))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (COLUMNS | {"task_sise": 1}, "the dict: .* did you mean 'task_size'"),
        ({"g": 1e-12, "h": 1e-12}, "paper's symbol"),
        (COLUMNS | {"uplink_gain": UP[:, 0] * 1j}, "user 0 is complex"),
        (FRAME.assign(uplink_gain=UP[:, 0] * 1j), "the DataFrame: cell A2: .* complex"),
        (COLUMNS | {"task_size": np.ma.masked_less([4e6, 0, 2e6], 1)}, "user 1 is masked"),
        (FRAME[:0], "no users"),
        (pd.DataFrame(), "no header"),
        (UP, "is no instance"),
        (None, "is no instance"),
    ],
)
def test_bad_data_in_memory(data, message):
    with pytest.raises(InputError, match=message):
        load(data)


def save_mat_73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                put(item, field, inner)
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            item, kind = group.create_dataset(name, data=codes[:, None]), "char"
        elif isinstance(value, tuple):
            cells = [[put(group.file.require_group("#refs#"), text, text).ref] for text in value]
            item, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_mat(path, variables):
    savemat(path, variables)


@pytest.mark.parametrize("write", [save_mat, save_mat_73])
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (COLUMNS, CELL),
        ({"s": COLUMNS | {"name": NAMED.name, "deadline": NAMED.deadline}}, NAMED),
        ({"s": {"users": COLUMNS, "system": {"program_size": "4 MB"}}}, CELL),
        ({"uplink_gain": UP, "downlink_gain": DOWN, "edge_capacity": [2e10, 5e9]}, NETWORK),
        (
            {"users": {"uplink_gain": UP[0], "downlink_gain": DOWN[0]}}
            | {"access_points": {"name": ("north", "up"), "edge_capacity": [2e10, 5e9]}},
            NETWORK.select([0]).replace(access_point_name=["north", "up"]),
        ),
    ],
)
def test_matlab_s_variables_and_structs(write, variables, expected):
    write("a.mat", variables)
    assert load("a.mat") == expected
    if write is save_mat:
        assert load(loadmat("a.mat")) == expected


def test_an_array_of_structs():
    savemat("a.mat", {"users": NAMED.to_frame().to_records(index=False)})
    assert load("a.mat") == NAMED


def test_a_workspace_may_hold_other_variables():
    np.savez("a.npz", **COLUMNS, users=3, seed=1)
    with pytest.warns(InputWarning, match="ignored: users, seed"):
        assert load("a.npz") == CELL


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"g": UP[0], "h": DOWN[0]}, "paper's symbol"),
        (COLUMNS | {"tx_power": 1.0}, "did you mean 'transmit_power'"),
        ({"one": COLUMNS, "two": COLUMNS}, "as one.uplink_gain and two.uplink_gain"),
        (COLUMNS | {"uplink_gain": UP[:, 0] * 1j}, "complex"),
        (COLUMNS | {"metadata": "{}", "lower_bound": 1.0}, "data set"),
    ],
)
def test_bad_variables(variables, message):
    savemat("a.mat", variables)
    with pytest.raises(InputError, match=f"^a.mat: .*{message}"):
        load("a.mat")


def matlab_table(name=b"T"):
    """The bytes of a table T, whose data MATLAB keeps in an array without a name."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, data_type, data):
        start = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<2i", 1, 8))
        return element(14, start + element(1, b"") + element(data_type, data))

    names = b"".join(element(1, text) for text in (name, b"MCOS", b"table"))
    table = element(6, struct.pack("<II", 17, 0)) + names + matrix(13, 6, bytes(range(32)))
    return element(14, table) + matrix(9, 2, bytes(range(1, 9)))


@pytest.mark.parametrize("version", ["7", "7.3", "octave", "ascii"])
def test_what_only_matlab_or_octave_can_read(version):
    file, message = Path("a.mat"), "T is a MATLAB object.*table2array"
    if version == "7":
        savemat(file, {})
        file.write_bytes(file.read_bytes() + matlab_table())
    elif version == "7.3":
        save_mat_73(file, {"T": np.arange(1, 7)})
        with h5py.File(file, "r+") as stored:
            stored["T"].attrs["MATLAB_class"] = np.bytes_("table")
    else:
        start = "# Created by Octave 9.2.0\n# name: G\n" if version == "octave" else ""
        file.write_text(f"{start} 1e-12 2e-12\n")
        message = "save -v7"
    for read in (load, lambda path: edgeplace.label("out.npz", channels=path)):
        with pytest.raises(InputError, match=message):
            read(file)


def test_one_matlab_object_does_not_hide_another():
    savemat(file := Path("a.mat"), COLUMNS)
    file.write_bytes(file.read_bytes() + matlab_table(b"deadline") + matlab_table())
    with pytest.raises(InputError, match="deadline is a MATLAB object"):
        load(file)


def workbook(**sheets):
    with pd.ExcelWriter("a.xlsx") as book:
        for title, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=title, index=False, header=False)
    return "a.xlsx"


def test_sheets_named_after_sections_and_gains():
    up, down = [[1e-12, 0], [2e-12, 3e-12]], [[1e-12, 4e-12], [5e-12, 0]]
    network = load(
        workbook(
            system=[["key", "value", None], ["uplink bandwidth", 5, "MHz"]],
            users=[["name", "service"], ["a", "speech"], ["b", "vision"]],
            access_points=[["name", "edge_capacity (GHz)"], ["north", 20], ["south", 5]],
            Services=[["name", "vision", "speech"], ["program_size", "4 MB", 8e6]],
            uplink_gain=up,
            downlink=down,
        )
    )
    assert network == Network(
        **{"uplink_gain": up, "downlink_gain": down, "name": ["a", "b"], "service": [1, 0]},
        **{"access_point_name": ["north", "south"], "edge_capacity": [2e10, 5e9]},
        **{"service_name": ["vision", "speech"], "program_size": [32e6, 8e6]},
        uplink_bandwidth=5e6,
    )
    with pytest.warns(InputWarning, match="only sheet 'users' is read"):
        users = [["uplink_gain", "downlink_gain"], [1e-12, 1e-12]]
        others = {"system": [["A note"]], "uplink": [[1, 2]], "map": [["name", "x", "y"]]}
        assert load(workbook(users=users, **others)).users == 1


@pytest.mark.parametrize("suffix", ["toml", "json", "csv", "tsv", "xlsx", "mat", "npz"])
def test_whatever_the_names_what_is_saved_loads(suffix):
    names = ["Total", "'Mean", "sum:", "uplink_gain", "sep=;", "nan", "none", "#N/A", "---", "dB"]
    names += ['a" ,b', "a|b;c", "_x000D_", "1e5", "TRUE", "# total", "=sum", "g", ""]
    for name in names:
        for cell in (varied(0, 1).replace(name=[name]), varied(0, 2).replace(name=["a", name])):
            save(cell, f"a.{suffix}")
            assert load(f"a.{suffix}") == cell


OWN_SYSTEMS = [
    NAMED.replace(edge_capacity=3e9, program_size=1e6),
    NETWORK.replace(program_size=[1e6, 2e6, 3e6], service=[2, 0, 2], downlink_share=0.2),
    NETWORK.replace(
        service_name=["1", "0"], service=[1, 0, 1], program_size=1e6, downlink_share=None
    ),
    Network(**COLUMNS, edge_capacity=1e9),
]


@pytest.mark.parametrize("problem", OWN_SYSTEMS)
def test_a_frame_keeps_the_values_that_have_no_column(problem):
    frame = problem.to_frame()
    frame.to_parquet("a.parquet")
    assert load(frame) == load("a.parquet") == problem
    assert load(frame.iloc[[2, 0]]) == problem.select([2, 0])
    changed = problem.replace(edge_capacity=7e9)
    assert load(frame.assign(**{"Edge capacity (GHz)": 7})) == changed
    assert load(frame, ["edge_capacity=7 GHz"]) == changed


USERS, SITES = ["phone", "camera", "meter"], ["north", "south"]
LABELLED = {
    "uplink_gain": pd.DataFrame(UP, USERS, SITES),
    "downlink_gain": pd.DataFrame(DOWN, USERS, SITES).iloc[[2, 0, 1], ::-1],
}


def test_frames_and_series_are_matched_by_their_labels():
    tasks = pd.Series({"meter": 3e6, "camera": 2e6, "phone": 1e6})
    servers = pd.Series({"south": 5e9, "north": 2e10})
    loaded = load({"task_size": tasks, "edge_capacity": servers, **LABELLED})
    assert loaded == NETWORK.replace(task_size=[1e6, 2e6, 3e6])


def test_sheets_of_gains_are_matched_by_their_labels():
    def write(**tables):
        with pd.ExcelWriter("a.xlsx") as book:
            for title, frame in LABELLED.items():
                frame.to_excel(book, sheet_name=title)
            for title, columns in tables.items():
                pd.DataFrame(columns).to_excel(book, sheet_name=title, index=False)
        return load("a.xlsx")

    plain = write()
    assert plain.downlink_gain == pytest.approx(DOWN, rel=1e-14, abs=0)
    named = write(
        users={"name": USERS[::-1], "task_size": 8e6}, access_points={"name": SITES[::-1]}
    )
    assert named.uplink_gain == pytest.approx(UP[::-1, ::-1], rel=1e-14, abs=0)
    assert named.downlink_gain == pytest.approx(DOWN[::-1, ::-1], rel=1e-14, abs=0)


def test_minus_infinity_in_decibels_is_out_of_reach():
    gains = [["-120 dB", "-inf dB"], ["-Inf dB", "-130 dB"]]
    columns = {f"uplink_gain_{m}": [row[m] for row in gains] for m in range(2)}
    columns |= {f"downlink_gain_{m}": [1e-12, 1e-12] for m in range(2)}
    for data in (pd.DataFrame(columns), {"uplink_gain": gains, "downlink_gain": 1e-12}):
        assert load(data).uplink_gain.tolist() == [[1e-12, 0], [0, 1e-13]]


def test_services_that_nobody_is_said_to_need_get_a_warning():
    with pytest.warns(InputWarning, match="every user needs the first service"):
        load({"uplink_gain": UP, "downlink_gain": DOWN, "service_name": ["a", "b"]})


def test_durations_are_read_in_seconds():
    columns = COLUMNS | {"deadline": np.array([1500, 2000, 250], "m8[ms]").astype("m8[ns]")}
    np.savez("a.npz", **columns)
    with_unit = {key: columns[key] for key in columns if key != "task_size"} | {"task_size (MB)": 1}
    frame = pd.DataFrame(columns)
    for data in (columns, with_unit, frame, dict(frame.items()), "a.npz"):
        assert load(data).deadline.tolist() == [1.5, 2, 0.25]
    with pytest.raises(InputError, match="deadline of user 0"):
        load(COLUMNS | {"deadline": np.array(["2026-01-01"] * 3, "M8[ns]")})


def test_labels_are_followed_outside_load_too():
    cell = Instance(uplink_gain=FRAME.uplink_gain, downlink_gain=FRAME.downlink_gain[::-1])
    assert cell.downlink_gain.tolist() == CELL.downlink_gain.tolist()
    assert Network(**LABELLED).downlink_gain.tolist() == DOWN.tolist()
    with pytest.warns(InputWarning, match="two ways"):
        placed = edgeplace.allocate(CELL, pd.Series([True, False, False])[::-1])
    assert placed.local.tolist() == [True, False, False]
    assert Instance(**FRAME[::-1]) == CELL.select([2, 1, 0])
