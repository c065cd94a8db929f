"""The solution of an episode: what each user does in each slot."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from edgeplace.models.episodes.episode import Episode
from edgeplace.models.labels import user_label
from edgeplace.models.result import Result
from edgeplace.plots.canvas import BLACK, GREY, canvas
from edgeplace.plots.names import drawable
from edgeplace.plots.users import EDGE, LOCAL, heading

_MOST_ROWS = 30  # more users than this are sorted by when they receive the program, and not named
_MOST_COLUMNS = 60  # with more slots, lines between the cells would hide them
_IDLE = "#eeeeee"


def draw_episode(episode: Episode, result: Result, title: str) -> tuple[Figure, list[Any]]:
    """The figure, and the entries of its legend."""
    users, slots, receives = episode.users, episode.slots, episode.receivers(result.local)
    few, order = users <= _MOST_ROWS, np.arange(users)
    if not few:
        order = np.argsort(-episode.holders(result.local).sum(axis=0), kind="stable")
    height = float(np.clip(0.2 * users, 1.5, 5))
    figure, (grid, below) = canvas(title, 2, 1, height + 3, sharex=True, height_ratios=[height, 1])

    colours = [_IDLE, EDGE[0], LOCAL[0]]
    cells = (episode.active.astype(int) + result.local).T[order]
    grid.imshow(
        cells, ListedColormap(colours), vmin=0, vmax=2, aspect="auto", interpolation="nearest"
    )
    grid.grid(False)
    if few and slots <= _MOST_COLUMNS:
        grid.hlines(np.arange(1, users) - 0.5, -0.5, slots - 0.5, "white")
        grid.vlines(np.arange(1, slots) - 0.5, -0.5, users - 0.5, "white")
    if few:
        names, font = drawable(episode.name or ())
        grid.set_yticks(order, [user_label(names, k) for k in range(users)], **font)
    grid.set_ylabel("User" if few else "Users, in the order of receiving")
    heading(grid, "(a) Placement")
    label = f"Receives the program ({receives.sum():,})"
    marks = grid.plot(*receives[:, order].nonzero(), "o", c=BLACK, ms=5 if few else 2, label=label)

    below.stairs(result.broadcast_time, np.arange(slots + 1) - 0.5, fill=True, color=GREY)
    below.set(xlabel="Slot", ylabel="Time (s)", xlim=(-0.5, slots - 0.5), ylim=(0, None))
    below.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    heading(below, "(b) Length of the broadcast")
    figure.align_ylabels()
    counts = np.bincount(cells.ravel(), minlength=3)
    kinds = zip(colours, ("No task", "Offloads", "Computes locally"), counts, strict=True)
    entries = [Patch(color=colour, label=f"{kind} ({n:,})") for colour, kind, n in kinds if n]
    return figure, [*entries, *marks]
