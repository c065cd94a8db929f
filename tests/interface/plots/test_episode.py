import numpy as np
import pytest

from edgeplace import generate, plot, solve
from episodes import SMALL


def test_the_picture_shows_the_placement_and_who_receives_when():
    figure = plot(SMALL, solve(SMALL))
    grid = figure.axes[0]
    assert grid.images[0].get_array().tolist() == [[1, 1, 0, 1], [0, 2, 2, 2], [2, 2, 1, 2]]
    assert grid.lines[0].get_xydata().tolist() == [[0, 2], [1, 1]]
    assert "Receives the program (2)" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize("options", [{"users": 40, "slots": 3}, {"slots": 1, "request_rate": 0}])
def test_many_users_are_in_the_order_of_receiving(options, tmp_path):
    episode = generate(**options)
    figure = plot(episode, solve(episode, "myopic"), tmp_path / "episode.png")
    slots, rows = figure.axes[0].lines[0].get_data()
    assert (np.diff(slots[np.argsort(rows)]) >= 0).all()
