"""The benchmark's picture: the time to prove the optimum against the number of users."""

from collections.abc import Sequence
from os import PathLike

from edgeplace.plots.canvas import canvas, save
from edgeplace.plots.styles import style
from edgeplace.solvers.catalogue import PLACERS
from edgeplace.validation.bench.report import Timing


def draw_scaling(timings: Sequence[Timing], path: str | PathLike[str]) -> None:
    """Draw and save the picture. The methods for a given placement are left out."""
    timings = [timing for timing in timings if timing.method in PLACERS]
    figure, panel = canvas("Time to prove the optimum", 1, 1, height=4.2)
    for method, budgets in dict.fromkeys((timing.method, timing.budgets) for timing in timings):
        points = [t for t in timings if (t.method, t.budgets) == (method, budgets)]
        look = style(method) | {"label": method, "markersize": 6}
        if budgets == "growing":
            look |= {
                "label": f"{method}, budgets growing with $K$",
                "marker": "x",
                "linestyle": ":",
            }
        panel.loglog([p.users for p in points], [p.seconds for p in points], **look)
        colour = look["color"]
        for point in points:
            if not point.optimal:
                at = (point.users, point.seconds)
                panel.annotate(
                    "not all finished", at, (8, 2), textcoords="offset points", color=colour
                )
    panel.set(xlabel="Number of users $K$", ylabel="Median time (s)")
    panel.legend(frameon=False, loc="lower right")
    save(figure, path)
