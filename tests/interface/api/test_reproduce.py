"""`edgeplace reproduce`."""

import csv

import numpy as np
import pytest

import edgeplace
from cluster import cluster
from edgeplace import InputError, Scenario
from edgeplace.plots.figures import draw_figure
from edgeplace.validation.reproduce.claims import CLAIMS
from edgeplace.validation.reproduce.experiments import FIGURES
from edgeplace.validation.reproduce.samples import Samples
from support import ROOT


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def tables(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


@pytest.mark.filterwarnings("error")
def test_every_figure_is_drawn_with_its_numbers_and_claims(cli, tmp_path):
    options = ("--draws", 2, "--seed", 7, "--correlation-model", "mixed", "--workers", 1)
    run = cli("reproduce", *options, "--out", tmp_path / "new", "--json")
    assert run.status == 0
    assert sorted(run.json["files"]) == sorted(map(str, (tmp_path / "new").iterdir()))
    for name in FIGURES:
        assert (tmp_path / "new" / f"figure-{name}.png").read_bytes().startswith(b"\x89PNG")
        assert read(tmp_path / "new" / f"figure-{name}.csv")

    findings = run.json["findings"]
    assert [finding["claim"] for finding in findings] == [claim.statement for claim in CLAIMS]
    assert {finding["verdict"] for finding in findings} == {"holds", "fails"}
    written = read(tmp_path / "new" / "claims.csv")
    assert [row["verdict"] for row in written] == [finding["verdict"] for finding in findings]

    rows = read(tmp_path / "new" / "figure-8.csv")
    [row] = [r for r in rows if (r["users"], r["scheme"], r["quantity"]) == ("8", "exact", "cost")]
    scenario = Scenario(users=8, tasks="unequal", correlation_model="mixed")
    costs = [edgeplace.solve(scenario.draw(7, draw), "exhaustive").cost for draw in range(2)]
    found = [float(row[key]) for key in ("min", "mean", "max")]
    assert found == pytest.approx([min(costs), np.mean(costs), max(costs)], rel=1e-9)


def test_the_table_gives_each_reading_in_80_columns(cli, tmp_path):
    run = cli("reproduce", 3, 3, "--quick", "--format", "pdf", "--workers", 1, "--out", tmp_path)
    assert run.status == 0
    assert run.out.splitlines()[1].split()[-3:] == ["power", "amplitude", "mixed"]
    assert max(map(len, run.out.splitlines())) <= 80
    assert run.out.count("Figure 3") == 1
    assert "rely on no verdict" in run.out
    assert (tmp_path / "figure-3.pdf").read_bytes().startswith(b"%PDF")
    gains = [float(row["uplink_gain"]) for row in read(tmp_path / "figure-3.csv")]
    assert gains == sorted(Scenario().draw(0).uplink_gain, reverse=True)


def test_the_numbers_are_the_same_for_any_workers_and_on_a_cluster(tmp_path):
    def numbers(name, **engine):
        options = {"draws": 3, "correlation_model": "power", "format": "svg"}
        report = edgeplace.reproduce(6, out=tmp_path / name, **options, **engine)
        return tables(tmp_path / name), report.to_frame().to_csv()

    alone = numbers("alone", workers=1)
    assert set(alone[0]) == {"figure-6.csv", "claims.csv"}
    assert numbers("two", workers=2) == alone
    with cluster(tmp_path) as running:
        assert numbers("cluster", scheduler=running.address) == alone


def test_the_lines_drawn_are_the_means_the_medians_and_their_gaps():
    sweep = FIGURES["4"]
    shape = (5, len(sweep.points), len(sweep.schemes), len(sweep.quantities))
    values = np.random.default_rng(0).lognormal(size=shape)
    figure = draw_figure("4", Samples(sweep, values), "power")
    means, medians = values.mean(axis=0)[..., 0].T, np.median(values, axis=0)[..., 0].T
    expected = [means, medians, 100 * (means / means[0] - 1), 100 * (medians / medians[0] - 1)]
    for panel, curves in zip(figure.axes, expected, strict=True):
        assert np.array([line.get_ydata() for line in panel.lines]) == pytest.approx(curves)
        assert list(panel.lines[0].get_xdata()) == [size / 1e6 for size in sweep.points]
        assert len({line.get_marker() for line in panel.lines}) == len(sweep.schemes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1"], "there is no figure '1'"),
        (["4", "eleven"], "there is no figure 'eleven'"),
        (["--draws", "1"], "draws is 1"),
        (["--seed", "-1"], "seed is -1"),
        (["--format", "jpg"], "unknown format 'jpg'"),
        (["--correlation-model", "mixd"], "did you mean 'mixed'"),
        (["--workers", "0"], "workers is 0"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, arguments, message):
    run = cli("reproduce", *arguments, "--out", tmp_path)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_folder_that_cannot_be_made_is_refused(tmp_path, out):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="choose another folder"):
        edgeplace.reproduce(out=tmp_path / out)
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize("name", ["figure-3.png", "figure-3.csv", "claims.csv"])
def test_a_file_of_another_kind_is_kept(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--force"):
        edgeplace.reproduce(3, out=tmp_path)
    assert tables(tmp_path) in ({}, {name: "mine"})


def test_an_earlier_run_is_replaced(tmp_path):
    (tmp_path / "claims.csv").write_text("mine")
    options = {"draws": 2, "correlation_model": "power", "workers": 1}
    first = edgeplace.reproduce(3, out=tmp_path, force=True, **options)
    assert edgeplace.reproduce(3, out=tmp_path, **options).files == first.files


def test_the_manual_lists_every_claim_with_its_criterion():
    page = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8").replace("$", "")
    for claim in CLAIMS:
        assert f"| {claim.statement} | {claim.measure.text}: {claim.needs} |" in page
