"""Numbers, units and settings, as they are typed."""

import numpy as np
import pytest

from edgeplace import InputError, InputWarning, load
from edgeplace.files.keys import INSTANCE_KEYS, KEYS, TEXT_KEYS
from edgeplace.files.plausibility import USUAL
from edgeplace.files.settings import parse_settings
from edgeplace.files.units import KINDS
from edgeplace.files.values import to_si
from support import ROOT

CELL = ROOT / "examples" / "cell.toml"
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("task_size", "8.2 Mbit", 8.2e6),
        ("task_size", "4 Mb", 4e6),
        ("task_size", "4MB", 32e6),
        ("task_size", "4 MBIT", 4e6),
        ("task_size", "4 MBytes", 32e6),
        ("task_size", "2 megabytes", 16e6),
        ("task_size", "500 kb", 5e5),
        ("task_size", "500 KB", 4e6),
        ("task_size", "1 MiB", 8 * 2**20),
        ("task_size", "1,5 Mbit", 1.5e6),
        ("task_size", "1.125 Mbit", 1.125e6),
        ("task_size", "8,000,000", 8e6),
        ("task_size", "8.000.000,5", 8000000.5),
        ("task_size", "8\u202f000\u00a0kbit", 8e6),
        ("task_size", "8\u2019000\u2019000", 8e6),
        ("task_size", "\uff18 Mbit", 8e6),
        ("transmit_power", "100 mW", 0.1),
        ("transmit_power", "100 MW", 1e8),
        ("transmit_power", "20 dBm", 0.1),
        ("transmit_power", "-10 dBW", 0.1),
        ("transmit_power", "5 \u00b5W", 5e-6),
        ("uplink_bandwidth", "2 mhz", 2e6),
        ("edge_capacity", "20 Gcycles/s", 2e10),
        ("noise_density", "-170 dBm/Hz", 1e-20),
        ("noise_density", "-110 dBm / MHz", 1e-20),
        ("uplink_gain", "\u2212120 dB", 1e-12),
        ("uplink_gain", "-120,000 dB", 1e-12),
        ("uplink_gain", "6,800E-13", 6.8e-13),
        ("uplink_gain", "6.8 \u00d7 10\u207b\u00b9\u00b3", 6.8e-13),
        ("energy_coefficient", "10^-28", 1e-28),
        ("time_weight", "10 %", 0.1),
        ("time_weight", "0,125", 0.125),
        ("deadline", "250 ms", 0.25),
        ("deadline", "40 \u00b5s", 4e-5),
        ("deadline", "1,5 min", 90),
        ("deadline", "None", np.inf),
        ("deadline", "\u221e", np.inf),
        ("workload", "8 Gcycles", 8e9),
        ("cycles_per_bit", "8000 cycles per byte", 1000),
    ],
)
def test_text_gives_the_same_float_as_the_number_in_si(key, text, value):
    assert to_si(key, text) == pytest.approx(value, rel=2e-16 * ("dB" in text), abs=0)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("task_size", "1,000", "ambiguous.*write 1000 or 1"),
        ("task_size", "1,500 kbit", "ambiguous.*write 1500 or 1.5"),
        ("task_size", "4 mb", "ambiguous unit.*Mb or MB"),
        ("transmit_power", "4 mw", "ambiguous unit.*mW or MW"),
        ("uplink_bandwidth", "2 mHz", "unknown unit"),
        ("task_size", "2 MHz", "unit of frequency, not of data size"),
        ("uplink_gain", "-92 dBm", "unit of power, not of gain"),
        ("transmit_power", "20 dB", "unit of gain, not of power"),
        ("noise_density", "-174 dBm", "unit of power, not of noise density"),
        ("task_size", "8 Mbps", "unknown unit"),
        ("task_size", "8 M", "unknown unit"),
        ("task_size", "12,34,567", "give a number"),
        ("task_size", "4-8 Mbit", "give a number"),
        ("task_size", "1 2", "give a number"),
        ("task_size", "Mbit", "give a number"),
        ("task_size", "", "is empty"),
        ("task_size", None, "is null"),
        ("task_size", [1e6, True], "user 1 is True"),
        ("task_size", [[1e6]], "user 0"),
        ("noise_density", [1e-20], "is a list"),
        ("deadline", "5 m", "unit of length, not of time"),
        ("deadline", [1.0, None], 'user 1 is null; give a value, or "none"'),
        ("deadline", "-inf", "give a number"),
    ],
)
def test_what_is_not_one_clear_value_is_refused(key, value, message):
    with pytest.raises(InputError, match=f"^{key} .*{message}"):
        to_si(key, value)


def test_every_number_of_an_instance_has_units_and_a_usual_range():
    assert set(KEYS) - set(TEXT_KEYS) <= KINDS.keys()
    assert set(INSTANCE_KEYS) - USUAL.keys() == {"name", "time_weight", "has_program"}


