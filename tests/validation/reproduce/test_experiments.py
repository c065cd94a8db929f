"""Running the sweeps."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edgeplace import Instance, Scenario, allocate, solve
from edgeplace.models.progress import silent
from edgeplace.solvers.derivation import evaluations
from edgeplace.validation.reproduce import algorithm_one, running
from edgeplace.validation.reproduce.experiments import FIGURES, Sweep
from edgeplace.validation.reproduce.running import run_sweeps


def run(*wanted, draws=2, workers=1):
    return run_sweeps(wanted, draws, 5, workers=workers, scheduler=None, progress=silent)


def test_each_value_is_that_schemes_cost_on_the_shared_draw():
    methods = {
        "exact": {"method": "exhaustive"},
        "greedy": {"method": "greedy"},
        "admm": {"method": "admm"},
        "admm-relative": {"method": "admm", "frequency_unit": 20e9},
        "independent": {"method": "independent"},
        "independent-split": {"method": "independent", "unicast_power": "split"},
    }
    sweep = Sweep("program_size", (2e6, 64e6), tuple(methods), ("cost",), "unequal")
    found = run((sweep, "power"), (sweep, "mixed"))
    for reading in ("power", "mixed"):
        for draw, point in np.ndindex(2, 2):
            instance = Scenario(tasks="unequal", correlation_model=reading).draw(5, draw)
            instance = instance.replace(program_size=sweep.points[point])
            costs = [solve(instance, **options).cost for options in methods.values()]
            assert found[sweep, reading].values[draw, point, :, 0] == pytest.approx(costs, rel=1e-9)


@pytest.mark.parametrize("figure", FIGURES)
def test_all_points_of_a_figure_share_their_fading(figure):
    sweep = FIGURES[figure]
    *others, last = [sweep.scenario(point, "power").draw(0, 3) for point in sweep.points]
    assert np.all(getattr(last, sweep.parameter) == sweep.points[-1])
    for instance in others:
        assert np.array_equal(instance.uplink_gain, last.uplink_gain[: instance.users])
        assert np.array_equal(instance.downlink_gain, last.downlink_gain[: instance.users])


def test_greedy_is_left_out_where_it_is_too_slow():
    sweep = Sweep("users", (5, 101), ("greedy", "all-edge"), ("cost",))
    records = run((sweep, "power"))[sweep, "power"].records()
    assert [(record["users"], record["scheme"]) for record in records] == [
        *((5, "greedy"), (5, "all-edge"), (101, "all-edge"))
    ]


@pytest.mark.parametrize(
    ("local", "task_size", "expected"),
    [
        ([2, 3, 4], 8e6, [3, True, True, True, True]),
        ([3, 4], 8e6, [2, True, False, True, True]),
        ([0, 3, 4], 8e6, [3, False, False, True, True]),
        ([4], [80e6, 8e6, 8e6, 8e6, 8e6], [1, True, False, False, False]),
    ],
)
def test_what_figure_3_records(local, task_size, expected):
    gains = np.geomspace(1e-12, 1e-13, 5)
    instance = Instance(uplink_gain=gains, downlink_gain=gains, task_size=task_size)
    solved = allocate(instance, local)
    assert [running._QUANTITIES[name](solved) for name in FIGURES["3"].quantities] == expected


def test_an_unproved_optimum_is_never_drawn_as_optimal(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "solve", lambda *given: replace(solve(*given), status="stopped"))
    ended = cli("reproduce", "3", "--quick", "--workers", 1, "--out", tmp_path)
    assert (ended.status, ended.out) == (1, "")
    assert "exact ended as stopped" in ended.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "settings", [{}, {"program_size": 1e12}, {"uplink_bandwidth": 1e3}], ids=["some", "none", "all"]
)
def test_the_estimate_adds_up_the_placements_that_greedy_really_costs(settings, monkeypatch):
    offloaders, cost = [], evaluations.placement_cost

    def recording(users, local):
        offloaders.append(np.count_nonzero(~local))
        return cost(users, local)

    monkeypatch.setattr(evaluations, "placement_cost", recording)
    monkeypatch.setattr(algorithm_one, "_times", lambda: np.square(algorithm_one._TIMED))
    greedy = solve(Scenario(settings=settings).draw(0), "greedy")
    assert algorithm_one.placements_costed(greedy) == Counter(offloaders)
    assert algorithm_one.estimated_time(greedy) == pytest.approx(np.square(offloaders).sum())
