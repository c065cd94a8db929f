"""The solution for a cell of many users: each is a dot at its two gains."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edgeplace.models.arrays import Floats
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.plots.canvas import BLACK, PAGE_WIDTH, blank, tidy_panels
from edgeplace.plots.users import (
    decibels,
    dots,
    heading,
    kinds,
    ring_binding,
    scale_amounts,
    time_against_deadline,
)


def draw_crowd(instance: Instance, result: Result, title: str) -> tuple[Figure, list[Any]]:
    """The figure, and the entries of its legend."""
    figure = blank(PAGE_WIDTH, 8, title)
    below = ["share", "frequency", "deadline"][: 2 + instance.has_deadlines]
    mosaic: Any = [["gains"] * len(below), below]
    panels = figure.subplot_mosaic(mosaic, height_ratios=(2.4, 1))
    tidy_panels(figure)
    local, gains = result.local, panels["gains"]
    up, down = decibels(instance.uplink_gain), decibels(instance.downlink_gain)
    receives, y_label = local & ~instance.has_program, "Downlink gain (dB)"
    if np.isnan(down).any():  # a user who has the program needs no downlink
        down = np.where(np.isnan(down), up, down)
        y_label = "Downlink gain, or else uplink gain (dB)"

    dots(gains, up, down, local)
    entries = [*kinds(local, instance), *ring_binding(gains, up, down, instance, result)]
    if receives.any() and result.method != "independent":  # which sends each user its own copy
        threshold = down[receives].min()
        label = f"Threshold of the broadcast: {threshold:.1f} dB, {result.broadcast_time:.3g} s"
        entries.append(gains.axhline(threshold, color=BLACK, lw=1, linestyle="--", label=label))
    heading(gains, "(a) Placement, by each user's two channels")
    gains.set(xlabel="Uplink gain (dB)", ylabel=y_label)

    share = np.where(local, np.nan, 100 * result.bandwidth_share)
    _amounts(panels["share"], up, share, result, "(b) Uplink bandwidth", "Share (%)")
    frequency = (result.local_frequency + result.edge_frequency) / 1e9
    _amounts(panels["frequency"], up, frequency, result, "(c) CPU frequency", "Frequency (GHz)")
    if instance.has_deadlines:
        time_against_deadline(panels["deadline"], instance, result, "d")
    return figure, entries


def _amounts(panel: Axes, up: Floats, values: Floats, result: Result, title: str, y: str) -> None:
    heading(panel, title)
    panel.set(xlabel="Uplink gain (dB)", ylabel=y)
    dots(panel, up, values, result.local, scale=0.7)
    if scale_amounts(panel, values) and panel.get_yscale() == "linear":
        panel.set_ylim(0, 1.1 * np.nanmax(values))
