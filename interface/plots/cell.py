"""The solution for one cell. For a few users it is drawn like the paper's Figure 3."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.models.result_tables import binding_deadlines
from edgeplace.plots.canvas import BLACK, GREY, canvas
from edgeplace.plots.crowd import draw_crowd
from edgeplace.plots.names import label_users
from edgeplace.plots.users import EDGE, LOCAL, decibels, dots, heading, kinds, scale_amounts

_MOST_BARS = 30  # more users than this are drawn as dots, without their names


def draw_cell(instance: Instance, result: Result, title: str) -> tuple[Figure, list[Any]]:
    """The figure, and the entries of its legend."""
    draw = draw_crowd if instance.users > _MOST_BARS else _draw_bars
    return draw(instance, result, title)


def _draw_bars(instance: Instance, result: Result, title: str) -> tuple[Figure, list[Any]]:
    columns = solution_columns(instance, result)
    local, order = columns["local"], columns["user"]
    rank, entries = np.arange(1.0, instance.users + 1), kinds(local, instance)
    rows = 4 + instance.has_deadlines
    figure, panels = canvas(title, rows, 1, 2 + 1.5 * rows, sharex=True)
    gain, delay, share, frequency = panels[:4]

    # A poor downlink explains why a user with a poor uplink offloads.
    gain.plot(rank, decibels(columns["downlink_gain"]), "_", color=GREY, ms=11)
    dots(gain, rank, decibels(columns["uplink_gain"]), local)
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


def _bars(panel: Axes, values: Floats, local: Bools, label: str) -> None:
    panel.set_ylabel(label)
    if scale_amounts(panel, values):
        rank = np.arange(1, len(values) + 1)
        panel.bar(rank[~local], values[~local], 0.7, color=EDGE[0])
        panel.bar(rank[local], values[local], 0.7, color=LOCAL[0], hatch="//", edgecolor="white")
