"""The benchmark's picture: the time to prove the optimum against the number of users."""

from collections.abc import Sequence
from os import PathLike

from edgeplace.plots.canvas import BLACK, BLUE, ORANGE, VERMILION, canvas, save
from edgeplace.validation.bench.report import Timing

_CURVES = {
    ("exact", "fixed"): ("exact, fixed budgets", BLACK, "o", "-"),
    ("exact", "growing"): ("exact, budgets growing with $K$", BLUE, "x", "--"),
    ("pyomo-highs", "fixed"): ("pyomo-highs", VERMILION, "s", "-"),
    ("pyomo-scip", "fixed"): ("pyomo-scip", ORANGE, "D", "--"),
}


def draw_scaling(timings: Sequence[Timing], path: str | PathLike[str]) -> None:
    """Draw and save the picture."""
    figure, panel = canvas("Time to prove the optimum", 1, 1, height=4.2)
    for key, (label, colour, marker, line) in _CURVES.items():
        points = [timing for timing in timings if (timing.method, timing.budgets) == key]
        if not points:
            continue
        users, seconds = [point.users for point in points], [point.seconds for point in points]
        style = {"color": colour, "marker": marker, "linestyle": line, "fillstyle": "none"}
        panel.loglog(users, seconds, label=label, **style)
        for point in points:
            if not point.optimal:
                at = (point.users, point.seconds)
                panel.annotate("not finished", at, (8, 2), textcoords="offset points", color=colour)
    panel.set(xlabel="Number of users $K$", ylabel="Median time (s)")
    panel.legend(frameon=False, loc="lower right")
    save(figure, path)
