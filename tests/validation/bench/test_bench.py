"""The benchmark's arithmetic and output. No test here depends on how fast anything is."""

import pytest

from edgeplace.validation.bench import speed
from edgeplace.validation.bench.report import BenchReport, Measurement, Timing


def test_ratios_take_the_strongest_peer_and_the_slower_regime():
    seconds = {("closed-form", 10): 1, ("scs", 10): 90, ("clarabel", 10): 150}
    seconds |= {("pyomo-highs", 10): 900, ("pyomo-scip", 10): 600, ("pyomo-highs", 100): 1e5}
    times = {(m, "fixed", k): Timing(m, "fixed", k, s, True) for (m, k), s in seconds.items()}
    for users in (10, 100, 1000, 10_000, 100_000, 1_000_000):
        for budgets, each in (("fixed", 0.2), ("growing", 0.4)):
            times["exact", budgets, users] = Timing("exact", budgets, users, each * users, True)
    ratios = speed._ratios(times)
    assert [m.value for m in ratios] == pytest.approx([90, 300, 5000, 0.4, 4, *[10] * 6])
    assert [m.met for m in ratios] == [False, False, True, True, False, *[True] * 4, None, None]


def test_a_missed_target_and_an_unfinished_solve_show():
    timing = Timing("pyomo-scip", "fixed", 100, 30.0, False)
    times, targets, _ = BenchReport("", [Measurement("m", 1.5, at_most=1.3)], [timing], []).tables()
    assert times.rows == [["pyomo-scip", ">30 s"]]
    assert targets.rows == [["m", "1.5 x", "<= 1.3 x", "MISSED"]]


def test_a_quick_run(cli, tmp_path):
    run = cli("bench", "speed", "heuristics", "--quick", "--json", "--plot", tmp_path / "s.png")
    assert run.status == 0
    timed = {timing["method"] for timing in run.json["timings"] if timing["seconds"] > 0}
    assert timed >= {"closed-form", "clarabel", "exact", "pyomo-highs", "pyomo-scip"}
    assert all(-1e-9 <= row["mean"] <= row["worst"] for row in run.json["gaps"])
    assert len(run.json["gaps"]) == 12
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_a_quick_run_beyond_the_paper(cli):
    report = cli("bench", "deadlines", "networks", "--quick", "--json").json
    assert {timing["problem"] for timing in report["timings"]} == {"deadlines", "3 x 2", "4 x 2"}
    assert all(timing["optimal"] for timing in report["timings"])
    values = {found["name"]: found["value"] for found in report["measurements"]}
    assert values["deadlines that bind, 6 users"] > 0
    assert (
        values["20 x 4 x 1, verified width"]
        <= 1e-4
        < values["20 x 4 x 1, mean saving over home-only"]
    )


def test_an_unknown_part(cli):
    run = cli("bench", "sped")
    assert (run.status, "did you mean 'speed'" in run.err) == (2, True)
