"""The picture of a sweep, and the colours of the methods."""

import numpy as np
import pytest

from edgeplace import sweep
from edgeplace.plots import styles
from edgeplace.solvers.methods import PLACERS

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
