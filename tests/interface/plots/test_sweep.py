"""The picture of a sweep, and the colours of the methods."""

import numpy as np
import pytest

from edgeplace import sweep
from edgeplace.plots import styles
from edgeplace.solvers.catalogue import PLACERS

pytestmark = pytest.mark.filterwarnings("error")


def test_one_panel_of_a_columns_width_shows_the_means(tmp_path):
    methods = {"exact": "exact", "_mine $": lambda _: "none"}
    report = sweep({"program_size": [64e6, 2e6]}, methods, draws=3)
    for statistic in ("mean", "median"):
        figure = report.plot(tmp_path / "cost.png", statistic)
        [panel] = figure.axes
        assert (figure.get_suptitle(), panel.get_title(), figure.get_figwidth()) == ("", "", 3.5)
        assert panel.get_xlabel().endswith("(Mbit)")
        for m, line in enumerate(panel.lines):
            assert list(line.get_xdata()) == [2, 64]
            expected = getattr(np, statistic)(report.cost[::-1, m], axis=1)
            assert line.get_ydata() == pytest.approx(expected)
    assert figure.legends[0].get_texts()[1].get_text() == "_mine $"


def test_a_method_has_its_own_colour_whatever_its_company():
    names = [*PLACERS, "mine", "yours"]
    colours = {name: look["color"] for name, look in zip(names, styles.styles(names), strict=True)}
    assert set(PLACERS) <= set(styles._STYLES)
    assert len(set(colours.values())) == len(names)
    assert all(styles.style(name)["color"] == colours[name] for name in names)
    assert len({look[1] for look in styles._STYLES.values()}) == len(styles._STYLES)


def test_no_two_curves_look_alike_in_grey_and_a_later_one_changes_no_other():
    names = [*PLACERS, "best-online", *(f"mine {n}" for n in range(30))]
    looks = styles.styles(names)
    assert len({look["color"] for look in looks}) == len(names)
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == len(names)
    assert len({look["marker"] for look in looks[-30:]}) == 30
    assert all(styles.styles(names[:n]) == looks[:n] for n in range(len(names)))


def test_the_gaps_and_the_trade_off():
    report = sweep({"time_weight": [0.5, 0.02, 0.1]}, ["exact", "all-local"], 3, workers=1)
    [panel] = report.plot(y="gap").axes
    expected = 100 * (report.cost[:, 1] / report.cost[:, 0] - 1).mean(axis=1)[[1, 2, 0]]
    assert panel.lines[1].get_ydata() == pytest.approx(expected)
    [panel] = report.plot(x="time", y="energy").axes
    time, energy = panel.lines[0].get_data()
    assert time == pytest.approx(report.time[[1, 2, 0], 0].mean(axis=1))
    assert (np.diff(time) < 0).all()
    assert (np.diff(energy) > 0).all()
    assert {text.get_text() for text in panel.texts} == {"0.02", "0.5"}
