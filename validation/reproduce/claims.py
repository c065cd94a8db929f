"""What Section V says of each figure, one testable statement at a time.

The paper's words are loose, so each is given one number, used wherever the word occurs.
"""

from edgeplace.validation.reproduce import measures as m
from edgeplace.validation.reproduce.experiments import GREEDY_ELLIPSOID, MBIT, PROPOSED
from edgeplace.validation.reproduce.verdicts import Claim, Measure

SAME = 0.01  # "on top of each other", "almost identical", "as well as"; a dip too small to see
CLOSE = 0.05  # "close to", "converges to"
SIGNIFICANT = 0.10  # "significantly" is more than this, and "slightly" is less
FLAT = 0.25  # "almost constant": the exponent of K
MUCH = 2.0  # "much": a factor

_NAMES = {"greedy": "Greedy", "admm": "ADMM"}
_PLACING = ("exact", *PROPOSED, "independent")  # the schemes that may place the program
_PLACING_EQUAL = (*_PLACING, "uplink")  # the paper runs uplink only on equal tasks


def _near_optimum(figure: str, words: str, most: float) -> list[Claim]:
    return [
        Claim(figure, f"{name} is {words} the optimum", m.gap_to_optimum(scheme), most=most)
        for scheme, name in _NAMES.items()
    ]


def _uplink_near_optimum(figure: str) -> Claim:
    return Claim(figure, "Uplink is close to the optimum", m.gap_to_optimum("uplink"), most=CLOSE)


def _beat_baselines(figure: str) -> list[Claim]:
    return [
        Claim(figure, f"{name} beats both baselines throughout", m.saving_on_baselines(scheme), 0)
        for scheme, name in _NAMES.items()
    ]


def _trade_off(scheme: str) -> Claim:
    gap = Measure(
        "largest gap in time or energy",
        lambda c: m.largest_gap(c, [scheme], "exact", ("time", "energy")),
    )
    return Claim("2", f"{_NAMES[scheme]}'s trade-off is close to the optimal one", gap, most=CLOSE)


def _lead_at_small_workload(scheme: str) -> Claim:
    saving = Measure(
        "smaller saving at C = 1", lambda c: m.smallest_saving(c.between(high=1), [scheme])
    )
    statement = f"{_NAMES[scheme]} significantly beats both baselines at small C"
    return Claim("6", statement, saving, least=SIGNIFICANT)


