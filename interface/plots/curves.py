"""The curves, the axes and the legend of the paper's figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from edgeplace.models.arrays import Floats
from edgeplace.plots.styles import AXIS_NAMES
from edgeplace.validation.reproduce.experiments import MBIT, Sweep
from edgeplace.validation.reproduce.samples import Curves, Samples

_UNITS = {  # as a label gives it, and in SI
    "program_size": (" (Mbit)", MBIT),
    "task_size": (" (Mbit)", MBIT),
    "cycles_per_bit": (" (cycles/bit)", 1.0),
}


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
    unit, _ = _UNITS.get(sweep.parameter, ("", 1.0))
    panel.set_xlabel(AXIS_NAMES[sweep.parameter] + unit)
    if spaced_by_ratio(x):
        panel.set_xscale("log")
        panel.set_xticks(x)
        plain_numbers(panel.xaxis)


def value_axis(panel: Axes, label: str) -> None:
    """Label the vertical axis. It is logarithmic, if the values are positive and span a decade."""
    panel.set_ylabel(label)
    low, high = panel.get_ylim()
    if high < 10 * low or panel.dataLim.ymin <= 0:
        return
    panel.set_yscale("log")
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    plain_numbers(panel.yaxis)


def spaced_by_ratio(x: Floats) -> bool:
    """Whether these ascending points crowd at the low end of a linear axis."""
    return bool(x.size and x[0] > 0 and np.median(x) < x[-1] / 5)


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
    _, unit = _UNITS.get(sweep.parameter, ("", 1.0))
    return np.array([point / unit for point in sweep.points])
