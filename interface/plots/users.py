"""How the pictures of a solution mark the two kinds of user, and their deadlines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.result import Result
from edgeplace.models.result_tables import binding_deadlines
from edgeplace.plots.canvas import BLACK, BLUE, GREY, ORANGE

EDGE, LOCAL = (BLUE, "o"), (ORANGE, "s")
CROWD = 2000  # more marks than this go into a .pdf or .svg file as pixels
_MOST_RINGS = 200
_RING: dict[str, Any] = {"color": BLACK, "marker": "o", "linestyle": "", "fillstyle": "none"}


def decibels(gain: Floats) -> Floats:
    """NaN for a gain of 0, which is then not drawn."""
    return 10 * np.log10(np.where(gain > 0, gain, np.nan))


def dot_size(users: int) -> float:
    """In points: smaller as there are more, so that the dots stay apart."""
    return float(np.clip(40 / users ** (1 / 3), 1, 7))


def dots(panel: Axes, x: Floats, y: Floats, local: Bools, scale: float = 1.0) -> None:
    """A dot for each user. The smaller group goes on top, so that a crowd does not hide it."""
    size = scale * dot_size(len(local))
    groups = [(~local, EDGE), (local, LOCAL)]
    for chosen, (colour, marker) in sorted(groups, key=lambda group: -group[0].sum()):
        count = int(chosen.sum())
        look: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "rasterized": count > CROWD}
        panel.plot(x[chosen], y[chosen], marker, ms=max(size, 2.5 * (count <= 300)), **look)


def ring_binding(
    panel: Axes, x: Floats, y: Floats, instance: Deployment, result: Result
) -> list[Any]:
    """Ring the users whose deadline binds, unless they are too many. Returns the legend's entry."""
    binds = binding_deadlines(result, instance)
    if not 0 < binds.sum() <= _MOST_RINGS:
        return []
    size, label = dot_size(instance.users) + 4, f"Its deadline binds ({binds.sum():,})"
    return panel.plot(x[binds], y[binds], **_RING, ms=size, markeredgewidth=0.7, label=label)


def time_against_deadline(panel: Axes, instance: Deployment, result: Result, letter: str) -> None:
    """Each user that has a deadline. Those on the diagonal finish just in time."""
    has = np.isfinite(instance.deadline)
    deadline, time = instance.deadline[has], result.time[has]
    dots(panel, deadline, time, result.local[has], scale=0.7)
    if deadline.max() > 50 * time.min():
        panel.set(xscale="log", yscale="log")
    ends = [min(time.min(), deadline.min()), deadline.max()]
    panel.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1)
    binding = binding_deadlines(result, instance).sum()
    heading(panel, f"({letter}) Deadlines: {binding:,} of {has.sum():,} bind")
    panel.set(xlabel="Deadline (s)", ylabel="Time taken (s)")


def scale_amounts(panel: Axes, values: Floats) -> bool:
    """Choose the scale for positive amounts, with NaN where a user has none. False if all are."""
    present = values[values > 0]
    if not present.size:
        panel.set_yticks([])
        panel.text(0.5, 0.5, "nobody offloads", color=GREY, ha="center", transform=panel.transAxes)
    elif present.max() > 50 * present.min():
        panel.set_yscale("log")
    return bool(present.size)


def heading(panel: Axes, text: str) -> None:
    """The title of one panel."""
    panel.set_title(text, loc="left", fontsize=10)


def kinds(local: Bools, instance: Deployment | None = None) -> list[Line2D]:
    """The legend's entries for the two kinds of user."""
    gets = "Has or receives" if instance and instance.has_program.any() else "Receives"
    entries = {
        f"Offloads to the edge ({np.count_nonzero(~local):,})": EDGE,
        f"{gets} the program, computes locally ({np.count_nonzero(local):,})": LOCAL,
    }
    return [
        Line2D([], [], color=colour, marker=marker, linestyle="", label=label)
        for label, (colour, marker) in entries.items()
    ]
