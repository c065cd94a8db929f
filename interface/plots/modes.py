"""The result of a `ModeModel`: each user's cost and variables, coloured by its mode."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from edgeplace.models.modes.model import ModeModel
from edgeplace.models.modes.result import ModeResult
from edgeplace.models.tabular import printable
from edgeplace.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, canvas
from edgeplace.plots.users import CROWD, dot_size, heading

_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, GREY)
_MARKERS = "os^Dv"  # with the colours, 35 modes look different
_MOST_VARIABLES = 6


def draw_modes(model: ModeModel, result: ModeResult, title: str) -> tuple[Figure, list[Any]]:
    """A panel for the cost, and one for each variable of the users that someone uses."""
    mode, values = model.as_modes(result.mode), result.user_values()
    used = model.users_of(mode)
    variables = [x for x in model.own if used[x.id].any()][:_MOST_VARIABLES]
    series = [("Each user's cost", result.user_cost)]
    series += [(x.name(), np.where(used[x.id], values[x.name()], np.nan)) for x in variables]
    figure, grid = canvas(
        title, len(series), 1, 1.6 + 1.4 * len(series), sharex=True, squeeze=False
    )

    looks = zip(np.unique(mode), cycle(_COLOURS), cycle(_MARKERS))
    styles: dict[int, dict[str, Any]] = {m: {"color": c, "marker": s} for m, c, s in looks}
    size = max(dot_size(model.users), 2)
    for panel, (name, amounts) in zip(grid[:, 0], series, strict=True):
        for m, style in styles.items():
            users = np.flatnonzero(mode == m)
            panel.plot(users, amounts[users], ls="", ms=size, rasterized=len(mode) > CROWD, **style)
        if 0 < 50 * np.nanmin(amounts) < np.nanmax(amounts):
            panel.set_yscale("log")
        else:
            panel.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        panel.margins(y=0.12)
        heading(panel, _as_text(name))
    grid[-1, 0].set_xlabel("User")
    grid[-1, 0].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    labels = {m: f"{_as_text(model.mode_names[m])} ({np.sum(mode == m):,})" for m in styles}
    return figure, [Line2D([], [], ls="", label=labels[m], **styles[m]) for m in styles]


def _as_text(name: str) -> str:
    """Matplotlib would read $x$ as mathematics, and leave a label that starts with _ out."""
    return printable(name).replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", name[0] == "_")
