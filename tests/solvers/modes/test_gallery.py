"""Each model of examples/modes, against enumeration by means that know nothing of modes."""

import runpy
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import edgeplace
from edgeplace.models import ResourceModel
from gallery import example
from support import ROOT


def agree(model, costs):
    """The search finds the least of these costs, which are by choice of modes."""
    found, least = edgeplace.solve(model), min(costs.values())
    assert found.status == "optimal" and found.cost == pytest.approx(least, rel=1e-6)
    assert costs[tuple(found.mode)] == pytest.approx(least, rel=1e-6)
    assert len(set(found.mode)) > 1


def every_choice(model, cost):
    return {c: cost(np.array(c)) for c in product(model.mode_names, repeat=model.users)}


def least(function, low, high):
    found = minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-10 * (high - low)})
    return min(found.fun, function(low), function(high))


def test_every_file_is_tested_and_fits_a_screen():
    for path in (ROOT / "examples" / "modes").glob("*.py"):
        assert f"test_{path.stem}" in globals()
        assert len(path.read_text().splitlines()) <= 45


def test_paper():
    cell = edgeplace.generate(7, seed=2, uplink_bandwidth=4e5)
    model = example("paper")(cell, licences=2, fee=0.1)

    def cost(mode):
        local = mode == "local"
        return (
            edgeplace.allocate(cell, local).cost + 0.1 * local.sum() if local.sum() <= 2 else np.inf
        )

    agree(model, every_choice(model, cost))


def test_battery():
    cell = edgeplace.generate(3, seed=2, uplink_bandwidth=3e5)
    model = example("battery")(cell, battery=0.7)

    def cost(mode):
        resources = ResourceModel(cell, mode == "local")
        resources.constraints["battery"] = resources.energy <= 0.7
        found = edgeplace.allocate(cell, mode == "local", "clarabel", model=resources)
        return np.inf if found.infeasible else found.cost

    agree(model, every_choice(model, cost))


def least_energy(cell, frame, senders, partial):
    """By a price of time. At any price, a user's cheapest rate does not depend on what it sends."""
    band, cycles = cell.uplink_bandwidth, cell.workload / cell.task_size
    noise = cell.noise_density * band / cell.uplink_gain
    fastest = band * np.log2(1 + cell.transmit_power / noise)
    must_send = np.maximum(cell.task_size - cell.max_frequency * frame / cycles, 0)
    fewest = must_send if partial else cell.task_size
    if must_send[~senders].any() or (fewest / fastest)[senders].sum() > frame:
        return np.inf

    def computing(k, sent):
        return cell.energy_coefficient[k] * (cycles[k] * (cell.task_size[k] - sent)) ** 3 / frame**2

    def user(k, price):
        per_bit = least(lambda r: (noise[k] * (2 ** (r / band) - 1) + price) / r, 1, fastest[k])
        return least(lambda sent: per_bit * sent + computing(k, sent), fewest[k], cell.task_size[k])

    def loss(price):
        return price * frame - sum(user(k, price) for k in np.flatnonzero(senders))

    return sum(computing(k, 0) for k in np.flatnonzero(~senders)) - least(loss, 0, 10)


def test_tdma():
    cell = edgeplace.generate(4, seed=1, tasks="unequal", uplink_bandwidth=5e5)
    model = example("tdma")(cell)
    agree(model, every_choice(model, lambda mode: least_energy(cell, 10, mode == "offload", False)))


def test_partial_offloading():
    cell = edgeplace.generate(4, seed=1, tasks="unequal", uplink_bandwidth=5e5)
    model = example("partial_offloading")(cell, wake_up=0.1)

    def cost(mode):
        return least_energy(cell, 10, mode == "split", True) + 0.1 * np.sum(mode == "split")

    agree(model, every_choice(model, cost))


def test_split_inference():
    cell = edgeplace.generate(4, seed=1, distance=[40, 150, 300, 900]).replace(has_program=True)
    model = example("split_inference")(cell)
    cuts = runpy.run_path(str(ROOT / "examples" / "modes" / "split_inference.py"))["CUTS"]

    def cost(mode):
        """The heads are the paper's local problem, and the tails its offloading problem."""
        head, data = np.array([cuts[name] for name in mode]).T
        total = 0
        for part, size, where in [(head, np.ones(4), "all"), (1 - head, data, "none")]:
            if (users := np.flatnonzero(part)).size:
                work, bits = (part * cell.workload)[users], (size * cell.task_size)[users]
                tasks = cell.select(users).replace(workload=work, task_size=bits)
                total += edgeplace.allocate(tasks, where).cost
        return total

    agree(model, every_choice(model, cost))


def test_caching():
    cell = edgeplace.generate(5, seed=1, time_weight=1)
    model = example("caching")(cell)

    def cost(mode):
        services = np.unique(np.flatnonzero(mode == "edge") % 3)
        if np.array([4e9, 3e9, 2e9])[services].sum() > 6e9:
            return np.inf
        total = np.sqrt(cell.workload[mode == "edge"]).sum() ** 2 / cell.edge_capacity
        total += (cell.workload / cell.max_frequency)[mode == "local"].sum()
        total += cell.task_size[mode == "cloud"].sum() / 2e6
        if (senders := np.flatnonzero(mode != "local")).size:
            uploads = cell.select(senders)
            found = edgeplace.allocate(uploads, "none")
            total += (found.energy / uploads.transmit_power).sum()
        return total

    agree(model, every_choice(model, cost))


def test_wireless_power():
    by_hand = runpy.run_path(str(ROOT / "examples" / "wireless_power.py"))
    gain = np.geomspace(1e-5, 1.5e-6, 7) * np.random.default_rng(1).exponential(size=7)
    model = example("wireless_power")(edgeplace.Instance(uplink_gain=gain, has_program=True))
    frame = by_hand["frame_of"](gain)
    agree(
        model, every_choice(model, lambda mode: -by_hand["by_hand"](frame, mode == "offload").rate)
    )
