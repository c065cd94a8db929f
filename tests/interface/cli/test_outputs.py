"""The files that commands write, and those that they must leave alone."""

import csv
import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import rich.console
from scipy.io import loadmat, savemat

import edgeplace
from edgeplace.cli.output import show
from support import NETWORK_OPTIMA, NETWORKS, ROOT

CELL = ROOT / "examples" / "cell.toml"
NETWORK = NETWORKS / "three-access-points.json"
FORMATS = ["json", "csv", "tsv", "xlsx", "mat", "npz"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_table_of_the_paper_s_problem_keeps_its_columns(cli):
    run = cli("solve", CELL, "--out", "r.csv", "--json")
    rows = rows_of("r.csv")
    assert (run.status, "warning" in run.err) == (0, False)
    assert list(rows[0]) == [
        *("name", "method", "status", "cost", "lower_bound", "local", "bandwidth_share"),
        *("edge_frequency", "local_frequency", "broadcast_time", "time", "energy"),
        *("iterations", "seconds", "note"),
    ]
    assert [float(row["energy"]) for row in rows] == run.json["energy"]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("file", [CELL, NETWORK, NETWORKS / "network-infeasible.json"])
def test_grade_and_verify_read_what_solve_writes(cli, file, suffix):
    solved = cli("solve", file, "--out", f"r.{suffix}", "--certificate", "c.json", "--json")
    assert solved.status == solved.json["infeasible"]
    Path("printed.json").write_text(solved.out)
    graded = cli("grade", file, f"r.{suffix}", "--json")
    assert (graded.status, "warning" in graded.err) == (0, False)
    assert graded.json == cli("grade", file, "printed.json", "--json").json
    assert suffix != "json" or cli("verify", file, "c.json").status == 0


@pytest.mark.parametrize(
    "text", ["1,0,1", "TRUE\nFALSE\nTRUE", " name , local \nphone,1\ncamera,0\nmeter,1"]
)
def test_a_placement_in_a_table(cli, text):
    Path("a.csv").write_text(text)
    cost = edgeplace.allocate(edgeplace.load(CELL), np.c_[[True, False, True]]).cost
    assert cli("grade", CELL, "a.csv", "--json").json["cost"] == pytest.approx(cost, rel=1e-12)


def test_access_points_by_name_in_a_table(cli):
    case = NETWORK_OPTIMA["three-access-points"]
    rows = (f"{m < 0},{['1a', '2b', '3c'][m]}" for m in case["choice"])
    Path("a.csv").write_text("\n".join(["local,access_point", *rows]))
    run = cli("grade", NETWORK, "a.csv", "--set", "access_point_name=1a,2b,3c", "--json")
    assert run.json["cost"] == pytest.approx(case["optimum"], rel=1e-9)


def test_no_picture_is_drawn_without_an_allocation(cli):
    run = cli("solve", NETWORKS / "network-infeasible.json", "--plot", "a.png")
    assert (run.status, "a.png was not written" in run.err, [*Path().iterdir()]) == (1, True, [])


def test_a_result_for_matlab(cli):
    result = cli("allocate", CELL, "--local", "0", "--out", "r.mat", "--json").json
    stored = loadmat("r.mat", simplify_cells=True)
    assert (stored["cost"], list(stored["name"])) == (result["cost"], result["name"])
    assert stored["multipliers"]["rate"].tolist() == result["multipliers"]["rate"]


def test_allocate_takes_access_points_by_number_or_name(cli):
    case = NETWORK_OPTIMA["three-access-points"]
    local = ",".join(str(k) for k, m in enumerate(case["choice"]) if m < 0) or "none"
    for items in (case["choice"], ["abc"[m] for m in case["choice"]]):
        chosen = ",".join(map(str, items))
        options = ["--access-point", chosen, "--set", "access_point_name=a,b,c", "--out", "r.csv"]
        result = cli("allocate", NETWORK, "--local", local, *options, "--json").json
        assert result["cost"] == pytest.approx(case["optimum"], rel=1e-9)
        assert [int(row["access_point"]) for row in rows_of("r.csv")] == result["access_point"]


@pytest.mark.parametrize(("chosen", "message"), [("0,0", "2 values for 3"), ("0,1,0", "user 1")])
def test_bad_access_points(cli, chosen, message):
    run = cli("allocate", CELL, "--local", "none", "--access-point", chosen)
    assert (run.status, message in run.err) == (2, True)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_result_replaces_a_result_even_an_infeasible_one(cli, suffix):
    command = ["allocate", CELL, "--local", "all", "--out", f"r.{suffix}"]
    assert cli(*command).status == 0
    assert cli(*command, "--set", "deadline=1 ms").status == 1
    if suffix == "csv":
        assert [(row["status"], row["infeasible"]) for row in rows_of("r.csv")] == [
            ("failed", "True")
        ]
    assert cli(*command).status == 0


OUTPUTS = [
    *(("--out", f"a.{suffix}") for suffix in FORMATS),
    *(("--plot", f"a.{suffix}") for suffix in ("png", "pdf", "svg")),
    ("--certificate", "a.json"),
]


@pytest.mark.parametrize(("option", "name"), OUTPUTS)
def test_another_kind_of_file_is_replaced_only_by_force(cli, option, name):
    if option == "--plot":
        Path(name).write_bytes(b"%PDF-1.5 my thesis" if "pdf" in name else b"\x89PNG a photo")
    else:
        edgeplace.save(edgeplace.load(CELL), name)
    before = Path(name).read_bytes()
    run = cli("solve", CELL, option, name)
    assert (run.status, run.out, "--force" in run.err) == (2, "", True)
    assert Path(name).read_bytes() == before
    assert cli("solve", CELL, option, name, "--force").status == 0
    assert Path(name).read_bytes() != before
    assert cli("solve", CELL, option, name).status == 0


def test_results_certificates_and_notes_are_different_kinds(cli):
    assert cli("solve", CELL, "--out", "r.json", "--certificate", "c.json").status == 0
    Path("notes.json").write_text(json.dumps({"runs": [json.loads(Path("r.json").read_text())]}))
    savemat("gains.mat", {"G": np.ones((2, 2))})
    for options in (
        ["--out", "c.json"],
        ["--out", "notes.json"],
        ["--out", "gains.mat"],
        ["--certificate", "r.json"],
        ["--out", "new.json", "--certificate", "./new.json"],
    ):
        assert cli("solve", CELL, *options).status == 2


def test_a_benchmark_does_not_draw_over_another_file(cli):
    Path("a.pdf").write_bytes(b"%PDF-1.5 my thesis")
    assert "--force" in cli("bench", "speed", "--quick", "--plot", "a.pdf").err


def test_the_input_is_never_replaced(cli):
    edgeplace.save(edgeplace.load(CELL), "a.csv")
    run = cli("solve", "a.csv", "--out", "a.csv", "--force")
    assert (run.status, edgeplace.load("a.csv")) == (2, edgeplace.load(CELL))


def test_a_file_is_replaced_where_chmod_is_refused(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    Path("a.json").touch(0o600)
    monkeypatch.setattr(os, "chmod", refuse)
    edgeplace.save(edgeplace.load(CELL), "a.json")
    assert edgeplace.load("a.json") == edgeplace.load(CELL)
    assert Path("a.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("encoding", ["utf-8", "cp437", "cp1252"])
def test_a_windows_console_without_ansi_gets_plain_text(monkeypatch, encoding):
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    console.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(rich.console, "detect_legacy_windows", lambda: True)
    show(edgeplace.solve(edgeplace.load(CELL)), as_json=False)
    text = console.buffer.getvalue().decode(encoding)
    assert text.startswith("exact: optimal\n") and "camera" in text and "\x1b" not in text
