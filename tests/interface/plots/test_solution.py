"""The picture of one solution."""

import subprocess
import sys

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, InputWarning, Result, Scenario
from edgeplace.models.outcome import Answer
from edgeplace.plots import check_plot_path
from edgeplace.plots.cell import solution_columns
from support import cell, reference, stored

pytestmark = pytest.mark.filterwarnings("error")


def bars(panel):
    """Heights from left to right."""
    return [bar.get_height() for bar in sorted(panel.patches, key=lambda bar: bar.get_x())]


def test_the_bars_are_the_solution_in_descending_order_of_gain():
    instance = reference("every-field-differs")
    result = edgeplace.allocate(instance, [0, 3])
    figure = edgeplace.plot(instance, result)
    _, delay, share, frequency = figure.axes
    order = np.argsort(instance.uplink_gain)[::-1]
    upload = result.energy / instance.transmit_power  # (7)
    assert bars(delay) == pytest.approx(
        np.where(result.local, result.broadcast_time, upload)[order]
    )
    assert np.nan_to_num(bars(share)) == pytest.approx(100 * result.bandwidth_share[order])
    hertz = np.maximum(result.local_frequency, result.edge_frequency)
    assert bars(frequency) == pytest.approx(hertz[order] / 1e9)
    assert [label.get_text() for label in frequency.get_xticklabels()] == list(map(str, order))
    assert "optimal for this placement" in figure.get_suptitle()


def points(line):
    return np.column_stack(line.get_data())


@pytest.mark.parametrize("users", [31, 10_000])
def test_many_users_stand_at_their_two_gains_with_the_threshold(users):
    instance = cell(users)
    result = edgeplace.solve(instance)
    figure = edgeplace.plot(instance, result)
    *groups, threshold = figure.axes[0].lines
    gains = 10 * np.log10([instance.uplink_gain, instance.downlink_gain]).T
    drawn = {line.get_marker(): points(line) for line in groups}
    assert drawn["s"] == pytest.approx(gains[result.local])
    assert drawn["o"] == pytest.approx(gains[~result.local])
    assert len(points(groups[0])) >= len(points(groups[1]))  # the few are on top
    assert threshold.get_ydata()[0] == pytest.approx(gains[result.local, 1].min())
    assert "TEC" not in figure.get_suptitle()


def test_unicasts_have_no_threshold():
    figure = edgeplace.plot(cell(40), edgeplace.solve(cell(40), "independent"))
    assert not any("Threshold" in text.get_text() for text in figure.legends[0].get_texts())


def test_deadlines_are_drawn_with_the_times():
    instance = stored("own-deadlines")
    result = edgeplace.solve(instance, "exhaustive")
    panel = edgeplace.plot(instance, result).axes[-1]
    order = np.argsort(-instance.uplink_gain)
    assert bars(panel) == pytest.approx(result.time[order])
    assert panel.lines[0].get_ydata() == pytest.approx(instance.deadline[order])
    assert f"{np.sum(result.multipliers.deadline > 0)} of 8" in panel.get_title("left")


def test_of_many_users_those_whose_deadline_binds_are_ringed():
    free = edgeplace.solve(cell(40, growing=True))
    deadline = np.where(np.arange(40) < 3, 0.95 * free.time, np.inf)
    instance = cell(40, growing=True).replace(deadline=deadline)
    figure = edgeplace.plot(instance, edgeplace.allocate(instance, free.local))
    rings = figure.axes[0].lines[2]
    assert rings.get_xdata() == pytest.approx(10 * np.log10(instance.uplink_gain[:3]))
    assert "3 of 3 bind" in figure.axes[-1].get_title("left")


def test_unicasts_take_their_own_times():
    instance = Scenario().draw(0).replace(program_size=1e6)
    result = edgeplace.solve(instance, "independent")
    columns = solution_columns(instance, result)
    downloads = columns["transfer_time"][columns["local"]]
    assert len(set(downloads)) == result.local.sum() > 1
    assert downloads.max() == pytest.approx(result.broadcast_time)


@pytest.mark.parametrize(
    ("users", "local", "name", "start"),
    [
        (1, "none", "one.png", b"\x89PNG"),
        (10, "all", "new/folder/local.PDF", b"%PDF"),
        (40, "all", "local.png", b"\x89PNG"),
        (100_000, range(500, 100_000), "many.svg", b"<?xml"),
    ],
)
def test_any_size_and_placement_makes_a_small_file(tmp_path, users, local, name, start):
    instance = Scenario(users=users).draw(1)
    edgeplace.plot(instance, edgeplace.allocate(instance, local), tmp_path / name)
    written = (tmp_path / name).read_bytes()
    assert written.startswith(start)
    assert len(written) < 1_000_000


def test_names_stay_text(tmp_path):
    names = ["$\\frac{$", "телефон", "a\nb", "x" * 500, "\U0010fffd", "no font \U0010fffc"]
    gains = np.geomspace(1e-12, 1e-13, 6)
    instance = edgeplace.Instance(name=names, uplink_gain=gains, downlink_gain=gains)
    with pytest.warns(InputWarning, match="no installed font") as caught:
        figure = edgeplace.plot(instance, edgeplace.allocate(instance, [1]), tmp_path / "n.png")
    assert len(caught) == 1
    assert [label.get_text() for label in figure.axes[-1].get_xticklabels()] == [
        *("0 ($\\frac{$)", "1 (телефон)", "2 (a\\nb)", f"3 ({'x' * 17}…)", "4", "5")
    ]


def test_a_character_missing_from_the_usual_font_comes_from_another():
    instance = Scenario(users=1).draw(0).replace(name="\N{CIRCLED LATIN CAPITAL LETTER A}")
    figure = edgeplace.plot(instance, edgeplace.allocate(instance, "none"))
    assert figure._repr_png_().startswith(b"\x89PNG")  # and no glyph was missed, or it would warn
    assert len(figure.axes[-1].get_xticklabels()[0].get_fontfamily()) == 2


@pytest.mark.parametrize("name", ["plot.txt", "plot", ".png", ""])
def test_a_bad_path_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"\.png"):
        check_plot_path(tmp_path / name)


def test_what_cannot_be_drawn_is_refused():
    instance = Scenario().draw(0)
    result = edgeplace.allocate(instance, "none")
    with pytest.raises(InputError, match="an instance and then its result"):
        edgeplace.plot(result, instance)
    with pytest.raises(InputError, match="10 users and the instance 3"):
        edgeplace.plot(instance.select([0, 1, 2]), result)
    with pytest.raises(InputError, match="nothing to draw"):
        edgeplace.plot(instance, Result.of(instance, "scs", Answer("failed", None)))
    with pytest.raises(InputError, match="nothing is feasible"):
        edgeplace.plot(instance, edgeplace.allocate(instance.replace(deadline=1e-3), "none"))


def test_drawing_leaves_pyplot_alone(tmp_path):
    script = """
import sys, edgeplace, edgeplace.plots
assert "matplotlib" not in sys.modules
instance = edgeplace.Scenario().draw(0)
edgeplace.plot(instance, edgeplace.allocate(instance, [1]), "plot.png")
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "plot.png").exists()
