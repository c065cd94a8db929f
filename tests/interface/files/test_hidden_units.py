"""No unit is lost on the way, and what is no gain is not taken for one."""

import datetime
import gzip
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import edgeplace
from edgeplace import InputError, InputWarning, load, save
from edgeplace.files import text
from edgeplace.files.datasets.channels import read_channels
from edgeplace.files.formats.number_formats import as_shown
from edgeplace.files.units import KINDS
from edgeplace.files.values import to_si
from edgeplace.models.keys import KEYS
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

GAINS = {"uplink_gain": 1e-12, "downlink_gain": 1e-12}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("style", "key", "stored", "value"),
    [
        ('0 "ms"_)', "deadline", 9000, 9),
        ('[Blue]0 "ms"', "deadline", 9000, 9),
        ('[$-409]#,##0.??\\ \\m\\s_);\\(0\\);"-"', "deadline", 9000, 9),
        ('_(* 0.0_)" ms";@', "deadline", 9000, 9),
        ("0 [$ms-407]", "deadline", 9000, 9),
        ('"ms "0', "deadline", 9000, 9),
        ('[<1000]0" ms";0.0," s"', "deadline", 9000, 9),
        ('[<1000]0" ms";0.0," s"', "deadline", 250, 0.25),
        ('0,," MB"', "task_size", 8e6, 64e6),
        ('0.0,,"M"', "task_size", 8e6, 8e6),
        ("_(* #,##0_);_(* \\(#,##0\\)", "task_size", 8e6, 8e6),
        ('0.0;[Red]-0.0" dB"', "uplink_gain", -120, 1e-12),
        ('0.0" dB";[Red]-0.0', "uplink_gain", -120, 1e-12),
        ("0.00E+00_)", "uplink_gain", 1e-12, 1e-12),
        ("[Green]0.0%_)", "time_weight", 0.25, 0.25),
    ],
)
def test_a_unit_in_a_number_format(style, key, stored, value):
    assert to_si(key, as_shown(stored, style)) == value


def test_a_workbook_keeps_its_formats_and_durations():
    book = openpyxl.Workbook()
    book.active.append([*GAINS, "deadline"])
    for deadline in (9000, datetime.timedelta(seconds=1.5)):
        book.active.append([*GAINS.values(), deadline])
    book.active["C2"].number_format = '[Blue]0 "ms"_)'
    book.save("a.xlsx")
    assert load("a.xlsx").deadline.tolist() == [9, 1.5]


def test_durations_as_pandas_and_python_hold_them():
    frame = pd.DataFrame(GAINS | {"deadline": pd.to_timedelta([5, 0.25], unit="s")})
    frame.to_csv("a.csv", index=False)
    frame.to_parquet("a.parquet")
    mixed = [datetime.timedelta(seconds=5), np.timedelta64(250, "ms")]
    for data in ("a.csv", "a.parquet", frame.astype(object), GAINS | {"deadline": mixed}):
        assert load(data).deadline.tolist() == [5, 0.25]
    assert load(GAINS, {"deadline": pd.Timedelta("250ms")}).deadline.tolist() == [0.25]
    frame.to_excel("a.xlsx", index=False)
    with pytest.warns(InputWarning, match="C2: deadline .* read in days"):
        assert load("a.xlsx").deadline.tolist() == [5, 0.25]


@pytest.mark.parametrize("deadline", [[5, None], pd.to_timedelta([5, None], unit="s")])
def test_an_empty_deadline_names_the_cure(deadline):
    with pytest.raises(InputError, match=r'C3: deadline .*"none"'):
        load(pd.DataFrame(GAINS | {"deadline": deadline}))


def test_a_unit_on_one_coordinate_holds_for_both():
    columns = {"uplink_gain_0": [1e-12], "downlink_gain_0": 1e-12, "x (km)": 1, "y": 2}
    with pytest.warns(InputWarning, match="y has no unit, and is read in km"):
        assert load(columns).y.tolist() == [2000]
    sites = pd.DataFrame({"x": [1], "y (km)": [2]})
    with pytest.warns(InputWarning, match="x has no unit, and is read in km"):
        assert load(GAINS | {"access_points": sites}).access_point_x.tolist() == [1000]


def test_km_on_one_access_point_or_in_entries_only():
    columns = {f"{key}_{m}": [1e-12] for key in GAINS for m in (0, 1)}
    columns |= {"access_point_x_0 (km)": 1, "access_point_x_1": 2, "access_point_y": 3}
    with pytest.warns(InputWarning, match="is read in km"):
        assert load(columns).access_point_x.tolist() == [1000, 2000]
    with pytest.warns(InputWarning, match="access_point_y has no unit, and is read in m"):
        assert load(GAINS | {"access_points": {"x": ["1 km"], "y": [2]}}).access_point_y == [2]


