"""One solution, in the manner of the paper's Figure 3."""

from os import PathLike

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

from edgeplace.models.equations import uplink_rate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.result import Result
from edgeplace.plots import check_plot_path
from edgeplace.plots.canvas import BLUE, GREY, ORANGE, canvas, save
from edgeplace.plots.names import label_users
from edgeplace.solvers.methods import ALLOCATORS

_MOST_BARS = 30  # more users than this are drawn as dots, without their names
_EDGE, _LOCAL = (BLUE, "o"), (ORANGE, "s")


def plot(instance: Instance, result: Result, path: str | PathLike[str] | None = None) -> Figure:
    """Draw who is local and what each user gets, from the best uplink to the worst.

    The figure is returned, and saved too if `path` is given: a .png, .pdf or .svg file.
    """
    _check(instance, result)
    if path is not None:
        check_plot_path(path)
    columns = solution_columns(instance, result)
    local = columns["local"]
    given = " for this placement" if result.method in ALLOCATORS else ""
    title = f"{result.method}: {result.status}{given}, total TEC {result.cost:.6g}"
    figure, panels = canvas(title, 4, 1, 8, sharex=True)
    gain, delay, share, frequency = panels

    _gains(gain, columns["uplink_gain"], columns["downlink_gain"], local)
    gain.set_ylabel("Gain (dB)")
    _amounts(delay, columns["transfer_time"], local)
    delay.set_title("(b) Time to upload the task, or to get the program", loc="left", fontsize=10)
    delay.set_ylabel("Delay (s)")
    _amounts(share, np.where(local, np.nan, 100 * columns["bandwidth_share"]), local)
    share.set_title("(c) Uplink bandwidth", loc="left", fontsize=10)
    share.set_ylabel("Share (%)")
    _amounts(frequency, columns["frequency"] / 1e9, local)
    frequency.set_title("(d) CPU frequency, at the edge or local", loc="left", fontsize=10)
    frequency.set_ylabel("Frequency (GHz)")

    if instance.users <= _MOST_BARS:
        label_users(frequency, instance.name, columns["user"].tolist())
        margin = max(0.7, (7 - instance.users) / 2)  # keeps a lone bar from filling the panel
        frequency.set_xlim(1 - margin, instance.users + margin)
        frequency.set_xlabel("User, from the best uplink to the worst")
    else:
        if 0 < 10 * np.count_nonzero(~local) < instance.users:
            frequency.set_xscale("log")  # spreads out the few offloaders, whose uplinks are best
        frequency.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        frequency.set_xlabel("Rank of the user's uplink gain (1 is the best)")
    figure.align_ylabels()
    _legend(figure, local)
    if path is not None:
        save(figure, path)
    return figure


def solution_columns(instance: Instance, result: Result) -> dict[str, np.ndarray]:
    """The numbers that are drawn, in SI units and in descending order of uplink gain."""
    local = result.local
    frequency = result.local_frequency + result.edge_frequency
    transfer = np.maximum(result.time - instance.workload / frequency, 0.0)
    # By (6) where it applies: the difference above loses a delay far below the computing time.
    rate = uplink_rate(instance, result.bandwidth_share)
    np.divide(instance.task_size, rate, out=transfer, where=~local)
    columns: dict[str, np.ndarray] = {
        "user": np.arange(instance.users),
        "uplink_gain": instance.uplink_gain,
        "downlink_gain": instance.downlink_gain,
        "local": local,
        "transfer_time": transfer,
        "bandwidth_share": result.bandwidth_share,
        "frequency": frequency,
    }
    order = np.argsort(-instance.uplink_gain, kind="stable")
    return {key: column[order] for key, column in columns.items()}


def _check(instance: object, result: object) -> None:
    if not (isinstance(instance, Instance) and isinstance(result, Result)):
        raise InputError("plot takes an instance and then its result: plot(instance, result)")
    if result.status == "failed":
        raise InputError(f"{result.method} found no allocation, so there is nothing to draw")
    if len(result.local) != instance.users:
        raise InputError(
            f"the result has {len(result.local):,} users and the instance {instance.users:,}; "
            "give the instance that was solved"
        )


def _gains(panel: Axes, uplink: Floats, downlink: Floats, local: Bools) -> None:
    title = "(a) Placement and uplink gain"
    if len(local) <= _MOST_BARS:  # a poor downlink explains why a user with a poor uplink offloads
        panel.plot(np.arange(1, len(local) + 1), 10 * np.log10(downlink), "_", color=GREY, ms=11)
        title += "; a dash marks the downlink gain"
    _dots(panel, 10 * np.log10(uplink), local)
    panel.margins(y=0.1)
    panel.set_title(title, loc="left", fontsize=10)


def _amounts(panel: Axes, values: Floats, local: Bools) -> None:
    """Positive quantities, with NaN for a user that has none."""
    present = values[values > 0]
    if not present.size:
        panel.set_yticks([])
        panel.text(0.5, 0.5, "nobody offloads", color=GREY, ha="center", transform=panel.transAxes)
        return
    if present.max() > 50 * present.min():
        panel.set_yscale("log")
    if len(values) <= _MOST_BARS:
        rank = np.arange(1, len(values) + 1)
        panel.bar(rank[~local], values[~local], 0.7, color=_EDGE[0])
        panel.bar(rank[local], values[local], 0.7, color=_LOCAL[0], hatch="//", edgecolor="white")
    else:
        _dots(panel, values, local)
        if panel.get_yscale() == "linear":
            panel.set_ylim(0, 1.1 * present.max())


def _dots(panel: Axes, values: Floats, local: Bools) -> None:
    rank = np.arange(1, len(values) + 1)
    groups = [(~local, _EDGE), (local, _LOCAL)]
    # The smaller group goes on top, and larger, so that a crowd does not hide it.
    for chosen, (colour, marker) in sorted(groups, key=lambda group: -group[0].sum()):
        count = int(chosen.sum())
        size = 7 if len(values) <= _MOST_BARS else 3.5 if count <= 300 else 1.5
        panel.plot(
            rank[chosen], values[chosen], marker, color=colour, ms=size, rasterized=count > 2000
        )


def _legend(figure: Figure, local: Bools) -> None:
    entries = {
        f"Offloads to the edge ({np.count_nonzero(~local):,})": _EDGE,
        f"Receives the program, computes locally ({np.count_nonzero(local):,})": _LOCAL,
    }
    handles = [Line2D([], [], color=c, marker=m, linestyle="") for c, m in entries.values()]
    figure.legend(handles, list(entries), loc="outside lower center", ncols=2, frameon=False)
