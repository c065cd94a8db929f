"""Tables, help and messages keep every word and number whole."""

import re
import subprocess
import sys

import numpy as np
import pytest

from edgeplace import InputError, Instance, Network, load
from edgeplace.cli.app import COMMANDS
from edgeplace.files.keys import KEYS
from edgeplace.models.errors import shown
from support import ROOT

CELL = ROOT / "examples" / "cell.toml"


@pytest.mark.parametrize("columns", [20, 30, 45, 60])
def test_a_narrow_terminal_breaks_no_word_or_number(cli, monkeypatch, columns):
    def words():
        text = cli("allocate", CELL, "--local", "0", "--set", "name=a-long-name,b c d,e").out
        return sorted(text.partition("Iterations")[0].replace("\u2500", "").split())

    wide = words()
    monkeypatch.setenv("COLUMNS", str(columns))
    assert words() == wide


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_not_wrapped_at_a_hyphen(cli, monkeypatch, command):
    for columns in (57, 66, 80):
        monkeypatch.setenv("COLUMNS", str(columns))
        assert not re.search(r"\S-\n|\u2011", cli(command, "--help").out)


def test_help_lists_the_keys_of_set(cli):
    assert set(KEYS) <= set(re.findall(r"\w+", cli("solve", "--help").out))


@pytest.mark.parametrize("limit", range(1, 60))
def test_a_long_value_is_cut_between_numbers(limit):
    numbers = [1.2345678901234567e-13, -2.5e-120, 8000000.0] * 5
    cut = shown(numbers, limit)
    assert cut.endswith(" ...") and len(cut) < limit + 45
    assert set(map(float, cut.strip("[ .,").split(","))) <= set(numbers)


def test_a_fault_in_a_document_is_quoted_in_whole_numbers(tmp_path):
    number = "1.2345678901234e-13"
    (tmp_path / "a.json").write_text(f"[{f'{number}, ' * 5} x {f'{number}, ' * 5}]")
    with pytest.raises(InputError) as caught:
        load(tmp_path / "a.json")
    assert set(re.split("[ ,]+", str(caught.value).split("'")[1])) <= {number, "x", ""}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("uplink_gain,downlink_gain\n0,1e-12", "no link at all.*remove the user"),
        ("uplink_gain,downlink_gain,noise_density\n1e-12,1e-12,-174", '"-174 dBm/Hz"'),
        ("uplink_gain,downlink_gain,transmit_power\n1e-12,1e-12,-10", '"-10 dBm"'),
        ("uplink_gain,downlink_gain\n(1e-06+2e-07j),1e-12", r"complex.*abs\(h\)\^2"),
        ("uplink_gain,downlink_gain\n1e-06 - 2e-07i,1e-12", r"complex.*abs\(h\)\^2"),
        ("g,h\n1e-12,1e-12", "A1: 'g' is the paper's symbol for uplink_gain"),
        ("name;task_size;G_k (dB);H_k (dB)\na;1e6;-120;-120", "C1: .* downlink_gain in place of h"),
        ("uplink_gain,h\n1e-12,1e-12", "B1: 'h' is the paper's symbol for downlink_gain"),
        ("name,Path loss (dB)\na,122", 'B1: .* a gain of "-122 dB"'),
        ("uplink_gain (dB),downlink_gain\n118,1e-12", 'path loss of 118 dB is a gain of "-118 dB"'),
        ("uplink_gain,downlink_gain\n118,1e-12", 'path loss of 118 dB is a gain of "-118 dB"'),
        ("uplink_gain (dB),downlink_gain\n7e-13,1e-12", "linear gain, leave out dB"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "git lfs pull"),
        ("# Created by Octave 9\n# name: a\n1\n# name: b\n2", "save -v7"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
@pytest.mark.filterwarnings("error")
def test_the_real_cause_and_its_cure_are_named(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises((InputError, UserWarning), match=message):
        load(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"task_size": np.ma.masked_less([8e6, 1.0], 2)}, "task_size of user 1 is masked"),
        ({"deadline": np.ma.masked_less([8.0, 1.0], 2)}, "deadline of user 1 is masked"),
        ({"task_size": [8e6, np.ma.masked]}, "task_size .*is masked"),
        ({"edge_capacity": np.ma.masked}, "edge_capacity is masked"),
        ({"task_size": "8 Mbit"}, "edgeplace.load"),
        ({"deadline": ["none", "5 ms"]}, "edgeplace.load"),
        ({"task_size": np.array(["8 Mbit", "1 MB"])}, "edgeplace.load"),
        ({"edge_capacity": "2 GHz"}, "edgeplace.load"),
        ({"uplink_gain": np.array([1j, 1])}, r"complex.*abs\(h\)"),
        ({"noise_density": -174}, "dBm/Hz"),
    ],
)
@pytest.mark.parametrize("kind", [Instance, Network])
def test_keywords_that_are_no_plain_numbers(kind, change, message):
    with pytest.raises(InputError, match=message):
        kind(**{"uplink_gain": [1e-12, 1e-12], "downlink_gain": [1e-12, 1e-12]} | change)


@pytest.mark.parametrize("name", ["~$users.xlsx", "~nobody-here/a.toml", "~missing.csv", "~"])
def test_a_name_that_starts_with_a_tilde(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~$users.xlsx").write_bytes(b"\x06owner" + bytes(150))
    for arguments in (
        ["solve", name],
        ["verify", CELL, name],
        ["grade", CELL, name],
        ["grade", name, CELL],
        ["label", "--channels", name, "--out", "a.npz"],
        ["generate", "--sites", name],
    ):
        run = cli(*arguments)
        assert (run.status, run.err.count("\n")) == (2, 1)
    assert cli("generate", "--out", "~cell.toml").status == 0
    assert load("~cell.toml").users == 10


@pytest.mark.parametrize(("users", "room"), [(1, 3000), (300, 20_000)])
def test_a_full_disk_under_a_workbook_gives_one_message(tmp_path, users, room):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "edgeplace", "generate", f"--users={users}", "--out=a.xlsx"],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (1, 1, [])
    assert "a.xlsx" in done.stderr and "make room" in done.stderr
