"""One colour and one marker for each method, and one name for each parameter, in every picture."""

from collections.abc import Sequence
from typing import Any
from zlib import crc32

from edgeplace.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from edgeplace.validation.reproduce.experiments import GREEDY_ELLIPSOID, OTHER_UNIT, SPLIT_POWER

# Hollow markers of different shapes and sizes, and different dashes, keep curves apart even where
# they coincide, or in black and white.
_STYLES = {
    "exact": ("Optimal (proved)", BLACK, "o", 9.5, "-"),
    "exhaustive": ("Exhaustive search", "#999999", "h", 7, (0, (1, 1))),
    "pyomo-highs": ("Pyomo with HiGHS", "#332288", "P", 6, (0, (3, 1))),
    "pyomo-scip": ("Pyomo with SCIP", "#44aa99", "X", 6, (0, (3, 1, 1, 1))),
    "relax-round": ("Relax and round", "#999933", "p", 6, (0, (6, 2))),
    "home-only": ("Home access point only", "#aa4499", "<", 6, (0, (5, 2))),
    "greedy": ("Greedy search", BLUE, "x", 6, (0, (4, 3))),
    GREEDY_ELLIPSOID: ("Greedy search with Algorithm 1 (estimated)", SKY, "D", 5, "-"),
    "admm": ("ADMM", VERMILION, "s", 5, (0, (5, 1.5, 1, 1.5))),
    OTHER_UNIT: ("ADMM in units of $F^c$", "#117733", "d", 4.5, (0, (2, 2))),
    "admm-restart": ("ADMM with restarts (ours)", "#882255", "D", 4, (0, (2, 2))),
    "uplink": ("Uplink-based heuristic", GREEN, "+", 8, (0, (1, 2))),
    "gibbs": ("Gibbs sampling", "#8c510a", "2", 8, (0, (3, 2))),
    "swarm": ("Particle swarm", "#7b68ee", "3", 8, (0, (2, 1))),
    "independent": ("Independent", ORANGE, "^", 6, "-"),
    SPLIT_POWER: ("Independent, split power", GREY, "1", 7, (0, (1, 1))),
    "all-edge": ("All edge", PURPLE, "v", 6, (0, (7, 2))),
    "all-local": ("All local", "#6699cc", "$\\sqcup$", 5.5, (0, (7, 2, 1, 2))),
    "random": ("Random", "#a6761d", "$\\sim$", 7, (0, (1, 3))),
    "myopic": ("Myopic", "#cc6677", "s", 6.5, (0, (4, 1.5))),
    "rent-or-buy": ("Rent or buy", "#225555", "D", 5.5, (0, (3, 1, 1, 1, 1, 1))),
}
# For a user's own methods.
_SPARE = (
    *(("#e41a1c", "*"), ("#00a5c4", ">"), ("#66a61e", "H")),
    *(("#e7298a", "8"), ("#b8860b", "4"), ("#2f4f4f", "|")),
)
AXIS_NAMES = {
    "time_weight": r"Weight of time $\beta$",
    "program_size": "Program size $S$",
    "task_size": "Task size $I$",
    "cycles_per_bit": "Workload $C$",
    "users": "Number of users $K$",
    "access_points": "Number of access points",
    "services": "Number of services",
}


def style(method: str) -> dict[str, Any]:
    """The keywords of `Axes.plot` for a method."""
    return styles([method])[0]


def styles(methods: Sequence[str]) -> list[dict[str, Any]]:
    """The same for each method of one picture.

    The name of a user's own method picks its colour, unless another in the picture has taken that.
    """
    known = dict(_STYLES)
    free: list[tuple[str, str]] = []
    for name in sorted(set(methods) - set(known)):
        free = free or list(_SPARE)
        wanted = _SPARE[crc32(name.encode(errors="replace")) % len(_SPARE)]
        colour, marker = free.pop(free.index(wanted) if wanted in free else 0)
        known[name] = (name, colour, marker, 7, "-")
    keys = ("label", "color", "marker", "markersize", "linestyle")
    return [
        dict(zip(keys, known[name], strict=True), fillstyle="none", linewidth=1.2)
        for name in methods
    ]
