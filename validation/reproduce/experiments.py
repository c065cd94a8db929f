"""The settings of Figures 2-10, and of one more figure that carries Figure 8 to 1,000 users.

The paper's text gives the ranges of C and K and a few of the other points. The rest are ours.
"""

from dataclasses import dataclass

from edgeplace.models.scenario import Scenario

MBIT = 1e6

# A scheme is a method's name, or one of these. The first two make another choice than the
# default where the paper is silent.
SPLIT_POWER = "independent-split"  # `independent` with the power p_0 / K for each unicast
OTHER_UNIT = "admm-relative"  # `admm` with edge frequencies in units of F^c rather than GHz
GREEDY_ELLIPSOID = "greedy-ellipsoid"  # `greedy` as if Algorithm 1 costed each placement

PROPOSED = ("greedy", "admm")
BASELINES = ("independent", "all-edge")


@dataclass(frozen=True)
class Sweep:
    """One parameter varied over the scenario of Section V, and what is recorded at each point."""

    parameter: str  # "users", or a key of an instance
    points: tuple[float, ...]  # in SI units
    schemes: tuple[str, ...]
    quantities: tuple[str, ...] = ("cost", "stopped")
    tasks: str = "equal"

    def scenario(self, point: float, reading: str) -> Scenario:
        """The scenario at one point, under one reading of the correlation."""
        by_users = self.parameter == "users"
        return Scenario(
            users=int(point) if by_users else Scenario.users,
            settings={} if by_users else {self.parameter: float(point)},
            tasks=self.tasks,
            correlation_model=reading,
        )


_EQUAL = ("exact", *PROPOSED, "uplink", *BASELINES, SPLIT_POWER)
_PROGRAM_SIZES = tuple(size * MBIT for size in (2, 4, 8, 16, 32, 64, 128, 256))
_TASK_SIZES = tuple(size * MBIT for size in (0.25, 0.5, 1, 2, 4, 8, 16))
_USERS = Sweep(
    "users",
    (1, 2, 4, 6, 8, 10, 15, 20, 25),
    ("exact", *PROPOSED, OTHER_UNIT, *BASELINES, SPLIT_POWER),
    ("cost", "iterations", "stopped"),
    tasks="unequal",
)

FIGURES = {
    "2": Sweep(
        "time_weight",
        (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9),
        ("exact", *PROPOSED),
        ("time", "energy", "stopped"),
    ),
    "3": Sweep(
        "users",
        (10,),
        ("exact",),
        ("local_users", "weakest_local", "three_weakest_local", "delays_rise", "shares_rise"),
    ),
    "4": Sweep("program_size", _PROGRAM_SIZES, _EQUAL),
    "5": Sweep("task_size", _TASK_SIZES, _EQUAL),
    "6": Sweep("cycles_per_bit", (1, 250, 500, 1000, 1500, 2000, 2500), _EQUAL),
    "7": Sweep(
        "program_size",
        _PROGRAM_SIZES,
        ("exact", *PROPOSED, *BASELINES, SPLIT_POWER),
        tasks="unequal",
    ),
    "8": _USERS,
    "9": _USERS,
    "10": Sweep(
        "users",
        (1, 2, 4, 8, 10, 15, 25),
        ("greedy", GREEDY_ELLIPSOID, "admm"),
        ("cpu_time",),
        tasks="unequal",
    ),
    "extra": Sweep(
        "users",
        (10, 25, 100, 300, 1000),
        ("exact", *PROPOSED, "admm-restart", "uplink", *BASELINES, SPLIT_POWER),
        tasks="unequal",
    ),
}

# Greedy search costs up to K^2 / 2 placements: tens of seconds a draw at 1,000 users.
MOST_USERS = {"greedy": 100}
