"""The solution for a network: a map of who goes where, or without positions the loads."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from edgeplace.models.arrays import Floats
from edgeplace.models.labels import user_label
from edgeplace.models.network import Network
from edgeplace.models.result import Result
from edgeplace.plots.canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    canvas,
)
from edgeplace.plots.names import drawable, label_users
from edgeplace.plots.users import (
    CROWD,
    dot_size,
    dots,
    heading,
    kinds,
    ring_binding,
    time_against_deadline,
)

_MOST_LABELS = 30
_PALETTE = (BLUE, VERMILION, GREEN, PURPLE, SKY, ORANGE)
_PALE = "#c8c8c8"


def draw_network(network: Network, result: Result, title: str) -> tuple[Figure, list[Any]]:
    """The figure, and the entries of its legend."""
    positions = (network.x, network.y, network.access_point_x, network.access_point_y)
    if any(coordinate is None for coordinate in positions):
        return _loads(network, result, title)
    users, sites = np.array(positions[:2]).T, np.array(positions[2:]).T
    width, height = np.ptp(np.vstack([users, sites]), axis=0) + 1
    figure, panel = canvas(title, 1, 1, 1.7 + float(np.clip(7 * height / width, 2.5, 6.5)))
    panel.grid(False)
    panel.set_aspect("equal", adjustable="datalim")
    panel.set(xlabel="x (m)", ylabel="y (m)")
    draw = _links if network.users <= CROWD else _regions
    entries = draw(panel, network, result, users, sites)
    entries += ring_binding(panel, users[:, 0], users[:, 1], network, result)
    return figure, entries + _sites(panel, network, result, sites)


def _links(
    panel: Axes, network: Network, result: Result, users: Floats, sites: Floats
) -> list[Any]:
    """A line from each user to its access point."""
    local, away = result.local, result.access_point != network.home
    lines = np.stack([users, sites[result.access_point]], axis=1)
    width = max(0.4, dot_size(network.users) / 7)
    links = [
        ("Uplink to its home", ~local & ~away, BLUE, "solid"),
        (f"Uplink to another access point ({away.sum():,})", away, VERMILION, "solid"),
    ]
    if network.users <= 200:
        links.append(("Broadcast from its home", local & ~network.has_program, ORANGE, "dotted"))
    entries = kinds(local)
    for label, chosen, colour, dashes in links:
        if chosen.any():
            look: dict[str, Any] = {"color": colour, "linestyle": dashes}
            segments = list(lines[chosen])
            panel.add_collection(LineCollection(segments, linewidth=width, zorder=2.1, **look))
            entries.append(Line2D([], [], label=label, **look))
    dots(panel, users[:, 0], users[:, 1], local)
    if network.users <= _MOST_LABELS:
        for k, (x, y) in enumerate(users):
            panel.annotate(str(k), (x, y), (6, 3), textcoords="offset points", size=8, color=GREY)
    return entries


def _regions(
    panel: Axes, network: Network, result: Result, users: Floats, sites: Floats
) -> list[Any]:
    """Too many users for lines: each that offloads has the colour of its access point."""
    local, at, count = result.local, result.access_point, network.access_points
    palette: tuple[Any, ...] = _PALETTE
    if count > len(_PALETTE):
        palette = tuple(colormaps["turbo"]((0.382 * m) % 1) for m in range(count))
    colours = to_rgba_array([*palette[:count], _PALE])[np.where(local, count, at)]
    # In a random order, so that no group is painted over another.
    order = np.random.default_rng(0).permutation(network.users)
    size = np.full(network.users, dot_size(network.users))
    if 0 < (offloading := np.count_nonzero(~local)) < network.users / 5:  # or they would be lost
        order = order[np.argsort(~local[order], kind="stable")]
        size[~local] = dot_size(int(offloading))
    x, y = users[order].T
    panel.scatter(x, y, size[order] ** 2, colours[order], linewidths=0, rasterized=True)
    entries = {f"Computes locally ({local.sum():,})": _PALE}
    if count <= len(_PALETTE):
        loads = np.bincount(at[~local], minlength=count)
        entries |= {f"Offloads to {m} ({loads[m]:,})": palette[m] for m in range(count)}
    else:
        entries[f"Offloads, in one colour for each access point ({offloading:,})"] = BLUE
    return [
        Line2D([], [], color=colour, marker="o", linestyle="", label=label)
        for label, colour in entries.items()
    ]


def _sites(panel: Axes, network: Network, result: Result, sites: Floats) -> list[Any]:
    few = network.access_points <= _MOST_LABELS
    busy = np.isin(np.arange(network.access_points), result.access_point[~result.local])
    entries = []
    for label, chosen, fill in (
        ("Access point", busy, BLACK),
        ("Access point to which nobody offloads", ~busy, "white"),
    ):
        if chosen.any():
            look: dict[str, Any] = {
                "color": BLACK,
                "markerfacecolor": fill,
                "markersize": 10 if few else 5,
            }
            entries += panel.plot(*sites[chosen].T, "^", label=label, zorder=4, **look)
    if few:
        names, font = drawable(network.access_point_name or ())
        roofs: dict[tuple[float, float], list[str]] = {}  # sites on one roof share a label
        for m, (x, y) in enumerate(sites):
            roofs.setdefault((x, y), []).append(user_label(names, m))
        halo = [withStroke(linewidth=3, foreground="white")]
        font |= {"size": 9, "path_effects": halo, "ha": "center", "zorder": 5}
        for roof, labels in roofs.items():
            panel.annotate(", ".join(labels), roof, (0, 8), textcoords="offset points", **font)
    return entries


def _loads(network: Network, result: Result, title: str) -> tuple[Figure, list[Any]]:
    count, at, local = network.access_points, result.access_point, result.local
    rows = 1 + 2 * bool(result.multipliers) + network.has_deadlines
    grid = {"height_ratios": [2] + [1] * (rows - 1), "squeeze": False}
    figure, array = canvas(title, rows, 1, 2.8 + 1.5 * rows, **grid)
    panels = list(array[:, 0])
    if network.has_deadlines:
        time_against_deadline(panels.pop(), network, result, "abcd"[rows - 1])
    x, away = np.arange(count) + (count <= _MOST_LABELS), at != network.home

    entries, bottom, holds = [], np.zeros(count), network.has_program
    groups = [
        ("Offloads to its home", ~local & ~away, BLUE),
        ("Offloads here, but has another home", away, VERMILION),
        ("Receives the program here, computes locally", local & ~holds, ORANGE),
    ]
    if holds.any():
        groups.append(("Has the program, computes locally", local & holds, GREEN))
    for label, chosen, colour in groups:
        users = np.bincount(at[chosen], minlength=count)
        panels[0].bar(x, users, 0.8, bottom, color=colour)
        entries.append(Patch(color=colour, label=f"{label} ({users.sum():,})"))
        bottom += users
    heading(panels[0], "(a) Load")
    panels[0].set(ylabel="Users", ylim=(0, 1.05 * bottom.max()))
    panels[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    panels[0].yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if prices := result.multipliers:
        for panel, price, name, unit in (
            (panels[1], prices.bandwidth, r"(b) Price of the uplink band, $\mu$", "band"),
            (panels[2], prices.edge * 1e9, r"(c) Price of the edge CPU, $\nu$", "GHz"),
        ):
            panel.bar(x, price, 0.8, color=GREY)
            heading(panel, name)
            panel.set(ylabel=f"Cost per {unit}", ylim=(0, None))
    margin = max(0.7, (5 - count) / 2)  # keeps a lone bar from filling the panel
    for panel in panels:
        panel.set_xlim(x[0] - margin, x[-1] + margin)
        panel.grid(False, axis="x")
        if count <= _MOST_LABELS:
            panel.set_xticks(x, [""] * count)
    if count <= _MOST_LABELS:
        label_users(panels[-1], network.access_point_name, range(count))
    panels[-1].set_xlabel("Access point")
    figure.align_ylabels()
    return figure, entries
