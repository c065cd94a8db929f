"""The figures of Section V that plot a sweep, with the means on the left and medians beside."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edgeplace.models.arrays import Floats
from edgeplace.plots.canvas import BLACK, COST, GREY, canvas
from edgeplace.plots.curves import curve, legend, plain_numbers, sweep_axis, value_axis
from edgeplace.plots.styles import style
from edgeplace.validation.reproduce.experiments import OTHER_UNIT
from edgeplace.validation.reproduce.measures import quadratic_fit
from edgeplace.validation.reproduce.samples import STATISTICS, Curves, Samples

_TITLES = {
    "2": "Figure 2. Energy against time as the weight varies",
    "4": "Figure 4. Total cost against the program size, equal tasks",
    "5": "Figure 5. Total cost against the task size",
    "6": "Figure 6. Total cost against the workload",
    "7": "Figure 7. Total cost against the program size, unequal tasks",
    "8": "Figure 8. Total cost against the number of users",
    "9": "Figure 9. Iterations against the number of users",
    "10": "Figure 10. CPU time against the number of users",
    "extra": "Figure 8 carried to 1,000 users",
}


def draw_figure(name: str, samples: Samples, reading: str) -> Figure:
    """One figure, from its sweep's samples under this reading of the correlation."""
    draw = {"2": _trade_off, "9": _iterations, "10": _cpu_time}.get(name, _costs)
    about = f"{len(samples.values):,} draws, {reading} correlation, 95% bootstrap intervals"
    return draw(samples, f"{_TITLES[name]}\n({about})")


def _costs(samples: Samples, title: str) -> Figure:
    """The costs, and under them the gaps that are too small to see there."""
    figure, panels = canvas(title, 2, 2, 7, sharex=True, sharey="row")
    for (cost, gap), statistic in zip(panels.T, STATISTICS, strict=True):
        for scheme in samples.sweep.schemes:
            curve(cost, samples, statistic, _values(scheme, "cost"), style(scheme))
            curve(gap, samples, statistic, partial(_percent_over_optimum, scheme), style(scheme))
        cost.set_title(statistic.capitalize(), fontsize=10)
        sweep_axis(gap, samples.sweep)
    cost, gap = panels[:, 0]
    value_axis(cost, COST)
    gap.set_yscale("symlog", linthresh=1, linscale=0.7)
    gap.set_ylim(bottom=min(-0.15, *(1.5 * panel.dataLim.ymin for panel in panels[1])))
    gap.set_ylabel("Above the optimal curve (%)\nlinear up to 1, then logarithmic")
    plain_numbers(gap.yaxis)
    legend(figure, [cost])
    return figure


def _trade_off(samples: Samples, title: str) -> Figure:
    figure, panels = canvas(title, 2, 2, 7, sharex="row", sharey="row")
    for (front, time), statistic in zip(panels.T, STATISTICS, strict=True):
        for scheme in samples.sweep.schemes:
            look = style(scheme)
            x, y = (samples.band(statistic, _values(scheme, q)) for q in ("time", "energy"))
            front.hlines(y.value, x.low, x.high, color=look["color"], alpha=0.3, linewidth=1)
            front.vlines(x.value, y.low, y.high, color=look["color"], alpha=0.3, linewidth=1)
            front.plot(x.value, y.value, **look)
            curve(time, samples, statistic, _values(scheme, "time"), look)
        _label_weights(front, samples.curves(statistic))
        front.set_title(statistic.capitalize(), fontsize=10)
        front.set_xlabel("Total time (s)")
        sweep_axis(time, samples.sweep)
    panels[0, 0].set_ylabel("Total energy (J)")
    panels[1, 0].set_ylabel("Total time (s)")
    legend(figure, [time])
    return figure


def _label_weights(panel: Axes, curves: Curves) -> None:
    """Write beta beside those points of the optimal curve that leave room for it."""
    points = np.column_stack([curves("exact", "time"), curves("exact", "energy")])
    room, last = 0.06 * np.ptp(points, axis=0), np.full(2, np.inf)
    for k, point in enumerate(points):
        if (np.abs(point - last) > room).any():
            last = point
            shared = k < len(points) - 1 and (np.abs(points[k:] - point) <= room).all()
            text = f"β {'≥' if shared else '='} {curves.x[k]:g}"
            panel.annotate(text, point, (-6, -11), textcoords="offset points", ha="right", size=8)
    panel.margins(0.2, 0.08)


def _iterations(samples: Samples, title: str) -> Figure:
    figure, (greedy, admm, stopped) = canvas(title, 1, 3, 3.9, sharex=True)
    for panel, scheme in ((greedy, "greedy"), (admm, "admm"), (admm, OTHER_UNIT)):
        mean = style(scheme) | {"label": style(scheme)["label"] + ", mean", "linestyle": "-"}
        median = mean | {"label": style(scheme)["label"] + ", median", "linestyle": ":"}
        curve(panel, samples, "mean", _values(scheme, "iterations"), mean)
        curve(panel, samples, "median", _values(scheme, "iterations"), median | {"marker": "o"})
        if panel is admm:
            curve(stopped, samples, "mean", partial(_percent_stopped, scheme), mean)
    means = samples.curves("mean")
    parabola, r_square = quadratic_fit(means)
    users = np.linspace(means.x[0], means.x[-1])
    fit = f"Parabola, $R^2$ = {r_square:.6f}"
    greedy.plot(users, parabola(users), "--", color=BLACK, linewidth=0.8, label=fit)
    worst = "Worst case, $1 + (K^2 + K) / 2$"
    greedy.plot(users, 1 + (users**2 + users) / 2, color=GREY, linewidth=0.8, label=worst)
    texts = {
        greedy: ("(a) Greedy search", "Placements costed"),
        admm: ("(b) ADMM", "Iterations"),
        stopped: ("(c) ADMM at its limit", "Draws not converged (%)"),
    }
    for panel, (heading, quantity) in texts.items():
        panel.set_title(heading, fontsize=10)
        panel.set_ylabel(quantity)
        top = max(panel.get_ylim()[1], 1)
        panel.set_ylim(-0.03 * top, top)
        sweep_axis(panel, samples.sweep)
    legend(figure, [greedy, admm])
    return figure


def _cpu_time(samples: Samples, title: str) -> Figure:
    figure, panels = canvas(title, 1, 2, 4.2, sharex=True, sharey=True)
    for panel, statistic in zip(panels, STATISTICS, strict=True):
        for scheme in samples.sweep.schemes:
            look = style(scheme)
            if scheme == "greedy":
                look["label"] += " with the closed form"
            curve(panel, samples, statistic, _values(scheme, "cpu_time"), look)
        panel.set_title(statistic.capitalize(), fontsize=10)
        sweep_axis(panel, samples.sweep)
    value_axis(panels[0], "CPU time of one solve (s)")
    legend(figure, [panel])
    return figure


def _values(scheme: str, quantity: str) -> Callable[[Curves], Floats]:
    return lambda curves: curves(scheme, quantity)


def _percent_stopped(scheme: str, curves: Curves) -> Floats:
    return 100 * curves(scheme, "stopped")


def _percent_over_optimum(scheme: str, curves: Curves) -> Floats:
    return 100 * curves.excess(scheme, "exact")
