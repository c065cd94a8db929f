import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

import edgeplace
from edgeplace import InputError, InputWarning, label, load_dataset

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

UP, DOWN = 7e-13 * np.random.default_rng(1).exponential(size=(2, 6, 3))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def labelled(channels, **options):
    label("out.npz", channels=channels, **options)
    return load_dataset("out.npz")


def save_mat_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = array.T
    with open(path, "r+b") as file:  # noqa: PTH123
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def with_cell(value):
    gains = UP.copy()
    gains[4, 1] = value
    return gains


def test_a_file_like_droo_s_needs_no_options(cli):
    others = {"output_mode": np.ones((6, 3), "i4"), "output_tau": DOWN, "output_obj": UP[:, :1]}
    savemat("data_3.mat", others | {"input_h": UP * 1e7})
    run = cli("label", "--channels", "data_3.mat", "--out", "out.mat")
    assert (run.status, run.err) == (0, "")
    assert "One matrix serves for both links: input_h" in run.out
    data = load_dataset("out.mat")
    for row, gains in enumerate(UP * 1e7):
        instance = edgeplace.Instance(uplink_gain=gains, downlink_gain=gains)
        assert data.instance(row) == instance
        assert data.cost[row] == pytest.approx(edgeplace.solve(instance, "exhaustive").cost, 1e-9)


ONE_MATRIX = {
    "g.npy": lambda path: np.save(path, np.asfortranarray(UP).astype(">f8")),
    "g.npz": lambda path: np.savez_compressed(path, UP, distance=np.arange(3), seed=1),
    "g.mat": lambda path: savemat(path, {"H": UP, "note": "Rayleigh", "K": 3}, do_compression=True),
    "g4.mat": lambda path: savemat(path, {"H": UP}, format="4"),
    "g73.mat": lambda path: save_mat_73(path, H=UP),
    "g.parquet": lambda path: pd.DataFrame(UP, [*"uvwxyz"], [*"abc"]).to_parquet(path),
    "g.csv": lambda path: np.savetxt(path, UP, delimiter=","),
    "order.csv": lambda path: pd.DataFrame(UP).add_prefix("user ").iloc[:, ::-1].to_csv(path),
    "far.csv": lambda path: pd.DataFrame(UP, columns=["d 90", "d 30", "d 60"]).to_csv(path),
    "frame.csv": lambda path: pd.DataFrame(UP).to_csv(path),
    "comma.csv": lambda path: pd.DataFrame(UP).to_csv(path, sep=";", decimal=",", index=False),
}


@pytest.mark.parametrize("name", ONE_MATRIX)
def test_one_matrix_serves_for_both_links(name):
    ONE_MATRIX[name](name)
    data = labelled(name)
    assert np.array_equal(data.uplink_gain, UP)
    assert np.array_equal(data.downlink_gain, UP)


def save_table(path, **arrays):
    columns = {f"{name}{k + 1}": a[:, k] for k in range(3) for name, a in arrays.items()}
    pd.DataFrame(columns).to_csv(path, index=False)


TWO_MATRICES = {
    "g.npz": np.savez,
    "g.mat": lambda path, **arrays: savemat(path, arrays),
    "g73.mat": save_mat_73,
    "g.csv": save_table,
}


@pytest.mark.parametrize("name", TWO_MATRICES)
@pytest.mark.parametrize("options", [{}, {"uplink": "G", "downlink": "H"}])
def test_a_matrix_for_each_link(name, options):
    up, down = options.values() or ("uplink_gain", "downlink_gain")
    TWO_MATRICES[name](name, **{down: DOWN, up: UP})
    data = labelled(name, **options)
    assert np.array_equal(data.uplink_gain, UP)
    assert np.array_equal(data.downlink_gain, DOWN)


def test_groups_of_columns_are_not_taken_for_users_in_silence():
    save_table("g.csv", g=UP, h=DOWN)
    with pytest.warns(InputWarning, match="groups 'g', 'h'"):
        assert labelled("g.csv").users == 6


@pytest.mark.parametrize("suffix", ["npz", "mat", "parquet", "csv"])
def test_a_data_set_s_gains_can_be_labelled_again(suffix):
    label(f"first.{suffix}", users=3, count=4)
    first = load_dataset(f"first.{suffix}")
    with pytest.warns(InputWarning, match="only the gains are read"):
        again = labelled(f"first.{suffix}", settings=["program_size=1 Mbit"])
    assert again.instance(3) == first.instance(3).replace(program_size=1e6)


@pytest.mark.parametrize(("name", "save"), [("g.npy", np.save), ("g.csv", np.savetxt)])
def test_decibels_and_rows_that_are_users(cli, name, save):
    save(name, 10 * np.log10(UP.T))
    run = cli("label", "--channels", name, "--out", "out.npz", "--decibels", "--transpose")
    assert run.status == 0
    assert load_dataset("out.npz").uplink_gain == pytest.approx(UP, rel=1e-13, abs=0)


@pytest.mark.parametrize(("gains", "doubt"), [(UP.T, "--transpose"), (UP * 1e13, "path loss")])
def test_doubtful_matrices_warn(gains, doubt):
    np.save("g.npy", gains)
    with pytest.warns(InputWarning, match=doubt):
        assert np.array_equal(labelled("g.npy").uplink_gain, gains)


