"""The pictures of a network's solution."""

import numpy as np
import pytest

import edgeplace
from support import stored

pytestmark = pytest.mark.filterwarnings("error")


def by_best_uplink(network):
    """Every third user is local, and the others offload over their best uplink."""
    local = np.arange(network.users) % 3 == 0
    return edgeplace.allocate(network, local, access_point=network.uplink_gain.argmax(axis=1))


def test_the_map_joins_each_user_to_its_access_point(tmp_path):
    network = edgeplace.generate(30, access_points=3).replace(access_point_name=["$a", "b", "c"])
    result = by_best_uplink(network)
    [panel] = edgeplace.plot(network, result, tmp_path / "map.png").axes
    at = result.access_point
    links = np.stack([network.x, network.y, network.access_point_x[at], network.access_point_y[at]])
    away = at != network.home
    groups = (~result.local & ~away, away, result.local)
    for lines, chosen in zip(panel.collections, groups, strict=True):
        assert np.reshape(lines.get_segments(), (-1, 4)) == pytest.approx(links.T[chosen])
    assert "0 ($a)" in [text.get_text() for text in panel.texts]


@pytest.mark.parametrize("access_points", [4, 9])
def test_a_crowd_has_a_colour_for_each_access_point(tmp_path, access_points):
    network = edgeplace.generate(4000, access_points=access_points)
    result = by_best_uplink(network)
    [dots] = edgeplace.plot(network, result, tmp_path / "map.svg").axes[0].collections
    colour = dict(zip(dots.get_offsets()[:, 0], map(tuple, dots.get_facecolors()), strict=True))
    choice = np.where(result.local, -1, result.access_point)
    pairs = {(chosen, colour[x]) for chosen, x in zip(choice, network.x, strict=True)}
    assert len(pairs) == len(set(colour.values())) == access_points + 1
    assert (tmp_path / "map.svg").stat().st_size < 1_000_000


@pytest.mark.parametrize("name", ["network-with-deadlines", "three-services", "out-of-reach"])
def test_without_positions_the_loads_and_prices_are_drawn(tmp_path, name):
    network = stored(name)
    result = edgeplace.solve(network, "exhaustive")
    load, mu, nu, *deadlines = edgeplace.plot(network, result, tmp_path / "loads.pdf").axes
    home, away, local = (np.array(bars.datavalues) for bars in load.containers)
    count, at = network.access_points, result.access_point
    assert list(home + away) == list(np.bincount(at[~result.local], minlength=count))
    assert list(local) == list(np.bincount(at[result.local], minlength=count))
    assert mu.containers[0].datavalues == pytest.approx(result.multipliers.bandwidth)
    assert nu.containers[0].datavalues == pytest.approx(1e9 * result.multipliers.edge)
    assert len(deadlines) == network.has_deadlines
