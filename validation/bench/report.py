"""What a benchmark run measured."""

from dataclasses import dataclass, field
from typing import Any

from edgeplace.models.tabular import Table, Tabular, plain


@dataclass(frozen=True)
class Measurement:
    """One figure, and the target that it is held to, if any."""

    name: str
    value: float
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    met: bool | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        if self.at_least is not None:
            object.__setattr__(self, "met", bool(self.value >= self.at_least))
        elif self.at_most is not None:
            object.__setattr__(self, "met", bool(self.value <= self.at_most))


@dataclass(frozen=True)
class Timing:
    """The median time of one method over a few instances of one size."""

    method: str
    budgets: str  # "fixed", or "growing" with the number of users
    users: int
    seconds: float
    optimal: bool  # on every instance; if not, the time is only a lower bound
    problem: str = ""  # "deadlines", or access points x services; empty for the paper's


@dataclass(frozen=True)
class Gaps:
    """How far one heuristic is above the optimum, relatively, at one size."""

    method: str
    users: int
    draws: int
    mean: float
    worst: float
    problem: str = ""  # for a policy, the episodes that it played


@dataclass(frozen=True, repr=False)
class BenchReport(Tabular):
    """The outcome of `bench`."""

    machine: str
    measurements: list[Measurement]
    timings: list[Timing]
    gaps: list[Gaps]

    def __repr__(self) -> str:
        return f"<BenchReport of {len(self.measurements)} measurements>"

    def tables(self) -> list[Table]:
        times = {
            (f"{t.method}{', growing' * (t.budgets == 'growing')}", t.users): _time(t)
            for t in self.timings
            if not t.problem
        }
        beyond = [
            [t.method, t.problem, f"{t.users:,}", _time(t)] for t in self.timings if t.problem
        ]
        heuristics = [g for g in self.gaps if not g.problem]
        gaps = {(g.method, g.users): _gaps(g) for g in heuristics}
        draws: dict[int, int] = {}
        for g in heuristics:
            draws[g.users] = max(draws.get(g.users, 0), g.draws)
        counts = [f"{count} at {users:,} users" for users, count in draws.items()]
        counts += [
            f"{g.draws} for {g.method} there" for g in heuristics if g.draws < draws[g.users]
        ]
        tables = [
            _by_size("Median time, by number of users", times),
            Table("Median time beyond the paper", ["method", "problem", "users", "time"], beyond),
            _by_size("Mean / worst gap in %, by users", gaps, f"Draws: {', '.join(counts)}."),
            _policies([g for g in self.gaps if g.problem]),
            Table(
                "Targets",
                ["measurement", "value", "target", "met"],
                [_row(measurement) for measurement in self.measurements],
                [f"{m.name}: {m.detail}." for m in self.measurements if m.detail],
            ),
        ]
        return [table for table in tables if table.rows] + [Table("", notes=[self.machine])]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [plain(measurement) for measurement in self.measurements]


def _by_size(title: str, cells: dict[tuple[str, int], str], *notes: str) -> Table:
    methods, sizes = dict.fromkeys(key[0] for key in cells), sorted({key[1] for key in cells})
    rows = [[method, *(cells.get((method, size), "-") for size in sizes)] for method in methods]
    return Table(title, ["method", *(f"{size:,}" for size in sizes)], rows, notes)


def _policies(gaps: list[Gaps]) -> Table:
    cells = {(g.method, g.problem): _gaps(g) for g in gaps}
    methods, problems = (dict.fromkeys(key[side] for key in cells) for side in (0, 1))
    rows = [[method, *(cells[method, problem] for problem in problems)] for method in methods]
    notes = [f"{g.draws} episodes of {g.users} users." for g in gaps[:1]]
    return Table("Mean / worst gap to hindsight in %", ["policy", *problems], rows, notes)


def _gaps(gaps: Gaps) -> str:
    return f"{_percent(gaps.mean)} / {_percent(gaps.worst)}"


def _time(timing: Timing) -> str:
    return f"{'' if timing.optimal else '>'}{_duration(timing.seconds)}"


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _percent(gap: float) -> str:
    return f"{100 * gap:z,.{2 if gap < 0.1 else 0}f}"


def _row(measurement: Measurement) -> list[str]:
    def amount(value: float) -> str:
        digits = f"{value:,.0f}" if value >= 100 else f"{round(value, 6):z.3g}"
        return f"{digits} {measurement.unit}"

    target = "-"
    if measurement.at_least is not None:
        target = f">= {amount(measurement.at_least)}"
    elif measurement.at_most is not None:
        target = f"<= {amount(measurement.at_most)}"
    met = {None: "-", True: "yes", False: "MISSED"}[measurement.met]
    return [measurement.name, amount(measurement.value), target, met]
