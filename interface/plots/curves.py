"""How a scheme's curve and a swept parameter's axis look, in every figure."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from edgeplace.models.instance import Floats
from edgeplace.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from edgeplace.validation.reproduce.experiments import (
    GREEDY_ELLIPSOID,
    MBIT,
    OTHER_UNIT,
    SPLIT_POWER,
    Sweep,
)
from edgeplace.validation.reproduce.samples import Curves, Samples

# Hollow markers of different shapes and sizes, and different dashes, keep curves apart even where
# they coincide, or in black and white.
_STYLES = {
    "exact": ("Optimal (proved)", BLACK, "o", 9.5, "-"),
    "greedy": ("Greedy search", BLUE, "x", 6, (0, (4, 3))),
    GREEDY_ELLIPSOID: ("Greedy search with Algorithm 1 (estimated)", SKY, "D", 5, "-"),
    "admm": ("ADMM", VERMILION, "s", 5, (0, (5, 1.5, 1, 1.5))),
    OTHER_UNIT: ("ADMM in units of $F^c$", GREEN, "d", 4.5, (0, (2, 2))),
    "admm-restart": ("ADMM with restarts (ours)", SKY, "D", 4, (0, (2, 2))),
    "uplink": ("Uplink-based heuristic", GREEN, "+", 8, (0, (1, 2))),
    "independent": ("Independent", ORANGE, "^", 6, "-"),
    SPLIT_POWER: ("Independent, split power", GREY, "1", 7, (0, (1, 1))),
    "all-edge": ("All edge", PURPLE, "v", 6, (0, (7, 2))),
}
_AXES = {  # label, and the unit in SI
    "time_weight": (r"Weight of time $\beta$", 1.0),
    "program_size": ("Program size $S$ (Mbit)", MBIT),
    "task_size": ("Task size $I$ (Mbit)", MBIT),
    "cycles_per_bit": ("Workload $C$ (cycles/bit)", 1.0),
    "users": ("Number of users $K$", 1.0),
}


def style(scheme: str) -> dict[str, Any]:
    """The keywords of `Axes.plot` for a scheme."""
    keys = ("label", "color", "marker", "markersize", "linestyle")
    return dict(zip(keys, _STYLES[scheme], strict=True), fillstyle="none", linewidth=1.2)


def curve(
    panel: Axes,
    samples: Samples,
    statistic: str,
    read: Callable[[Curves], Floats],
    look: dict[str, Any],
) -> None:
    """Draw what `read` takes from the means or the medians, and shade its interval."""
    x = _points(samples.sweep)
    value, low, high = samples.band(statistic, read)
    panel.fill_between(x, low, high, color=look["color"], alpha=0.12, linewidth=0)
    panel.plot(x, value, **look)


def sweep_axis(panel: Axes, sweep: Sweep) -> None:
    """Make the horizontal axis the swept parameter's: logarithmic if its points are spaced so."""
    x = _points(sweep)
    panel.set_xlabel(_AXES[sweep.parameter][0])
    if np.median(x) < x[-1] / 5:
        panel.set_xscale("log")
        panel.set_xticks(x)
        plain_numbers(panel.xaxis)


def plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis 0.1, 1, 10 rather than with powers."""
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axis.set_minor_locator(NullLocator())


def legend(figure: Figure, panels: Sequence[Axes]) -> None:
    """One legend under the whole figure, of the lines in these panels."""
    figure.legend(
        handles=[line for panel in panels for line in panel.lines],
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=9,
        handlelength=3,
    )


def _points(sweep: Sweep) -> Floats:
    return np.array([point / _AXES[sweep.parameter][1] for point in sweep.points])
