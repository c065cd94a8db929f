"""A sweep's costs in one panel, as wide as a paper's column. The caption is left to the author."""

import math
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator

from edgeplace.models.instance import Floats, Ints
from edgeplace.plots import check_plot_path
from edgeplace.plots.canvas import COLUMN_WIDTH, GREY, blank, save, tidy_panels
from edgeplace.plots.curves import plain_numbers, spaced_by_ratio, value_axis
from edgeplace.plots.names import drawable
from edgeplace.plots.styles import AXIS_NAMES, styles
from edgeplace.validation.sweep.report import SweepReport

_TEXT = 8  # points
_MOST_TICKS = 8


def draw_sweep(report: SweepReport, statistic: str, path: str | PathLike[str] | None) -> Figure:
    """The mean or the median cost of each method, with its 95% bootstrap interval."""
    if path is not None:
        check_plot_path(path)
    curves, (low, high) = report.curves(statistic), report.bands(statistic)
    looks = styles(report.methods)
    labels = _labels(report, looks, curves)
    columns = 2 if max(map(len, labels[0])) <= 24 else 1
    height = 2.4 + 0.16 * math.ceil(len(looks) / columns) + 0.3 * report.infeasible.any()
    figure = blank(COLUMN_WIDTH, height)
    panel = figure.subplots()
    tidy_panels(figure, _TEXT)
    x, order = _horizontal_axis(panel, report)
    for m, look in enumerate(looks):
        y = np.where(np.isfinite(curves[order, m]), curves[order, m], np.nan)
        look["markersize"] *= 0.7
        look |= {"markeredgewidth": 0.8, "linewidth": 1, "markevery": math.ceil(len(x) / 20)}
        panel.plot(x, y, **look)
        band = (low[order, m], high[order, m])
        panel.fill_between(x, *band, np.isfinite(y), color=look["color"], alpha=0.12, linewidth=0)
    name = f"{statistic.capitalize()} time and energy cost"
    if np.isfinite(curves).any():
        value_axis(panel, name)
    else:
        panel.set(ylabel=name, yticks=[])
        panel.text(0.5, 0.5, "nothing to draw", size=_TEXT, ha="center", transform=panel.transAxes)
    for label in (panel.xaxis.label, panel.yaxis.label):
        label.set_fontsize(_TEXT)
    if report.infeasible.any():
        _count_infeasible(panel, x, report.infeasible.mean(axis=1)[order])
    _legend(figure, panel, *labels, columns)
    if path is not None:
        save(figure, path, dpi=300)
    return figure


def _horizontal_axis(panel: Axes, report: SweepReport) -> tuple[Floats, Ints]:
    """Where the values stand, from left to right, and the order that puts them so."""
    name = AXIS_NAMES.get(report.key, report.key.replace("_", " ").capitalize())
    values, (unit, factor) = report.values, report.shown_unit()
    panel.set_xlabel(f"{name} ({unit})" if unit else name)
    if not all(type(v) in (int, float) and v < math.inf for v in values):
        # Words, or a deadline of "none", are equally spaced in the order given.
        texts, font = drawable(report.labels())
        order = np.arange(len(values))
        slanted = sum(map(len, texts)) > 36
        panel.set_xticks(order, texts, **font, rotation=30 * slanted)
        panel.set_xlim(-0.3, len(values) - 0.7)
        return order.astype(float), order
    order = np.argsort(values)
    x = np.array(values, float)[order] / factor
    panel.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)  # also where no curve has a point
    if spaced_by_ratio(x):
        panel.set_xscale("log")
        plain_numbers(panel.xaxis)
        if not 1e-3 <= x[0] <= x[-1] < 1e6:
            panel.xaxis.set_major_formatter(LogFormatterSciNotation())
        elif len(x) <= _MOST_TICKS and _apart(np.log(x)).all():
            panel.set_xticks(
                x, [f"{point:,.3g}" if point < 100 else f"{point:,.0f}" for point in x]
            )
    else:
        panel.xaxis.set_major_locator(
            MaxNLocator(6, steps=(1, 2, 5), integer=type(values[0]) is int)
        )
        panel.xaxis.get_offset_text().set_fontsize(_TEXT)
    return x, order


def _apart(position: Floats) -> np.ndarray:
    """Which of these ascending positions leave room for a label after the one before."""
    room, last = 0.08 * np.ptp(position), -np.inf
    kept = np.zeros(len(position), bool)
    for k, here in enumerate(position):
        if here - last >= room:
            kept[k], last = True, here
    return kept


def _count_infeasible(panel: Axes, x: Floats, share: Floats) -> None:
    top = panel.secondary_xaxis("top")
    kept = _apart(np.log(x) if panel.get_xscale() == "log" else x)
    # Only "0" means none, and only "100" means all.
    texts = [
        "<1" if 0 < part < 1 else ">99" if 99 < part < 100 else f"{part:.0f}"
        for part in 100 * share[kept]
    ]
    top.set_xticks(x[kept], texts)
    top.minorticks_off()
    top.tick_params(labelsize=_TEXT - 1, colors=GREY, length=2)
    top.spines["top"].set_color(GREY)
    top.set_xlabel("Infeasible draws, left out (%)", size=_TEXT - 1, color=GREY)


def _labels(
    report: SweepReport, looks: list[dict[str, Any]], curves: Floats
) -> tuple[list[str], dict[str, Any]]:
    """The legend's texts and their font. They say why a curve lacks points, or is unproved."""
    names, font = drawable([look["label"] for look in looks], longest=32)
    labels = []
    for m, method in enumerate(report.methods):
        label = names[m] or f"Method {m + 1}"
        if method == "exact" and not report.proved.all():
            label = "Best found by exact"
        if np.isinf(curves[:, m]).any():
            label += " (no point where it fails)"
        labels.append(label)
    return labels, font


def _legend(
    figure: Figure, panel: Axes, labels: list[str], font: dict[str, Any], columns: int
) -> None:
    legend = figure.legend(
        list(panel.lines),
        [" "] * len(labels),  # Matplotlib would hide a label that starts with an underscore
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=_TEXT - 1,
        handlelength=2.6,
        columnspacing=1,
        borderpad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **font)
