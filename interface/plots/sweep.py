"""A sweep's curves in one panel, as wide as a paper's column. The caption is left to the author."""

import math
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, MaxNLocator

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.errors import InputError
from edgeplace.plots import check_plot_path
from edgeplace.plots.canvas import COLUMN_WIDTH, GREY, blank, save, tidy_panels
from edgeplace.plots.curves import plain_numbers, spaced_by_ratio, value_axis
from edgeplace.plots.names import drawable
from edgeplace.plots.styles import AXIS_NAMES, styles
from edgeplace.validation.sweep.report import SweepReport, check_axes

_TEXT = 8  # points
_MOST_TICKS = 8
_NEGLIGIBLE = 1e-3  # a gap, in %
_NAMES = {
    "cost": "time and energy cost",
    "gap": "gap to the optimum (%)",
    "seconds": "running time (s)",
    "objective": "objective",
    "time": "total time (s)",
    "energy": "total energy (J)",
}


class _Series(NamedTuple):
    """One quantity by value and method, with the ends of its interval; NaN for no point."""

    name: str
    middle: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, report: SweepReport, statistic: str, quantity: str) -> "_Series":
        solved = ~np.isnan(report.cost)
        lacking = [
            key
            for key in ("time", "energy")
            if solved.any() and np.isnan(getattr(report, key)[solved]).all()
        ]
        if quantity in lacking:
            raise InputError(f"the model has no variable named {quantity}; add one, or draw cost")
        numbers = np.array([report.curves(statistic, quantity), *report.bands(statistic, quantity)])
        numbers[np.isinf(numbers)] = np.nan
        numbers *= 100 if quantity == "gap" else 1
        name = "cost" if quantity == "cost" and lacking else _NAMES[quantity]
        return cls(f"{statistic.capitalize()} {name}", *numbers)


def draw_sweep(
    report: SweepReport, statistic: str, path: str | PathLike[str] | None, x: str, y: str
) -> Figure:
    """The mean or the median of each method, with its 95% bootstrap interval."""
    check_axes(x, y)
    if path is not None:
        check_plot_path(path)
    vertical = _Series.of(report, statistic, y)
    looks = styles(report.methods)
    labels = _labels(report, looks, statistic, (x, y))
    columns = 2 if max(map(len, labels[0])) <= 24 else 1
    left_out = report.left_out.mean(axis=1) * ({x, y} != {"value", "seconds"})
    figure = blank(
        COLUMN_WIDTH, 2.4 + 0.16 * math.ceil(len(looks) / columns) + 0.3 * left_out.any()
    )
    panel = figure.subplots()
    tidy_panels(figure, _TEXT)
    for look in looks:
        look["markersize"] *= 0.7
        every = math.ceil(len(report.values) / 20)
        look |= {"markeredgewidth": 0.8, "linewidth": 1, "markevery": every}
    if x == "value":
        _against_values(panel, report, vertical, looks, left_out)
    else:
        _trade_off(panel, report, _Series.of(report, statistic, x), vertical, looks)
    if np.isnan(vertical.middle).all():
        panel.set(ylabel=vertical.name, yticks=[])
        panel.text(0.5, 0.5, "nothing to draw", size=_TEXT, ha="center", transform=panel.transAxes)
    elif y == "gap":
        _gap_axis(panel, vertical)
    else:
        value_axis(panel, vertical.name)
    for label in (panel.xaxis.label, panel.yaxis.label):
        label.set_fontsize(_TEXT)
    _legend(figure, panel, *labels, columns)
    if path is not None:
        save(figure, path, dpi=300)
    return figure


def _against_values(
    panel: Axes, report: SweepReport, y: _Series, looks: list[dict[str, Any]], left_out: Floats
) -> None:
    x, order = _horizontal_axis(panel, report)
    shade = min(0.12, 0.5 / len(looks))  # so that many bands together hide no curve
    for m, look in enumerate(looks):
        panel.plot(x, y.middle[order, m], **look)
        band = (y.low[order, m], y.high[order, m])
        panel.fill_between(x, *band, color=look["color"], alpha=shade, linewidth=0)
    if left_out.any():
        _count_left_out(panel, x, left_out[order])