CLAIMS = (
    *map(_trade_off, PROPOSED),
    Claim("2", "Time falls as beta grows", m.trend(("exact", *PROPOSED), "time", -1), most=SAME),
    Claim("2", "Energy rises as beta grows", m.trend(("exact", *PROPOSED), "energy"), most=SAME),
    Claim(
        "2",
        "Time falls quickly at small beta",
        Measure("part of the fall that is over by 0.1", m.early_fall),
        least=0.5,
    ),
    Claim(
        "2",
        "Time converges to a constant from beta = 0.3",
        Measure("spread of the optimal time", lambda c: m.spread(c.between(0.3)("exact", "time"))),
        most=CLOSE,
    ),
    # The paper shows one draw. Its pattern should be the usual one, and its count a likely one.
    Claim("3", "The local users have the weakest uplinks", m.share_of_draws("weakest_local"), 0.5),
    Claim("3", "They can be just the three weakest", m.share_of_draws("three_weakest_local"), 0.05),
    Claim("3", "A weaker offloader uploads for longer", m.share_of_draws("delays_rise"), 1),
    Claim("3", "A weaker offloader gets more bandwidth", m.share_of_draws("shares_rise"), 1),
    *_near_optimum("4", "on top of", SAME),
    _uplink_near_optimum("4"),
    *_beat_baselines("4"),
    Claim("4", "Every cost but all-edge's rises with S", m.trend(_PLACING_EQUAL), most=SAME),
    Claim(
        "4",
        "S has no effect on all-edge",
        Measure("spread of its cost", lambda c: m.spread(c("all-edge"))),
        most=0,
    ),
    Claim("4", "Greedy and ADMM approach all-edge as S grows", m.gap_left(PROPOSED), most=1 / MUCH),
    Claim(
        "4",
        "They converge to it",
        m.gap_to_all_edge(PROPOSED, "256 Mbit", 256 * MBIT),
        most=CLOSE,
    ),
    *_near_optimum("5", "on top of", SAME),
    _uplink_near_optimum("5"),
    *_beat_baselines("5"),
    Claim("5", "Every cost rises with I", m.trend((*_PLACING_EQUAL, "all-edge")), most=SAME),
    Claim(
        "5",
        "Greedy and ADMM reach all-edge at small I",
        m.gap_to_all_edge(PROPOSED, "1 Mbit and below", 0, MBIT),
        most=CLOSE,
    ),
    *_near_optimum("6", "close to", CLOSE),
    _uplink_near_optimum("6"),
    *map(_lead_at_small_workload, PROPOSED),
    Claim(
        "6", "All schemes approach all-edge as C grows", m.gap_left(_PLACING_EQUAL), most=1 / MUCH
    ),
    Claim(
        "6",
        "They converge to it",
        m.gap_to_all_edge(_PLACING_EQUAL, "C = 2500", 2500),
        most=CLOSE,
    ),
    *_near_optimum("7", "almost identical to", SAME),
    *_beat_baselines("7"),  # the comparison is "almost consistent" with Figure 4
    Claim("7", "All schemes approach all-edge as S grows", m.gap_left(_PLACING), most=1 / MUCH),
    Claim(
        "7",
        "They converge to it",
        m.gap_to_all_edge(_PLACING, "256 Mbit", 256 * MBIT),
        most=CLOSE,
    ),
    Claim(
        "7",
        "Independent beats all-edge up to 64 Mbit",
        Measure(
            "smallest saving",
            lambda c: m.smallest_saving(c.between(high=64 * MBIT), ["independent"], ["all-edge"]),
        ),
        least=0,
    ),
    Claim(
        "7",
        "Independent is slightly worse than all-edge at 128 Mbit",
        Measure("excess", lambda c: c.between(128 * MBIT).excess("independent", "all-edge")[0]),
        least=0,
        most=SIGNIFICANT,
    ),
    Claim(
        "7",
        "Independent crosses all-edge between 64 and 128 Mbit",
        Measure("interpolated S in Mbit", m.crossing, unit=""),
        least=64,
        most=128,
    ),
    Claim(
        "8",
        "ADMM and greedy are almost identical",
        Measure("largest gap between them", lambda c: m.largest_gap(c, ["admm"], "greedy")),
        most=SAME,
    ),
    *_beat_baselines("8"),
    Claim(
        "8",
        "All-edge is the worst for every K",
        Measure("smallest saving on it", lambda c: m.smallest_saving(c, _PLACING, ["all-edge"])),
        least=0,
    ),
    Claim(
        "8",
        "For one user, independent is as good as greedy and ADMM",
        Measure("larger gap", lambda c: m.largest_gap(c.between(high=1), PROPOSED, "independent")),
        most=SAME,
    ),
    Claim(
        "8",
        "Their lead over the baselines grows with K",
        Measure("smallest rise of a lead, in cost", m.lead_growth, unit=""),
        least=0,
    ),
    Claim(
        "9",
        "A parabola fits greedy's evaluations",
        Measure("R-square", lambda c: m.quadratic_fit(c)[1], unit="", digits=6),
        least=0.999,
    ),
    # A straight line is a parabola too, so the fit alone does not show this.
    Claim("9", "They grow as K^2", m.growth("greedy", "iterations", 10, 25), 1.5, 2.5),
    Claim("9", "ADMM's iterations rise up to K = 10", m.growth("admm", "iterations", 1, 10), FLAT),
    Claim("9", "Then they level off", m.growth("admm", "iterations", 10, 25), -FLAT, FLAT),
    Claim(
        "9",
        "ADMM takes a few tens of iterations",
        Measure("most at any K", lambda c: c("admm", "iterations").max(), unit=""),
        most=100,
    ),
    Claim(
        "9",
        "ADMM's iterations grow much more slowly than greedy's",
        m.relative_growth("greedy", "iterations"),
        least=MUCH,
    ),
    # The paper's greedy search calls Algorithm 1, so that is the one compared.
    Claim(
        "10",
        "ADMM takes longer than greedy up to K = 8",
        Measure(
            "smallest ratio of their times",
            lambda c: 1 + c.between(high=8).excess("admm", GREEDY_ELLIPSOID, "cpu_time").min(),
            unit="x",
        ),
        least=1,
    ),
    Claim(
        "10", "ADMM's time rises slightly from K = 10", m.growth("admm", "cpu_time", 10, 25), 0, 1
    ),
    Claim(
        "10",
        "ADMM's time grows much more slowly than greedy's",
        m.relative_growth(GREEDY_ELLIPSOID, "cpu_time"),
        least=MUCH,
    ),
    Claim(
        "10",
        "At large K greedy takes much longer",
        Measure(
            "ratio of their times at K = 25",
            lambda c: 1 + c.excess(GREEDY_ELLIPSOID, "admm", "cpu_time")[-1],
            unit="x",
        ),
        least=MUCH,
    ),
)
