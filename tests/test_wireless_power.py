"""examples/wireless_power.py, on drawn data in DROO's format."""

import json
import runpy
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from support import ROOT

program = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "wireless_power.py")))


def draw(rows, users, seed=0):
    return np.geomspace(1e-5, 1.5e-6, users) * np.random.default_rng(seed).exponential(
        size=(rows, users)
    )


def ranked(gain, weights=program.WEIGHTS):
    """Every mode's solution, the best first."""
    frame, modes = program.frame_of(gain, weights), product([False, True], repeat=len(gain))
    return sorted((program.by_hand(frame, np.array(m)) for m in modes), key=lambda s: -s.rate)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(content, *options):
        path = tmp_path / "data.mat"
        if isinstance(content, dict):
            savemat(path, content)
        elif content is not None:
            path.write_bytes(content)
        monkeypatch.setattr("sys.argv", ["wireless_power.py", str(path), *options])
        status = 0
        try:
            program.main()
        except SystemExit as ended:
            status = ended.code
        return status, *capsys.readouterr()

    return run


def test_the_rate_is_the_published_formula():
    gain, charging, slot = np.array([2e-6, 7e-6]), 0.6, 0.4
    local = 2.1 ** (1 / 3) / 100 * (gain[0] / 1e-26) ** (1 / 3) * charging ** (1 / 3)
    sent = 1.5 * 2e6 / 1.1 * slot * np.log2(1 + 2.1e10 * gain[1] ** 2 * charging / slot)
    frame, mode = program.frame_of(gain), np.array([False, True])
    assert program.total_rate(frame, mode, charging, np.array([slot])) == pytest.approx(
        local + sent
    )


@pytest.mark.parametrize("scale", [1e-2, 1, 100])
def test_the_hand_derivation_agrees_with_cvxpy(scale):
    frame = program.frame_of(scale * draw(1, 3)[0])
    for mode in np.array(list(product([False, True], repeat=3))):
        rate = program.by_hand(frame, mode).rate
        assert program.by_cvxpy(frame, mode) == pytest.approx(rate, rel=1e-7)


def test_the_bound_holds_at_any_price_and_is_tight_at_a_modes_own():
    gain = draw(1, 5)[0]
    frame, solutions = program.frame_of(gain), ranked(gain)
    modes, rates = np.array([s.mode for s in solutions]), np.array([s.rate for s in solutions])
    for row, solution in enumerate(solutions):
        limits = program.bound(frame, solution.price, modes, np.arange(0))
        assert (limits >= rates * (1 - 1e-12)).all()
        assert limits[row] == pytest.approx(solution.rate, rel=1e-9)
        of_all = program.bound(frame, solution.price, np.zeros((1, 5), bool), np.arange(5))
        assert of_all[0] == pytest.approx(limits.max(), rel=1e-12)


def test_the_search_finds_the_best_mode_from_any_start():
    for gain in [*draw(10, 6), *draw(2, 1), np.full(6, 5e-6), np.geomspace(1e-14, 1, 6)]:
        solutions = ranked(gain)
        for start in (solutions[1], solutions[len(solutions) // 2], solutions[-1]):
            found = program.best_mode(program.frame_of(gain), start)
            assert found.rate == pytest.approx(solutions[0].rate, rel=1e-11)


def test_thirty_users_reach_one_answer_from_opposite_starts():
    frame = program.frame_of(draw(1, 30)[0])
    starts = [program.by_hand(frame, np.full(30, offloads)) for offloads in (False, True)]
    first, second = (program.best_mode(frame, start) for start in starts)
    assert np.array_equal(first.mode, second.mode)
    assert all(program.by_hand(frame, first.mode ^ k).rate < first.rate for k in np.eye(30) > 0)


def test_the_audit_lists_just_the_spoilt_rows(run):
    gains, places = draw(8, 5), [1, 0, 0, 31, 0, 0, 0, 2]
    rankings = [ranked(gain) for gain in gains]
    labels = [ranking[place] for ranking, place in zip(rankings, places, strict=True)]
    data = {"input_h": gains, "output_mode": np.array([s.mode for s in labels], "uint8")}
    data["output_obj"] = [[s.rate * (1 - 1e-6)] for s in labels]  # as a coarser search leaves them

    status, out, err = run(data, "--json")
    report = json.loads(out)
    assert (status, err, report["not_optimal"]) == (0, "", [0, 3, 7])
    assert report["stored_rate_error"] == pytest.approx(1e-6)
    for finding in report["findings"]:
        best = rankings[finding["row"]][0]
        assert finding["confirmed"] and finding["best_mode"] == best.mode.tolist()
        assert finding["gap"] == pytest.approx(best.rate / labels[finding["row"]].rate - 1)
    assert "CVXPY confirms 3 of them" in run(data)[1]


def test_a_wrong_derivation_is_not_confirmed(monkeypatch):
    def overrated(frame, mode):
        found = program.by_hand(frame, mode)
        return found._replace(rate=found.rate * 1.001)

    monkeypatch.setitem(program.audit.__globals__, "by_hand", overrated)
    report = program.audit(draw(1, 4), np.ones((1, 4), bool), None, program.WEIGHTS)
    assert [finding["confirmed"] for finding in report["findings"]] == [False]


def test_other_weights_are_noticed_and_can_be_given(run):
    gains = draw(3, 4)
    labels = [ranked(gain, (1.5, 1.0))[0] for gain in gains]
    data = {"input_h": gains, "output_mode": [s.mode for s in labels]}
    data["output_obj"] = [s.rate for s in labels]
    assert "--swap-weights" in run(data)[2]
    status, out, err = run(data, "--swap-weights", "--json")
    assert (status, err, json.loads(out)["not_optimal"]) == (0, "", [])


GOOD = {"input_h": np.full((2, 3), 1e-6), "output_mode": np.zeros((2, 3))}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "not a MATLAB file"),
        (b"version https://git-lfs.github.com/spec/v1\n" * 9, "not a MATLAB file"),
        ({"gains": GOOD["input_h"]}, "called input_h"),
        ({"input_h": GOOD["input_h"]}, "called output_mode"),
        (GOOD | {"input_h": "text"}, "called input_h"),
        (GOOD | {"input_h": GOOD["input_h"] * 1j}, "called input_h"),
        (GOOD | {"input_h": GOOD["input_h"].T}, "(3, 2) but output_mode is (2, 3)"),
        (GOOD | {"input_h": np.full((2, 3), -60)}, "input_h[0, 0] is -60"),
        (GOOD | {"input_h": [[1e-6] * 3, [1e-6, 1e-6, np.nan]]}, "input_h[1, 2] is nan"),
        (GOOD | {"output_mode": np.full((2, 3), 0.5)}, "output_mode[0, 0] is 0.5"),
        (GOOD | {"output_obj": [1.0]}, "each of the 2 rows"),
        ({key: value[:0] for key, value in GOOD.items()}, "rows of 1 to 30 users"),
        ({key: value.repeat(11, axis=1) for key, value in GOOD.items()}, "rows of 1 to 30 users"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_gets_a_message(run, content, message):
    status, out, err = run(content, "--json")
    assert (status, out) == (2, "")
    assert "data.mat" in err and message in err