def _trade_off(
    panel: Axes, report: SweepReport, x: _Series, y: _Series, looks: list[dict[str, Any]]
) -> None:
    """A point for each value, with both intervals. The ends of one curve show their values."""
    order = np.argsort(report.values) if _are_numbers(report) else np.arange(len(report.values))
    for m, look in enumerate(looks):
        panel.plot(x.middle[order, m], y.middle[order, m], **look)
        faint: dict[str, Any] = {"color": look["color"], "alpha": 0.25, "linewidth": 0.6}
        panel.hlines(y.middle[:, m], x.low[:, m], x.high[:, m], **faint)
        panel.vlines(x.middle[:, m], y.low[:, m], y.high[:, m], **faint)
    panel.set_xlabel(x.name)
    if spaced_by_ratio(spots := np.sort(x.middle[np.isfinite(x.middle)])):
        panel.set_xscale("log")
        panel.xaxis.set_major_locator(
            LogLocator(subs=(1, 3) if spots[-1] < 50 * spots[0] else (1,))
        )
        plain_numbers(panel.xaxis)
    drawn = np.isfinite(x.middle + y.middle)
    m = int(drawn.sum(axis=0).argmax())
    shown, (texts, font) = order[drawn[order, m]], drawable(report.labels())
    for v in {*shown[:1], *shown[-1:]}:
        at = (x.middle[v, m], y.middle[v, m])
        panel.annotate(texts[v], at, (4, 4), textcoords="offset points", size=_TEXT - 1, **font)
    title = f"Along each curve: {_parameter(report)}"
    title += "\nInfeasible draws are left out" * bool(report.left_out.any())
    panel.set_title(title, size=_TEXT - 1, color=GREY)


def _gap_axis(panel: Axes, gaps: _Series) -> None:
    """If a baseline would flatten the good methods, it is logarithmic but for a part around 0."""
    panel.set_ylabel(gaps.name)
    worst = np.fmax.reduce(gaps.middle)  # of each method
    worst = worst[worst > _NEGLIGIBLE]
    if worst.size and worst.max() > 20 * worst.min():
        linear = 10 ** math.floor(math.log10(worst.min()))
        panel.set_yscale("symlog", linthresh=linear, linscale=0.7)
        panel.set_ylim(min(panel.dataLim.ymin, 0) - 0.3 * linear, 1.5 * panel.dataLim.ymax)
        plain_numbers(panel.yaxis)
    elif not worst.size:
        panel.set_ylim(-0.05, 1)  # rather than magnify rounding error


def _parameter(report: SweepReport) -> str:
    name = AXIS_NAMES.get(report.key, report.key.replace("_", " ").capitalize())
    return f"{name} ({report.shown_unit()[0]})" if report.unit else name


def _are_numbers(report: SweepReport) -> bool:
    return all(type(v) in (int, float) and math.isfinite(v) for v in report.values)


def _horizontal_axis(panel: Axes, report: SweepReport) -> tuple[Floats, Ints]:
    """Where the values stand, from left to right, and the order that puts them so."""
    values, (_, factor) = report.values, report.shown_unit()
    panel.set_xlabel(_parameter(report))
    if not _are_numbers(report):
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


def _count_left_out(panel: Axes, x: Floats, share: Floats) -> None:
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
    report: SweepReport, looks: list[dict[str, Any]], statistic: str, axes: tuple[str, str]
) -> tuple[list[str], dict[str, Any]]:
    """The legend's texts and their font. They say why a curve lacks points, or is unproved."""
    names, font = drawable([look["label"] for look in looks], longest=32)
    labels, costs = [], report.curves(statistic)
    for m, method in enumerate(report.methods):
        label = names[m] or f"Method {m + 1}"
        if method == "exact" and not report.proved.all():
            label = "Best found by exact"
        if "gap" in axes and report.variant[:, m].any():
            label += " (no gap for another problem)"
        elif "cost" in axes and report.other_objective[:, m].any():
            label += " (another objective)"
        if set(axes) != {"value", "seconds"} and np.isinf(costs[:, m]).any():
            label += " (no point where it fails)"
        elif np.isnan(costs[:, m]).all():
            label += " (infeasible)"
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
