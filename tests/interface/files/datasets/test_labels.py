"""An index and column names mean the same in a DataFrame and in every file format."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import edgeplace
from edgeplace import InputError, InputWarning
from edgeplace.files.datasets.channels import read_channels
from edgeplace.files.datasets.predictions import read_predictions

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

FORMS = ["memory", "csv", "xlsx", "parquet"]
UP, DOWN = 7e-13 * np.random.default_rng(1).exponential(size=(2, 20, 12))
NAMES = [*"zyxwvutsrqpo"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def data():
    return edgeplace.solve_many(uplink_gain=UP, downlink_gain=DOWN, name=NAMES, workers=1)


def through(frame, form, **options):
    if form == "memory":
        return frame
    if form == "parquet" and frame.columns.nlevels == 1:
        frame = frame.rename(columns=str)
    getattr(frame, {"xlsx": "to_excel"}.get(form, f"to_{form}"))(f"a.{form}", **options)
    return f"a.{form}"


def gains_in(source, uplink=None, downlink=None, decibels=False):
    source = {"": source} if isinstance(source, pd.DataFrame) else source
    read = read_channels(source, uplink, downlink, decibels=decibels, transpose=False)
    return np.array([read.uplink, read.downlink])


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


PREDICTIONS = {
    "shuffled rows": shuffled,
    "reversed rows": lambda frame: frame[::-1],
    "counted from 1": lambda frame: shuffled(frame.set_axis(range(1, 21))),
    "numbers as text": lambda frame: shuffled(frame.rename(index=str)),
    "a later slice": lambda frame: frame.set_axis(range(800, 820)),
    "a named index": lambda frame: shuffled(frame).rename_axis("case"),
    "the index as a column": lambda frame: shuffled(frame).reset_index(),
    "an index of text": lambda frame: frame.set_axis([f"run {n}" for n in range(20)]),
    "sorted names": lambda frame: frame.add_prefix("local_").sort_index(axis=1),
    "sorted names from 1": lambda f: f.rename(columns=lambda k: f"u{k + 1}").sort_index(axis=1),
    "both shuffled": lambda frame: shuffled(shuffled(frame).T).T,
    "the users' names": lambda frame: frame.set_axis(NAMES, axis=1).sort_index(axis=1),
    "among others": lambda frame: shuffled(frame.add_prefix("local_").assign(loss=0.5)),
    "two levels": lambda frame: shuffled(pd.concat({"score": frame / 3, "local": frame}, axis=1)),
    "nullable": lambda frame: frame.astype("boolean"),
    "nullable numbers": lambda frame: frame.astype("Int8"),
    "objects": lambda frame: frame.astype(bool).astype(object),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("change", PREDICTIONS)
def test_perfect_predictions_are_read_as_such(data, change, form):
    frame = PREDICTIONS[change](pd.DataFrame(data.local.astype(int)))
    assert np.array_equal(read_predictions(data, through(frame, form), None)[0], data.local)


@pytest.mark.parametrize("form", FORMS)
def test_a_whole_data_set_with_shuffled_rows(data, form):
    frame = shuffled(data.to_frame())
    assert np.array_equal(read_predictions(data, through(frame, form), None)[0], data.local)


@pytest.mark.parametrize("form", ["memory", "parquet"])
def test_a_column_of_lists_with_shuffled_rows(data, form):
    frame = shuffled(pd.DataFrame({"local": data.local.tolist()}))
    assert np.array_equal(read_predictions(data, through(frame, form), None)[0], data.local)


@pytest.mark.parametrize("options", [{"header": False}, {"index": False}])
def test_a_table_with_only_one_of_its_labels(data, options):
    frame = pd.DataFrame(data.local.astype(int))
    frame = shuffled(frame) if "header" in options else shuffled(frame.T).T
    local, _ = read_predictions(data, through(frame, "csv", **options), None)
    assert np.array_equal(local, data.local)


@pytest.mark.parametrize("form", FORMS)
def test_an_index_that_cannot_be_followed_gets_a_warning(data, form):
    frame = pd.DataFrame(data.local.astype(int))
    with pytest.warns(InputWarning, match="in the order in which they stand"):
        local, _ = read_predictions(data, through(frame.set_axis([*range(10)] * 2), form), None)
    assert np.array_equal(local, data.local)
    with pytest.warns(InputWarning, match="in the order in which they stand"):
        read_predictions(data, through(frame.set_axis([*range(19), np.nan]), form), None)
    with pytest.warns(InputWarning, match="fit better"):
        read_predictions(data, through(frame.set_axis(shuffled(frame).index), form), None)


@pytest.mark.filterwarnings("error::edgeplace.InputWarning")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "index", [[f"row{n}" for n in range(20)], pd.date_range("2026", periods=20)]
)
def test_an_index_of_text_or_dates_gets_a_warning_if_it_is_out_of_order(data, index, form):
    frame = pd.DataFrame(data.local.astype(int), index)
    assert np.array_equal(read_predictions(data, through(frame, form), None)[0], data.local)
    with pytest.warns(InputWarning, match="in the order in which they stand"):
        read_predictions(data, through(shuffled(frame), form), None)


def test_the_array_of_a_nullable_frame(data):
    assert len({row.tobytes() for row in data.local}) > len(data) / 2  # so that order matters
    objects = pd.DataFrame(data.local).astype("boolean").to_numpy()
    for array in (objects, objects[..., None]):
        assert np.array_equal(read_predictions(data, array, None)[0], data.local)


def test_a_gap_in_predictions_is_refused(data):
    frame = pd.DataFrame(data.local).astype("boolean")
    frame.iloc[3, 2] = pd.NA
    for gappy in (frame, np.ma.masked_array(data.local, frame.isna())):
        with pytest.raises(InputError, match="row 3, user 2"):
            read_predictions(data, gappy, None)


GAINS = {
    "a later slice": lambda frame: frame.set_axis(range(10, 30)),
    "a shuffled index": lambda frame: frame.set_axis(shuffled(frame).index),
    "a named index": lambda frame: frame.set_axis(range(5, 105, 5)).rename_axis("position"),
    "times": lambda frame: frame.set_axis(np.arange(20) / 8 + 0.5),
    "dates": lambda frame: frame.set_axis(pd.date_range("2024-01-01", periods=20)),
    "two index levels": lambda f: f.set_axis(pd.MultiIndex.from_product([[3], range(7, 27)])),
    "read back": lambda frame: frame.add_prefix("u").assign(**{"Unnamed: 0": range(5, 25)}),
    "an index at the end": lambda frame: frame.add_prefix("u").assign(**{"": range(5, 25)}),
    "a column of ids": lambda frame: frame.add_prefix("user ").assign(id=range(40, 20, -1)),
    "later columns": lambda frame: frame.set_axis(range(3, 15), axis=1),
    "shuffled columns": lambda frame: shuffled(frame.T).T,
    "decibels": lambda frame: (10 * np.log10(frame)).add_prefix("u").add_suffix(" (dB)"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("change", GAINS)
def test_labels_are_no_gains(change, form):
    read = gains_in(through(GAINS[change](pd.DataFrame(UP)), form))
    np.testing.assert_allclose(read, [UP, UP], rtol=1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_two_levels_of_columns_name_the_links(form):
    frame = pd.concat({"downlink": pd.DataFrame(DOWN), "uplink": pd.DataFrame(UP)}, axis=1)
    np.testing.assert_allclose(gains_in(through(frame, form)), [UP, DOWN], rtol=1e-15)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("frame", "decibels", "message"),
    [
        (edgeplace.generate(3).to_frame(), False, "one instance"),
        (pd.DataFrame({"Uplink gain": UP[0], "downlink_gain": UP[1]}), False, "one instance"),
        (pd.DataFrame({"g": UP[0], "h": UP[1]}), False, "one instance"),
        (edgeplace.generate(3, access_points=2).to_frame(), False, "one instance"),
        (pd.DataFrame(UP), True, "leave out --decibels"),
        (pd.DataFrame(UP / UP.mean()).add_prefix("u"), True, "leave out --decibels"),
        (pd.DataFrame(UP).add_prefix("dB "), False, "leave dB out of the header"),
        (pd.DataFrame(-10 * np.log10(UP)), True, "path losses.*change their sign"),
        (pd.DataFrame(UP * (UP.min() < UP)), False, "no link at all"),
    ],
)
def test_what_is_no_matrix_of_gains_is_refused(frame, decibels, message, form):
    with pytest.raises(InputError, match=message):
        gains_in(through(frame, form), decibels=decibels)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "mat", "npz"])
@pytest.mark.parametrize("options", [{}, {"access_points": 2}])
def test_a_saved_instance_is_no_file_of_channels(suffix, options):
    edgeplace.save(edgeplace.generate(3, **options), f"a.{suffix}")
    with pytest.raises(InputError, match="one instance"):
        gains_in(f"a.{suffix}")


def test_complex_gains_in_text():
    np.savetxt("a.csv", UP * (1 + 1j), delimiter=",")
    with pytest.raises(InputError, match=r"complex.*abs\(h\)"):
        gains_in("a.csv")


def test_arrays_inside_a_struct(data):
    savemat("a.mat", {"run": {"K": 12, "uplink": UP, "downlink": DOWN, "out": {"b": data.local}}})
    for source in ("a.mat", loadmat("a.mat")):
        assert np.array_equal(gains_in(source), [UP, DOWN])
        assert np.array_equal(gains_in(source, "run.downlink", "uplink"), [DOWN, UP])
    assert np.array_equal(read_predictions(data, "a.mat", "b")[0], data.local)


@pytest.mark.parametrize("titles", [("Uplink gain", "downlink"), ("G", "H")])
def test_arrays_on_named_sheets(titles):
    with pd.ExcelWriter("a.xlsx") as book:
        shuffled(pd.DataFrame(DOWN)).to_excel(book, sheet_name=titles[1])
        pd.DataFrame(UP).to_excel(book, sheet_name=titles[0])
    if titles == ("G", "H"):
        with pytest.raises(InputError, match="g is the uplink"):
            gains_in("a.xlsx")
    read = gains_in("a.xlsx", *titles) if titles == ("G", "H") else gains_in("a.xlsx")
    np.testing.assert_allclose(read, [UP, DOWN], rtol=1e-15)


def test_frames_given_as_arrays_follow_their_labels(data):
    up, down, local = (pd.DataFrame(a).add_prefix("u") for a in (UP, DOWN, data.local))
    keys = {"uplink_gain": up.sort_index(axis=1), "downlink_gain": shuffled(down), "workers": 1}
    assert np.array_equal(edgeplace.solve_many(**keys).cost, data.cost)
    allocated = edgeplace.allocate_many(local[::-1].astype("boolean"), **keys)
    assert allocated.cost == pytest.approx(data.cost, rel=1e-12)