@pytest.mark.parametrize(
    ("setting", "values"),
    [
        ("task_size=4 Mbit", {"task_size": 4e6}),
        ('users.task_size = "4 Mbit"', {"task_size": 4e6}),
        ("system.Program-Size=2,5 Mbit", {"program_size": 2.5e6}),
        ("task_size=4,000,000", {"task_size": 4e6}),
        ("task_size=[4e6,8e6]", {"task_size": [4e6, 8e6]}),
        ("task_size=4e6,8e6", {"task_size": [4e6, 8e6]}),
        ('task_size=["4 Mbit", 8e6]', {"task_size": [4e6, 8e6]}),
        ("task_size=4 Mbit,1 MB", {"task_size": [4e6, 8e6]}),
        ("task_size=[4, 8] Mbit", {"task_size": [4e6, 8e6]}),
        ("task_size=[100 200] kbit", {"task_size": [1e5, 2e5]}),
        ("time_weight=0.1,0.2,1", {"time_weight": [0.1, 0.2, 1]}),
        ("time_weight=0,1;0,2", {"time_weight": [0.1, 0.2]}),
        ("deadline=[100, none, inf] ms", {"deadline": [0.1, np.inf, np.inf]}),
        ("deadline=2 s, none", {"deadline": [2, np.inf]}),
        ("access_points.edge_capacity=[20, 5] GHz", {"edge_capacity": [2e10, 5e9]}),
        ("downlink_share=0.7,0.3", {"downlink_share": [0.7, 0.3]}),
        ("services.name=vision, speech", {"service_name": ["vision", "speech"]}),
        ("uplink_gain=[[1e-12, 0], [0, 2e-12]]", {"uplink_gain": [[1e-12, 0], [0, 2e-12]]}),
        ("uplink_gain=[[-10,-20],[0,-10]] dB", {"uplink_gain": [[0.1, 0.01], [1, 0.1]]}),
        ("name=007", {"name": "007"}),
        ('name=["a, b", "c=d"]', {"name": ["a, b", "c=d"]}),
        ("name=a,b", {"name": ["a", "b"]}),
    ],
)
def test_settings(setting, values):
    assert parse_settings([setting]) == values


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("task_size", "KEY=VALUE"),
        ("task_size=", "is empty"),
        ("task_sise=1", "did you mean 'task_size'"),
        ("tx_power=1", "did you mean 'transmit_power'"),
        ("system.task_size=1", "under 'users'"),
        ("cycles_per_bit=1,000", "ambiguous"),
        ("time_weight=0,5", "ambiguous"),
        ("task_size=[1,500, 2,500, 3,500]", "ambiguous"),
        ("task_size=4,8,12 Mbit", "unit on its last value only"),
        ("task_size=[]", "is empty"),
        ("time_weight=1.5", r"\(0, 1\]"),
        ("uplink_gain=-122", "decibels with their unit"),
        ("uplink_gain=9999 dB", "is inf"),
    ],
)
def test_a_bad_setting_is_blamed_on_the_setting(setting, message):
    with pytest.raises(InputError, match=f"cell.toml: --set: .*{message}"):
        load(CELL, [setting])


def test_settings_as_a_mapping():
    instance = load(CELL, {"task_size": np.array([1e6, 2e6, 3e6]), "edge_capacity": "5 GHz"})
    assert instance == load(CELL).replace(task_size=[1e6, 2e6, 3e6], edge_capacity=5e9)


def test_workload_and_cycles_per_bit_replace_each_other():
    assert load(CELL, ["workload=2 Gcycles"]).workload.tolist() == [2e9] * 3
    given_workload = ROOT / "tests" / "reference" / "one-user.json"
    instance = load(given_workload, ["cycles_per_bit=10", "task_size=1 Mbit"])
    assert instance.workload.tolist() == [1e7]
    with pytest.raises(InputError, match="both given"):
        load(CELL, ["workload=2e9", "cycles_per_bit=10"])


@pytest.mark.parametrize(
    "setting",
    [
        "uplink_bandwidth=2",
        "program_size=32",
        "edge_capacity=20",
        "task_size=8",
        "max_frequency=1",
        "transmit_power=20",
        "transmit_power=100 MW",
        "receive_power=10",
        "uplink_gain=122 dB",
        "noise_density=174 dBm/Hz",
    ],
)
def test_a_likely_unit_slip_is_loaded_with_a_warning(setting):
    key = setting.partition("=")[0]
    with pytest.warns(InputWarning, match=f"--set: {key} is .* check its unit") as caught:
        load(CELL, [setting])
    assert len(caught) == 1


def test_a_list_of_the_wrong_length_names_both_keys():
    with pytest.raises(InputError, match=r"(?=.*uplink_gain has 3)(?=.*task_size has 2)"):
        load(CELL, ["task_size=[4e6, 8e6]"])
