"""One solution. For a few users in one cell, it is drawn in the manner of the paper's Figure 3."""

from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edgeplace.models.equations import uplink_rate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.network import Network, Problem
from edgeplace.models.result import Result
from edgeplace.models.result_tables import binding_deadlines
from edgeplace.plots import check_plot_path
from edgeplace.plots.canvas import BLACK, COST, GREY, canvas, save
from edgeplace.plots.crowd import draw_crowd
from edgeplace.plots.names import label_users
from edgeplace.plots.network import draw_network
from edgeplace.plots.users import EDGE, LOCAL, dots, heading, kinds, scale_amounts
from edgeplace.solvers.methods import ALLOCATORS

_MOST_BARS = 30  # more users than this are drawn as dots, without their names


def plot(instance: Problem, result: Result, path: str | PathLike[str] | None = None) -> Figure:
    """Draw who is local and what each user gets.

    Up to 30 users get a bar each, and more a dot at their two gains. A network is drawn as a map
    if it has positions, and otherwise as the load and the prices of each access point. The figure
    is returned, and saved too if `path` is given: a .png, .pdf or .svg file.
    """
    _check(instance, result)
    if path is not None:
        check_plot_path(path)
    given = " for this placement" if result.method in ALLOCATORS else ""
    title = f"{result.method}: {result.status}{given}, {COST.lower()} {result.cost:.6g}"
    if isinstance(instance, Network):
        figure, entries = draw_network(instance, result, title)
    elif instance.users > _MOST_BARS:
        figure, entries = draw_crowd(instance, result, title)
    else:
        figure, entries = _draw_bars(instance, result, title)
    figure.legend(handles=entries, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    if path is not None:
        save(figure, path)
    return figure


def _draw_bars(instance: Instance, result: Result, title: str) -> tuple[Figure, list[Any]]:
    columns = solution_columns(instance, result)
    local, order = columns["local"], columns["user"]
    rank, entries = np.arange(1.0, instance.users + 1), kinds(local)
    rows = 4 + instance.has_deadlines
    figure, panels = canvas(title, rows, 1, 2 + 1.5 * rows, sharex=True)
    gain, delay, share, frequency = panels[:4]

    # A poor downlink explains why a user with a poor uplink offloads.
    gain.plot(rank, 10 * np.log10(columns["downlink_gain"]), "_", color=GREY, ms=11)
    dots(gain, rank, 10 * np.log10(columns["uplink_gain"]), local)
    heading(gain, "(a) Placement and uplink gain; a dash marks the downlink gain")
    gain.set(ylabel="Gain (dB)", ymargin=0.1)
    _bars(delay, columns["transfer_time"], local, "Delay (s)")
    heading(delay, "(b) Time to upload the task, or to get the program")
    _bars(share, np.where(local, np.nan, 100 * columns["bandwidth_share"]), local, "Share (%)")
    heading(share, "(c) Uplink bandwidth")
    _bars(frequency, columns["frequency"] / 1e9, local, "Frequency (GHz)")
    heading(frequency, "(d) CPU frequency, at the edge or local")
    if instance.has_deadlines:
        time, deadline = panels[4], instance.deadline[order]
        _bars(time, result.time[order], local, "Time (s)")
        near = deadline <= 3 * result.time.max()  # a far deadline would flatten the bars
        entries += time.plot(rank[near], deadline[near], "_", c=BLACK, ms=16, label="Deadline")
        binding, count = binding_deadlines(result, instance).sum(), np.isfinite(deadline).sum()
        far = f"; {count - near.sum()} are far above" if near.sum() < count else ""
        heading(time, f"(e) Total time; {binding} of {count} deadlines bind{far}")

    label_users(panels[-1], instance.name, order.tolist())
    margin = max(0.7, (7 - instance.users) / 2)  # keeps a lone bar from filling the panel
    panels[-1].set_xlim(1 - margin, instance.users + margin)
    panels[-1].set_xlabel("User, from the best uplink to the worst")
    figure.align_ylabels()
    return figure, entries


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
    if not (isinstance(instance, Problem) and isinstance(result, Result)):
        raise InputError("plot takes an instance and then its result: plot(instance, result)")
    if result.infeasible:
        raise InputError("the result is that nothing is feasible, so there is nothing to draw")
    if result.status == "failed":
        raise InputError(f"{result.method} found no allocation, so there is nothing to draw")
    if len(result.local) != instance.users:
        raise InputError(
            f"the result has {len(result.local):,} users and the instance {instance.users:,}; "
            "give the instance that was solved"
        )
    if result.access_point.max() >= np.size(instance.edge_capacity):
        raise InputError("the result has more access points; give the network that was solved")


def _bars(panel: Axes, values: Floats, local: Bools, label: str) -> None:
    panel.set_ylabel(label)
    if scale_amounts(panel, values):
        rank = np.arange(1, len(values) + 1)
        panel.bar(rank[~local], values[~local], 0.7, color=EDGE[0])
        panel.bar(rank[local], values[local], 0.7, color=LOCAL[0], hatch="//", edgecolor="white")
