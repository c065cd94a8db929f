"""One colour and one marker for each method, and one name for each parameter, in every picture."""

from collections.abc import Sequence
from typing import Any
from zlib import crc32

from matplotlib.colors import hsv_to_rgb, to_hex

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
    "all-local": ("All local", "#5b8c00", ">", 6, (0, (7, 2, 1, 2))),
    "random": ("Random", "#707070", "4", 9, (0, (1, 3))),
    "myopic": ("Myopic", "#b35806", "s", 6.5, (0, (4, 1.5))),
    "rent-or-buy": ("Rent or buy", "#225555", "D", 5.5, (0, (3, 1, 1, 1, 1, 1))),
    "best-online": ("Best online policy", "#1f5fbf", "p", 7, (0, (5, 1))),
}
# For a user's own methods. Their markers are filled, so that none looks like one of those above.
_SPARE = (
    *(("#e41a1c", "*", 8), ("#00a5c4", ">", 5.5), ("#66a61e", "s", 4), ("#e7298a", "o", 4.5)),
    *(("#b8860b", "D", 4), ("#2f4f4f", "v", 5.5), ("#6a3d9a", "P", 5.5), ("#ff7f50", "^", 5.5)),
    *(("#00695c", "X", 5.5), ("#7f0000", "<", 5.5), ("#1a237e", "d", 5), ("#8d8d8d", "p", 5.5)),
)
AXIS_NAMES = {
    "time_weight": r"Weight of time $\beta$",
    "program_size": "Program size $S$",
    "task_size": "Task size $I$",
    "cycles_per_bit": "Workload $C$",
    "users": "Number of users $K$",
    "access_points": "Number of access points",
    "services": "Number of services",
    "slots": "Number of slots $T$",
}


def style(method: str) -> dict[str, Any]:
    """The keywords of `Axes.plot` for a method."""
    return styles([method])[0]


def styles(methods: Sequence[str]) -> list[dict[str, Any]]:
    """The same for each method of one picture.

    The name of a user's own method picks its look, unless an earlier one in the picture has taken
    that. So a method that is added at the end changes no other.
    """
    keys = ("label", "color", "marker", "markersize", "linestyle")
    looks: list[dict[str, Any]] = []
    taken: list[int] = []
    for name in methods:
        if name in _STYLES:
            look, fill = _STYLES[name], "none"
        else:
            wanted = crc32(name.encode(errors="replace"))
            nearest = ((wanted + step) % len(_SPARE) for step in range(len(_SPARE)))
            taken.append(next((n for n in nearest if n not in taken), len(taken)))
            look, fill = (name, *_own_look(taken[-1])), "full"
        looks.append(dict(zip(keys, look, strict=True), fillstyle=fill, linewidth=1.2))
    return looks


def _own_look(number: int) -> tuple[str, str, float, Any]:
    """A colour, a marker, its size and dashes. Once the shapes run out, the marker is a number."""
    dashes = (0, (8 + 3 * (number // 3), 1.2, *(1, 1.2) * (number % 3)))
    if number < len(_SPARE):
        colour, marker, size = _SPARE[number]
        return colour, marker, size, dashes
    rgb = hsv_to_rgb([0.618034 * number % 1, 0.8, 0.7])  # the golden ratio spreads the hues
    return to_hex(tuple(rgb)), f"${number - len(_SPARE) + 1}$", 7, dashes