def test_a_unit_in_the_heading_of_one_column():
    deadline = pd.Series([250.0], name="deadline (ms)")
    assert load(GAINS, {"deadline": deadline.to_frame()}).deadline == [0.25]
    with pytest.warns(InputWarning, match="is read in SI units"):
        assert load(GAINS, {"deadline": deadline / 1000}).deadline == [0.25]


def channels(table, uplink=None, **options):
    Path("a.csv").write_text(table)
    return read_channels("a.csv", uplink, None, decibels=True, transpose=False, **options)


@pytest.mark.parametrize(
    "table",
    [
        "RSRP_1,RSRP_2\n-91,-99\n-92,-98",
        "ue1 rssi,ue2 rssi\n-91,-99\n-92,-98",
        "ue1,ue2\n-91 dBm,-99 dBm\n-92 dBm,-98 dBm",
        "ue1_dBm,ue2_dBm\n-91,-99\n-92,-98",
        "Received power\nue1,ue2\n-91,-99\n-92,-98",
    ],
)
def test_received_power_is_no_gain(table):
    with pytest.raises(InputError, match=r"power, not .*gain.*subtract the transmit power"):
        channels(table)


def test_received_power_in_an_array_or_in_a_table_of_users():
    with pytest.raises(InputError, match="received power"):
        read_channels({"rsrp": -np.ones((3, 2))}, None, None, decibels=True, transpose=False)
    with pytest.raises(InputError, match=r"C1: 'RSRP' is a received power.*uplink_gain"):
        load(pd.DataFrame({"Timestamp": [1], "CellID": 5, "RSRP": -91}))
    with pytest.raises(InputError, match="no column uplink_gain, as row 1 has speed, floor"):
        load(pd.DataFrame({"speed": [1], "floor": 5}))


def test_a_column_that_is_not_chosen_may_hold_anything():
    with pytest.warns(InputWarning, match="is not read"):
        read = channels("G,CQI,RSRP\n-120,-,-91\n-130,3,\n", "G")
    assert read.uplink.tolist() == [[1e-12], [1e-13]]


def test_further_keys_are_read_in_their_own_units():
    table = "uplink_1,uplink_0,L_0 (Gcycles),L_1 (Gcycles)\n-120,-130,1,2\n-120,-130,3,4"
    read = channels(table, read={"workload": "L"})
    assert read.uplink.tolist() == [[1e-13, 1e-12]] * 2
    assert (read.columns, channels("c,a\n-120,-130\n-120,-130").columns) == ([], ["c", "a"])
    assert read.others["workload"].tolist() == [[1e9, 2e9], [3e9, 4e9]]


@pytest.mark.parametrize("suffix", ["csv", "json", "toml", "xlsx", "mat", "npz", "parquet"])
def test_any_file_may_be_gzipped(suffix):
    cell = edgeplace.generate(3)
    save(cell, f"a.{suffix}")
    Path(f"a.{suffix}.gz").write_bytes(gzip.compress(Path(f"a.{suffix}").read_bytes()))
    assert load(f"a.{suffix}.gz") == cell


def test_a_gzipped_file_that_is_cut_short_or_too_large(monkeypatch):
    packed = gzip.compress(b"uplink_gain,downlink_gain\n" + b"1e-12,1e-12\n" * 1000)
    for name, data, message in (("a.csv.gz", packed[:-9], "gzip"), ("a.csv", packed, r"add \.gz")):
        Path(name).write_bytes(data)
        with pytest.raises(InputError, match=message):
            load(name)
    Path("a.csv.gz").write_bytes(packed)
    monkeypatch.setattr(text, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load("a.csv.gz")


def test_the_manual_s_table_of_keys_is_that_of_the_code():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|$", page.split("## Keys")[1].split("\n## ")[0], re.M)
    cells = {name: [cell.strip() for cell in rest.split("|")] for name, rest in rows}
    assert cells.keys() == {name for name, key in KEYS.items() if not key.network_only}
    for name, (symbol, unit, default, usual) in cells.items():
        key = KEYS[name]
        assert (symbol.strip("$"), unit) == (key.symbol, key.unit)
        if name not in KINDS or key.default is None:
            assert not default
        else:
            assert to_si(name, default) == pytest.approx(key.default, rel=1e-12, abs=0)
        ends = [to_si(name, end) for end in usual.split(" to ") if end]
        assert ends == pytest.approx(key.usual or [], rel=1e-12, abs=0)