def test_the_first_rows_with_drawn_tasks():
    np.save("g.npy", UP)
    data = labelled("g.npy", count=4, seed=3, tasks="unequal")
    assert np.array_equal(data.uplink_gain, UP[:4])
    drawn = edgeplace.Scenario(users=3, tasks="unequal").draw(3, 2)
    assert np.array_equal(data.task_size[2], drawn.task_size)


def test_rows_keep_their_gains_across_chunks():
    gains = np.tile(UP, (50, 1)) * np.linspace(1, 2, 300)[:, None]
    np.save("g.npy", gains)
    assert np.array_equal(labelled("g.npy", workers=1).uplink_gain, gains)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ({"g": UP, "h": DOWN}, {}, r"g \(6, 3\), h \(6, 3\); choose with --uplink"),
        ({"gain": UP}, {"uplink": "gains"}, "did you mean 'gain'"),
        ({"g": UP, "h": DOWN[1:]}, {"uplink": "g", "downlink": "h"}, r"h has \(5, 3\)"),
        ({"g": UP + 0j}, {}, r"g: these are complex.*abs\(h\)"),
        ({"g": with_cell(np.nan)}, {}, "g: row 4, user 1 .* is nan"),
        ({"g": with_cell(0)}, {}, "row 4, user 1 .* is 0.0"),
        ({"g": 10 * np.log10(UP)}, {}, "add --decibels"),
        ({"g": UP}, {"decibels": True}, "leave out --decibels"),
        ({"g": UP[0]}, {}, "give N x K"),
        ({"g": np.stack([UP, DOWN])}, {}, "give N x K"),
        ({"g": UP[:0]}, {}, "give N x K"),
        ({"g": UP.astype(str)}, {}, "not plain numbers"),
        ({"g": UP.astype(object)}, {}, "pickled"),
        ({}, {}, "holds no arrays"),
    ],
)
def test_bad_arrays(arrays, options, message):
    np.savez("g.npz", **arrays)
    with pytest.raises(InputError, match=rf"^g\.npz: .*{message}"):
        labelled("g.npz", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 7}, "from 1 to 6"),
        ({"users": 6}, "has 3 columns"),
        ({"distance": 100}, "distance has no effect"),
        ({"settings": ["uplink_gain=1e-12"]}, "uplink_gain has no effect"),
        ({"uplink": "g"}, "without a name"),
    ],
)
def test_options_that_contradict_the_file(options, message):
    np.save("g.npy", UP)
    with pytest.raises(InputError, match=message):
        labelled("g.npy", **options)


@pytest.mark.parametrize("value", [sparse.csc_array(UP), UP.astype(object)])
def test_matlab_s_sparse_matrices_and_cells(value):
    savemat("g.mat", {"g": value})
    with pytest.raises(InputError, match="not plain numbers"):
        labelled("g.mat")


def test_matlab_73_s_complex_numbers():
    save_mat_73("g.mat", h=np.rec.fromarrays([UP, DOWN], names="real,imag"))
    with pytest.raises(InputError, match="complex"):
        labelled("g.mat")


@pytest.mark.parametrize("name", ["g.npz", "g.npy", "g.mat", "g.parquet", "g.csv", "g.pkl"])
def test_a_file_of_another_kind(tmp_path, name):
    (tmp_path / name).write_text("no gains here\n" * 20)
    with pytest.raises(InputError, match=rf"^{name}: (?!{name})"):
        labelled(name)


def test_an_oversize_array_is_refused_by_its_header():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 30)}
    with zipfile.ZipFile("g.npz", "w") as archive, archive.open("g.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="over the limit of 200,000,000"):
        labelled("g.npz")


def test_the_channels_are_never_overwritten():
    np.savez("out.npz", UP)
    with pytest.raises(InputError, match="the channels file itself"):
        labelled("out.npz", force=True)


def table(path, **groups):
    columns = {name.format(k): gains[:, k] for name, gains in groups.items() for k in (2, 0, 1)}
    frame = pd.DataFrame(columns)
    frame.to_csv(path, index=False) if path.endswith("csv") else frame.to_parquet(path)
    return path


@pytest.mark.parametrize("path", ["g.csv", "g.parquet"])
def test_the_columns_of_a_table_are_grouped_by_name(path):
    data = labelled(table(path, **{"downlink_gain_{}": DOWN, "uplink_gain_{}": UP}))
    assert np.array_equal([data.uplink_gain, data.downlink_gain], [UP, DOWN])

    table(path, **{"user{}_up": UP, "user{}_down": DOWN})
    data = labelled(path, uplink="user_up", downlink="user_down", force=True)
    assert np.array_equal([data.uplink_gain, data.downlink_gain], [UP, DOWN])
    with pytest.warns(InputWarning, match="groups 'user_up', 'user_down'"):
        labelled(path, force=True)


def test_a_parquet_column_of_times_is_no_user():
    pd.DataFrame(UP, columns=["a", "b", "c"]).assign(at=pd.Timestamp(0)).to_parquet("g.parquet")
    with pytest.warns(InputWarning, match="column 'at' holds no numbers"):
        assert np.array_equal(labelled("g.parquet").uplink_gain, UP)


def test_a_second_matrix_is_not_dropped_silently():
    np.savez("g.npz", uplink_gain=UP, downlink_gains=DOWN)
    with pytest.warns(InputWarning, match="downlink_gains is not read"):
        labelled("g.npz")
    assert np.array_equal(labelled("g.npz", downlink="uplink_gain", force=True).downlink_gain, UP)
